// SPDX-License-Identifier: GPL-2.0

//! What a mutex knows besides its value: the thread behind its owner id, and its waiters' ids.

use super::{value::Value, Caller, Device, Lender, Object, Waiter};
use crate::driver::sys::{
    slab::{Counted, Slot},
    tree::Tree,
};
use core::iter;
use kernel::prelude::*;

pub(crate) struct Ownership {
    /// Boosts the owner. It has no borrower while the mutex is free or its owner is unknown.
    pub(crate) lender: Lender,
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
        let borrower = device.thread_behind(value.owner);
        let needs_spare = borrower.is_none() && value.visible_count() > 1;
        let spare = needs_spare.then(|| device.engine.records.reserve());
        let ownership = Self {
            lender: Lender::new(borrower),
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
    #[inline]
    pub(super) fn waiters_with(&self, owner: u32) -> impl Iterator<Item = ()> + '_ {
        let mut from = key(owner, 0);
        iter::from_fn(move || {
            let (found, _) = self.by_owner.first_from(from)?;
            from = found + 1;
            (found <= key(owner, u32::MAX)).then_some(())
        })
    }

    /// Whether several waiters have this owner id, and so would acquire the mutex together.
    #[inline]
    pub(super) fn is_id_shared(&self, owner: u32) -> bool {
        self.by_owner.has_several() && self.waiters_with(owner).nth(1).is_some()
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
        let lender = &mut state.ownership.as_mut()?.lender;
        if is_still_ours && lender.borrower.is_none() {
            lender.borrower = Some(waiter);
            state.boost_owner(0, caller.open_transaction()?);
        }
        Some(())
    }
}
