// SPDX-License-Identifier: GPL-2.0

//! Turning a thread's boost into scheduler settings, and giving it its own back.

use super::Thread;
use crate::driver::{
    priority::{ceiling, Boost, Rank, MAX_PRIORITY},
    sys::{
        lock::{RtGuard, RtMutex},
        sched::{Scheduled, Settings, SCHED_DEADLINE, SCHED_NORMAL},
        trace,
    },
};
use kernel::task::Task;

/// The real-time priority that `settings` amount to.
fn priority(settings: Settings) -> u8 {
    match settings.policy {
        SCHED_DEADLINE => MAX_PRIORITY,
        _ => settings.priority,
    }
}

/// What a task with these settings of its own runs at under `boost`.
pub(crate) fn boosted(own: Settings, boost: Boost) -> Settings {
    if boost.priority() <= priority(own) {
        return own;
    }
    Settings {
        policy: boost.policy(),
        priority: boost.priority(),
        // So that no child keeps the loan.
        reset_on_fork: true,
    }
}

/// A task's own settings, given that it was set to `applied` and is now found at `seen`.
///
/// The scheduler lets any task lower its priority, so without the check of `ceiling` a loan could
/// be kept by stepping down from it.
pub(crate) fn own_after_change(
    own: Settings,
    applied: Settings,
    seen: Settings,
    ceiling: impl FnOnce() -> u8,
) -> Settings {
    let is_borrowed = seen == applied
        || (seen.priority > own.priority
            && seen.priority <= applied.priority
            && seen.priority > ceiling());
    if is_borrowed {
        own
    } else {
        seen
    }
}

/// What has to be remembered while a task runs at a borrowed priority.
#[derive(Clone, Copy)]
struct Override {
    own: Settings,
    /// The scheduler zeroes the slack of real-time tasks.
    own_timer_slack: u64,
    applied: Settings,
}

pub(super) struct Scheduling {
    /// The highest of its `boost_count` live boosts.
    boost: Boost,
    boost_count: u32,
    /// The last boost that the tracepoints were told of.
    traced: Boost,
    overridden: Option<Override>,
    /// What the thread last set out to lower itself to, holding its [`SelfLowering`].
    lowering_to: Option<Settings>,
}

/// Held by a thread while it lowers itself.
///
/// Lowering is when a thread loses the CPU, and it would be left holding whatever lock it did it
/// under. So it holds only this one, which others need not take once the change shows.
pub(super) type SelfLowering = RtMutex<()>;

/// The last step of a thread's lowering itself, for after it has dropped its other locks.
#[must_use]
pub(super) struct Lowering<'a> {
    to: Settings,
    _guard: RtGuard<'a, ()>,
}

impl Lowering<'_> {
    pub(super) fn finish(self, task: &Task) {
        install(task, self.to);
    }
}

fn install(task: &Task, settings: Settings) {
    // A BPF scheduler may refuse to take a task back, which must not keep its loan for that.
    if task.set_settings(settings).is_err() && settings.priority == 0 {
        let policy = SCHED_NORMAL;
        // Only a stopper thread is refused this, and it was never boosted.
        let _ = task.set_settings(Settings { policy, ..settings });
    }
}

impl Scheduling {
    pub(super) fn new() -> Self {
        Self {
            boost: Boost::NONE,
            boost_count: 0,
            traced: Boost::NONE,
            overridden: None,
            lowering_to: None,
        }
    }

    pub(super) fn boost(&self) -> Boost {
        self.boost
    }

    /// Whether the task runs at a borrowed priority.
    pub(super) fn is_overridden(&self) -> bool {
        self.overridden.is_some()
    }

    pub(super) fn note_boost(&mut self, boost: Boost, boost_count: u32) {
        (self.boost, self.boost_count) = (boost, boost_count);
    }

    #[inline]
    pub(super) fn apply(&mut self, thread: &Thread) {
        if let Some(settings) = self.plan(thread) {
            install(&thread.task, settings);
        }
    }

    pub(super) fn begin_self_lowering<'a>(&mut self, thread: &'a Thread) -> Option<Lowering<'a>> {
        let to = self.plan(thread)?;
        self.lowering_to = Some(to);
        Some(Lowering {
            to,
            _guard: thread.self_lowering.lock(),
        })
    }

    /// The rank of the current thread without its boosts. Also puts back a boost that an outside
    /// change has overwritten.
    #[inline(always)]
    pub(super) fn own_rank(&mut self, thread: &Thread) -> Rank {
        if self.boost.is_some() || self.overridden.is_some() {
            return self.own_rank_while_boosted(thread);
        }
        Rank::from_prio(thread.task.normal_prio())
    }

    #[inline(never)]
    fn own_rank_while_boosted(&mut self, thread: &Thread) -> Rank {
        self.apply(thread);
        match self.overridden {
            None => Rank::from_prio(thread.task.normal_prio()),
            Some(Override { own, .. }) if own.priority == 0 => {
                Rank::from_prio(thread.task.nice_prio())
            }
            Some(Override { own, .. }) => Rank::from_priority(own.priority),
        }
    }

    /// The settings to install, if they have to change. The caller must then do so.
    #[inline(always)]
    fn plan(&mut self, thread: &Thread) -> Option<Settings> {
        self.trace(thread);
        let running = Rank::from_prio(thread.task.normal_prio()).priority();
        // While it lowers itself, its priority says nothing of its own.
        let is_own = self.overridden.is_none() && self.lowering_to.is_none();
        if is_own && self.boost.priority() <= running {
            return None;
        }
        self.plan_override(thread)
    }

    #[inline(always)]
    fn trace(&mut self, thread: &Thread) {
        let event = || {
            (
                thread.task.pid(),
                self.boost.priority().into(),
                self.boost_count,
            )
        };
        if self.boost > self.traced {
            trace::boost(event);
        } else if self.boost < self.traced && !thread.is_shielded() {
            trace::unboost(event);
        } else {
            return;
        }
        self.traced = self.boost;
    }

    #[inline(never)]
    fn plan_override(&mut self, thread: &Thread) -> Option<Settings> {
        let task = &*thread.task;
        let mut seen = task.settings();
        if self.lowering_to.take().is_some_and(|target| target != seen) {
            drop(thread.self_lowering.lock());
            seen = task.settings();
        }

        let (own, own_timer_slack) = match self.overridden {
            None => (seen, task.timer_slack()),
            Some(before) => (
                own_after_change(before.own, before.applied, seen, || ceiling(task)),
                own_timer_slack(task, before.own_timer_slack),
            ),
        };
        let applied = boosted(own, self.boost);
        if applied.priority < seen.priority && self.overridden.is_some() && thread.is_shielded() {
            return None;
        }
        if self.overridden.is_some() && priority(applied) == 0 {
            // Beforehand, since the scheduler leaves a slack that is not zero alone.
            task.set_timer_slack(own_timer_slack);
        }
        self.overridden = (applied != own).then_some(Override {
            own,
            own_timer_slack,
            applied,
        });
        (applied != seen).then_some(applied)
    }
}

/// The slack that `task` would have now had it not been boosted when it had `saved`.
fn own_timer_slack(task: &Task, saved: u64) -> u64 {
    match task.timer_slack() {
        // It is still real-time, or was taken out of that by someone else.
        0 => saved,
        slack if slack == task.default_timer_slack() && saved != 0 => saved,
        chosen => chosen,
    }
}
