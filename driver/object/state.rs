// SPDX-License-Identifier: GPL-2.0

//! What an object's raw lock guards.
//!
//! A transaction is optional wherever the object may be plain.

use super::{
    broadcast::Broadcast,
    mailbox::Mailbox,
    ownership::Ownership,
    queue::{Mode, Ticket, WaitQueue},
    value::{Gains, Value},
    Locked, Transaction, Waiter,
};
use crate::driver::{
    priority::Rank,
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
    pub(crate) ownership: Option<KBox<Ownership>>,
    pub(crate) mailbox: Option<KBox<Mailbox>>,
}

const BROADCASTING: u32 = 1 << 31;

impl State {
    #[inline(always)]
    pub(super) fn new(
        value: Value,
        ownership: Option<KBox<Ownership>>,
        mailbox: Option<KBox<Mailbox>>,
    ) -> Self {
        Self {
            value,
            waiters: WaitQueue::default(),
            guards: mailbox.is_some().into(),
            broadcast: Broadcast::default(),
            ownership,
            mailbox,
        }
    }

    /// Whether the raw lock is enough to use the object.
    pub(super) fn is_plain(&self) -> bool {
        self.guards == 0 && !self.value.gains.boost.is_some()
    }

    pub(super) fn is_broadcasting(&self) -> bool {
        self.guards & BROADCASTING != 0
    }

    pub(super) fn set_broadcasting(&mut self, is_on: bool) {
        self.guards = (self.guards & !BROADCASTING) | (u32::from(is_on) * BROADCASTING);
    }

    pub(super) fn pin(&mut self) {
        self.guards += 1;
    }

    pub(super) fn unpin(&mut self) {
        self.guards = self.guards.saturating_sub(1);
    }

    /// The mailbox of a channel, and its queue; else `EINVAL`.
    pub(super) fn channel_mut(&mut self) -> Result<(&mut Mailbox, &mut WaitQueue)> {
        Ok((self.mailbox.as_mut().ok_or(EINVAL)?, &mut self.waiters))
    }

    /// Whether it is worth offering the object to another waiter.
    pub(super) fn has_takers(&self) -> bool {
        match (self.value.owner, &self.ownership) {
            _ if self.waiters.is_empty() || self.value.count == 0 => false,
            (owner @ 1.., Some(ownership)) => ownership.waiters_with(owner).next().is_some(),
            _ => true,
        }
    }

    #[inline(always)]
    pub(super) fn enqueue(&mut self, waiter: &Counted<Waiter>, index: usize, mode: Mode) {
        self.waiters.push(waiter, index, mode, waiter.rank.get());
        if let Some(ownership) = &mut self.ownership {
            ownership.add_waiter(waiter, index);
        }
    }
}

impl Locked<'_> {
    #[inline(always)]
    pub(super) fn dequeue(
        &mut self,
        ticket: Ticket,
        transaction: Option<&mut Transaction>,
    ) -> Option<Shared<Waiter>> {
        let state = &mut **self;
        if let Some(ownership) = &mut state.ownership {
            ownership.remove_waiter(state.waiters.get(ticket)?, ticket.index());
        }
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
        transaction: &mut Transaction,
    ) {
        if let Some(ticket) = self.waiters.ticket_of(waiter, index) {
            self.waiters.rerank(ticket, rank);
            let has_sunk = rank > ticket.rank();
            self.boost_owner(u8::from(has_sunk) * ticket.rank().priority(), transaction);
        }
    }

    /// Satisfies a wait of `taker`'s under the id `owner`, which the value must admit.
    #[inline(always)]
    pub(super) fn take(
        &mut self,
        taker: &Counted<Waiter>,
        owner: u32,
        transaction: Option<&mut Transaction>,
    ) -> Gains {
        let gains = self.change_value(|value| value.take(owner));
        self.pass_to(taker, transaction);
        gains
    }

    /// Follows a take: a mutex has a new owner, and a channel a new heir.
    #[inline(always)]
    pub(super) fn pass_to(
        &mut self,
        taker: &Counted<Waiter>,
        transaction: Option<&mut Transaction>,
    ) {
        if let Some(ownership) = &mut self.ownership {
            ownership.thread = Some(taker.fingerprint);
            if let Some(transaction) = transaction {
                self.boost_owner(0, transaction);
            }
        } else if let (Ok((mailbox, waiters)), Some(transaction)) =
            (self.channel_mut(), transaction)
        {
            mailbox.appoint(taker, waiters);
            mailbox.boost_heir(0, transaction);
        }
    }
}
