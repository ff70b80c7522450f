// SPDX-License-Identifier: GPL-2.0

//! What a mutex knows besides its value: the thread behind its owner id, and its waiters' ids.

use super::{value::Value, Caller, Device, Lender, Locked, Object, Transaction, Waiter};
use crate::driver::{
    priority::Boost,
    sys::{
        slab::{Counted, Shared, Slot},
        task::{Fingerprint, TaskExt},
        tree::Tree,
    },
};
use core::iter;
use kernel::prelude::*;

pub(crate) struct Ownership {
    /// The thread that holds the mutex or has held it last, if that is known. It has a record in
    /// the device's domain for as long as it lives.
    pub(super) thread: Option<Fingerprint>,
    /// Has a borrower only while there is a boost to give.
    lender: Lender,
    /// A record for an unknown owner that shows itself by a partial unlock, which must not fail.
    spare: Option<Slot<Waiter>>,
    /// The waiters again, by owner id: those who share the owner's may acquire too.
    by_owner: Tree<Waiter>,
}

fn key(owner: u32, tid: u32) -> u64 {
    (u64::from(owner) << 32) | u64::from(tid)
}

impl Ownership {
    pub(super) fn new(value: Value, device: &Device) -> Result<KBox<Self>> {
        let thread = device.thread_behind(value.owner);
        let needs_spare = thread.is_none() && value.visible_count() > 1;
        let spare = needs_spare.then(|| device.engine.records.reserve());
        let ownership = Self {
            thread,
            lender: Lender::default(),
            spare: spare.transpose()?,
            by_owner: Tree::new(),
        };
        Ok(KBox::new(ownership, GFP_KERNEL_ACCOUNT)?)
    }

    pub(super) fn add_waiter(&mut self, waiter: &Counted<Waiter>, index: usize) {
        let key = key(waiter.owner.get(), waiter.task().pid() as u32);
        self.by_owner
            .insert(key, waiter, |waiter| &waiter.link(index).by_owner);
    }

    pub(super) fn remove_waiter(&mut self, waiter: &Waiter, index: usize) {
        self.by_owner.unhook(&waiter.link(index).by_owner);
    }

    /// One item for each waiter with this owner id.
    pub(super) fn waiters_with(&self, owner: u32) -> impl Iterator<Item = ()> + '_ {
        let mut from = key(owner, 0);
        iter::from_fn(move || {
            let (found, _) = self.by_owner.first_from(from)?;
            from = found + 1;
            (found <= key(owner, u32::MAX)).then_some(())
        })
    }

    /// Whether several waiters have this owner id, and so would acquire the mutex together.
    pub(super) fn is_id_shared(&self, owner: u32) -> bool {
        self.by_owner.has_several() && self.waiters_with(owner).nth(1).is_some()
    }
}

impl Locked<'_> {
    fn holder(&self) -> Option<Fingerprint> {
        self.ownership
            .as_ref()?
            .thread
            .filter(|_| self.value.owner != 0)
    }

    /// The record of the living thread that holds the mutex.
    #[inline(always)]
    pub(crate) fn find_holder(&self) -> Option<Shared<Waiter>> {
        let holder = self.holder()?;
        let found = self.object.device.engine.threads.find(holder.identity);
        found.filter(|it| it.fingerprint == holder && !it.task().has_exited())
    }

    /// Brings the boost of a mutex's owner in line with the queue. See [`Lender::give`].
    #[inline(always)]
    pub(super) fn boost_owner(&mut self, lost: u8, transaction: &mut Transaction) {
        let may_change = |it: &Ownership| it.lender.borrower.is_some() || !self.waiters.is_empty();
        if self.ownership.as_deref().is_some_and(may_change) {
            self.review_boost(lost, transaction);
        }
    }

    fn review_boost(&mut self, lost: u8, transaction: &mut Transaction) {
        // A wait-all may include a mutex that its thread owns already.
        let boost = Boost::fifo(self.waiters.top_priority_except(self.holder()));
        let borrower = boost.is_some().then(|| self.find_holder()).flatten();
        if let Some(ownership) = &mut self.ownership {
            ownership.lender.borrower = borrower;
            ownership.lender.give(boost, lost, transaction);
        }
    }
}

impl Object {
    /// Makes the current thread, which has partly unlocked this mutex under the id `owner`, its
    /// owner unless it has a known one.
    #[cold]
    pub(super) fn claim_ownership(&self, owner: u32) -> Option<()> {
        let spare = self.lock_at_once().ownership.as_mut()?.spare.take()?;
        let waiter = self.device.enlist_with(spare, current!());
        let mut caller = Caller::new(&self.device);
        let mut state = self.lock(&mut caller);
        let is_still_ours = state.value.owner == owner;
        let thread = &mut state.ownership.as_mut()?.thread;
        if is_still_ours && thread.is_none() {
            *thread = Some(waiter.fingerprint);
            state.boost_owner(0, caller.open_transaction()?);
        }
        Some(())
    }
}
