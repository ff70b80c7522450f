// SPDX-License-Identifier: MIT OR Apache-2.0

//! Makes wineserver real-time, so that busy ordinary threads cannot delay its answers.
//!
//! The client does it, so it also reaches a server that was started without the library.
//!
//! A Wine without ntsync sends each wait to the server. On one CPU an ordinary server takes the
//! requests of several threads together, which a real-time one cannot. There it is promoted only
//! once a thread is real-time.

use std::ffi::{c_int, c_void};
use std::fmt::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{env, ptr};

use arrayvec::ArrayString;
use ntsync_client::RtPriority;
use ntsync_client::rt::{PriorityMap, Scheduling};
use rustix::fs::{Mode, OFlags};
use rustix::thread::{Pid, sched_getaffinity};

use super::prctl;
use crate::priority;
use crate::status::{self, Checked};
use crate::threads::{Thread, start};

const HIDDEN: &str = "it is not visible from here";
const NO_LIMIT: &str = "there is no real-time limit";

/// Anyone can make a thread real-time without telling the library, and WineASIO and yabridge do so
/// as the thread starts. So a thread asks for its level at this many of its first answers from the
/// server, and then at one in so many.
const ANSWERS: u32 = 64;

static IS_DEFERRED: AtomicBool = AtomicBool::new(false);

/// `may_defer` needs [`read`] to be in use.
pub fn promote(may_defer: bool) {
    let outcome = plan(0).and_then(|plan| match plan {
        Plan::Keep(level) => Ok((level, "")),
        Plan::Raise(_, wanted) if may_defer && !Thread::realtime_seen() => {
            IS_DEFERRED.store(true, Relaxed);
            Ok((wanted.level(), " once a thread is real-time"))
        }
        Plan::Raise(..) => plan.carry_out().map(|level| (level, "")),
    });
    match outcome {
        Ok((level, when)) => {
            status::note(
                status::WINESERVER,
                format_args!("on, at level {level}{when}"),
            );
        }
        Err(reason) => status::report(status::WINESERVER, Err(reason)),
    }
}

/// Stands in for `read` in `ntdll.so`, in which a thread waits for the server's answer.
pub unsafe extern "C" fn read(fd: c_int, buffer: *mut c_void, length: usize) -> isize {
    #[inline(never)]
    unsafe extern "C" fn notice_and_read(fd: c_int, buffer: *mut c_void, length: usize) -> isize {
        notice_real_time();
        // SAFETY: These are the caller's arguments.
        unsafe { libc::read(fd, buffer, length) }
    }
    // SAFETY: As above.
    unsafe {
        match IS_DEFERRED.load(Relaxed) {
            true => notice_and_read(fd, buffer, length),
            false => libc::read(fd, buffer, length),
        }
    }
}

/// Wine calls the server from signal handlers too, so this allocates nothing.
fn notice_real_time() {
    let Some(me) = Thread::known() else { return };
    let count = me.count_answer();
    let is_due = count % ANSWERS == 0 || count < ANSWERS && !start::is_alone();
    if is_due && priority::visible(0).is_some() {
        stop_deferring();
    }
}

/// The flag is cleared last, since the caller may be suspended or terminated before that.
fn stop_deferring() {
    if IS_DEFERRED.load(Relaxed) {
        let _ = plan(0).and_then(Plan::carry_out);
        IS_DEFERRED.store(false, Relaxed);
    }
}

/// Call this when a thread has risen to `level`.
///
/// A thread that reads Wine's shared memory, as any that handles window messages does, spins while
/// the server is writing there. So threads above the server must never be able to fill all its CPUs.
#[cold]
pub fn keep_up_with(level: u8) {
    stop_deferring();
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
        let _ = plan(level).and_then(Plan::carry_out);
    }
}

#[derive(Clone, Copy)]
enum Plan {
    /// The server has this level, which is enough.
    Keep(u8),
    /// The server's pid, and what it should get.
    Raise(u32, RtPriority),
}

impl Plan {
    /// Returns the server's level.
    fn carry_out(self) -> Checked<u8> {
        match self {
            Self::Keep(level) => Ok(level),
            Self::Raise(pid, wanted) => priority::apply_within_limit(pid, wanted).ok_or(NO_LIMIT),
        }
    }
}

/// How the server gets its level of the priority map, or `least` if that is higher.
fn plan(least: u8) -> Checked<Plan> {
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
        Some(found) if found.level() >= wanted.level() => return Ok(Plan::Keep(found.level())),
        _ if !priority::may_take_levels() => return Err(NO_LIMIT),
        _ => {}
    }
    if is_wine(pid) != Some(true) {
        return Err(HIDDEN);
    }
    if has_time_limit(pid) {
        return Err("its RLIMIT_RTTIME could kill it");
    }
    Ok(Plan::Raise(server, wanted))
}

fn is_wine(pid: i32) -> Option<bool> {
    let (mut path, mut name) = (ArrayString::<32>::new(), [0; 16]);
    write!(path, "/proc/{pid}/comm").ok()?;
    let file = rustix::fs::open(path.as_str(), OFlags::CLOEXEC, Mode::empty()).ok()?;
    rustix::io::read(file, &mut name).ok()?;
    Some(name.windows(4).any(|part| part == b"wine"))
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
