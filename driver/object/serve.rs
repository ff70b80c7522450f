// SPDX-License-Identifier: GPL-2.0

//! Offering an object to its waiters, one for each turn of the raw lock. However many there are,
//! that is both atomic and preemptible.

use super::{
    queue::{Mode, Ticket},
    value::Value,
    Locked, Object, Outcome, Transaction, Waiter,
};
use crate::driver::{
    priority::Boost,
    sys::{slab::Shared, task::current_id},
};

/// What became of the next waiter in line.
pub(super) enum Offer {
    /// There is none, or it cannot have the object.
    Declined,
    /// It has the object, and with it this boost.
    Taken(Shared<Waiter>, Boost),
    /// Another object had ended its wait. It is woken all the same, since whoever did that may
    /// have lost the CPU before waking it.
    Evicted(Shared<Waiter>),
    /// It has to be tried against all of its objects, of which this one is at this index.
    WantsAll(Shared<Waiter>, usize),
}

impl Locked<'_> {
    /// Deals with the first waiter at or behind `place`, and moves that on; to `None` at the end.
    #[inline(always)]
    pub(super) fn offer(
        &mut self,
        place: &mut Option<Ticket>,
        pulsed: bool,
        mut transaction: Option<&mut Transaction>,
    ) -> Offer {
        let next = place.take().filter(|_| self.has_takers());
        let Some((ticket, waiter)) = next.and_then(|next| self.waiters.first_from(next)) else {
            return Offer::Declined;
        };
        *place = Some(ticket.next());
        let owner = waiter.owner.get();
        if !self.value.admits(owner) {
            return Offer::Declined;
        } else if ticket.mode() == Mode::All && waiter.is_waiting() {
            return Offer::WantsAll(waiter.share(), ticket.index());
        }
        let outcome = Outcome::new(ticket.index(), self.value.gains.abandoned);
        let is_claimed = waiter.claim(outcome.by_signal(pulsed, true));
        let offer = match self.dequeue(ticket, transaction.as_deref_mut()) {
            Some(waiter) if is_claimed => {
                let gains = self.take(&waiter, owner, transaction);
                Offer::Taken(waiter, gains.boost)
            }
            waiter => waiter.map_or(Offer::Declined, Offer::Evicted),
        };
        *place = place.filter(|_| self.has_takers());
        offer
    }

    pub(super) fn end_pulse(&mut self, pulsed: bool) {
        if pulsed {
            self.change_value(Value::end_pulse);
        }
    }
}

impl Object {
    /// Serves the waiters of any object whose value has just changed for the better.
    pub(super) fn serve_in_transaction<'a>(
        &'a self,
        transaction: &mut Transaction,
        mut state: Locked<'a>,
        pulsed: bool,
    ) {
        state.pin();
        let mut place = Some(Ticket::FRONT);
        while place.is_some() {
            let offer = state.offer(&mut place, pulsed, Some(transaction));
            drop(state);
            match offer {
                Offer::Declined => {}
                Offer::Taken(waiter, boost) => self.release(waiter, boost, transaction),
                Offer::Evicted(waiter) => waiter.task().wake_up(),
                Offer::WantsAll(waiter, index) => {
                    if let Some(boost) = Waiter::try_to_satisfy(&waiter, index, pulsed, transaction)
                    {
                        self.release(waiter, boost, transaction);
                    }
                }
            }
            state = self.lock_again();
        }
        state.end_pulse(pulsed);
        state.boost_owner(0, transaction);
        state.unpin();
    }

    /// Lets a waiter go whose wait this object has ended in a transaction.
    #[inline(never)]
    pub(super) fn release(
        &self,
        waiter: Shared<Waiter>,
        boost: Boost,
        transaction: &mut Transaction,
    ) {
        waiter.dismiss(transaction);
        if boost.is_some() {
            Waiter::set_signal_boost(&waiter, boost, transaction);
        }
        self.wake_on_commit(waiter, transaction);
    }

    #[inline(always)]
    pub(super) fn wake_on_commit(&self, waiter: Shared<Waiter>, transaction: &mut Transaction) {
        waiter.thread.note_cause(current_id(), || self.id());
        transaction.wake(waiter);
    }

    #[inline(always)]
    pub(super) fn wake(&self, waiter: &Waiter, signaller: i32) {
        waiter.thread.note_cause(signaller, || self.id());
        waiter.thread.wake();
    }
}
