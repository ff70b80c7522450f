// SPDX-License-Identifier: GPL-2.0

//! The part of a thread's record that others use, without a lock, to end its wait.

use super::MAX_OBJECTS;
use crate::driver::{
    priority::Rank,
    sys::{atomic::InlineAtomic, tree::Hook},
};
use kernel::{
    prelude::*,
    sync::atomic::{Atomic, Full},
};
use pin_init::init_array_from_fn;

/// How an object ended a wait.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct Outcome(u32);

impl Outcome {
    const INDEX: u32 = 0xff;
    const ABANDONED: u32 = 1 << 8;
    const PULSED: u32 = 1 << 9;
    /// Whoever has claimed the wait is not done with it or with others, and has the object locked
    /// or held until it is.
    const BEING_SERVED: u32 = 1 << 10;
    /// Nobody has claimed the wait.
    const WAITING: u32 = 1 << 11;

    #[inline]
    pub(crate) fn new(index: usize, abandoned: bool, pulsed: bool) -> Self {
        Self(
            index as u32
                | (u32::from(abandoned) * Self::ABANDONED)
                | (u32::from(pulsed) * Self::PULSED),
        )
    }

    /// Makes the waiter wait for the object before it returns.
    #[inline]
    pub(crate) fn provisional(self) -> Self {
        Self(self.0 | Self::BEING_SERVED)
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

    /// If not, only the index is certain until the object has been let go.
    pub(crate) fn is_final(self) -> bool {
        self.0 & Self::BEING_SERVED == 0
    }
}

/// What a thread hangs by in one object's queues.
pub(crate) struct Link {
    /// Unhooked last, since the thread takes that for leave to use the link again.
    pub(crate) queue: Hook,
    pub(crate) by_owner: Hook,
}

/// A wait is claimed once, by whoever has locked or held an object that it is queued on, and then
/// delivered. The thread begins its next wait only after leaving every queue.
pub(crate) struct Waiter {
    outcome: Atomic<u32>,
    owner: Atomic<u32>,
    /// The rank, and [`Self::ON_MUTEX`].
    standing: Atomic<u32>,
    /// 1 if it has been raised while one of its objects was held.
    nudged: Atomic<u32>,
    /// The arrival of its present receive, in that channel's queue.
    pub(crate) receiving_since: Atomic<u64>,
    links: [Link; MAX_OBJECTS],
}

impl Waiter {
    const ON_MUTEX: u32 = 1 << 8;

    pub(super) fn new() -> impl Init<Self> {
        init!(Self {
            outcome: Atomic::new(0),
            owner: Atomic::new(0),
            standing: Atomic::new(0),
            nudged: Atomic::new(0),
            receiving_since: Atomic::new(0),
            links <- init_array_from_fn(|_| Link { queue: Hook::new(), by_owner: Hook::new() }),
        })
    }

    /// The link for the object at `index` of the wait, which is below [`MAX_OBJECTS`].
    #[inline]
    pub(crate) fn link(&self, index: usize) -> &Link {
        &self.links[index.min(MAX_OBJECTS - 1)]
    }

    /// The queues' locks publish this.
    #[inline]
    pub(super) fn begin(&self, owner: u32) {
        self.owner.set(owner);
        self.outcome.set(Outcome::WAITING);
    }

    #[inline]
    pub(super) fn set_standing(&self, rank: Rank, on_mutex: bool) {
        self.standing
            .set(u32::from(rank.0) | (u32::from(on_mutex) * Self::ON_MUTEX));
    }

    /// The id that the thread acquires mutexes under.
    #[inline]
    pub(crate) fn owner(&self) -> u32 {
        self.owner.read()
    }

    #[inline]
    pub(crate) fn rank(&self) -> Rank {
        Rank(self.standing.read() as u8)
    }

    /// Whether this is a real-time wait on a mutex.
    #[inline]
    pub(crate) fn is_lending(&self) -> bool {
        let standing = self.standing.read();
        standing & Self::ON_MUTEX != 0 && Rank(standing as u8).priority() != 0
    }

    /// `None` until the wait is claimed.
    #[inline]
    pub(crate) fn outcome(&self) -> Option<Outcome> {
        let word = self.outcome.read_acquire();
        (word != Outcome::WAITING).then_some(Outcome(word))
    }

    #[inline]
    pub(crate) fn is_waiting(&self) -> bool {
        self.outcome().is_none()
    }

    /// Whether the thread has cause to get up.
    #[inline]
    pub(crate) fn is_roused(&self) -> bool {
        !self.is_waiting() || self.nudged.read() != 0
    }

    /// To be followed by a wake-up.
    pub(super) fn nudge(&self) {
        self.nudged.set(1);
    }

    pub(crate) fn take_nudge(&self) -> bool {
        self.nudged.xchg(0, Full) != 0
    }

    /// Wins the right to end the wait with the object at `index`, or finds it taken.
    #[must_use]
    #[inline]
    pub(crate) fn claim(&self, index: usize) -> bool {
        self.claim_and_deliver(Outcome::new(index, false, false).provisional())
    }

    /// Tells a claimed waiter what it has got.
    #[inline]
    pub(crate) fn deliver(&self, outcome: Outcome) {
        self.outcome.set_release(outcome.0);
    }

    #[must_use]
    #[inline]
    pub(crate) fn claim_and_deliver(&self, outcome: Outcome) -> bool {
        self.outcome.try_cmpxchg(Outcome::WAITING, outcome.0)
    }
}
