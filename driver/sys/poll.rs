// SPDX-License-Identifier: GPL-2.0

//! Polling other drivers' files, as poll(2) does. Events are in userspace's encoding.

use super::{atomic::InlineAtomic, fd::Fd, helpers::*};
use core::ptr;
use kernel::{
    bindings,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{Atomic, Full},
    },
    task::Task,
    types::Opaque,
};

pub(crate) const READABLE: u16 = bindings::POLLIN as u16;

/// Reported whether asked for or not.
pub(crate) const ALWAYS: u16 = (bindings::POLLERR | bindings::POLLHUP) as u16;

/// # Safety
///
/// `table` must be an initialised `poll_table` that nothing else is using.
#[inline]
unsafe fn poll(fd: &Fd<'_>, events: u16, table: *mut bindings::poll_table) -> u16 {
    // SAFETY: The file is open, and the table is ours.
    unsafe {
        let wanted = ntsync_demangle_poll(events);
        (*table)._key = wanted;
        match ntsync_vfs_poll(fd.as_ptr(), table) & wanted {
            0 => 0,
            ready => ntsync_mangle_poll(ready),
        }
    }
}

/// Which of `events` the file has now.
#[inline]
pub(crate) fn ready_events(fd: &Fd<'_>, events: u16) -> u16 {
    let mut table = bindings::poll_table {
        _qproc: None,
        _key: 0,
    };
    // SAFETY: A table without a function only asks.
    unsafe { poll(fd, events, &mut table) }
}

/// Wakes the task that made it when one of its files may have become ready.
///
/// # Invariants
///
/// `queues` was set up by `poll_initwait` on the current task, which the value cannot leave. The
/// reference to that task keeps wake-ups safe even if the set is leaked.
#[pin_data(PinnedDrop)]
pub(crate) struct PollSet {
    #[pin]
    queues: Opaque<bindings::poll_wqueues>,
    _task: ARef<Task>,
}

impl PollSet {
    #[inline]
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            // SAFETY: The slot is writable and pinned.
            queues <- Opaque::ffi_init(|slot| unsafe { bindings::poll_initwait(slot) }),
            _task: ARef::from(&**current!()),
        })
    }

    /// Adds a file, and returns which of `events` it has now.
    #[inline]
    pub(crate) fn add(&self, fd: &Fd<'_>, events: u16) -> Result<u16> {
        let queues = self.queues.get();
        // SAFETY: By the invariant only this task uses `pt` and `error`. The set takes its own
        // reference to the file.
        unsafe {
            let ready = poll(fd, events, ptr::addr_of_mut!((*queues).pt));
            match (*queues).error {
                0 => Ok(ready),
                error => Err(Error::from_errno(error)),
            }
        }
    }

    /// Whether any file has stirred since the last [`Self::rearm`].
    #[inline]
    pub(crate) fn is_triggered(&self) -> bool {
        self.trigger().read_acquire() != 0
    }

    /// Call this before looking at the files again, so that no change is missed.
    #[inline]
    pub(crate) fn rearm(&self) {
        self.trigger().xchg(0, Full);
    }

    fn trigger(&self) -> &Atomic<i32> {
        // SAFETY: The field is aligned and initialised, and C writes it with `WRITE_ONCE`.
        unsafe { Atomic::from_ptr(ptr::addr_of_mut!((*self.queues.get()).triggered)) }
    }
}

#[pinned_drop]
impl PinnedDrop for PollSet {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the invariant the queues are set up, and they are not used again.
        unsafe { bindings::poll_freewait(self.queues.get()) }
    }
}
