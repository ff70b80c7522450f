// SPDX-License-Identifier: MIT OR Apache-2.0

//! The calling thread's Linux id, which PI futexes store, kept right across `fork`.
//!
//! The thread that forks goes on in the child under a new id, and there it still holds the private
//! locks that carry its old one. It is called the heir here, and its former ids are remembered.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// How many forks in a row a lock can stay held through.
const GENERATIONS: usize = 8;

thread_local! {
    static CACHED: Cell<u32> = const { Cell::new(0) };
}

static HEIR: AtomicU32 = AtomicU32::new(0);
/// The heir's ids in earlier processes, newest first; 0 marks a free slot.
static FORMER: [AtomicU32; GENERATIONS] = [const { AtomicU32::new(0) }; GENERATIONS];

#[inline]
pub(super) fn current() -> u32 {
    match CACHED.get() {
        0 => ask_kernel(),
        tid => tid,
    }
}

#[cold]
fn ask_kernel() -> u32 {
    super::fork::keep_handler_linked();
    let tid = rustix::thread::gettid()
        .as_raw_nonzero()
        .get()
        .unsigned_abs();
    // The kernel reuses ids: from now on this one means this thread.
    for former in &FORMER {
        let _ = former.compare_exchange(tid, 0, Relaxed, Relaxed);
    }
    CACHED.set(tid);
    tid
}

/// The id under which the thread that was `tid` before a `fork` runs in this process.
pub(super) fn heir_of(tid: u32) -> Option<u32> {
    let inherited = tid != 0 && FORMER.iter().any(|former| former.load(Relaxed) == tid);
    inherited.then(|| HEIR.load(Relaxed))
}

/// Runs in the child, while it has one thread.
pub(super) fn after_fork() {
    let old = CACHED.get();
    let was_heir = old == HEIR.load(Relaxed);
    let mut newer = old;
    for former in &FORMER {
        let older = former.swap(newer, Relaxed);
        newer = if was_heir { older } else { 0 };
    }
    HEIR.store(ask_kernel(), Relaxed);
}
