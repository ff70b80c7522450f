// SPDX-License-Identifier: GPL-2.0

//! Offering a held object to its waiters, one at a time and preemptibly.

use super::{
    queue::{Mode, Ticket},
    state::Taken,
    take_all::{self, Verdict},
    value::Gains,
    Hold, Object, State,
};
use crate::driver::{
    device::WaitAllGuard,
    inherit::Caller,
    sys::{inline_vec::InlineVec, lock::NoPreemption, slab::Shared},
    thread::{Outcome, Thread, MAX_OBJECTS},
};
use kernel::prelude::*;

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
    Evicted(Option<Shared<Thread>>),
    /// It has to be tried against all of its objects.
    WantsAll(Ticket, Shared<Thread>),
    Claimed(Claim, Taken),
}

/// A waiter that has got what it waited for, but does not know yet.
struct Claim {
    ticket: Ticket,
    thread: Shared<Thread>,
    is_last: bool,
}

impl<'a> Server<'a> {
    /// Holds `object` and makes a change to it, unless that fails.
    #[inline(always)]
    pub(crate) fn start<R>(
        object: &'a Object,
        mut change: impl FnMut(&mut State) -> Result<R>,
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
        let mut place = Ticket::FRONT;
        let mut loan_is_current = false;
        let mut last = None;
        loop {
            let mut step = advance(&mut object.lock_ignoring_hold(), place);
            if let Step::Unsettled = step {
                step = caller.walk(|_| {
                    let mut state = object.lock_ignoring_hold();
                    state.waiters.reordered = false;
                    advance(&mut state, Ticket::FRONT)
                });
                place = Ticket::FRONT;
            }
            let (claim, gains, moves_loan) = match step {
                Step::End | Step::Unsettled => break,
                Step::Passed(ticket) => {
                    place = ticket.next();
                    continue;
                }
                Step::Evicted(thread) => {
                    // Whoever claimed it may have lost the CPU. Once awake, it will boost them.
                    if let Some(thread) = thread.filter(|thread| thread.waiter.is_being_served()) {
                        thread.task.wake_up();
                    }
                    loan_is_current = false;
                    continue;
                }
                Step::WantsAll(ticket, thread) => match self.claim_all(ticket, thread, caller) {
                    Some(claimed) => claimed,
                    None => {
                        place = ticket.next();
                        continue;
                    }
                },
                Step::Claimed(claim, taken) => (claim, taken.gains, taken.moves_loan),
            };
            let Claim {
                ticket,
                thread,
                is_last,
            } = claim;
            if moves_loan || gains.boost.is_some() || thread.waiter.is_lending() {
                caller.walk(|walk| {
                    if ticket.mode() == Mode::All || thread.waiter.is_lending() {
                        thread.dismiss(walk);
                    } else {
                        object.lock_ignoring_hold().relend(walk);
                    }
                    walk.grant_signal_boost(&thread, gains.boost);
                });
            }
            loan_is_current = true;
            thread
                .waiter
                .deliver(Outcome::new(ticket.index(), gains.abandoned, pulse));
            if is_last {
                last = Some(thread);
                break;
            }
            object.wake(&thread.task);
        }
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
            state
                .channel()
                .ok()
                .and_then(|(mailbox, _)| mailbox.end_announcement())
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
    ) -> Option<(Claim, Gains, bool)> {
        let object = self.hold.object;
        let mut wanted = InlineVec::<Shared<Object>, MAX_OBJECTS>::new();
        let obstacle = thread.with_wanted_together(|objects| {
            let obstacle = take_all::find_obstacle(objects, thread.waiter.owner());
            if obstacle.is_none() {
                wanted.extend(objects.iter().cloned());
            }
            obstacle.map(|index| {
                objects
                    .get(index)
                    .filter(|_| thread.waiter.is_lending())
                    .cloned()
            })
        });
        if let Some(lent_to) = obstacle {
            // A mutex's new owner may have lost the CPU between acquiring it and inheriting.
            lent_to?.update_loan(caller);
            return None;
        }
        let taker = take_all::Taker {
            task: &thread.task,
            owner: thread.waiter.owner(),
            has_record: true,
        };
        let claim = || thread.waiter.claim(ticket.index());
        let verdict =
            take_all::take_all(self.wait_all.as_ref()?, &wanted, Some(object), taker, claim);
        match verdict {
            Verdict::Taken { gains, moves_loan } => {
                let mut state = object.lock_ignoring_hold();
                // A walk may have moved it since we looked.
                let place = state.waiters.ticket_of(&thread, ticket.index());
                let queued = place.and_then(|ticket| state.dequeue(ticket));
                let is_last = !state.has_takers();
                drop(state);
                drop(queued);
                Some((
                    Claim {
                        ticket,
                        thread,
                        is_last,
                    },
                    gains,
                    moves_loan,
                ))
            }
            Verdict::Refused(index) => {
                wanted.get(index)?.update_loan(caller);
                None
            }
            Verdict::NeedsRecord | Verdict::TooLate => None,
        }
    }
}

/// Deals with the first waiter at or behind `place`, as far as the raw lock allows.
#[inline]
fn advance(state: &mut State, place: Ticket) -> Step {
    if !state.has_takers() {
        return Step::End;
    } else if state.waiters.reordered {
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
    match state.dequeue(ticket) {
        Some(thread) if claimed => {
            let taken = state.take(&thread.task, owner, ticket.mode());
            let is_last = !state.has_takers();
            Step::Claimed(
                Claim {
                    ticket,
                    thread,
                    is_last,
                },
                taken,
            )
        }
        thread => Step::Evicted(thread),
    }
}
