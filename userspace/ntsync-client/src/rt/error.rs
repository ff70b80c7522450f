// SPDX-License-Identifier: MIT OR Apache-2.0

//! Why a lock operation failed.

use std::fmt;

use rustix::io::Errno;

/// Why a lock operation did not simply succeed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LockError {
    /// Another thread holds the lock, and the call was not to block.
    Busy,
    /// The caller holds the lock already, or waiting would close a cycle of locks.
    Deadlock,
    /// The caller does not hold the lock.
    NotOwner,
    /// The last owner exited without unlocking. **The caller now holds the lock**, and what it
    /// guards may be half changed.
    OwnerDied,
    /// A recursive mutex was locked more often than can be counted.
    TooDeep,
    /// The threads waiting on a condition variable named another mutex.
    WrongMutex,
    /// The kernel has no PI futexes.
    Unsupported,
    /// The kernel refused for another reason, given as an `errno`.
    Os(i32),
}

impl LockError {
    /// The `errno` that the pthread functions give for the same failure.
    pub fn errno(self) -> i32 {
        match self {
            Self::Busy => libc::EBUSY,
            Self::Deadlock => libc::EDEADLK,
            Self::NotOwner => libc::EPERM,
            Self::OwnerDied => libc::EOWNERDEAD,
            Self::TooDeep => libc::EAGAIN,
            Self::WrongMutex => libc::EINVAL,
            Self::Unsupported => libc::ENOTSUP,
            Self::Os(errno) => errno,
        }
    }

    /// For the calls that return a guard, and so have no way to return an error.
    #[cold]
    #[track_caller]
    pub(super) fn raise(self) -> ! {
        panic!("cannot lock: {self}")
    }

    pub(super) fn from_futex(errno: Errno) -> Self {
        match errno {
            Errno::DEADLK => Self::Deadlock,
            Errno::NOSYS => Self::Unsupported,
            other => Self::Os(other.raw_os_error()),
        }
    }
}

impl fmt::Display for LockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Busy => "another thread holds the lock",
            Self::Deadlock => "waiting for the lock would deadlock",
            Self::NotOwner => "this thread does not hold the lock",
            Self::OwnerDied => "the lock's owner exited without unlocking it",
            Self::TooDeep => "the mutex is locked too many times over",
            Self::WrongMutex => "the condition variable's waiters use another mutex",
            Self::Unsupported => "the kernel has no PI futexes (CONFIG_FUTEX_PI)",
            Self::Os(errno) => {
                let cause = Errno::from_raw_os_error(*errno);
                return write!(f, "the kernel refused the futex: {cause}");
            }
        })
    }
}

impl std::error::Error for LockError {}
