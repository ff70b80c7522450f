// SPDX-License-Identifier: MIT OR Apache-2.0

//! The calling thread's scheduling.

use std::io;

/// Where audio threads usually run.
pub const AUDIO_PRIORITY: u8 = 80;

/// Runs this thread as `SCHED_FIFO` at `priority`, or as an ordinary thread if that is 0.
pub fn set_priority(priority: u8) -> io::Result<()> {
    let policy = match priority {
        0 => libc::SCHED_OTHER,
        _ => libc::SCHED_FIFO,
    };
    // SAFETY: `sched_param` holds only integers, for which zero is valid.
    let mut parameters: libc::sched_param = unsafe { std::mem::zeroed() };
    parameters.sched_priority = priority.into();
    // SAFETY: The calling thread is alive, and `parameters` outlives the call.
    match unsafe { libc::pthread_setschedparam(libc::pthread_self(), policy, &parameters) } {
        0 => Ok(()),
        errno => Err(io::Error::from_raw_os_error(errno)),
    }
}

/// Whether the kernel grants this process `priority`. A thread made for the purpose finds out.
pub fn try_priority(priority: u8) -> io::Result<()> {
    let probe = std::thread::Builder::new().spawn(move || set_priority(priority))?;
    probe.join().expect("the probe does not panic")
}
