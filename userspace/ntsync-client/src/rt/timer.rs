// SPDX-License-Identifier: MIT OR Apache-2.0

//! NT's timer resolution as timer slack.

use std::cell::Cell;
use std::num::NonZeroU64;

use rustix::io::Errno;
use rustix::thread::set_current_timer_slack;

const NANOSECONDS_PER_TICK: u64 = 100;

thread_local! {
    static REQUESTED: Cell<Option<NonZeroU64>> = const { Cell::new(None) };
}

/// `NtSetTimerResolution`: lets the calling thread's timers fire up to `ticks` of 100 ns late, and
/// at least 1 ns. `None` goes back to the thread's default. Threads that it starts inherit the slack.
///
/// A real-time thread has no slack. Its request takes effect when it
/// [returns itself](super::Scheduling::apply) to normal scheduling.
///
/// # Errors
///
/// `ERANGE` in a 32-bit process, for more than 4.29 seconds.
pub fn set_timer_resolution(ticks: Option<u32>) -> Result<(), Errno> {
    let slack = ticks.map(|ticks| {
        NonZeroU64::new(u64::from(ticks) * NANOSECONDS_PER_TICK).unwrap_or(NonZeroU64::MIN)
    });
    set_current_timer_slack(slack)?;
    REQUESTED.set(slack);
    Ok(())
}

/// The kernel gives a thread that stops being real-time its default slack, not its last. For
/// one that is real-time this changes nothing.
pub(super) fn restore_slack() {
    if let Some(slack) = REQUESTED.get() {
        // The kernel has accepted this value before.
        let _ = set_current_timer_slack(Some(slack));
    }
}
