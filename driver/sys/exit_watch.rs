// SPDX-License-Identifier: GPL-2.0

//! Learning that a thread or a process has exited, from the queue that pidfds poll.

use super::atomic::InlineAtomic;
use core::ptr;
use kernel::{bindings, prelude::*, sync::atomic::Atomic, task::Task, types::Opaque};

/// Whom an [`ExitWatch`] tells. It borrows nothing, since a watch may be leaked.
pub(crate) trait ExitListener: Send + Sync + 'static {
    /// Called under a spinlock, any number of times, and now and then for no exit at all.
    fn may_have_exited(&self);
}

/// Calls its listener after an exit.
///
/// The kernel reports the exit of a process's first thread only together with the process's.
///
/// # Invariants
///
/// `pid` is 0, or a counted reference to a `struct pid` whose `wait_pidfd` has `entry` on it.
#[pin_data(PinnedDrop)]
pub(crate) struct ExitWatch<L: ExitListener> {
    #[pin]
    entry: Opaque<bindings::wait_queue_entry>,
    pid: Atomic<usize>,
    listener: L,
}

// SAFETY: The entry is touched only under its queue's lock, or before it is on one.
unsafe impl<L: ExitListener> Send for ExitWatch<L> {}
// SAFETY: As above.
unsafe impl<L: ExitListener> Sync for ExitWatch<L> {}

impl<L: ExitListener> ExitWatch<L> {
    #[inline]
    pub(crate) fn new(listener: L) -> impl PinInit<Self> {
        pin_init!(Self {
            entry <- Opaque::uninit(),
            pid: Atomic::new(0),
            listener,
        })
    }

    pub(crate) fn listener(&self) -> &L {
        &self.listener
    }

    /// Watches `task`. It may have exited already, so look afterwards.
    pub(crate) fn watch_thread(&self, task: &Task) {
        self.watch(task, bindings::pid_type_PIDTYPE_PID);
    }

    /// Watches the process of `task`. It may have exited already, so look afterwards.
    pub(crate) fn watch_process(&self, task: &Task) {
        self.watch(task, bindings::pid_type_PIDTYPE_TGID);
    }

    /// Only the first call has an effect.
    fn watch(&self, task: &Task, kind: bindings::pid_type) {
        // SAFETY: The task is live. The result is null or a counted reference.
        let pid = unsafe { bindings::get_task_pid(task.as_ptr(), kind) };
        if pid.is_null() || !self.pid.try_cmpxchg(0, pid as usize) {
            // SAFETY: The reference is ours, and null is accepted.
            return unsafe { bindings::put_pid(pid) };
        }
        // SAFETY: Winning the exchange gave us the entry. A watch is only ever made pinned, and
        // leaves the queue when it is dropped, so the entry and the listener outlive their use.
        unsafe {
            self.entry.get().write(bindings::wait_queue_entry {
                private: ptr::from_ref(&self.listener).cast_mut().cast(),
                func: Some(Self::on_wake),
                ..Default::default()
            });
            // INVARIANT: This completes what storing `pid` promised, before anything can drop us.
            bindings::add_wait_queue(ptr::addr_of_mut!((*pid).wait_pidfd), self.entry.get());
        }
    }

    /// # Safety
    ///
    /// `entry` must be that of a watch of this type, and be on a queue whose lock is held.
    unsafe extern "C" fn on_wake(
        entry: *mut bindings::wait_queue_entry,
        _mode: c_uint,
        _flags: c_int,
        _key: *mut c_void,
    ) -> c_int {
        // SAFETY: `private` is the listener, and dropping it has to wait for the queue's lock.
        unsafe { &*(*entry).private.cast::<L>() }.may_have_exited();
        0
    }
}

#[pinned_drop]
impl<L: ExitListener> PinnedDrop for ExitWatch<L> {
    fn drop(self: Pin<&mut Self>) {
        let pid = self.pid.read() as *mut bindings::pid;
        if !pid.is_null() {
            // SAFETY: By the invariant the entry is on that queue, and the reference is ours.
            unsafe {
                bindings::remove_wait_queue(ptr::addr_of_mut!((*pid).wait_pidfd), self.entry.get());
                bindings::put_pid(pid);
            }
        }
    }
}
