// SPDX-License-Identifier: GPL-2.0

//! What a thread has been doing, for `fdinfo` and the tracepoints. The driver acts on none of it.

use crate::driver::sys::{atomic::InlineAtomic, sleep::now, trace};
use kernel::{sync::atomic::Atomic, task::Task};

/// A number that has one writer at a time.
pub(crate) struct Figure(Atomic<u64>);

impl Default for Figure {
    fn default() -> Self {
        Self(Atomic::new(0))
    }
}

impl Figure {
    #[inline(always)]
    pub(crate) fn get(&self) -> u64 {
        self.0.read()
    }

    #[inline(always)]
    fn set(&self, value: u64) {
        self.0.set(value);
    }

    #[inline(always)]
    pub(super) fn count(&self) {
        self.set(self.get().wrapping_add(1));
    }
}

#[derive(Default)]
pub(crate) struct Activity {
    pub(crate) sleeps: Figure,
    pub(crate) boosts: Figure,
    pub(crate) missed_polls: Figure,
    /// The id of the object of the last one.
    pub(crate) polled: Figure,
    /// In nanoseconds.
    pub(crate) longest_sleep: Figure,
    /// The global id of the thread that ended it, or 0.
    pub(crate) longest_ended_by: Figure,
    /// Of the present sleep: the thread and the object that are ending it.
    ended_by: Figure,
    ended_through: Figure,
}

impl Activity {
    /// Called by the thread itself, before anybody can end the sleep that it is heading for.
    #[inline(always)]
    pub(crate) fn prepare_to_sleep(&self) {
        self.ended_by.set(0);
    }

    /// `trace` gives the priority, the number of objects and the id of the first.
    #[inline(always)]
    pub(super) fn begin_sleep<'a>(
        &'a self,
        task: &'a Task,
        is_timed: bool,
        trace: impl FnOnce() -> (u8, usize, u64),
    ) -> Sleep<'a> {
        trace::wait::emit(|| {
            let (priority, count, first) = trace();
            (task.pid(), priority.into(), count as u32, first)
        });
        self.sleeps.count();
        Sleep {
            activity: self,
            task,
            start: is_timed.then(now),
        }
    }

    #[cold]
    fn time_sleep(&self, start: u64) {
        let length = now().saturating_sub(start);
        if length > self.longest_sleep.get() {
            self.longest_sleep.set(length);
            self.longest_ended_by.set(self.ended_by.get());
        }
    }

    /// The thread with the global id `signaller` is ending the thread's sleep.
    #[inline(always)]
    pub(crate) fn note_cause(&self, signaller: i32, object_id: impl FnOnce() -> u64) {
        self.ended_by.set(signaller as u64);
        if trace::wake::is_on() {
            self.ended_through.set(object_id());
        }
    }

    #[inline(always)]
    pub(super) fn note_wake(&self, task: &Task) {
        trace::wake::emit(|| (task.pid(), self.ended_through.get()));
    }

    pub(crate) fn note_missed_poll(&self, object_id: u64) {
        self.missed_polls.count();
        self.polled.set(object_id);
    }
}

/// Keeps a sleep of the current thread on record, until it is dropped.
#[must_use]
pub(crate) struct Sleep<'a> {
    activity: &'a Activity,
    task: &'a Task,
    start: Option<u64>,
}

impl Drop for Sleep<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(start) = self.start {
            self.activity.time_sleep(start);
        }
        trace::resume::emit(|| self.task.pid());
    }
}
