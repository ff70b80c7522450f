// SPDX-License-Identifier: GPL-2.0

//! How an object ended a wait, in one word.

use crate::driver::sys::word::pack_as;

/// What the call that ended a wait may still be busy with. The waiter has to see that through
/// before it returns, or it could starve the call, or find it half done.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Server {
    Done,
    Broadcast,
    Transaction,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct Outcome(u32);
pack_as!(Outcome(u32), u32);

impl Outcome {
    const INDEX: u32 = 0xff;
    const ABANDONED: u32 = 1 << 8;
    const PULSED: u32 = 1 << 9;
    const SERVER_SHIFT: u32 = 10;
    /// Of a wait that nobody has claimed.
    pub(super) const WAITING: Self = Self(u32::MAX);

    #[inline(always)]
    pub(crate) fn new(index: usize, abandoned: bool) -> Self {
        Self(index as u32 | (u32::from(abandoned) * Self::ABANDONED))
    }

    #[inline(always)]
    pub(super) fn served_by(self, server: Server, pulsed: bool) -> Self {
        Self(self.0 | ((server as u32) << Self::SERVER_SHIFT) | (u32::from(pulsed) * Self::PULSED))
    }

    /// Of the object in the wait.
    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        (self.0 & Self::INDEX) as usize
    }

    #[inline(always)]
    pub(crate) fn abandoned(self) -> bool {
        self.0 & Self::ABANDONED != 0
    }

    #[inline(always)]
    pub(crate) fn pulsed(self) -> bool {
        self.0 & Self::PULSED != 0
    }

    #[inline(always)]
    pub(crate) fn server(self) -> Server {
        match self.0 >> Self::SERVER_SHIFT {
            0 => Server::Done,
            1 => Server::Broadcast,
            _ => Server::Transaction,
        }
    }
}
