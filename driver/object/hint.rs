// SPDX-License-Identifier: GPL-2.0

//! What can be learnt of an object without its lock.

use super::value::{Kind, Value};
use crate::driver::sys::word::pack_as;

/// Whom an object may admit, and how often its value has changed, in one word.
///
/// The high half is the one owner id that is admitted, or 0. The low half is the *version*, which grows with every change
/// and is odd while anybody is admitted.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct Hint(u64);
pack_as!(Hint(u64), u64);

impl Hint {
    pub(crate) fn new(value: &Value) -> Self {
        Self(0).changed_to(value)
    }

    #[inline(always)]
    pub(crate) fn changed_to(self, value: &Value) -> Self {
        let even = u64::from((self.0 as u32 | 1).wrapping_add(1));
        Self(match (value.kind, value.owner) {
            (Kind::Mutex, owner @ 1..) if value.count != 0 => even | (u64::from(owner) << 32),
            _ => even + u64::from(value.count != 0),
        })
    }

    /// An `owner` of 0 stands for a wait that has no mutex.
    #[inline(always)]
    pub(crate) fn may_admit(self, owner: u32) -> bool {
        self.0 & 1 != 0 || (self.0 >> 32) as u32 == owner.max(1)
    }

    /// An unchanged sum means that no object has changed.
    #[inline(always)]
    pub(crate) fn add_version_to(self, sum: u32) -> u32 {
        sum.wrapping_add(self.0 as u32)
    }
}
