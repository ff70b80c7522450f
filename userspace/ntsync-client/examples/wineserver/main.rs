// SPDX-License-Identifier: MIT OR Apache-2.0

//! A miniature wineserver, with two client processes.
//!
//! A host and its plugin share objects by name. Then the host's audio thread makes a request in
//! every period, while a real-time hog on the same CPU outranks the server's dispatcher. The replies
//! come on time because the dispatcher borrows the audio thread's priority.
//!
//! It needs the ntsync_rs driver, and the right to `SCHED_FIFO` 80.

mod audio;
mod clients;
mod protocol;
mod server;

use std::env;
use std::process::ExitCode;

type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let result = match &arguments[..] {
        [] => server::run(&["host", "plugin"]),
        [role, handles, requests] => clients::run(role, handles, requests),
        _ => Err("it takes no arguments".into()),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("wineserver: {error}");
            ExitCode::FAILURE
        }
    }
}
