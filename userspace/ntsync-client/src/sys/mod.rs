// SPDX-License-Identifier: MIT OR Apache-2.0

//! The raw interface to the driver.

#[allow(dead_code, non_camel_case_types, clippy::undocumented_unsafe_blocks)]
mod bindings;
pub(crate) mod ioctl;

pub(crate) use bindings::*;
