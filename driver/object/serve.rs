// SPDX-License-Identifier: GPL-2.0

//! Offering a held object to its waiters, one at a time and preemptibly.

use super::{
    queue::{Mode, Ticket},
    take_all::{self, Verdict},
    value::Gains,
    Hold, Locked, Object, State,
};
use crate::driver::{
    device::WaitAllGuard,
    inherit::{Caller, Displaced},
    sys::{inline_vec::InlineVec, lock::NoPreemption, slab::Shared},
    thread::{Outcome, Thread, MAX_OBJECTS},
};
use kernel::{prelude::*, sync::aref::ARef, task::Task};

/// A held object whose value has just changed for the better.
#[must_use]
pub(crate) struct Server<'a> {
    hold: Hold<'a>,
    /// Taken if there are wait-all waiters. None can join while the object is held.
    wait_all: Option<WaitAllGuard<'a>>,
}

/// What became of the next waiter in line.
enum Step {
    /// There is none, or nothing is left for it.
    End,
    /// The order cannot be trusted before the inheritance engine is at rest.
    Unsettled,
    /// It cannot have the object.
    Passed(Ticket),
    /// Its wait had been ended by another object, and it is out of the queue.
    Evicted(Shared<Thread>, Option<ARef<Task>>),
    /// It has to be tried against all of its objects.
    WantsAll(Ticket, Shared<Thread>),
    Claimed(Claim, Displaced),
}

/// A waiter that has got what it waited for, but does not know yet.
struct Claim {
    ticket: Ticket,
    thread: Shared<Thread>,
    gains: Gains,
    /// A loan has to move to it.
    moves_loan: bool,
    /// Nobody else can be served.
    is_last: bool,
}

impl Claim {
    /// Settles the waiter's boosts, and then tells it.
    #[inline(always)]
    fn deliver(&self, object: &Object, pulse: bool, caller: &mut Caller<'_>) {
        let Self {
            ticket,
            thread,
            gains,
            ..
        } = self;
        if self.moves_loan || gains.boost.is_some() || thread.waiter.is_lending() {
            caller.walk(|walk| {
                if ticket.mode() == Mode::All || thread.waiter.is_lending() {
                    thread.dismiss(walk);
                } else {
                    object.lock_ignoring_hold().relend(walk);
                }
                walk.grant_signal_boost(thread, gains.boost);
            });
        }
        let outcome = Outcome::new(ticket.index(), gains.abandoned, pulse);
        thread.waiter.deliver(match self.is_last {
            true => outcome,
            // If it ran on, it could starve us or undo the signal before the others have had it.
            false => outcome.provisional(),
        });
    }
}

