// SPDX-License-Identifier: GPL-2.0

//! The waiters of one object, by rank and then by arrival.

use crate::driver::{
    priority::Rank,
    sys::{
        atomic::InlineAtomic,
        slab::{Counted, Shared},
        tree::Tree,
    },
    thread::Thread,
};
use core::ptr;
use kernel::task::Task;

/// What a waiter wants of an object.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Mode {
    Any,
    /// Only together with the waiter's other objects.
    All,
    Alert,
    Aggregate,
    Receive,
    /// A receive that was woken for a request which another took. It keeps its first arrival.
    ReceiveAgain,
}

impl Mode {
    pub(crate) fn is_receive(self) -> bool {
        matches!(self, Self::Receive | Self::ReceiveAgain)
    }
}

/// A place in a queue. From the top bit down: rank, arrival, mode, and the object's index in the
/// wait. A waiter that changes rank keeps its arrival.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct Ticket(u64);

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
            4 => Mode::Receive,
            _ => Mode::ReceiveAgain,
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

pub(crate) struct WaitQueue {
    tree: Tree<Thread>,
    arrivals: u64,
    wait_alls: u32,
    /// A waiter has changed its rank since [`Self::note_settled`].
    reordered: bool,
}

impl WaitQueue {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            tree: Tree::new(),
            arrivals: 0,
            wait_alls: 0,
            reordered: false,
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.tree.is_empty()
    }

    #[inline]
    pub(crate) fn has_several(&self) -> bool {
        self.tree.has_several()
    }

    #[inline]
    pub(crate) fn has_wait_alls(&self) -> bool {
        self.wait_alls != 0
    }

    /// Whether the order may be one that lasts only for the length of a walk.
    #[inline]
    pub(crate) fn is_unsettled(&self) -> bool {
        self.reordered && self.has_several()
    }

    /// To be called while no walk is going on.
    #[inline]
    pub(crate) fn note_settled(&mut self) {
        self.reordered = false;
    }

    /// The first waiter at or behind `place`.
    #[inline(always)]
    pub(crate) fn first_from(&self, place: Ticket) -> Option<(Ticket, &Counted<Thread>)> {
        self.tree
            .first_from(place.0)
            .map(|(key, thread)| (Ticket(key), thread))
    }

    #[inline]
    pub(crate) fn get(&self, ticket: Ticket) -> Option<&Counted<Thread>> {
        self.tree.get(ticket.0)
    }

    /// The highest real-time priority among the waiters.
    #[inline]
    pub(crate) fn top_priority(&self) -> u8 {
        self.tree
            .first()
            .map_or(0, |(key, _)| Ticket(key).rank().priority())
    }

    /// The same, leaving out the waiter that is `task`.
    #[inline]
    pub(crate) fn top_priority_except(&self, task: Option<&Task>) -> u8 {
        let first = match self.first_from(Ticket::FRONT) {
            Some((ticket, thread)) if task.is_some_and(|task| ptr::eq(task, &*thread.task)) => {
                self.first_from(ticket.next())
            }
            first => first,
        };
        first.map_or(0, |(ticket, _)| ticket.rank().priority())
    }

    /// Numbers an arrival.
    #[inline(always)]
    pub(crate) fn arrive(&mut self, thread: &Thread, mode: Mode) -> u64 {
        self.arrivals = self.arrivals.wrapping_add(1);
        match mode {
            Mode::Receive => thread.waiter.receiving_since.set(self.arrivals),
            Mode::ReceiveAgain => return thread.waiter.receiving_since.read(),
            _ => {}
        }
        self.arrivals
    }

    /// Queues `thread` for the object at `index` of its wait.
    #[inline(always)]
    pub(crate) fn push(&mut self, thread: &Counted<Thread>, index: usize, mode: Mode, rank: Rank) {
        if self.is_empty() {
            self.reordered = false;
            self.arrivals %= Ticket::ARRIVALS / 2;
        }
        let ticket = Ticket::new(rank, self.arrive(thread, mode), mode, index);
        self.tree
            .insert(ticket.0, thread, |thread| &thread.waiter.link(index).queue);
        self.wait_alls += u32::from(mode == Mode::All);
    }

    /// The reference may be the last, so it must outlive the object's lock.
    #[must_use]
    #[inline(always)]
    pub(crate) fn remove(&mut self, ticket: Ticket) -> Option<Shared<Thread>> {
        let thread = self.tree.remove(ticket.0)?;
        self.wait_alls -= u32::from(ticket.mode() == Mode::All);
        Some(thread)
    }

    /// The place of `thread`, if it is queued here for the object at `index` of its wait.
    #[inline]
    pub(crate) fn ticket_of(&self, thread: &Thread, index: usize) -> Option<Ticket> {
        self.tree
            .key_of_hook(&thread.waiter.link(index).queue)
            .map(Ticket)
    }

    pub(crate) fn rerank(&mut self, ticket: Ticket, rank: Rank) {
        if ticket.rank() != rank {
            self.tree.rekey(ticket.0, ticket.with_rank(rank).0);
            self.reordered = true;
        }
    }
}
