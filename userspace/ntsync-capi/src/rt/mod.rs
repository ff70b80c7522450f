// SPDX-License-Identifier: MIT OR Apache-2.0

//! Real-time locks and NT priorities.
//!
//! As with pthreads, a function that can fail returns 0 or an `errno`, and leaves `errno` itself
//! unspecified. A null or misaligned lock gives `EINVAL`.
//!
//! # Safety
//!
//! Every pointer is null or valid for the whole call. A lock has been initialised, is not moved
//! while in use, and is not in use while it is initialised.

#![allow(
    clippy::missing_safety_doc,
    reason = "one contract, above, covers every function, and stays out of each comment in the header"
)]

pub mod condition_variable;
pub mod critical_section;
pub mod pi_condvar;
pub mod pi_mutex;
pub mod priority;
pub mod srw_lock;
mod storage;
