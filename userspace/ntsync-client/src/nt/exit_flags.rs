// SPDX-License-Identifier: MIT OR Apache-2.0

//! Which processes and threads have exited, in memory that clients can read.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::atomic::{self, Ordering};

use crate::sys::memory::{PeerAccess, SharedMemory};

/// A server's flag for each process and thread, which clients read without a system call.
///
/// A wait with a zero timeout for one such handle is answered from its flag. Set the flag before
/// the object's event, so that a client which was woken by the event never finds the flag clear.
#[derive(Debug)]
pub struct ExitFlags {
    memory: SharedMemory,
    writable: bool,
}

impl ExitFlags {
    /// `count` clear flags, which only this process can write.
    pub fn new(count: u32) -> io::Result<Self> {
        let memory = SharedMemory::create("ntsync-exit-flags", count as usize, PeerAccess::Read)?;
        Ok(Self {
            memory,
            writable: true,
        })
    }

    /// A client's view of the flags whose fd it was sent.
    pub fn from_fd(fd: OwnedFd) -> io::Result<Self> {
        Ok(Self {
            memory: SharedMemory::map(fd, PeerAccess::Read)?,
            writable: false,
        })
    }

    /// Sets or clears a flag.
    ///
    /// # Panics
    ///
    /// If there is no such flag, or this is a client's view.
    pub fn set(&self, index: u32, exited: bool) {
        assert!(self.writable, "only the server can write the exit flags");
        self.memory.words()[index as usize].store(exited.into(), Ordering::Release);
    }

    /// Reads a flag, if there is one at `index`.
    pub fn get(&self, index: u32) -> Option<bool> {
        // Of the atomic operations, only a relaxed load is sure to work on read-only memory.
        let flag = self
            .memory
            .words()
            .get(index as usize)?
            .load(Ordering::Relaxed);
        atomic::fence(Ordering::Acquire);
        Some(flag != 0)
    }
}

impl AsFd for ExitFlags {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.memory.as_fd()
    }
}
