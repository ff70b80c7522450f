// SPDX-License-Identifier: MIT OR Apache-2.0

//! A slim reader/writer lock.

use std::num::NonZeroU32;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use rustix::thread::futex::{Flags, wait_bitset, wake_bitset};

use super::{LockError, UPPER_HALF, futex, spin};

/// A value behind a [`RawSrwLock`].
///
/// ```
/// use ntsync_client::rt::SrwLock;
///
/// let rate = SrwLock::new(44_100);
/// *rate.write() = 48_000;
/// let (first, second) = (rate.read(), rate.read());
/// assert_eq!(*first, *second);
/// ```
pub type SrwLock<T> = lock_api::RwLock<RawSrwLock, T>;

/// Shared access to the value of an [`SrwLock`].
pub type SrwReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawSrwLock, T>;

/// Exclusive access to the value of an [`SrwLock`].
pub type SrwWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawSrwLock, T>;

const SPIN_LIMIT: usize = 256;

// The state: two counts of 15 bits, and two flags.
const READER: u32 = 1;
const READERS: u32 = 0x7fff * READER;
const QUEUED_WRITER: u32 = 1 << 15;
const QUEUED_WRITERS: u32 = 0x7fff * QUEUED_WRITER;
const READERS_ASLEEP: u32 = 1 << 30;
const WRITER: u32 = 1 << 31;

// Readers and writers sleep on one word, and are woken apart by these futex bit sets.
const READER_SET: NonZeroU32 = NonZeroU32::new(1).unwrap();
const WRITER_SET: NonZeroU32 = NonZeroU32::new(2).unwrap();

/// A lock with the size of `RTL_SRWLOCK`, one pointer, that is free when all zero.
///
/// A waiter tries 256 times before it sleeps, unless it is a real-time thread or the machine has one
/// CPU. Waiting writers go before new readers. The lock records no owner, so it is not recursive
/// and boosts nobody.
#[derive(Debug, Default)]
#[repr(C)]
pub struct RawSrwLock {
    state: AtomicU32,
    upper_half: [u32; UPPER_HALF],
    pointer_aligned: [usize; 0],
}

const _: () = assert!(size_of::<RawSrwLock>() == size_of::<usize>());

#[inline]
fn with_reader(state: u32) -> Option<u32> {
    let open = state & (WRITER | QUEUED_WRITERS) == 0 && state & READERS != READERS;
    open.then(|| state + READER)
}

#[inline]
fn with_writer(state: u32) -> Option<u32> {
    (state & (WRITER | READERS) == 0).then_some(state | WRITER)
}

impl RawSrwLock {
    /// A free lock.
    pub const fn new() -> Self {
        Self {
            state: AtomicU32::new(0),
            upper_half: [0; UPPER_HALF],
            pointer_aligned: [],
        }
    }

    /// `TryAcquireSRWLockExclusive`.
    #[inline]
    #[must_use]
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    pub fn try_acquire_exclusive(&self) -> bool {
        self.state
            .fetch_update(Acquire, Relaxed, with_writer)
            .is_ok()
    }

    /// `TryAcquireSRWLockShared`.
    #[inline]
    #[must_use]
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    pub fn try_acquire_shared(&self) -> bool {
        self.state
            .fetch_update(Acquire, Relaxed, with_reader)
            .is_ok()
    }

    /// `AcquireSRWLockExclusive`.
    #[inline]
    pub fn acquire_exclusive(&self) {
        if !self.try_acquire_exclusive() {
            self.wait_as_writer();
        }
    }

    /// `AcquireSRWLockShared`.
    #[inline]
    pub fn acquire_shared(&self) {
        if !self.try_acquire_shared() {
            self.wait_as_reader();
        }
    }

    #[cold]
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    fn wait_as_writer(&self) {
        if spin::until(SPIN_LIMIT, || self.try_acquire_exclusive()) {
            return;
        }
        let join =
            |state| (state & QUEUED_WRITERS != QUEUED_WRITERS).then(|| state + QUEUED_WRITER);
        while self.state.fetch_update(Relaxed, Relaxed, join).is_err() {
            futex::back_off();
        }
        let take = |state| with_writer(state - QUEUED_WRITER);
        while let Err(state) = self.state.fetch_update(Acquire, Relaxed, take) {
            self.sleep(state, WRITER_SET);
        }
    }

