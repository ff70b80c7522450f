// SPDX-License-Identifier: GPL-2.0

//! Reading and setting how a task is scheduled.

use super::{helpers::*, task::read_once};
use core::ptr;
use kernel::{bindings, error::to_result, prelude::*, sync::rcu, task::Task};

pub(crate) use bindings::{SCHED_DEADLINE, SCHED_FIFO, SCHED_NORMAL, SCHED_RR};

/// Writes a field of a task for which any value is valid, as `WRITE_ONCE` does.
macro_rules! write_once {
    ($task:expr, $($field:ident).+, $value:expr) => {{
        let (task, value) = (Task::as_ptr($task), $value);
        // SAFETY: A `Task` is a live `task_struct`. In the kernel's memory model a volatile write
        // of a word may race with other accesses.
        unsafe { ptr::addr_of_mut!((*task).$($field).+).write_volatile(value) }
    }};
}

/// The settings that a boost overwrites. The nice value and the slice survive one in the task.
///
/// They are mostly compared and copied, so they are one word.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) struct Settings(u32);

impl Settings {
    pub(crate) const fn new(policy: u32, priority: u8, resets_on_fork: bool) -> Self {
        Self(u32::from_le_bytes([
            priority,
            policy as u8,
            resets_on_fork as u8,
            0,
        ]))
    }

    pub(crate) fn policy(self) -> u32 {
        self.0.to_le_bytes()[1].into()
    }

    /// From 1 to 99 for the real-time policies, else 0.
    pub(crate) fn priority(self) -> u8 {
        self.0.to_le_bytes()[0]
    }

    pub(crate) fn resets_on_fork(self) -> bool {
        self.0.to_le_bytes()[2] != 0
    }

    pub(crate) fn with_policy(self, policy: u32) -> Self {
        Self::new(policy, self.priority(), self.resets_on_fork())
    }
}

/// `struct sched_attr`, which is opaque in the bindings; see sched_setattr(2).
#[repr(C)]
#[derive(Default)]
struct SchedAttr {
    size: u32,
    policy: u32,
    flags: u64,
    nice: i32,
    priority: u32,
    runtime: u64,
    deadline: u64,
    period: u64,
    util_min: u32,
    util_max: u32,
}

/// The kernel's priority for nice 0.
const NICE_0: i32 = 120;

/// The length of a scheduler tick.
pub(crate) const TICK_MICROSECONDS: usize = 1_000_000 / bindings::CONFIG_HZ as usize;

/// A task as the scheduler sees it. Priorities are the kernel's: -1 to 139, and lower runs first.
pub(crate) trait Scheduled {
    /// `task->prio`.
    fn effective_prio(&self) -> i32;

    /// The priority that the task's settings give it.
    fn normal_prio(&self) -> i32;

    fn nice(&self) -> i32;

    fn set_nice(&self, nice: i32);

    /// The priority that it inherits through a PI futex or another lock of the kernel's.
    fn inherited_prio(&self) -> Option<i32>;

    /// A consistent reading.
    fn settings(&self) -> Settings;

    /// Changes the settings without any check of rights. Sleeps only if the task is under
    /// `SCHED_DEADLINE`, or is being put there.
    fn set_settings(&self, settings: Settings) -> Result;

    /// Sets `sched_util_min` to 0, unless somebody has chosen a value. [`Self::set_settings`]
    /// makes it the CPU's top speed if the task then runs at a real-time priority, even an
    /// inherited one.
    fn clear_default_util_min(&self);

    fn timer_slack(&self) -> u64;

    /// What the scheduler sets the slack to when the task stops being real-time.
    fn default_timer_slack(&self) -> u64;

    fn set_timer_slack(&self, nanoseconds: u64);

    fn set_default_timer_slack(&self, nanoseconds: u64);

    /// For how many ticks the task has run as a real-time one since it last woke as one.
    fn realtime_ticks(&self) -> usize;

    fn set_realtime_ticks(&self, ticks: usize);

    /// The [`Self::realtime_ticks`] at which `RLIMIT_RTTIME` sends a signal.
    fn realtime_tick_limit(&self) -> usize;
}

