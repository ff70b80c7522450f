// SPDX-License-Identifier: MIT OR Apache-2.0

//! Notices Wine's threads as they start.

use std::ffi::{c_int, c_long, c_void};
use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::Thread;
use crate::priority::offspring;
use crate::windows::teb::{ARCH_SET_GS, Teb};

static IS_ALONE: AtomicBool = AtomicBool::new(true);
static FIRST_TEB: OnceLock<Teb> = OnceLock::new();

/// The TEB of the first thread, once Wine has set it.
pub fn first_teb() -> Option<Teb> {
    FIRST_TEB.get().copied()
}

/// Whether Wine has started no thread besides the first.
pub fn is_alone() -> bool {
    IS_ALONE.load(SeqCst)
}

/// Stands in for `pthread_create` in `ntdll.so`.
pub unsafe extern "C" fn pthread_create(
    handle: *mut libc::pthread_t,
    attributes: *const libc::pthread_attr_t,
    routine: extern "C" fn(*mut c_void) -> *mut c_void,
    argument: *mut c_void,
) -> c_int {
    IS_ALONE.store(false, SeqCst);
    // SAFETY: The caller's attributes are initialised. The copy shares what they point to, and is
    // not destroyed.
    let mut copy = unsafe { attributes.as_ref() }.copied();
    if let Some(copy) = copy.as_mut().filter(|_| offspring::would_inherit()) {
        // SAFETY: As above.
        unsafe { offspring::make_ordinary(copy) };
    }
    let attributes = copy.as_ref().map_or(attributes, ptr::from_ref);
    // SAFETY: These are the caller's arguments.
    unsafe { libc::pthread_create(handle, attributes, routine, argument) }
}

/// Stands in for `syscall` in `ntdll.so`. Each thread points %gs at its TEB before it runs any
/// Windows code, also one that starts suspended.
pub unsafe extern "C" fn syscall(
    number: c_long,
    first: usize,
    second: usize,
    third: usize,
    fourth: usize,
    fifth: usize,
    sixth: usize,
) -> c_long {
    // SAFETY: These are the caller's arguments, or words that this call does not read.
    let call = || unsafe { libc::syscall(number, first, second, third, fourth, fifth, sixth) };
    if number != libc::SYS_arch_prctl || first as c_int != ARCH_SET_GS {
        return call();
    }
    let result = call();
    adopt();
    result
}

#[cold]
fn adopt() {
    let Some(teb) = Teb::if_set() else { return };
    let _ = FIRST_TEB.set(teb);
    // In some Wines the first thread has no id yet. It gets its record when ntdll.dll is found.
    if teb.id() != 0 {
        Thread::current();
    }
}
