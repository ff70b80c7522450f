// SPDX-License-Identifier: MIT OR Apache-2.0

//! Whether this user may have real-time threads, and an fd for each of Wine's objects.

use rustix::process::{Resource, getrlimit};

use super::{Finding, fault, ok, warning};
use crate::sched::{AUDIO_PRIORITY, try_priority};

/// One for each handle that Wine can cache; also systemd's default.
const ENOUGH_FILES: u64 = 524_288;
/// Ordinary Windows programs need more than this.
const TOO_FEW_FILES: u64 = 1024;

fn raise(setting: &str) -> String {
    format!(
        "add `USER {setting}` to /etc/security/limits.d/ntsync.conf, with your name for USER, and log in again"
    )
}

pub(super) fn check_realtime() -> Finding {
    let limit = getrlimit(Resource::Rtprio).current.unwrap_or(u64::MAX);
    match try_priority(AUDIO_PRIORITY) {
        Ok(()) => ok(format!("real-time priority {AUDIO_PRIORITY} is allowed")),
        Err(error) if limit >= AUDIO_PRIORITY.into() => fault(
            format!("RLIMIT_RTPRIO allows real-time priority, but taking it fails: {error}"),
            "give this cgroup real-time time (cpu.rt_runtime_us), or leave the sandbox that forbids it",
        ),
        Err(_) if limit == 0 => fault(
            "real-time priority is not allowed (RLIMIT_RTPRIO is 0)",
            raise("- rtprio 95"),
        ),
        Err(_) => warning(
            format!("real-time priority is allowed only up to {limit} (RLIMIT_RTPRIO)"),
            raise("- rtprio 95"),
        ),
    }
}

/// Wine raises its soft limit by itself, so the hard one is what counts.
pub(super) fn check_files() -> Finding {
    let limit = getrlimit(Resource::Nofile).maximum.unwrap_or(u64::MAX);
    let found = format!("a process may open {limit} files (RLIMIT_NOFILE), one for each object");
    let fix = raise(&format!("hard nofile {ENOUGH_FILES}"));
    match limit {
        ..=TOO_FEW_FILES => fault(found, fix),
        ENOUGH_FILES.. => ok(found),
        _ => warning(found, fix),
    }
}
