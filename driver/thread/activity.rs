// SPDX-License-Identifier: GPL-2.0

//! What a thread has been doing, for `fdinfo` and the tracepoints. The driver acts on none of it.

use super::Thread;
use crate::driver::sys::{sleep::now, trace, word::Word};

/// Each figure has one writer at a time.
#[derive(Default)]
pub(crate) struct Activity {
    pub(crate) sleeps: Word<u64>,
    pub(crate) boosts: Word<u64>,
    pub(crate) missed_polls: Word<u64>,
    /// The id of the object of the last one.
    pub(crate) polled: Word<u64>,
    /// In nanoseconds.
    pub(crate) longest_sleep: Word<u64>,
    /// The global id of the thread that ended it, or 0.
    pub(crate) longest_ended_by: Word<i32>,
    /// Of the present sleep: the thread and the object that are ending it.
    ended_by: Word<i32>,
    ended_through: Word<u64>,
}

/// When a sleep began, if it is timed.
#[must_use]
pub(crate) struct Sleep(Option<u64>);

impl Thread {
    /// Called by the thread itself, before anybody can end the sleep that it is heading for.
    pub(crate) fn prepare_to_sleep(&self) {
        self.activity.ended_by.set(0);
    }

    /// `describe` gives the priority, the number of objects and the id of the first.
    #[inline(always)]
    pub(crate) fn begin_sleep(
        &self,
        is_timed: bool,
        describe: impl FnOnce() -> (u8, usize, u64),
    ) -> Sleep {
        trace::wait::emit(|| {
            let (priority, count, first) = describe();
            (self.task().pid(), priority.into(), count as u32, first)
        });
        self.activity.sleeps.update(|count| count.wrapping_add(1));
        Sleep(is_timed.then(now))
    }

    #[inline(always)]
    pub(crate) fn end_sleep(&self, Sleep(start): Sleep) {
        let activity = &self.activity;
        let length = start.map(|start| now().saturating_sub(start));
        if let Some(length) = length.filter(|&length| length > activity.longest_sleep.get()) {
            activity.longest_sleep.set(length);
            activity.longest_ended_by.set(activity.ended_by.get());
        }
        trace::resume::emit(|| self.task().pid());
    }

    /// The thread with the global id `signaller` is ending the thread's sleep.
    #[inline(always)]
    pub(crate) fn note_cause(&self, signaller: i32, object_id: impl FnOnce() -> u64) {
        self.activity.ended_by.set(signaller);
        if trace::wake::is_on() {
            self.activity.ended_through.set(object_id());
        }
    }

    /// Follows [`Self::note_cause`].
    #[inline(always)]
    pub(crate) fn wake(&self) {
        trace::wake::emit(|| (self.task().pid(), self.activity.ended_through.get()));
        self.task().wake_up();
    }

    pub(crate) fn note_missed_poll(&self, object_id: u64) {
        self.activity.missed_polls.update(|it| it.wrapping_add(1));
        self.activity.polled.set(object_id);
    }
}
