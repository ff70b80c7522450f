// SPDX-License-Identifier: MIT OR Apache-2.0

//! Waiting for handles.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::os::fd::BorrowedFd;
use std::slice;

use arrayvec::ArrayVec;

use super::blocking::{MAX_SOURCES, Wanted};
use super::properties::Needs;
use super::table::{Pinned, RawPin};
use super::workers::{Users, Workers};
use super::{Handle, Result, Status, Thread, Timeout};
use crate::{Deadline, Errno, Features, MAX_WAIT_OBJECTS, Object, PollFlags, Source, WaitResult};

/// Whether a wait runs the thread's APCs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alertable {
    /// They stay queued.
    No,
    /// Unless an object is ready, they run, and the wait ends with [`Wake::UserApc`].
    Yes,
}

/// What ended a wait. It converts to the [`Status`] that NT returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wake {
    /// The object at this index was acquired. After a wait for all, all were, and the index is 0.
    Signaled(usize),
    /// As [`Self::Signaled`], but a mutex that was acquired had been abandoned.
    Abandoned(usize),
    /// The thread ran its APCs. Nothing was acquired.
    UserApc,
    /// The time is up. Nothing was acquired.
    TimedOut,
}

impl From<Wake> for Status {
    #[inline]
    fn from(wake: Wake) -> Self {
        match wake {
            Wake::Signaled(index) => Self::from_raw(index as u32),
            Wake::Abandoned(index) => Self::from_raw(Self::ABANDONED_WAIT_0.raw() + index as u32),
            Wake::UserApc => Self::USER_APC,
            Wake::TimedOut => Self::TIMEOUT,
        }
    }
}

/// The ring never ends a wait for handles, so that result does not get this far.
pub(super) fn to_wake(result: WaitResult) -> Wake {
    match result {
        WaitResult::Signaled(index) => Wake::Signaled(index),
        WaitResult::Abandoned(index) => Wake::Abandoned(index),
        WaitResult::Alerted => Wake::UserApc,
        WaitResult::TimedOut | WaitResult::RingReady => Wake::TimedOut,
    }
}

