// SPDX-License-Identifier: GPL-2.0

//! Finding a task's record, and noticing when it is no longer needed.

use super::Thread;
use crate::driver::{
    inherit::Reaper,
    sys::{
        atomic::InlineAtomic,
        exit_watch::{ExitListener, ExitWatch},
        lock::{new_lock, RawLock},
        slab::{Counted, Shared},
        task::TaskExt,
        tree::Tree,
    },
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        Arc,
    },
    task::Task,
};
use pin_init::pin_init_array_from_fn;

/// Enough that threads seldom share a lock.
pub(crate) const BUCKETS: usize = 256;

#[pin_data]
struct Bucket {
    #[pin]
    threads: RawLock<Tree<Thread>>,
    /// How many of them hold a boost that came with a signal. Every wait has to ask.
    signal_boosts: Atomic<i32>,
}

#[pin_data]
pub(crate) struct Table {
    reaper: Arc<Reaper>,
    #[pin]
    buckets: [Bucket; BUCKETS],
}

#[inline(always)]
fn bucket_of(task: &Task) -> usize {
    /// 2^64 divided by the golden ratio: it spreads evenly spaced addresses evenly.
    const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;
    (task.identity().wrapping_mul(SPREAD) >> (u64::BITS - BUCKETS.ilog2())) as usize
}

impl Table {
    pub(crate) fn new(reaper: Arc<Reaper>) -> impl PinInit<Self> {
        pin_init!(Self {
            reaper,
            buckets <- pin_init_array_from_fn(|_| pin_init!(Bucket {
                threads <- new_lock!(Tree::new(), "ntsync_bucket"),
                signal_boosts: Atomic::new(0),
            })),
        })
    }

    #[inline(always)]
    fn bucket(&self, task: &Task) -> &Bucket {
        &self.buckets[bucket_of(task)]
    }

    #[inline(always)]
    pub(crate) fn find(&self, task: &Task) -> Option<Shared<Thread>> {
        self.bucket(task)
            .threads
            .lock()
            .get(task.identity())
            .map(Counted::share)
    }

    /// Returns the record that counts: `thread`, unless its task has just been given another.
    pub(crate) fn insert(&self, thread: Shared<Thread>) -> Shared<Thread> {
        let task = &*thread.task;
        let mut threads = self.bucket(task).threads.lock();
        if let Some(existing) = threads.get(task.identity()).map(Counted::share) {
            drop(threads);
            return existing;
        }
        threads.insert(task.identity(), &thread, |thread| &thread.table_hook);
        drop(threads);
        watch(&thread.exit, task);
        thread
    }

    /// Takes the records of one bucket that `is_done` picks out of the table, and passes them on.
    pub(crate) fn sweep(
        &self,
        bucket: usize,
        is_done: impl Fn(&Task) -> bool,
        mut retire: impl FnMut(&Counted<Thread>),
    ) {
        let Some(bucket) = self.buckets.get(bucket) else {
            return;
        };
        let mut from = 0;
        loop {
            let mut threads = bucket.threads.lock();
            let Some((key, thread)) = threads.first_from(from) else {
                return;
            };
            let thread = thread.share();
            let removed = is_done(&thread.task).then(|| threads.remove(key));
            drop(threads);
            if removed.is_some() {
                retire(&thread);
            } else if thread.task.leads_process() {
                // It may have exec'd, and this sweep be for the end of its old id.
                watch(&thread.exit_after_exec, &thread.task);
            }
            from = key + 1;
        }
    }

    /// False if `task` certainly holds no boost that came with a signal. Takes no lock.
    #[inline(always)]
    pub(crate) fn may_hold_signal_boost(&self, task: &Task) -> bool {
        self.bucket(task).signal_boosts.read() != 0
    }

    pub(crate) fn count_signal_boost(&self, task: &Task, change: i32) {
        self.bucket(task).signal_boosts.add(change, Relaxed);
    }

    pub(super) fn obituary(&self, task: &Task) -> Obituary {
        Obituary {
            reaper: self.reaper.clone(),
            bucket: bucket_of(task),
        }
    }
}

fn watch(exit: &ExitWatch<Obituary>, task: &Task) {
    exit.watch_thread(task);
    if task.has_exited() {
        exit.listener().may_have_exited();
    }
}

/// Has a bucket swept when one of its threads exits.
pub(super) struct Obituary {
    reaper: Arc<Reaper>,
    bucket: usize,
}

impl ExitListener for Obituary {
    fn may_have_exited(&self) {
        Reaper::request_sweep(&self.reaper, self.bucket);
    }
}
