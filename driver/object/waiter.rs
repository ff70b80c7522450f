// SPDX-License-Identifier: GPL-2.0

//! The driver's one record of a thread: its wait, its requests and its boosts.
//!
//! A thread gets it when it first blocks or could be boosted, and keeps it until it exits. It is
//! shared by all devices and all kinds of boost. A work item destroys it, so a reference to it may
//! be dropped anywhere.

use super::{
    aliases::{Aliases, ALIASES},
    sent::Sent,
    wait_state::WaitState,
    Device, Domain, Outcome, Transaction,
};
use crate::driver::{
    inherit::{Account, Borrower, Turn},
    priority::{Boost, Rank},
    sys::{
        abi::NTSYNC_MAX_WAIT_COUNT,
        lock::{new_lock, RtMutex},
        slab::{Counted, Shared},
        task::Fingerprint,
        tree::Hook,
        word::Word,
    },
    thread::{
        table::{Entry, Record},
        Thread,
    },
};
use kernel::{prelude::*, task::Task};
use pin_init::init_array_from_fn;

/// The most objects in one wait, the alert included.
pub(crate) const MAX_OBJECTS: usize = NTSYNC_MAX_WAIT_COUNT as usize + 1;

#[pin_data]
pub(crate) struct Waiter {
    /// Whoever has locked an object that the thread is queued on may *claim* the wait by setting
    /// it, and only the first succeeds.
    outcome: Word<Outcome>,
    /// The id that the present wait acquires mutexes under.
    pub(super) owner: Word<u32>,
    pub(crate) rank: Word<Rank>,
    /// The boost that came with the last signal that it took.
    pub(super) signal_boost: Word<Boost>,
    /// If that was in a wait-all, the index of the event that it came from.
    pub(super) boost_source: Word<u32>,
    pub(super) fingerprint: Fingerprint,
    pub(super) domain: Shared<Domain>,
    #[pin]
    pub(crate) thread: Thread,
    #[pin]
    pub(super) status: RtMutex<Status>,
    #[pin]
    entry: Entry<Self>,
    account: Account,
    alias_hooks: [Hook; ALIASES],
    links: [Link; MAX_OBJECTS],
}

/// Where a thread's boosts go.
#[derive(Default)]
pub(super) struct Status {
    pub(super) wait: WaitState,
    pub(super) sent: Sent,
    pub(super) aliases: Aliases,
}

/// What a thread hangs by in one object's queues.
pub(crate) struct Link {
    /// Unhooked last, since the thread takes that for leave to use the link again.
    pub(super) queue: Hook,
    pub(super) by_owner: Hook,
}

impl Waiter {
    pub(crate) fn new<'a>(task: &'a Task, device: &'a Device) -> impl PinInit<Self> + 'a {
        let engine = &device.engine;
        pin_init!(Self {
            outcome: Word::new(Outcome::new(0, false)),
            owner: Word::new(0),
            rank: Word::new(Rank::ORDINARY),
            signal_boost: Word::new(Boost::NONE),
            boost_source: Word::new(0),
            fingerprint: Fingerprint::of(task),
            domain: device.domain.clone(),
            thread <- Thread::new(task, engine.alarm_worker.clone()),
            status <- new_lock!(Status::default(), "ntsync_status"),
            entry <- Entry::new(&engine.threads, task),
            account <- Account::new(),
            alias_hooks <- init_array_from_fn(|_| Hook::new()),
            links <- init_array_from_fn(|_| Link { queue: Hook::new(), by_owner: Hook::new() }),
        })
    }

    pub(crate) fn task(&self) -> &Task {
        self.thread.task()
    }

    /// The link for the object at `index` of the wait, which is below [`MAX_OBJECTS`].
    pub(super) fn link(&self, index: usize) -> &Link {
        &self.links[index.min(MAX_OBJECTS - 1)]
    }

    pub(super) fn alias_hook(&self, slot: usize) -> &Hook {
        &self.alias_hooks[slot % ALIASES]
    }

    /// Whether the thread is in the queue of the object at `index` of its wait.
    pub(crate) fn is_queued(&self, index: usize) -> bool {
        self.link(index).queue.key().is_some()
    }

    /// The queues' locks publish this.
    pub(super) fn await_claim(&self, owner: u32) {
        self.thread.prepare_to_sleep();
        self.owner.set(owner);
        self.outcome.set(Outcome::WAITING);
    }

    /// `None` until the wait is claimed.
    pub(crate) fn outcome(&self) -> Option<Outcome> {
        Some(self.outcome.get_acquire()).filter(|&it| it != Outcome::WAITING)
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.outcome().is_none()
    }

    /// Ends the wait, unless that has been done.
    #[must_use]
    pub(crate) fn claim(&self, outcome: Outcome) -> bool {
        self.outcome.replace_if(Outcome::WAITING, outcome)
    }

    /// The boost that the thread passes on. It is always FIFO: as RR, an older request could
    /// overtake a FIFO one of the same priority, and so lower the heir by rising.
    pub(super) fn passing(&self) -> Boost {
        Boost::fifo(self.account.passing.get().priority())
    }

    /// Makes the thread show among those of `device`.
    pub(crate) fn note_use(this: &Counted<Self>, device: &Counted<Device>) {
        let aliases = &mut this.status.lock().aliases;
        if aliases.on(device).is_none() {
            aliases.note(this, device, 0);
        }
    }

    /// The thread's owner id on `device`, or 0; `None` if it does not use that.
    pub(crate) fn alias_on(&self, device: &Device) -> Option<u32> {
        // A stranger's lock is not for us to take.
        Domain::are_joined(&self.domain, &device.domain).then_some(())?;
        self.status.lock().aliases.on(device)
    }
}

impl Record for Waiter {
    fn thread(&self) -> &Thread {
        &self.thread
    }

    fn entry(&self) -> &Entry<Self> {
        &self.entry
    }

    fn retire(this: &Counted<Self>) {
        this.status.lock().aliases.forget_all(this);
        while let Some(request) = this.any_request() {
            request.abandon(Turn::new().begin(&this.domain));
        }
        if this.signal_boost.get().is_some() {
            Self::set_signal_boost(this, Boost::NONE, Turn::new().begin(&this.domain));
        }
    }
}

impl Borrower for Waiter {
    fn account(&self) -> &Account {
        &self.account
    }

    fn pass_on(this: &Counted<Self>, transaction: &mut Transaction) {
        let mut status = this.status.lock();
        status.wait.pass_on(this, transaction);
        status.sent.pass_on(this.passing(), transaction);
    }
}
