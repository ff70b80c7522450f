// SPDX-License-Identifier: GPL-2.0

//! Release, unlock, kill, set, reset and pulse. None of them allocates.

use super::{
    ownership::Ownership,
    queue::Ticket,
    value::{Change, Value},
    Caller, Locked, Object, Outcome,
};
use crate::driver::{
    priority::Boost,
    sys::{atomic::full_barrier, lock::NoPreemption, task::current_id},
};
use kernel::prelude::*;

impl Object {
    /// Changes the value and serves the waiters that this satisfies, as one atomic step.
    ///
    /// Returns the count from before.
    #[inline(always)]
    pub(crate) fn signal(&self, change: Change) -> Result<u32> {
        let before = self.change_and_serve(change)?;
        if let (Change::Unlock(owner), 2..) = (change, before) {
            self.claim_ownership(owner);
        }
        Ok(before)
    }

    /// Undoes a take that its caller could not be told of.
    #[cold]
    pub(crate) fn give_back(&self, owner: u32, boost: Boost) {
        // A channel has nothing to get back, and a mutex may have been killed since.
        let _ = self.signal_slowly(Change::GiveBack(owner, boost));
    }

    #[inline(always)]
    fn change_and_serve(&self, change: Change) -> Result<u32> {
        let mut state = self.lock_at_once();
        if !state.is_plain() {
            drop(state);
        } else if state.waiters.is_empty() || matches!(change, Change::Reset) {
            let before = state.value.apply(change)?;
            state.update_hint();
            state.end_pulse(matches!(change, Change::Pulse));
            drop(state);
            // A poll takes no lock, yet must see this once the call has returned.
            full_barrier();
            return Ok(before);
        } else {
            let mut value = state.value;
            let before = value.apply(change)?;
            if self.wake_one(state, value, matches!(change, Change::Pulse)) {
                return Ok(before);
            }
        }
        self.signal_slowly(change)
    }

    /// The usual case: the first waiter is the only one to gain. In any other, does nothing and
    /// returns false.
    #[inline(always)]
    fn wake_one(&self, mut state: Locked<'_>, mut value: Value, pulsed: bool) -> bool {
        let Some((ticket, waiter)) = state.waiters.first_from(Ticket::FRONT) else {
            return false;
        };
        let owner = waiter.owner.get();
        let is_id_shared = |it: &Ownership| it.is_id_shared(owner);
        if !value.admits_anybody()
            || value.gains.boost.is_some()
            || state.ownership.as_deref().is_some_and(is_id_shared)
        {
            return false;
        }
        let outcome = Outcome::new(ticket.index(), value.take(owner).abandoned);
        let others_gain = value.admits_anybody() && state.waiters.has_several();
        if others_gain || !waiter.claim(outcome.by_signal(pulsed, false)) {
            return false;
        }
        if pulsed {
            value.end_pulse();
        }
        state.change_value(|it| *it = value);
        let Some(waiter) = state.dequeue(ticket, None) else {
            return true;
        };
        if let Some(ownership) = &mut state.ownership {
            ownership.thread = Some(waiter.fingerprint);
        }
        // Nobody else will wake it now, so we must not lose the CPU before we have.
        let no_preemption = NoPreemption::begin();
        drop(state);
        self.wake(&waiter, current_id());
        drop(no_preemption);
        true
    }

    #[inline(never)]
    fn signal_slowly(&self, change: Change) -> Result<u32> {
        let mut caller = Caller::new(&self.device);
        let mut state = match change.may_stage_boost() {
            true => self.lock_in(caller.transaction()),
            false => self.lock(&mut caller),
        };
        let before = state.value.apply(change)?;
        state.update_hint();
        let pulsed = matches!(change, Change::Pulse);
        match caller.open_transaction() {
            Some(transaction) => self.serve_in_transaction(transaction, state, pulsed),
            None => state.broadcast(pulsed),
        }
        Ok(before)
    }
}
