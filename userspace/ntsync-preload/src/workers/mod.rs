// SPDX-License-Identifier: MIT OR Apache-2.0

//! Boosts the threads that a thread has signalled, while it waits for their answer.
//!
//! The library stands between Wine and the driver, and so sees which thread signals and which
//! awaits each object. It knows an object by its fd.

mod crew;
mod habits;
mod objects;
mod trial;

use std::ffi::{c_int, c_ulong, c_void};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ntsync_client::WaitKind;

pub use self::habits::Habits;
use self::habits::{SLEPT, ticks};
use crate::driver::WaitArgs;
use crate::status::Checked;
use crate::threads::Thread;
use crate::unix::imports::Import;
use crate::{driver, priority};

const SEM_RELEASE: u32 = libc::_IOWR::<u32>(b'N' as u32, 0x81) as u32;
const EVENT_SET: u32 = libc::_IOR::<u32>(b'N' as u32, 0x88) as u32;
const EVENT_PULSE: u32 = libc::_IOR::<u32>(b'N' as u32, 0x8a) as u32;

static ENABLED: AtomicBool = AtomicBool::new(false);
static ADOPTED: AtomicBool = AtomicBool::new(false);

/// The stand-ins for `ntdll.so`.
pub fn imports() -> &'static [Import] {
    const IMPORTS: &[Import] = &[
        Import::new(c"close", close as _),
        Import::new(c"ioctl", ioctl as _),
    ];
    driver::device().map_or(&[], |_| IMPORTS)
}

pub fn note_redirected() {
    ADOPTED.store(true, Relaxed);
}

pub fn enable() -> Checked {
    let device = driver::device().ok_or(driver::MISSING)?;
    let is_seen = ADOPTED.load(Relaxed) && driver::is_used_by_wine(device);
    ENABLED.store(is_seen, Relaxed);
    is_seen.then_some(()).ok_or("this Wine does not use ntsync")
}

fn forget(fd: u32) {
    if objects::retire(fd) {
        Thread::all().for_each(|thread| thread.habits.forget_object(fd));
    }
}

unsafe extern "C" fn close(fd: c_int) -> c_int {
    forget(fd as u32);
    // SAFETY: This is the caller's argument.
    unsafe { libc::close(fd) }
}

/// Its own work is a few instructions. All else is in functions that it rarely calls.
unsafe extern "C" fn ioctl(fd: c_int, request: c_ulong, argument: *mut c_void) -> c_int {
    // SAFETY: These are the caller's arguments, and the request tells the type of the last.
    unsafe {
        let Some(me) = Thread::known() else {
            return libc::ioctl(fd, request, argument);
        };
        let is_routine = if me.wishes.is_unsettled() {
            false
        } else if is_wait(request) {
            me.habits.may_skip_wait(&*argument.cast())
        } else if is_signal(request) {
            me.habits.repeat_signal(me, fd as u32)
        } else {
            return libc::ioctl(fd, request, argument);
        };
        match is_routine {
            true => driver::ioctl(fd, request, argument),
            false => observed_ioctl(fd, request, argument, me),
        }
    }
}

#[inline(always)]
fn is_wait(request: c_ulong) -> bool {
    let kind = WaitKind::of_ioctl(request as u32);
    matches!(kind, Some(WaitKind::Any | WaitKind::All))
}

#[inline(always)]
fn is_signal(request: c_ulong) -> bool {
    matches!(request as u32, EVENT_SET | EVENT_PULSE | SEM_RELEASE)
}

#[inline(never)]
unsafe extern "C" fn observed_ioctl(
    fd: c_int,
    request: c_ulong,
    argument: *mut c_void,
    me: &'static Thread,
) -> c_int {
    priority::settle_if_left();
    if is_wait(request) {
        // SAFETY: The request tells the type of its argument.
        return wait(me, fd, request, unsafe { &mut *argument.cast() });
    } else if is_signal(request) {
        me.habits.note_signal(fd as u32);
    }
    // SAFETY: These are the caller's arguments.
    unsafe { libc::ioctl(fd, request, argument) }
}

fn wait(me: &'static Thread, device: c_int, request: c_ulong, args: &mut WaitArgs) -> c_int {
    let (habits, start) = (&me.habits, ticks());
    habits.begin_wait(args.objects());
    let result = if habits.expects_answer(me, start) && ENABLED.load(Relaxed) {
        crew::wait(me, device, request, args)
    } else {
        let result = plain_wait(device, request, args);
        if ticks().wrapping_sub(start) > SLEPT && !habits.has_signalled_lately(start) {
            objects::end_trials(args.objects());
        }
        result
    };
    habits.end_wait();
    result
}

fn plain_wait(device: c_int, request: c_ulong, args: &mut WaitArgs) -> c_int {
    // SAFETY: This is a wait that Wine has built.
    unsafe { libc::ioctl(device, request, std::ptr::from_mut(args)) }
}
