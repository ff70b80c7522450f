// SPDX-License-Identifier: MIT OR Apache-2.0

//! A thread's part of the handle layer, from attaching to exit.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::os::fd::AsFd;
use std::rc::Rc;
use std::sync::Arc;

use super::apc::ApcQueue;
use super::holdings::Holdings;
use super::{Process, Result};
use crate::priority::{self, Record, Seat};
use crate::rt::CriticalSection;
use crate::{Completions, Event, Owner};

/// The calling thread, as a member of a [`Process`]. It waits, and owns mutexes.
///
/// It cannot leave its thread. Dropping it, as a return or a panic does, is the thread's exit:
/// the mutexes that it still holds are abandoned.
pub struct Thread {
    process: Process,
    id: Owner,
    pub(super) apcs: Arc<ApcQueue>,
    /// Holds the thread's own priority.
    record: &'static Record,
    pub(super) seat: Seat,
    pub(super) holdings: Holdings,
    ring: RefCell<Option<Rc<dyn Completions>>>,
    /// No handle knows a thread without a seat, so one test keeps both a first wait and a wait with
    /// a ring off the short path.
    pub(super) seat_unless_ring: Cell<Seat>,
}

impl Process {
    /// Attaches the calling thread under its Linux thread id.
    pub fn attach_thread(&self) -> Result<Thread> {
        self.attach_thread_as(Owner::current_thread())
    }

    /// Attaches the calling thread under an id of its own, such as Wine's. The id must be unique
    /// among all the processes that share mutexes; a repeat within this one is refused.
    /// Critical sections show it as their owner.
    pub fn attach_thread_as(&self, id: Owner) -> Result<Thread> {
        let apcs = self.0.threads.attach(id)?;
        self.device().refresh_thread_priority();
        let record = priority::record(Some(self.device().as_fd())).unwrap_or(Record::nobody());
        CriticalSection::set_thread_id(Some(id));
        Ok(Thread {
            process: self.clone(),
            id,
            apcs,
            record,
            seat: record.seat(),
            holdings: Holdings::new(),
            ring: RefCell::new(None),
            seat_unless_ring: Cell::new(record.seat()),
        })
    }
}

impl Thread {
    /// The id under which it owns mutexes and is sent APCs.
    #[inline]
    pub fn id(&self) -> Owner {
        self.id
    }

    /// The process that it is attached to.
    #[inline]
    pub fn process(&self) -> &Process {
        &self.process
    }

    #[inline(always)]
    pub(super) fn is_real_time(&self) -> bool {
        self.record.priority().is_some()
    }

    /// Has alertable waits end with [`Wake::UserApc`](super::Wake::UserApc) while `alert` is set, for
    /// a caller that keeps the thread's APCs itself, as wineserver does. It is for the caller to run
    /// them and reset the event. [`Process::queue_apc`] then fails with `NOT_SUPPORTED`.
    ///
    /// It must come before the thread's first alertable wait or APC, and only once; otherwise it
    /// fails with `INVALID_DEVICE_STATE`.
    pub fn set_alert(&self, alert: Event) -> Result<()> {
        self.apcs.adopt_alert(alert)
    }

    /// The ring that its waits drain.
    pub fn ring(&self) -> Option<Rc<dyn Completions>> {
        self.ring.borrow().clone()
    }

    /// Has every later wait drain `ring` when it has completions, and then go on waiting.
    ///
    /// A driver without [`Features::URING_FD`](crate::Features::URING_FD) cannot watch the ring.
    /// There, a wait drains it every millisecond while operations are in flight.
    pub fn set_ring(&self, ring: Option<Rc<dyn Completions>>) {
        let seat = ring.as_ref().map_or(self.seat, |_| Seat::NONE);
        self.seat_unless_ring.set(seat);
        // The old ring is dropped after the borrow has ended, since that runs foreign code.
        drop(self.ring.replace(ring));
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        let shared = &self.process.0;
        self.holdings.release(&shared.table);
        shared.table.sweep(self.id, self.seat);
        if let Some(served) = &shared.server {
            self.process
                .ask(served, |server| server.thread_exited(self.id));
        }
        shared.threads.detach(self.id);
        CriticalSection::set_thread_id(None);
    }
}

impl fmt::Debug for Thread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Thread")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}
