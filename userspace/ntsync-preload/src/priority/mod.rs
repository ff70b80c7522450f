// SPDX-License-Identifier: MIT OR Apache-2.0

//! Gives each thread the Linux scheduling that its Windows priority stands for.
//!
//! The Windows calls only record what a thread wishes for. [`settle`] then makes it so. It never
//! takes a thread below a real-time priority that someone else gave it, such as WineASIO.

mod bus;
mod calls;
mod mmcss;
pub mod offspring;
mod query;
mod realtime_kit;
mod remote;
pub mod time_limit;
mod wishes;

use std::mem;

use ntsync_client::rt::{NtPriority, PiMutex, PriorityMap, Scheduling};
use ntsync_client::{OwnScheduling, RtPolicy, RtPriority};
use rustix::process::{Resource, getrlimit};

pub use self::wishes::Wishes;
use crate::driver;
use crate::status::{self, Checked};
use crate::threads::{Thread, uninterrupted};
use crate::windows::patch::Editor;

pub const DORMANT: &str = "NSPA_RT_PRIO is not set";

/// The process must have one thread, and Windows code must have called this.
pub fn install(ntdll: &Editor<'_>) -> Checked {
    let highest = PriorityMap::global().scheduling(NtPriority::TIME_CRITICAL);
    let Some(Scheduling::Realtime(highest)) = highest else {
        return Err(DORMANT);
    };
    calls::install(ntdll)?;
    mmcss::install();
    match (highest.level(), level_limit()) {
        (_, 0) if !is_privileged() => status::limited(status::PRIORITIES, realtime_kit::NEEDED),
        (level, limit) if level > limit && !is_privileged() => status::limited(
            status::PRIORITIES,
            format_args!("the real-time limit is {limit}"),
        ),
        (level, _) => status::note(status::PRIORITIES, format_args!("on, up to level {level}")),
    }
    Ok(())
}

pub fn may_take_levels() -> bool {
    level_limit() != 0 || is_privileged()
}

fn is_privileged() -> bool {
    use rustix::thread::{CapabilitySet, capabilities};
    capabilities(None).is_ok_and(|sets| sets.effective.contains(CapabilitySet::SYS_NICE))
}

fn level_limit() -> u8 {
    let limit = getrlimit(Resource::Rtprio).current;
    limit.map_or(u8::MAX, |limit| limit.try_into().unwrap_or(u8::MAX))
}

/// What the kernel reports of a thread, which includes a boost from the driver. 0 is the caller.
pub fn visible(tid: u32) -> Option<RtPriority> {
    // SAFETY: The struct is plain integers, and the kernel writes no more than its size.
    let attributes = unsafe {
        let mut attributes: libc::sched_attr = mem::zeroed();
        let size = size_of_val(&attributes);
        libc::syscall(libc::SYS_sched_getattr, tid, &raw mut attributes, size, 0);
        attributes
    };
    let level = attributes.sched_priority as u8;
    match attributes.sched_policy as i32 {
        libc::SCHED_FIFO => RtPriority::new(RtPolicy::Fifo, level),
        libc::SCHED_RR => RtPriority::new(RtPolicy::RoundRobin, level),
        libc::SCHED_DEADLINE => RtPriority::new(RtPolicy::Fifo, 99),
        _ => None,
    }
}

/// Sets a thread's own priority, and leaves its `SCHED_RESET_ON_FORK` as it is. 0 is the caller.
fn apply(tid: u32, priority: Option<RtPriority>) -> bool {
    let policy = match priority.map(RtPriority::policy) {
        None => libc::SCHED_OTHER,
        Some(RtPolicy::Fifo) => libc::SCHED_FIFO,
        Some(RtPolicy::RoundRobin) => libc::SCHED_RR,
    };
    let level = i32::from(priority.map_or(0, RtPriority::level));
    // SAFETY: The kernel only reads the level.
    unsafe {
        let flag =
            libc::syscall(libc::SYS_sched_getscheduler, tid) as i32 & libc::SCHED_RESET_ON_FORK;
        libc::syscall(
            libc::SYS_sched_setscheduler,
            tid,
            policy | flag,
            &raw const level,
        ) == 0
    }
}

