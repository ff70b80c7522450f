// SPDX-License-Identifier: GPL-2.0

//! What can be learnt of an object without its lock.

use super::value::{Admission, Kind};

/// An object's kind, whom it may admit, and how often that has changed, in one word.
///
/// A hint may promise too much, but never too little.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct Hint(pub(crate) u64);

const NOBODY: u32 = 0;
/// An owner with this very id makes a false promise, which the lock then corrects.
const ANYBODY: u32 = u32::MAX;
const KIND_SHIFT: u32 = 32;
const ONE_CHANGE: u64 = 1 << 34;

#[inline(always)]
fn encode(admission: Admission) -> u32 {
    match admission {
        Admission::Nobody => NOBODY,
        Admission::Owner(owner) => owner,
        Admission::Anybody => ANYBODY,
    }
}

impl Hint {
    #[inline]
    pub(crate) fn new(kind: Kind, admission: Admission) -> Self {
        Self(((kind as u64) << KIND_SHIFT) | u64::from(encode(admission)))
    }

    /// The hint to replace this one with, unless it says so already.
    #[inline(always)]
    pub(crate) fn changed_to(self, admission: Admission) -> Option<Self> {
        let admitted = encode(admission);
        let rest = (self.0 & !u64::from(u32::MAX)).wrapping_add(ONE_CHANGE);
        (self.0 as u32 != admitted).then_some(Self(rest | u64::from(admitted)))
    }

    #[inline(always)]
    pub(crate) fn is(self, kind: Kind) -> bool {
        (self.0 >> KIND_SHIFT) & 3 == kind as u64
    }

    #[inline(always)]
    pub(crate) fn may_admit(self, owner: u32) -> bool {
        let admitted = self.0 as u32;
        admitted != NOBODY && (admitted == ANYBODY || admitted == owner)
    }

    /// The version grows with every change, so an unchanged sum means that no object has changed.
    #[inline(always)]
    pub(crate) fn add_version_to(self, sum: u64) -> u64 {
        sum.wrapping_add(self.0 / ONE_CHANGE)
    }
}
