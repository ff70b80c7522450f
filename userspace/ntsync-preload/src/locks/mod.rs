// SPDX-License-Identifier: MIT OR Apache-2.0

//! Replaces the locks of `ntdll.dll` with ones whose waiters boost the holder.
//!
//! They are replaced together, because a compiler may have inlined any of them into another.

mod address;
mod condition;
mod contention;
mod gate;
mod section;
mod srw;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use self::section::Section;
use crate::status::Checked;
use crate::threads::Thread;
use crate::windows::patch::{Editor, Replacement};
use crate::windows::{Status, ntdll};

/// What a thread is waiting for.
#[derive(Default)]
pub struct Waiter {
    lock: contention::Contender,
    address: address::Sleeper,
}

/// The calling thread ends, perhaps terminated in the middle of a wait.
pub fn abandon_waits(thread: &Thread) {
    contention::abandon(thread);
    thread.waiter.address.withdraw();
}

/// The process must have one thread, and Windows code must have called this.
pub fn install(editor: &Editor<'_>) -> Checked {
    Section::check_protocol()?;
    check_not_inlined(editor)?;
    let replacements = [
        ("RtlEnterCriticalSection", section::enter as *const ()),
        ("RtlTryEnterCriticalSection", section::try_enter as _),
        ("RtlLeaveCriticalSection", section::leave as _),
        ("RtlAcquireSRWLockExclusive", srw::acquire_exclusive as _),
        ("RtlAcquireSRWLockShared", srw::acquire_shared as _),
        ("RtlTryAcquireSRWLockExclusive", srw::try_exclusive as _),
        ("RtlTryAcquireSRWLockShared", srw::try_shared as _),
        ("RtlReleaseSRWLockExclusive", srw::release_exclusive as _),
        ("RtlReleaseSRWLockShared", srw::release_shared as _),
        ("RtlSleepConditionVariableCS", condition::sleep_section as _),
        ("RtlSleepConditionVariableSRW", condition::sleep_srw as _),
        ("RtlWakeConditionVariable", condition::wake_one as _),
        ("RtlWakeAllConditionVariable", condition::wake_all as _),
        ("RtlWaitOnAddress", address::wait as _),
        ("RtlWakeAddressSingle", address::wake_one as _),
        ("RtlWakeAddressAll", address::wake_all as _),
    ]
    .map(|(export, function)| Replacement::new(export, function));
    // SAFETY: The signatures agree, and the only thread is here.
    unsafe { editor.write(&replacements) }.map(drop)
}

/// A Wine built with link-time optimisation could have private copies of the section code, which
/// would not exclude ours. Its smallest callers would be the first to have them.
fn check_not_inlined(editor: &Editor<'_>) -> Checked {
    static CALLS: AtomicU32 = AtomicU32::new(0);
    extern "win64" fn enter(section: &Section) -> Status {
        CALLS.fetch_add(1, Relaxed);
        section::enter(section)
    }
    extern "win64" fn leave(section: &Section) -> Status {
        CALLS.fetch_add(1, Relaxed);
        section::leave(section)
    }
    let ntdll = ntdll::get();
    let probes = [
        Replacement::new("RtlEnterCriticalSection", enter as _),
        Replacement::new("RtlLeaveCriticalSection", leave as _),
    ];
    // SAFETY: The signatures agree, the only thread is here, and it releases the lock that it takes.
    unsafe {
        let patches = editor.write(&probes)?;
        (ntdll.lock_peb)();
        (ntdll.unlock_peb)();
        editor.undo(patches);
    }
    match CALLS.load(Relaxed) {
        2 => Ok(()),
        _ => Err("this Wine has inlined its critical sections"),
    }
}
