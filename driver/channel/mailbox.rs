// SPDX-License-Identifier: GPL-2.0

//! A channel's requests, and the choice of the thread that the first of them boosts.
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
};
use core::{iter, ptr};
use kernel::{prelude::*, sync::aref::ARef, task::Task};

const ID_BITS: u32 = 56;

/// Bounds the search for an heir, which runs with preemption off.
const MAX_HOLDERS_TRIED: usize = 8;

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
    /// Lends the first pending request's priority to the *heir*: the thread that this request woke,
    /// or else the busy receiver. A walk never changes the heir, or it might never end.
    lender: Lender,
    /// While the channel is held: the request that still has to wake a receiver.
    announcing: Option<Shared<Request>>,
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
                self.bequeath_to_a_holder(Some(request.sender()))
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

    #[inline]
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

    /// Notes that `task` is being told of a pending request. One that is blocked in a receive is
    /// sure to take it, so no further waiter need be woken.
    #[must_use]
    pub(crate) fn nominate(&mut self, task: &Task, will_receive: bool) -> Displaced {
        let is_sure = will_receive && self.is_announcing();
        let first = self.pending.first().map(|(_, request)| request);
        let mut displaced = None;
        if let Some(request) = self.announcing.as_deref().or(first) {
            let mut progress = request.progress.lock();
            if progress.phase == Phase::Pending
                && (is_sure || progress.lender.living_task().is_none())
            {
                displaced = progress.lender.set_task(task);
            }
        }
        if is_sure {
            // Whoever is announcing it has a reference too.
            self.announcing = None;
        }
        [displaced, self.choose_heir(Some(task))]
    }

    /// Whether `task` is the heir, and so certainly has a record.
    #[inline]
    pub(crate) fn is_heir(&self, task: &Task) -> bool {
        self.lender.is_for(task)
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
    #[inline]
    pub(crate) fn take_first(
        &mut self,
        receiver: &Task,
        value: &mut Value,
    ) -> Option<(Shared<Request>, Receipt, Displaced)> {
        self.reordered = false;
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
    #[inline]
    pub(crate) fn close_in_hand(&mut self, id: u64) -> Option<Closed> {
        let request = self.in_hand.remove(id)?;
        let mut progress = request.progress.lock();
        progress.phase = Phase::Closed;
        let holder = progress.lender.task();
        let heir_held_it = holder.is_some_and(|holder| self.is_heir(holder));
        drop(progress);
        // With requests pending the heir stays, so that it has no gap until its next receive.
        let former_heir = match heir_held_it && self.pending.is_empty() {
            true => self.bequeath_to_a_holder(None),
            false => None,
        };
        Some((request, former_heir))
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

    /// The thread that the first pending request woke becomes the heir, or else `otherwise`.
    #[must_use]
    #[inline]
    fn choose_heir(&mut self, otherwise: Option<&Task>) -> Option<ARef<Task>> {
        if let Some((_, first)) = self.pending.first() {
            if let Some(nominee) = first.progress.lock().lender.living_task() {
                return self.lender.set_task(nominee);
            }
        }
        self.lender.set_task(otherwise?)
    }

    /// The holder of a request in hand becomes the heir: of the newest, or else of one of the
    /// oldest. It must be alive, and not the `sender`, which is about to sleep.
    #[must_use]
    #[inline]
    fn bequeath_to_a_holder(&mut self, sender: Option<&Task>) -> Option<ARef<Task>> {
        let newest = self.in_hand.last()?;
        let oldest = iter::successors(self.in_hand.first(), |(id, _)| {
            self.in_hand.first_from(id + 1)
        });
        let is_not_sender = |holder: &&Task| !sender.is_some_and(|sender| ptr::eq(sender, *holder));
        for (_, request) in Iterator::chain(iter::once(newest), oldest.take(MAX_HOLDERS_TRIED)) {
            if let Some(holder) = request
                .progress
                .lock()
                .lender
                .living_task()
                .filter(is_not_sender)
            {
                return self.lender.set_task(holder);
            }
        }
        None
    }
}
