// SPDX-License-Identifier: MIT OR Apache-2.0

//! The table of handles. Lookups take no lock; opening and closing take one.

use std::collections::BTreeSet;
use std::mem::ManuallyDrop;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::{hint, ptr};

use super::blocks::{Blocks, INDICES};
use super::properties::{Needs, Properties};
use super::slot::{Closed, Generation, Slot, Snapshot};
use super::{Handle, Result, Status};
use crate::rt::PiMutex;

pub(super) struct Table {
    blocks: Blocks,
    /// Held by whoever opens or closes a slot.
    ledger: PiMutex<Ledger>,
}

struct Ledger {
    /// One past the highest index that the server is known to use.
    server_end: usize,
    /// Anonymous objects have the indices from here to the top.
    anonymous_start: usize,
    /// Those of them that are closed.
    free: Vec<usize>,
    /// The open slots that hold a mutex.
    mutexes: BTreeSet<usize>,
    /// Handles that were closed while in use, each with its slot's address.
    retired: Vec<(usize, Closed)>,
}

impl Table {
    pub(super) fn new() -> Self {
        let ledger = Ledger {
            server_end: INDICES.start,
            anonymous_start: INDICES.end,
            free: Vec::new(),
            mutexes: BTreeSet::new(),
            retired: Vec::new(),
        };
        Self {
            blocks: Blocks::new(),
            ledger: PiMutex::new(ledger),
        }
    }

    /// `None` unless `handle` is in the table and meets `needs`.
    #[inline(always)]
    pub(super) fn pin(&self, handle: Handle, needs: Needs) -> Option<Pinned<'_>> {
        let slot = self.blocks.get(handle.index())?;
        Some(Pinned {
            table: self,
            slot,
            snapshot: slot.pin(needs)?,
        })
    }

    /// Whether `handle` lies where a server's handles do.
    pub(super) fn is_server_range(&self, handle: Handle) -> bool {
        (INDICES.start..self.ledger.lock().anonymous_start).contains(&handle.index())
    }

    pub(super) fn insert_anonymous(&self, fd: OwnedFd, properties: Properties) -> Result<Handle> {
        let mut ledger = self.ledger.lock();
        let index = match ledger.free.pop() {
            Some(index) => index,
            None if ledger.anonymous_start > ledger.server_end => {
                ledger.anonymous_start -= 1;
                ledger.anonymous_start
            }
            None => return Err(Status::INSUFFICIENT_RESOURCES),
        };
        self.open(&mut ledger, index, fd, properties);
        Ok(Handle::from_index(index))
    }

    /// `handle` must not be in the table.
    pub(super) fn insert_fetched(
        &self,
        handle: Handle,
        fd: OwnedFd,
        properties: Properties,
    ) -> Result<()> {
        let mut ledger = self.ledger.lock();
        if handle.index() >= ledger.anonymous_start {
            return Err(Status::INSUFFICIENT_RESOURCES);
        }
        ledger.server_end = ledger.server_end.max(handle.index() + 1);
        self.open(&mut ledger, handle.index(), fd, properties);
        Ok(())
    }

    /// Returns whether `handle` was in the table. Its fd stays open for those who are using it.
    pub(super) fn remove(&self, handle: Handle) -> bool {
        let index = handle.index();
        let Some(slot) = self.blocks.get(index) else {
            return false;
        };
        let mut ledger = self.ledger.lock();
        // SAFETY: The ledger is held.
        let Some(closed) = (unsafe { slot.close() }) else {
            return false;
        };
        if index >= ledger.anonymous_start {
            ledger.free.push(index);
        }
        if closed.properties.meet(Needs::MUTEX) {
            ledger.mutexes.remove(&index);
        }
        if closed.pins > 0 {
            ledger.retired.push((ptr::from_ref(slot).addr(), closed));
        }
        true
    }

    /// Visits every mutex that has a handle or a waiter in this process.
    pub(super) fn for_each_mutex(&self, mut visit: impl FnMut(BorrowedFd<'_>)) {
        // Held throughout: a mutex that was duplicated and closed meanwhile would be missed.
        let ledger = self.ledger.lock();
        for pinned in ledger
            .mutexes
            .iter()
            .filter_map(|&index| self.pin(Handle::from_index(index), Needs::MUTEX))
        {
            visit(pinned.fd());
        }
        for (_, closed) in &ledger.retired {
            if closed.properties.meet(Needs::MUTEX) {
                visit(closed.fd.as_fd());
            }
        }
    }

    fn open(&self, ledger: &mut Ledger, index: usize, fd: OwnedFd, properties: Properties) {
        if properties.meet(Needs::MUTEX) {
            ledger.mutexes.insert(index);
        }
        let slot = self.blocks.get_or_allocate(index);
        // SAFETY: The ledger is held.
        unsafe { slot.open(fd, properties) };
    }

    /// The last pin on a handle that has been closed closes the fd.
    #[cold]
    #[inline(never)]
    fn unpin_slowly(&self, slot: &Slot, generation: Generation) {
        if slot.unpin(generation) {
            return;
        }
        let address = ptr::from_ref(slot).addr();
        let retired = &mut self.ledger.lock().retired;
        let position = retired
            .iter()
            .position(|(other, closed)| *other == address && closed.generation == generation)
            .expect("a handle is retired while it has pins");
        let (_, closed) = &mut retired[position];
        closed.pins -= 1;
        if closed.pins == 0 {
            retired.swap_remove(position);
        }
    }
}

