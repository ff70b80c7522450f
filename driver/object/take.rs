// SPDX-License-Identifier: GPL-2.0

//! What a waiting thread itself does to one object: take it, queue on it, leave it.

use super::{queue::Mode, value::Kind, Caller, Locked, Object, Outcome, Transaction, Waiter};
use crate::driver::sys::{slab::Counted, task::Fingerprint};
use kernel::prelude::*;

impl Object {
    /// Takes the object if that needs no more than its raw lock, under which `is_still_first` is
    /// asked. Returns whether it was abandoned.
    #[inline(always)]
    pub(crate) fn take_plainly(
        &self,
        owner: u32,
        is_still_first: impl Fn() -> bool,
    ) -> Option<bool> {
        let mut state = self.lock_at_once();
        if !is_still_first() || !state.is_plain() {
            return None;
        } else if state.value.kind != Kind::Mutex {
            // Only a mutex cares for the id, or can be abandoned.
            (state.value.count != 0).then_some(())?;
            state.change_value(|value| value.take(0));
            return Some(false);
        }
        state.value.admits(owner).then_some(())?;
        let thread = &state.ownership.as_ref()?.thread;
        if thread.as_ref().is_some_and(Fingerprint::is_current) {
            return Some(state.change_value(|value| value.take(owner)).abandoned);
        }
        let taker = self.device.find_enlisted()?;
        Some(state.take(&taker, owner, None).abandoned)
    }

    /// The same for any object. The thread gets a record, which may allocate.
    #[inline(never)]
    pub(crate) fn try_take(
        &self,
        owner: u32,
        is_still_first: impl Fn() -> bool,
        caller: &mut Caller<'_>,
    ) -> Result<Option<bool>> {
        let waiter = caller.waiter()?;
        let state = self.lock(caller);
        if !state.value.admits(owner) || !is_still_first() {
            return Ok(None);
        }
        let abandoned = state.value.gains.abandoned;
        state.take_for_caller(&waiter, owner, caller);
        Ok(Some(abandoned))
    }

    /// Queues the current thread for the object at `index` of its wait, or takes the object if it
    /// is to be had by now. Returns whether the wait goes on.
    #[inline(always)]
    pub(crate) fn join(
        &self,
        waiter: &Counted<Waiter>,
        index: usize,
        mode: Mode,
        caller: &mut Caller<'_>,
    ) -> bool {
        let owner = waiter.owner.get();
        let mut state = self.lock(caller);
        // Boosts no longer move a claimed wait, so in a queue it could keep one alive.
        if !waiter.is_waiting() {
            return false;
        } else if mode == Mode::All || !state.value.admits(owner) {
            state.enqueue(waiter, index, mode);
            if let Some(transaction) = caller.open_transaction() {
                state.boost_owner(0, transaction);
            }
            return true;
        }
        if waiter.claim(Outcome::new(index, state.value.gains.abandoned)) {
            state.take_for_caller(waiter, owner, caller);
        }
        false
    }

    /// Takes the current thread out of the queue. This waits for a call that is serving it, so a
    /// pulse that has begun reaches everyone who was waiting for it.
    #[inline(never)]
    pub(crate) fn leave(&self, waiter: &Waiter, index: usize, caller: &mut Caller<'_>) {
        let mut state = self.lock(caller);
        state.leave(waiter, index, caller.open_transaction());
    }

    /// Sees through the signal by which this object has ended the current thread's wait. If the
    /// thread returned first, it could starve that call, or find it half done.
    #[inline(always)]
    pub(crate) fn await_signaller(&self, outcome: Outcome, caller: &mut Caller<'_>) {
        // A transaction keeps the object pinned, so this either helps or waits for the lock.
        if outcome.is_early() {
            self.lock(caller);
        }
    }
}

impl Locked<'_> {
    #[inline(never)]
    fn take_for_caller(mut self, waiter: &Counted<Waiter>, owner: u32, caller: &mut Caller<'_>) {
        let gains = self.take(waiter, owner, caller.open_transaction());
        drop(self);
        caller.gain(waiter, gains.boost);
    }

    pub(super) fn leave(
        &mut self,
        waiter: &Waiter,
        index: usize,
        transaction: Option<&mut Transaction>,
    ) {
        if let Some(ticket) = self.waiters.ticket_of(waiter, index) {
            self.dequeue(ticket, transaction);
        }
    }
}
