// SPDX-License-Identifier: GPL-2.0

//! The KUnit suites. A module built with `NTSYNC_KUNIT=1` runs them at `insmod`, and has no node.

mod inheritance;
mod mailbox;
mod queue;
mod reaper;
mod registry;
mod tree;
mod value;

use crate::driver::{
    object::{Device, Running, Waiter},
    sys::slab::Shared,
};
use kernel::prelude::*;

/// A device on an engine of its own. Declare it first, so that it is dropped last.
struct Fixture {
    device: Shared<Device>,
    _running: Running,
}

impl Fixture {
    fn new() -> Result<Self> {
        let (running, engine) = Running::start()?;
        Ok(Self {
            device: Device::new(&engine)?,
            _running: running,
        })
    }

    /// Distinct records, all of the current task.
    fn threads(&self, count: usize) -> Result<KVec<Shared<Waiter>>> {
        let mut threads = KVec::new();
        for _ in 0..count {
            let spare = self.device.engine.records.reserve()?;
            threads.push(
                spare.fill(Waiter::new(current!(), &self.device)),
                GFP_KERNEL,
            )?;
        }
        Ok(threads)
    }
}
