// SPDX-License-Identifier: MIT OR Apache-2.0

//! Mutexes. The free functions serve the handle layer too, which only borrows its fds.

use std::num::NonZeroU32;
use std::os::fd::{AsFd, BorrowedFd};

use rustix::io::Errno;

use crate::object::waitable_fd;
use crate::sys::{self, ioctl};
use crate::{Error, Result};

/// Who holds a mutex: any number but 0. Wine uses its own thread ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Owner(NonZeroU32);

impl Owner {
    /// The owner with this id, or `None` for 0.
    #[inline]
    pub const fn new(id: u32) -> Option<Self> {
        match NonZeroU32::new(id) {
            Some(id) => Some(Self(id)),
            None => None,
        }
    }

    /// The calling thread's Linux id, which is unique within a PID namespace. Makes a system call.
    pub fn current_thread() -> Self {
        let tid = rustix::thread::gettid();
        Self(tid.as_raw_nonzero().unsigned_abs())
    }

    /// The id.
    #[inline]
    pub const fn get(self) -> u32 {
        self.0.get()
    }
}

waitable_fd! {
    /// A recursive mutex, which a wait acquires for its [`Owner`].
    Mutex
}

/// What a [`Mutex`] held when it was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MutexState {
    /// Nobody holds it.
    Free,
    /// Somebody holds it.
    Owned {
        /// The holder.
        owner: Owner,
        /// How many unlocks it takes to free it.
        count: u32,
    },
    /// Its holder died, and nobody has acquired it since.
    Abandoned,
}

impl Mutex {
    /// Undoes one acquisition and returns the count before, or fails with [`Error::NotOwner`].
    #[inline]
    pub fn unlock(&self, owner: Owner) -> Result<u32> {
        unlock(self.as_fd(), owner)
    }

    /// Frees the mutex because `owner` has died; the next wait to acquire it is told so. Fails with
    /// [`Error::NotOwner`] unless `owner` holds it.
    pub fn abandon(&self, owner: Owner) -> Result<()> {
        abandon(self.as_fd(), owner)
    }

    /// Reads the state without changing it.
    pub fn state(&self) -> Result<MutexState> {
        state(self.as_fd())
    }
}

#[inline]
pub(crate) fn unlock(fd: BorrowedFd<'_>, owner: Owner) -> Result<u32> {
    let args = sys::ntsync_mutex_args {
        owner: owner.get(),
        count: 0,
    };
    Ok(ioctl::MUTEX_UNLOCK
        .call(fd, args)
        .map_err(ownership_error)?
        .count)
}

pub(crate) fn abandon(fd: BorrowedFd<'_>, owner: Owner) -> Result<()> {
    ioctl::MUTEX_KILL
        .update(fd, &mut owner.get())
        .map_err(ownership_error)
}

pub(crate) fn state(fd: BorrowedFd<'_>) -> Result<MutexState> {
    let args = match ioctl::MUTEX_READ.call(fd, Default::default()) {
        Err(Errno::OWNERDEAD) => return Ok(MutexState::Abandoned),
        read => read?,
    };
    Ok(match Owner::new(args.owner) {
        Some(owner) => MutexState::Owned {
            owner,
            count: args.count,
        },
        None => MutexState::Free,
    })
}

fn ownership_error(errno: Errno) -> Error {
    match errno {
        Errno::PERM => Error::NotOwner,
        _ => errno.into(),
    }
}
