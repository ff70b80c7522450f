// SPDX-License-Identifier: MIT OR Apache-2.0

//! The Win32 condition variable.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{CriticalSection, LockError, RawSrwLock, Wakeup, sleepers};
use crate::Deadline;

/// A condition variable with the size of `RTL_CONDITION_VARIABLE`, one pointer, valid when zero.
///
/// The most urgent sleeper is woken first. Where critical sections
/// [inherit priority](CriticalSection::inherits_priority), the kernel moves it straight into its
/// section's queue. Sleepers may use different locks, and none touches the variable once woken. A
/// sleep may end without a wake, so check the condition in a loop.
///
/// ```
/// use ntsync_client::Deadline;
/// use ntsync_client::rt::{ConditionVariable, CriticalSection, Wakeup};
/// use std::time::Duration;
///
/// let (section, changed) = (CriticalSection::new(), ConditionVariable::new());
/// let _inside = section.lock();
/// let soon = Deadline::after(Duration::from_millis(1));
/// assert_eq!(changed.sleep(&section, soon), Ok(Wakeup::TimedOut));
/// ```
#[derive(Debug, Default)]
#[repr(transparent)]
pub struct ConditionVariable {
    sleepers: AtomicUsize,
}

impl ConditionVariable {
    /// A condition variable with no sleepers.
    pub const fn new() -> Self {
        Self {
            sleepers: AtomicUsize::new(0),
        }
    }

    /// `SleepConditionVariableCS`: leaves the section, however often it was entered, sleeps, and
    /// enters it as often again, after a timeout too.
    ///
    /// # Errors
    ///
    /// [`LockError::NotOwner`], without sleeping; and those of [`CriticalSection::enter`].
    pub fn sleep(
        &self,
        section: &CriticalSection,
        deadline: Deadline,
    ) -> Result<Wakeup, LockError> {
        if !section.is_held() {
            return Err(LockError::NotOwner);
        }
        let handover = CriticalSection::inherits_priority().then(|| section.word());
        sleepers::queue(&self.sleepers, handover, |sleeper| {
            section.left_during(|| sleeper.sleep(deadline))
        })
    }

    /// `SleepConditionVariableSRW` for a writer.
    ///
    /// # Errors
    ///
    /// [`LockError::NotOwner`] if no writer holds the lock.
    pub fn sleep_exclusive(
        &self,
        lock: &RawSrwLock,
        deadline: Deadline,
    ) -> Result<Wakeup, LockError> {
        sleepers::queue(&self.sleepers, None, |sleeper| {
            lock.release_exclusive()?;
            sleeper.sleep(deadline);
            lock.acquire_exclusive();
            Ok(())
        })
    }

    /// `SleepConditionVariableSRW` for a reader.
    ///
    /// # Errors
    ///
    /// [`LockError::NotOwner`] if no reader holds the lock.
    pub fn sleep_shared(&self, lock: &RawSrwLock, deadline: Deadline) -> Result<Wakeup, LockError> {
        sleepers::queue(&self.sleepers, None, |sleeper| {
            lock.release_shared()?;
            sleeper.sleep(deadline);
            lock.acquire_shared();
            Ok(())
        })
    }

    /// `WakeConditionVariable`.
    ///
    /// # Errors
    ///
    /// Only where the sleeper could never get its section back: [`LockError::Deadlock`] if the
    /// holder is itself waiting for the sleeper, [`LockError::Os`] with `ESRCH` if the holder has
    /// exited. The sleeper keeps its place.
    #[inline]
    pub fn wake_one(&self) -> Result<(), LockError> {
        self.wake(1)
    }

    /// `WakeAllConditionVariable`.
    ///
    /// # Errors
    ///
    /// As [`wake_one`](Self::wake_one).
    #[inline]
    pub fn wake_all(&self) -> Result<(), LockError> {
        self.wake(usize::MAX)
    }

    #[inline]
    fn wake(&self, limit: usize) -> Result<(), LockError> {
        if self.sleepers.load(Relaxed) == 0 {
            return Ok(());
        }
        sleepers::wake(&self.sleepers, limit)
    }
}
