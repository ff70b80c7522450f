// SPDX-License-Identifier: GPL-2.0

//! Serving several waiters of a plain object, with no sleeping lock.
//!
//! The signaller may lose the CPU between any two waiters, often to the one that it has just woken.
//! Nobody waits for it then. The object remembers how far the broadcast has come, and each woken
//! waiter and each newcomer carries it on.

use super::{queue::Ticket, serve::Offer, Locked, Object};
use crate::driver::sys::{lock::NoPreemption, task::current_id};

#[derive(Clone, Copy, Default)]
pub(super) struct Broadcast {
    /// Where to look for the next waiter.
    place: Ticket,
    signaller: i32,
    serial: u16,
    pulsed: bool,
}

impl Locked<'_> {
    /// Serves the waiters of a plain object whose value has just changed for the better.
    pub(super) fn broadcast(mut self, pulsed: bool) {
        self.broadcast = Broadcast {
            place: Ticket::FRONT,
            signaller: current_id(),
            serial: self.broadcast.serial.wrapping_add(1),
            pulsed,
        };
        self.set_broadcasting(true);
        self.finish_broadcast();
    }

    /// Returns once the present broadcast is over. Another may have begun by then.
    #[inline(never)]
    fn finish_broadcast(mut self) -> Self {
        let (object, broadcast) = (self.object, self.broadcast);
        while self.is_broadcasting() && self.broadcast.serial == broadcast.serial {
            let mut place = Some(self.broadcast.place);
            let offer = self.offer(&mut place, broadcast.pulsed, None);
            match place {
                Some(place) => self.broadcast.place = place,
                None => {
                    self.end_pulse(broadcast.pulsed);
                    self.set_broadcasting(false);
                }
            }
            // Nobody else would wake this waiter.
            let no_preemption = NoPreemption::begin();
            drop(self);
            match &offer {
                Offer::Taken(waiter, ..) => object.wake(waiter, broadcast.signaller),
                Offer::Evicted(waiter) => waiter.task().wake_up(),
                _ => {}
            }
            drop(no_preemption);
            drop(offer);
            self = object.lock_at_once();
        }
        self
    }
}

impl Object {
    /// Called by a waiter that a broadcast has woken.
    pub(super) fn help_to_broadcast(&self) {
        self.lock_at_once().finish_broadcast();
    }

    /// Locks the state at a moment when there is no broadcast.
    #[inline(always)]
    pub(super) fn lock_after_broadcast(&self) -> Locked<'_> {
        let mut state = self.lock_at_once();
        if state.is_broadcasting() {
            // The pin prevents the next one, so that a stream of them cannot keep us helping.
            state.pin();
            state = state.finish_broadcast();
            state.unpin();
        }
        state
    }
}
