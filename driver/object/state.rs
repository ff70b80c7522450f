// SPDX-License-Identifier: GPL-2.0

//! What an object's raw lock guards.
//!
//! Nothing here frees: a reference that may be the last is returned, for the caller to drop once
//! it has unlocked.

use super::{
    ownership::Ownership,
    queue::{Mode, Ticket, WaitQueue},
    value::{Admission, Gains, Value},
};
use crate::driver::{
    channel::Mailbox,
    inherit::{Displaced, Walk},
    priority::{Boost, Rank},
    sys::slab::{Counted, Shared},
    thread::Thread,
};
use kernel::{prelude::*, sync::aref::ARef, task::Task};

pub(crate) struct State {
    pub(crate) value: Value,
    pub(crate) waiters: WaitQueue,
    /// The holder of the object's gate is in the middle of a change.
    pub(super) held: bool,
    /// Out of line, to keep semaphores and events small.
    ties: Option<KBox<Ties>>,
}

/// The part of a mutex or a channel that involves other tasks.
#[repr(u8)]
enum Ties {
    Mutex(Ownership),
    Channel(KBox<Mailbox>),
}

/// The result of satisfying a wait.
#[must_use]
pub(crate) struct Taken {
    pub(crate) gains: Gains,
    /// The object's loan has to move to the taker.
    pub(crate) moves_loan: bool,
    pub(crate) displaced: Displaced,
}

impl State {
    #[inline(always)]
    pub(super) fn new(value: Value) -> Result<Self> {
        let boxed = |ties| KBox::new(ties, GFP_KERNEL_ACCOUNT).map(Some);
        let ties = match value {
            Value::Mutex { owner, .. } => boxed(Ties::Mutex(Ownership::new(owner != 0)))?,
            Value::Channel { .. } => boxed(Ties::Channel(KBox::new(
                Mailbox::new(),
                GFP_KERNEL_ACCOUNT,
            )?))?,
            _ => None,
        };
        Ok(Self {
            value,
            waiters: WaitQueue::new(),
            held: false,
            ties,
        })
    }

    #[inline]
    pub(super) fn ownership_mut(&mut self) -> Option<&mut Ownership> {
        match self.ties.as_deref_mut() {
            Some(Ties::Mutex(ownership)) => Some(ownership),
            _ => None,
        }
    }

    /// The mailbox of a channel; else `EINVAL`.
    #[inline]
    pub(crate) fn mailbox(&mut self) -> Result<&mut Mailbox> {
        self.mailbox_and_value().map(|(mailbox, _)| mailbox)
    }

    #[inline]
    pub(super) fn mailbox_and_value(&mut self) -> Result<(&mut Mailbox, &mut Value)> {
        match self.ties.as_deref_mut() {
            Some(Ties::Channel(mailbox)) => Ok((mailbox, &mut self.value)),
            _ => Err(EINVAL),
        }
    }

    /// The task behind a mutex's owner id, if it is known.
    pub(crate) fn owner_task(&mut self) -> Option<ARef<Task>> {
        self.ownership_mut()?.lender.task().map(ARef::from)
    }

    /// Whether taking the object changes nothing but its value.
    #[inline(always)]
    pub(super) fn is_plain(&self) -> bool {
        match self.value {
            Value::Semaphore { .. } | Value::Event { .. } => !self.value.has_staged_boost(),
            Value::Mutex { .. } | Value::Channel { .. } => false,
        }
    }

    /// Follows a change by the current task to `value`. Returns a mutex's former owner.
    #[must_use]
    #[inline(always)]
    pub(super) fn note_change(&mut self, value: Value) -> Option<ARef<Task>> {
        match value {
            Value::Mutex { owner, .. } => self.ownership_mut()?.after_unlock(owner != 0),
            _ => None,
        }
    }

    /// Whether a taker could be lent a priority through this object, and so needs a record.
    #[inline(always)]
    pub(super) fn may_boost_taker(&self) -> bool {
        match self.value {
            Value::Mutex { .. } => !self.waiters.is_empty(),
            Value::Channel { .. } => true,
            value => value.has_staged_boost(),
        }
    }

