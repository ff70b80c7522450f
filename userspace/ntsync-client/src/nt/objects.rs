// SPDX-License-Identifier: MIT OR Apache-2.0

//! Creating, signalling and reading objects through handles.

use std::os::fd::{BorrowedFd, OwnedFd};

use super::slot::Properties;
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

    /// `NtSetEvent`. A real-time caller lends its priority to the thread that it wakes, if the
    /// driver can do that; see [`refresh_thread_priority`](crate::refresh_thread_priority).
    #[inline]
    pub fn set_event(&self, handle: Handle) -> Result<()> {
        self.set_event_fd(self.pin(handle)?.fd_of(Kind::Event, Access::MODIFY_STATE)?)
    }

    /// `NtSetEvent` for a caller that needs to know whether the event was set before. It lends
    /// nothing, because the driver cannot do both in one step.
    pub fn test_and_set_event(&self, handle: Handle) -> Result<bool> {
        self.call(handle, Kind::Event, Access::MODIFY_STATE, event::set)
    }

    /// `NtResetEvent`. Returns whether the event was set before.
    pub fn reset_event(&self, handle: Handle) -> Result<bool> {
        self.call(handle, Kind::Event, Access::MODIFY_STATE, event::reset)
    }

    /// `NtPulseEvent`. Returns whether the event was set before.
    pub fn pulse_event(&self, handle: Handle) -> Result<bool> {
        self.call(handle, Kind::Event, Access::MODIFY_STATE, event::pulse)
    }

    /// `NtReleaseSemaphore`, by 1 to `i32::MAX`. Returns the count before.
    pub fn release_semaphore(&self, handle: Handle, count: u32) -> Result<u32> {
        let count = positive(count)?;
        self.call(handle, Kind::Semaphore, Access::MODIFY_STATE, |fd| {
            semaphore::release(fd, count)
        })
    }

    /// `NtQueryEvent`.
    pub fn query_event(&self, handle: Handle) -> Result<EventState> {
        self.call(handle, Kind::Event, Access::QUERY_STATE, event::state)
    }

    /// `NtQuerySemaphore`.
    pub fn query_semaphore(&self, handle: Handle) -> Result<SemaphoreState> {
        self.call(
            handle,
            Kind::Semaphore,
            Access::QUERY_STATE,
            semaphore::state,
        )
    }

    /// `NtQueryMutant`.
    pub fn query_mutex(&self, handle: Handle) -> Result<MutexState> {
        self.call(handle, Kind::Mutex, Access::QUERY_STATE, mutex::state)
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
        kind: Kind,
        access: Access,
        ioctl: impl FnOnce(BorrowedFd<'_>) -> crate::Result<T>,
    ) -> Result<T> {
        Ok(ioctl(self.pin(handle)?.fd_of(kind, access)?)?)
    }

    #[inline(always)]
    fn set_event_fd(&self, fd: BorrowedFd<'_>) -> Result<()> {
        match priority::own() {
            Some(priority) if self.device().features().contains(Features::EVENT_SET_PI) => {
                event::set_with_priority(fd, priority)?;
            }
            _ => _ = event::set(fd)?,
        }
        Ok(())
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
            .call(handle, Kind::Mutex, Access::empty(), |fd| {
                mutex::unlock(fd, self.id())
            })
    }

    /// Sets an event, or releases a semaphore or a mutex once.
    pub(super) fn signal(&self, object: &Pinned<'_>) -> Result<()> {
        let properties = object.properties();
        if properties.is(Kind::Mutex) {
            mutex::unlock(object.fd(), self.id())?;
        } else if properties.is(Kind::Semaphore) {
            semaphore::release(object.fd_with(Access::MODIFY_STATE)?, 1)?;
        } else {
            self.process()
                .set_event_fd(object.fd_of(Kind::Event, Access::MODIFY_STATE)?)?;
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
