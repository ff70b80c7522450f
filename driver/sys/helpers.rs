// SPDX-License-Identifier: GPL-2.0

//! The functions of `helpers.c`, and exported ones that `kernel::bindings` leaves out.
//!
//! Where the configuration makes a macro a plain call, a `link_name` skips the helper.

use kernel::{bindings::*, ffi::*};

/// `struct ntsync_timer`. Control-flow integrity goes by the name, so it is the same as in C.
#[repr(C)]
#[allow(non_camel_case_types)]
pub(super) struct ntsync_timer {
    pub(super) hrtimer: hrtimer,
    ring: unsafe extern "C" fn(*mut ntsync_timer),
}

// Without lockdep, `lock_class_key` is empty, and so is a spinlock on a uniprocessor.
#[allow(improper_ctypes)]
extern "C" {
    pub(super) fn ntsync_warn();

    pub(super) fn ntsync_raw_spin_lock_init(
        lock: *mut raw_spinlock_t,
        name: *const c_char,
        key: *mut lock_class_key,
    );
    #[cfg_attr(not(CONFIG_INLINE_SPIN_LOCK), link_name = "_raw_spin_lock")]
    pub(super) fn ntsync_raw_spin_lock(lock: *mut raw_spinlock_t);
    pub(super) fn ntsync_raw_spin_trylock(lock: *mut raw_spinlock_t) -> bool;
    #[cfg_attr(CONFIG_UNINLINE_SPIN_UNLOCK, link_name = "_raw_spin_unlock")]
    pub(super) fn ntsync_raw_spin_unlock(lock: *mut raw_spinlock_t);
    pub(super) fn ntsync_raw_spin_lock_irqsave(lock: *mut raw_spinlock_t) -> c_ulong;
    pub(super) fn ntsync_raw_spin_unlock_irqrestore(lock: *mut raw_spinlock_t, flags: c_ulong);
    #[cfg_attr(not(CONFIG_DEBUG_LOCK_ALLOC), link_name = "rt_mutex_lock")]
    pub(super) fn ntsync_rt_mutex_lock(lock: *mut rt_mutex);
    pub(super) fn ntsync_rt_mutex_lock_nested(lock: *mut rt_mutex);
    pub(super) fn ntsync_preempt_disable();
    pub(super) fn ntsync_preempt_enable();
    #[cfg(not(CONFIG_X86_64))]
    pub(super) fn ntsync_smp_mb();
    #[cfg(not(CONFIG_X86_64))]
    pub(super) fn ntsync_smp_rmb();

    pub(super) fn ntsync_kmem_cache_create(
        name: *const c_char,
        size: c_uint,
        align: c_uint,
        sheaf_capacity: c_uint,
    ) -> *mut kmem_cache;
    pub(super) fn ntsync_kmem_cache_alloc(cache: *mut kmem_cache) -> *mut c_void;

    pub(super) fn ntsync_kthread_run_worker(name: *const c_char) -> *mut kthread_worker;
    pub(super) fn ntsync_kthread_init_work(work: *mut kthread_work, function: kthread_work_func_t);
    pub(super) fn ntsync_timer_setup(
        timer: *mut ntsync_timer,
        ring: unsafe extern "C" fn(*mut ntsync_timer),
        mode: hrtimer_mode,
    );
    pub(super) fn ntsync_timer_start(timer: *mut ntsync_timer, time: ktime_t, mode: hrtimer_mode);
    #[cfg(CONFIG_TRACEPOINTS)]
    pub(super) fn ntsync_tracepoint_synchronize_unregister();

    pub(super) fn ntsync_prepare_to_sleep() -> bool;
    pub(super) fn ntsync_set_current_running();
    pub(super) fn ntsync_cond_resched();
    pub(super) fn ntsync_fatal_signal_pending(task: *mut task_struct) -> bool;
    pub(super) fn ntsync_current_user_stack_pointer() -> c_ulong;
    pub(super) fn ntsync_syscall_get_arguments(arguments: *mut [c_ulong; 6]);
    pub(super) fn ntsync_syscall_set_arguments(arguments: *const [c_ulong; 6]);
    pub(super) fn ntsync_task_rlimit(task: *const task_struct, limit: c_uint) -> c_ulong;
    pub(super) fn ntsync_task_cap_raised(task: *mut task_struct, cap: c_int) -> bool;
    pub(super) fn ntsync_task_euid_matches(task: *mut task_struct) -> bool;
    pub(super) fn ntsync_task_caps_are_subset(task: *mut task_struct) -> bool;
    pub(super) fn ntsync_task_resets_on_fork(task: *const task_struct) -> bool;
    #[cfg(CONFIG_UCLAMP_TASK)]
    pub(super) fn ntsync_task_has_chosen_util_min(task: *const task_struct) -> bool;
    #[cfg(CONFIG_UCLAMP_TASK)]
    pub(super) fn ntsync_task_clear_util_min(task: *mut task_struct);
    pub(super) fn ntsync_timens_monotonic_offset() -> i64;

    pub(super) fn ntsync_link_module(name: *const c_char) -> c_int;
    pub(super) fn ntsync_unlink_module(name: *const c_char);

    pub(super) fn ntsync_vfs_poll(file: *mut file, table: *mut poll_table) -> u32;
    pub(super) fn ntsync_demangle_poll(events: u16) -> u32;
    pub(super) fn ntsync_mangle_poll(mask: u32) -> u16;

    pub(super) fn ntsync_get_user_u32(to: *mut u32, from: *const c_void) -> c_int;
    pub(super) fn ntsync_get_user_u64(to: *mut u64, from: *const c_void) -> c_int;
    pub(super) fn ntsync_put_user_u32(value: u32, to: *mut c_void) -> c_int;
    pub(super) fn ntsync_get_user_u32s(to: *mut u32, from: *const c_void, count: usize) -> c_int;
    pub(super) fn ntsync_get_user_5_u64s(to: *mut u64, from: *const c_void) -> c_int;
    pub(super) fn ntsync_get_user_u64s(to: *mut u64, from: *const c_void, count: usize) -> c_int;
    pub(super) fn ntsync_put_user_u64s(from: *const u64, to: *mut c_void, count: usize) -> c_int;

    pub(super) fn anon_inode_getfile(
        name: *const c_char,
        operations: *const file_operations,
        private: *mut c_void,
        flags: c_int,
    ) -> *mut file;
    /// A function in the bindings of 6.19, but an `Option` in those of 7.3.
    #[cfg(CONFIG_COMPAT)]
    pub(super) fn compat_ptr_ioctl(file: *mut file, command: c_uint, argument: c_ulong) -> c_long;
    pub(super) fn kern_path(name: *const c_char, flags: c_uint, found: *mut path) -> c_int;
}
