// SPDX-License-Identifier: MIT OR Apache-2.0

//! Semaphores. The free functions serve the handle layer too, which only borrows its fds.

use std::os::fd::{AsFd, BorrowedFd};

use rustix::io::Errno;

use crate::object::waitable_fd;
use crate::sys::ioctl;
use crate::{Error, Result};

waitable_fd! {
    /// A count that each satisfied wait lowers by one.
    Semaphore
}

/// What a [`Semaphore`] held when it was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SemaphoreState {
    /// How many waits it can satisfy.
    pub count: u32,
    /// The highest count it may reach.
    pub max: u32,
}

impl Semaphore {
    /// Adds `count` and returns the count before, or fails with [`Error::Overflow`].
    #[inline]
    pub fn release(&self, count: u32) -> Result<u32> {
        release(self.as_fd(), count)
    }

    /// Reads the state without changing it.
    pub fn state(&self) -> Result<SemaphoreState> {
        state(self.as_fd())
    }
}

#[inline]
pub(crate) fn release(fd: BorrowedFd<'_>, count: u32) -> Result<u32> {
    ioctl::SEM_RELEASE
        .call(fd, count)
        .map_err(|errno| match errno {
            Errno::OVERFLOW => Error::Overflow,
            _ => errno.into(),
        })
}

pub(crate) fn state(fd: BorrowedFd<'_>) -> Result<SemaphoreState> {
    let args = ioctl::SEM_READ.call(fd, Default::default())?;
    Ok(SemaphoreState {
        count: args.count,
        max: args.max,
    })
}
