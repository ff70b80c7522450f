// SPDX-License-Identifier: MIT OR Apache-2.0

//! Waiting for any or all of several objects.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::slice;

use rustix::io::{Errno, retry_on_intr};

use crate::sys::{self, ioctl};
use crate::{Borrowers, Deadline, Device, Error, Event, Features, Object, Owner, Result, WaitKind};

/// How many objects one wait can take, not counting its alert.
pub const MAX_WAIT_OBJECTS: usize = sys::NTSYNC_MAX_WAIT_COUNT as usize;

/// The terms of a wait: who acquires mutexes, and what ends it besides its objects.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Wait<'a> {
    owner: Owner,
    deadline: Deadline,
    alert: Option<BorrowedFd<'a>>,
    ring: Option<BorrowedFd<'a>>,
}

/// What ended a wait. Objects win over the alert, and the alert over the ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use = "the wait may have timed out"]
pub enum WaitResult {
    /// The object at this index was acquired. After a wait for all, all were, and the index is 0.
    Signaled(usize),
    /// As [`Self::Signaled`], but a mutex that was acquired had been abandoned.
    Abandoned(usize),
    /// The alert was set. Nothing else was acquired.
    Alerted,
    /// The ring's eventfd is readable, and stays so. Nothing was acquired.
    RingReady,
    /// The deadline passed. Nothing was acquired.
    TimedOut,
}

impl<'a> Wait<'a> {
    /// A wait without end, which acquires mutexes for `owner`.
    #[inline]
    pub const fn new(owner: Owner) -> Self {
        Self {
            owner,
            deadline: Deadline::NEVER,
            alert: None,
            ring: None,
        }
    }

    /// Gives up at `deadline`.
    #[inline]
    pub fn until(self, deadline: impl Into<Deadline>) -> Self {
        Self {
            deadline: deadline.into(),
            ..self
        }
    }

    /// Also ends when `alert` is set. The driver cannot take fd 0 here.
    #[inline]
    pub fn alert(self, alert: &'a Event) -> Self {
        Self {
            alert: Some(alert.as_fd()),
            ..self
        }
    }

    /// Also ends when `eventfd`, which an io_uring signals, is readable. Needs
    /// [`Features::URING_FD`]. The driver cannot take fd 0 here.
    #[inline]
    pub fn ring(self, eventfd: BorrowedFd<'a>) -> Self {
        Self {
            ring: Some(eventfd),
            ..self
        }
    }
}

