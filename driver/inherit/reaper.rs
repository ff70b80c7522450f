// SPDX-License-Identifier: GPL-2.0

//! Reclaiming the records of threads that have exited.

use super::Engine;
use crate::driver::{
    sys::{
        lock::{new_lock, RtMutex},
        task::TaskExt,
        work::{default_queue, wait_until_idle},
    },
    thread::table::BUCKETS,
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{Atomic, Full},
        Arc,
    },
    workqueue::{impl_has_work, new_work, Work, WorkItem},
};
use pin_init::init_array_from_fn;

#[pin_data]
pub(crate) struct Reaper {
    /// Locked during a sweep.
    #[pin]
    engine: RtMutex<Option<Arc<Engine>>>,
    /// 1 for each bucket of the table in which a thread has exited.
    due: [Atomic<u32>; BUCKETS],
    #[pin]
    work: Work<Reaper>,
}

impl_has_work! {
    impl HasWork<Self> for Reaper { self.work }
}

impl Reaper {
    pub(super) fn new() -> Result<Arc<Self>> {
        let reaper = pin_init!(Self {
            engine <- new_lock!(None, "ntsync_reaper"),
            due <- init_array_from_fn(|_| Atomic::new(0)),
            work <- new_work!("ntsync_reaper"),
        });
        Arc::pin_init(reaper, GFP_KERNEL)
    }

    pub(super) fn start(&self, engine: Arc<Engine>) {
        *self.engine.lock() = Some(engine);
    }

    /// Reclaims every record, and gives up the engine once no work is left that could outlive the
    /// module.
    pub(super) fn stop(&self) -> Option<Arc<Engine>> {
        let engine = self.engine.lock().take();
        if let Some(engine) = &engine {
            for bucket in 0..BUCKETS {
                engine
                    .threads
                    .sweep(bucket, |_| true, |thread| engine.retire(thread));
            }
        }
        wait_until_idle(&self.work);
        engine
    }

    /// Does not sleep.
    pub(crate) fn request_sweep(this: &Arc<Self>, bucket: usize) {
        if this
            .due
            .get(bucket)
            .is_some_and(|due| due.xchg(1, Full) == 0)
        {
            // It fails only if the work is queued already.
            let _ = default_queue().enqueue(this.clone());
        }
    }
}

impl WorkItem for Reaper {
    type Pointer = Arc<Self>;

    fn run(this: Arc<Self>) {
        let Some(engine) = &*this.engine.lock() else {
            return;
        };
        for (bucket, due) in this.due.iter().enumerate() {
            if due.xchg(0, Full) != 0 {
                engine
                    .threads
                    .sweep(bucket, TaskExt::has_exited, |thread| engine.retire(thread));
            }
        }
    }
}
