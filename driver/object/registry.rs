// SPDX-License-Identifier: GPL-2.0

//! A channel's tokens, by sender's thread id.

use super::Object;
use crate::driver::sys::sleep::offer_cpu;
use kernel::{
    prelude::*,
    rbtree::{self, RBTree, RBTreeNodeReservation},
};

pub(crate) const MAX_THREADS: usize = 65_536;

/// Allocated before the channel is locked, and freed after.
pub(crate) type Spare = RBTreeNodeReservation<u32, u64>;

#[derive(Default)]
pub(crate) struct Registry {
    tokens: RBTree<u32, u64>,
    pub(crate) len: usize,
}

impl Registry {
    /// 0 if there is none.
    pub(crate) fn token(&self, tid: u32) -> u64 {
        self.tokens.get(&tid).copied().unwrap_or(0)
    }

    /// Replaces a token, or inserts one into `spare`, which is otherwise left for the caller to free.
    pub(crate) fn set(&mut self, tid: u32, token: u64, spare: &mut Option<Spare>) -> Result {
        if tid == 0 {
            return Err(EINVAL);
        }
        match self.tokens.entry(tid) {
            rbtree::Entry::Occupied(mut entry) => *entry.get_mut() = token,
            rbtree::Entry::Vacant(_) if self.len == MAX_THREADS => return Err(ENOSPC),
            rbtree::Entry::Vacant(entry) => {
                entry.insert(token, spare.take().ok_or(ENOMEM)?);
                self.len += 1;
            }
        }
        Ok(())
    }

    #[must_use]
    pub(crate) fn remove(&mut self, tid: u32) -> Option<Spare> {
        let entry = self.tokens.remove_node(&tid)?;
        self.len -= 1;
        Some(entry.into_reservation())
    }
}

impl Drop for Registry {
    /// The tree's own drop would not offer the CPU to others.
    fn drop(&mut self) {
        let first = |tokens: &RBTree<u32, u64>| tokens.keys().next().copied();
        while let Some(tid) = first(&self.tokens) {
            self.tokens.remove(&tid);
            offer_cpu();
        }
    }
}

impl Object {
    /// Sets the token that receivers see with the requests of thread `tid`.
    pub(crate) fn register_thread(&self, tid: u32, token: u64) -> Result {
        // Replacing a token works without. An unused one is freed after the unlock.
        let mut spare = Spare::new(GFP_KERNEL_ACCOUNT).ok();
        let mut state = self.lock_at_once();
        state.channel_mut()?.0.registry.set(tid, token, &mut spare)
    }

    pub(crate) fn deregister_thread(&self, tid: u32) -> Result {
        let entry = self.lock_at_once().channel_mut()?.0.registry.remove(tid);
        // It is freed only now, after the unlock.
        drop(entry);
        Ok(())
    }
}
