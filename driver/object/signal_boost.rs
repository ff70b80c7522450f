// SPDX-License-Identifier: GPL-2.0

//! The boost that comes with a signal, and that a thread keeps until its next wait.

use super::{Transaction, Waiter};
use crate::driver::{
    priority::Boost,
    sys::{atomic::InlineAtomic, slab::Counted, task::current_identity},
};
use kernel::sync::atomic::{Atomic, Relaxed};

/// How many threads have one, by a hash of their identity. This spares the waits of nearly all
/// other threads the search for their record.
static HOLDERS: [Atomic<i32>; 256] = [const { Atomic::new(0) }; 256];

fn holders_like(identity: u64) -> &'static Atomic<i32> {
    &HOLDERS[((identity as u32).wrapping_mul(0x9e37_79b9) >> 24) as usize]
}

pub(crate) fn may_have_signal_boost() -> bool {
    holders_like(current_identity()).read() != 0
}

impl Waiter {
    pub(super) fn set_signal_boost(
        this: &Counted<Self>,
        boost: Boost,
        transaction: &mut Transaction,
    ) {
        let before = this.signal_boost.get();
        this.signal_boost.set(boost);
        let change = i32::from(boost.is_some()) - i32::from(before.is_some());
        holders_like(this.fingerprint.identity).add(change, Relaxed);
        transaction.exchange(this, before, boost, boost < before);
    }
}
