// SPDX-License-Identifier: MIT OR Apache-2.0

//! The first byte of each request.

/// These three open the object whose name follows, creating it if need be. The reply is a handle.
pub const OPEN_EVENT: u8 = b'e';
pub const OPEN_MUTEX: u8 = b'm';
pub const OPEN_SEMAPHORE: u8 = b's';

/// The reply is the number of times that it has been asked.
pub const NEXT_POSITION: u8 = b'p';
