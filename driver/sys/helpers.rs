// SPDX-License-Identifier: GPL-2.0

//! The functions of `helpers.c`, and exported ones that `kernel::bindings` leaves out.

use kernel::{bindings::*, ffi::*};

// Without lockdep, `lock_class_key` is empty, and so is a spinlock on a uniprocessor.
#[allow(improper_ctypes)]
extern "C" {
    pub(super) fn ntsync_raw_spin_lock_init(
        lock: *mut raw_spinlock_t,
        name: *const c_char,
        key: *mut lock_class_key,
    );
    pub(super) fn ntsync_raw_spin_lock(lock: *mut raw_spinlock_t);
    pub(super) fn ntsync_raw_spin_trylock(lock: *mut raw_spinlock_t) -> bool;
    pub(super) fn ntsync_raw_spin_unlock(lock: *mut raw_spinlock_t);
    pub(super) fn ntsync_raw_spin_lock_irq(lock: *mut raw_spinlock_t);
    pub(super) fn ntsync_raw_spin_unlock_irq(lock: *mut raw_spinlock_t);
    pub(super) fn ntsync_rt_mutex_lock(lock: *mut rt_mutex);
    pub(super) fn ntsync_rt_mutex_lock_nest_lock(lock: *mut rt_mutex, outer: *mut rt_mutex);
    pub(super) fn ntsync_preempt_disable();
    pub(super) fn ntsync_preempt_enable();

    pub(super) fn ntsync_set_current_interruptible();
    pub(super) fn ntsync_set_current_running();
    pub(super) fn ntsync_fatal_signal_pending(task: *mut task_struct) -> bool;
    pub(super) fn ntsync_current_user_stack_pointer() -> c_ulong;
    pub(super) fn ntsync_task_rlimit(task: *const task_struct, limit: c_uint) -> c_ulong;
    pub(super) fn ntsync_task_cap_raised(task: *mut task_struct, cap: c_int) -> bool;
    pub(super) fn ntsync_task_resets_on_fork(task: *const task_struct) -> bool;
    pub(super) fn ntsync_timens_monotonic_offset() -> i64;

    pub(super) fn ntsync_vfs_poll(file: *mut file, table: *mut poll_table) -> u32;
    pub(super) fn ntsync_demangle_poll(events: u16) -> u32;
    pub(super) fn ntsync_mangle_poll(mask: u32) -> u16;

    pub(super) fn ntsync_get_user_u32(to: *mut u32, from: *const c_void) -> c_int;
    pub(super) fn ntsync_put_user_u32(value: u32, to: *mut c_void) -> c_int;
    pub(super) fn ntsync_get_user_u64s(to: *mut u64, from: *const c_void, count: usize) -> c_int;
    pub(super) fn ntsync_put_user_u64s(from: *const u64, to: *mut c_void, count: usize) -> c_int;

    pub(super) fn anon_inode_getfile(
        name: *const c_char,
        operations: *const file_operations,
        private: *mut c_void,
        flags: c_int,
    ) -> *mut file;
    pub(super) fn kern_path(name: *const c_char, flags: c_uint, found: *mut path) -> c_int;
}
