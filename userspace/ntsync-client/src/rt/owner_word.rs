// SPDX-License-Identifier: MIT OR Apache-2.0

//! The futex word that names a lock's owner: the core of the mutex and the critical section.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, fence};

use rustix::io::Errno;
use rustix::thread::futex::{Flags, OWNER_DIED, WAITERS, unlock_pi};

use super::{LockError, futex, takeover, tid};
use crate::Deadline;

const TID_MASK: u32 = !(WAITERS | OWNER_DIED);

/// 0 when free, else the owner's Linux thread id and the kernel's `WAITERS` bit.
///
/// Without contention the PI and the plain protocol are the same. With it, all users of one word
/// must keep to one of them.
#[derive(Debug, Default)]
#[repr(transparent)]
pub(super) struct OwnerWord(AtomicU32);

impl OwnerWord {
    pub(super) const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    pub(super) fn as_futex(&self) -> &AtomicU32 {
        &self.0
    }

    #[inline]
    pub(super) fn is_locked(&self) -> bool {
        self.0.load(Relaxed) != 0
    }

    #[inline]
    pub(super) fn try_lock(&self, me: u32) -> bool {
        self.0.compare_exchange(0, me, Acquire, Relaxed).is_ok()
    }

    /// Fails unless `me` is the owner and nobody waits.
    #[inline]
    pub(super) fn try_unlock(&self, me: u32) -> bool {
        self.0.compare_exchange(me, 0, Release, Relaxed).is_ok()
    }

    #[inline]
    pub(super) fn is_held_by(&self, me: u32, scope: Flags) -> bool {
        if self.owner() == me {
            return true;
        }
        self.pass_to_heir(scope);
        self.owner() == me
    }

    #[inline]
    pub(super) fn owner(&self) -> u32 {
        self.0.load(Relaxed) & TID_MASK
    }

    /// Renames the owner of a private lock that was held through a `fork`. The kernel must not
    /// see the old name: that is a thread of the parent, as are the waiters.
    #[cold]
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    pub(super) fn pass_to_heir(&self, scope: Flags) {
        if scope.contains(Flags::PRIVATE) {
            let rename = |word| tid::heir_of(word & TID_MASK);
            let _ = self.0.fetch_update(Relaxed, Relaxed, rename);
        }
    }

    /// Blocks in the kernel, which boosts the owner to the caller's priority.
    pub(super) fn lock_pi(&self, me: u32, scope: Flags) -> Result<(), LockError> {
        self.block(me, scope, false)
    }

    /// As [`Self::lock_pi`], for a word that [`Self::take_over`] may be used on.
    pub(super) fn lock_pi_in_slices(&self, me: u32) -> Result<(), LockError> {
        self.block(me, Flags::PRIVATE, true)
    }

    fn block(&self, me: u32, scope: Flags, in_slices: bool) -> Result<(), LockError> {
        let mut known_dead = None;
        let mut second_looks = 0..3;
        loop {
            self.pass_to_heir(scope);
            let errno = match futex::lock_pi(&self.0, scope, in_slices.then(takeover::slice)) {
                Ok(()) => return self.accept_from_kernel(),
                Err(errno) => errno,
            };
            let word = self.0.load(Relaxed);
            let owner = word & TID_MASK;
            match errno {
                Errno::AGAIN | Errno::INTR | Errno::TIMEDOUT => {}
                Errno::NOMEM => futex::back_off(),
                // An owner that was dead before the call, and is still named, was named throughout.
                // So the refusal was about that owner, and the kernel has no waiter to prefer.
                Errno::SRCH if known_dead == Some(owner) => {
                    if self.0.compare_exchange(word, me, Acquire, Relaxed).is_ok() {
                        return Err(LockError::OwnerDied);
                    }
                }
                Errno::SRCH => known_dead = futex::has_exited(owner).then_some(owner),
                // A takeover is under way.
                Errno::INVAL if in_slices => futex::back_off(),
                // The owner has died, and the waiter who succeeds it has yet to run.
                Errno::INVAL if futex::has_exited(owner) => futex::back_off(),
                // The successor may have run since the refusal.
                Errno::INVAL if second_looks.next().is_some() => {}
                other => return Err(LockError::from_futex(other)),
            }
        }
    }

    /// Completes an acquisition that the kernel has made on the caller's behalf.
    pub(super) fn accept_from_kernel(&self) -> Result<(), LockError> {
        if self.0.load(Acquire) & OWNER_DIED == 0 {
            return Ok(());
        }
        self.0.fetch_and(!OWNER_DIED, Relaxed);
        Err(LockError::OwnerDied)
    }

    /// Hands the lock, which the caller holds, to the most urgent waiter.
    pub(super) fn unlock_pi(&self, scope: Flags) -> Result<(), LockError> {
        fence(Release);
        loop {
            match unlock_pi(&self.0, scope) {
                Err(Errno::AGAIN) => {}
                result => return result.map_err(LockError::from_futex),
            }
        }
    }

    /// Makes `me` the owner in place of `owner`. Fails if that has exited and has a successor.
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    pub(super) fn take_over(&self, owner: u32, me: u32) -> bool {
        takeover::note();
        let rename = |word| (word & TID_MASK == owner).then_some(me | (word & WAITERS));
        self.0.fetch_update(Acquire, Relaxed, rename).is_ok()
    }

    /// As [`Self::unlock_pi`] after a takeover, whose waiters it has to outwait.
    pub(super) fn unlock_pi_taken_over(&self) -> Result<(), LockError> {
        loop {
            match self.unlock_pi(Flags::PRIVATE) {
                Err(LockError::Os(libc::EINVAL)) => futex::back_off(),
                // The old owner has exited, and the kernel has given the lock to a waiter.
                Err(LockError::Os(libc::EPERM)) => return Ok(()),
                result => return result,
            }
        }
    }

    /// Blocks without boosting the owner.
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    pub(super) fn lock_plain(&self, me: u32) {
        // Others may sleep here too, so whoever takes the lock this way must wake the next.
        let claim = |word| Some(WAITERS | if word == 0 { me } else { word });
        while let Ok(held @ 1..) = self.0.fetch_update(Acquire, Relaxed, claim) {
            futex::wait(&self.0, held | WAITERS, Deadline::NEVER);
        }
    }

    pub(super) fn unlock_plain(&self) {
        if self.0.swap(0, Release) & WAITERS != 0 {
            futex::wake_one(&self.0);
        }
    }
}
