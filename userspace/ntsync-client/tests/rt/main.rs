// SPDX-License-Identifier: MIT OR Apache-2.0

//! The real-time locks and the priority map. These run as root in the guest:
//! `make test SUITES=locks`.

mod both_worlds;
#[path = "../support/mod.rs"]
mod common;
mod condition_variable;
mod critical_section;
mod fork;
mod pi_condvar;
mod pi_mutex;
mod priority_map;
mod scenes;
mod scheduling;
mod srw_lock;
mod support;
#[cfg(target_arch = "x86_64")]
mod traced;
