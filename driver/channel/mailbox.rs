// SPDX-License-Identifier: GPL-2.0

//! A channel's requests.
//!
//! All of it runs under the channel's raw lock, and frees nothing.

use super::{
    registry::Registry,
    request::{Phase, Request},
};
use crate::driver::{
    inherit::{Displaced, Lender, Walk},
    object::value::Value,
    priority::{Boost, Rank, MAX_PRIORITY},
    sys::{
        sched::Scheduled,
        slab::{Counted, Shared},
        task::TaskExt,
        tree::Tree,
    },
    thread::Thread,
};
use core::ptr;
use kernel::{prelude::*, sync::aref::ARef, task::Task};

const ID_BITS: u32 = 56;

/// Orders pending requests by priority, then by id, which is their order of arrival.
fn pending_key(boost: Boost, id: u64) -> u64 {
    (u64::from(MAX_PRIORITY - boost.priority()) << ID_BITS) | id
}

/// What a receiver is told of a request.
pub(crate) struct Receipt {
    pub(crate) id: u64,
    pub(crate) sender_tid: u32,
    pub(crate) priority: u8,
    pub(crate) token: u64,
}

/// The channel's reference to a request that it is done with, and a former heir.
type Closed = (Shared<Request>, Option<ARef<Task>>);

pub(crate) struct Mailbox {
    pub(crate) pending: Tree<Request>,
    /// By id.
    pub(crate) in_hand: Tree<Request>,
    pub(crate) registry: Registry,
    last_id: u64,
    /// Lends the first pending request's priority to the heir. A walk never changes the heir, or it
    /// might never end.
    pub(super) lender: Lender,
    /// The receivers that have been woken, and have yet to come for a request.
    pub(super) expected: Tree<Thread>,
    /// While the channel is held: the request that still has to wake a receiver.
    pub(super) announcing: Option<Shared<Request>>,
    /// A pending request has changed its priority, perhaps only for the length of a walk.
    reordered: bool,
}

impl Mailbox {
    pub(crate) fn new() -> Self {
        Self {
            pending: Tree::new(),
            in_hand: Tree::new(),
            registry: Registry::new(),
            last_id: 0,
            lender: Lender::new(),
            expected: Tree::new(),
            announcing: None,
            reordered: false,
        }
    }

    /// Queues a new request; `EAGAIN` if the channel is full. Returns a former heir.
    #[inline]
    pub(crate) fn submit(
        &mut self,
        request: &Counted<Request>,
        value: &mut Value,
    ) -> Result<Option<ARef<Task>>> {
        if value.is_full() {
            return Err(EAGAIN);
        }
        self.last_id += 1;
        self.make_pending(request, self.last_id, value);
        Ok(match self.lender.task() {
            Some(heir) if heir.has_exited() || ptr::eq(heir, request.sender()) => {
                self.replace_heir(Some(request.sender()))
            }
            _ => None,
        })
    }

    /// Returns a request that its receiver could not be told of to its old place.
    #[must_use]
    pub(crate) fn put_back(&mut self, request: &Request, value: &mut Value) -> Option<ARef<Task>> {
        // The caller's reference keeps this one from being the last.
        let (id, request) = self.in_hand.unhook(&request.channel_hook)?;
        self.make_pending(&request, id, value);
        let holder = request.progress.lock().lender.forget_task();
        holder
    }

    #[inline(always)]
    fn make_pending(&mut self, request: &Counted<Request>, id: u64, value: &mut Value) {
        let mut progress = request.progress.lock();
        (progress.phase, progress.id) = (Phase::Pending, id);
        self.pending
            .insert(pending_key(progress.boost, id), request, |request| {
                &request.channel_hook
            });
        value.count_pending(1);
        self.announcing = Some(request.share());
    }

    #[inline]
    pub(crate) fn is_announcing(&self) -> bool {
        self.announcing.is_some()
    }

    #[must_use]
    #[inline]
    pub(crate) fn end_announcement(&mut self) -> Option<Shared<Request>> {
        self.announcing.take()
    }

    /// Whether [`Self::take_first`] has to be called in a walk.
    #[inline]
    pub(crate) fn needs_walk(&self, receiver: &Task) -> bool {
        match self.pending.first() {
            _ if self.reordered => true,
            Some((_, only)) if self.lends() && !self.pending.has_several() => {
                let progress = only.progress.lock();
                // The walk that booked the loan may have lost the CPU before telling the scheduler.
                let runs_at = Rank::from_prio(receiver.normal_prio()).priority();
                runs_at < progress.boost.priority()
                    || progress.lender.is_lending()
                    || !self.lender.is_settled_at(receiver, progress.boost)
            }
            _ => self.lends(),
        }
    }

