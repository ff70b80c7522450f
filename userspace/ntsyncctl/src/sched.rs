// SPDX-License-Identifier: MIT OR Apache-2.0

//! The calling thread's scheduling.

use std::{io, thread};

use ntsync_client::rt::{Scheduling, Thread};
use ntsync_client::{RtPolicy, RtPriority};

/// Where audio threads usually run.
pub const AUDIO_PRIORITY: u8 = 80;

/// Runs this thread as `SCHED_FIFO` at `priority`, or as an ordinary thread if that is 0.
pub fn set_priority(priority: u8) -> io::Result<()> {
    RtPriority::new(RtPolicy::Fifo, priority)
        .map_or(Scheduling::Normal, Scheduling::Realtime)
        .apply(Thread::current())
        .map_err(|error| error.errno().into())
}

/// Whether the kernel grants this process `priority`. A thread made for the purpose finds out.
pub fn try_priority(priority: u8) -> io::Result<()> {
    let probe = thread::Builder::new().spawn(move || set_priority(priority))?;
    probe.join().expect("the probe does not panic")
}
