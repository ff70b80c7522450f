// SPDX-License-Identifier: GPL-2.0

//! What all devices share. It has no sleeping lock.

use super::{request::Request, Device, Domain, Object, Waiter};
use crate::driver::{
    sys::{self, alarm::Worker, fork_probe::ForkProbe, pseudonym::Pseudonyms, slab::Slab},
    thread::table::{Record, Table},
};
use kernel::{c_str, prelude::*, sync::Arc};

pub(crate) struct Engine {
    /// First, since dropping it destroys the last records, which refer to the rest.
    pub(crate) records: Slab<Waiter>,
    pub(crate) threads: Arc<Table<Waiter>>,
    pub(crate) pseudonyms: Pseudonyms,
    pub(super) alarm_worker: Arc<Worker>,
    pub(super) devices: Slab<Device>,
    pub(super) domains: Slab<Domain>,
    pub(super) objects: Slab<Object>,
    pub(super) requests: Slab<Request>,
}

/// Keeps an engine going. Dropping it gives every thread its own priority back.
///
/// Every device and every other reference to the engine must be gone by then.
pub(crate) struct Running {
    engine: Option<Arc<Engine>>,
    probe: Option<ForkProbe<Table<Waiter>>>,
}

impl Running {
    pub(crate) fn start() -> Result<(Self, Arc<Engine>)> {
        let engine = Engine {
            threads: Table::new()?,
            pseudonyms: Pseudonyms::new(),
            alarm_worker: Worker::start(c_str!("ntsync_alarm"))?,
            devices: Slab::new(c_str!("ntsync_device"), 0)?,
            domains: Slab::new(c_str!("ntsync_domain"), 0)?,
            objects: Slab::new(c_str!("ntsync_object"), 32)?,
            requests: Slab::new(c_str!("ntsync_request"), 16)?,
            records: Slab::with_reaper(c_str!("ntsync_thread"))?,
        };
        let engine = Arc::new(engine, GFP_KERNEL)?;
        let running = Self {
            probe: Some(ForkProbe::register(engine.threads.clone())?),
            engine: Some(engine.clone()),
        };
        Ok((running, engine))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let Some(engine) = self.engine.take() else {
            return;
        };
        // The probe has to outlast the boosts, and the records the probe.
        let threads = engine.threads.clone();
        threads.iter().for_each(|record| Waiter::retire(&record));
        self.probe = None;
        threads.clear();
        // Every device refers to the engine, and every object and request to a device.
        if Arc::into_unique_or_drop(engine).is_none() {
            sys::warn();
        }
        // Only now are the records destroyed. Until then each could still ask for a sweep.
        threads.finish_sweep();
    }
}
