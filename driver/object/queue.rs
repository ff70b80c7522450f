// SPDX-License-Identifier: GPL-2.0

//! The waiters of one object, by rank and then by arrival.

use super::Waiter;
use crate::driver::{
    priority::Rank,
    sys::{
        slab::{Counted, Shared},
        task::Fingerprint,
        tree::Tree,
    },
};

/// What a waiter wants of an object.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Mode {
    Any,
    /// Only together with the waiter's other objects.
    All,
    Alert,
    Aggregate,
    Receive,
}

/// A place in a queue. From the top bit down: rank, arrival, mode, and the object's index in the
/// wait. A waiter that changes rank keeps its arrival.
#[derive(Clone, Copy, PartialEq, Debug, Default)]
pub(crate) struct Ticket(pub(crate) u64);

impl Ticket {
    /// Before every waiter.
    pub(crate) const FRONT: Self = Self(0);

    const MODE_SHIFT: u32 = 7;
    const ARRIVAL_SHIFT: u32 = 10;
    const RANK_SHIFT: u32 = 56;
    const ARRIVALS: u64 = 1 << (Self::RANK_SHIFT - Self::ARRIVAL_SHIFT);
    const BELOW_RANK: u64 = (1 << Self::RANK_SHIFT) - 1;

    fn new(rank: Rank, arrival: u64, mode: Mode, index: usize) -> Self {
        Self((arrival << Self::ARRIVAL_SHIFT) | ((mode as u64) << Self::MODE_SHIFT) | index as u64)
            .with_rank(rank)
    }

    fn with_rank(self, rank: Rank) -> Self {
        Self((u64::from(rank.0) << Self::RANK_SHIFT) | (self.0 & Self::BELOW_RANK))
    }

    pub(crate) fn rank(self) -> Rank {
        Rank((self.0 >> Self::RANK_SHIFT) as u8)
    }

    pub(crate) fn mode(self) -> Mode {
        match (self.0 >> Self::MODE_SHIFT) & 7 {
            0 => Mode::Any,
            1 => Mode::All,
            2 => Mode::Alert,
            3 => Mode::Aggregate,
            _ => Mode::Receive,
        }
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize % (1 << Self::MODE_SHIFT)
    }

    /// Where to look for the waiter behind this one.
    pub(crate) fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

#[derive(Default)]
pub(crate) struct WaitQueue {
    /// By ticket.
    pub(crate) tree: Tree<Waiter>,
    arrivals: u64,
}

impl WaitQueue {
    pub(crate) fn is_empty(&self) -> bool {
        self.tree.is_empty()
    }

    pub(crate) fn has_several(&self) -> bool {
        self.tree.has_several()
    }

    /// The first waiter at or behind `place`.
    #[inline(always)]
    pub(crate) fn first_from(&self, place: Ticket) -> Option<(Ticket, &Counted<Waiter>)> {
        self.tree
            .first_from(place.0)
            .map(|(key, waiter)| (Ticket(key), waiter))
    }

    pub(crate) fn get(&self, ticket: Ticket) -> Option<&Counted<Waiter>> {
        self.tree.get(ticket.0)
    }

    /// The highest real-time priority among the waiters other than `except`.
    pub(crate) fn top_priority_except(&self, except: Option<Fingerprint>) -> u8 {
        let first = match self.first_from(Ticket::FRONT) {
            Some((ticket, waiter)) if except == Some(waiter.fingerprint) => {
                self.first_from(ticket.next())
            }
            first => first,
        };
        first.map_or(0, |(ticket, _)| ticket.rank().priority())
    }

    /// The longest waiting of the receivers that have been woken.
    pub(crate) fn first_woken(&self) -> Option<&Counted<Waiter>> {
        let first = self.first_from(Ticket::FRONT.with_rank(Rank::WOKEN));
        first.map(|(_, waiter)| waiter)
    }

    pub(crate) fn is_woken(&self, receiver: &Waiter) -> bool {
        self.ticket_of(receiver, 0)
            .is_some_and(|ticket| ticket.rank() == Rank::WOKEN)
    }

    /// Queues `waiter` for the object at `index` of its wait.
    #[inline(always)]
    pub(crate) fn push(&mut self, waiter: &Counted<Waiter>, index: usize, mode: Mode, rank: Rank) {
        self.arrivals = match self.is_empty() {
            true => 0,
            false => (self.arrivals + 1) % Ticket::ARRIVALS,
        };
        let ticket = Ticket::new(rank, self.arrivals, mode, index);
        self.tree
            .insert(ticket.0, waiter, |waiter| &waiter.link(index).queue);
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, ticket: Ticket) -> Option<Shared<Waiter>> {
        self.tree.remove(ticket.0)
    }

    /// The place of `waiter`, if it is queued here for the object at `index` of its wait.
    pub(crate) fn ticket_of(&self, waiter: &Waiter, index: usize) -> Option<Ticket> {
        self.tree.key_of_hook(&waiter.link(index).queue).map(Ticket)
    }

    pub(crate) fn rerank(&mut self, ticket: Ticket, rank: Rank) {
        if ticket.rank() != rank {
            self.tree.rekey(ticket.0, ticket.with_rank(rank).0);
        }
    }
}
