// SPDX-License-Identifier: GPL-2.0

//! What the `kernel` crate lacks, behind safe interfaces.
//!
//! All of the module's `unsafe` code is here, and nothing here knows what ntsync means.

pub(crate) mod abi;
pub(crate) mod alarm;
pub(crate) mod atomic;
pub(crate) mod exit_watch;
pub(crate) mod fd;
pub(crate) mod file;
pub(crate) mod fork_probe;
mod helpers;
pub(crate) mod inline_vec;
pub(crate) mod lock;
pub(crate) mod misc;
pub(crate) mod poll;
pub(crate) mod pseudonym;
mod reaper;
pub(crate) mod sched;
pub(crate) mod slab;
pub(crate) mod sleep;
pub(crate) mod task;
pub(crate) mod trace;
pub(crate) mod tree;
pub(crate) mod user;
pub(crate) mod word;
pub(crate) mod work;

/// Reports a bug of the driver's with a stack trace. [`kernel::warn_on`] needs a file that the
/// header packages of some distributions leave out.
#[cold]
#[inline(never)]
pub(crate) fn warn() {
    // SAFETY: Valid in any context.
    unsafe { helpers::ntsync_warn() }
}
