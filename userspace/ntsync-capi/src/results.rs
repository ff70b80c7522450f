// SPDX-License-Identifier: MIT OR Apache-2.0

//! Turning Rust's results into a status and output parameters.

use std::hint::black_box;
use std::mem::MaybeUninit;

use ntsync_client::nt::{Handle, Process, Result, Status};

use crate::constants::{ntsync_handle, ntsync_status};
use crate::process;

/// Runs `call` on the process, and stores its value if the caller wants it.
#[inline]
pub(crate) fn optional_output<T>(
    output: Option<&mut MaybeUninit<T>>,
    call: impl FnOnce(&Process) -> Result<T>,
) -> ntsync_status {
    status(process::get().and_then(call).map(|value| {
        if let Some(output) = output {
            output.write(value);
        }
    }))
}

/// The same, for a value that must not be lost. Without a place for it, `call` is not made.
pub(crate) fn required_output<T>(
    output: Option<&mut MaybeUninit<T>>,
    call: impl FnOnce(&Process) -> Result<T>,
) -> ntsync_status {
    match output {
        Some(_) => optional_output(output, call),
        None => Status::ACCESS_VIOLATION.raw(),
    }
}

/// The same, for a new handle. As on NT, a failure leaves 0 in its place.
pub(crate) fn new_handle(
    mut output: Option<&mut MaybeUninit<ntsync_handle>>,
    create: impl FnOnce(&Process) -> Result<Handle>,
) -> ntsync_status {
    if let Some(output) = &mut output {
        output.write(0);
    }
    required_output(output, |process| create(process).map(Handle::raw))
}

/// Boxes what `create` makes, for C to hold. A failure leaves null in its place.
pub(crate) fn new_object<T>(
    output: Option<&mut MaybeUninit<*mut T>>,
    create: impl FnOnce() -> Result<T>,
) -> ntsync_status {
    let Some(output) = output else {
        return Status::ACCESS_VIOLATION.raw();
    };
    let output = output.write(std::ptr::null_mut());
    status(create().map(|object| *output = Box::into_raw(Box::new(object))))
}

#[inline]
pub(crate) fn status(result: Result<()>) -> ntsync_status {
    match result {
        Ok(()) => Status::SUCCESS.raw(),
        // Keeps this a branch, which a success then skips.
        Err(failure) => black_box(failure).raw(),
    }
}
