// SPDX-License-Identifier: MIT OR Apache-2.0

//! Keeps `RLIMIT_RTTIME` from killing a program for a priority or a boost that the library gave it.
//!
//! The kernel kills the process of a real-time thread that runs for the hard limit without a sleep.
//! It sends `SIGXCPU` at the soft limit, and the handler makes the thread ordinary in time.
//!
//! A priority-inheriting futex can bring two threads to that limit: the holder runs on its boost, and
//! the waiter spins in the kernel meanwhile. Neither is to blame, so then the handler only sleeps for a
//! moment. That starts the count of both anew.

use std::ffi::c_int;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::{mem, ptr};

use rustix::io::Errno;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use rustix::thread::futex::{self, Flags, Timespec};

use crate::threads::Thread;

/// rtkit serves only a process whose hard limit is at most this many microseconds.
pub fn lower_to(highest: u64) {
    if getrlimit(Resource::Rttime)
        .maximum
        .is_none_or(|hard| hard > highest)
    {
        set(highest);
    }
    guard();
}

fn set(hard: u64) {
    let soft = getrlimit(Resource::Rttime).current.unwrap_or(u64::MAX);
    let limit = Rlimit {
        current: Some(soft.min(hard / 4 * 3)),
        maximum: Some(hard),
    };
    let _ = setrlimit(Resource::Rttime, limit);
}

/// Call this before a thread becomes real-time, or when it is found to be.
pub fn guard() {
    let limit = getrlimit(Resource::Rttime);
    if limit.current.is_none() {
        return;
    }
    // SAFETY: The struct is plain integers, and the handler only makes system calls.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(libc::SIGXCPU, ptr::null(), &mut action);
        if [libc::SIG_DFL, libc::SIG_IGN].contains(&action.sa_sigaction) {
            action.sa_sigaction = step_down as extern "C" fn(c_int) as usize;
            action.sa_flags = libc::SA_ONSTACK | libc::SA_RESTART;
            libc::sigfillset(&mut action.sa_mask);
            libc::sigaction(libc::SIGXCPU, &action, ptr::null_mut());
        }
    }
    if let Some(hard) = limit.maximum {
        set(hard);
    }
}

/// Waits for a priority-inheriting futex, until `deadline` on the wall clock.
pub fn lock_pi(word: &AtomicU32, deadline: Option<&Timespec>) -> rustix::io::Result<()> {
    let note = |is_on| Thread::known().map(|me| me.is_on_pi_futex.store(is_on, SeqCst));
    note(true);
    let result = futex::lock_pi(word, Flags::PRIVATE, deadline);
    if result == Err(Errno::TIMEDOUT) {
        // The holder's count has begun anew with the end of its boost. Ours must not run ahead of it.
        pause(100);
    }
    note(false);
    result
}

fn pause(microseconds: u32) {
    // SAFETY: The call takes any number.
    unsafe { libc::usleep(microseconds) };
}

extern "C" fn step_down(_: c_int) {
    let make_ordinary = |tid| _ = super::apply(tid, None);
    // SAFETY: This is the calling thread's errno.
    let errno = unsafe { *libc::__errno_location() };
    // The signal goes to the thread that is over the limit, unless that one blocks it.
    if Thread::all().any(|thread| thread.is_on_pi_futex.load(SeqCst)) {
        pause(2000);
    } else if super::visible(0).is_some() {
        make_ordinary(0);
    } else {
        let promoted = Thread::all().filter(|thread| thread.wishes.has_wished_for_real_time());
        promoted.map(Thread::tid).for_each(make_ordinary);
    }
    // The kernel has raised the soft limit by a second.
    if let Some(hard) = getrlimit(Resource::Rttime).maximum {
        set(hard);
    }
    // SAFETY: As above.
    unsafe { *libc::__errno_location() = errno };
}
