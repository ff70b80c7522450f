// SPDX-License-Identifier: GPL-2.0

//! What a waiting thread itself does to one object: take it, queue on it, leave it.

use super::{hint::Hint, queue::Mode, state::Taken, value::Kind, Object};
use crate::driver::{
    inherit::Caller,
    sys::slab::Counted,
    thread::{Outcome, Thread},
};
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
    /// lock. Allocates only if that would boost a thread that has no record yet.
    #[inline(always)]
    pub(crate) fn try_take(
        &self,
        owner: u32,
        is_still_first: impl Fn() -> bool,
        caller: &mut Caller<'_>,
    ) -> Result<Attempt> {
        let mut state = self.lock();
        if !state.value.admits(owner) || state.may_boost_taker() || !is_still_first() {
            drop(state);
            return self.try_take_with_record(owner, is_still_first, caller);
        }
        let taken = state.take_now(caller.task, owner, Mode::Any);
        let abandoned = taken.gains.abandoned;
        drop(state);
        Ok(Attempt::Taken { abandoned })
    }

    #[inline(never)]
    fn try_take_with_record(
        &self,
        owner: u32,
        is_still_first: impl Fn() -> bool,
        caller: &mut Caller<'_>,
    ) -> Result<Attempt> {
        let mut thread = None;
        loop {
            let mut state = self.lock();
            if !state.value.admits(owner) {
                return Ok(Attempt::Refused(self.hint()));
            } else if !is_still_first() {
                return Ok(Attempt::Overtaken);
            } else if thread.is_none() && state.may_boost_taker() {
                drop(state);
                thread = Some(caller.thread()?);
                continue;
            }
            let taken = state.take_now(caller.task, owner, Mode::Any);
            drop(state);
            if let Some(thread) = &thread {
                self.inherit(thread, &taken, caller);
            }
            let abandoned = taken.gains.abandoned;
            return Ok(Attempt::Taken { abandoned });
        }
    }

    /// Queues `thread` for the object at `index` of its wait, or takes the object if it is to be
    /// had by now. Returns whether the wait goes on. After an error the thread is queued.
    #[inline(always)]
    pub(crate) fn join(
        &self,
        thread: &Counted<Thread>,
        index: usize,
        mode: Mode,
        caller: &mut Caller<'_>,
    ) -> Result<bool> {
        let owner = thread.waiter.owner();
        let mut state = self.lock();
        if mode == Mode::All || !state.value.admits(owner) {
            state.enqueue(thread, index, mode);
            let is_mutex = state.value.kind() == Kind::Mutex;
            drop(state);
            if is_mutex {
                self.boost_owner(caller)?;
                if thread.waiter.is_lending() {
                    // If an unlock has begun since we queued, there was no owner to boost.
                    self.await_holder();
                }
            }
            return Ok(true);
        }
        // A receiver may yet lose the request, and then queues as of now.
        state.waiters.arrive(thread, mode);
        if thread.waiter.claim(index) {
            let taken = state.take_now(&thread.task, owner, mode);
            drop(state);
            self.inherit(thread, &taken, caller);
            thread
                .waiter
                .deliver(Outcome::new(index, taken.gains.abandoned, false));
        }
        Ok(false)
    }

    /// Takes `thread` out of the queue. It waits for a holder, so that a pulse which has begun
    /// reaches everyone who was waiting for it.
    pub(crate) fn leave(&self, thread: &Thread, index: usize, caller: &mut Caller<'_>) {
        let mut state = self.lock();
        let Some(ticket) = state.waiters.ticket_of(thread, index) else {
            return;
        };
        let queued = state.dequeue(ticket);
        let was_lending = state.value.kind() == Kind::Mutex
            && (ticket.rank().priority() != 0 || thread.is_doubted());
        drop(state);
        drop(queued);
        if was_lending {
            self.update_loan(caller);
        }
    }

    /// Gives the current thread the boosts that come with what it has taken.
    fn inherit(&self, thread: &Counted<Thread>, taken: &Taken, caller: &mut Caller<'_>) {
        if taken.moves_loan || taken.gains.boost.is_some() {
            caller.walk(|walk| {
                walk.grant_signal_boost(thread, taken.gains.boost);
                self.lock_ignoring_hold().relend(walk);
            });
        }
    }
}
