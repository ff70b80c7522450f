// SPDX-License-Identifier: MIT OR Apache-2.0

//! Real-time priorities, and each thread's record of its own.
//!
//! The kernel is not asked each time that a thread's priority is needed, since that would cost a
//! system call or two.

mod own_scheduling;
mod record;
mod seats;

use std::cell::Cell;
use std::num::NonZeroU8;
use std::os::fd::{AsFd, BorrowedFd};

use rustix::fs::{Mode, OFlags};
use rustix::thread::{Pid, gettid};

pub use own_scheduling::OwnScheduling;
pub(crate) use record::Record;
pub(crate) use seats::{Seat, Seats, SharedSeats};

use crate::Device;

/// A real-time scheduling policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RtPolicy {
    /// `SCHED_FIFO`.
    Fifo,
    /// `SCHED_RR`.
    RoundRobin,
}

/// A real-time policy, and a level from 1 to 99.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RtPriority {
    policy: RtPolicy,
    level: NonZeroU8,
}

impl RtPriority {
    const MAX_LEVEL: u8 = 99;

    /// `None` unless `level` is from 1 to 99.
    #[inline]
    pub const fn new(policy: RtPolicy, level: u8) -> Option<Self> {
        match NonZeroU8::new(level) {
            Some(level) if level.get() <= Self::MAX_LEVEL => Some(Self { policy, level }),
            _ => None,
        }
    }

    /// The policy.
    #[inline]
    pub const fn policy(self) -> RtPolicy {
        self.policy
    }

    /// The level, from 1 to 99.
    #[inline]
    pub const fn level(self) -> u8 {
        self.level.get()
    }

    #[inline]
    pub(crate) fn raw_policy(self) -> u32 {
        match self.policy {
            RtPolicy::Fifo => libc::SCHED_FIFO as u32,
            RtPolicy::RoundRobin => libc::SCHED_RR as u32,
        }
    }

    fn from_raw(policy: u32, level: u8) -> Option<Self> {
        match policy as i32 {
            libc::SCHED_FIFO => Self::new(RtPolicy::Fifo, level),
            libc::SCHED_RR => Self::new(RtPolicy::RoundRobin, level),
            // A deadline thread outranks every level; the driver treats it as the highest too.
            libc::SCHED_DEADLINE => Self::new(RtPolicy::Fifo, Self::MAX_LEVEL),
            _ => None,
        }
    }

    /// The calling thread's own priority. The scheduler reports the driver's boosts as if they were
    /// that, so if it says "real-time", the driver is asked: through `device`, or else its node.
    fn ask_kernel(device: Option<BorrowedFd<'_>>) -> Option<Self> {
        let perhaps_boosted = Self::ask_scheduler()?;
        let flags = OFlags::RDONLY | OFlags::CLOEXEC;
        let own = match device {
            Some(device) => OwnScheduling::read(device),
            None => rustix::fs::open(Device::PATH, flags, Mode::empty())
                .map_err(Into::into)
                .and_then(OwnScheduling::read),
        };
        own.map_or(Some(perhaps_boosted), |own| own.priority)
    }

    fn ask_scheduler() -> Option<Self> {
        // SAFETY: The struct is plain integers.
        let mut attr: libc::sched_attr = unsafe { std::mem::zeroed() };
        let size = size_of_val(&attr);
        // SAFETY: The kernel writes at most `size` bytes. Should it refuse, the zeroes mean "none".
        unsafe { libc::syscall(libc::SYS_sched_getattr, 0, &raw mut attr, size, 0) };
        Self::from_raw(attr.sched_policy, attr.sched_priority as u8)
    }
}

thread_local! {
    /// Has no destructor, which makes it quick to read.
    static OWN: Cell<Option<&'static Record>> = const { Cell::new(None) };
    /// A copy of that record's seat, which every signal reads.
    static OWN_SEAT: Cell<Seat> = const { Cell::new(Seat::NONE) };
    static RELEASE_AT_EXIT: ReleaseRecord = const { ReleaseRecord };
}

struct ReleaseRecord;

impl Drop for ReleaseRecord {
    fn drop(&mut self) {
        OWN_SEAT.set(Seat::NONE);
        if let Some(record) = OWN.take() {
            record.release();
        }
    }
}

/// The calling thread's own real-time priority. Only a thread's first call enters the kernel.
#[inline]
pub(crate) fn own() -> Option<RtPriority> {
    record(None)?.priority()
}

/// The calling thread's record, which its first call makes. `None` once the thread is exiting.
#[inline]
pub(crate) fn record(device: Option<BorrowedFd<'_>>) -> Option<&'static Record> {
    OWN.get().or_else(|| start_record(device))
}

/// The calling thread's seat. It has none until its record has been made.
#[inline(always)]
pub(crate) fn own_seat() -> Seat {
    OWN_SEAT.get()
}

#[cold]
fn start_record(device: Option<BorrowedFd<'_>>) -> Option<&'static Record> {
    // A thread that is already exiting could never give its record back.
    RELEASE_AT_EXIT.try_with(|_| ()).ok()?;
    let record = Record::claim(gettid(), || RtPriority::ask_kernel(device));
    OWN.set(Some(record));
    OWN_SEAT.set(record.seat());
    Some(record)
}

fn refresh(device: Option<BorrowedFd<'_>>) -> Option<RtPriority> {
    let Some(record) = OWN.get() else {
        return start_record(device)?.priority();
    };
    record.set(gettid(), RtPriority::ask_kernel(device));
    record.priority()
}

/// Records that thread `tid` was just given `priority`. It neither locks nor allocates.
///
/// A thread without a record will ask the kernel, and one of another process is ignored.
pub(crate) fn announce(tid: Pid, priority: Option<RtPriority>) {
    Record::update(tid, priority);
}

/// Runs in the child of a `fork`, where the thread has a new id, and may have lost its priority.
pub(crate) fn after_fork() {
    if OWN.get().is_some() {
        refresh(None);
    }
}

/// Reads the calling thread's own real-time priority again, and returns it. Boosts do not count.
///
/// That priority goes with the thread's requests, and decides whether its waits boost its workers.
/// The crate reads it when a thread starts to use handles, requests or locks, and follows the
/// changes made through [`rt`](crate::rt). Call this after any other change, such as
/// `pthread_setschedparam`.
pub fn refresh_thread_priority() -> Option<RtPriority> {
    refresh(None)
}

impl Device {
    /// The calling thread's own real-time priority, as it was last read. Only a thread's first call
    /// enters the kernel.
    #[inline]
    pub fn thread_priority(&self) -> Option<RtPriority> {
        record(Some(self.as_fd()))?.priority()
    }

    /// As [`refresh_thread_priority`], and also in a sandbox that hides the device's node.
    pub fn refresh_thread_priority(&self) -> Option<RtPriority> {
        refresh(Some(self.as_fd()))
    }
}
