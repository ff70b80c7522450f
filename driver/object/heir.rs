// SPDX-License-Identifier: GPL-2.0

//! The choice of a channel's *heir*: the thread that its first pending request boosts.
//!
//! That is whoever will take the request: a receiver that has been woken, or else the thread that
//! last received or was told of a request. Boosts never change the heir, or they might never come
//! to rest. All of it runs under the channel's raw lock.

use super::{mailbox::Mailbox, queue::WaitQueue, Former, Transaction, Waiter};
use crate::driver::{
    priority::Boost,
    sys::{slab::Counted, task::TaskExt},
};
use core::{iter, ptr};

/// Bounds the search among the holders, which runs with preemption off.
const MAX_HOLDERS_TRIED: usize = 8;

impl Mailbox {
    /// Makes `thread` the heir, unless a woken receiver is on its way.
    #[must_use]
    #[inline]
    pub(super) fn appoint(&mut self, thread: &Counted<Waiter>, waiters: &WaitQueue) -> Former {
        match (waiters.first_woken(), self.heir.borrower()) {
            (Some(_), Some(heir)) if waiters.is_woken(heir) => None,
            (woken, _) => self.heir.set_borrower(woken.unwrap_or(thread)),
        }
    }

    /// Makes `thread` the heir, unless there is a living one.
    #[must_use]
    pub(super) fn appoint_if_heirless(&mut self, thread: &Counted<Waiter>) -> Former {
        match self.heir.borrower() {
            Some(heir) if !heir.task().has_exited() => None,
            _ => self.heir.set_borrower(thread),
        }
    }

    /// Replaces the heir if it has exited or is `idle`, and a woken receiver or a holder can take
    /// its place. The holder of the newest request in hand is tried first, then the oldest. A
    /// thread that `is_sending` is about to sleep, so it does not count as a holder.
    #[must_use]
    #[inline]
    pub(super) fn review_heir(
        &mut self,
        idle: &Counted<Waiter>,
        is_sending: bool,
        waiters: &WaitQueue,
    ) -> Former {
        if let Some(woken) = waiters.first_woken() {
            return self.appoint(woken, waiters);
        }
        let newest = self.in_hand.last()?;
        let is_alive = |thread: &Counted<Waiter>| !thread.task().has_exited();
        if self.heir.borrower().is_some_and(is_alive) && !self.heir.is_for(idle) {
            return None;
        }
        let is_fit = |it: &&Counted<Waiter>| is_alive(it) && !(is_sending && ptr::eq(*it, idle));
        let next = |&(id, _): &(u64, _)| self.in_hand.first_from(id + 1);
        let oldest = iter::successors(self.in_hand.first(), next).take(MAX_HOLDERS_TRIED);
        for (_, request) in Iterator::chain(iter::once(newest), oldest) {
            if let Some(holder) = request.progress.lock().lender.borrower().filter(is_fit) {
                return self.heir.set_borrower(holder);
            }
        }
        None
    }

    /// Brings the heir's boost in line with the first pending request. See [`super::Lender::give`].
    #[inline]
    pub(super) fn boost_heir(&mut self, lost: u8, transaction: &mut Transaction<'_>) {
        let boost = self.first_boost().unwrap_or(Boost::NONE);
        self.heir.give(boost, lost, transaction);
    }
}
