// SPDX-License-Identifier: GPL-2.0

//! Serving several waiters of a plain object, with no sleeping lock.
//!
//! The signaller may lose the CPU between any two waiters, often to the one that it has just woken.
//! Nobody waits for it then. The object remembers how far the broadcast has come, and each woken
//! waiter and each newcomer carries it on.

use super::{queue::Ticket, serve::Offer, Locked, Object};
use crate::driver::{
    priority::Rank,
    sys::{lock::NoPreemption, sched::Scheduled, task::current_id},
};
use kernel::prelude::*;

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
        self.finish_broadcasts();
    }

    /// Returns at a moment when there is no broadcast.
    #[inline(never)]
    fn finish_broadcasts(mut self) -> Self {
        let (first, mut has_pinned) = (self.broadcast.serial, false);
        while self.is_broadcasting() {
            // A stream of broadcasts must not keep a real-time thread helping, and a pin prevents
            // the next. An ordinary thread might keep its pin for long, so it goes without.
            let is_real_time = || Rank::from_prio(current!().effective_prio()) != Rank::ORDINARY;
            if self.broadcast.serial != first && !has_pinned && is_real_time() {
                self.pin();
                has_pinned = true;
            }
            self = self.serve_next();
        }
        if has_pinned {
            self.unpin();
        }
        self
    }

    /// Lets go of the lock to wake the waiter.
    #[inline(always)]
    fn serve_next(mut self) -> Self {
        let (object, broadcast) = (self.object, self.broadcast);
        let mut place = Some(broadcast.place);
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
        match offer {
            Offer::Taken(waiter, ..) => object.wake(&waiter, broadcast.signaller),
            Offer::Evicted(waiter) => waiter.task().wake_up(),
            _ => {}
        }
        drop(no_preemption);
        object.lock_again()
    }
}

impl Object {
    /// Locks the state, and first helps to finish any broadcast.
    #[inline(always)]
    pub(super) fn lock_after_broadcast(&self) -> Locked<'_> {
        let state = self.lock_at_once();
        match state.is_broadcasting() {
            true => state.finish_broadcasts(),
            false => state,
        }
    }
}
