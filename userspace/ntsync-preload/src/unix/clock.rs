// SPDX-License-Identifier: MIT OR Apache-2.0

//! The library's one way to read a clock.

use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

use super::prctl;

/// With some clock chips the vDSO makes a system call, which a Wine that traps those would take
/// for one of Windows'. There the call is made from libc.
pub fn now(clock: ClockId) -> Duration {
    if !prctl::is_trapping() {
        return clock_gettime(clock).try_into().unwrap_or_default();
    }
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: The call only fills in `time`.
    unsafe { libc::syscall(libc::SYS_clock_gettime, clock as i32, &raw mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
