// SPDX-License-Identifier: GPL-2.0

//! A channel's requests. Every change to them is part of a transaction.

use super::{
    queue::{Mode, Ticket},
    registry::Registry,
    request::Request,
    Caller, Lender, Locked, Object, Outcome, Transaction, Waiter,
};
use crate::driver::{
    priority::{Boost, Rank, MAX_PRIORITY},
    sys::{
        abi,
        slab::{Counted, Shared},
        task::TaskExt,
        tree::Tree,
    },
};
use kernel::prelude::*;

const ID_BITS: u32 = 56;

/// Orders pending requests by priority, then by id, which is their order of arrival.
fn pending_key(boost: Boost, id: u64) -> u64 {
    (u64::from(MAX_PRIORITY - boost.priority()) << ID_BITS) | id
}

fn id_of(pending_key: u64) -> u64 {
    pending_key % (1 << ID_BITS)
}

/// What a receiver is told of a request.
pub(crate) type Receipt = abi::ntsync_channel_recv2_args;

#[derive(Default)]
pub(crate) struct Mailbox {
    pub(crate) pending: Tree<Request>,
    /// By id.
    pub(crate) in_hand: Tree<Request>,
    pub(crate) registry: Registry,
    last_id: u64,
    pub(super) heir: Lender,
}

impl Mailbox {
    /// Returns whether the request is now the first.
    #[inline(always)]
    fn make_pending(&mut self, request: &Counted<Request>, id: u64) -> bool {
        let key = pending_key(request.boost.get(), id);
        self.pending.insert(key, request, |it| &it.channel_hook);
        self.pending.first().is_some_and(|(first, _)| first == key)
    }
}

impl Object {
    /// Queues a new request and wakes somebody for it; `EAGAIN` if the channel is full.
    pub(crate) fn submit(
        &self,
        request: &Counted<Request>,
        transaction: &mut Transaction,
    ) -> Result {
        let mut state = self.lock_at_once();
        if state.value.count >= state.value.max {
            return Err(EAGAIN);
        }
        let (mailbox, waiters) = state.channel_mut()?;
        mailbox.last_id += 1;
        let inherited = request.sender().passing();
        request.boost.update(|asked| asked.max(inherited));
        let is_first = mailbox.make_pending(request, mailbox.last_id);
        mailbox.review_heir(request.sender(), true, waiters);
        self.announce(state, is_first, transaction)
    }

