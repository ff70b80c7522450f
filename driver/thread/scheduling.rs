// SPDX-License-Identifier: GPL-2.0

//! Turning a thread's boost into scheduler settings, and giving it its own back.
//!
//! All of it runs under a raw lock. The scheduler has no call that changes settings only if they
//! are still as expected, so a caller that lost the CPU between looking and changing would
//! overwrite whatever was set meanwhile, even a nice value.

use super::{
    budget::{Budget, Period},
    settings::{self, boosted, own_after_change, priority},
};
use crate::driver::{
    priority::{ceiling, Boost, Rank},
    sys::{
        alarm::Sequel,
        sched::{Scheduled, Settings, SCHED_DEADLINE, SCHED_FIFO, SCHED_NORMAL},
        task::TaskExt,
    },
};
use kernel::{prelude::*, task::Task};

/// What a thread would have without its boosts.
#[derive(Clone, Copy)]
pub(crate) struct Own {
    pub(crate) settings: Settings,
    /// The scheduler zeroes the slack of real-time threads.
    timer_slack: u64,
}

impl Own {
    /// Gives a new child of the thread what it would have inherited without the boosts.
    pub(super) fn bequeath(self, parent: &Task, child: &Task) {
        let (seen, due) = (child.settings(), settings::of_child(self.settings));
        if seen.policy() == SCHED_DEADLINE || due.policy() == SCHED_DEADLINE {
            return;
        }
        // The kernel copies the settings and the priorities that follow from them one by one.
        let is_due = |prio| Rank::from_prio(prio).priority() == due.priority();
        if seen != due || !is_due(child.normal_prio()) || !is_due(child.effective_prio()) {
            // It skips a call that leaves the policy and its parameters as they are, hence the
            // detour. Neither call can fail, since nobody waits for a lock of the child's yet.
            let detour = Settings::new(SCHED_FIFO, due.priority() % 2 + 1, due.resets_on_fork());
            let _ = child
                .set_settings(detour)
                .and_then(|()| install(child, due));
        }
        if priority(self.settings) == 0 {
            child.set_timer_slack(self.timer_slack);
            child.set_default_timer_slack(self.timer_slack);
            if self.settings.resets_on_fork() {
                child.set_nice(parent.nice().max(0));
            }
        }
    }
}

/// What has to be remembered while a thread runs at a borrowed priority.
#[derive(Clone, Copy)]
struct Override {
    own: Own,
    applied: Settings,
}

#[derive(Default)]
pub(super) struct Scheduling {
    overridden: Option<Override>,
    budget: Budget,
    /// The period that the alarm is set for, if it is set.
    alarm: Option<Period>,
}

impl Scheduling {
    /// Sets the thread to the higher of `boost` and its own priority.
    pub(super) fn apply(&mut self, task: &Task, boost: Boost) {
        if !boost.is_some() {
            self.budget.end_rest();
        }
        if self.overridden.is_some() || exceeds_settings(boost, task) {
            self.change_settings(task, boost);
        }
    }

    #[inline(never)]
    fn change_settings(&mut self, task: &Task, boost: Boost) {
        let seen = task.settings();
        let own = self.own_given(task, seen);
        let due = self.due(task, own.settings, boost);
        let is_ordinary = priority(own.settings) == 0;
        if is_ordinary && due != own.settings {
            self.budget.begin_borrowing(task);
        } else if is_ordinary && self.overridden.is_some() {
            // Beforehand, since the scheduler leaves a slack that is not zero alone.
            task.set_timer_slack(own.timer_slack);
        }
        // This sleeps only for a deadline thread, and those are left alone.
        let is_done = due == seen || install(task, due).is_ok();
        if is_ordinary {
            task.clear_default_util_min();
        }
        let applied = if is_done { due } else { seen };
        self.overridden = (applied != own.settings).then_some(Override { own, applied });
        if !is_ordinary || self.overridden.is_none() {
            self.budget.end_borrowing(task);
        }
    }

    /// What a thread with these settings of its own should run with now.
    #[inline(always)]
    fn due(&self, task: &Task, own: Settings, boost: Boost) -> Settings {
        match priority(own) == 0 && !self.budget.allows_boost(task) {
            true => own,
            false => boosted(own, boost, || ceiling(task)),
        }
    }

    pub(super) fn own(&self, task: &Task) -> Own {
        self.own_given(task, task.settings())
    }

    #[inline(always)]
    fn own_given(&self, task: &Task, seen: Settings) -> Own {
        let Some(Override { own, applied }) = self.overridden else {
            return Own {
                settings: seen,
                timer_slack: task.timer_slack(),
            };
        };
        Own {
            settings: own_after_change(own.settings, applied, seen, || ceiling(task)),
            timer_slack: own_timer_slack(task, own.timer_slack),
        }
    }

    /// Is current right after [`Self::apply`].
    pub(super) fn own_rank(&self, task: &Task) -> Rank {
        match &self.overridden {
            Some(overridden) => Rank::from_priority(overridden.own.settings.priority()),
            None => Rank::from_prio(task.normal_prio()),
        }
    }

    /// The period to set the alarm for, unless it will ring soon enough as it is. The alarm
    /// outlives short boosts, so most of them do not pay for it.
    pub(super) fn alarm_to_set(&mut self, task: &Task, boost: Boost) -> Option<Period> {
        let period = boost.is_some().then(|| Period::of(task))?;
        if self.alarm.is_some_and(|set| set <= period) {
            return None;
        }
        self.alarm = Some(period);
        self.alarm
    }

    /// Asks for [`Self::apply`] if somebody has rescheduled the thread, or its settings are not what
    /// is due: a rest begins or ends, the scheduler has refused a change, or whoever has ended the
    /// boost has lost the CPU to it.
    pub(super) fn ring(&mut self, task: &Task, boost: Boost) -> Sequel {
        let is_needed = boost.is_some() || self.overridden.is_some();
        self.alarm = (is_needed && !task.has_exited()).then(|| Period::of(task));
        let needs_work = self.alarm.is_some_and(|period| {
            self.budget.check(task, period);
            let seen = task.settings();
            self.overridden.is_some_and(|it| it.applied != seen)
                || seen != self.due(task, self.own_given(task, seen).settings, boost)
        });
        Sequel {
            needs_work,
            ring_again_after: self.alarm.map(Period::duration),
        }
    }
}

fn exceeds_settings(boost: Boost, task: &Task) -> bool {
    boost.priority() > Rank::from_prio(task.normal_prio()).priority()
}

/// Fails while the thread inherits from a deadline thread, through a lock of the kernel's.
#[inline(always)]
fn install(task: &Task, settings: Settings) -> Result {
    match task.set_settings(settings) {
        // A BPF scheduler may refuse to take a thread back, which must not keep its boost for that.
        Err(error) if error == EACCES && settings.priority() == 0 => {
            task.set_settings(settings.with_policy(SCHED_NORMAL))
        }
        result => result,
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
