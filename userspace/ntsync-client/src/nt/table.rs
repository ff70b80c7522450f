// SPDX-License-Identifier: MIT OR Apache-2.0

//! The table of handles. Lookups take no lock; opening and closing take one.

use std::collections::BTreeSet;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::ptr;
use std::sync::OnceLock;

use super::slot::{Closed, Generation, Properties, Slot, Snapshot};
use super::{Access, Handle, Kind, Result, Status};
use crate::rt::PiMutex;

const BLOCK_SLOTS: usize = 1024;
const BLOCKS: usize = Handle::CAPACITY / BLOCK_SLOTS;

type Block = [Slot; BLOCK_SLOTS];

pub(super) struct Table {
    /// Allocated on first use, and kept.
    blocks: [OnceLock<Box<Block>>; BLOCKS],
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
            server_end: 0,
            anonymous_start: Handle::CAPACITY,
            free: Vec::new(),
            mutexes: BTreeSet::new(),
            retired: Vec::new(),
        };
        Self {
            blocks: [const { OnceLock::new() }; BLOCKS],
            ledger: PiMutex::new(ledger),
        }
    }

    /// `None` unless `handle` is in the table.
    #[inline(always)]
    pub(super) fn pin(&self, handle: Handle) -> Option<Pinned<'_>> {
        let slot = self.slot(handle.index())?;
        Some(Pinned {
            table: self,
            slot,
            snapshot: slot.pin()?,
        })
    }

    /// Whether `handle` lies where a server's handles do.
    pub(super) fn is_server_range(&self, handle: Handle) -> bool {
        handle.index() < self.ledger.lock().anonymous_start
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
        let Some(slot) = self.slot(index) else {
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
        if closed.properties.is(Kind::Mutex) {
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
            .filter_map(|&index| self.pin(Handle::from_index(index)))
        {
            visit(pinned.fd());
        }
        for (_, closed) in &ledger.retired {
            if closed.properties.is(Kind::Mutex) {
                visit(closed.fd.as_fd());
            }
        }
    }

    #[inline(always)]
    fn slot(&self, index: usize) -> Option<&Slot> {
        Some(&self.blocks.get(index / BLOCK_SLOTS)?.get()?[index % BLOCK_SLOTS])
    }

    fn open(&self, ledger: &mut Ledger, index: usize, fd: OwnedFd, properties: Properties) {
        if properties.is(Kind::Mutex) {
            ledger.mutexes.insert(index);
        }
        let slot = &self.blocks[index / BLOCK_SLOTS].get_or_init(new_block)[index % BLOCK_SLOTS];
        // SAFETY: The ledger is held.
        unsafe { slot.open(fd, properties) };
    }

    /// Gives back a pin on a handle that has been closed. The last one closes the fd.
    #[cold]
    fn unpin_retired(&self, slot: &Slot, generation: Generation) {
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

/// Built on the heap, because Windows programs give their threads small stacks.
fn new_block() -> Box<Block> {
    let slots: Box<[Slot]> = std::iter::repeat_with(Slot::default)
        .take(BLOCK_SLOTS)
        .collect();
    slots.try_into().ok().expect("that is a block's length")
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
        // SAFETY: Until the pin is given back, the slot or the ledger keeps this fd open.
        unsafe { BorrowedFd::borrow_raw(self.snapshot.fd) }
    }

    #[inline]
    pub(super) fn properties(&self) -> Properties {
        self.snapshot.properties
    }

    /// The fd, if the handle has `access`.
    #[inline]
    pub(super) fn fd_with(&self, access: Access) -> Result<BorrowedFd<'_>> {
        if self.properties().allows(access) {
            Ok(self.fd())
        } else {
            Err(Status::ACCESS_DENIED)
        }
    }

    /// The fd, if the object is a `kind` and the handle has `access`.
    #[inline]
    pub(super) fn fd_of(&self, kind: Kind, access: Access) -> Result<BorrowedFd<'_>> {
        if self.properties().is(kind) {
            self.fd_with(access)
        } else {
            Err(Status::OBJECT_TYPE_MISMATCH)
        }
    }
}

impl Drop for Pinned<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if !self.slot.unpin(self.snapshot.generation) {
            self.table
                .unpin_retired(self.slot, self.snapshot.generation);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::net::UnixStream;

    use super::*;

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

        insert_fetched(Handle::from_index(Handle::CAPACITY - 2)).unwrap();
        let top = insert_anonymous().unwrap();
        assert_eq!(insert_anonymous(), Err(Status::INSUFFICIENT_RESOURCES));
        assert!(table.remove(top));
        assert_eq!(insert_fetched(top), Err(Status::INSUFFICIENT_RESOURCES));
        assert_eq!(insert_anonymous(), Ok(top));
    }
}
