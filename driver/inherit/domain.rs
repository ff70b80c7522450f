// SPDX-License-Identifier: GPL-2.0

//! The lock that transactions run under.
//!
//! Each device starts with a domain of its own. A boost can cross from one device to another only
//! through a thread that uses both, so two domains are joined when such a thread turns up.

use super::Transaction;
use crate::driver::sys::{
    lock::{lock_second, new_lock, RtGuard, RtMutex},
    slab::{Counted, SharedOnce},
    word::Word,
};
use core::ptr;
use kernel::prelude::*;

/// A node of a union-find forest. The lock of the root stands for the whole tree.
#[pin_data]
pub(crate) struct Domain<B> {
    #[pin]
    lock: RtMutex<Transaction<B>>,
    /// Set under the locks of both.
    parent: SharedOnce<Domain<B>>,
    /// Of the tree below. The lower tree joins the higher, so paths are logarithmic.
    height: Word<u32>,
}

impl<B> Domain<B> {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            lock <- new_lock!(Transaction::new(), "ntsync_domain"),
            parent: SharedOnce::new(),
            height: Word::new(0),
        })
    }

    #[inline(always)]
    fn root(mut this: &Counted<Self>) -> &Counted<Self> {
        while let Some(parent) = this.parent.get() {
            this = parent;
        }
        this
    }

    #[inline(always)]
    fn is_root(&self) -> bool {
        self.parent.get().is_none()
    }

    pub(super) fn lock(this: &Counted<Self>) -> RtGuard<'_, Transaction<B>> {
        loop {
            let root = Self::root(this);
            let guard = root.lock.lock();
            if root.is_root() {
                return guard;
            }
        }
    }

    /// Takes no lock, so during a join it may be false for no reason. True is always right.
    #[inline(always)]
    pub(crate) fn are_joined(one: &Counted<Self>, other: &Counted<Self>) -> bool {
        ptr::eq(one, other) || ptr::eq(Self::root(one), Self::root(other))
    }

    /// Makes the two share a lock from now on. The caller must not be in a transaction.
    #[cold]
    pub(crate) fn join(one: &Counted<Self>, other: &Counted<Self>) {
        loop {
            let mut roots = [Self::root(one), Self::root(other)];
            if ptr::eq(roots[0], roots[1]) {
                return;
            } else if ptr::from_ref(roots[0]) > ptr::from_ref(roots[1]) {
                roots.reverse();
            }
            let _guards = (roots[0].lock.lock(), lock_second(&roots[1].lock));
            if roots.iter().all(|root| root.is_root()) {
                if roots[0].height.get() > roots[1].height.get() {
                    roots.reverse();
                }
                let [low, high] = roots;
                high.height.update(|it| it.max(low.height.get() + 1));
                return low.parent.set(high);
            }
        }
    }
}
