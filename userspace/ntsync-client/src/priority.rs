// SPDX-License-Identifier: MIT OR Apache-2.0

//! Real-time priorities, and each thread's record of its own.
//!
//! The kernel is not asked each time a thread lends its priority. That would cost a system call,
//! and the answer includes what the thread has borrowed: two ordinary threads that wake each other
//! would hand one loan back and forth for ever.

use std::cell::OnceCell;
use std::num::NonZeroU8;
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use rustix::thread::{Pid, gettid};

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

    #[inline]
    fn from_raw(policy: u32, level: u8) -> Option<Self> {
        match policy as i32 {
            libc::SCHED_FIFO => Self::new(RtPolicy::Fifo, level),
            libc::SCHED_RR => Self::new(RtPolicy::RoundRobin, level),
            // A deadline thread outranks every level; the driver has it lend the highest too.
            libc::SCHED_DEADLINE => Self::new(RtPolicy::Fifo, Self::MAX_LEVEL),
            _ => None,
        }
    }

    fn ask_kernel() -> Option<Self> {
        // SAFETY: The struct is plain integers.
        let mut attr: libc::sched_attr = unsafe { std::mem::zeroed() };
        let size = size_of_val(&attr);
        // SAFETY: The kernel writes at most `size` bytes. Should it refuse, the zeroes mean "none".
        unsafe { libc::syscall(libc::SYS_sched_getattr, 0, &raw mut attr, size, 0) };
        Self::from_raw(attr.sched_policy, attr.sched_priority as u8)
    }
}

/// One thread's own priority, which other threads may update.
struct Record {
    tid: Pid,
    /// The policy and the level, a byte each; 0 for none.
    priority: AtomicU16,
}

thread_local! {
    static OWN: OnceCell<Arc<Record>> = const { OnceCell::new() };
}

static RECORDS: Mutex<Vec<Weak<Record>>> = Mutex::new(Vec::new());

impl Record {
    #[cold]
    fn for_current_thread() -> Arc<Self> {
        let record = Arc::new(Self {
            tid: gettid(),
            priority: AtomicU16::new(0),
        });
        let mut records = RECORDS.lock().unwrap_or_else(PoisonError::into_inner);
        records.retain(|other| other.strong_count() > 0);
        records.push(Arc::downgrade(&record));
        // Under the lock, so that an announcement comes either before the question or after this.
        record.set(RtPriority::ask_kernel());
        record
    }

    #[inline]
    fn get(&self) -> Option<RtPriority> {
        match self.priority.load(Ordering::Relaxed).to_le_bytes() {
            [0, 0] => None,
            [policy, level] => RtPriority::from_raw(policy.into(), level),
        }
    }

    fn set(&self, priority: Option<RtPriority>) {
        let bytes = priority.map_or([0, 0], |priority| {
            [priority.raw_policy() as u8, priority.level()]
        });
        self.priority
            .store(u16::from_le_bytes(bytes), Ordering::Relaxed);
    }
}

/// The calling thread's own real-time priority. Only a thread's first call enters the kernel.
#[inline]
#[allow(dead_code)]
pub(crate) fn own() -> Option<RtPriority> {
    OWN.try_with(|own| own.get_or_init(Record::for_current_thread).get())
        .ok()
        .flatten()
}

/// Records that thread `tid` was just given `priority`. A thread of another process is ignored.
#[allow(dead_code)]
pub(crate) fn announce(tid: Pid, priority: Option<RtPriority>) {
    if tid == gettid() {
        // Not by id: after a fork the record still bears the parent's.
        let _ = OWN.try_with(|own| own.get().map(|record| record.set(priority)));
        return;
    }
    let records = RECORDS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(record) = records
        .iter()
        .filter_map(Weak::upgrade)
        .find(|record| record.tid == tid)
    {
        record.set(priority);
    }
}

/// Reads the calling thread's scheduling again, and returns the priority that it will lend from
/// now on when it sets an event through a handle or makes a request.
///
/// The crate reads it when a thread starts to use handles or requests, and follows the changes made
/// through [`rt`](crate::rt). Call this after any other change, such as `pthread_setschedparam`, at
/// a point where the thread is not boosted.
pub fn refresh_thread_priority() -> Option<RtPriority> {
    let priority = RtPriority::ask_kernel();
    // The record is gone only while the thread exits.
    let _ = OWN.try_with(|own| own.get_or_init(Record::for_current_thread).set(priority));
    priority
}
