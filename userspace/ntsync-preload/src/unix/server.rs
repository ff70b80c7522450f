// SPDX-License-Identifier: MIT OR Apache-2.0

//! Makes wineserver real-time, so that busy ordinary threads cannot delay its answers.
//!
//! The client does it, so it also reaches a server that was started without the library.

use std::{env, fs, ptr};

use ntsync_client::RtPriority;
use ntsync_client::rt::{PriorityMap, Scheduling};
use rustix::thread::{Pid, sched_getaffinity};

use super::prctl;
use crate::priority;
use crate::status::{self, Checked};
use crate::threads::Thread;

const HIDDEN: &str = "it is not visible from here";
const NO_LIMIT: &str = "there is no real-time limit";

pub fn promote() {
    match raise_to(0) {
        Ok(level) => status::note(status::WINESERVER, format_args!("on, at level {level}")),
        Err(reason) => status::report(status::WINESERVER, Err(reason)),
    }
}

/// Call this when a thread has risen to `level`.
///
/// A thread that reads Wine's shared memory, as any that handles window messages does, spins while
/// the server is writing there. So threads above the server must never be able to fill all its CPUs.
#[cold]
pub fn keep_up_with(level: u8) {
    let cpus = Pid::from_raw(prctl::server()).and_then(|it| sched_getaffinity(Some(it)).ok());
    let Some(cpus) = cpus else { return };
    let fills_all = |level| {
        let at_or_above = Thread::all().filter(|it| it.level() >= level);
        at_or_above.count() >= cpus.count() as usize
    };
    let levels = Thread::all()
        .map(Thread::level)
        .filter(|&it| it != 0 && it <= level);
    let is_chosen = || env::var("NSPA_SRV_RT_PRIO").is_ok_and(|it| !it.trim().is_empty());
    if let Some(level) = levels
        .filter(|&it| fills_all(it))
        .max()
        .filter(|_| !is_chosen())
    {
        let _ = raise_to(level);
    }
}

/// Gives the server its level of the priority map, or `least` if that is higher.
fn raise_to(least: u8) -> Checked<u8> {
    let Some(Scheduling::Realtime(usual)) = PriorityMap::global().server_scheduling() else {
        return Err(priority::DORMANT);
    };
    let wanted = RtPriority::new(usual.policy(), least.max(usual.level())).unwrap_or(usual);
    let pid = prctl::server();
    let server = u32::try_from(pid)
        .ok()
        .filter(|&it| it != 0)
        .ok_or(HIDDEN)?;
    // Its user, or an earlier program, may have chosen a higher level.
    match priority::visible(server) {
        Some(found) if found.level() >= wanted.level() => return Ok(found.level()),
        _ if !priority::may_take_levels() => return Err(NO_LIMIT),
        _ => {}
    }
    let name = fs::read(format!("/proc/{pid}/comm")).unwrap_or_default();
    if !name.windows(4).any(|part| part == b"wine") {
        return Err(HIDDEN);
    }
    if has_time_limit(pid) {
        return Err("its RLIMIT_RTTIME could kill it");
    }
    priority::apply_within_limit(server, wanted).ok_or(NO_LIMIT)
}

fn has_time_limit(pid: i32) -> bool {
    let mut limit = libc::rlimit {
        rlim_cur: libc::RLIM_INFINITY,
        rlim_max: libc::RLIM_INFINITY,
    };
    // SAFETY: The call only fills in `limit`.
    unsafe { libc::prlimit(pid, libc::RLIMIT_RTTIME, ptr::null(), &mut limit) };
    limit.rlim_cur != libc::RLIM_INFINITY
}
