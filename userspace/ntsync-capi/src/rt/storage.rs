// SPDX-License-Identifier: MIT OR Apache-2.0

//! The Rust locks that live in C's memory.

use std::ffi::c_int;

use ntsync_client::rt::{LockError, Wakeup};

/// A C struct whose bytes hold a `Lock`.
pub(super) trait Storage: Sized {
    type Lock;
}

/// Why a call failed, as an `errno`.
pub(super) struct Failure(pub(super) c_int);

impl From<LockError> for Failure {
    fn from(error: LockError) -> Self {
        Self(error.errno())
    }
}

pub(super) type Outcome = Result<(), Failure>;

pub(super) const INVALID: Failure = Failure(libc::EINVAL);

/// Runs the body of a C function, and gives its return value.
#[inline]
pub(super) fn status(body: impl FnOnce() -> Outcome) -> c_int {
    body().map_or_else(|failure| failure.0, |()| 0)
}

pub(super) fn busy_if(busy: bool) -> Outcome {
    if busy {
        Err(Failure(libc::EBUSY))
    } else {
        Ok(())
    }
}

pub(super) fn woken(wakeup: Wakeup) -> Outcome {
    match wakeup {
        Wakeup::Notified => Ok(()),
        Wakeup::TimedOut => Err(Failure(libc::ETIMEDOUT)),
    }
}

#[inline]
fn checked<S: Storage>(storage: *mut S) -> Result<*mut S::Lock, Failure> {
    const {
        assert!(size_of::<S>() == size_of::<S::Lock>());
        assert!(align_of::<S>() == align_of::<S::Lock>());
    }
    if storage.is_null() || !storage.is_aligned() {
        return Err(INVALID);
    }
    Ok(storage.cast())
}

/// # Safety
///
/// `storage` is null, or writable and in nobody's use.
pub(super) unsafe fn init<S: Storage>(storage: *mut S, lock: S::Lock) -> Outcome {
    let place = checked(storage)?;
    // SAFETY: the place has the lock's layout, and the caller vouches for the rest.
    unsafe { place.write(lock) };
    Ok(())
}

/// # Safety
///
/// `storage` is null, or holds an initialised lock for `'a`.
#[inline]
pub(super) unsafe fn borrow<'a, S: Storage>(storage: *mut S) -> Result<&'a S::Lock, Failure> {
    let place = checked(storage)?;
    // SAFETY: the place has the lock's layout, and the caller vouches for the rest.
    Ok(unsafe { &*place })
}
