// SPDX-License-Identifier: MIT OR Apache-2.0

//! Turning Rust's results into a status and output parameters.

use std::mem::MaybeUninit;

use ntsync_client::nt::{Process, Result, Status};

use crate::constants::ntsync_status;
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

#[inline]
pub(crate) fn status(result: Result<()>) -> ntsync_status {
    match result {
        Ok(()) => Status::SUCCESS.raw(),
        Err(failure) => failure.raw(),
    }
}
