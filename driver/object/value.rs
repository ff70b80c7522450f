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

/// All that userspace can read from an object.
#[derive(Clone, Copy, PartialEq, Debug)]
#[repr(u8)]
pub(crate) enum Value {
    Semaphore {
        count: u32,
        max: u32,
    },
    Mutex {
        /// Killed, and not acquired since.
        abandoned: bool,
        /// Whether the present owner found it so, in case it has to give the mutex back.
        found_abandoned: bool,
        owner: u32,
        count: u32,
    },
    Event {
        manual: bool,
        signaled: bool,
        /// For the first wait that consumes the signal.
        staged: Boost,
        /// What the last wait got, in case it has to give the signal back.
        spent: Boost,
    },
    Channel {
        pending: u32,
        max_depth: u32,
    },
}

/// What a call that never sleeps does to a value.
#[derive(Clone, Copy)]
pub(crate) enum Change {
    Release(u32),
    Unlock {
        owner: u32,
    },
    Kill {
        owner: u32,
    },
    Set,
    SetWithBoost(Boost),
    /// A set, to be followed by [`Value::end_pulse`].
    Pulse,
    Reset,
    /// Undoes a [`Value::take`] that its caller could not be told of.
    GiveBack {
        owner: u32,
    },
}

impl Change {
    pub(crate) fn may_stage_boost(self) -> bool {
        match self {
            Self::SetWithBoost(boost) => boost.is_some(),
            change => matches!(change, Self::GiveBack { .. }),
        }
    }
}

/// Whose waits a value would satisfy.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Admission {
    Nobody,
    Owner(u32),
    Anybody,
}

/// What a wait learns or gains besides the object.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct Gains {
    pub(crate) abandoned: bool,
    pub(crate) boost: Boost,
}

impl Gains {
    pub(crate) const NONE: Self = Self {
        abandoned: false,
        boost: Boost::NONE,
    };
}

impl Value {
    pub(crate) fn semaphore(count: u32, max: u32) -> Result<Self> {
        if count > max {
            return Err(EINVAL);
        }
        Ok(Self::Semaphore { count, max })
    }

    pub(crate) fn mutex(owner: u32, count: u32) -> Result<Self> {
        if (owner == 0) != (count == 0) {
            return Err(EINVAL);
        }
        Ok(Self::Mutex {
            abandoned: false,
            found_abandoned: false,
            owner,
            count,
        })
    }

    pub(crate) fn event(manual: bool, signaled: bool) -> Self {
        Self::Event {
            manual,
            signaled,
            staged: Boost::NONE,
            spent: Boost::NONE,
        }
    }

    pub(crate) fn channel(max_depth: u32) -> Result<Self> {
        if !(1..=NTSYNC_CHANNEL_MAX_DEPTH).contains(&max_depth) {
            return Err(EINVAL);
        }
        Ok(Self::Channel {
            pending: 0,
            max_depth,
        })
    }

    pub(crate) fn kind(&self) -> Kind {
        match self {
            Self::Semaphore { .. } => Kind::Semaphore,
            Self::Mutex { .. } => Kind::Mutex,
            Self::Event { .. } => Kind::Event,
            Self::Channel { .. } => Kind::Channel,
        }
    }

    #[inline(always)]
    pub(crate) fn admission(&self) -> Admission {
        match *self {
            Self::Semaphore { count: 0, .. }
            | Self::Mutex {
                count: u32::MAX, ..
            }
            | Self::Event {
                signaled: false, ..
            }
            | Self::Channel { pending: 0, .. } => Admission::Nobody,
            Self::Mutex { owner, .. } if owner != 0 => Admission::Owner(owner),
            _ => Admission::Anybody,
        }
    }

    #[inline(always)]
    pub(crate) fn admits(&self, owner: u32) -> bool {
        match self.admission() {
            Admission::Nobody => false,
            Admission::Owner(admitted) => admitted == owner,
            Admission::Anybody => true,
        }
    }

