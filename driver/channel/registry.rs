// SPDX-License-Identifier: GPL-2.0

//! A channel's tokens, by sender's thread id.

use kernel::{
    prelude::*,
    rbtree::{RBTree, RBTreeNode},
};

pub(crate) const MAX_THREADS: usize = 65_536;

/// Allocated before the channel is locked, and freed after.
pub(crate) type Entry = RBTreeNode<u32, u64>;

pub(crate) struct Registry {
    tokens: RBTree<u32, u64>,
    len: usize,
}

impl Registry {
    pub(crate) fn new() -> Self {
        Self {
            tokens: RBTree::new(),
            len: 0,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// 0 if there is none.
    #[inline]
    pub(crate) fn token(&self, tid: u32) -> u64 {
        self.tokens.get(&tid).copied().unwrap_or(0)
    }

    /// Replaces a token, or inserts `entry`, which must be for `tid` and is left in place unless it
    /// is used. Returns false if that was needed but is missing.
    pub(crate) fn set(&mut self, tid: u32, token: u64, entry: &mut Option<Entry>) -> Result<bool> {
        if let Some(existing) = self.tokens.get_mut(&tid) {
            *existing = token;
            return Ok(true);
        } else if self.len == MAX_THREADS {
            return Err(ENOSPC);
        }
        let Some(new) = entry.take() else {
            return Ok(false);
        };
        *entry = self.tokens.insert(new);
        self.len += 1;
        Ok(true)
    }

    #[must_use]
    pub(crate) fn remove(&mut self, tid: u32) -> Option<Entry> {
        let entry = self.tokens.remove_node(&tid)?;
        self.len -= 1;
        Some(entry)
    }
}
