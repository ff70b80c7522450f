// SPDX-License-Identifier: GPL-2.0

//! The choice of a channel's *heir*: the thread that its first pending request boosts.
//!
//! That is whoever will take the request: a receiver that has been woken, or else the thread that
//! last received or was told of a request. Boosts never change the heir, or they might never come
//! to rest. All of it runs under the channel's raw lock.

use super::{mailbox::Mailbox, queue::WaitQueue, Transaction, Waiter};
use crate::driver::{
    priority::Boost,
    sys::{slab::Counted, task::TaskExt},
};
use core::ptr;

/// Bounds the search among the holders, which runs with preemption off.
const MAX_HOLDERS_TRIED: usize = 8;

impl Mailbox {
    /// Makes `thread` the heir, unless a woken receiver is on its way.
    #[inline(always)]
    pub(super) fn appoint(&mut self, thread: &Counted<Waiter>, waiters: &WaitQueue) {
        match (waiters.first_woken(), &self.heir.borrower) {
            (Some(_), Some(heir)) if waiters.is_woken(heir) => {}
            (woken, _) => self.heir.set_borrower(woken.unwrap_or(thread)),
        }
    }

    /// Makes `thread` the heir, unless there is a living one.
    pub(super) fn appoint_if_heirless(&mut self, thread: &Counted<Waiter>) {
        if !self.has_living_heir() {
            self.heir.set_borrower(thread);
        }
    }

    fn has_living_heir(&self) -> bool {
        matches!(&self.heir.borrower, Some(heir) if !heir.task().has_exited())
    }

    /// Replaces the heir if it has exited or is `idle`, and a woken receiver or a holder can take
    /// its place. The holder of the newest request in hand is tried first, then the oldest. A
    /// thread that `is_sending` is about to sleep, so it does not count as a holder.
    pub(super) fn review_heir(
        &mut self,
        idle: &Counted<Waiter>,
        is_sending: bool,
        waiters: &WaitQueue,
    ) {
        if let Some(woken) = waiters.first_woken() {
            return self.appoint(woken, waiters);
        }
        if self.in_hand.is_empty() || (self.has_living_heir() && !self.heir.is_for(idle)) {
            return;
        }
        let oldest = self.in_hand.iter().take(MAX_HOLDERS_TRIED);
        let requests = Iterator::chain(self.in_hand.last().into_iter(), oldest);
        let holders = requests.filter_map(|(_, request)| request.holder());
        let mut living = holders.filter(|holder| !holder.task().has_exited());
        let holder = living.find(|holder| !(is_sending && ptr::eq(&**holder, idle)));
        if holder.is_some() {
            self.heir.borrower = holder;
        }
    }

    /// Brings the heir's boost in line with the first pending request. See [`super::Lender::give`].
    pub(super) fn boost_heir(&mut self, lost: u8, transaction: &mut Transaction) {
        let boost = self
            .pending
            .first()
            .map_or(Boost::NONE, |(_, it)| it.boost.get());
        self.heir.give(boost, lost, transaction);
    }
}
