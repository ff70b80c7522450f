// SPDX-License-Identifier: MIT OR Apache-2.0

//! As in Windows, the threads and processes that a thread starts do not get its priority.
//!
//! `SCHED_RESET_ON_FORK` would see to that. But a user cannot clear that flag, so every later
//! `sched_setscheduler` without it would fail, such as those of WineASIO and yabridge.

use crate::threads::Thread;

/// Whether Linux may pass on a level that the library has given to the caller.
pub fn would_inherit() -> bool {
    Thread::known().is_some_and(|me| me.wishes.wanted().is_some())
}

/// Stands in for `fork` in `ntdll.so`.
pub unsafe extern "C" fn fork() -> libc::pid_t {
    // SAFETY: The caller wants a child, in which this only makes system calls.
    let fork = || unsafe { libc::fork() };
    if !would_inherit() {
        // As a jump, this spares the child a page fault in the library.
        return fork();
    }
    let child = fork();
    if child == 0 {
        super::apply(0, None);
    }
    child
}

/// Makes `pthread_create` start an ordinary thread.
///
/// # Safety
///
/// The attributes are initialised.
pub unsafe fn make_ordinary(attributes: *mut libc::pthread_attr_t) {
    // SAFETY: The caller vouches for that.
    unsafe {
        libc::pthread_attr_setinheritsched(attributes, libc::PTHREAD_EXPLICIT_SCHED);
        libc::pthread_attr_setschedpolicy(attributes, libc::SCHED_OTHER);
        libc::pthread_attr_setschedparam(attributes, &libc::sched_param { sched_priority: 0 });
    }
}
