// SPDX-License-Identifier: MIT OR Apache-2.0

//! Threads whose sleep and scheduling a test can observe.

use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread::{Builder, Scope, ScopedJoinHandle};

use ntsync_client::{RtPolicy, RtPriority};
use rustix::thread::{CpuSet, Pid, gettid, sched_setaffinity};

use super::eventually;

pub struct Task<'scope, T> {
    pub tid: Pid,
    thread: ScopedJoinHandle<'scope, T>,
}

impl<'scope, T: Send + 'scope> Task<'scope, T> {
    pub fn spawn(
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> T + Send + 'scope,
    ) -> Self {
        let (sender, receiver) = mpsc::channel();
        let announce_and_work = move || {
            sender.send(gettid()).unwrap();
            work()
        };
        let thread = Builder::new()
            .spawn_scoped(scope, announce_and_work)
            .unwrap();
        Self {
            tid: receiver.recv().unwrap(),
            thread,
        }
    }

    /// Returns once the new thread sleeps in the driver.
    #[track_caller]
    pub fn blocked(
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> T + Send + 'scope,
    ) -> Self {
        let task = Self::spawn(scope, work);
        await_blocked(task.tid);
        task
    }

    /// Runs a signal handler without `SA_RESTART` on the thread.
    pub fn interrupt(&self) {
        static HANDLED: AtomicUsize = AtomicUsize::new(0);
        extern "C" fn count(_: libc::c_int) {
            HANDLED.fetch_add(1, Ordering::SeqCst);
        }
        let before = HANDLED.load(Ordering::SeqCst);
        // SAFETY: All zeroes is a valid action, and the handler touches only an atomic.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = count as extern "C" fn(_) as usize;
            libc::sigaction(libc::SIGUSR1, &action, std::ptr::null_mut());
            libc::syscall(
                libc::SYS_tgkill,
                libc::getpid(),
                self.tid.as_raw_pid(),
                libc::SIGUSR1,
            );
        }
        eventually("the handler has run", || {
            HANDLED.load(Ordering::SeqCst) > before
        });
    }

    pub fn join(self) -> T {
        self.thread.join().unwrap()
    }
}

/// Runs `work` where it can change the scheduling or the credentials of its thread.
pub fn on_own_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| Task::spawn(scope, work).join())
}

#[track_caller]
pub fn await_blocked(tid: Pid) {
    let read =
        |file| fs::read_to_string(format!("/proc/{tid}/{file}")).expect("the thread has ended");
    let in_ioctl = format!("{} ", libc::SYS_ioctl);
    eventually("the thread sleeps in the driver", || {
        read("syscall").starts_with(&in_ioctl) && read("stat").contains(") S ")
    });
}

pub fn fifo(level: u8) -> RtPriority {
    RtPriority::new(RtPolicy::Fifo, level).unwrap()
}

/// Changes the calling thread's scheduling behind the crate's back. Level 0 is ordinary.
pub fn set_level(level: i32) {
    let policy = if level == 0 {
        libc::SCHED_OTHER
    } else {
        libc::SCHED_FIFO
    };
    // SAFETY: The parameter is valid for the call.
    let status = unsafe {
        libc::sched_setscheduler(
            0,
            policy,
            &libc::sched_param {
                sched_priority: level,
            },
        )
    };
    assert_eq!(status, 0, "cannot change the scheduling");
}

/// The real-time level at which a thread runs, boosts included.
pub fn level_of(tid: Pid) -> i32 {
    let mut parameter = libc::sched_param { sched_priority: -1 };
    // SAFETY: The parameter is writable.
    unsafe { libc::sched_getparam(tid.as_raw_pid(), &mut parameter) };
    parameter.sched_priority
}

pub fn own_level() -> i32 {
    level_of(gettid())
}

/// Threads and processes that the caller starts inherit this.
pub fn pin_to_first_cpu() {
    let mut cpus = CpuSet::new();
    cpus.set(0);
    sched_setaffinity(None, &cpus).unwrap();
}
