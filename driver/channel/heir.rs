// SPDX-License-Identifier: GPL-2.0

//! The choice of a channel's *heir*: the thread that its first pending request boosts.
//!
//! That is whoever will take the request: a thread that it woke, a receiver that is on its way for
//! another request, or else the busy receiver. All of it runs under the channel's raw lock, and
//! returns the references that it replaces.

use super::{request::Phase, Mailbox};
use crate::driver::{
    inherit::Displaced,
    sys::{slab::Counted, task::TaskExt},
    thread::Thread,
};
use core::{iter, ptr};
use kernel::{sync::aref::ARef, task::Task};

/// Bounds the search among the holders, which runs with preemption off.
const MAX_HOLDERS_TRIED: usize = 8;

impl Mailbox {
    /// Whether `task` is the heir, and so certainly has a record.
    #[inline]
    pub(crate) fn is_heir(&self, task: &Task) -> bool {
        self.lender.is_for(task)
    }

    /// Notes a receiver that is being woken, and so will take whichever request is first by then.
    #[inline]
    pub(crate) fn expect_receiver(&mut self, thread: &Counted<Thread>) {
        let key = thread.task.identity();
        self.expected
            .insert(key, thread, |thread| &thread.receiver_hook);
    }

    /// Called by a receiver as it comes for a request. Drops no last reference, since both the
    /// table and the scheduler have one to the `current` thread.
    #[inline(always)]
    pub(super) fn note_arrival(&mut self, current: &Task) {
        let was_expected = self.expected.remove(current.identity()).is_some();
        if was_expected && self.pending.is_empty() && self.is_heir(current) {
            drop(self.replace_heir(None));
        }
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

    /// Makes `task` the heir, unless there is a living one.
    #[must_use]
    pub(crate) fn adopt_if_heirless(&mut self, task: &Task) -> Option<ARef<Task>> {
        match self.lender.living_task() {
            Some(_) => None,
            None => self.lender.set_task(task),
        }
    }

    /// Picks the heir anew: `otherwise`, if nobody is on the way to the first pending request.
    #[must_use]
    #[inline(always)]
    pub(super) fn choose_heir(&mut self, otherwise: Option<&Task>) -> Option<ARef<Task>> {
        let receiver = self.expected.first().map(|(_, thread)| &*thread.task);
        if let Some(only) = receiver.filter(|_| !self.expected.has_several()) {
            return self.lender.set_task(only);
        }
        let first = self.pending.first().map(|(_, first)| first.progress.lock());
        let nominee = first.as_ref().and_then(|first| first.lender.living_task());
        let is_expected = |task: &&Task| self.expected.get(task.identity()).is_some();
        let heir = match receiver {
            Some(receiver) => nominee.filter(is_expected).unwrap_or(receiver),
            None => nominee.or(otherwise)?,
        };
        self.lender.set_task(heir)
    }

    /// Finds another heir: an expected receiver, or else the holder of the newest request in hand
    /// or of one of the oldest. It must be alive, and not the `sender`, which is about to sleep.
    #[must_use]
    #[inline]
    pub(super) fn replace_heir(&mut self, sender: Option<&Task>) -> Option<ARef<Task>> {
        if !self.expected.is_empty() {
            return self.choose_heir(None);
        }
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
