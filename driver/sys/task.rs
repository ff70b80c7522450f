// SPDX-License-Identifier: GPL-2.0

//! A task's identity, life and rights.

use super::helpers::*;
use core::ptr;
use kernel::{bindings, task::Task};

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

/// What the driver asks of a task, beyond what [`Task`] offers.
pub(crate) trait TaskExt {
    /// A number that no other task has while a reference to this one is held.
    fn identity(&self) -> u64;

    /// The thread id in the current task's PID namespace; 0 if it has none there.
    fn visible_tid(&self) -> u32;

    /// Whether the thread's id is that of its process.
    fn leads_process(&self) -> bool;

    /// Whether the thread has run its last system call and released its files.
    fn has_exited(&self) -> bool;

    /// Whether every thread of the task's process has begun to exit.
    fn process_has_exited(&self) -> bool;

    fn is_being_killed(&self) -> bool;

    /// `RLIMIT_RTPRIO`.
    fn realtime_limit(&self) -> usize;

    /// Whether the task has `CAP_SYS_NICE` in the initial user namespace.
    fn may_exceed_realtime_limit(&self) -> bool;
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

    fn may_exceed_realtime_limit(&self) -> bool {
        let capability = bindings::CAP_SYS_NICE as i32;
        if self.as_ptr() == Task::current_raw() {
            let initial = ptr::addr_of_mut!(bindings::init_user_ns);
            // SAFETY: The namespace is static, and the capability exists.
            unsafe { bindings::ns_capable_noaudit(initial, capability) }
        } else {
            // Modules cannot ask the security modules about another task.
            // SAFETY: The task is live, and the capability exists.
            unsafe { ntsync_task_cap_raised(self.as_ptr(), capability) }
        }
    }
}