    #[inline(always)]
    pub(crate) fn has_staged_boost(&self) -> bool {
        matches!(self, Self::Event { staged, .. } if staged.is_some())
    }

    #[inline(always)]
    pub(crate) fn is_abandoned(&self) -> bool {
        matches!(self, Self::Mutex { abandoned, .. } if *abandoned)
    }

    /// Satisfies one wait, which the value must admit. A channel only notifies.
    #[inline(always)]
    pub(crate) fn take(&mut self, taker: u32) -> Gains {
        let mut gains = Gains::NONE;
        match self {
            Self::Semaphore { count, .. } => *count = count.saturating_sub(1),
            Self::Mutex {
                abandoned,
                found_abandoned,
                owner,
                count,
            } => {
                gains.abandoned = core::mem::take(abandoned);
                *found_abandoned = gains.abandoned;
                *owner = taker;
                *count = count.saturating_add(1);
            }
            Self::Event {
                manual,
                signaled,
                staged,
                spent,
            } => {
                *signaled = *manual;
                gains.boost = core::mem::replace(staged, Boost::NONE);
                *spent = gains.boost;
            }
            Self::Channel { .. } => {}
        }
        gains
    }

    /// Returns the count or the state from before. An error leaves the value as it was.
    #[inline(always)]
    pub(crate) fn apply(&mut self, change: Change) -> Result<u32> {
        match self {
            Self::Semaphore { count, max } => change_semaphore(count, *max, change),
            Self::Mutex {
                abandoned,
                found_abandoned,
                owner,
                count,
            } => {
                let (caller, remaining, left_abandoned) = match change {
                    Change::Unlock { owner } => (owner, count.saturating_sub(1), false),
                    Change::Kill { owner } => (owner, 0, true),
                    Change::GiveBack { owner } => {
                        (owner, count.saturating_sub(1), *found_abandoned)
                    }
                    _ => return Err(EINVAL),
                };
                if caller == 0 {
                    return Err(EINVAL);
                } else if caller != *owner {
                    return Err(EPERM);
                } else if remaining == 0 {
                    (*owner, *abandoned) = (0, left_abandoned);
                }
                Ok(core::mem::replace(count, remaining))
            }
            Self::Event {
                manual,
                signaled,
                staged,
                spent,
            } => {
                let before = u32::from(*signaled);
                (*signaled, *staged) = match change {
                    Change::Set => (true, *staged),
                    Change::SetWithBoost(boost) => (true, boost),
                    Change::Pulse => (true, Boost::NONE),
                    Change::Reset => (false, Boost::NONE),
                    Change::GiveBack { .. } if *manual && !*signaled => (false, Boost::NONE),
                    Change::GiveBack { .. } => (true, (*staged).max(*spent)),
                    _ => return Err(EINVAL),
                };
                Ok(before)
            }
            Self::Channel { .. } => Err(EINVAL),
        }
    }

    /// Whether a channel has as many pending requests as it may.
    pub(crate) fn is_full(&self) -> bool {
        matches!(self, Self::Channel { pending, max_depth } if pending >= max_depth)
    }

    pub(crate) fn count_pending(&mut self, change: i32) {
        if let Self::Channel { pending, .. } = self {
            *pending = pending.saturating_add_signed(change);
        }
    }

    #[inline(always)]
    pub(crate) fn end_pulse(&mut self) {
        if let Self::Event { signaled, .. } = self {
            *signaled = false;
        }
    }
}

#[inline(always)]
fn change_semaphore(count: &mut u32, max: u32, change: Change) -> Result<u32> {
    let after = match change {
        Change::Release(added) => count
            .checked_add(added)
            .filter(|&sum| sum <= max)
            .ok_or(EOVERFLOW)?,
        // Even past the maximum, if others have filled the gap: their releases succeeded.
        Change::GiveBack { .. } => count.saturating_add(1),
        _ => return Err(EINVAL),
    };
    Ok(core::mem::replace(count, after))
}
