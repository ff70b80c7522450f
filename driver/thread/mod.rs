// SPDX-License-Identifier: GPL-2.0

//! The driver's record of a thread: its wait, its requests, and its boosts.
//!
//! A thread gets one when it first blocks or could be boosted, and keeps it until it exits. It is
//! shared by all devices and all kinds of boost.

pub(crate) mod scheduling;
pub(crate) mod table;
mod waiter;

use super::{
    channel::Request,
    inherit::{Account, Engine, Graph, Walk},
    object::{value::Kind, Object},
    priority::{Boost, Rank},
    sys::{
        abi::NTSYNC_MAX_WAIT_COUNT,
        atomic::InlineAtomic,
        exit_watch::ExitWatch,
        file::Opened,
        inline_vec::InlineVec,
        lock::{new_lock, RtMutex},
        sched::Scheduled,
        slab::{Counted, Shared},
        tree::{Hook, Tree},
    },
};
use kernel::{
    prelude::*,
    sync::{aref::ARef, atomic::Atomic, LockedBy},
    task::Task,
};
use scheduling::{Scheduling, SelfLowering};
use table::Obituary;
pub(crate) use waiter::Outcome;
use waiter::Waiter;

/// The most objects in one wait, the alert included.
pub(crate) const MAX_OBJECTS: usize = NTSYNC_MAX_WAIT_COUNT as usize + 1;

#[pin_data]
pub(crate) struct Thread {
    pub(crate) task: ARef<Task>,
    /// The level of the boost that came with a signal. Written under the graph lock.
    pub(crate) signal_boost: Atomic<u32>,
    /// While 1, others may raise the thread but leave any lowering to itself.
    shielded: Atomic<u32>,
    /// 1 while a walk has it pass on less than it may turn out to have.
    doubted: Atomic<u32>,
    table_hook: Hook,
    /// For the channel that has woken it from a receive.
    pub(crate) receiver_hook: Hook,
    #[pin]
    status: RtMutex<Status>,
    #[pin]
    self_lowering: SelfLowering,
    #[pin]
    exit: ExitWatch<Obituary>,
    /// A thread that execs takes over the id of its process, and exits under that.
    #[pin]
    exit_after_exec: ExitWatch<Obituary>,
    pub(crate) account: LockedBy<Account, Graph>,
    pub(crate) waiter: Waiter,
}

/// Where a thread's priority comes from, and where it goes.
struct Status {
    /// The boost that the thread passes on. During a walk it may dip below `scheduling`'s.
    passing: Boost,
    /// Its rank without this driver's boosts, when its wait began.
    own_rank: Rank,
    on_mutex: bool,
    /// How many of `objects` it wants all at once.
    wanted_together: usize,
    scheduling: Scheduling,
    /// Its unanswered requests, by the user stack frame of their send.
    requests: Tree<Request>,
    /// What it waits on.
    objects: InlineVec<Shared<Object>, MAX_OBJECTS>,
}

impl Thread {
    pub(crate) fn new<'a>(task: &'a Task, engine: &'a Engine) -> impl PinInit<Self> + 'a {
        let status = init!(Status {
            passing: Boost::NONE,
            own_rank: Rank::LAST,
            on_mutex: false,
            wanted_together: 0,
            scheduling: Scheduling::new(),
            requests: Tree::new(),
            objects: InlineVec::new(),
        });
        pin_init!(Self {
            task: task.into(),
            signal_boost: Atomic::new(0),
            shielded: Atomic::new(0),
            doubted: Atomic::new(0),
            table_hook: Hook::new(),
            receiver_hook: Hook::new(),
            status <- new_lock!(status, "ntsync_status"),
            self_lowering <- new_lock!((), "ntsync_self_lowering"),
            exit <- ExitWatch::new(engine.threads.obituary(task)),
            exit_after_exec <- ExitWatch::new(engine.threads.obituary(task)),
            account: engine.new_account(),
            waiter <- Waiter::new(),
        })
    }

