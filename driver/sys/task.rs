// SPDX-License-Identifier: GPL-2.0

//! A task's identity, life and rights.

use super::helpers::*;
use core::ptr;
use kernel::{
    bindings,
    sync::{aref::ARef, rcu},
    task::Task,
};

/// Reads a field of a task that others may change, as `READ_ONCE` does.
macro_rules! read_once {
    ($task:expr, $($field:ident).+) => {{
        let task: *mut kernel::bindings::task_struct = kernel::task::Task::as_ptr($task);
        // SAFETY: A `Task` is a live `task_struct`. In the kernel's memory model a volatile read
        // of a word may race with writes.
        unsafe { core::ptr::addr_of!((*task).$($field).+).read_volatile() }
    }};
}
pub(super) use read_once;

/// The [`TaskExt::identity`] of the current task. On x86-64 it takes one instruction, not a call.
#[inline(always)]
pub(crate) fn current_identity() -> u64 {
    #[cfg(CONFIG_X86_64)]
    {
        extern "C" {
            static current_task: u64;
        }
        let identity;
        // SAFETY: This is `this_cpu_read_stable(current_task)`, which never changes for a task.
        unsafe {
            core::arch::asm!(
                "mov {identity}, gs:[rip + {variable}]",
                identity = out(reg) identity,
                variable = sym current_task,
                options(pure, nomem, nostack, preserves_flags),
            )
        };
        identity
    }
    #[cfg(not(CONFIG_X86_64))]
    kernel::current!().identity()
}

/// The [`Task::pid`] of the current task.
#[inline(always)]
pub(crate) fn current_id() -> i32 {
    // SAFETY: The identity is the address of the task, which alone changes its id.
    unsafe { (*(current_identity() as *const bindings::task_struct)).pid }
}

/// Tells a task from all others, even from a later one at the same address, and keeps nothing alive.
///
/// A thread that execs gets another, but one that was taken before still stands for it alone.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Fingerprint {
    pub(crate) identity: u64,
    start_time: u64,
    /// An exec passes the first thread's start time on to another task, but raises this.
    exec_id: u64,
}

impl Fingerprint {
    #[inline(always)]
    pub(crate) fn of(task: &Task) -> Self {
        Self {
            identity: task.identity(),
            start_time: read_once!(task, start_time),
            exec_id: read_once!(task, self_exec_id),
        }
    }

    #[inline(always)]
    pub(crate) fn is_current(&self) -> bool {
        // SAFETY: The identity is the address of the running task, and `Task` is transparent.
        *self == Self::of(unsafe { &*(current_identity() as *const Task) })
    }
}

/// The thread that has this id in the current task's PID namespace.
pub(crate) fn find_thread(tid: u32) -> Option<ARef<Task>> {
    let _rcu = rcu::read_lock();
    // SAFETY: RCU keeps the `pid` alive, and null is accepted. The task comes with a reference.
    unsafe {
        let pid = bindings::find_vpid(tid as i32);
        let task = bindings::get_pid_task(pid, bindings::pid_type_PIDTYPE_PID);
        Some(ARef::from_raw(ptr::NonNull::new(task)?.cast()))
    }
}

/// Translates a [`Task::pid`] into the current task's PID namespace; 0 if that has no such thread.
pub(crate) fn visible_id(global_id: i32) -> u32 {
    let _rcu = rcu::read_lock();
    let initial = ptr::addr_of_mut!(bindings::init_pid_ns);
    // SAFETY: The namespace is static, RCU keeps the `pid` alive, and null is accepted.
    unsafe { bindings::pid_vnr(bindings::find_pid_ns(global_id, initial)) as u32 }
}

/// Whether the current task has `CAP_SYS_NICE` in the initial user namespace. May sleep.
pub(crate) fn current_may_schedule_freely() -> bool {
    let initial = ptr::addr_of_mut!(bindings::init_user_ns);
    // SAFETY: The namespace is static, and the capability exists.
    unsafe { bindings::ns_capable_noaudit(initial, bindings::CAP_SYS_NICE as i32) }
}

/// What the driver asks of a task, beyond what [`Task`] offers.
pub(crate) trait TaskExt {
    /// A number that no other task has while a reference to this one is held.
    fn identity(&self) -> u64;

    /// The thread id in the current task's PID namespace; 0 if it has none there.
    fn visible_tid(&self) -> u32;

    /// The same for the id of its process.
    fn visible_pid(&self) -> u32;

    /// Whether the thread's id is that of its process.
    fn leads_process(&self) -> bool;

    /// Whether the thread has run its last system call and released its files.
    fn has_exited(&self) -> bool;

    /// Whether every thread of the task's process has begun to exit.
    fn process_has_exited(&self) -> bool;

    fn is_being_killed(&self) -> bool;

    /// `RLIMIT_RTPRIO`.
    fn realtime_limit(&self) -> usize;

    /// Whether the task has `CAP_SYS_NICE` in the initial user namespace. Unlike
    /// [`current_may_schedule_freely`], this does not ask the security modules.
    fn may_schedule_freely(&self) -> bool;

    /// Whether the scheduler would let the current task change this one's settings.
    fn may_be_scheduled_by_current(&self) -> bool;
}

impl TaskExt for Task {
    #[inline]
    fn identity(&self) -> u64 {
        self.as_ptr() as usize as u64
    }

    fn visible_tid(&self) -> u32 {
        let kind = bindings::pid_type_PIDTYPE_PID;
        // SAFETY: The task is live, and a null namespace stands for the current one.
        unsafe { bindings::__task_pid_nr_ns(self.as_ptr(), kind, ptr::null_mut()) as u32 }
    }

    fn visible_pid(&self) -> u32 {
        visible_id(read_once!(self, tgid))
    }

    fn leads_process(&self) -> bool {
        read_once!(self, pid) == read_once!(self, tgid)
    }

    #[inline]
    fn has_exited(&self) -> bool {
        read_once!(self, exit_state) != 0
    }

    fn process_has_exited(&self) -> bool {
        let signal = read_once!(self, signal);
        // SAFETY: A task keeps its `signal_struct` until it is freed itself.
        unsafe { ptr::addr_of!((*signal).live.counter).read_volatile() == 0 }
    }

    fn is_being_killed(&self) -> bool {
        // SAFETY: The task is live.
        unsafe { ntsync_fatal_signal_pending(self.as_ptr()) }
    }

    fn realtime_limit(&self) -> usize {
        // SAFETY: The task is live, and the limit exists.
        unsafe { ntsync_task_rlimit(self.as_ptr(), bindings::RLIMIT_RTPRIO) }
    }

    fn may_schedule_freely(&self) -> bool {
        // SAFETY: The task is live, and the capability exists.
        unsafe { ntsync_task_cap_raised(self.as_ptr(), bindings::CAP_SYS_NICE as i32) }
    }

    fn may_be_scheduled_by_current(&self) -> bool {
        let task = self.as_ptr();
        // SAFETY: The task is live.
        let is_peer =
            unsafe { ntsync_task_euid_matches(task) && ntsync_task_caps_are_subset(task) };
        let is_kernel_thread = read_once!(self, flags) & bindings::PF_KTHREAD != 0;
        !is_kernel_thread && (is_peer || current_may_schedule_freely())
    }
}
