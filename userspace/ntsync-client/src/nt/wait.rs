// SPDX-License-Identifier: MIT OR Apache-2.0

//! Waiting for handles.

use std::time::Duration;

use arrayvec::ArrayVec;

use super::properties::Needs;
use super::table::Pinned;
use super::{Handle, Result, Status, Thread, Timeout};
use crate::{Completions, Deadline, Features, MAX_WAIT_OBJECTS, Object, Wait, WaitResult};

/// How often a ring is drained when the driver cannot watch it.
const RING_POLL_INTERVAL: Duration = Duration::from_millis(1);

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

/// The objects of a wait, and how many of them it needs.
#[derive(Clone, Copy)]
enum Wanted<'a> {
    Any(&'a [Object<'a>]),
    All(&'a [Object<'a>]),
}

impl Thread {
    /// `NtWaitForSingleObject`.
    ///
    /// With a zero timeout and no alert, a process or thread that has an
    /// [exit flag](super::ExitFlags) is answered without a system call.
    #[inline]
    pub fn wait(&self, handle: Handle, timeout: Timeout, alertable: Alertable) -> Result<Wake> {
        if alertable == Alertable::Yes || self.has_ring.get() {
            return self.wait_in_full(handle, timeout, alertable);
        }
        let wait = Wait::new(self.id()).until(timeout);
        let shared = &*self.process().0;
        let Some(pinned) = shared.table.pin(handle, Needs::WAIT | Needs::NO_EXIT_FLAG) else {
            return self.wait_in_full(handle, timeout, Alertable::No);
        };
        let signaled =
            pinned.finish(
                |fd| match shared.device.wait_any(&[Object::from_fd(fd)], wait) {
                    Ok(WaitResult::Signaled(_)) => Ok(()),
                    other => Err(other),
                },
            );
        match signaled {
            Ok(()) => Ok(Wake::Signaled(0)),
            Err(other) => Ok(to_wake(other?)),
        }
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

    /// `NtSignalAndWaitForSingleObject`: sets an event, or releases a semaphore or a mutex once,
    /// and then waits. If either handle is unfit, nothing is signalled.
    pub fn signal_and_wait(
        &self,
        signal: Handle,
        wait: Handle,
        timeout: Timeout,
        alertable: Alertable,
    ) -> Result<Wake> {
        let signal = self.process().pin(signal)?;
        let wait = self.process().pin(wait)?;
        let object = waitable(&wait)?;
        self.signal(&signal)?;
        drop(signal);
        self.wait_for(Wanted::Any(&[object]), timeout, alertable)
    }

    /// A wait for nothing, as in `SleepEx`. The thread's ring is drained meanwhile.
    pub fn sleep(&self, timeout: Timeout, alertable: Alertable) -> Result<Wake> {
        self.wait_for(Wanted::Any(&[]), timeout, alertable)
    }

    /// [`Self::wait`] for the cases that its short path leaves.
    #[inline(never)]
    fn wait_in_full(&self, handle: Handle, timeout: Timeout, alertable: Alertable) -> Result<Wake> {
        let pinned = self.process().pin(handle)?;
        let object = waitable(&pinned)?;
        if timeout == Timeout::ZERO && alertable == Alertable::No {
            if let Some(wake) = pinned
                .properties()
                .exit_flag()
                .and_then(|flag| self.read_exit_flag(flag))
            {
                return Ok(wake);
            }
        }
        self.wait_for(Wanted::Any(&[object]), timeout, alertable)
    }

    fn read_exit_flag(&self, index: u32) -> Option<Wake> {
        let exited = self.process().0.server.as_ref()?.exit_flags()?.get(index)?;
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
            pins.push(self.process().pin(handle)?);
        }
        let mut objects = ArrayVec::<_, MAX_WAIT_OBJECTS>::new();
        for pinned in &pins {
            objects.push(waitable(pinned)?);
        }
        self.wait_for(wanted(&objects), timeout, alertable)
    }

    /// Drains the ring and runs APCs, as need be.
    fn wait_for(&self, wanted: Wanted<'_>, timeout: Timeout, alertable: Alertable) -> Result<Wake> {
        let deadline = Deadline::from(timeout);
        let device = self.process().device();
        let alert = match alertable {
            Alertable::Yes => Some(self.apcs.alert(device)?),
            Alertable::No => None,
        };
        let wait = Wait::new(self.id()).until(deadline);
        let wait = alert.map_or(wait, |alert| wait.alert(alert));

        let result = loop {
            // Looked up each time round, since a completion may replace it.
            let Some(ring) = self.ring.borrow().clone() else {
                break self.wait_once(wanted, wait)?;
            };
            let result = if device.features().contains(Features::URING_FD) {
                self.wait_or_drain(wanted, wait, &*ring)?
            } else {
                self.drain_and_wait_briefly(wanted, wait, deadline, &*ring)?
            };
            if result != WaitResult::RingReady {
                break result;
            }
            // A last look without the ring, which must not keep a wait from timing out.
            if deadline.remaining() == Some(Duration::ZERO) {
                break self.wait_once(wanted, wait)?;
            }
        };
        if let (WaitResult::Alerted, Some(alert)) = (result, alert) {
            self.apcs.run_all(alert)?;
        }
        Ok(to_wake(result))
    }

    fn wait_or_drain(
        &self,
        wanted: Wanted<'_>,
        wait: Wait<'_>,
        ring: &dyn Completions,
    ) -> Result<WaitResult> {
        let result = self.wait_once(wanted, wait.ring(ring.as_fd()))?;
        if result == WaitResult::RingReady {
            ring.drain()?;
        }
        Ok(result)
    }

    /// Stands in for [`Self::wait_or_drain`] on a driver that cannot watch the ring.
    fn drain_and_wait_briefly(
        &self,
        wanted: Wanted<'_>,
        wait: Wait<'_>,
        deadline: Deadline,
        ring: &dyn Completions,
    ) -> Result<WaitResult> {
        let in_flight = ring.drain()?;
        if !in_flight
            || deadline
                .remaining()
                .is_some_and(|left| left <= RING_POLL_INTERVAL)
        {
            return self.wait_once(wanted, wait);
        }
        match self.wait_once(wanted, wait.until(Deadline::after(RING_POLL_INTERVAL)))? {
            WaitResult::TimedOut => Ok(WaitResult::RingReady),
            result => Ok(result),
        }
    }

    fn wait_once(&self, wanted: Wanted<'_>, wait: Wait<'_>) -> Result<WaitResult> {
        let device = self.process().device();
        Ok(match wanted {
            Wanted::Any(objects) => device.wait_any(objects, wait)?,
            Wanted::All(objects) => device.wait_all(objects, wait)?,
        })
    }
}

#[inline]
fn waitable<'a>(pinned: &'a Pinned<'_>) -> Result<Object<'a>> {
    pinned.checked_fd(Needs::WAIT).map(Object::from_fd)
}

/// The ring never ends a wait for handles, so that result does not get this far.
#[inline]
fn to_wake(result: WaitResult) -> Wake {
    match result {
        WaitResult::Signaled(index) => Wake::Signaled(index),
        WaitResult::Abandoned(index) => Wake::Abandoned(index),
        WaitResult::Alerted => Wake::UserApc,
        WaitResult::TimedOut | WaitResult::RingReady => Wake::TimedOut,
    }
}
