// SPDX-License-Identifier: GPL-2.0

//! A timer that can hand work to a real-time thread.
//!
//! Timers of the wheel and work queues run at low priority, so a busy real-time thread starves
//! them. An [`Alarm`] rings in a hard interrupt, and its work runs under `SCHED_FIFO` 99.

use super::{
    helpers::*,
    sched::{Scheduled, Settings, SCHED_FIFO},
};
use core::{mem::offset_of, ptr::NonNull};
use kernel::{
    bindings, error::from_err_ptr, prelude::*, sync::Arc, task::Task, time::Delta, types::Opaque,
};

const MODE: bindings::hrtimer_mode = bindings::hrtimer_mode_HRTIMER_MODE_REL_HARD;

/// A kernel thread that does the work of alarms.
///
/// # Invariants
///
/// The pointer is a running worker, which this value owns.
pub(crate) struct Worker(NonNull<bindings::kthread_worker>);

// SAFETY: A worker has its own lock, and may be used and destroyed by any task.
unsafe impl Send for Worker {}
// SAFETY: As above.
unsafe impl Sync for Worker {}

impl Worker {
    pub(crate) fn start(name: &CStr) -> Result<Arc<Self>> {
        // SAFETY: The name is a C string.
        let worker = from_err_ptr(unsafe { ntsync_kthread_run_worker(name.as_char_ptr()) })?;
        let worker = Self(NonNull::new(worker).ok_or(ENOMEM)?);
        // SAFETY: The task lives until the worker is destroyed, and `Task` is transparent.
        let task = unsafe { &*(*worker.0.as_ptr()).task.cast::<Task>() };
        task.set_settings(Settings::new(SCHED_FIFO, 99, false))?;
        Ok(Arc::new(worker, GFP_KERNEL)?)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // SAFETY: The worker is ours. Each alarm has a reference, so no work is left.
        unsafe { bindings::kthread_destroy_worker(self.0.as_ptr()) }
    }
}

/// What is to follow a ring.
pub(crate) struct Sequel {
    pub(crate) needs_work: bool,
    pub(crate) ring_again_after: Option<Delta>,
}

/// Whom an [`Alarm`] calls. It borrows nothing, since an alarm may be leaked.
pub(crate) trait AlarmListener: Send + Sync + 'static {
    /// Called in a hard interrupt.
    fn ring(&self) -> Sequel;

    /// Called by the worker.
    fn work(&self);
}

/// A listener with a timer. Dropping it may sleep.
///
/// # Invariants
///
/// `timer` and `work` are set up with the functions of this type.
#[pin_data(PinnedDrop)]
pub(crate) struct Alarm<L: AlarmListener> {
    #[pin]
    listener: L,
    worker: Arc<Worker>,
    #[pin]
    timer: Opaque<ntsync_timer>,
    #[pin]
    work: Opaque<bindings::kthread_work>,
}

// SAFETY: The timer and the work are touched only by kernel functions that lock them.
unsafe impl<L: AlarmListener> Send for Alarm<L> {}
// SAFETY: As above.
unsafe impl<L: AlarmListener> Sync for Alarm<L> {}

impl<L: AlarmListener> Alarm<L> {
    pub(crate) fn new(listener: impl PinInit<L>, worker: Arc<Worker>) -> impl PinInit<Self> {
        pin_init!(Self {
            listener <- listener,
            worker,
            // SAFETY: The slot is writable and pinned.
            timer <- Opaque::ffi_init(|slot| unsafe {
                ntsync_timer_setup(slot, Self::on_timer, MODE)
            }),
            // SAFETY: As above.
            work <- Opaque::ffi_init(|slot| unsafe {
                ntsync_kthread_init_work(slot, Some(Self::on_work))
            }),
        })
    }

    #[inline(always)]
    pub(crate) fn listener(&self) -> &L {
        &self.listener
    }

    /// Replaces any earlier time. Does not sleep.
    pub(crate) fn ring_after(&self, delay: Delta) {
        // SAFETY: The timer is set up. An alarm is only ever made pinned, and stops it on drop.
        unsafe { ntsync_timer_start(self.timer.get(), delay.as_nanos(), MODE) }
    }

    /// # Safety
    ///
    /// Must be called by the timer of an alarm of this type.
    unsafe extern "C" fn on_timer(timer: *mut ntsync_timer) {
        // SAFETY: The timer is a field of an alarm, whose drop waits for this function.
        let this = unsafe { &*timer.byte_sub(offset_of!(Self, timer)).cast::<Self>() };
        let sequel = this.listener.ring();
        if sequel.needs_work {
            // SAFETY: The work is set up, and only ever given to this worker.
            unsafe { bindings::kthread_queue_work(this.worker.0.as_ptr(), this.work.get()) };
        }
        // Unlike forwarding the timer, this may race with another start.
        if let Some(delay) = sequel.ring_again_after {
            this.ring_after(delay);
        }
    }

    /// # Safety
    ///
    /// Must be called as the work of an alarm of this type.
    unsafe extern "C" fn on_work(work: *mut bindings::kthread_work) {
        // SAFETY: The work is a field of an alarm, whose drop waits for this function.
        let this = unsafe { &*work.byte_sub(offset_of!(Self, work)).cast::<Self>() };
        this.listener.work();
    }
}

#[pinned_drop]
impl<L: AlarmListener> PinnedDrop for Alarm<L> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: Both are set up. The timer goes first, since it can queue the work, whereas the
        // work cannot reach the timer.
        unsafe {
            bindings::hrtimer_cancel(&raw mut (*self.timer.get()).hrtimer);
            bindings::kthread_cancel_work_sync(self.work.get());
        }
    }
}
