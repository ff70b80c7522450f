// SPDX-License-Identifier: MIT OR Apache-2.0

//! What Wine tells the kernel about itself: who its server is, and which system calls to trap.
//!
//! Since 11.5 Wine takes each system call that is made while Windows code runs for one of Windows',
//! unless it comes from libc. The library lies beside libc, so it widens that exemption to itself.

use std::ffi::{c_int, c_ulong};
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::Relaxed};

use super::imports::Library;
use crate::status::Checked;

const PR_SET_SYSCALL_USER_DISPATCH: c_int = 59;
const DISPATCH_OFF: c_ulong = 0;
const DISPATCH_OUTSIDE_RANGE: c_ulong = 1;

/// Libraries that were loaded together are within this distance, with no Windows code between them.
const NEARBY: usize = 64 << 20;

static SERVER: AtomicI32 = AtomicI32::new(0);
static IS_TRAPPING: AtomicBool = AtomicBool::new(false);
static TRAPS_OUR_CALLS: AtomicBool = AtomicBool::new(false);

/// Stands in for `prctl` in `ntdll.so`.
pub unsafe extern "C" fn prctl(
    option: c_int,
    first: c_ulong,
    mut second: c_ulong,
    mut third: c_ulong,
    fourth: c_ulong,
) -> c_int {
    if option == libc::PR_SET_PTRACER {
        SERVER.store(first as i32, Relaxed);
    } else if option == PR_SET_SYSCALL_USER_DISPATCH && first != DISPATCH_OFF {
        IS_TRAPPING.store(true, Relaxed);
        let exempt = second as usize..second.saturating_add(third) as usize;
        match widen(exempt).filter(|_| first == DISPATCH_OUTSIDE_RANGE) {
            Some(range) => (second, third) = (range.start as _, range.len() as _),
            None => TRAPS_OUR_CALLS.store(true, Relaxed),
        }
    }
    // SAFETY: These are the caller's arguments, or registers that this option does not read.
    unsafe { libc::prctl(option, first, second, third, fourth) }
}

fn widen(exempt: Range<usize>) -> Option<Range<usize>> {
    static OWN: OnceLock<Option<Range<usize>>> = OnceLock::new();
    let own = OWN.get_or_init(|| Library::containing(widen as _)?.extent());
    let own = own.as_ref()?;
    let both = exempt.start.min(own.start)..exempt.end.max(own.end);
    (both.len() - exempt.len() <= NEARBY).then_some(both)
}

/// The pid of wineserver, which Wine allows to trace it; or 0.
pub fn server() -> i32 {
    SERVER.load(Relaxed)
}

pub fn is_trapping() -> bool {
    IS_TRAPPING.load(Relaxed)
}

/// Whether the library can make Linux system calls while Windows code runs.
pub fn check_system_calls() -> Checked {
    match TRAPS_OUR_CALLS.load(Relaxed) {
        true => Err("this Wine traps the library's system calls"),
        false => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use rustix::time::ClockId;

    use super::*;
    use crate::unix::clock;

    /// The vDSO always asks the kernel for this clock. A call that is trapped kills the test.
    #[test]
    fn a_clock_can_be_read_while_calls_from_outside_libc_are_trapped() {
        static TRAP: u8 = 1;
        let libc = Library::containing(libc::syscall as _)
            .unwrap()
            .extent()
            .unwrap();
        let (start, length, switch) = (libc.start as _, libc.len() as _, &raw const TRAP as _);
        let option = PR_SET_SYSCALL_USER_DISPATCH;
        // SAFETY: The switch lives for ever, and only this thread is affected.
        let time = unsafe {
            assert_eq!(
                prctl(option, DISPATCH_OUTSIDE_RANGE, start, length, switch),
                0
            );
            let time = clock::now(ClockId::ThreadCPUTime);
            prctl(option, DISPATCH_OFF, 0, 0, 0);
            time
        };
        assert!(!time.is_zero());
    }

    #[test]
    fn only_a_nearby_exemption_is_widened() {
        let own = Library::containing(widen as _).unwrap().extent().unwrap();
        assert!(own.contains(&(widen as *const () as usize)));
        let beside = own.end + 4096..own.end + 8192;
        assert_eq!(widen(beside.clone()), Some(own.start..beside.end));
        assert_eq!(widen(own.end + NEARBY..own.end + NEARBY + 1), None);
    }
}
