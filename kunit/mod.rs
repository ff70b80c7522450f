// SPDX-License-Identifier: GPL-2.0

//! The KUnit suites. A module built with `NTSYNC_KUNIT=1` runs them at `insmod`, and has no node.

mod inheritance;
mod mailbox;
mod queue;
mod registry;
mod tree;
mod value;

use crate::driver::{
    inherit::{Engine, Running},
    sys::slab::Shared,
    thread::Thread,
};
use kernel::{prelude::*, sync::Arc};

/// An engine for the length of one test. Declare it first, so that it is dropped last.
struct Fixture {
    engine: Arc<Engine>,
    _running: Running,
}

impl Fixture {
    fn new() -> Result<Self> {
        let (running, engine) = Running::start()?;
        Ok(Self {
            engine,
            _running: running,
        })
    }

    /// Distinct records, all of the current task.
    fn threads(&self, count: usize) -> Result<KVec<Shared<Thread>>> {
        let current = current!();
        let mut threads = KVec::new();
        for _ in 0..count {
            let thread = self
                .engine
                .spare_record()?
                .fill(Thread::new(current, &self.engine));
            threads.push(thread, GFP_KERNEL)?;
        }
        Ok(threads)
    }
}
