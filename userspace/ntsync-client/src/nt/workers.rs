// SPDX-License-Identifier: MIT OR Apache-2.0

//! Finding out which threads a real-time thread is waiting for.
//!
//! An event or a semaphore has no owner to boost. But each handle remembers which threads have
//! waited for it and which have signalled it, and that tells a *worker* from a thread that is merely
//! notified. Say that an audio thread sets `start` and `log`, and then waits for `done`. A thread
//! that waits for `start` has signalled `done` before, so all who wait for `start` are workers.
//! Nobody who waits for `log` ever has, so those are not.
//!
//! The first wait for `done` has no such history. It boosts them all, since a worker that is
//! starved in the first round would never get to show what it is.

use std::cell::Cell;
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrayvec::ArrayVec;

use super::properties::Needs;
use super::table::Pinned;
use super::{Handle, Process, Thread};
use crate::Borrowers;
use crate::priority::{self, Record, Seat, Seats, SharedSeats};

/// How many of the handles that it has signalled a thread remembers.
const REMEMBERED: usize = 64;
const NO_HANDLE: Handle = Handle::from_raw(0);

pub(super) type Workers = ArrayVec<u32, { Borrowers::MAX }>;

/// The threads that have used a handle since it was opened.
pub(super) struct Users {
    waiters: SharedSeats,
    signalers: SharedSeats,
    /// Whether a real-time thread has made its first wait for it.
    has_history: AtomicBool,
}

impl Users {
    pub(super) const fn none() -> Self {
        Self {
            waiters: SharedSeats::empty(),
            signalers: SharedSeats::empty(),
            has_history: AtomicBool::new(false),
        }
    }

    #[inline(always)]
    pub(super) fn include_waiter(&self, seat: Seat) -> bool {
        self.waiters.contains(seat)
    }

    #[inline(always)]
    pub(super) fn include_signaler(&self, seat: Seat) -> bool {
        self.signalers.contains(seat)
    }

    pub(super) fn forget(&self, seat: Seat) {
        self.waiters.remove(seat);
        self.signalers.remove(seat);
    }

    pub(super) fn clear(&self) {
        self.waiters.clear();
        self.signalers.clear();
        self.has_history.store(false, Relaxed);
    }
}

/// Where to look for the handles that count this thread among their signalers.
struct Signaled {
    handles: [Cell<Handle>; REMEMBERED],
    count: Cell<usize>,
}

thread_local! {
    static SIGNALED: Signaled = const {
        Signaled { handles: [const { Cell::new(NO_HANDLE) }; REMEMBERED], count: Cell::new(0) }
    };
}

impl Signaled {
    fn iter(&self) -> impl Iterator<Item = Handle> {
        self.handles.iter().take(self.count.get()).map(Cell::get)
    }

    /// Returns the handle that had to make room, or [`NO_HANDLE`].
    fn insert(&self, handle: Handle) -> Handle {
        if self.iter().any(|known| known == handle) {
            return NO_HANDLE;
        }
        let place = self.count.replace(self.count.get().wrapping_add(1)) % REMEMBERED;
        self.handles[place].replace(handle)
    }
}

impl Process {
    /// Records that the calling thread is about to signal `object`, which `handle` names.
    pub(super) fn note_signal(&self, handle: Handle, object: &Pinned<'_>) {
        let seat = priority::record(Some(self.device().as_fd())).map_or(Seat::NONE, Record::seat);
        if seat == Seat::NONE {
            return;
        }
        object.users().signalers.insert(seat);
        let forgotten = SIGNALED.with(|signaled| signaled.insert(handle.without_tag()));
        if let Some(users) = self.0.table.users(forgotten) {
            // Its next signal comes here again, and is remembered anew.
            users.signalers.remove(seat);
        }
    }
}

impl Thread {
    /// Records that this thread is about to wait for `objects`.
    pub(super) fn note_wait(&self, objects: &[Pinned<'_>]) {
        for object in objects {
            object.users().waiters.insert(self.seat);
        }
    }

    /// Adds the ids of the threads to boost while this real-time thread waits for `objects`.
    pub(super) fn find_workers(&self, objects: &[Pinned<'_>], found: &mut Workers) {
        let mut answerers = Seats::default();
        let mut is_first_wait = false;
        // The driver knows whom to boost for a mutex.
        let ownerless = |object: &&Pinned<'_>| !object.properties().meet(Needs::MUTEX);
        for users in objects.iter().filter(ownerless).map(Pinned::users) {
            let signalers = users.signalers.get().without(self.seat);
            is_first_wait |= signalers.is_empty() && !users.has_history.swap(true, Relaxed);
            answerers = answerers.union(signalers);
        }

        let table = &self.process().0.table;
        let workers = SIGNALED.with(|signaled| {
            (signaled.iter().filter_map(|handle| table.users(handle)))
                .filter(|users| users.signalers.contains(self.seat))
                .map(|users| users.waiters.get().without(self.seat))
                .filter(|waiters| is_first_wait || waiters.overlaps(answerers))
                .fold(Seats::default(), Seats::union)
        });
        if !workers.is_empty() {
            let records = Record::all().filter(|record| workers.contains(record.seat()));
            let tids = records.map(Record::tid).filter(|&tid| tid != 0);
            found.extend(tids.take(Borrowers::MAX));
        }
    }
}
