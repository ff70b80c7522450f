// SPDX-License-Identifier: MIT OR Apache-2.0

//! A thread's part of the handle layer, from attaching to exit.

use std::cell::{Cell, RefCell};
use std::collections::btree_map::Entry;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use super::apc::ApcQueue;
use super::{Process, Result, Status};
use crate::rt::CriticalSection;
use crate::{Completions, Owner, mutex, refresh_thread_priority};

/// The calling thread, as a member of a [`Process`]. It waits, and owns mutexes.
///
/// It cannot leave its thread. Dropping it, as a return or a panic does, is the thread's exit:
/// the mutexes that it still holds are abandoned.
pub struct Thread {
    process: Process,
    id: Owner,
    pub(super) apcs: Arc<ApcQueue>,
    pub(super) ring: RefCell<Option<Rc<dyn Completions>>>,
    /// Whether `ring` holds one, which is quicker to ask here.
    pub(super) has_ring: Cell<bool>,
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
        let apcs = match self.0.threads.lock().entry(id) {
            Entry::Vacant(entry) => Arc::clone(entry.insert(Arc::default())),
            Entry::Occupied(_) => return Err(Status::INVALID_CID),
        };
        // Before the first wait, which could leave the thread with a borrowed priority.
        refresh_thread_priority();
        CriticalSection::set_thread_id(Some(id));
        Ok(Thread {
            process: self.clone(),
            id,
            apcs,
            ring: RefCell::new(None),
            has_ring: Cell::new(false),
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

    /// Has every later wait drain `ring` when it has completions, and then go on waiting.
    ///
    /// A driver without [`Features::URING_FD`](crate::Features::URING_FD) cannot watch the ring.
    /// There, a wait drains it every millisecond while operations are in flight.
    pub fn set_ring(&self, ring: Option<Rc<dyn Completions>>) {
        self.has_ring.set(ring.is_some());
        // The old ring is dropped after the borrow has ended, since that runs foreign code.
        drop(self.ring.replace(ring));
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        let shared = &self.process.0;
        // Only the driver knows who holds a mutex, and it refuses for all but this thread's.
        shared
            .table
            .for_each_mutex(|fd| _ = mutex::abandon(fd, self.id));
        if let Some(server) = &shared.server {
            server.thread_exited(self.id);
        }
        shared.threads.lock().remove(&self.id);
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
