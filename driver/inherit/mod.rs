// SPDX-License-Identifier: GPL-2.0

//! The one priority inheritance engine, which mutexes, events and channels all feed.
//!
//! Objects do not tell it what has happened. They change under their own locks, and then have a
//! [`Walk`] bring their loans in line with what their queues now say. With no real-time thread
//! there are no loans, and the graph lock is never taken.

mod caller;
mod lender;
mod reaper;
pub(crate) mod tally;
mod walk;

use super::{
    channel::Request,
    device::Device,
    object::Object,
    priority::Boost,
    sys::{
        atomic::InlineAtomic,
        lock::{new_lock, RtMutex},
        pseudonym::Pseudonyms,
        slab::{Counted, Shared, Slab, Slot},
        task::TaskExt,
    },
    thread::{table::Table, Thread},
};
pub(crate) use caller::Caller;
use kernel::{
    c_str,
    prelude::*,
    sync::{Arc, LockedBy},
    task::Task,
};
pub(crate) use lender::{Displaced, Lender};
pub(crate) use reaper::Reaper;
pub(crate) use walk::{Account, Walk};

/// Stands for all threads' accounts, which its lock guards. `LockedBy` needs it to have a size.
pub(crate) struct Graph {
    _size: u8,
}

/// The memory that userspace can pin.
pub(crate) struct Slabs {
    pub(crate) devices: Slab<Device>,
    pub(crate) objects: Slab<Object>,
    pub(crate) requests: Slab<Request>,
    threads: Slab<Thread>,
}

impl Slabs {
    fn new() -> Result<Self> {
        Ok(Self {
            devices: Slab::new(c_str!("ntsync_device"), 0)?,
            objects: Slab::new(c_str!("ntsync_object"), 32)?,
            requests: Slab::new(c_str!("ntsync_request"), 16)?,
            threads: Slab::new(c_str!("ntsync_thread"), 0)?,
        })
    }
}

/// What all devices share.
#[pin_data]
pub(crate) struct Engine {
    pub(crate) pseudonyms: Pseudonyms,
    #[pin]
    graph: RtMutex<Graph>,
    #[pin]
    pub(crate) threads: Table,
    pub(crate) slabs: Slabs,
}

impl Engine {
    pub(crate) fn new_account(&self) -> LockedBy<Account, Graph> {
        LockedBy::new(&self.graph, Account::new())
    }

    /// The record of `task`, which is allocated if there is none.
    #[inline(always)]
    pub(crate) fn record_of(&self, task: &Task) -> Result<Shared<Thread>> {
        match self.threads.find(task) {
            Some(thread) => Ok(thread),
            None => Ok(self.register(self.spare_record()?, task)),
        }
    }

    #[cold]
    pub(crate) fn spare_record(&self) -> Result<Slot<Thread>> {
        self.slabs.threads.reserve()
    }

    /// Makes sure that `task` can be boosted, unless it has exited.
    #[inline]
    pub(crate) fn ensure_record(&self, task: &Task) -> Result {
        if !task.has_exited() {
            self.record_of(task)?;
        }
        Ok(())
    }

    /// The record of `task`, which is made from `spare` if there is none.
    #[cold]
    #[inline(never)]
    pub(crate) fn register(&self, spare: Slot<Thread>, task: &Task) -> Shared<Thread> {
        self.threads.insert(spare.fill(Thread::new(task, self)))
    }

    /// Ends what a thread has left behind: its requests, and the boost of its last signal.
    fn retire(&self, thread: &Counted<Thread>) {
        let current = current!();
        let mut caller = Caller::new(self, current);
        while let Some(request) = thread.any_request() {
            request.abandon(thread, &mut caller);
        }
        if thread.signal_boost.read() != 0 {
            caller.walk(|walk| walk.set_signal_boost(thread, Boost::NONE));
        }
    }
}

/// Keeps an engine going. Dropping it gives every thread its own priority back.
pub(crate) struct Running(Arc<Reaper>);

impl Running {
    /// Every reference to the engine must be gone before the `Running` is dropped.
    pub(crate) fn start() -> Result<(Self, Arc<Engine>)> {
        let reaper = Reaper::new()?;
        let slabs = Slabs::new()?;
        let threads = Table::new(reaper.clone());
        let engine = pin_init!(Engine {
            pseudonyms: Pseudonyms::new(),
            graph <- new_lock!(Graph { _size: 0 }, "ntsync_graph"),
            threads <- threads,
            slabs,
        });
        let engine = Arc::pin_init(engine, GFP_KERNEL)?;
        reaper.start(engine.clone());
        Ok((Self(reaper), engine))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Every device refers to the engine, and every object and request to a device.
        let has_leaked = self.0.stop().and_then(Arc::into_unique_or_drop).is_none();
        kernel::warn_on!(has_leaked);
    }
}
