// SPDX-License-Identifier: GPL-2.0

//! Threads: their scheduler settings, and the table that has one record for each.
//!
//! This layer is told what a thread's highest boost is, and makes the thread run with it without
//! harm. It does not know where boosts come from.

mod activity;
mod budget;
mod scheduling;
pub(crate) mod settings;
pub(crate) mod table;

use super::{
    priority::{Boost, Rank},
    sys::{
        alarm::{Alarm, AlarmListener, Sequel, Worker},
        atomic::read_barrier,
        lock::{new_lock, RawLock},
        sched::{Scheduled, Settings},
        task::{current_identity, TaskExt},
        trace,
        word::Word,
    },
};
use activity::Activity;
use core::cmp::Ordering;
use kernel::{
    prelude::*,
    sync::{aref::ARef, Arc},
    task::Task,
    time::Delta,
};
use scheduling::Scheduling;

/// A task that can be boosted.
#[pin_data]
pub(crate) struct Thread {
    #[pin]
    alarm: Alarm<Schedule>,
    pub(crate) activity: Activity,
}

/// The part of a thread that its alarm works on.
#[pin_data]
struct Schedule {
    task: ARef<Task>,
    /// Its highest boost. A change of it is followed by [`Scheduling::apply`].
    boost: Word<Boost>,
    /// Set before its first boost. Until then its settings are certainly its own.
    was_ever_boosted: Word<bool>,
    #[pin]
    scheduling: RawLock<Scheduling>,
}

impl AlarmListener for Schedule {
    fn ring(&self) -> Sequel {
        match self.scheduling.try_lock() {
            Some(mut scheduling) => scheduling.ring(&self.task, self.boost.get()),
            None => Sequel {
                needs_work: false,
                ring_again_after: Some(Delta::from_micros(100)),
            },
        }
    }

    fn work(&self) {
        let mut scheduling = self.scheduling.lock();
        scheduling.apply(&self.task, self.boost.get());
    }
}

/// A change of a thread's boost that the scheduler has yet to be told of.
#[must_use]
#[derive(Clone, Copy)]
pub(crate) struct BoostChange {
    before: Boost,
    after: Boost,
    boost_count: u32,
}

impl Thread {
    pub(crate) fn new(task: &Task, worker: Arc<Worker>) -> impl PinInit<Self> + '_ {
        let schedule = pin_init!(Schedule {
            task: task.into(),
            boost: Word::new(Boost::NONE),
            was_ever_boosted: Word::new(false),
            scheduling <- new_lock!(Scheduling::default(), "ntsync_scheduling"),
        });
        pin_init!(Self {
            alarm <- Alarm::new(schedule, worker),
            activity: Activity::default(),
        })
    }

    fn schedule(&self) -> &Schedule {
        self.alarm.listener()
    }

    pub(crate) fn task(&self) -> &Task {
        &self.schedule().task
    }

    pub(crate) fn is_current(&self) -> bool {
        self.task().identity() == current_identity()
    }

    /// The highest of the thread's boosts.
    pub(crate) fn boost(&self) -> Boost {
        self.schedule().boost.get()
    }

    /// Notes the highest of the thread's `boost_count` boosts. Callers have to take turns.
    pub(crate) fn set_boost(&self, after: Boost, boost_count: u32) -> BoostChange {
        let before = self.boost();
        self.schedule().boost.set(after);
        if after > before {
            self.schedule().was_ever_boosted.set(true);
            self.activity.boosts.update(|count| count.wrapping_add(1));
        }
        BoostChange {
            before,
            after,
            boost_count,
        }
    }

    /// Makes the thread run with the boost that was set last. Does not sleep.
    #[inline(never)]
    pub(crate) fn apply(&self, change: BoostChange) {
        let (task, after) = (self.task(), change.after);
        let event = || (task.pid(), after.priority().into(), change.boost_count);
        match after.cmp(&change.before) {
            Ordering::Greater => trace::boost::emit(event),
            Ordering::Less => trace::unboost::emit(event),
            Ordering::Equal => {}
        }
        let mut scheduling = self.schedule().scheduling.lock();
        let boost = self.boost();
        scheduling.apply(task, boost);
        if let Some(period) = scheduling.alarm_to_set(task, boost) {
            self.alarm.ring_after(period.first_part(task));
        }
    }

    /// The current thread's rank without this driver's boosts. The caller must hold no sleeping
    /// lock, whose waiters would count too.
    #[inline(always)]
    pub(crate) fn own_rank(&self) -> Rank {
        let task = self.task();
        let mut own = Rank::from_prio(task.normal_prio());
        if self.was_ever_boosted() {
            own = self.own_rank_beneath_boosts();
        }
        task.inherited_prio()
            .map_or(own, |prio| own.min(Rank::from_prio(prio)))
    }

    #[inline(never)]
    fn own_rank_beneath_boosts(&self) -> Rank {
        let mut scheduling = self.schedule().scheduling.lock();
        let boost = self.boost();
        if boost.is_some() {
            // Somebody may have rescheduled the thread since.
            scheduling.apply(self.task(), boost);
        }
        scheduling.own_rank(self.task())
    }

    /// If not, whatever was read of the thread's settings before this call was its own.
    fn was_ever_boosted(&self) -> bool {
        read_barrier();
        self.schedule().was_ever_boosted.get()
    }

    pub(crate) fn own_settings(&self) -> Settings {
        self.schedule().scheduling.lock().own(self.task()).settings
    }

    /// Frees a new child of the thread from any boost that it has copied. Does not sleep.
    fn bequeath(&self, child: &Task) {
        if self.was_ever_boosted() {
            let scheduling = self.schedule().scheduling.lock();
            scheduling.own(self.task()).bequeath(self.task(), child);
        }
    }
}
