// SPDX-License-Identifier: GPL-2.0

//! Keeping borrowed time from counting against `RLIMIT_RTTIME`.
//!
//! The kernel counts the ticks for which a real-time thread runs without sleeping, and at the limit
//! signals or kills its process. An ordinary thread is safe from that, and has to stay so when it
//! is boosted. So each boost starts from a count of 0, and a borrower whose count nears the limit
//! *rests*: it runs at its own priority for a few periods.

use crate::driver::sys::sched::{Scheduled, TICK_MICROSECONDS};
use kernel::{
    task::Task,
    time::{Delta, NSEC_PER_USEC},
};

/// Below this limit, in ticks, no check could come in time.
const LEAST_LIMIT: usize = 4;
/// A limit can be set at any moment, so even a thread that has none is checked this often.
const LONGEST_PERIOD: usize = 50_000 / TICK_MICROSECONDS;
const PERIODS_IN_LIMIT: usize = 8;
const PERIODS_IN_REST: u8 = 4;

/// How many ticks may pass between two checks.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Period(usize);

impl Period {
    pub(super) fn of(task: &Task) -> Self {
        Self((task.realtime_tick_limit() / PERIODS_IN_LIMIT).clamp(1, LONGEST_PERIOD))
    }

    pub(super) fn duration(self) -> Delta {
        Delta::from_micros((self.0 * TICK_MICROSECONDS) as i64)
    }

    /// The time to a thread's first check. Threads that are boosted together get different ones,
    /// so that their timers do not add up to one long interrupt.
    pub(super) fn first_part(self, task: &Task) -> Delta {
        // Multiples of the golden ratio spread consecutive ids evenly.
        let phase = i64::from((task.pid() as u16).wrapping_mul(40503));
        let half = self.duration().as_nanos() / 2;
        Delta::from_micros((half + ((half * phase) >> u16::BITS)) / NSEC_PER_USEC)
    }
}

#[derive(Default)]
pub(super) struct Budget {
    /// While only a boost makes the thread real-time: the count that it had before.
    own_ticks: Option<usize>,
    rest_periods: u8,
}

impl Budget {
    /// Whether an ordinary thread may be made real-time now.
    pub(super) fn allows_boost(&self, task: &Task) -> bool {
        self.rest_periods == 0 && task.realtime_tick_limit() >= LEAST_LIMIT
    }

    pub(super) fn end_rest(&mut self) {
        self.rest_periods = 0;
    }

    pub(super) fn begin_borrowing(&mut self, task: &Task) {
        if self.own_ticks.is_none() {
            // The kernel drops what its own inheritance has run up, but not if that ends first.
            let is_own = task.inherited_prio().is_none();
            self.own_ticks = Some(usize::from(is_own) * task.realtime_ticks());
            task.set_realtime_ticks(0);
        }
    }

    pub(super) fn end_borrowing(&mut self, task: &Task) {
        if let Some(ticks) = self.own_ticks.take() {
            task.set_realtime_ticks(ticks);
        }
    }

    /// To be called once in each period.
    pub(super) fn check(&mut self, task: &Task, period: Period) {
        self.rest_periods = self.rest_periods.saturating_sub(1);
        let soon = task.realtime_ticks().saturating_add(2 * period.0 + 1);
        if self.own_ticks.is_some() && soon >= task.realtime_tick_limit() {
            // This alone saves the process, however late the rest begins.
            task.set_realtime_ticks(0);
            self.rest_periods = PERIODS_IN_REST;
        }
    }
}
