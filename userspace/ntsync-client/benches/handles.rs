// SPDX-License-Identifier: MIT OR Apache-2.0

//! What a set and a wait cost through each layer. `scripts/bench handles` runs it in a guest whose
//! nanoseconds are instructions. It prints a name and a figure on each line.

#[allow(dead_code, non_camel_case_types, clippy::undocumented_unsafe_blocks)]
#[path = "../src/sys/bindings.rs"]
mod bindings;

use std::error::Error;
use std::hint::black_box;
use std::os::fd::{AsFd, AsRawFd};
use std::time::Instant;

use ntsync_client::nt::{Access, Alertable, Process, Timeout, Wake};
use ntsync_client::{Device, Event, Reset, Wait, WaitResult};

const BATCHES: usize = 20;
const ROUNDS: u32 = 200;

/// The cheapest batch, which is one that no timer interrupt fell into.
fn report(name: &str, mut set_and_wait: impl FnMut()) {
    let batch = |_| {
        let start = Instant::now();
        (0..ROUNDS).for_each(|_| set_and_wait());
        start.elapsed() / ROUNDS
    };
    println!(
        "{name} {}",
        (0..BATCHES).map(batch).min().unwrap_or_default().as_nanos()
    );
}

/// As a C program does it.
fn bare_ioctls(device: i32, event: i32, owner: u32) {
    let mut previous = 0u32;
    let mut wait = bindings::ntsync_wait_args {
        timeout: u64::MAX,
        objs: (&raw const event).expose_provenance() as u64,
        count: 1,
        owner,
        ..Default::default()
    };
    // SAFETY: Each argument is of its ioctl's type.
    unsafe {
        assert!(
            libc::ioctl(
                event,
                bindings::NTSYNC_IOC_EVENT_SET as _,
                &raw mut previous
            ) == 0
        );
        assert!(libc::ioctl(device, bindings::NTSYNC_IOC_WAIT_ANY as _, &raw mut wait) == 0);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let process = Process::new(Device::open()?);
    let thread = process.attach_thread()?;
    let handle = process.create_event(Access::GENERIC_ALL, Reset::Auto, false)?;
    let event = Event::from(process.export(handle)?);
    let (device, owner) = (process.device(), thread.id());

    let fds = (device.as_fd().as_raw_fd(), event.as_fd().as_raw_fd());
    report("bare", || bare_ioctls(fds.0, fds.1, owner.get()));
    report("typed", || {
        assert!(event.set().is_ok());
        assert!(
            device.wait_any(&[event.as_object()], Wait::new(owner)) == Ok(WaitResult::Signaled(0))
        );
    });
    // Hidden from the optimiser, as a program's arguments are from ntdll.
    let (handle, timeout, alertable) = black_box((handle, Timeout::INFINITE, Alertable::No));
    report("handles", || {
        assert!(process.set_event(handle).is_ok());
        assert!(thread.wait(handle, timeout, alertable) == Ok(Wake::Signaled(0)));
    });
    Ok(())
}
