// SPDX-License-Identifier: MIT OR Apache-2.0

//! One handle's cache line, and the lock-free protocol by which threads use it.
//!
//! A thread *pins* the slot while it uses the fd. Closing does not wait for that, since a wait can
//! last for ever and a server reuses handles at once. It starts a new generation, and takes over
//! the count of pins. A thread that finds its generation gone gives its pin back to the table.

use std::os::fd::{FromRawFd, IntoRawFd, OwnedFd, RawFd};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicI32, AtomicU8, AtomicU32, AtomicU64};

use super::{Access, Kind};

/// Room for 64 pins from each of the most threads that Linux can run.
const PIN_BITS: u32 = 29;
const PIN_MASK: u64 = (1 << PIN_BITS) - 1;
/// The generation's lowest bit: it is odd while the slot is open.
const OPEN: u64 = 1 << PIN_BITS;

const NO_EXIT_FLAG: u32 = u32::MAX;

/// What is known of a handle besides its fd.
#[derive(Clone, Copy)]
pub(super) struct Properties {
    kind: u8,
    access: Access,
    exit_flag: u32,
}

impl Properties {
    pub(super) fn new(kind: Kind, access: Access, exit_flag: Option<u32>) -> Self {
        Self {
            kind: kind as u8,
            access: access.expand(),
            exit_flag: exit_flag.unwrap_or(NO_EXIT_FLAG),
        }
    }

    pub(super) fn with_access(self, access: Access) -> Self {
        Self {
            access: access.expand(),
            ..self
        }
    }

    #[inline]
    pub(super) fn is(self, kind: Kind) -> bool {
        self.kind == kind as u8
    }

    #[inline]
    pub(super) fn allows(self, access: Access) -> bool {
        self.access.contains(access)
    }

    #[inline]
    pub(super) fn exit_flag(self) -> Option<u32> {
        (self.exit_flag != NO_EXIT_FLAG).then_some(self.exit_flag)
    }
}

/// Tells one use of a slot from the others.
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
#[derive(Default)]
#[repr(align(64))]
pub(super) struct Slot {
    /// The generation, above the count of pins.
    state: AtomicU64,
    /// Owned by the slot while it is open. This and the rest change only while it is closed.
    fd: AtomicI32,
    access: AtomicU32,
    exit_flag: AtomicU32,
    kind: AtomicU8,
}

const _: () = assert!(size_of::<Slot>() == 64);

impl Slot {
    /// `None` if the slot is closed.
    #[inline(always)]
    pub(super) fn pin(&self) -> Option<Snapshot> {
        loop {
            let state = self.state.load(Acquire);
            if state & OPEN == 0 {
                return None;
            }
            let snapshot = Snapshot {
                generation: Generation(state),
                fd: self.fd.load(Relaxed),
                properties: self.properties(),
            };
            // Success puts the loads above before any close, so they belong to this generation.
            if self
                .state
                .compare_exchange_weak(state, state + 1, Release, Relaxed)
                .is_ok()
            {
                return Some(snapshot);
            }
        }
    }

    /// Fails if the slot was closed meanwhile: the pin is then counted in a [`Closed`].
    #[inline(always)]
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
        self.fd.store(fd.into_raw_fd(), Relaxed);
        self.kind.store(properties.kind, Relaxed);
        self.access.store(properties.access.bits(), Relaxed);
        self.exit_flag.store(properties.exit_flag, Relaxed);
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
        Properties {
            kind: self.kind.load(Relaxed),
            access: Access::from_bits_retain(self.access.load(Relaxed)),
            exit_flag: self.exit_flag.load(Relaxed),
        }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        // SAFETY: The reference is exclusive.
        drop(unsafe { self.close() });
    }
}
