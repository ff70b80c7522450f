// SPDX-License-Identifier: MIT OR Apache-2.0

//! One handle's cache line, and the lock-free protocol by which threads use it.
//!
//! A thread *pins* the slot while it uses the fd. Closing does not wait for that, since a wait can
//! last for ever and a server reuses handles at once. It starts a new generation, and takes over
//! the count of pins. A thread that finds its generation gone gives its pin back to the table.

use std::os::fd::{FromRawFd, IntoRawFd, OwnedFd, RawFd};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicI32, AtomicU64};

use super::properties::{Needs, Properties};
use super::workers::Users;

/// Room for 64 pins from each of the most threads that Linux can run.
const PIN_BITS: u32 = 29;
const PIN_MASK: u64 = (1 << PIN_BITS) - 1;
/// The generation's lowest bit: it is odd while the slot is open.
const OPEN: u64 = 1 << PIN_BITS;

/// Tells one use of a slot from the others. It is the whole state, as it was before a pin.
#[derive(Clone, Copy, Debug)]
pub(super) struct Generation(u64);

impl PartialEq for Generation {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        (self.0 ^ other.0) >> PIN_BITS == 0
    }
}

/// What a slot held when it was pinned.
#[derive(Clone, Copy)]
pub(super) struct Snapshot {
    pub(super) generation: Generation,
    pub(super) fd: RawFd,
    pub(super) properties: Properties,
}

/// What a slot held when it was closed. The fd must stay open until `pins` have been given back.
pub(super) struct Closed {
    pub(super) generation: Generation,
    pub(super) fd: OwnedFd,
    pub(super) properties: Properties,
    pub(super) pins: u64,
}

/// A cache line of its own keeps the pins of one handle from slowing its neighbours.
#[repr(align(64))]
pub(super) struct Slot {
    /// The generation, above the count of pins.
    state: AtomicU64,
    /// Owned by the slot while it is open. This and the properties change only while it is closed.
    fd: AtomicI32,
    properties: AtomicU64,
    pub(super) users: Users,
}

const _: () = assert!(size_of::<Slot>() == 64);

impl Slot {
    pub(super) const fn closed() -> Self {
        Self {
            state: AtomicU64::new(0),
            fd: AtomicI32::new(0),
            properties: AtomicU64::new(0),
            users: Users::none(),
        }
    }

    /// `None` if the slot is closed, or if its handle does not meet `needs`.
    #[inline(always)]
    pub(super) fn pin(&self, needs: Needs) -> Option<Snapshot> {
        loop {
            let snapshot = self.read(needs)?;
            if self.pin_if_unchanged(snapshot) {
                return Some(snapshot);
            }
        }
    }

    /// As [`Self::pin`], but also `None` if another thread gets in between.
    #[inline(always)]
    pub(super) fn pin_quickly(&self, needs: Needs) -> Option<Snapshot> {
        self.read(needs)
            .filter(|&snapshot| self.pin_if_unchanged(snapshot))
    }

    #[inline(always)]
    fn read(&self, needs: Needs) -> Option<Snapshot> {
        let state = self.state.load(Acquire);
        let properties = self.properties();
        (state & OPEN != 0 && properties.meet(needs)).then(|| Snapshot {
            generation: Generation(state),
            fd: self.fd.load(Relaxed),
            properties,
        })
    }

    /// Success puts the snapshot's loads before any close, so they belong to its generation.
    #[inline(always)]
    fn pin_if_unchanged(&self, snapshot: Snapshot) -> bool {
        let Generation(state) = snapshot.generation;
        self.state
            .compare_exchange_weak(state, state + 1, Release, Relaxed)
            .is_ok()
    }

    /// Fails unless the slot is just as the pin left it, which it usually is.
    #[inline(always)]
    pub(super) fn unpin_quickly(&self, Generation(before): Generation) -> bool {
        self.state
            .compare_exchange_weak(before + 1, before, Release, Relaxed)
            .is_ok()
    }

    /// Fails if the slot was closed meanwhile: the pin is then counted in a [`Closed`].
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    pub(super) fn unpin(&self, generation: Generation) -> bool {
        let unpinned = |state| (Generation(state) == generation).then(|| state - 1);
        self.state.fetch_update(Release, Relaxed, unpinned).is_ok()
    }

    /// # Safety
    ///
    /// No other thread opens or closes the slot meanwhile.
    pub(super) unsafe fn open(&self, fd: OwnedFd, properties: Properties) {
        let state = self.state.load(Relaxed);
        assert!(state & OPEN == 0, "the slot is in use");
        self.users.clear();
        self.fd.store(fd.into_raw_fd(), Relaxed);
        self.properties.store(properties.to_word(), Relaxed);
        self.state.store(state + OPEN, Release);
    }

    /// `None` if the slot is closed already.
    ///
    /// # Safety
    ///
    /// No other thread opens or closes the slot meanwhile.
    pub(super) unsafe fn close(&self) -> Option<Closed> {
        let generation = self.state.load(Relaxed) & !PIN_MASK;
        if generation & OPEN == 0 {
            return None;
        }
        let state = self.state.swap(generation.wrapping_add(OPEN), AcqRel);
        Some(Closed {
            generation: Generation(state),
            // SAFETY: The slot was open, so it owned the fd, and only this thread has closed it.
            fd: unsafe { OwnedFd::from_raw_fd(self.fd.load(Relaxed)) },
            properties: self.properties(),
            pins: state & PIN_MASK,
        })
    }

    #[inline(always)]
    fn properties(&self) -> Properties {
        Properties::from_word(self.properties.load(Relaxed))
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        // SAFETY: The reference is exclusive.
        drop(unsafe { self.close() });
    }
}
