// SPDX-License-Identifier: GPL-2.0

//! Deadlines, and the driver's one way to sleep.

use super::helpers::*;
use kernel::{
    bindings,
    time::{ClockSource, Monotonic, RealTime},
};

/// Nanoseconds on the monotonic clock.
#[inline(always)]
pub(crate) fn now() -> u64 {
    // SAFETY: Valid in any context but an NMI.
    unsafe { bindings::ktime_get() as u64 }
}

/// What the current task's time namespace adds to that. The kernel sees that no sum is negative.
#[inline(always)]
fn namespace_offset() -> i64 {
    // SAFETY: Valid in any task.
    unsafe { ntsync_timens_monotonic_offset() }
}

/// When a wait gives up: a time as userspace gave it.
#[derive(Clone, Copy)]
pub(crate) struct Deadline {
    nanoseconds: u64,
    wall_clock: bool,
}

impl Deadline {
    pub(crate) const NEVER: Self = Self::new(u64::MAX, false);

    /// A time on `CLOCK_REALTIME`, or else on the caller's `CLOCK_MONOTONIC`.
    pub(crate) const fn new(nanoseconds: u64, wall_clock: bool) -> Self {
        Self {
            nanoseconds,
            wall_clock,
        }
    }

    #[inline(always)]
    pub(crate) fn has_passed(self) -> bool {
        match self.nanoseconds {
            0 => true,
            u64::MAX => false,
            time if self.wall_clock => time <= RealTime::ktime_get() as u64,
            time => time <= now().wrapping_add_signed(namespace_offset()),
        }
    }

    /// The time outside any time namespace. One beyond the kernel's range never comes.
    fn on_host(self) -> i64 {
        let time = i64::try_from(self.nanoseconds).unwrap_or(i64::MAX);
        if self.wall_clock || time == 0 {
            return time;
        }
        time.saturating_sub(namespace_offset()).max(0)
    }

    /// Schedules away, and returns whether it was the deadline that ended that.
    #[inline(always)]
    fn schedule(self) -> bool {
        if self.nanoseconds == u64::MAX {
            // SAFETY: The caller may sleep.
            unsafe { bindings::schedule() };
            return false;
        }
        let clock = if self.wall_clock {
            RealTime::ID
        } else {
            Monotonic::ID
        };
        let mode = bindings::hrtimer_mode_HRTIMER_MODE_ABS;
        // SAFETY: The caller may sleep, and the time outlives the call.
        unsafe {
            bindings::schedule_hrtimeout_range_clock(&mut self.on_host(), 0, mode, clock) == 0
        }
    }
}

/// For each turn of a long loop, since some kernels preempt only where they are asked to. May sleep.
///
/// [`kernel::task::might_sleep`] would do nothing under `preempt=none`.
#[inline(always)]
pub(crate) fn offer_cpu() {
    // SAFETY: Valid wherever the task may sleep.
    unsafe { ntsync_cond_resched() }
}

/// Why a sleep ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Woken {
    Ready,
    /// A signal, or anything else that needs the task to leave the kernel.
    Interrupted,
    TimedOut,
}

/// Sleeps until `ready`, which must not sleep itself. Whoever makes it true then wakes the task.
#[inline(always)]
pub(crate) fn sleep_until(deadline: Deadline, ready: impl Fn() -> bool) -> Woken {
    loop {
        // SAFETY: The state is set back by scheduling, or below. The helper is a full barrier,
        // which pairs with the one in the waker's `wake_up_process`.
        let is_signal_pending = unsafe { ntsync_prepare_to_sleep() };
        let woken = if ready() {
            Woken::Ready
        } else if is_signal_pending {
            Woken::Interrupted
        } else if deadline.schedule() {
            Woken::TimedOut
        } else if ready() {
            return Woken::Ready;
        } else {
            continue;
        };
        // SAFETY: The current task is running.
        unsafe { ntsync_set_current_running() };
        return woken;
    }
}
