// SPDX-License-Identifier: MIT OR Apache-2.0

//! What the tests of the typed calls, the handles and the requests share. They run as root.

#![allow(dead_code, reason = "each test program uses a part")]

pub mod allocations;
pub mod child;
pub mod task;

use std::time::{Duration, Instant};

use ntsync_client::Device;

/// For what must happen, on however slow a machine.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// For a wait that is meant to time out.
pub const MOMENT: Duration = Duration::from_millis(20);

pub fn device() -> Device {
    Device::open()
        .unwrap_or_else(|error| panic!("{error}; scripts/cargo-guest runs these tests in a guest"))
}

#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(1));
    }
}

pub fn open_fds() -> usize {
    std::fs::read_dir("/proc/self/fd").unwrap().count()
}
