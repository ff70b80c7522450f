// SPDX-License-Identifier: GPL-2.0

//! Queueing, sleeping and leaving.

use super::{all::try_take_all, files, heed_nudge, Ending, Repeats, Wait};
use crate::driver::{
    inherit::Caller,
    object::{queue::Mode, take_all::find_obstacle},
    sys::{
        slab::Counted,
        sleep::{sleep_until, Woken},
        trace,
    },
    thread::{Outcome, Thread},
};
use kernel::prelude::*;

impl Wait<'_> {
    #[inline(never)]
    pub(super) fn block(self, caller: &mut Caller<'_>) -> Result<Ending> {
        self.block_inline(caller)
    }

    /// Whatever else ends the sleep, a wait that an object has claimed says so.
    #[inline(always)]
    pub(crate) fn block_inline(self, caller: &mut Caller<'_>) -> Result<Ending> {
        let thread = caller.thread()?;
        thread.begin_wait(self.objects, self.wanted_together().len(), self.owner);
        let otherwise = match self.join(&thread, caller) {
            Ok(()) => {
                caller.await_verdict(&thread);
                caller.settle();
                self.sleep(&thread)
            }
            Err(error) => Err(error),
        };
        let outcome = self.leave(&thread, caller);
        thread.end_wait();
        outcome.map_or(otherwise, |outcome| Ok(Ending::Object(outcome)))
    }

    /// Joins the queues in order, so that an earlier object claims the wait before a later can.
    #[inline(always)]
    fn join(&self, thread: &Counted<Thread>, caller: &mut Caller<'_>) -> Result {
        let wanted_together = self.wanted_together();
        if self.mode == Mode::All {
            for (index, object) in wanted_together.iter().enumerate() {
                object.join(thread, index, Mode::All, caller)?;
            }
            if find_obstacle(wanted_together, self.owner).is_none() {
                let claim = || thread.waiter.claim(0);
                if let Some(outcome) = try_take_all(
                    wanted_together,
                    self.owner,
                    Some(thread.share()),
                    claim,
                    caller,
                )? {
                    thread.waiter.deliver(outcome);
                    return Ok(());
                }
            }
        }
        let mut repeats = Repeats::new();
        for (index, object) in self.wanted_alone() {
            // Only the first mention of an object can win.
            if repeats.is_repeat(object, self.objects.get(..index).unwrap_or_default()) {
                continue;
            }
            let mode = if self.is_alert(index) {
                Mode::Alert
            } else {
                self.mode
            };
            if !object.join(thread, index, mode, caller)? {
                break;
            }
        }
        Ok(())
    }

    /// The result counts only if no object has claimed the wait.
    #[inline(always)]
    fn sleep(&self, thread: &Thread) -> Result<Ending> {
        trace::wait(|| {
            let first = self.objects.first().map_or(0, |object| object.id());
            let priority = thread.waiter.rank().priority().into();
            (
                thread.task.pid(),
                priority,
                self.objects.len() as u32,
                first,
            )
        });
        if !self.files.is_empty() {
            return files::sleep(self.files, self.objects, self.deadline, thread);
        }
        loop {
            let woken = sleep_until(self.deadline, || thread.waiter.is_roused());
            if !thread.waiter.is_waiting() || woken != Woken::Ready {
                return Ending::unclaimed(woken);
            }
            heed_nudge(self.objects, thread);
        }
    }

    /// Leaves every queue. After that nobody can claim the wait, so the outcome is certain.
    #[inline(always)]
    fn leave(&self, thread: &Thread, caller: &mut Caller<'_>) -> Option<Outcome> {
        for (index, object) in self.objects.iter().enumerate() {
            if thread.waiter.link(index).queue.key().is_some() {
                object.leave(thread, index, caller);
            }
        }
        let outcome = thread.waiter.outcome()?;
        if outcome.is_final() {
            return Some(outcome);
        }
        self.objects.get(outcome.index())?.await_holder();
        thread.waiter.outcome()
    }
}
