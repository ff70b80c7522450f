// SPDX-License-Identifier: MIT OR Apache-2.0

//! The calling thread's Linux id, which PI futexes store, kept right across `fork`.
//!
//! The thread that forks goes on in the child under a new id, and there it still holds the private
//! locks that carry its old one. It is called the heir here, and its former ids are remembered.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::Owner;

/// How many forks in a row a lock can stay held through.
const GENERATIONS: usize = 8;

/// In one thread-local, since finding each costs a call in a shared library.
struct Ids {
    /// 0 until the kernel has been asked.
    linux: Cell<u32>,
    nt: Cell<Option<Owner>>,
}

thread_local! {
    static IDS: Ids = const { Ids { linux: Cell::new(0), nt: Cell::new(None) } };
}

static HEIR: AtomicU32 = AtomicU32::new(0);
/// The heir's ids in earlier processes, newest first; 0 marks a free slot.
static FORMER: [AtomicU32; GENERATIONS] = [const { AtomicU32::new(0) }; GENERATIONS];

#[inline]
pub(super) fn current() -> u32 {
    match IDS.with(|ids| ids.linux.get()) {
        0 => ask_kernel(),
        tid => tid,
    }
}

/// The id by which Windows programs know the calling thread, if it has been given one.
#[inline]
pub(super) fn nt_id() -> Option<Owner> {
    IDS.with(|ids| ids.nt.get())
}

pub(super) fn set_nt_id(id: Option<Owner>) {
    IDS.with(|ids| ids.nt.set(id));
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
    IDS.with(|ids| ids.linux.set(tid));
    tid
}

/// The id under which the thread that was `tid` before a `fork` runs in this process.
pub(super) fn heir_of(tid: u32) -> Option<u32> {
    let inherited = tid != 0 && FORMER.iter().any(|former| former.load(Relaxed) == tid);
    inherited.then(|| HEIR.load(Relaxed))
}

/// Runs in the child, while it has one thread.
pub(super) fn after_fork() {
    let old = IDS.with(|ids| ids.linux.get());
    let was_heir = old == HEIR.load(Relaxed);
    let mut newer = old;
    for former in &FORMER {
        let older = former.swap(newer, Relaxed);
        newer = if was_heir { older } else { 0 };
    }
    HEIR.store(ask_kernel(), Relaxed);
}
