// SPDX-License-Identifier: MIT OR Apache-2.0

//! The sleeping part of a wait: it boosts workers, drains the ring and runs APCs.

use std::cell::Cell;
use std::os::fd::BorrowedFd;
use std::time::Duration;

use arrayvec::ArrayVec;
use rustix::event::{PollFd, poll};

use super::wait::to_wake;
use super::{Alertable, Result, Status, Thread, Wake};
use crate::{
    AggregateResult, Borrowers, Completions, Deadline, Errno, Error, Event, Features,
    MAX_WAIT_OBJECTS, Object, PollFlags, Source, Wait, WaitResult,
};

/// How often a ring is drained when the driver cannot watch it.
const RING_POLL_INTERVAL: Duration = Duration::from_millis(1);

/// An aggregate wait keeps two of the driver's sources for the alert and the ring.
pub(super) const MAX_SOURCES: usize = MAX_WAIT_OBJECTS - 2;

/// What a wait is for.
#[derive(Clone, Copy)]
pub(super) enum Wanted<'a> {
    Any(&'a [Object<'a>]),
    All(&'a [Object<'a>]),
    /// With a place for the events of an fd that fires.
    Aggregate(&'a [Source<'a>], &'a Cell<PollFlags>),
}

#[derive(Clone, Copy)]
struct Terms<'a> {
    thread: &'a Thread,
    wanted: Wanted<'a>,
    workers: &'a [u32],
    deadline: Deadline,
    alert: Option<&'a Event>,
    /// Whether a completion can end the wait without setting any object.
    is_for_ring: bool,
}

impl Thread {
    pub(super) fn block(
        &self,
        wanted: Wanted<'_>,
        workers: &[u32],
        deadline: Deadline,
        alertable: Alertable,
    ) -> Result<Wake> {
        let terms = Terms::new(self, wanted, workers, deadline, alertable)?;
        if let Some(ring) = self.ring().filter(|ring| ring.is_ready()) {
            let _listing = self.holdings.list_ring(&ring);
            ring.drain()?;
        }
        let result = loop {
            // Looked up each time round, since a completion may replace it.
            let Some(ring) = self.ring().filter(|ring| !ring.is_idle()) else {
                break terms.wait(None)?;
            };
            let _listing = self.holdings.list_ring(&ring);
            if let Some(result) = terms.wait_or_drain(&*ring)? {
                break result;
            }
        };
        terms.conclude(result)
    }

    /// Drains `ring` until `is_done`, which gives `Signaled(0)`.
    pub(crate) fn drain_until(
        &self,
        ring: &dyn Completions,
        is_done: impl Fn() -> bool,
        deadline: Deadline,
        alertable: Alertable,
    ) -> Result<Wake> {
        let mut terms = Terms::new(self, Wanted::Any(&[]), &[], deadline, alertable)?;
        terms.is_for_ring = true;
        while !is_done() {
            match terms.wait_or_drain(ring)? {
                Some(result) if !is_done() => return terms.conclude(result),
                _ => {}
            }
        }
        Ok(Wake::Signaled(0))
    }
}

impl<'a> Terms<'a> {
    fn new(
        thread: &'a Thread,
        wanted: Wanted<'a>,
        workers: &'a [u32],
        deadline: Deadline,
        alertable: Alertable,
    ) -> Result<Self> {
        let alert = match alertable {
            Alertable::Yes => Some(thread.apcs.alert(thread.process().device())?),
            Alertable::No => None,
        };
        Ok(Self {
            thread,
            wanted,
            workers,
            deadline,
            alert,
            is_for_ring: false,
        })
    }

    fn conclude(self, result: WaitResult) -> Result<Wake> {
        if let (WaitResult::Alerted, Some(alert)) = (result, self.alert) {
            self.thread.apcs.run_all(alert)?;
        }
        Ok(to_wake(result))
    }

    /// `None` if it has drained the ring, and the wait is to go on.
    fn wait_or_drain(self, ring: &dyn Completions) -> Result<Option<WaitResult>> {
        let result = self.wait_with(ring)?;
        if result != WaitResult::RingReady {
            return Ok(Some(result));
        }
        ring.drain()?;
        // A last look without the ring, which must not keep a wait from timing out.
        let is_late = self.deadline.remaining() == Some(Duration::ZERO);
        is_late.then(|| self.wait(None)).transpose()
    }

