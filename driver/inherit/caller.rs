// SPDX-License-Identifier: GPL-2.0

//! The current thread's dealings with the engine during one call.

use super::{Engine, Walk};
use crate::driver::{
    priority::Boost,
    sys::{atomic::InlineAtomic, slab::Shared},
    thread::Thread,
};
use core::mem::ManuallyDrop;
use kernel::{prelude::*, task::Task};

/// Sees to it that the current thread loses a boost last, after it has woken its successor or
/// taken its place in a queue. Until then it is *shielded*: it can be raised, but not lowered.
///
/// The shield ends with [`Self::settle`] or on drop. It must end before anything that userspace
/// can drag out, such as a sleep or a copy.
pub(crate) struct Caller<'a> {
    pub(crate) engine: &'a Engine,
    pub(crate) task: &'a Task,
    /// Emptied by [`Self::settle`], so that a drop has nothing more to check.
    shielded: ManuallyDrop<Option<Shared<Thread>>>,
}

impl<'a> Caller<'a> {
    /// `current` must be the current task.
    #[inline(always)]
    pub(crate) fn new(engine: &'a Engine, current: &'a Task) -> Self {
        Self {
            engine,
            task: current,
            shielded: ManuallyDrop::new(None),
        }
    }

    /// The thread's record, which is allocated on first use.
    #[inline(always)]
    pub(crate) fn thread(&self) -> Result<Shared<Thread>> {
        self.engine.record_of(self.task)
    }

    /// Changes loans under the graph lock, then lets the changes take their course.
    #[inline]
    pub(crate) fn walk<R>(&mut self, change: impl FnOnce(&mut Walk<'_>) -> R) -> R {
        let mut walk = Walk::begin(self.engine);
        let result = change(&mut walk);
        self.finish(&mut walk);
        result
    }

    #[inline(never)]
    fn finish(&mut self, walk: &mut Walk<'_>) {
        if let Some(thread) = walk.finish(self.task) {
            *self.shielded = Some(thread);
        }
    }

    /// Waits for a walk that has put the current thread's boost in doubt. Until that is over, the
    /// thread's wait or request does not count for what it should, and nobody boosts the walker.
    #[inline(always)]
    pub(crate) fn await_verdict(&self, thread: &Thread) {
        if thread.is_doubted() {
            drop(self.engine.graph.lock());
        }
    }

    /// Shields the thread from other threads' walks too, which could otherwise lower it in the
    /// middle of a hand-over. Does not sleep.
    #[inline]
    pub(crate) fn shield(&mut self) {
        if self.shielded.is_none() {
            *self.shielded = self.engine.threads.find(self.task);
            if let Some(thread) = &*self.shielded {
                thread.shield();
            }
        }
    }

    /// Ends the boost that came with the last signal that the thread consumed.
    #[inline(always)]
    pub(crate) fn end_signal_boost(&mut self) {
        if self.engine.threads.may_hold_signal_boost(self.task) {
            self.repay_signal_boost();
        }
    }

    #[cold]
    #[inline(never)]
    fn repay_signal_boost(&mut self) {
        let thread = self.engine.threads.find(self.task);
        if let Some(thread) = thread.filter(|thread| thread.signal_boost.read() != 0) {
            self.walk(|walk| walk.set_signal_boost(&thread, Boost::NONE));
        }
    }

    /// Steps down to what the thread is entitled to, which may well cost it the CPU.
    #[inline(always)]
    pub(crate) fn settle(&mut self) {
        if self.shielded.is_some() {
            self.step_down();
        }
    }

    #[inline(never)]
    fn step_down(&mut self) {
        if let Some(thread) = self.shielded.take() {
            thread.unshield();
        }
    }
}

impl Drop for Caller<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.settle();
    }
}
