// SPDX-License-Identifier: MIT OR Apache-2.0

//! Asks rtkit, or the desktop portal in front of it, for a user who has no real-time limit.
//!
//! A thread of the library's does the asking, so no Windows thread waits for D-Bus.

use std::ffi::CStr;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use rustix::process::getpid;
use rustix::thread::futex::{self, Flags, Timespec};

use super::bus::{Bus, Connection, Service, Value};
use super::{Grant, settle, time_limit};
use crate::status;
use crate::threads::Thread;
use crate::threads::helper::Helper;

pub const NEEDED: &str = "there is no real-time limit, so it depends on rtkit";
const GRANTED: &str = "on, through rtkit";
const REFUSED: &str = "off, there is no real-time limit, and rtkit gave no priority";

static SERVICES: [Service; 2] = [
    Service {
        bus: Bus::System,
        name: "org.freedesktop.RealtimeKit1",
        path: "/org/freedesktop/RealtimeKit1",
        interface: "org.freedesktop.RealtimeKit1",
    },
    Service {
        bus: Bus::Session,
        name: "org.freedesktop.portal.Desktop",
        path: "/org/freedesktop/portal/desktop",
        interface: "org.freedesktop.portal.Realtime",
    },
];

/// The thread that asks. It counts the requests.
struct Asker(AtomicU32);

pub fn request(thread: &Thread) {
    static ASKER: Asker = Asker(AtomicU32::new(0));
    thread.wishes.awaits_kit.store(true, SeqCst);
    match ASKER.0.fetch_add(1, SeqCst) {
        0 => _ = ASKER.start(),
        _ => _ = futex::wake(&ASKER.0, Flags::PRIVATE, 1),
    }
}

impl Helper for Asker {
    const NAME: &CStr = c"ntsync-rtkit";

    fn serve(&self) {
        serve(&self.0);
    }
}

fn serve(requests: &AtomicU32) {
    // The outer `None` is a service that has not been tried.
    let mut kits: [Option<Option<Kit>>; 2] = Default::default();
    let mut last_outcome = None;
    loop {
        let seen = requests.load(SeqCst);
        for thread in Thread::all().filter(|it| it.wishes.awaits_kit.swap(false, SeqCst)) {
            let (Some(wanted), tid @ 1..) = (thread.wishes.wanted(), thread.tid()) else {
                answered(thread);
                continue;
            };
            let before = thread.wishes.grant.lock().before;
            let granted = kits.iter_mut().zip(&SERVICES).find_map(|(kit, service)| {
                let kit = kit.get_or_insert_with(|| Kit::connect(service)).as_mut()?;
                kit.promote(tid, wanted.level())
            });
            if last_outcome.replace(granted.is_some()) != Some(granted.is_some()) {
                status::note(status::PRIORITIES, granted.map_or(REFUSED, |_| GRANTED));
            }
            if let Some(level) = granted {
                thread.set_level(level);
                // The wish may have been withdrawn meanwhile, and the level taken for another's.
                *thread.wishes.grant.lock() = Grant {
                    level,
                    before,
                    requested: wanted.level(),
                    is_pending: true,
                };
                settle(thread);
            }
            answered(thread);
        }
        // A sound library may set the limits anew when it asks rtkit for its own threads.
        let is_connected = kits.iter().any(|kit| matches!(kit, Some(Some(_))));
        if is_connected {
            time_limit::guard();
        }
        let second = Timespec {
            tv_sec: 1,
            tv_nsec: 0,
        };
        let _ = futex::wait(
            requests,
            Flags::PRIVATE,
            seen,
            is_connected.then_some(&second),
        );
    }
}

fn answered(thread: &Thread) {
    let mut grant = thread.wishes.grant.lock();
    grant.is_pending = thread.wishes.awaits_kit.load(SeqCst);
}

struct Kit {
    connection: Connection,
    is_portal: bool,
    highest_level: u8,
}

impl Kit {
    fn connect(service: &'static Service) -> Option<Self> {
        let mut connection = Connection::open(service)?;
        let highest_level = connection.property("MaxRealtimePriority")?;
        let time = connection.property("RTTimeUSecMax")?;
        time_limit::lower_to(u64::try_from(time).ok().filter(|&time| time != 0)?);
        Some(Self {
            connection,
            is_portal: service.bus == Bus::Session,
            highest_level: highest_level.clamp(0, 99) as u8,
        })
    }

    fn promote(&mut self, tid: u32, level: u8) -> Option<u8> {
        let level = level.min(self.highest_level);
        let (pid, tid) = (
            Value::U64(getpid().as_raw_nonzero().get() as u64),
            Value::U64(tid.into()),
        );
        let arguments = [pid, tid, Value::U32(level.into())];
        // The portal translates ids from a sandbox's PID namespace. rtkit checks who is asking.
        let (method, arguments) = match self.is_portal {
            true => ("MakeThreadRealtimeWithPID", &arguments[..]),
            false => ("MakeThreadRealtime", &arguments[1..]),
        };
        self.connection.call(method, arguments).then_some(level)
    }
}