/// One thing that [`Thread::wait_aggregate`] watches.
#[derive(Clone, Copy, Debug)]
pub enum Watched<'a> {
    /// An object, which is acquired.
    Handle(Handle),
    /// A [`Channel`](crate::Channel), which fires while a request is pending. The request is not taken.
    Channel(BorrowedFd<'a>),
    /// Any fd, which fires on these events, on hang-up and on error.
    Fd(BorrowedFd<'a>, PollFlags),
}

impl Thread {
    /// `NtWaitForSingleObject`.
    ///
    /// With a zero timeout and no alert, a process or thread that has an
    /// [exit flag](super::ExitFlags) is answered without a system call.
    #[inline(always)]
    pub fn wait(&self, handle: Handle, timeout: Timeout, alertable: Alertable) -> Result<Wake> {
        if alertable == Alertable::Yes || self.is_real_time() {
            return self.wait_in_full(handle, timeout, alertable);
        }
        let deadline = Deadline::from(timeout);
        let shared = &*self.process().0;
        let needs = Needs::WAIT | Needs::NO_EXIT_FLAG;
        let is_known = |users: &Users| users.include_waiter(self.seat_unless_ring.get());
        let Some(pinned) = shared.table.pin_quickly_if(handle, needs, is_known) else {
            return self.wait_in_full(handle, timeout, Alertable::No);
        };
        let pinned = ManuallyDrop::new(pinned);
        let (object, pin) = (object(&pinned), pinned.raw());
        // SAFETY: `pinned` is never dropped, and each way out ends the wait once.
        unsafe {
            self.holdings.enter(pin);
            if let Err(errno) = shared.device.try_wait_one(&object, self.id(), deadline) {
                return self.conclude_simple_wait(pin, &object, deadline, errno);
            }
            self.end_simple_wait(pin);
        }
        Ok(Wake::Signaled(0))
    }

    /// `NtWaitForMultipleObjects` for the first that is ready of 1 to 64 handles.
    pub fn wait_any(
        &self,
        handles: &[Handle],
        timeout: Timeout,
        alertable: Alertable,
    ) -> Result<Wake> {
        self.wait_several(handles, |objects| Wanted::Any(objects), timeout, alertable)
    }

    /// `NtWaitForMultipleObjects` for all of 1 to 64 handles, which are acquired in one step.
    pub fn wait_all(
        &self,
        handles: &[Handle],
        timeout: Timeout,
        alertable: Alertable,
    ) -> Result<Wake> {
        self.wait_several(handles, |objects| Wanted::All(objects), timeout, alertable)
    }

    /// Waits for the first that is ready of 1 to 62 handles, channels and fds. Handles and channels
    /// win over APCs, and those over fds. An fd that fires gives `Signaled`, with its events. Needs
    /// [`Features::AGGREGATE_WAIT`].
    pub fn wait_aggregate(
        &self,
        watched: &[Watched<'_>],
        timeout: Timeout,
        alertable: Alertable,
    ) -> Result<(Wake, PollFlags)> {
        if !(1..=MAX_SOURCES).contains(&watched.len()) {
            return Err(Status::INVALID_PARAMETER_1);
        }
        let mut pins = ArrayVec::<_, MAX_SOURCES>::new();
        for watched in watched {
            if let Watched::Handle(handle) = *watched {
                pins.push(self.pin_for_wait(handle)?);
            }
        }
        let mut objects = pins.iter().map(|pinned| Source::object(object(pinned)));
        let to_source = |watched| match watched {
            Watched::Handle(_) => objects.next(),
            Watched::Channel(channel) => Some(Source::object(Object::from_fd(channel))),
            Watched::Fd(fd, events) => Some(Source::fd(fd, events)),
        };
        let sources: ArrayVec<_, MAX_SOURCES> =
            watched.iter().copied().filter_map(to_source).collect();
        let events = Cell::new(PollFlags::empty());
        let wanted = Wanted::Aggregate(&sources, &events);
        let wake = self.wait_pinned(&pins, wanted, timeout, alertable)?;
        Ok((wake, events.get()))
    }

    /// `NtSignalAndWaitForSingleObject`: sets an event, or releases a semaphore or a mutex once,
    /// and then waits. If either handle is unfit, nothing is signalled. Releasing a mutex this way
    /// takes the right to wait for it.
    pub fn signal_and_wait(
        &self,
        signal: Handle,
        wait: Handle,
        timeout: Timeout,
        alertable: Alertable,
    ) -> Result<Wake> {
        let to_signal = self.process().pin(signal)?;
        to_signal.properties().check_signal()?;
        let pinned = self.pin_for_wait(wait)?;
        self.signal(signal, to_signal)?;
        self.wait_for_one(&pinned, timeout, alertable)
    }

    /// A wait for nothing, as in `SleepEx`. The thread's ring is drained meanwhile. With a zero
    /// timeout it yields the CPU.
    pub fn sleep(&self, timeout: Timeout, alertable: Alertable) -> Result<Wake> {
        let wake = self.block(Wanted::Any(&[]), &[], timeout.into(), alertable)?;
        if (timeout, wake) == (Timeout::ZERO, Wake::TimedOut) {
            rustix::thread::sched_yield();
        }
        Ok(wake)
    }

    /// Deals with all but success in one call, so that a success has no registers to save for it.
    ///
    /// # Safety
    ///
    /// As for [`Self::end_simple_wait`].
    #[inline(never)]
    unsafe fn conclude_simple_wait(
        &self,
        pin: RawPin,
        object: &Object<'_>,
        deadline: Deadline,
        errno: Errno,
    ) -> Result<Wake> {
        let result = (self.process().device()).conclude_one(object, self.id(), deadline, errno);
        // SAFETY: As the caller promises.
        unsafe { self.end_simple_wait(pin) };
        Ok(to_wake(result?))
    }

    /// # Safety
    ///
    /// `pin` is the one that the thread's holdings list, and its fd is not used again.
    #[inline(always)]
    unsafe fn end_simple_wait(&self, pin: RawPin) {
        self.holdings.leave();
        // SAFETY: Nothing else has the pin now.
        unsafe { self.process().0.table.give_back(pin) };
    }

    /// [`Self::wait`] for the cases that its short path leaves.
    #[inline(never)]
    fn wait_in_full(&self, handle: Handle, timeout: Timeout, alertable: Alertable) -> Result<Wake> {
        let pinned = self.pin_for_wait(handle)?;
        if timeout == Timeout::ZERO && alertable == Alertable::No {
            let flag = pinned.properties().exit_flag();
            if let Some(wake) = flag.and_then(|flag| self.read_exit_flag(flag)) {
                return Ok(wake);
            }
        }
        self.wait_for_one(&pinned, timeout, alertable)
    }

    fn read_exit_flag(&self, index: u32) -> Option<Wake> {
        let exited = self
            .process()
            .0
            .server
            .as_ref()?
            .server
            .exit_flags()?
            .get(index)?;
        Some(if exited {
            Wake::Signaled(0)
        } else {
            Wake::TimedOut
        })
    }

    fn wait_several(
        &self,
        handles: &[Handle],
        wanted: for<'a> fn(&'a [Object<'a>]) -> Wanted<'a>,
        timeout: Timeout,
        alertable: Alertable,
    ) -> Result<Wake> {
        match *handles {
            [handle] => return self.wait(handle, timeout, alertable),
            _ if (2..=MAX_WAIT_OBJECTS).contains(&handles.len()) => {}
            _ => return Err(Status::INVALID_PARAMETER_1),
        }
        let mut pins = ArrayVec::<_, MAX_WAIT_OBJECTS>::new();
        for &handle in handles {
            pins.push(self.pin_for_wait(handle)?);
        }
        let objects: ArrayVec<_, MAX_WAIT_OBJECTS> = pins.iter().map(object).collect();
        self.wait_pinned(&pins, wanted(&objects), timeout, alertable)
    }

    fn pin_for_wait(&self, handle: Handle) -> Result<Pinned<'_>> {
        let pinned = self.process().pin(handle)?;
        pinned.properties().check(Needs::WAIT)?;
        Ok(pinned)
    }

    fn wait_for_one(
        &self,
        pinned: &Pinned<'_>,
        timeout: Timeout,
        alertable: Alertable,
    ) -> Result<Wake> {
        let objects = [object(pinned)];
        let wanted = Wanted::Any(&objects);
        self.wait_pinned(slice::from_ref(pinned), wanted, timeout, alertable)
    }

    fn wait_pinned(
        &self,
        pins: &[Pinned<'_>],
        wanted: Wanted<'_>,
        timeout: Timeout,
        alertable: Alertable,
    ) -> Result<Wake> {
        let _listing = self.holdings.list_pins(pins);
        self.note_wait(pins);
        let mut workers = Workers::new();
        let can_boost = self
            .process()
            .device()
            .features()
            .contains(Features::WAIT_FOR);
        if can_boost && timeout != Timeout::ZERO && self.is_real_time() {
            self.find_workers(pins, &mut workers);
        }
        self.block(wanted, &workers, timeout.into(), alertable)
    }
}

#[inline(always)]
fn object<'a>(pinned: &'a Pinned<'_>) -> Object<'a> {
    Object::from_fd(pinned.fd())
}