    #[cold]
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    fn wait_as_reader(&self) {
        if spin::until(SPIN_LIMIT, || self.try_acquire_shared()) {
            return;
        }
        let announce =
            |state| (state & (WRITER | QUEUED_WRITERS) != 0).then_some(state | READERS_ASLEEP);
        while !self.try_acquire_shared() {
            match self.state.fetch_update(Relaxed, Relaxed, announce) {
                Ok(state) => self.sleep(state | READERS_ASLEEP, READER_SET),
                Err(state) if state & READERS == READERS => futex::back_off(),
                Err(_) => {}
            }
        }
    }

    /// `ReleaseSRWLockExclusive`.
    ///
    /// # Errors
    ///
    /// [`LockError::NotOwner`] if no writer holds the lock.
    #[inline]
    pub fn release_exclusive(&self) -> Result<(), LockError> {
        let state = self.release(|state| match (state & WRITER, state & QUEUED_WRITERS) {
            (0, _) => None,
            (_, 0) => Some(0),
            _ => Some(state & !WRITER),
        })?;
        if state & QUEUED_WRITERS != 0 {
            self.wake(1, WRITER_SET);
        } else if state & READERS_ASLEEP != 0 {
            self.wake(futex::EVERYONE, READER_SET);
        }
        Ok(())
    }

    /// `ReleaseSRWLockShared`.
    ///
    /// # Errors
    ///
    /// [`LockError::NotOwner`] if no reader holds the lock.
    #[inline]
    pub fn release_shared(&self) -> Result<(), LockError> {
        let state = self.release(|state| (state & READERS != 0).then(|| state - READER))?;
        if state & READERS == READER && state & QUEUED_WRITERS != 0 {
            self.wake(1, WRITER_SET);
        }
        Ok(())
    }

    /// Applies `change`, and returns the state before it.
    #[inline]
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    fn release(&self, change: impl FnMut(u32) -> Option<u32>) -> Result<u32, LockError> {
        let before = self.state.fetch_update(Release, Relaxed, change);
        before.map_err(|_| LockError::NotOwner)
    }

    fn sleep(&self, state: u32, set: NonZeroU32) {
        // However the sleep ends, the caller looks at the state again.
        let _ = wait_bitset(&self.state, Flags::PRIVATE, state, None, set);
    }

    #[cold]
    fn wake(&self, count: u32, set: NonZeroU32) {
        // This fails only if the lock has been freed meanwhile, and then nobody waits on it.
        let _ = wake_bitset(&self.state, Flags::PRIVATE, count, set);
    }
}

// SAFETY: `with_writer` admits a writer only to a lock that nobody holds, and `with_reader` a reader
// only to one that no writer holds. Every acquisition goes through one of them.
unsafe impl lock_api::RawRwLock for RawSrwLock {
    const INIT: Self = Self::new();

    type GuardMarker = lock_api::GuardSend;

    #[inline]
    fn lock_shared(&self) {
        self.acquire_shared();
    }

    #[inline]
    fn try_lock_shared(&self) -> bool {
        self.try_acquire_shared()
    }

    #[inline]
    unsafe fn unlock_shared(&self) {
        let released = self.release_shared();
        debug_assert!(released.is_ok());
    }

    #[inline]
    fn lock_exclusive(&self) {
        self.acquire_exclusive();
    }

    #[inline]
    fn try_lock_exclusive(&self) -> bool {
        self.try_acquire_exclusive()
    }

    #[inline]
    unsafe fn unlock_exclusive(&self) {
        let released = self.release_exclusive();
        debug_assert!(released.is_ok());
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.state.load(Relaxed) & (WRITER | READERS) != 0
    }

    #[inline]
    fn is_locked_exclusive(&self) -> bool {
        self.state.load(Relaxed) & WRITER != 0
    }
}