impl<'a> Server<'a> {
    /// Holds `object` and makes a change to it, unless that fails.
    #[inline(always)]
    pub(crate) fn start<R>(
        object: &'a Object,
        mut change: impl FnMut(&mut Locked<'_>) -> Result<R>,
    ) -> Result<(Self, R)> {
        let mut wait_all = None;
        loop {
            let (hold, result) = object.hold(wait_all.as_ref(), |state| {
                (wait_all.is_some() || !state.waiters.has_wait_alls()).then(|| change(state))
            });
            match result {
                Some(Ok(result)) => return Ok((Self { hold, wait_all }, result)),
                Some(Err(error)) => return Err(error),
                None => drop(hold),
            }
            wait_all = Some(object.device.lock_wait_all());
        }
    }

    /// Serves every waiter that can be, and lets the object go.
    pub(crate) fn serve(self, caller: &mut Caller<'_>, pulse: bool) {
        let object = self.hold.object;
        // Only ever behind a waiter that stays queued, so that nobody can slip past it unnoticed.
        let mut place = Ticket::FRONT;
        let mut loan_is_current = false;
        let last = loop {
            let claim = match next_step(object, &mut place, caller) {
                Step::End | Step::Unsettled => break None,
                Step::Passed(ticket) => {
                    place = ticket.next();
                    None
                }
                Step::Evicted(thread, _displaced) => {
                    // Whoever claimed it may have lost the CPU before waking it.
                    thread.task.wake_up();
                    loan_is_current = false;
                    None
                }
                Step::WantsAll(ticket, thread) => {
                    let claim = self.claim_all(ticket, thread, caller);
                    if claim.is_none() {
                        place = ticket.next();
                    }
                    claim
                }
                Step::Claimed(claim, _displaced) => Some(claim),
            };
            let Some(claim) = claim else { continue };
            claim.deliver(object, pulse, caller);
            loan_is_current = true;
            if claim.is_last {
                break Some(claim.thread);
            }
            object.wake(&claim.thread.task);
        };
        if !loan_is_current {
            object.update_loan(caller);
        }
        self.finish(last, pulse);
    }

    /// The last waiter is woken after the locks are gone, so that it does not run into them.
    #[inline]
    fn finish(self, last: Option<Shared<Thread>>, pulse: bool) {
        let Self { hold, wait_all } = self;
        let object = hold.object;
        let no_preemption = NoPreemption::begin();
        let announced = hold.release(|state| {
            if pulse {
                state.value.end_pulse();
            }
            state.publish();
            state.mailbox().ok()?.end_announcement()
        });
        drop(wait_all);
        if let Some(thread) = &last {
            object.wake(&thread.task);
        }
        drop(no_preemption);
        drop(announced);
    }

    /// Gives a wait-all waiter all of its objects, if it can have them. It cannot leave meanwhile,
    /// since it is queued on ours.
    #[inline(never)]
    fn claim_all(
        &self,
        ticket: Ticket,
        thread: Shared<Thread>,
        caller: &mut Caller<'_>,
    ) -> Option<Claim> {
        let object = self.hold.object;
        let mut wanted = InlineVec::<Shared<Object>, MAX_OBJECTS>::new();
        let mut obstacle = None;
        thread.with_wanted_together(|objects| {
            match take_all::find_obstacle(objects, thread.waiter.owner()) {
                None => wanted.extend(objects.iter().cloned()),
                Some(index) if thread.waiter.is_lending() => obstacle = objects.get(index).cloned(),
                Some(_) => {}
            }
        });
        if wanted.is_empty() {
            // A mutex's new owner may have lost the CPU between acquiring it and inheriting.
            obstacle?.update_loan(caller);
            return None;
        }

        let taker = take_all::Taker {
            task: &thread.task,
            owner: thread.waiter.owner(),
            has_record: true,
        };
        let claim = || {
            let is_claimed = thread.waiter.claim(ticket.index());
            if is_claimed && thread.waiter.is_lending() {
                // Whoever waits for its new mutexes has to be able to reach us through it.
                thread.task.wake_up();
            }
            is_claimed
        };
        let wait_all = self.wait_all.as_ref()?;
        let (gains, moves_loan) =
            match take_all::take_all(wait_all, &wanted, Some(object), taker, claim) {
                Verdict::Taken { gains, moves_loan } => (gains, moves_loan),
                Verdict::Refused(index) => {
                    wanted.get(index)?.update_loan(caller);
                    return None;
                }
                Verdict::NeedsRecord | Verdict::TooLate => return None,
            };

        let mut state = object.lock_ignoring_hold();
        // A walk may have moved it since we looked.
        let place = state.waiters.ticket_of(&thread, ticket.index());
        let queued = place.and_then(|ticket| state.dequeue(ticket));
        let is_last = !state.has_takers();
        drop(state);
        drop(queued);
        Some(Claim {
            ticket,
            thread,
            gains,
            moves_loan,
            is_last,
        })
    }
}

/// Advances in a queue that has not been reordered, or else from the front once the graph is at rest.
#[inline(always)]
fn next_step(object: &Object, place: &mut Ticket, caller: &mut Caller<'_>) -> Step {
    let step = advance(&mut object.lock_ignoring_hold(), *place);
    let Step::Unsettled = step else { return step };
    *place = Ticket::FRONT;
    caller.walk(|_| {
        let mut state = object.lock_ignoring_hold();
        state.waiters.note_settled();
        advance(&mut state, Ticket::FRONT)
    })
}

/// Deals with the first waiter at or behind `place`, as far as the raw lock allows.
#[inline]
fn advance(state: &mut State, place: Ticket) -> Step {
    if !state.has_takers() {
        return Step::End;
    } else if state.waiters.is_unsettled() {
        return Step::Unsettled;
    }
    let Some((ticket, thread)) = state.waiters.first_from(place) else {
        return Step::End;
    };
    let owner = thread.waiter.owner();
    if !state.value.admits(owner) {
        return Step::Passed(ticket);
    } else if ticket.mode() == Mode::All && thread.waiter.is_waiting() {
        return Step::WantsAll(ticket, thread.into());
    }
    let claimed = thread.waiter.claim(ticket.index());
    let Some(thread) = state.dequeue(ticket) else {
        return Step::End;
    };
    if !claimed {
        let mailbox = state.mailbox().ok();
        let displaced = mailbox.and_then(|mailbox| mailbox.adopt_if_heirless(&thread.task));
        return Step::Evicted(thread, displaced);
    }
    if let (true, Ok(mailbox)) = (ticket.mode().is_receive(), state.mailbox()) {
        mailbox.expect_receiver(&thread);
    }
    let taken = state.take(&thread.task, owner, ticket.mode());
    let claim = Claim {
        ticket,
        thread,
        gains: taken.gains,
        moves_loan: taken.moves_loan,
        is_last: !state.has_takers(),
    };
    Step::Claimed(claim, taken.displaced)
}
