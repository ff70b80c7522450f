// SPDX-License-Identifier: MIT OR Apache-2.0

//! Changing a thread's scheduling.

use std::{fmt, io};

use rustix::io::Errno;
use rustix::thread::{Pid, gettid};

use super::timer;
use crate::{RtPriority, priority};

/// A thread of this or another process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Thread(Pid);

impl Thread {
    /// The calling thread. The value may be passed to others.
    pub fn current() -> Self {
        Self(gettid())
    }

    /// The thread with this Linux id; `None` unless that is positive.
    pub fn from_tid(tid: i32) -> Option<Self> {
        Pid::from_raw(tid.max(0)).map(Self)
    }

    /// Its Linux id.
    pub fn tid(self) -> i32 {
        self.0.as_raw_nonzero().get()
    }
}

/// How Linux schedules a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheduling {
    /// `SCHED_OTHER`, at the nice value that the thread has.
    Normal,
    /// `SCHED_FIFO` or `SCHED_RR`.
    Realtime(RtPriority),
}

impl Scheduling {
    /// Schedules `thread` this way. The threads and processes that it starts are not real-time.
    ///
    /// # Errors
    ///
    /// `EPERM` if the caller may not, `ESRCH` if there is no such thread. Nothing has changed then.
    pub fn apply(self, thread: Thread) -> Result<(), SchedulingError> {
        let set = |policy, level| set_scheduler(thread, policy, level);
        let result = match self {
            Self::Realtime(priority) => {
                let policy = priority.raw_policy() as i32 | libc::SCHED_RESET_ON_FORK;
                set(policy, priority.level()).map(|()| Some(priority))
            }
            // Only a privileged caller may clear reset-on-fork.
            Self::Normal => set(libc::SCHED_OTHER, 0)
                .or_else(|_| set(libc::SCHED_OTHER | libc::SCHED_RESET_ON_FORK, 0))
                .map(|()| None),
        };
        let priority = result.map_err(|errno| SchedulingError {
            thread,
            wanted: self,
            errno,
        })?;
        if thread == Thread::current() {
            // Makes the thread's record now, and not in its first contended lock.
            priority::own();
            timer::restore_slack();
        }
        priority::announce(thread.0, priority);
        Ok(())
    }
}

fn set_scheduler(thread: Thread, policy: i32, level: u8) -> Result<(), Errno> {
    // The kernel's `sched_param` is this one integer. musl has no working wrapper for the call.
    let parameter = i32::from(level);
    // SAFETY: the kernel only reads the parameter.
    match unsafe {
        libc::syscall(
            libc::SYS_sched_setscheduler,
            thread.tid(),
            policy,
            &raw const parameter,
        )
    } {
        0 => Ok(()),
        _ => Err(Errno::from_io_error(&io::Error::last_os_error()).unwrap_or(Errno::INVAL)),
    }
}

/// The kernel refused to change a thread's scheduling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SchedulingError {
    thread: Thread,
    wanted: Scheduling,
    errno: Errno,
}

impl SchedulingError {
    /// The kernel's reason.
    pub fn errno(&self) -> Errno {
        self.errno
    }
}

impl fmt::Display for SchedulingError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "cannot reschedule thread {}: {}",
            self.thread.tid(),
            self.errno
        )?;
        if let (Scheduling::Realtime(priority), Errno::PERM) = (self.wanted, self.errno) {
            let level = priority.level();
            write!(
                f,
                "; it must be this user's, with a real-time limit (ulimit -r) of {level} or more"
            )?;
        }
        Ok(())
    }
}

impl std::error::Error for SchedulingError {}
