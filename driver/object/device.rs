// SPDX-License-Identifier: GPL-2.0

//! One open of `/dev/ntsync`.

use super::{Domain, Engine, Waiter};
use crate::driver::sys::{
    lock::{new_lock, RawLock},
    slab::{Shared, Slot},
    sleep::now,
    task::TaskExt,
    tree::Tree,
    word::Word,
};
use kernel::{prelude::*, sync::Arc, task::Task, time::NSEC_PER_SEC};

/// For how long a device is watched after its `fdinfo` has been read.
const WATCH_NANOSECONDS: u64 = 10 * NSEC_PER_SEC as u64;

/// The objects of one device can be waited on together.
#[pin_data]
pub(crate) struct Device {
    pub(crate) engine: Arc<Engine>,
    pub(super) domain: Shared<Domain>,
    /// A time, or 0 once that has been seen to pass.
    watched_until: Word<u64>,
    /// The threads, by the owner id that they last blocked under.
    #[pin]
    pub(super) directory: RawLock<Tree<Waiter>>,
}

impl Device {
    pub(crate) fn new(engine: &Arc<Engine>) -> Result<Shared<Self>> {
        let domain = engine.domains.reserve()?.fill(Domain::new());
        let device = pin_init!(Self {
            engine: engine.clone(),
            domain,
            watched_until: Word::new(0),
            directory <- new_lock!(Tree::new(), "ntsync_aliases"),
        });
        Ok(engine.devices.reserve()?.fill(device))
    }

    /// The current thread's record, if it has one that this device's transactions may use.
    #[inline(always)]
    pub(crate) fn find_enlisted(&self) -> Option<Shared<Waiter>> {
        let waiter = self.engine.threads.find_current()?;
        Domain::are_joined(&waiter.domain, &self.domain).then_some(waiter)
    }

    /// Gives `task` such a record, so that boosting it later needs no memory and no second lock.
    /// The caller must not be in a transaction.
    pub(crate) fn enlist(&self, task: &Task) -> Result<Shared<Waiter>> {
        Ok(match self.engine.threads.find(task.identity()) {
            Some(waiter) => self.admit(waiter),
            None => self.enlist_with(self.engine.records.reserve()?, task),
        })
    }

    /// The same with the memory at hand.
    #[cold]
    #[inline(never)]
    pub(super) fn enlist_with(&self, spare: Slot<Waiter>, task: &Task) -> Shared<Waiter> {
        let waiter = spare.fill(Waiter::new(task, self));
        self.admit(self.engine.threads.insert(waiter))
    }

    pub(super) fn admit(&self, waiter: Shared<Waiter>) -> Shared<Waiter> {
        Domain::join(&waiter.domain, &self.domain);
        waiter
    }

    /// Has the threads keep the figures that cost time, for a while.
    pub(crate) fn watch(&self) {
        self.watched_until.set(now() + WATCH_NANOSECONDS);
    }

    pub(crate) fn is_watched(&self) -> bool {
        self.watched_until.get() != 0 && self.is_still_watched()
    }

    #[cold]
    #[inline(never)]
    fn is_still_watched(&self) -> bool {
        let until = self.watched_until.get();
        now() < until || !self.watched_until.replace_if(until, 0)
    }
}
