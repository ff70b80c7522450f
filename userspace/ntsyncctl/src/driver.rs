// SPDX-License-Identifier: MIT OR Apache-2.0

//! Which driver is behind `/dev/ntsync`.

use std::path::Path;
use std::{fmt, fs};

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Driver {
    #[serde(rename = "ntsync_rs")]
    Rust,
    /// The `ntsync` module: mainline's, or a patched one under its name.
    #[serde(rename = "mainline")]
    Mainline,
    #[serde(rename = "built-in")]
    BuiltIn,
    #[serde(rename = "none")]
    Missing,
}

impl Driver {
    /// Asks `/proc` as well as `/sys`, since sandboxes hide one or the other.
    pub fn loaded() -> Self {
        let modules = fs::read_to_string("/proc/modules").unwrap_or_default();
        let has_module = |name: &str| {
            modules
                .lines()
                .any(|line| line.split(' ').next() == Some(name))
                || Path::new(&format!("/sys/module/{name}/initstate")).exists()
        };
        let devices = fs::read_to_string("/proc/misc").unwrap_or_default();

        if has_module("ntsync_rs") {
            Self::Rust
        } else if has_module("ntsync") {
            Self::Mainline
        } else if devices.lines().any(|line| line.ends_with(" ntsync")) {
            Self::BuiltIn
        } else {
            Self::Missing
        }
    }
}

impl fmt::Display for Driver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Rust => "ntsync_rs",
            Self::Mainline => "mainline's ntsync module",
            Self::BuiltIn => "mainline's ntsync, built into the kernel",
            Self::Missing => "no driver",
        })
    }
}
