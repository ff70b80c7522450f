// SPDX-License-Identifier: GPL-2.0

//! What a waiting thread itself does to one object: take it, queue on it, leave it.

use super::{
    hint::Hint, queue::Mode, value::Kind, Caller, Locked, Object, Outcome, Server, Transaction,
    Waiter,
};
use crate::driver::sys::slab::{discard, Counted};
use kernel::prelude::*;

/// The result of trying an object without queueing.
pub(crate) enum Attempt {
    Taken {
        abandoned: bool,
    },
    /// With the hint that stood at the time.
    Refused(Hint),
    /// It is to be had, but an object that comes first may be too.
    Overtaken,
}

impl Object {
    /// Takes the object if it is to be had now, and `is_still_first`, which is asked under the raw
    /// lock. Allocates only if the thread has no record yet, and could be boosted for taking it.
    #[inline(always)]
    pub(crate) fn try_take(
        &self,
        hint: Hint,
        owner: u32,
        is_still_first: impl Fn() -> bool,
        caller: &mut Caller<'_>,
    ) -> Result<Attempt> {
        let new_owner = match hint.is(Kind::Mutex) {
            true => Some(caller.waiter()?),
            false => None,
        };
        let mut state = self.lock_at_once();
        if !state.is_plain() || !state.value.admits(owner) || !is_still_first() {
            drop(state);
            return self.try_take_slowly(owner, is_still_first, caller);
        }
        let abandoned = state.change_value(|value| value.take(owner)).abandoned;
        let former = new_owner.and_then(|waiter| match state.ownership_mut() {
            Some(ownership) => ownership.lender.replace_borrower(waiter),
            None => Some(waiter),
        });
        drop(state);
        discard(former);
        Ok(Attempt::Taken { abandoned })
    }

    #[inline(never)]
    fn try_take_slowly(
        &self,
        owner: u32,
        is_still_first: impl Fn() -> bool,
        caller: &mut Caller<'_>,
    ) -> Result<Attempt> {
        let waiter = caller.waiter()?;
        let state = self.lock(caller);
        if !state.value.admits(owner) {
            return Ok(Attempt::Refused(self.hint()));
        } else if !is_still_first() {
            return Ok(Attempt::Overtaken);
        }
        let abandoned = state.value.is_abandoned();
        state.take_for_caller(&waiter, owner, caller);
        Ok(Attempt::Taken { abandoned })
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
        let owner = waiter.owner();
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
        if waiter.claim(Outcome::new(index, state.value.is_abandoned())) {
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
            Server::Broadcast => self.help_to_broadcast(),
            Server::Transaction => _ = caller.transaction(),
        }
    }
}

impl Locked<'_> {
    #[inline(never)]
    fn take_for_caller(mut self, waiter: &Counted<Waiter>, owner: u32, caller: &mut Caller<'_>) {
        let (gains, _former) = self.take(waiter, owner, caller.open_transaction());
        drop(self);
        caller.gain(waiter, gains.boost);
    }

    /// The caller's reference to `waiter` keeps the queue's from being the last.
    #[inline]
    pub(super) fn leave(
        &mut self,
        waiter: &Waiter,
        index: usize,
        transaction: Option<&mut Transaction<'_>>,
    ) {
        if let Some(ticket) = self.waiters.ticket_of(waiter, index) {
            drop(self.dequeue(ticket, transaction));
        }
    }
}