/// Runs `access`, which must not sleep, while nobody can change the settings of `task`.
#[inline(always)]
fn with_settings_locked<R>(task: &Task, access: impl FnOnce() -> R) -> R {
    // SAFETY: The task is live.
    let lock = unsafe { ptr::addr_of_mut!((*task.as_ptr()).pi_lock) };
    // SAFETY: The lock is initialised.
    let flags = unsafe { ntsync_raw_spin_lock_irqsave(lock) };
    let result = access();
    // SAFETY: It was taken above.
    unsafe { ntsync_raw_spin_unlock_irqrestore(lock, flags) };
    result
}

impl Scheduled for Task {
    #[inline]
    fn effective_prio(&self) -> i32 {
        read_once!(self, prio)
    }

    #[inline]
    fn normal_prio(&self) -> i32 {
        read_once!(self, normal_prio)
    }

    #[inline]
    fn nice(&self) -> i32 {
        read_once!(self, static_prio) - NICE_0
    }

    fn set_nice(&self, nice: i32) {
        // SAFETY: The task is live. The kernel ignores a value that is out of range.
        unsafe { bindings::set_user_nice(self.as_ptr(), nice as c_long) }
    }

    #[inline]
    fn inherited_prio(&self) -> Option<i32> {
        if read_once!(self, pi_top_task).is_null() {
            return None;
        }
        let _rcu = rcu::read_lock();
        let donor = read_once!(self, pi_top_task);
        // SAFETY: A donor is replaced before it stops waiting, so it was live when read, and tasks
        // are freed only after a grace period.
        (!donor.is_null()).then(|| unsafe { ptr::addr_of!((*donor).prio).read_volatile() })
    }

    fn settings(&self) -> Settings {
        with_settings_locked(self, || {
            // SAFETY: The task is live.
            let resets_on_fork = unsafe { ntsync_task_resets_on_fork(self.as_ptr()) };
            let priority = read_once!(self, rt_priority) as u8;
            Settings::new(read_once!(self, policy), priority, resets_on_fork)
        })
    }

    fn set_settings(&self, settings: Settings) -> Result {
        let has_custom_slice = read_once!(self, se.custom_slice) != 0;
        let attr = SchedAttr {
            size: size_of::<SchedAttr>() as u32,
            policy: settings.policy(),
            flags: u64::from(settings.resets_on_fork())
                * u64::from(bindings::SCHED_FLAG_RESET_ON_FORK),
            nice: self.nice(),
            priority: settings.priority().into(),
            runtime: u64::from(has_custom_slice) * read_once!(self, se.slice),
            ..Default::default()
        };
        // SAFETY: The task is live, and `attr` has the kernel's layout. The kernel validates it.
        to_result(unsafe {
            bindings::sched_setattr_nocheck(self.as_ptr(), ptr::from_ref(&attr).cast())
        })
    }

    #[inline]
    fn clear_default_util_min(&self) {
        #[cfg(CONFIG_UCLAMP_TASK)]
        // SAFETY: The task is live. All writers hold this lock, and the run queues count a copy.
        with_settings_locked(self, || unsafe {
            if !ntsync_task_has_chosen_util_min(self.as_ptr()) {
                ntsync_task_clear_util_min(self.as_ptr());
            }
        });
    }

    #[inline]
    fn timer_slack(&self) -> u64 {
        read_once!(self, timer_slack_ns)
    }

    #[inline]
    fn default_timer_slack(&self) -> u64 {
        read_once!(self, default_timer_slack_ns)
    }

    #[inline]
    fn set_timer_slack(&self, nanoseconds: u64) {
        write_once!(self, timer_slack_ns, nanoseconds)
    }

    fn set_default_timer_slack(&self, nanoseconds: u64) {
        write_once!(self, default_timer_slack_ns, nanoseconds)
    }

    #[inline]
    fn realtime_ticks(&self) -> usize {
        read_once!(self, rt.timeout)
    }

    #[inline]
    fn set_realtime_ticks(&self, ticks: usize) {
        write_once!(self, rt.timeout, ticks)
    }

    #[inline]
    fn realtime_tick_limit(&self) -> usize {
        // SAFETY: The task is live, and the limit exists.
        unsafe { ntsync_task_rlimit(self.as_ptr(), bindings::RLIMIT_RTTIME) / TICK_MICROSECONDS }
    }
}
