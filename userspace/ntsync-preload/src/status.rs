// SPDX-License-Identifier: MIT OR Apache-2.0

//! What the library did in this process, for the user and for `ntsyncctl doctor`.
//!
//! It is a memfd named `ntsync-run`, with `key: value` lines. The last line of a key counts.

use std::env;
use std::fmt::{Display, Write};
use std::os::fd::OwnedFd;
use std::sync::{Mutex, OnceLock};

use rustix::fs::{MemfdFlags, memfd_create};

pub const PRIORITIES: &str = "priorities";
pub const LOCKS: &str = "locks";
pub const WORKERS: &str = "workers";
pub const WINESERVER: &str = "wineserver";
pub const UNIX_MUTEXES: &str = "unix-mutexes";

/// The outcome of a check. The error is a phrase for the user.
pub type Checked<T = ()> = Result<T, &'static str>;

static FILE: OnceLock<OwnedFd> = OnceLock::new();
/// `None` before [`open`] and after [`announce`].
static DRAFT: Mutex<Option<Draft>> = Mutex::new(None);

struct Draft {
    lines: String,
    shortfalls: Vec<String>,
    /// Whether no Wine process started this one. The others would only repeat what it says.
    speaks: bool,
}

pub fn open() {
    *DRAFT.lock().expect("nothing unwinds") = Some(Draft {
        lines: String::with_capacity(256),
        shortfalls: Vec::new(),
        speaks: env::var_os("WINESERVERSOCKET").is_none(),
    });
    note("version", env!("CARGO_PKG_VERSION"));
}

pub fn note(key: &str, value: impl Display) {
    if let Some(file) = FILE.get() {
        let _ = rustix::io::write(file, format!("{key}: {value}\n").as_bytes());
    } else if let Ok(Some(draft)) = DRAFT.try_lock().as_deref_mut() {
        let _ = writeln!(draft.lines, "{key}: {value}");
    }
}

pub fn report(feature: &str, outcome: Checked) {
    match outcome {
        Ok(()) => note(feature, "on"),
        Err(reason) => fall_short(feature, "off", reason),
    }
}

pub fn limited(feature: &str, reason: impl Display) {
    fall_short(feature, "limited", reason);
}

fn fall_short(feature: &str, state: &str, reason: impl Display) {
    note(feature, format_args!("{state}, {reason}"));
    if let Ok(Some(draft)) = DRAFT.try_lock().as_deref_mut() {
        draft
            .shortfalls
            .push(format!("{feature} {state} ({reason})"));
    }
}

/// Makes the file, and prints all that is off or limited so far, in one line.
pub fn announce() {
    let Some(draft) = DRAFT.lock().expect("nothing unwinds").take() else {
        return;
    };
    if let Ok(file) = memfd_create(c"ntsync-run", MemfdFlags::CLOEXEC) {
        let _ = rustix::io::write(&file, draft.lines.as_bytes());
        let _ = FILE.set(file);
    }
    if draft.speaks && !draft.shortfalls.is_empty() {
        let line = format!("ntsyncctl run: {}\n", draft.shortfalls.join("; "));
        // SAFETY: The pointer and the length are those of `line`.
        unsafe { libc::write(libc::STDERR_FILENO, line.as_ptr().cast(), line.len()) };
    }
}