    /// Satisfies a wait of `task`'s, which the value must admit.
    #[inline(always)]
    pub(super) fn take(&mut self, task: &Task, owner: u32, mode: Mode) -> Taken {
        let gains = self.value.take(owner);
        self.note_taker(gains, task, mode)
    }

    #[inline(always)]
    pub(super) fn note_taker(&mut self, gains: Gains, task: &Task, mode: Mode) -> Taken {
        let displaced = match self.ties.as_deref_mut() {
            None => [None, None],
            Some(Ties::Mutex(ownership)) => [ownership.lender.set_task(task), None],
            Some(Ties::Channel(mailbox)) => mailbox.nominate(task, mode.is_receive()),
        };
        Taken {
            gains,
            moves_loan: self.lends(),
            displaced,
        }
    }

    /// Whether several of a mutex's waiters have this owner id, and so would acquire it together.
    #[inline]
    pub(super) fn is_owner_id_shared(&self, owner: u32) -> bool {
        match self.ties.as_deref() {
            Some(Ties::Mutex(ownership)) => ownership.waiters_with(owner).nth(1).is_some(),
            _ => false,
        }
    }

    /// Whether it is worth offering the object to another waiter.
    #[inline]
    pub(super) fn has_takers(&self) -> bool {
        match (self.value.admission(), self.ties.as_deref()) {
            _ if self.waiters.is_empty() => false,
            (Admission::Nobody, _) => false,
            (Admission::Owner(owner), Some(Ties::Mutex(ownership))) => {
                ownership.waiters_with(owner).next().is_some()
            }
            (_, Some(Ties::Channel(mailbox))) => mailbox.is_announcing(),
            _ => true,
        }
    }

    #[inline(always)]
    pub(super) fn enqueue(&mut self, thread: &Counted<Thread>, index: usize, mode: Mode) {
        // Read under this lock, so that a walk either comes before or finds the waiter queued.
        self.waiters.push(thread, index, mode, thread.waiter.rank());
        if let Some(ownership) = self.ownership_mut() {
            ownership.add_waiter(thread, index);
        }
    }

    #[must_use]
    #[inline(always)]
    pub(super) fn dequeue(&mut self, ticket: Ticket) -> Option<Shared<Thread>> {
        if let Some(Ties::Mutex(ownership)) = self.ties.as_deref_mut() {
            let thread = self.waiters.get(ticket)?;
            ownership.remove_waiter(thread, ticket.index());
            ownership.lender.note_loss(ticket.rank().priority());
        }
        self.waiters.remove(ticket)
    }

    /// Moves `thread`, if it is queued here for the object at `index` of its wait.
    pub(crate) fn rerank(&mut self, thread: &Thread, index: usize, rank: Rank) {
        let Some(ticket) = self.waiters.ticket_of(thread, index) else {
            return;
        };
        self.waiters.rerank(ticket, rank);
        if let Some(ownership) = self.ownership_mut().filter(|_| rank > ticket.rank()) {
            ownership.lender.note_loss(ticket.rank().priority());
        }
    }

    /// Whether the object has a loan out, or should have.
    #[inline(always)]
    pub(crate) fn lends(&self) -> bool {
        match self.ties.as_deref() {
            None => false,
            Some(Ties::Mutex(ownership)) => {
                ownership.lender.is_lending() || self.waiters.top_priority() != 0
            }
            Some(Ties::Channel(mailbox)) => mailbox.lends(),
        }
    }

    /// Brings the object's loan in line with its queue.
    pub(crate) fn relend(&mut self, walk: &mut Walk<'_>) {
        match self.ties.as_deref_mut() {
            None => {}
            Some(Ties::Mutex(Ownership { lender, .. })) => {
                // A wait-all may include a mutex that its thread owns already.
                let priority = self.waiters.top_priority_except(lender.task());
                lender.lend(Boost::fifo(priority), walk);
            }
            Some(Ties::Channel(mailbox)) => mailbox.relend(walk),
        }
    }
}
