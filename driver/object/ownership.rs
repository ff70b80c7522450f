// SPDX-License-Identifier: GPL-2.0

//! What a mutex knows besides its value: the task behind its owner id, and what that is lent.

use super::Object;
use crate::driver::{
    inherit::{Caller, Lender},
    sys::{
        slab::{Counted, Slot},
        tree::Tree,
    },
    thread::Thread,
};
use core::iter;
use kernel::{prelude::*, sync::aref::ARef, task::Task};

/// While the mutex has waiters, its owner's task has a record or is about to get one; and if that
/// task is unknown, a spare record is ready for it. So no boost ever has to allocate.
pub(crate) struct Ownership {
    pub(super) lender: Lender,
    pub(super) spare: Option<Slot<Thread>>,
    /// Created owned, by a task that is still unknown, and no waiter has left a spare yet.
    awaits_spare: bool,
    /// The waiters again, by owner id: those who share the owner's may acquire too.
    by_owner: Tree<Thread>,
}

fn key(owner: u32, tid: u32) -> u64 {
    (u64::from(owner) << 32) | u64::from(tid)
}

impl Ownership {
    pub(super) fn new(owned: bool) -> Self {
        Self {
            lender: Lender::new(),
            spare: None,
            awaits_spare: owned,
            by_owner: Tree::new(),
        }
    }

    pub(super) fn add_waiter(&mut self, thread: &Counted<Thread>, index: usize) {
        let key = key(thread.waiter.owner(), thread.task.pid() as u32);
        self.by_owner
            .insert(key, thread, |thread| &thread.waiter.link(index).by_owner);
    }

    /// The wait queue's reference keeps the one dropped here from being the last.
    pub(super) fn remove_waiter(&mut self, thread: &Counted<Thread>, index: usize) {
        drop(self.by_owner.unhook(&thread.waiter.link(index).by_owner));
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

    /// Follows a successful unlock or kill by the current task. Returns the former owner.
    #[must_use]
    #[inline(always)]
    pub(super) fn after_unlock(&mut self, still_owned: bool) -> Option<ARef<Task>> {
        self.awaits_spare = false;
        if !still_owned {
            return self.lender.forget_task();
        }
        match self.lender.task() {
            Some(_) => None,
            None => self.lender.set_task(current!()),
        }
    }
}

impl Object {
    /// Makes the owner of this mutex, which the caller has just queued on, inherit from it.
    pub(super) fn boost_owner(&self, caller: &mut Caller<'_>) -> Result {
        let mut spare = None;
        loop {
            let mut state = self.lock_ignoring_hold();
            let Some(ownership) = state.ownership_mut() else {
                return Ok(());
            };
            if let Some(task) = ownership.lender.task().map(ARef::from) {
                drop(state);
                caller.engine.ensure_record(&task)?;
                break;
            } else if !ownership.awaits_spare {
                break;
            } else if spare.is_some() {
                ownership.spare = spare.take();
                ownership.awaits_spare = false;
                break;
            }
            drop(state);
            spare = Some(caller.engine.spare_record()?);
        }
        self.update_loan(caller);
        Ok(())
    }
}
