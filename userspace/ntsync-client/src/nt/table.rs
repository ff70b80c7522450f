// SPDX-License-Identifier: MIT OR Apache-2.0

//! The table of handles. Lookups take no lock; opening and closing take one.

use std::hint;
use std::mem::ManuallyDrop;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::ptr::NonNull;

use super::blocks::{Blocks, INDICES};
use super::properties::{Needs, Properties};
use super::slot::{Closed, Generation, Slot, Snapshot};
use super::workers::Users;
use super::{Handle, Result, Status};
use crate::priority::Seat;
use crate::rt::PiMutex;
use crate::{Error, Owner, mutex};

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
    /// The threads whose exit is going through the table.
    exiting: Vec<Owner>,
    /// Handles that were closed while in use, each with its slot's address.
    retired: Vec<(usize, Closed)>,
}

impl Table {
    pub(super) fn new() -> Self {
        let ledger = Ledger {
            server_end: INDICES.start,
            anonymous_start: INDICES.end,
            free: Vec::new(),
            exiting: Vec::new(),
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

    /// As [`Self::pin`], if the handle's users meet `condition` too. It tries only once, so `None`
    /// may also mean that another thread was in the way.
    #[inline(always)]
    pub(super) fn pin_quickly_if(
        &self,
        handle: Handle,
        needs: Needs,
        condition: impl FnOnce(&Users) -> bool,
    ) -> Option<Pinned<'_>> {
        let slot = self.blocks.get(handle.index())?;
        if !condition(&slot.users) {
            return None;
        }
        Some(Pinned {
            table: self,
            slot,
            snapshot: slot.pin_quickly(needs)?,
        })
    }

    /// The users of `handle`, or of the last object that it named.
    pub(super) fn users(&self, handle: Handle) -> Option<&Users> {
        Some(&self.blocks.get(handle.index())?.users)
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
            // They may not have come to this handle yet, and may be past its duplicates.
            for &thread in &ledger.exiting {
                let _ = mutex::abandon(closed.fd.as_fd(), thread);
            }
        }
        if closed.pins > 0 {
            ledger.retired.push((address(slot), closed));
        } else {
            // The fd is closed after this, which holds up nobody.
            drop(ledger);
        }
        true
    }

    /// Abandons the mutexes of a thread that exits, and takes it off every handle's users.
    ///
    /// Only the driver knows who holds a mutex, so each gets an ioctl, which fails for all but this
    /// thread's. The ledger is not held meanwhile. Any mutex that matters has a handle or a waiter
    /// at the start, and whoever closes that handle early does the ioctl in this thread's place.
    pub(super) fn sweep(&self, thread: Owner, seat: Seat) {
        let abandon = |fd: BorrowedFd<'_>| _ = mutex::abandon(fd, thread);
        let mut ledger = self.ledger.lock();
        ledger.exiting.push(thread);
        let indices = (INDICES.start..ledger.server_end).chain(ledger.anonymous_start..INDICES.end);
        let retired_mutexes: Vec<_> = (ledger.retired.iter_mut())
            .filter(|(_, closed)| closed.properties.meet(Needs::MUTEX))
            .map(|(address, closed)| {
                closed.pins += 1;
                (*address, closed.generation, closed.fd.as_raw_fd())
            })
            .collect();
        drop(ledger);

        for (address, generation, fd) in retired_mutexes {
            // SAFETY: The pin that was added above keeps it open.
            abandon(unsafe { BorrowedFd::borrow_raw(fd) });
            self.unpin_retired(address, generation);
        }
        for handle in indices.map(Handle::from_index) {
            self.users(handle).inspect(|users| users.forget(seat));
            self.pin(handle, Needs::MUTEX)
                .inspect(|pinned| abandon(pinned.fd()));
        }
        self.ledger.lock().exiting.retain(|&other| other != thread);
    }

    fn open(&self, _held: &mut Ledger, index: usize, fd: OwnedFd, properties: Properties) {
        let slot = self.blocks.get_or_allocate(index);
        // SAFETY: The ledger is held.
        unsafe { slot.open(fd, properties) };
    }

    /// # Safety
    ///
    /// `pin` is of this table, and is not given back in any other way.
    #[inline(always)]
    pub(super) unsafe fn give_back(&self, pin: RawPin) {
        // SAFETY: Slots live as long as their table.
        self.unpin(unsafe { pin.slot.as_ref() }, pin.generation);
    }

    #[inline(always)]
    fn unpin(&self, slot: &Slot, generation: Generation) {
        if !slot.unpin_quickly(generation) {
            self.unpin_slowly(slot, generation);
        }
    }

    #[cold]
    #[inline(never)]
    fn unpin_after_failure(&self, slot: &Slot, generation: Generation, error: Error) -> Status {
        self.unpin(slot, generation);
        error.into()
    }

    #[cold]
    #[inline(never)]
    fn unpin_slowly(&self, slot: &Slot, generation: Generation) {
        if !slot.unpin(generation) {
            self.unpin_retired(address(slot), generation);
        }
    }

    /// The last pin on a handle that has been closed closes the fd.
    fn unpin_retired(&self, address: usize, generation: Generation) {
        let mut ledger = self.ledger.lock();
        let position = (ledger.retired.iter())
            .position(|(other, closed)| *other == address && closed.generation == generation)
            .expect("a handle is retired while it has pins");
        let (_, closed) = &mut ledger.retired[position];
        closed.pins -= 1;
        let _unused = (closed.pins == 0).then(|| ledger.retired.swap_remove(position));
        drop(ledger);
    }
}

fn address(slot: &Slot) -> usize {
    NonNull::from(slot).addr().get()
}

/// What it takes to give back a [`Pinned`] that will never be dropped.
#[derive(Clone, Copy)]
pub(super) struct RawPin {
    slot: NonNull<Slot>,
    generation: Generation,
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

    pub(super) fn users(&self) -> &Users {
        &self.slot.users
    }

    #[inline(always)]
    pub(super) fn raw(&self) -> RawPin {
        RawPin {
            slot: self.slot.into(),
            generation: self.snapshot.generation,
        }
    }

    /// The fd, if the handle meets `needs`.
    pub(super) fn checked_fd(&self, needs: Needs) -> Result<BorrowedFd<'_>> {
        self.properties().check(needs).map(|()| self.fd())
    }

    /// Makes one call on the fd, and gives the pin back.
    ///
    /// A failure is dealt with in a single call, so a success has no registers to save for it. The
    /// price is that a panic in `ioctl` would leak the pin.
    #[inline(always)]
    pub(super) fn finish<T>(
        self,
        ioctl: impl FnOnce(BorrowedFd<'_>) -> crate::Result<T>,
    ) -> Result<T> {
        let pinned = ManuallyDrop::new(self);
        let (table, slot, generation) = (pinned.table, pinned.slot, pinned.snapshot.generation);
        match ioctl(pinned.fd()) {
            Ok(value) => {
                table.unpin(slot, generation);
                Ok(value)
            }
            Err(error) => Err(table.unpin_after_failure(slot, generation, error)),
        }
    }
}

impl Drop for Pinned<'_> {
    #[inline]
    fn drop(&mut self) {
        self.table.unpin(self.slot, self.snapshot.generation);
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
