// SPDX-License-Identifier: MIT OR Apache-2.0

//! The bounded spin that comes before a sleep.

use std::hint;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use crate::priority;

/// Makes up to `limit` attempts, unless spinning could only keep the lock's holder from running: on
/// a machine with one CPU, or in a real-time thread, which the holder may be unable to preempt.
pub(super) fn until(limit: usize, mut attempt: impl FnMut() -> bool) -> bool {
    if limit == 0 || priority::own().is_some() || online_cpus() == 1 {
        return false;
    }
    (0..limit).any(|_| {
        hint::spin_loop();
        attempt()
    })
}

fn online_cpus() -> isize {
    static KNOWN: AtomicIsize = AtomicIsize::new(0);
    if KNOWN.load(Relaxed) == 0 {
        // SAFETY: `sysconf` has no preconditions.
        let count = unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) };
        KNOWN.store(count as isize, Relaxed);
    }
    KNOWN.load(Relaxed)
}
