// SPDX-License-Identifier: MIT OR Apache-2.0

//! Child processes, and memory shared with them.

use std::panic::{self, AssertUnwindSafe};
use std::{env, process, ptr};

use rustix::mm::{MapFlags, ProtFlags, mmap_anonymous};
use rustix::process::{Signal, set_parent_process_death_signal};

use super::{Child, pin_to_first_cpu, set_priority};

const DIRECTOR: u8 = 95;
const SECONDS_TO_LIVE: u32 = 600;

/// Whether `NSPA_RT_PRIO` is set, to 80.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Realtime,
    Dormant,
}

pub const BOTH_MODES: [Mode; 2] = [Mode::Realtime, Mode::Dormant];

/// Runs `body` in a new process, whose threads use every CPU.
pub fn race(mode: Mode, body: impl FnOnce()) {
    let child = fork(|| {
        if mode == Mode::Realtime {
            set_variable("NSPA_RT_PRIO", "80");
        }
        body();
    });
    child.join();
}

/// Runs `body` in a new process on one CPU, above all workers: they run only while it sleeps.
pub fn script(mode: Mode, body: impl FnOnce()) {
    race(mode, || {
        pin_to_first_cpu();
        set_priority(0, DIRECTOR);
        body();
    });
}

/// For the start of a test's process.
pub fn set_variable(name: &str, value: &str) {
    // SAFETY: the process has one thread.
    unsafe { env::set_var(name, value) };
}

/// Runs `body` in a child process. A panic in any of its threads ends it at once, since the others
/// may be waiting for a lock that the thread holds.
pub fn fork(body: impl FnOnce()) -> Child {
    Child::spawn(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |message| {
            report(message);
            process::abort();
        }));
        set_parent_process_death_signal(Some(Signal::KILL)).unwrap();
        // SAFETY: the call takes no pointer.
        unsafe { libc::alarm(SECONDS_TO_LIVE) };
        body();
    })
}

/// The message with which `body` panics.
#[track_caller]
pub fn panic_of(body: impl FnOnce()) -> String {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let result = panic::catch_unwind(AssertUnwindSafe(body));
    panic::set_hook(hook);
    *result.expect_err("no panic").downcast().unwrap()
}

/// Moves `value` into memory that stays shared across `fork`.
pub fn share<T>(value: T) -> &'static T {
    let access = ProtFlags::READ | ProtFlags::WRITE;
    // SAFETY: the mapping is new, large enough, page-aligned and never unmapped.
    unsafe {
        let memory = mmap_anonymous(ptr::null_mut(), size_of::<T>(), access, MapFlags::SHARED);
        let place = memory.unwrap().cast::<T>();
        place.write(value);
        &*place
    }
}
