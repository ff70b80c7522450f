// SPDX-License-Identifier: GPL-2.0

//! The rules of each kind of object, with no locks, queues or tasks.

use crate::driver::{priority::Boost, sys::abi::NTSYNC_CHANNEL_MAX_DEPTH};
use kernel::prelude::*;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Kind {
    Semaphore,
    Mutex,
    Event,
    Channel,
}

/// All that userspace can read from an object. Every kind is a counter that waits draw on.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct Value {
    pub(crate) kind: Kind,
    /// How many more waits it admits: a semaphore's count, 1 for an event that is set, or a
    /// channel's pending requests. A mutex counts down from [`u32::MAX`] as it is acquired.
    pub(crate) count: u32,
    pub(crate) max: u32,
    /// The one id that a mutex admits while it is held; else 0.
    pub(crate) owner: u32,
    /// What a wait takes off the count: 0 for a manual event or a channel, else 1.
    pub(crate) cost: u8,
    /// What the next wait will get.
    pub(crate) gains: Gains,
    /// Of a mutex, when it was last acquired, in case that wait has to give it back.
    was_abandoned: bool,
}

/// What a call that never sleeps does to a value.
#[derive(Clone, Copy)]
pub(crate) enum Change {
    Release(u32),
    /// For this owner id, as are `Kill` and `GiveBack`.
    Unlock(u32),
    Kill(u32),
    Set,
    SetWithBoost(Boost),
    /// A set, to be followed by [`Value::end_pulse`].
    Pulse,
    Reset,
    /// Undoes a [`Value::take`] that its caller could not be told of. An event gets the boost back.
    GiveBack(u32, Boost),
}

impl Change {
    pub(crate) fn may_stage_boost(self) -> bool {
        matches!(self, Self::SetWithBoost(it) | Self::GiveBack(_, it) if it.is_some())
    }
}

/// What a wait learns or gains besides the object.
#[derive(Clone, Copy, PartialEq, Debug, Default)]
#[repr(align(2))]
pub(crate) struct Gains {
    /// The mutex has been killed, and not acquired since.
    pub(crate) abandoned: bool,
    /// It is *staged* on an event, until a wait consumes the signal.
    pub(crate) boost: Boost,
}

impl Value {
    fn new(kind: Kind, count: u32, max: u32, owner: u32, cost: u8) -> Self {
        Self {
            kind,
            count,
            max,
            owner,
            cost,
            gains: Gains::default(),
            was_abandoned: false,
        }
    }

    pub(crate) fn semaphore(count: u32, max: u32) -> Result<Self> {
        match count <= max {
            true => Ok(Self::new(Kind::Semaphore, count, max, 0, 1)),
            false => Err(EINVAL),
        }
    }

    pub(crate) fn mutex(owner: u32, count: u32) -> Result<Self> {
        match (owner == 0) == (count == 0) {
            true => Ok(Self::new(Kind::Mutex, u32::MAX - count, u32::MAX, owner, 1)),
            false => Err(EINVAL),
        }
    }

    pub(crate) fn event(manual: bool, signaled: bool) -> Self {
        Self::new(Kind::Event, signaled.into(), 1, 0, (!manual).into())
    }

    pub(crate) fn channel(max_depth: u32) -> Result<Self> {
        match max_depth {
            1..=NTSYNC_CHANNEL_MAX_DEPTH => Ok(Self::new(Kind::Channel, 0, max_depth, 0, 0)),
            _ => Err(EINVAL),
        }
    }

    /// The count as userspace knows it: for a mutex, how often it is held.
    pub(crate) fn visible_count(&self) -> u32 {
        match self.kind {
            Kind::Mutex => u32::MAX - self.count,
            _ => self.count,
        }
    }

    pub(crate) fn admits(&self, owner: u32) -> bool {
        self.count != 0 && (self.owner == 0 || self.owner == owner)
    }

    pub(crate) fn admits_anybody(&self) -> bool {
        self.admits(0)
    }

    /// False for the manual events that Wine makes of threads and processes.
    pub(crate) fn is_changed_by_take(&self) -> bool {
        self.cost != 0 || self.gains.boost.is_some()
    }

    /// Satisfies one wait, which the value must admit.
    #[inline(always)]
    pub(crate) fn take(&mut self, taker: u32) -> Gains {
        self.count = self.count.wrapping_sub(self.cost.into());
        if self.kind == Kind::Mutex {
            (self.owner, self.was_abandoned) = (taker, self.gains.abandoned);
        }
        core::mem::take(&mut self.gains)
    }

    /// Returns the visible count from before. An error leaves the value as it was.
    #[inline(always)]
    pub(crate) fn apply(&mut self, change: Change) -> Result<u32> {
        let (count, staged) = (self.count, self.gains.boost);
        match (self.kind, change) {
            (Kind::Semaphore, Change::Release(added)) => {
                let sum = count.checked_add(added);
                self.count = sum.filter(|&sum| sum <= self.max).ok_or(EOVERFLOW)?;
            }
            // Even past the maximum, if others have filled the gap: their releases succeeded.
            (Kind::Semaphore, Change::GiveBack(..)) => self.count = count.saturating_add(1),
            (Kind::Mutex, Change::Unlock(owner)) => return self.unlock(owner, false, false),
            (Kind::Mutex, Change::Kill(owner)) => return self.unlock(owner, true, true),
            (Kind::Mutex, Change::GiveBack(owner, _)) => {
                return self.unlock(owner, false, self.was_abandoned)
            }
            (Kind::Event, _) => {
                (self.count, self.gains.boost) = match change {
                    Change::Set => (1, staged),
                    Change::SetWithBoost(boost) => (1, boost),
                    Change::Pulse => (1, Boost::NONE),
                    Change::Reset => (0, Boost::NONE),
                    Change::GiveBack(..) if self.cost == 0 && count == 0 => (0, Boost::NONE),
                    Change::GiveBack(_, boost) => (1, staged.max(boost)),
                    _ => return Err(EINVAL),
                }
            }
            _ => return Err(EINVAL),
        }
        Ok(count)
    }

    #[inline(always)]
    fn unlock(&mut self, caller: u32, wholly: bool, abandoned: bool) -> Result<u32> {
        let held = self.visible_count();
        if caller == 0 {
            return Err(EINVAL);
        } else if caller != self.owner {
            return Err(EPERM);
        } else if wholly || held == 1 {
            (self.count, self.owner, self.gains.abandoned) = (u32::MAX, 0, abandoned);
        } else {
            self.count = self.count.saturating_add(1);
        }
        Ok(held)
    }

    pub(crate) fn end_pulse(&mut self) {
        self.count = 0;
    }
}
