// SPDX-License-Identifier: GPL-2.0

//! What an object's raw lock guards.
//!
//! Nothing here frees: a reference that may be the last is returned, for the caller to drop once
//! it has unlocked. A transaction is optional wherever the object may be plain.

use super::{
    broadcast::Broadcast,
    mailbox::Mailbox,
    ownership::Ownership,
    queue::{Mode, Ticket, WaitQueue},
    value::{Admission, Gains, Value},
    Device, Former, Locked, Transaction, Waiter,
};
use crate::driver::{
    priority::{Boost, Rank},
    sys::slab::{Counted, Shared},
};
use kernel::prelude::*;

pub(crate) struct State {
    pub(crate) value: Value,
    pub(crate) waiters: WaitQueue,
    /// How often the object is pinned, plus [`BROADCASTING`]. One word, for the fast paths.
    guards: u32,
    /// The present one, or else the last.
    pub(super) broadcast: Broadcast,
    /// Out of line, to keep semaphores and events small.
    extra: Option<KBox<Extra>>,
}

const BROADCASTING: u32 = 1 << 31;

/// The part of a mutex or a channel that involves other threads.
#[repr(u8)]
enum Extra {
    Mutex(Ownership),
    Channel(KBox<Mailbox>),
}

impl State {
    #[inline(always)]
    pub(super) fn new(value: Value, device: &Device) -> Result<Self> {
        let boxed = |extra| KBox::new(extra, GFP_KERNEL_ACCOUNT).map(Some);
        let extra = match value {
            Value::Mutex { owner, count, .. } => {
                boxed(Extra::Mutex(Ownership::new(device, owner, count)?))?
            }
            Value::Channel { .. } => {
                let mailbox = KBox::new(Mailbox::new(), GFP_KERNEL_ACCOUNT)?;
                boxed(Extra::Channel(mailbox))?
            }
            _ => None,
        };
        Ok(Self {
            value,
            waiters: WaitQueue::new(),
            guards: matches!(value, Value::Channel { .. }).into(),
            broadcast: Broadcast::default(),
            extra,
        })
    }

    /// Whether the raw lock is enough to use the object.
    #[inline(always)]
    pub(super) fn is_plain(&self) -> bool {
        self.guards == 0 && !self.value.has_staged_boost()
    }

    #[inline(always)]
    pub(super) fn is_broadcasting(&self) -> bool {
        self.guards & BROADCASTING != 0
    }

    pub(super) fn set_broadcasting(&mut self, is_on: bool) {
        self.guards = (self.guards & !BROADCASTING) | (u32::from(is_on) * BROADCASTING);
    }

    #[inline(always)]
    pub(super) fn pin(&mut self) {
        self.guards += 1;
    }

    #[inline(always)]
    pub(super) fn unpin(&mut self) {
        self.guards = self.guards.saturating_sub(1);
    }

    #[inline(always)]
    pub(crate) fn ownership(&self) -> Option<&Ownership> {
        match self.extra.as_deref() {
            Some(Extra::Mutex(ownership)) => Some(ownership),
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn ownership_mut(&mut self) -> Option<&mut Ownership> {
        match self.extra.as_deref_mut() {
            Some(Extra::Mutex(ownership)) => Some(ownership),
            _ => None,
        }
    }

    pub(crate) fn mailbox(&self) -> Option<&Mailbox> {
        match self.extra.as_deref() {
            Some(Extra::Channel(mailbox)) => Some(mailbox),
            _ => None,
        }
    }

    /// The mailbox of a channel, and its queue; else `EINVAL`.
    #[inline(always)]
    pub(super) fn channel_mut(&mut self) -> Result<(&mut Mailbox, &mut WaitQueue)> {
        match self.extra.as_deref_mut() {
            Some(Extra::Channel(mailbox)) => Ok((mailbox, &mut self.waiters)),
            _ => Err(EINVAL),
        }
    }

    /// Whether it is worth offering the object to another waiter.
    #[inline]
    pub(super) fn has_takers(&self) -> bool {
        match (self.value.admission(), self.ownership()) {
            _ if self.waiters.is_empty() => false,
            (Admission::Nobody, _) => false,
            (Admission::Owner(owner), Some(ownership)) => {
                ownership.waiters_with(owner).next().is_some()
            }
            _ => true,
        }
    }

    #[inline(always)]
    pub(super) fn enqueue(&mut self, waiter: &Counted<Waiter>, index: usize, mode: Mode) {
        self.waiters.push(waiter, index, mode, waiter.rank.get());
        if let Some(ownership) = self.ownership_mut() {
            ownership.add_waiter(waiter, index);
        }
    }

    #[must_use]
    #[inline(always)]
    pub(super) fn dequeue(
        &mut self,
        ticket: Ticket,
        transaction: Option<&mut Transaction<'_>>,
    ) -> Option<Shared<Waiter>> {
        let Some(Extra::Mutex(ownership)) = self.extra.as_deref_mut() else {
            return self.waiters.remove(ticket);
        };
        ownership.remove_waiter(self.waiters.get(ticket)?, ticket.index());
        let waiter = self.waiters.remove(ticket);
        if let Some(transaction) = transaction {
            self.boost_owner(ticket.rank().priority(), transaction);
        }
        waiter
    }

    /// Moves `waiter`, if it is queued here for the object at `index` of its wait.
    pub(super) fn rerank(
        &mut self,
        waiter: &Waiter,
        index: usize,
        rank: Rank,
        transaction: &mut Transaction<'_>,
    ) {
        if let Some(ticket) = self.waiters.ticket_of(waiter, index) {
            self.waiters.rerank(ticket, rank);
            let has_sunk = rank > ticket.rank();
            self.boost_owner(u8::from(has_sunk) * ticket.rank().priority(), transaction);
        }
    }

    /// Brings the boost of a mutex's owner in line with the queue. See [`super::Lender::give`].
    #[inline]
    pub(super) fn boost_owner(&mut self, lost: u8, transaction: &mut Transaction<'_>) {
        if let Some(Extra::Mutex(Ownership { lender, .. })) = self.extra.as_deref_mut() {
            // A wait-all may include a mutex that its thread owns already.
            let priority = self.waiters.top_priority_except(lender.borrower());
            lender.give(Boost::fifo(priority), lost, transaction);
        }
    }
}

impl Locked<'_> {
    /// Satisfies a wait of `taker`'s under the id `owner`, which the value must admit.
    #[must_use]
    #[inline(always)]
    pub(super) fn take(
        &mut self,
        taker: &Counted<Waiter>,
        owner: u32,
        transaction: Option<&mut Transaction<'_>>,
    ) -> (Gains, Former) {
        let gains = self.change_value(|value| value.take(owner));
        let state = &mut **self;
        let former = match (state.extra.as_deref_mut(), transaction) {
            (Some(Extra::Mutex(ownership)), transaction) => {
                let former = ownership.lender.set_borrower(taker);
                if let Some(transaction) = transaction {
                    state.boost_owner(0, transaction);
                }
                former
            }
            (Some(Extra::Channel(mailbox)), Some(transaction)) => {
                let former = mailbox.appoint(taker, &state.waiters);
                mailbox.boost_heir(0, transaction);
                former
            }
            _ => None,
        };
        (gains, former)
    }

    /// Follows a successful change that did not come from a wait.
    #[must_use]
    #[inline(always)]
    pub(super) fn signal(&mut self, value: Value) -> Former {
        self.set_value(value);
        match value {
            Value::Mutex { owner: 0, .. } => self.ownership_mut()?.lender.take_borrower(),
            _ => None,
        }
    }
}
