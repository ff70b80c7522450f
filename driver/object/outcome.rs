// SPDX-License-Identifier: GPL-2.0

//! How an object ended a wait, in one word.

use crate::driver::sys::word::pack_as;

#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct Outcome(u32);
pack_as!(Outcome(u32), u32);

impl Outcome {
    const INDEX: u32 = 0xff;
    const ABANDONED: u32 = 1 << 8;
    const PULSED: u32 = 1 << 9;
    const EARLY: u32 = 1 << 10;
    /// Of a wait that nobody has claimed.
    pub(super) const WAITING: Self = Self(u32::MAX);

    pub(crate) fn new(index: usize, abandoned: bool) -> Self {
        Self(index as u32 | (u32::from(abandoned) * Self::ABANDONED))
    }

    pub(super) fn by_signal(self, pulsed: bool, is_early: bool) -> Self {
        Self(self.0 | (u32::from(pulsed) * Self::PULSED) | (u32::from(is_early) * Self::EARLY))
    }

    /// Of the object in the wait.
    pub(crate) fn index(self) -> usize {
        (self.0 & Self::INDEX) as usize
    }

    pub(crate) fn abandoned(self) -> bool {
        self.0 & Self::ABANDONED != 0
    }

    pub(crate) fn pulsed(self) -> bool {
        self.0 & Self::PULSED != 0
    }

    /// The signal may have more to do: it is a broadcast, or part of a transaction.
    pub(super) fn is_early(self) -> bool {
        self.0 & Self::EARLY != 0
    }
}
