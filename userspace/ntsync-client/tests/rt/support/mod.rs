// SPDX-License-Identifier: MIT OR Apache-2.0

//! Each test runs in a process of its own, because real-time mode is settled once in a process.

mod mailbox;
mod process;
mod task;
mod worker;

pub use crate::common::child::Child;
pub use crate::common::task::pin_to_first_cpu;
pub use crate::common::{PATIENCE, eventually};
pub use process::*;
pub use task::*;
pub use worker::*;

use std::thread;
use std::time::Duration;

use ntsync_client::Deadline;

pub fn soon() -> Deadline {
    Deadline::after(Duration::from_millis(5))
}

pub fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

/// Runs `body(index)` on `count` threads at once.
pub fn in_parallel(count: usize, body: impl Fn(usize) + Sync) {
    let (body, start) = (&body, &std::sync::Barrier::new(count));
    thread::scope(|scope| {
        for index in 0..count {
            scope.spawn(move || {
                start.wait();
                body(index);
            });
        }
    });
}

pub fn has_passed(deadline: Deadline) -> bool {
    deadline.remaining() == Some(Duration::ZERO)
}

/// Sleeps until the threads that wait for `deadline` have had the time to notice it.
pub fn outlast(deadline: Deadline) {
    thread::sleep(deadline.remaining().unwrap() + Duration::from_millis(20));
}

/// For a scene that must be set up before a deadline: `attempt` gives `None` if the host was too
/// slow for that, and then gets a later one.
pub fn with_deadline_in_reach(mut attempt: impl FnMut(Deadline) -> Option<()>) {
    let mut delays = (0..9).map(|doublings| Duration::from_millis(100 << doublings));
    let done = delays.find_map(|delay| attempt(Deadline::after(delay)));
    done.expect("the scene was never set up in time");
}
