// SPDX-License-Identifier: MIT OR Apache-2.0

//! The host's audio thread, and the hog that competes with its server.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{hint, io, thread};

use ntsync_client::refresh_thread_priority;
use ntsync_client::request::Client;

use crate::{Fallible, protocol};

const AUDIO_LEVEL: i32 = 80;
const HOG_LEVEL: i32 = 50;
const PERIOD: Duration = Duration::from_millis(2);
const PERIODS: u32 = 100;

pub fn play(client: &Client) -> Fallible<()> {
    set_fifo(AUDIO_LEVEL)?;
    let finished = AtomicBool::new(false);
    let waits = thread::scope(|scope| {
        let hog = scope.spawn(|| hog(&finished));
        let waits = request_each_period(client);
        finished.store(true, Ordering::Relaxed);
        hog.join().expect("the hog panicked").and(waits)
    })?;

    let on_time = waits.iter().filter(|&&wait| wait < PERIOD).count();
    let longest = waits.iter().max().copied().unwrap_or_default();
    println!(
        "audio:  {on_time} of {PERIODS} requests answered within the period of {PERIOD:?} under a hog; the longest took {longest:.1?}"
    );
    if on_time == waits.len() {
        Ok(())
    } else {
        Err("the audio thread missed a period".into())
    }
}

/// Returns how long after the start of each period its reply came.
fn request_each_period(client: &Client) -> Fallible<Vec<Duration>> {
    let mut waits = Vec::with_capacity(PERIODS as usize);
    let mut reply = Vec::with_capacity(client.limits().message_bytes());
    let start = Instant::now();
    for period in 1..=PERIODS {
        let due = start + PERIOD * period;
        thread::sleep(due.saturating_duration_since(Instant::now()));
        client.call(&[protocol::NEXT_POSITION], &mut reply)?;
        waits.push(due.elapsed());
        if reply != period.to_ne_bytes() {
            return Err(format!("period {period} got the reply {reply:?}").into());
        }
    }
    Ok(waits)
}

fn hog(finished: &AtomicBool) -> Fallible<()> {
    set_fifo(HOG_LEVEL)?;
    // Bounded, so that it cannot take the CPU for good if the audio thread is stuck.
    let end = Instant::now() + 2 * PERIOD * PERIODS;
    while !finished.load(Ordering::Relaxed) && Instant::now() < end {
        (0..1000).for_each(|round| _ = hint::black_box(round));
    }
    Ok(())
}

fn set_fifo(level: i32) -> Fallible<()> {
    let parameter = libc::sched_param {
        sched_priority: level,
    };
    // SAFETY: The parameter is valid for the call.
    if unsafe { libc::sched_setscheduler(0, libc::SCHED_FIFO, &parameter) } != 0 {
        let error = io::Error::last_os_error();
        return Err(format!("cannot run at SCHED_FIFO {level}: {error}; raise `ulimit -r`").into());
    }
    refresh_thread_priority();
    Ok(())
}