/// Gives a thread the priority `wanted`, or as much of it as the user may. Returns the level.
pub fn apply_within_limit(tid: u32, wanted: RtPriority) -> Option<u8> {
    let try_level =
        |level| apply(tid, Some(RtPriority::new(wanted.policy(), level)?)).then_some(level);
    try_level(wanted.level()).or_else(|| try_level(level_limit().min(wanted.level())))
}

/// What the library has done to a thread's scheduling.
#[derive(Clone, Copy, Default)]
struct Grant {
    /// The level that the library has set, or 0.
    level: u8,
    /// What the thread had before that.
    before: Option<RtPriority>,
    /// The level that rtkit was last asked for, or 0.
    requested: u8,
    /// Whether rtkit has yet to answer. It may have set the level already.
    is_pending: bool,
}

/// Makes the thread's scheduling agree with its wishes.
pub fn settle(thread: &Thread) {
    let wishes = &thread.wishes;
    if wishes.wanted().is_none() && !wishes.has_wished_for_real_time() {
        return;
    }
    wishes.note_real_time_wish();
    uninterrupted(|| {
        let mut grant = wishes.grant.lock();
        if let tid @ 1.. = thread.tid() {
            grant.update(thread, tid);
        }
    });
}

/// Does what another thread had to leave to the caller. Call it before a step that may end a boost.
pub fn settle_if_left() {
    if let Some(me) = Thread::known().filter(|me| me.wishes.is_unsettled()) {
        settle(me);
    }
}

type GrantLock = PiMutex<Grant>;

impl Grant {
    fn update(&mut self, thread: &Thread, tid: u32) {
        let level_of = |priority: Option<RtPriority>| priority.map_or(0, RtPriority::level);
        let wanted = thread.wishes.wanted();
        let (found, is_own) = current_priority(thread);
        if self.is_pending && found != self.before && level_of(found) <= self.requested {
            self.level = level_of(found);
        }
        let is_granted = self.level != 0 && level_of(found) == self.level;
        // Only the thread itself can ask the driver whether any other level is a boost.
        thread.wishes.set_unsettled(!is_granted && !is_own);
        match (is_granted, is_own) {
            (true, _) => {}
            (false, true) => (self.before, self.level) = (found, 0),
            (false, false) => return,
        }

        match wanted.filter(|wanted| wanted.level() > level_of(self.before)) {
            Some(wanted) if wanted.level() == self.level && self.requested == 0 => {}
            Some(wanted) => self.raise(thread, tid, wanted),
            None if self.level == 0 => self.requested = 0,
            None => {
                if apply(tid, self.before) {
                    (self.level, self.requested) = (0, 0);
                    thread.set_level(level_of(self.before));
                }
            }
        }
    }

    fn raise(&mut self, thread: &Thread, tid: u32, wanted: RtPriority) {
        time_limit::guard();
        if let Some(level) = apply_within_limit(tid, wanted) {
            self.level = level;
            thread.set_level(level);
        } else if self.requested != wanted.level() && level_limit() == 0 {
            (self.requested, self.is_pending) = (wanted.level(), true);
            realtime_kit::request(thread);
        }
    }
}

/// The thread's real-time priority, and whether that is certain not to be a boost.
fn current_priority(thread: &Thread) -> (Option<RtPriority>, bool) {
    let Some(device) = driver::device() else {
        return (visible(thread.tid()), true);
    };
    let is_caller = Thread::known().is_some_and(|me| me.is(thread));
    match is_caller.then(|| OwnScheduling::read(device)) {
        Some(Ok(own)) => (own.priority, true),
        _ => {
            let found = visible(thread.tid());
            (found, found.is_none())
        }
    }
}
