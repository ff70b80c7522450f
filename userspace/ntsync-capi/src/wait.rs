// SPDX-License-Identifier: MIT OR Apache-2.0

//! The waits.

use std::slice;

use ntsync_client::MAX_WAIT_OBJECTS;
use ntsync_client::nt::{Alertable, Handle, Result, Status, Thread, Timeout, Wake};

use crate::constants::{ntsync_handle, ntsync_status};
use crate::thread::with_thread;

/// NtWaitForSingleObject.
///
/// In every wait, `timeout` is null for ever, 0 to poll, negative for a delay and positive for a
/// date since 1601, in units of 100 ns. An alertable wait runs the thread's APCs if no object is
/// ready, and then returns `NTSYNC_STATUS_USER_APC`.
#[unsafe(no_mangle)]
pub extern "C" fn ntsync_wait(
    handle: ntsync_handle,
    alertable: bool,
    timeout: Option<&i64>,
) -> ntsync_status {
    match (alertable, timeout) {
        (false, None) => wait_for_one(handle, false, None),
        _ => wait_for_one_with_terms(handle, alertable, timeout),
    }
}

/// Out of line, so that the plainest wait has no code for an alert or a timeout.
#[inline(never)]
fn wait_for_one_with_terms(
    handle: ntsync_handle,
    alertable: bool,
    timeout: Option<&i64>,
) -> ntsync_status {
    wait_for_one(handle, alertable, timeout)
}

#[inline(always)]
fn wait_for_one(handle: ntsync_handle, alertable: bool, timeout: Option<&i64>) -> ntsync_status {
    wait(
        alertable,
        timeout,
        #[inline(always)]
        |thread, timeout, alertable| thread.wait(Handle::from_raw(handle), timeout, alertable),
    )
}

/// NtWaitForMultipleObjects, for any or all of 1 to 64 handles.
///
/// # Safety
///
/// `handles` is null, or points to `count` handles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ntsync_wait_multiple(
    count: u32,
    handles: *const ntsync_handle,
    wait_all: bool,
    alertable: bool,
    timeout: Option<&i64>,
) -> ntsync_status {
    if !(1..=MAX_WAIT_OBJECTS).contains(&(count as usize)) {
        return Status::INVALID_PARAMETER_1.raw();
    }
    if handles.is_null() {
        return Status::ACCESS_VIOLATION.raw();
    }
    // Copied, because the caller may change its array from an APC.
    let mut copies = [Handle::from_raw(0); MAX_WAIT_OBJECTS];
    let copies = &mut copies[..count as usize];
    // SAFETY: As the caller promises, and a `Handle` is a transparent `u32`.
    copies.copy_from_slice(unsafe { slice::from_raw_parts(handles.cast(), count as usize) });

    let call = if wait_all {
        Thread::wait_all
    } else {
        Thread::wait_any
    };
    wait(alertable, timeout, |thread, timeout, alertable| {
        call(thread, copies, timeout, alertable)
    })
}

/// NtSignalAndWaitForSingleObject: sets an event, or releases a semaphore or a mutex once, and then
/// waits. If either handle is unfit, nothing is signalled.
#[unsafe(no_mangle)]
pub extern "C" fn ntsync_signal_and_wait(
    to_signal: ntsync_handle,
    to_wait: ntsync_handle,
    alertable: bool,
    timeout: Option<&i64>,
) -> ntsync_status {
    wait(alertable, timeout, |thread, timeout, alertable| {
        thread.signal_and_wait(
            Handle::from_raw(to_signal),
            Handle::from_raw(to_wait),
            timeout,
            alertable,
        )
    })
}

/// NtDelayExecution. It returns `NTSYNC_STATUS_SUCCESS` when the time is up. With a zero timeout
/// it yields the CPU.
#[unsafe(no_mangle)]
pub extern "C" fn ntsync_sleep(alertable: bool, timeout: Option<&i64>) -> ntsync_status {
    match Status::from_raw(wait(alertable, timeout, Thread::sleep)) {
        Status::TIMEOUT => Status::SUCCESS.raw(),
        other => other.raw(),
    }
}

#[inline(always)]
pub(crate) fn terms(alertable: bool, timeout: Option<&i64>) -> (Timeout, Alertable) {
    let timeout = timeout.map_or(Timeout::INFINITE, |&ticks| Timeout::from_raw(ticks));
    (
        timeout,
        if alertable {
            Alertable::Yes
        } else {
            Alertable::No
        },
    )
}

#[inline(always)]
pub(crate) fn wait(
    alertable: bool,
    timeout: Option<&i64>,
    call: impl FnOnce(&Thread, Timeout, Alertable) -> Result<Wake>,
) -> ntsync_status {
    let (timeout, alertable) = terms(alertable, timeout);
    let waited = with_thread(
        #[inline(always)]
        |thread| call(thread, timeout, alertable),
    );
    match waited {
        Ok(wake) => Status::from(wake).raw(),
        Err(status) => status.raw(),
    }
}