    /// Puts the first pending request into the hands of `receiver`.
    #[inline(always)]
    pub(crate) fn take_first(
        &mut self,
        receiver: &Task,
        value: &mut Value,
    ) -> Option<(Shared<Request>, Receipt, Displaced)> {
        self.reordered = false;
        self.note_arrival(receiver);
        let (key, _) = self.pending.first()?;
        let request = self.pending.remove(key)?;
        value.count_pending(-1);

        let mut progress = request.progress.lock();
        progress.phase = Phase::InHand;
        let passed_over = progress.lender.set_task(receiver);
        let receipt = Receipt {
            id: progress.id,
            sender_tid: request.sender_tid,
            priority: progress.boost.priority(),
            token: self.registry.token(request.sender_tid),
        };
        let boost = progress.boost;
        if !self.pending.is_empty() || !self.lender.hand_over(&mut progress.lender, boost) {
            self.lender.note_loss(receipt.priority);
        }
        drop(progress);
        self.in_hand
            .insert(receipt.id, &request, |request| &request.channel_hook);

        // If we have taken another receiver's request, it will take ours.
        if let (Some(other), Some((_, next))) = (&passed_over, self.pending.first()) {
            let mut progress = next.progress.lock();
            if progress.lender.is_for(receiver) {
                // That was the current task, so not the last reference.
                drop(progress.lender.set_task(other));
            }
        }
        Some((
            request,
            receipt,
            [passed_over, self.choose_heir(Some(receiver))],
        ))
    }

    /// Takes an open request out.
    #[must_use]
    pub(crate) fn close(&mut self, request: &Request, value: &mut Value) -> Option<Closed> {
        let mut progress = request.progress.lock();
        let (id, boost) = (progress.id, progress.boost);
        let phase = core::mem::replace(&mut progress.phase, Phase::Closed);
        drop(progress);
        match phase {
            Phase::Pending => {
                let request = self.pending.remove(pending_key(boost, id))?;
                value.count_pending(-1);
                self.lender.note_loss(boost.priority());
                Some((request, self.choose_heir(None)))
            }
            Phase::InHand => self.close_in_hand(id),
            Phase::Unsent | Phase::Closed => None,
        }
    }

    /// Takes out the request in hand that has this id.
    #[must_use]
    #[inline(always)]
    pub(crate) fn close_in_hand(&mut self, id: u64) -> Option<Closed> {
        let request = self.in_hand.remove(id)?;
        let mut progress = request.progress.lock();
        progress.phase = Phase::Closed;
        if !self.pending.is_empty() {
            // A living heir stays, so that it has no gap until its next receive.
            let holder = progress.lender.living_task();
            let former_heir = holder.and_then(|holder| self.adopt_if_heirless(holder));
            drop(progress);
            return Some((request, former_heir));
        }
        let heir_held_it = progress
            .lender
            .task()
            .is_some_and(|holder| self.is_heir(holder));
        drop(progress);
        let former_heir = heir_held_it.then(|| self.replace_heir(None));
        Some((request, former_heir.flatten()))
    }

    /// Gives `request` a new priority, and the place for it. Returns its phase.
    pub(crate) fn reprice(&mut self, request: &Request, boost: Boost) -> Phase {
        let mut progress = request.progress.lock();
        let before = core::mem::replace(&mut progress.boost, boost);
        if progress.phase == Phase::Pending && before.priority() != boost.priority() {
            self.pending.rekey(
                pending_key(before, progress.id),
                pending_key(boost, progress.id),
            );
            self.reordered = true;
            if boost < before {
                self.lender.note_loss(before.priority());
            }
        }
        progress.phase
    }

    /// Whether the channel has a loan out, or should have.
    #[inline]
    pub(crate) fn lends(&self) -> bool {
        let first = self.pending.first();
        self.lender.is_lending() || first.is_some_and(|(key, _)| key < pending_key(Boost::NONE, 0))
    }

    /// Brings the channel's loan in line with its first pending request.
    pub(crate) fn relend(&mut self, walk: &mut Walk<'_>) {
        let first = self.pending.first();
        let boost = first.map_or(Boost::NONE, |(_, request)| request.progress.lock().boost);
        self.lender.lend(boost, walk);
    }
}
