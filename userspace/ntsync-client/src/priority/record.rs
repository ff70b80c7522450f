// SPDX-License-Identifier: MIT OR Apache-2.0

//! The list in which threads find each other's priority.
//!
//! It takes no lock, so neither a preempted thread nor a `fork` can leave it blocked. Records are
//! reused but never freed: there are as many as there were threads at one time.

use std::iter;
use std::num::NonZeroU8;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize};

use rustix::thread::Pid;

use super::{RtPolicy, RtPriority, Seat};

const FREE: u64 = 0;
/// Marks a record whose thread is still asking the kernel.
const UNSETTLED: u64 = 1 << 16;

static FIRST: AtomicPtr<Record> = AtomicPtr::new(ptr::null_mut());

pub(crate) struct Record {
    /// The thread id above, and a byte each of policy and level below, so that they change as one.
    word: AtomicU64,
    next: AtomicPtr<Record>,
    seat: Seat,
}

impl Record {
    /// A record for thread `tid`, with the priority that `ask` gives, or that an update gives while
    /// `ask` runs.
    pub(super) fn claim(tid: Pid, ask: impl FnOnce() -> Option<RtPriority>) -> &'static Self {
        let unsettled = pack(tid, None) | UNSETTLED;
        let take = |record: &&Self| {
            let taken = record
                .word
                .compare_exchange(FREE, unsettled, SeqCst, Relaxed);
            taken.is_ok()
        };
        let seated = Self::all().filter(|record| record.seat != Seat::NONE);
        let record =
            (seated.chain(Self::all()).find(take)).unwrap_or_else(|| Self::push(unsettled));
        let _ = record
            .word
            .compare_exchange(unsettled, pack(tid, ask()), SeqCst, Relaxed);
        record
    }

    /// Stands in for the record of a thread that is already exiting.
    pub(crate) fn nobody() -> &'static Self {
        static NOBODY: Record = Record {
            word: AtomicU64::new(FREE),
            next: AtomicPtr::new(ptr::null_mut()),
            seat: Seat::NONE,
        };
        &NOBODY
    }

    pub(super) fn release(&self) {
        self.word.store(FREE, Release);
    }

    /// Changes the priority in the record of thread `tid`, if it has one.
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    pub(super) fn update(tid: Pid, priority: Option<RtPriority>) {
        let updated = pack(tid, priority);
        let if_same_thread =
            |word: u64| (word >> u32::BITS == updated >> u32::BITS).then_some(updated);
        for record in Self::all() {
            let _ = record.word.fetch_update(SeqCst, SeqCst, if_same_thread);
        }
    }

    pub(super) fn set(&self, tid: Pid, priority: Option<RtPriority>) {
        self.word.store(pack(tid, priority), Relaxed);
    }

    #[inline(always)]
    pub(crate) fn seat(&self) -> Seat {
        self.seat
    }

    /// The id of its thread, or 0 if it is free.
    pub(crate) fn tid(&self) -> u32 {
        (self.word.load(Relaxed) >> u32::BITS) as u32
    }

    #[inline(always)]
    pub(crate) fn priority(&self) -> Option<RtPriority> {
        let [policy, level, ..] = self.word.load(Relaxed).to_le_bytes();
        let level = NonZeroU8::new(level)?;
        let policy = if policy == RtPolicy::Fifo as u8 {
            RtPolicy::Fifo
        } else {
            RtPolicy::RoundRobin
        };
        Some(RtPriority { policy, level })
    }

    pub(crate) fn all() -> impl Iterator<Item = &'static Self> {
        // SAFETY: Each link is null, or points to a record that `push` has built and leaked.
        let follow = |link: &AtomicPtr<Self>| unsafe { link.load(Acquire).as_ref() };
        iter::successors(follow(&FIRST), move |record| follow(&record.next))
    }

    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    fn push(word: u64) -> &'static Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let record: &'static Self = Box::leak(Box::new(Self {
            word: word.into(),
            next: AtomicPtr::default(),
            seat: Seat::number(COUNT.fetch_add(1, Relaxed)),
        }));
        let _ = FIRST.fetch_update(SeqCst, Acquire, |first| {
            record.next.store(first, Relaxed);
            Some(ptr::from_ref(record).cast_mut())
        });
        record
    }
}

fn pack(tid: Pid, priority: Option<RtPriority>) -> u64 {
    let bytes = priority.map_or([0, 0], |priority| {
        [priority.policy() as u8, priority.level()]
    });
    let tid = u64::from(tid.as_raw_nonzero().get().unsigned_abs());
    (tid << u32::BITS) | u64::from(u16::from_le_bytes(bytes))
}