    /// Counts a request that has become pending. Wakes the first sleeping receiver for it, and
    /// tells the aggregate waiters ahead of that.
    fn announce<'a>(
        &'a self,
        mut state: Locked<'a>,
        is_first: bool,
        transaction: &mut Transaction,
    ) -> Result {
        state.change_value(|value| value.count += 1);
        let mut has_told = false;
        loop {
            let (mailbox, waiters) = state.channel_mut()?;
            let first = waiters.first_from(Ticket::FRONT);
            let Some((ticket, waiter)) = first.filter(|(ticket, _)| ticket.rank() != Rank::WOKEN)
            else {
                mailbox.boost_heir(0, transaction);
                return Ok(());
            };
            let waiter = waiter.share();
            let outcome = Outcome::new(ticket.index(), false);
            let is_claimed = waiter.claim(outcome.by_signal(false, true));
            if ticket.mode() == Mode::Receive {
                // It keeps its arrival, in case another receiver is quicker.
                waiters.rerank(ticket, Rank::WOKEN);
                match is_first {
                    true => mailbox.heir.set_borrower(&waiter),
                    false => mailbox.appoint(&waiter, waiters),
                }
                mailbox.boost_heir(0, transaction);
                drop(state);
                self.wake_on_commit(waiter, transaction);
                return Ok(());
            }
            waiters.remove(ticket);
            match is_claimed && !has_told {
                true => mailbox.appoint(&waiter, waiters),
                false => mailbox.appoint_if_heirless(&waiter),
            }
            has_told |= is_claimed;
            drop(state);
            if is_claimed {
                self.release(waiter, Boost::NONE, transaction);
            } else {
                // Whoever claimed it may have lost the CPU before waking it.
                waiter.task().wake_up();
            }
            state = self.lock_again();
        }
    }

    /// Puts the first pending request into the hands of the current thread, and takes that out of
    /// the queue. With no request, a woken receiver goes back to its place.
    pub(crate) fn take_request(
        &self,
        receiver: &Counted<Waiter>,
        transaction: &mut Transaction,
    ) -> Option<(Shared<Request>, Receipt)> {
        let mut state = self.lock_at_once();
        let (mailbox, waiters) = state.channel_mut().ok()?;
        let ticket = waiters.ticket_of(receiver, 0);
        let Some((key, request)) = mailbox.pending.pop_first() else {
            waiters.rerank(ticket?, receiver.rank.get());
            mailbox.review_heir(receiver, false, waiters);
            return None;
        };
        ticket.and_then(|ticket| waiters.remove(ticket));
        let (id, boost) = (id_of(key), request.boost.get());
        mailbox.in_hand.insert(id, &request, |it| &it.channel_hook);
        let mut lender = request.lender.lock();
        lender.set_borrower(receiver);
        mailbox.heir.hand_over(&mut lender, boost, transaction);
        drop(lender);
        let receipt = Receipt {
            entry_id: id,
            payload_off: request.message.payload,
            reply_off: request.message.reply,
            sender_tid: request.sender_tid,
            prio: boost.priority().into(),
            thread_token: mailbox.registry.token(request.sender_tid),
        };
        mailbox.appoint(receiver, waiters);
        mailbox.boost_heir(boost.priority(), transaction);
        state.change_value(|value| value.count = value.count.saturating_sub(1));
        Some((request, receipt))
    }

    /// Returns a request that its receiver could not be told of to its old place.
    #[cold]
    pub(crate) fn put_back(&self, request: &Counted<Request>) -> Result {
        let mut caller = Caller::new(&self.device);
        let transaction = caller.transaction();
        let mut state = self.lock_at_once();
        let (mailbox, _) = state.channel_mut()?;
        // The caller's reference keeps this one from being the last.
        let Some((id, _)) = mailbox.in_hand.unhook(&request.channel_hook) else {
            return Ok(());
        };
        request.take_from_holder(transaction);
        let is_first = mailbox.make_pending(request, id);
        self.announce(state, is_first, transaction)
    }

    /// Answers the request in hand with this id; `ENOENT` if there is none.
    pub(crate) fn answer(&self, id: u64, transaction: &mut Transaction) -> Result {
        let mut state = self.lock_at_once();
        let request = state.channel_mut()?.0.in_hand.remove(id).ok_or(ENOENT)?;
        state.close(&request, transaction);
        request.is_answered.set_release(true);
        self.wake_on_commit(request.sender().share(), transaction);
        Ok(())
    }
}

impl Locked<'_> {
    /// Follows the removal of a request that was in hand.
    #[inline(always)]
    fn close(mut self, request: &Request, transaction: &mut Transaction) -> Option<()> {
        let (mailbox, waiters) = self.channel_mut().ok()?;
        let holder = request.take_from_holder(transaction)?;
        // With requests pending, a living heir stays, so that it has no gap until its next receive.
        match mailbox.pending.is_empty() || holder.task().has_exited() {
            true => mailbox.review_heir(&holder, false, waiters),
            false => mailbox.appoint_if_heirless(&holder),
        }
        mailbox.boost_heir(0, transaction);
        Some(())
    }
}

impl Request {
    /// Takes the request out of its channel, if it is still there. The caller's reference keeps
    /// the channel's from being the last.
    pub(crate) fn withdraw(&self, transaction: &mut Transaction) -> Option<()> {
        let mut state = self.channel.lock_at_once();
        let (mailbox, _) = state.channel_mut().ok()?;
        if mailbox.in_hand.unhook(&self.channel_hook).is_some() {
            return state.close(self, transaction);
        }
        mailbox.pending.unhook(&self.channel_hook)?;
        mailbox.boost_heir(self.boost.get().priority(), transaction);
        state.change_value(|value| value.count = value.count.saturating_sub(1));
        Some(())
    }

    /// Follows a change in the boost of the sender.
    pub(super) fn follow_sender(&self, boost: Boost, transaction: &mut Transaction) {
        let boost = boost.max(self.message.boost);
        let mut state = self.channel.lock_at_once();
        let Ok((mailbox, _)) = state.channel_mut() else {
            return;
        };
        let before = self.boost.get();
        self.boost.set(boost);
        match mailbox.pending.key_of_hook(&self.channel_hook) {
            Some(key) => {
                mailbox.pending.rekey(key, pending_key(boost, id_of(key)));
                mailbox.boost_heir(u8::from(boost < before) * before.priority(), transaction);
            }
            None => self.lender.lock().give(boost, 0, transaction),
        }
    }

    /// Ends the holder's boost, and returns the holder.
    fn take_from_holder(&self, transaction: &mut Transaction) -> Option<Shared<Waiter>> {
        let mut lender = self.lender.lock();
        lender.give(Boost::NONE, 0, transaction);
        lender.borrower.take()
    }
}
