// SPDX-License-Identifier: MIT OR Apache-2.0

//! Wine's Linux side, which the library reaches through the calls that Wine makes to libc.

pub mod clock;
pub mod imports;
pub mod mutexes;
pub mod prctl;
pub mod server;
