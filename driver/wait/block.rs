// SPDX-License-Identifier: GPL-2.0

//! Queueing, sleeping and leaving.

use super::{files, Ending, Repeats, Wait};
use crate::driver::{
    object::{queue::Mode, take_all::take_all, Caller, Outcome, Waiter},
    sys::{slab::Counted, sleep::sleep_until},
};
use kernel::prelude::*;

impl Wait<'_> {
    #[inline(never)]
    pub(super) fn block(self, has_timed_out: bool, caller: &mut Caller<'_>) -> Result<Ending> {
        self.block_inline(has_timed_out, caller)
    }

    /// Whatever else ends the sleep, a wait that an object has claimed says so.
    #[inline(always)]
    pub(crate) fn block_inline(
        self,
        has_timed_out: bool,
        caller: &mut Caller<'_>,
    ) -> Result<Ending> {
        let waiter = caller.waiter()?;
        let shape = (self.mode, self.wanted_together().len());
        let standing = (self.owner, waiter.thread.own_rank());
        Waiter::begin_wait(&waiter, self.objects, shape, standing, caller);
        caller.end_signal_boost();
        // A poll leaves in the transaction that it joins in, so no owner is boosted to its level.
        let otherwise = match self.join(&waiter, caller) && !has_timed_out {
            true => self.sleep(&waiter, caller),
            false => Ok(Ending::TimedOut),
        };
        let outcome = self.leave(&waiter, caller);
        waiter.end_wait(caller);
        outcome.map_or(otherwise, |outcome| Ok(Ending::Object(outcome)))
    }

    /// Joins the queues in order, so that an earlier object claims the wait before a later can.
    /// Returns whether the wait goes on.
    #[inline(always)]
    fn join(&self, waiter: &Counted<Waiter>, caller: &mut Caller<'_>) -> bool {
        if self.mode == Mode::All {
            let wanted = self.wanted_together();
            let claim = |abandoned| waiter.claim(Outcome::new(0, abandoned));
            if let Some(gains) = take_all(wanted, waiter, self.owner, claim, caller.transaction()) {
                caller.gain(waiter, gains.boost);
                return false;
            }
        }
        let mut repeats = Repeats::default();
        for (index, object) in self.objects.iter().enumerate() {
            // Only the first mention of an object can win.
            if repeats.is_repeat(object, self.objects.get(..index).unwrap_or_default()) {
                continue;
            }
            let mode = match self.is_alert(index) {
                true => Mode::Alert,
                false => self.mode,
            };
            if !object.join(waiter, index, mode, caller) {
                return false;
            }
        }
        true
    }

    /// The result counts only if no object has claimed the wait.
    #[inline(always)]
    fn sleep(&self, waiter: &Waiter, caller: &mut Caller<'_>) -> Result<Ending> {
        caller.commit();
        let (objects, files, deadline) = (self.objects, self.files, self.deadline);
        let trace = || {
            let first = objects.first().map_or(0, |object| object.id());
            (waiter.rank.get().priority(), objects.len(), first)
        };
        let is_timed = caller.device.is_watched();
        let sleep = waiter.thread.begin_sleep(is_timed, trace);
        let ending = match files {
            [] => Ending::unclaimed(sleep_until(deadline, || !waiter.is_waiting())),
            _ => files::sleep(files, deadline, waiter),
        };
        waiter.thread.end_sleep(sleep);
        ending
    }

    /// Leaves every queue. After that nobody can claim the wait, so the outcome is certain.
    #[inline(always)]
    fn leave(&self, waiter: &Waiter, caller: &mut Caller<'_>) -> Option<Outcome> {
        for (index, object) in self.objects.iter().enumerate() {
            if waiter.is_queued(index) {
                object.leave(waiter, index, caller);
            }
        }
        let outcome = waiter.outcome()?;
        if let Some(object) = self.objects.get(outcome.index()) {
            object.await_signaller(outcome, caller);
        }
        Some(outcome)
    }
}