/// Keeps a handle's object open, even if the handle is closed or reused meanwhile.
pub(super) struct Pinned<'a> {
    table: &'a Table,
    slot: &'a Slot,
    snapshot: Snapshot,
}

impl Pinned<'_> {
    #[inline]
    pub(super) fn fd(&self) -> BorrowedFd<'_> {
        // SAFETY: Until the pin is given back, the slot or the ledger keeps this fd open. It came
        // from an `OwnedFd`, so it is not -1.
        unsafe {
            hint::assert_unchecked(self.snapshot.fd != -1);
            BorrowedFd::borrow_raw(self.snapshot.fd)
        }
    }

    #[inline]
    pub(super) fn properties(&self) -> Properties {
        self.snapshot.properties
    }

    /// The fd, if the handle meets `needs`.
    pub(super) fn checked_fd(&self, needs: Needs) -> Result<BorrowedFd<'_>> {
        self.properties().check(needs).map(|()| self.fd())
    }

    /// Makes one call on the fd, and gives the pin back.
    ///
    /// Its shape keeps the pin in registers, and a success clear of the code for other outcomes.
    /// The price is that a panic in `ioctl` would leak the pin.
    #[inline(always)]
    pub(super) fn finish<T, E>(
        self,
        ioctl: impl FnOnce(BorrowedFd<'_>) -> std::result::Result<T, E>,
    ) -> std::result::Result<T, E> {
        let pinned = ManuallyDrop::new(self);
        match ioctl(pinned.fd()) {
            Ok(value) => {
                pinned.unpin();
                Ok(value)
            }
            Err(error) => {
                pinned
                    .table
                    .unpin_slowly(pinned.slot, pinned.snapshot.generation);
                Err(error)
            }
        }
    }

    #[inline(always)]
    fn unpin(&self) {
        if !self.slot.unpin_quickly(self.snapshot.generation) {
            self.table.unpin_slowly(self.slot, self.snapshot.generation);
        }
    }
}

impl Drop for Pinned<'_> {
    #[inline]
    fn drop(&mut self) {
        self.unpin();
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::net::UnixStream;

    use super::*;
    use crate::nt::{Access, Kind};

    fn entry() -> (OwnedFd, Properties) {
        let (socket, _) = UnixStream::pair().unwrap();
        (
            socket.into(),
            Properties::new(Kind::Event, Access::GENERIC_ALL, None),
        )
    }

    #[test]
    fn the_two_ranges_never_overlap() {
        let table = Table::new();
        let insert_anonymous = || {
            let (fd, properties) = entry();
            table.insert_anonymous(fd, properties)
        };
        let insert_fetched = |handle| {
            let (fd, properties) = entry();
            table.insert_fetched(handle, fd, properties)
        };

        insert_fetched(Handle::from_index(Handle::CAPACITY - 1)).unwrap();
        let top = insert_anonymous().unwrap();
        assert_eq!(insert_anonymous(), Err(Status::INSUFFICIENT_RESOURCES));
        assert!(table.remove(top));
        assert_eq!(insert_fetched(top), Err(Status::INSUFFICIENT_RESOURCES));
        assert_eq!(insert_anonymous(), Ok(top));
    }
}
