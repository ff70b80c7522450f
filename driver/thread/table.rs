// SPDX-License-Identifier: GPL-2.0

//! Finding a task's record, and reclaiming it when the task has exited.

use super::Thread;
use crate::driver::sys::{
    exit_watch::{ExitListener, ExitWatch},
    fork_probe::ForkListener,
    lock::{new_lock, RawLock},
    slab::{Counted, Shared},
    sleep::offer_cpu,
    task::{current_identity, TaskExt},
    tree::{Hook, Tree},
    word::Word,
    work::{default_queue, wait_until_idle},
};
use core::iter;
use kernel::{
    prelude::*,
    sync::Arc,
    task::Task,
    workqueue::{impl_has_work, new_work, Work, WorkItem},
};
use pin_init::pin_init_array_from_fn;

/// Enough that threads seldom share a lock.
const BUCKETS: usize = 256;

/// All that the layers above know of a thread. References to it are dropped under raw locks, so
/// its slab must have a reaper.
pub(crate) trait Record: Send + Sync + Sized + 'static {
    fn thread(&self) -> &Thread;

    fn entry(&self) -> &Entry<Self>;

    /// Ends what the thread has left behind, when it can no longer call the driver. May be called
    /// more than once.
    fn retire(this: &Counted<Self>);
}

/// The part of a record by which it hangs in the table.
#[pin_data]
pub(crate) struct Entry<R: Record> {
    hook: Hook,
    #[pin]
    exit: ExitWatch<Obituary<R>>,
    /// A thread that execs takes over the id of its process, and exits under that.
    #[pin]
    exit_after_exec: ExitWatch<Obituary<R>>,
}

impl<R: Record> Entry<R> {
    pub(crate) fn new<'a>(table: &'a Arc<Table<R>>, task: &Task) -> impl PinInit<Self> + 'a {
        let identity = task.identity();
        let obituary = move || Obituary {
            table: table.clone(),
            identity,
        };
        pin_init!(Self {
            hook: Hook::new(),
            exit <- ExitWatch::new(obituary()),
            exit_after_exec <- ExitWatch::new(obituary()),
        })
    }
}

#[pin_data]
#[repr(align(64))]
struct Bucket<R> {
    #[pin]
    records: RawLock<Tree<R>>,
    /// One of them may have exited.
    needs_sweep: Word<bool>,
}

impl<R: Record> Bucket<R> {
    /// Takes the lock anew for each record.
    fn iter(&self) -> impl Iterator<Item = Shared<R>> + '_ {
        let mut from = 0;
        iter::from_fn(move || {
            offer_cpu();
            let records = self.records.lock();
            let (key, record) = records.first_from(from)?;
            from = key + 1;
            Some(record.share())
        })
    }

    fn remove(&self, record: &Counted<R>) {
        let removed = self.records.lock().unhook(&record.entry().hook);
        if removed.is_some() {
            R::retire(record);
        }
    }
}

/// The records of all threads. It has only raw locks, so strangers may share it.
#[pin_data]
pub(crate) struct Table<R: Record> {
    #[pin]
    buckets: [Bucket<R>; BUCKETS],
    #[pin]
    sweep: Work<Self>,
}

impl_has_work! {
    impl{R: Record} HasWork<Self> for Table<R> { self.sweep }
}

impl<R: Record> Table<R> {
    pub(crate) fn new() -> Result<Arc<Self>> {
        let table = pin_init!(Self {
            buckets <- pin_init_array_from_fn(|_| pin_init!(Bucket::<R> {
                records <- new_lock!(Tree::new(), "ntsync_bucket"),
                needs_sweep: Word::new(false),
            })),
            sweep <- new_work!("ntsync_sweep"),
        });
        Arc::pin_init(table, GFP_KERNEL)
    }

    fn bucket(&self, identity: u64) -> &Bucket<R> {
        /// 2^64 divided by the golden ratio: it spreads evenly spaced addresses evenly.
        const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;
        &self.buckets[(identity.wrapping_mul(SPREAD) >> (u64::BITS - BUCKETS.ilog2())) as usize]
    }

    /// The record of the task with this [`TaskExt::identity`].
    #[inline(always)]
    pub(crate) fn find(&self, identity: u64) -> Option<Shared<R>> {
        let records = self.bucket(identity).records.lock();
        records.get(identity).map(Counted::share)
    }

    pub(crate) fn find_current(&self) -> Option<Shared<R>> {
        self.find(current_identity())
    }

    /// Returns the record that counts: `record`, unless its task has just been given another.
    pub(crate) fn insert(&self, record: Shared<R>) -> Shared<R> {
        let task = record.thread().task();
        let mut records = self.bucket(task.identity()).records.lock();
        if let Some(existing) = records.get(task.identity()).map(Counted::share) {
            return existing;
        }
        records.insert(task.identity(), &record, |record| &record.entry().hook);
        drop(records);
        watch(&record.entry().exit, task);
        record
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Shared<R>> + '_ {
        self.buckets.iter().flat_map(Bucket::iter)
    }

    /// Lets go of every record.
    pub(crate) fn clear(&self) {
        for bucket in &self.buckets {
            bucket.iter().for_each(|record| bucket.remove(&record));
        }
        self.finish_sweep();
    }

    pub(crate) fn finish_sweep(&self) {
        wait_until_idle(&self.sweep);
    }
}

impl<R: Record> WorkItem for Table<R> {
    type Pointer = Arc<Self>;

    fn run(this: Arc<Self>) {
        let is_due = |bucket: &&Bucket<R>| bucket.needs_sweep.swap(false);
        for bucket in this.buckets.iter().filter(is_due) {
            for record in bucket.iter() {
                let task = record.thread().task();
                if task.has_exited() {
                    bucket.remove(&record);
                } else if task.leads_process() {
                    // It may have exec'd, and this sweep be for the end of its old id.
                    watch(&record.entry().exit_after_exec, task);
                }
            }
        }
    }
}

impl<R: Record> ForkListener for Table<R> {
    fn forked(&self, child: &Task) {
        if let Some(parent) = self.find_current() {
            parent.thread().bequeath(child);
        }
    }
}

fn watch<R: Record>(exit: &ExitWatch<Obituary<R>>, task: &Task) {
    exit.watch_thread(task);
    if task.has_exited() {
        exit.listener().may_have_exited();
    }
}

/// Has a bucket swept when one of its threads exits.
struct Obituary<R: Record> {
    table: Arc<Table<R>>,
    identity: u64,
}

impl<R: Record> ExitListener for Obituary<R> {
    fn may_have_exited(&self) {
        if !self.table.bucket(self.identity).needs_sweep.swap(true) {
            // It fails only if the work is queued already.
            let _ = default_queue().enqueue(self.table.clone());
        }
    }
}
