// SPDX-License-Identifier: GPL-2.0

//! Decoding ioctls. All copies to and from userspace are made here, with no lock held.
//!
//! Where a call has several faults, the one reported is the one that mainline reports.

mod channel;
mod device;
mod object;
mod wait;

use kernel::prelude::*;

/// What a call that has read or taken a mutex returns.
fn mutex_status(abandoned: bool) -> Result {
    match abandoned {
        // `kernel::error::code` has no such constant.
        true => Err(Error::from_errno(-(kernel::bindings::EOWNERDEAD as i32))),
        false => Ok(()),
    }
}
