// SPDX-License-Identifier: GPL-2.0

//! What a waiting thread itself does to one object: take it, queue on it, leave it.

use super::{
    queue::Mode, value::Kind, Caller, Locked, Object, Outcome, Server, Transaction, Waiter,
};
use crate::driver::sys::slab::Counted;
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
        if !self.is(Kind::Mutex) {
            // Only a mutex cares for the id, or can be abandoned.
            return self.take_value(0, is_still_first).map(|_| false);
        }
        let new_owner = self.device.find_enlisted()?;
        let (mut state, abandoned) = self.take_value(owner, is_still_first)?;
        if let Some(ownership) = &mut state.ownership {
            ownership.lender.borrower = Some(new_owner);
        }
        Some(abandoned)
    }

    #[inline(always)]
    fn take_value(
        &self,
        owner: u32,
        is_still_first: impl Fn() -> bool,
    ) -> Option<(Locked<'_>, bool)> {
        let mut state = self.lock_at_once();
        if !is_still_first() || !state.is_plain() || !state.value.admits(owner) {
            return None;
        }
        let abandoned = state.change_value(|value| value.take(owner)).abandoned;
        Some((state, abandoned))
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

    /// Waits until the call by which this object has ended the current thread's wait is over.
    #[inline(always)]
    pub(crate) fn await_server(&self, outcome: Outcome, caller: &mut Caller<'_>) {
        match outcome.server() {
            Server::Done => {}
            Server::Broadcast => {
                caller.commit();
                self.lock_after_broadcast();
            }
            Server::Transaction => _ = caller.transaction(),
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

    #[inline]
    pub(super) fn leave(
        &mut self,
        waiter: &Waiter,
        index: usize,
        transaction: Option<&mut Transaction<'_>>,
    ) {
        if let Some(ticket) = self.waiters.ticket_of(waiter, index) {
            self.dequeue(ticket, transaction);
        }
    }
}
