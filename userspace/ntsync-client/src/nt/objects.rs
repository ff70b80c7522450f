// SPDX-License-Identifier: MIT OR Apache-2.0

//! Creating, signalling and reading objects through handles.

use std::os::fd::{BorrowedFd, OwnedFd};

use super::properties::{Needs, Properties};
use super::table::Pinned;
use super::{Access, Handle, Kind, Process, Result, Status, Thread};
use crate::{Deadline, EventState, Features, MutexState, Reset, SemaphoreState, Wait, WaitResult};
use crate::{event, mutex, priority, semaphore};

/// NT's counts are signed.
const MAX_COUNT: u32 = i32::MAX as u32;

impl Process {
    /// `NtCreateEvent`, without a name.
    pub fn create_event(&self, access: Access, reset: Reset, signaled: bool) -> Result<Handle> {
        self.insert(
            self.device().create_event(reset, signaled)?,
            Kind::Event,
            access,
        )
    }

    /// `NtCreateSemaphore`, without a name. `max` is from 1 to `i32::MAX`, and at least `count`.
    pub fn create_semaphore(&self, access: Access, count: u32, max: u32) -> Result<Handle> {
        let semaphore = self.device().create_semaphore(count, positive(max)?)?;
        self.insert(semaphore, Kind::Semaphore, access)
    }

    /// `NtCreateMutant`, without a name or an owner. See also [`Thread::create_owned_mutex`].
    pub fn create_mutex(&self, access: Access) -> Result<Handle> {
        self.insert(self.device().create_mutex()?, Kind::Mutex, access)
    }

    /// `NtSetEvent`. It boosts nobody. If a real-time caller goes on to wait for the threads that it
    /// has woken, that wait does; see the [module](super#workers).
    #[inline(always)]
    pub fn set_event(&self, handle: Handle) -> Result<()> {
        self.test_and_set_event(handle).map(drop)
    }

    /// As [`Self::set_event`], and returns whether the event was set before.
    #[inline(always)]
    pub fn test_and_set_event(&self, handle: Handle) -> Result<bool> {
        self.signal(handle, Needs::EVENT | Needs::MODIFY, event::set)
    }

    /// Sets an event, and boosts the thread that it wakes to the caller's own priority until that
    /// thread's next wait. It works across processes, and whether or not the caller waits. On the
    /// same CPU the two then compete as equals, so it is no call for waking a logger.
    ///
    /// For an ordinary caller, or on a driver that cannot boost, this is [`Self::set_event`].
    pub fn set_event_boosting(&self, handle: Handle) -> Result<()> {
        let can_boost = self.device().features().contains(Features::EVENT_SET_PI);
        match self.device().thread_priority().filter(|_| can_boost) {
            Some(priority) => self.signal(handle, Needs::EVENT | Needs::MODIFY, |fd| {
                event::set_with_priority(fd, priority)
            }),
            None => self.set_event(handle),
        }
    }

    /// `NtResetEvent`. Returns whether the event was set before.
    pub fn reset_event(&self, handle: Handle) -> Result<bool> {
        self.call(handle, Needs::EVENT | Needs::MODIFY, event::reset)
    }

    /// `NtPulseEvent`. Returns whether the event was set before.
    pub fn pulse_event(&self, handle: Handle) -> Result<bool> {
        self.signal(handle, Needs::EVENT | Needs::MODIFY, event::pulse)
    }

    /// `NtReleaseSemaphore`, by 1 to `i32::MAX`. Returns the count before.
    pub fn release_semaphore(&self, handle: Handle, count: u32) -> Result<u32> {
        let count = positive(count)?;
        self.signal(handle, Needs::SEMAPHORE | Needs::MODIFY, |fd| {
            semaphore::release(fd, count)
        })
    }

    /// `NtQueryEvent`.
    pub fn query_event(&self, handle: Handle) -> Result<EventState> {
        self.call(handle, Needs::EVENT | Needs::QUERY, event::state)
    }