    /// Waits, and watches `ring` in the best way that the driver has.
    fn wait_with(self, ring: &dyn Completions) -> Result<WaitResult> {
        let has = |feature| self.thread.process().device().features().contains(feature);
        let fd = ring.as_fd();
        match self.wanted {
            Wanted::Aggregate(..) => self.wait(Some(fd)),
            _ if ring.is_eventfd() && has(Features::URING_FD) => self.wait(Some(fd)),
            Wanted::Any([]) if self.alert.is_none() => self.poll_ring(fd),
            Wanted::Any(any) if any.len() <= MAX_SOURCES && has(Features::AGGREGATE_WAIT) => {
                let sources: ArrayVec<_, MAX_SOURCES> =
                    any.iter().copied().map(Source::object).collect();
                let events = Cell::new(PollFlags::empty());
                let wanted = Wanted::Aggregate(&sources, &events);
                Terms { wanted, ..self }.wait(Some(fd))
            }
            _ => self.wait_briefly(ring),
        }
    }

    fn poll_ring(self, ring: BorrowedFd<'_>) -> Result<WaitResult> {
        let left = self
            .deadline
            .remaining()
            .and_then(|left| left.try_into().ok());
        match poll(&mut [PollFd::new(&ring, PollFlags::IN)], left.as_ref()) {
            Ok(_) | Err(Errno::INTR) => Ok(WaitResult::RingReady),
            Err(errno) => Err(errno.into()),
        }
    }

    /// For a ring that cannot be watched: it counts as ready every so often while it is busy.
    fn wait_briefly(self, ring: &dyn Completions) -> Result<WaitResult> {
        let in_flight = ring.drain()?;
        if !in_flight && !self.is_for_ring {
            return self.wait(None);
        }
        let deadline = self.deadline.at_most(RING_POLL_INTERVAL);
        match (Terms { deadline, ..self }).wait(None)? {
            WaitResult::TimedOut => Ok(WaitResult::RingReady),
            result => Ok(result),
        }
    }

    fn wait(self, ring: Option<BorrowedFd<'_>>) -> Result<WaitResult> {
        if self.workers.is_empty() {
            return Ok(self.call_driver(ring, None)?);
        }
        match self.call_driver(ring, Some(Borrowers::below(self.workers))) {
            // A worker has changed its user, which is no reason for the wait to fail.
            Err(Error::Os(Errno::PERM)) => self.call_driver(ring, None),
            result => result,
        }
        .map_err(Status::from)
    }

    fn call_driver(
        self,
        ring: Option<BorrowedFd<'_>>,
        borrowers: Option<Borrowers<'_>>,
    ) -> crate::Result<WaitResult> {
        let device = self.thread.process().device();
        let wait = Wait::new(self.thread.id()).until(self.deadline);
        let wait = self.alert.map_or(wait, |alert| wait.alert(alert));
        let wait = ring.map_or(wait, |ring| wait.ring(ring));
        match (self.wanted, borrowers) {
            (Wanted::Any(objects), None) => device.wait_any(objects, wait),
            (Wanted::All(objects), None) => device.wait_all(objects, wait),
            (Wanted::Any(objects), Some(them)) => device.wait_any_for(objects, wait, them),
            (Wanted::All(objects), Some(them)) => device.wait_all_for(objects, wait, them),
            (Wanted::Aggregate(sources, events), _) => {
                self.call_aggregate(sources, events, ring, borrowers)
            }
        }
    }

    fn call_aggregate(
        self,
        wanted: &[Source<'_>],
        events: &Cell<PollFlags>,
        ring: Option<BorrowedFd<'_>>,
        borrowers: Option<Borrowers<'_>>,
    ) -> crate::Result<WaitResult> {
        let mut sources: ArrayVec<_, MAX_WAIT_OBJECTS> = wanted.iter().copied().collect();
        sources.extend(self.alert.map(|alert| Source::object(alert.as_object())));
        sources.extend(ring.map(|ring| Source::fd(ring, PollFlags::IN)));
        let (device, owner) = (self.thread.process().device(), Some(self.thread.id()));
        let fired = match borrowers {
            None => device.wait_aggregate(&sources, owner, self.deadline),
            Some(them) => device.wait_aggregate_for(&sources, owner, self.deadline, them),
        };
        Ok(match fired? {
            AggregateResult::Signaled(index) if index == wanted.len() => WaitResult::Alerted,
            AggregateResult::Polled(index, _) if index >= wanted.len() => WaitResult::RingReady,
            AggregateResult::Signaled(index) => WaitResult::Signaled(index),
            AggregateResult::Abandoned(index) => WaitResult::Abandoned(index),
            AggregateResult::Polled(index, polled) => {
                events.set(polled);
                WaitResult::Signaled(index)
            }
            AggregateResult::TimedOut => WaitResult::TimedOut,
        })
    }
}
