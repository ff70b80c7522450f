// SPDX-License-Identifier: MIT OR Apache-2.0

//! Keeps `RLIMIT_RTTIME` from killing a program for a priority that the library gave it.
//!
//! The kernel kills the process of a real-time thread that runs for the hard limit without a sleep.
//! It sends `SIGXCPU` at the soft limit, and the handler makes the thread ordinary in time.

use std::ffi::c_int;
use std::{mem, ptr};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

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

/// Call this before a thread becomes real-time.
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

extern "C" fn step_down(_: c_int) {
    let make_ordinary = |tid| _ = super::apply(tid, None);
    // SAFETY: This is the calling thread's errno.
    let errno = unsafe { *libc::__errno_location() };
    // The signal goes to the thread that is over the limit, unless that one blocks it.
    if super::visible(0).is_some() {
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
