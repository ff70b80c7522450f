// SPDX-License-Identifier: GPL-2.0

//! Release, unlock, kill, set, reset and pulse. None of them allocates.

use super::{
    queue::{Mode, Ticket},
    value::{Admission, Change, Kind, Value},
    Locked, Object, Server,
};
use crate::driver::{inherit::Caller, sys::lock::NoPreemption, thread::Outcome};
use kernel::prelude::*;

impl Object {
    /// Changes the value and serves the waiters that this satisfies, as one atomic step.
    ///
    /// Returns the count or the state from before.
    #[inline(always)]
    pub(crate) fn signal(&self, change: Change) -> Result<u32> {
        let pulse = change == Change::Pulse;
        let mut state = self.lock();
        let mut value = state.value;
        let before = value.apply(change)?;
        if state.waiters.is_empty() || change == Change::Reset {
            if pulse {
                value.end_pulse();
            }
            state.set_value(value);
            let former_owner = state.note_change(value);
            drop(state);
            drop(former_owner);
            Ok(before)
        } else if self.wake_one(state, value, pulse) {
            Ok(before)
        } else {
            self.signal_held(change)
        }
    }

    /// The usual case: the first waiter is the only one to gain, and no priority changes hands.
    /// In any other, does nothing and returns false.
    #[inline(always)]
    fn wake_one(&self, mut state: Locked<'_>, mut value: Value, pulse: bool) -> bool {
        let Some((ticket, thread)) = state.waiters.first_from(Ticket::FRONT) else {
            return false;
        };
        let is_mutex = value.kind() == Kind::Mutex;
        let owner = if is_mutex { thread.waiter.owner() } else { 0 };
        if state.waiters.is_unsettled()
            || ticket.mode() == Mode::All
            || value.admission() != Admission::Anybody
            || thread.waiter.is_lending()
            || (is_mutex && (state.lends() || state.is_owner_id_shared(owner)))
        {
            return false;
        }
        let gains = value.take(owner);
        let others_gain = value.admission() == Admission::Anybody && state.waiters.has_several();
        let outcome = Outcome::new(ticket.index(), gains.abandoned, pulse);
        if gains.boost.is_some() || others_gain || !thread.waiter.claim_and_deliver(outcome) {
            return false;
        }
        if pulse {
            value.end_pulse();
        }
        state.set_value(value);
        let dequeued = match is_mutex {
            true => state.dequeue(ticket),
            false => state.waiters.remove(ticket),
        };
        let Some(thread) = dequeued else {
            return true;
        };
        let taken = is_mutex.then(|| state.note_taker(gains, &thread.task, ticket.mode()));
        // Nobody else will wake it now, so we must not lose the CPU before we have.
        let no_preemption = NoPreemption::begin();
        drop(state);
        self.wake(&thread.task);
        drop(no_preemption);
        drop(taken);
        true
    }

    #[inline(never)]
    fn signal_held(&self, change: Change) -> Result<u32> {
        let current = current!();
        let mut caller = Caller::new(&self.device.engine, current);
        let mut former_owner = None;
        let mut spare = None;
        let (server, before) = Server::start(self, |state| {
            let mut value = state.value;
            let before = value.apply(change)?;
            state.value = value;
            // Not before: a waiter may only just have given us a record, and a boost.
            caller.shield();
            former_owner = state.note_change(value);
            spare = state
                .ownership_mut()
                .and_then(|ownership| ownership.spare.take());
            Ok(before)
        })?;
        // A partial unlock may just have revealed whose task owns a mutex that was created owned.
        if let Some(spare) = spare {
            caller.engine.register(spare, current);
        }
        server.serve(&mut caller, change == Change::Pulse);
        Ok(before)
    }
}
