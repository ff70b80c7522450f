// SPDX-License-Identifier: GPL-2.0

//! Destroying values later, in a work item, for those who let go of one where they may not sleep.

use super::{
    atomic::InlineAtomic,
    sleep::offer_cpu,
    work::{default_queue, wait_until_idle},
};
use kernel::{
    prelude::*,
    sync::{atomic::Atomic, Arc},
    workqueue::{impl_has_work, new_work, Work, WorkItem},
};

/// # Invariants
///
/// `graves` is 0, or the first of a list of [`Grave`]s that this reaper owns.
#[pin_data]
pub(super) struct Reaper {
    graves: Atomic<usize>,
    #[pin]
    work: Work<Self>,
}

impl_has_work! {
    impl HasWork<Self> for Reaper { self.work }
}

impl Reaper {
    pub(super) fn new() -> Result<Arc<Self>> {
        let reaper = pin_init!(Self {
            graves: Atomic::new(0),
            work <- new_work!("ntsync_reap"),
        });
        Arc::pin_init(reaper, GFP_KERNEL)
    }

    /// Sleeps until all that has been buried is gone.
    pub(super) fn finish(&self) {
        wait_until_idle(&self.work);
    }
}

impl WorkItem for Reaper {
    type Pointer = Arc<Self>;

    fn run(this: Arc<Self>) {
        let mut next = this.graves.swap(0);
        while next != 0 {
            let grave = next as *mut Grave;
            // SAFETY: The swap has made the list ours. Whoever buried the grave vouches for the call.
            unsafe {
                next = (*grave).next;
                ((*grave).destroy)(grave);
            }
            offer_cpu();
        }
    }
}

/// The part of an allocation by which it waits for a [`Reaper`].
pub(super) struct Grave {
    next: usize,
    destroy: unsafe fn(*mut Grave),
    reaper: Arc<Reaper>,
}

impl Grave {
    pub(super) fn new(reaper: Arc<Reaper>, destroy: unsafe fn(*mut Self)) -> Self {
        Self {
            next: 0,
            destroy,
            reaper,
        }
    }

    /// Has `destroy` called soon. Takes only raw locks.
    ///
    /// # Safety
    ///
    /// The caller must give up the grave, and calling `destroy` on it once must be sound in any task.
    pub(super) unsafe fn bury(this: *mut Self) {
        // SAFETY: The grave is ours until the exchange below.
        let reaper = unsafe { (*this).reaper.clone() };
        loop {
            let first = reaper.graves.read();
            // SAFETY: As above.
            unsafe { (*this).next = first };
            // INVARIANT: The list grows by a grave that the caller has given up.
            if reaper.graves.try_cmpxchg(first, this as usize) {
                break;
            }
        }
        // It fails only if the work is queued already, and so has yet to take the list.
        let _ = default_queue().enqueue(reaper);
    }
}
