// SPDX-License-Identifier: GPL-2.0

//! The two scales of priority: places in a queue, and boosts.

use super::sys::{
    sched::{Scheduled, SCHED_FIFO, SCHED_RR},
    task::{current_may_schedule_freely, TaskExt},
    word::pack_as,
};
use kernel::{prelude::*, task::Task};

/// The highest real-time priority.
pub(crate) const MAX_PRIORITY: u8 = 99;

/// A waiter's standing in a queue: the lowest is served first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug, Default)]
pub(crate) struct Rank(pub(crate) u8);
pack_as!(Rank(u8), u32);

impl Rank {
    /// Of every thread that is not real-time, whatever its nice value. A strict order among
    /// those would starve some.
    pub(crate) const ORDINARY: Self = Self(MAX_PRIORITY + 1);

    /// Behind every waiter: of a receiver that has been woken, and has yet to come for a request.
    pub(crate) const WOKEN: Self = Self(MAX_PRIORITY + 2);

    /// From the kernel's scale, where -1 is `SCHED_DEADLINE` and 139 is nice 19.
    pub(crate) fn from_prio(prio: i32) -> Self {
        Self((prio as u8).wrapping_add(1)).min(Self::ORDINARY)
    }

    /// The standing that a real-time priority gives; 0 is none.
    pub(crate) fn from_priority(priority: u8) -> Self {
        Self((MAX_PRIORITY + 1).wrapping_sub(priority))
    }

    /// The real-time priority of a waiter of this rank: 99 for a deadline task, 0 for an ordinary one.
    pub(crate) fn priority(self) -> u8 {
        (MAX_PRIORITY + 1).saturating_sub(self.0).min(MAX_PRIORITY)
    }
}

/// A real-time priority that one thread gives another, with its policy. Of two equal priorities,
/// FIFO is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug, Default)]
pub(crate) struct Boost(u8);
pack_as!(Boost(u8), u32);

impl Boost {
    pub(crate) const NONE: Self = Self(0);

    /// Packed, boosts are the numbers below this, in their order.
    pub(crate) const LEVELS: usize = 2 * (MAX_PRIORITY as usize + 1);

    fn new(priority: u8, fifo: bool) -> Self {
        match priority.min(MAX_PRIORITY) {
            0 => Self::NONE,
            priority => Self((priority << 1) | u8::from(fifo)),
        }
    }

    pub(crate) fn fifo(priority: u8) -> Self {
        Self::new(priority, true)
    }

    /// Checks what userspace asks for: FIFO or RR, and 1 to 99.
    pub(crate) fn parse(policy: u32, priority: u32) -> Result<Self> {
        match (policy, priority) {
            (SCHED_FIFO | SCHED_RR, 1..=99) => Ok(Self::new(priority as u8, policy == SCHED_FIFO)),
            _ => Err(EINVAL),
        }
    }

    /// Cuts the boost to what the current task runs at or could set for itself.
    pub(crate) fn cut_for_current(self) -> Self {
        let current = current!();
        let running = Rank::from_prio(current.effective_prio()).priority();
        if self.priority() <= running {
            return self;
        }
        let allowed = running.max(limit_of(current));
        if self.priority() <= allowed || current_may_schedule_freely() {
            return self;
        }
        self.cut_to(allowed)
    }

    pub(crate) fn cut_to(self, priority: u8) -> Self {
        Self::new(self.priority().min(priority), self.policy() == SCHED_FIFO)
    }

    pub(crate) fn is_some(self) -> bool {
        self != Self::NONE
    }

    pub(crate) fn priority(self) -> u8 {
        self.0 >> 1
    }

    pub(crate) fn policy(self) -> u32 {
        if self.0 & 1 != 0 {
            SCHED_FIFO
        } else {
            SCHED_RR
        }
    }
}

/// `RLIMIT_RTPRIO`, as a priority.
fn limit_of(task: &Task) -> u8 {
    task.realtime_limit().min(MAX_PRIORITY.into()) as u8
}

/// The highest real-time priority that `task` has the right to ask the scheduler for.
pub(crate) fn ceiling(task: &Task) -> u8 {
    match task.may_schedule_freely() {
        true => MAX_PRIORITY,
        false => limit_of(task),
    }
}