    /// Called by the thread itself, before it joins any queue.
    #[inline(always)]
    pub(crate) fn begin_wait(
        &self,
        objects: &[Opened<'_, Object>],
        wanted_together: usize,
        owner: u32,
    ) {
        // Read before taking any lock, whose waiters would lend to us as well.
        let inherited = self
            .task
            .inherited_prio()
            .map_or(Rank::LAST, Rank::from_prio);
        let mut status = self.status.lock();
        let status = &mut *status;
        status.on_mutex = objects.iter().any(|object| object.is(Kind::Mutex));
        status
            .objects
            .extend(objects.iter().map(|object| object.share()));
        status.wanted_together = wanted_together;
        status.own_rank = inherited.min(status.scheduling.own_rank(self));
        self.waiter.begin(owner);
        self.waiter.set_standing(status.rank(), status.on_mutex);
    }

    /// Called by the thread itself, once it is in no queue.
    #[inline(always)]
    pub(crate) fn end_wait(&self) {
        self.status.lock().objects.clear();
    }

    /// Shows `look` the objects of the thread's wait-all. It must not lock or hold them.
    #[inline]
    pub(crate) fn with_wanted_together<R>(&self, look: impl FnOnce(&[Shared<Object>]) -> R) -> R {
        let status = self.status.lock();
        let wanted = status.objects.get(..status.wanted_together);
        look(wanted.unwrap_or_default())
    }

    /// Notes a request that the thread is about to send, and gives it the thread's boost.
    /// If another is noted at that frame, returns that instead.
    #[inline]
    pub(crate) fn add_request(
        &self,
        frame: u64,
        request: &Counted<Request>,
    ) -> Option<Shared<Request>> {
        let mut status = self.status.lock();
        if let Some(other) = status.requests.get(frame) {
            return Some(other.share());
        }
        request.set_first_boost(status.passing);
        status
            .requests
            .insert(frame, request, |request| &request.sender_hook);
        None
    }

    /// The request that it sent from this user stack frame.
    pub(crate) fn request_at(&self, frame: u64) -> Option<Shared<Request>> {
        self.status.lock().requests.get(frame).map(Counted::share)
    }

    /// One of its unanswered requests.
    pub(crate) fn any_request(&self) -> Option<Shared<Request>> {
        let status = self.status.lock();
        status.requests.first().map(|(_, request)| request.share())
    }

    #[inline]
    pub(crate) fn remove_request(&self, request: &Request) {
        let _removed = self.status.lock().requests.unhook(&request.sender_hook);
    }

    /// Makes the thread pass on `boost`, if that takes nothing more because it is not blocked.
    #[inline]
    pub(crate) fn pass_on_to_nobody(&self, boost: Boost) -> bool {
        let mut status = self.status.lock();
        let is_unblocked = status.requests.is_empty() && !self.is_queued(&status);
        if is_unblocked {
            status.passing = boost;
        }
        is_unblocked
    }

    /// Makes the thread pass on `boost`: moves it in every queue that it is in, and updates every
    /// loan that it stands behind.
    pub(crate) fn pass_on(&self, boost: Boost, walk: &mut Walk<'_>) {
        let mut status = self.status.lock();
        status.passing = boost;
        if self.is_queued(&status) {
            self.rerank(&status, status.rank(), walk);
        }
        let mut from = 0;
        while let Some((key, request)) = status.requests.first_from(from) {
            request.reprice(status.passing, walk);
            from = key + 1;
        }
    }

    pub(crate) fn set_doubted(&self, is_doubted: bool) {
        self.doubted.set(is_doubted.into());
    }

    #[inline]
    pub(crate) fn is_doubted(&self) -> bool {
        self.doubted.read() != 0
    }

    /// Ends the loans of a thread whose wait has been claimed, rather than wait for it to leave.
    pub(crate) fn dismiss(&self, walk: &mut Walk<'_>) {
        self.rerank(&self.status.lock(), Rank::LAST, walk);
    }

    fn is_queued(&self, status: &Status) -> bool {
        !status.objects.is_empty() && self.waiter.is_waiting()
    }

    fn rerank(&self, status: &Status, rank: Rank, walk: &mut Walk<'_>) {
        self.waiter.set_standing(rank, status.on_mutex);
        for (index, object) in status.objects.iter().enumerate() {
            let mut state = object.lock_ignoring_hold();
            state.rerank(self, index, rank);
            state.relend(walk);
        }
    }

    /// The highest of the thread's live boosts.
    pub(crate) fn boost(&self) -> Boost {
        self.status.lock().scheduling.boost()
    }

    /// Schedules the thread for `boost`, as far as its shield allows.
    pub(crate) fn set_boost(&self, boost: Boost, boost_count: u32) {
        let mut status = self.status.lock();
        let is_raised = boost > status.scheduling.boost();
        status.scheduling.note_boost(boost, boost_count);
        status.scheduling.apply(self);
        if is_raised && status.on_mutex && status.rank() < status.own_rank {
            self.nudge_if_held_up(&status);
        }
    }

    /// A mutex that is being handed over has no running owner to pass a boost on to. So the thread
    /// is woken, to wait for whoever holds the object.
    #[inline(never)]
    fn nudge_if_held_up(&self, status: &Status) {
        if status.objects.iter().any(|object| object.is_held()) {
            self.waiter.nudge();
            self.task.wake_up();
        }
    }

    #[inline]
    pub(crate) fn shield(&self) {
        self.shielded.set(1);
    }

    /// Called by the thread itself when its boost has sunk. Returns whether it has to step down,
    /// and so has been shielded until it does.
    pub(crate) fn defer_lowering(&self, boost: Boost, boost_count: u32) -> bool {
        let scheduling = &mut self.status.lock().scheduling;
        scheduling.note_boost(boost, boost_count);
        let has_to_step_down = scheduling.is_overridden();
        match has_to_step_down {
            true => self.shield(),
            false => scheduling.apply(self),
        }
        has_to_step_down
    }

    fn is_shielded(&self) -> bool {
        self.shielded.read() != 0
    }

    /// Called by the thread itself: gives up whatever it has kept beyond its live boosts.
    pub(crate) fn unshield(&self) {
        let mut status = self.status.lock();
        self.shielded.set(0);
        let lowering = status.scheduling.begin_self_lowering(self);
        drop(status);
        if let Some(lowering) = lowering {
            lowering.finish(&self.task);
        }
    }
}

impl Status {
    fn rank(&self) -> Rank {
        if !self.passing.is_some() {
            return self.own_rank;
        }
        self.own_rank
            .min(Rank::from_priority(self.passing.priority()))
    }
}