impl Device {
    /// Acquires one of `objects`: the first, if several are ready.
    ///
    /// It never allocates, and resumes after a signal handler.
    #[inline(always)]
    pub fn wait_any(&self, objects: &[Object<'_>], wait: Wait<'_>) -> Result<WaitResult> {
        self.wait(ioctl::WAIT_ANY, objects, wait)
    }

    /// Acquires all of `objects` in one step, or none. No object may be named twice.
    ///
    /// It never allocates, and resumes after a signal handler.
    #[inline]
    pub fn wait_all(&self, objects: &[Object<'_>], wait: Wait<'_>) -> Result<WaitResult> {
        self.wait(ioctl::WAIT_ALL, objects, wait)
    }

    /// As [`Self::wait_any`], and boosts `borrowers` meanwhile. Needs [`Features::WAIT_FOR`].
    pub fn wait_any_for(
        &self,
        objects: &[Object<'_>],
        wait: Wait<'_>,
        borrowers: Borrowers<'_>,
    ) -> Result<WaitResult> {
        self.wait_for(WaitKind::Any, objects, wait, borrowers)
    }

    /// As [`Self::wait_all`], and boosts `borrowers` meanwhile. Needs [`Features::WAIT_FOR`].
    pub fn wait_all_for(
        &self,
        objects: &[Object<'_>],
        wait: Wait<'_>,
        borrowers: Borrowers<'_>,
    ) -> Result<WaitResult> {
        self.wait_for(WaitKind::All, objects, wait, borrowers)
    }

    /// One try at acquiring `object`, for a caller that deals with every other outcome elsewhere:
    /// by [`Self::conclude_one`].
    #[inline(always)]
    pub(crate) fn try_wait_one(
        &self,
        object: &Object<'_>,
        owner: Owner,
        deadline: Deadline,
    ) -> rustix::io::Result<()> {
        let mut args = plain_args(slice::from_ref(object), 1, owner, deadline);
        ioctl::WAIT_ANY.update(self.as_fd(), &mut args)
    }

    /// Finishes the wait whose first try has given `errno`.
    pub(crate) fn conclude_one(
        &self,
        object: &Object<'_>,
        owner: Owner,
        deadline: Deadline,
        errno: Errno,
    ) -> Result<WaitResult> {
        let mut args = plain_args(slice::from_ref(object), 1, owner, deadline);
        self.conclude(ioctl::WAIT_ANY, &mut args, Err(errno))
    }

    fn wait_for(
        &self,
        kind: WaitKind,
        objects: &[Object<'_>],
        wait: Wait<'_>,
        borrowers: Borrowers<'_>,
    ) -> Result<WaitResult> {
        self.require(Features::WAIT_FOR)?;
        let mut args = self.wait_args(objects, wait)?;
        let outcome = retry_on_intr(|| borrowers.wait(self.as_fd(), kind, &mut args));
        WaitResult::read(&args, outcome)
    }

    #[inline(always)]
    fn wait(
        &self,
        call: ioctl::Call<sys::ntsync_wait_args>,
        objects: &[Object<'_>],
        wait: Wait<'_>,
    ) -> Result<WaitResult> {
        let mut args = self.wait_args(objects, wait)?;
        let count = args.count;
        match call.update(self.as_fd(), &mut args) {
            Ok(()) if args.index < count => Ok(WaitResult::Signaled(args.index as usize)),
            outcome => self.conclude(call, &mut args, outcome),
        }
    }

    #[inline(always)]
    fn wait_args(&self, objects: &[Object<'_>], wait: Wait<'_>) -> Result<sys::ntsync_wait_args> {
        if wait.ring.is_some() {
            self.require(Features::URING_FD)?;
        }
        let count = u32::try_from(objects.len()).map_err(|_| Errno::INVAL)?;
        Ok(sys::ntsync_wait_args {
            alert: optional_fd(wait.alert)?,
            __bindgen_anon_1: sys::ntsync_wait_args__bindgen_ty_1 {
                uring_fd: optional_fd(wait.ring)?,
            },
            ..plain_args(objects, count, wait.owner, wait.deadline)
        })
    }

    /// Resumes a wait that was interrupted, and reads how it ended.
    #[inline(never)]
    fn conclude(
        &self,
        call: ioctl::Call<sys::ntsync_wait_args>,
        args: &mut sys::ntsync_wait_args,
        mut outcome: rustix::io::Result<()>,
    ) -> Result<WaitResult> {
        while outcome == Err(Errno::INTR) {
            outcome = call.update(self.as_fd(), args);
        }
        WaitResult::read(args, outcome)
    }
}

impl WaitResult {
    #[inline]
    fn read(args: &sys::ntsync_wait_args, outcome: rustix::io::Result<()>) -> Result<Self> {
        match outcome {
            Ok(()) if args.index < args.count => Ok(WaitResult::Signaled(args.index as usize)),
            Ok(()) if args.index == sys::NTSYNC_INDEX_URING_READY => Ok(WaitResult::RingReady),
            Ok(()) => Ok(WaitResult::Alerted),
            Err(Errno::OWNERDEAD) => Ok(WaitResult::Abandoned(args.index as usize)),
            Err(Errno::TIMEDOUT) => Ok(WaitResult::TimedOut),
            Err(errno) => Err(errno.into()),
        }
    }
}

/// For a wait without an alert or a ring.
#[inline(always)]
fn plain_args(
    objects: &[Object<'_>],
    count: u32,
    owner: Owner,
    deadline: Deadline,
) -> sys::ntsync_wait_args {
    sys::ntsync_wait_args {
        timeout: deadline.nanoseconds(),
        objs: objects.as_ptr().expose_provenance() as u64,
        count,
        index: 0,
        flags: deadline.flags(sys::NTSYNC_WAIT_REALTIME),
        owner: owner.get(),
        alert: 0,
        __bindgen_anon_1: sys::ntsync_wait_args__bindgen_ty_1 { uring_fd: 0 },
    }
}

/// The driver reads 0 as "none", and would silently leave that fd out of the wait.
#[inline]
fn optional_fd(fd: Option<BorrowedFd<'_>>) -> Result<u32> {
    match fd.map(|fd| fd.as_raw_fd()) {
        None => Ok(0),
        Some(0) => Err(Error::Os(Errno::BADF)),
        Some(fd) => Ok(fd as u32),
    }
}