    /// `NtQuerySemaphore`.
    pub fn query_semaphore(&self, handle: Handle) -> Result<SemaphoreState> {
        self.call(handle, Needs::SEMAPHORE | Needs::QUERY, semaphore::state)
    }

    /// `NtQueryMutant`.
    pub fn query_mutex(&self, handle: Handle) -> Result<MutexState> {
        self.call(handle, Needs::MUTEX | Needs::QUERY, mutex::state)
    }

    fn insert(&self, object: impl Into<OwnedFd>, kind: Kind, access: Access) -> Result<Handle> {
        self.0
            .table
            .insert_anonymous(object.into(), Properties::new(kind, access, None))
    }

    #[inline(always)]
    fn call<T>(
        &self,
        handle: Handle,
        needs: Needs,
        ioctl: impl FnOnce(BorrowedFd<'_>) -> crate::Result<T>,
    ) -> Result<T> {
        match self.0.table.pin(handle, needs) {
            Some(pinned) => pinned.finish(ioctl),
            None => self.fetch_and_call(handle, needs, ioctl),
        }
    }

    #[cold]
    #[inline(never)]
    fn fetch_and_call<T>(
        &self,
        handle: Handle,
        needs: Needs,
        ioctl: impl FnOnce(BorrowedFd<'_>) -> crate::Result<T>,
    ) -> Result<T> {
        Ok(ioctl(self.pin(handle)?.checked_fd(needs)?)?)
    }

    /// As [`Self::call`], for an ioctl that may wake workers.
    #[inline(always)]
    fn signal<T>(
        &self,
        handle: Handle,
        needs: Needs,
        ioctl: impl FnOnce(BorrowedFd<'_>) -> crate::Result<T>,
    ) -> Result<T> {
        let seat = priority::own_seat();
        match (self.0.table).pin_quickly_if(handle, needs, |users| users.include_signaler(seat)) {
            Some(pinned) => pinned.finish(ioctl),
            None => self.signal_in_full(handle, needs, ioctl),
        }
    }

    #[cold]
    #[inline(never)]
    fn signal_in_full<T>(
        &self,
        handle: Handle,
        needs: Needs,
        ioctl: impl FnOnce(BorrowedFd<'_>) -> crate::Result<T>,
    ) -> Result<T> {
        let pinned = self.pin(handle)?;
        let fd = pinned.checked_fd(needs)?;
        self.note_signal(handle, &pinned);
        Ok(ioctl(fd)?)
    }
}

impl Thread {
    /// `NtCreateMutant`, without a name, and held once by this thread.
    pub fn create_owned_mutex(&self, access: Access) -> Result<Handle> {
        // Acquired rather than created owned: that tells the driver which task to boost.
        let device = self.process().device();
        let mutex = device.create_mutex()?;
        match device.wait_any(
            &[mutex.as_object()],
            Wait::new(self.id()).until(Deadline::NOW),
        )? {
            WaitResult::Signaled(_) => self.process().insert(mutex, Kind::Mutex, access),
            _ => Err(Status::UNSUCCESSFUL),
        }
    }

    /// `NtReleaseMutant`, which needs no access right. Returns how often the mutex was held before.
    #[inline]
    pub fn release_mutex(&self, handle: Handle) -> Result<u32> {
        self.process()
            .call(handle, Needs::MUTEX, |fd| mutex::unlock(fd, self.id()))
    }

    /// Sets an event, or releases a semaphore or a mutex once. The rights have been checked.
    pub(super) fn signal(&self, handle: Handle, object: Pinned<'_>) -> Result<()> {
        let properties = object.properties();
        if properties.meet(Needs::MUTEX) {
            mutex::unlock(object.fd(), self.id())?;
            return Ok(());
        }
        self.process().note_signal(handle, &object);
        if properties.meet(Needs::SEMAPHORE) {
            semaphore::release(object.fd(), 1)?;
        } else {
            event::set(object.fd())?;
        }
        Ok(())
    }
}

fn positive(count: u32) -> Result<u32> {
    if (1..=MAX_COUNT).contains(&count) {
        Ok(count)
    } else {
        Err(Status::INVALID_PARAMETER)
    }
}
