// SPDX-License-Identifier: MIT OR Apache-2.0

//! The Win32 condition variable.

use std::ffi::{c_int, c_void};

use ntsync_client::Deadline;
use ntsync_client::nt::Timeout;
use ntsync_client::rt::ConditionVariable;

use super::critical_section::ntsync_cs;
use super::srw_lock::ntsync_srw;
use super::storage::{Storage, borrow, status, woken};

/// A condition variable with the size of `RTL_CONDITION_VARIABLE`, valid when zero. The most urgent
/// sleeper is woken first, and does not touch the variable afterwards.
#[derive(Debug)]
#[repr(C)]
pub struct ntsync_cv {
    opaque: *mut c_void,
}

impl Storage for ntsync_cv {
    type Lock = ConditionVariable;
}

/// Leaves the section wholly, sleeps, and enters it as often again, after `ETIMEDOUT` too. It may
/// return without a wake. `timeout` is an NT timeout: null for none, else in 100 ns, relative if
/// negative. `EPERM` unless the caller is inside; and the errors of `ntsync_cs_enter`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ntsync_cv_sleep_cs(
    variable: *mut ntsync_cv,
    section: *mut ntsync_cs,
    timeout: *const i64,
) -> c_int {
    status(|| {
        // SAFETY: the module's contract.
        let (variable, section, timeout) =
            unsafe { (borrow(variable)?, borrow(section)?, timeout.as_ref()) };
        woken(variable.sleep(section, deadline(timeout))?)
    })
}

/// As `ntsync_cv_sleep_cs`, with an SRW lock that the caller holds as a reader if `shared`, else as
/// a writer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ntsync_cv_sleep_srw(
    variable: *mut ntsync_cv,
    lock: *mut ntsync_srw,
    timeout: *const i64,
    shared: bool,
) -> c_int {
    status(|| {
        // SAFETY: the module's contract.
        let (variable, lock, timeout) =
            unsafe { (borrow(variable)?, borrow(lock)?, timeout.as_ref()) };
        let deadline = deadline(timeout);
        woken(if shared {
            variable.sleep_shared(lock, deadline)?
        } else {
            variable.sleep_exclusive(lock, deadline)?
        })
    })
}

/// Wakes one sleeper. It fails only if that thread could never get its section back: `EDEADLK` if
/// the holder is waiting for it, `ESRCH` if the holder has exited.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ntsync_cv_wake(variable: *mut ntsync_cv) -> c_int {
    // SAFETY: the module's contract.
    status(|| Ok(unsafe { borrow(variable) }?.wake_one()?))
}

/// As `ntsync_cv_wake`, for all sleepers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ntsync_cv_wake_all(variable: *mut ntsync_cv) -> c_int {
    // SAFETY: the module's contract.
    status(|| Ok(unsafe { borrow(variable) }?.wake_all()?))
}

fn deadline(timeout: Option<&i64>) -> Deadline {
    timeout.map_or(Deadline::NEVER, |&ticks| Timeout::from_raw(ticks).into())
}
