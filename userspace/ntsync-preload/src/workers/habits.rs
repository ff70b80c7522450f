// SPDX-License-Identifier: MIT OR Apache-2.0

//! Which objects a thread signals and awaits. Only the thread adds to this, and any may read it.

use std::arch::x86_64::_rdtsc;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use arrayvec::ArrayVec;

use super::objects::ObjectSet;
use super::trial::Deputy;
use crate::driver::WaitArgs;
use crate::threads::Thread;

// Spans of the time stamp counter, which is the only clock that is cheap enough for every wait.
// The times in the comments are for 3 GHz; nothing depends on more than their order of size.

/// A wait that took longer (40 µs) has slept.
pub const SLEPT: u64 = 1 << 17;
/// Waits that are closer together (90 µs) are a burst.
const BURST_GAP: u64 = 1 << 18;
/// For how long (90 ms) a signal may still be answered.
const LATELY: u64 = 1 << 28;

/// A thread asks for its level at this wait of a burst, and again every [`BURST_ROUND`] waits.
/// Those that it skips are not counted.
const BURST_START: u32 = 16;
const BURST_ROUND: u32 = 256;

const REMEMBERED: usize = 64;
const NO_FD: u32 = u32::MAX;

#[inline(always)]
pub fn ticks() -> u64 {
    // SAFETY: Every x86-64 processor has the instruction.
    unsafe { _rdtsc() }
}

struct Use {
    fd: AtomicU32,
    time: AtomicU64,
}

/// The objects that a thread last used in some way.
pub struct Recent([Use; REMEMBERED]);

impl Default for Recent {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Use {
            fd: NO_FD.into(),
            time: 0.into(),
        }))
    }
}

impl Recent {
    /// The latest use is kept first.
    pub fn note(&self, fd: u32) {
        let latest = &self.0[0];
        if latest.fd.load(Relaxed) != fd {
            self.make_room_for(fd);
        }
        latest.time.store(ticks(), Relaxed);
    }

    fn make_room_for(&self, fd: u32) {
        let (latest, others) = (&self.0[0], &self.0[1..]);
        let same = others.iter().find(|it| it.fd.load(Relaxed) == fd);
        let oldest = || others.iter().min_by_key(|it| it.time.load(Relaxed));
        if let Some(place) = same.or_else(oldest) {
            place.fd.store(latest.fd.load(Relaxed), Relaxed);
            place.time.store(latest.time.load(Relaxed), Relaxed);
        }
        latest.fd.store(fd, Relaxed);
    }

    pub fn latest(&self) -> u32 {
        self.0[0].fd.load(Relaxed)
    }

    pub fn lately(&self) -> ArrayVec<u32, REMEMBERED> {
        self.since(0)
    }

    /// Those of [`Self::lately`] that were used after `time`.
    pub fn since(&self, time: u64) -> ArrayVec<u32, REMEMBERED> {
        let now = ticks();
        let is_due = |it: &&Use| it.is_fresh(now) && it.time.load(Relaxed) > time;
        self.0
            .iter()
            .filter(is_due)
            .map(|it| it.fd.load(Relaxed))
            .collect()
    }

    /// Keeps a test from depending on how long it is preempted.
    #[cfg(test)]
    pub fn prolong(&self) {
        let used = self.0.iter().filter(|it| it.time.load(Relaxed) != 0);
        used.for_each(|it| it.time.store(u64::MAX / 2, Relaxed));
    }

    fn forget(&self, is_gone: impl Fn(u32) -> bool) {
        let gone = self.0.iter().filter(|it| is_gone(it.fd.load(Relaxed)));
        for entry in gone {
            entry.fd.store(NO_FD, Relaxed);
            entry.time.store(0, Relaxed);
        }
    }
}

impl Use {
    fn is_fresh(&self, now: u64) -> bool {
        // Another CPU's counter may be a little ahead.
        now < self.time.load(Relaxed).wrapping_add(LATELY)
    }
}

#[derive(Default)]
pub struct Habits {
    is_waiting: AtomicBool,
    burst: AtomicU32,
    last_wait: AtomicU64,
    last_wake: AtomicU64,
    /// Until when its waits for known objects go straight to the driver.
    skips_until: AtomicU64,
    pub(super) signalled: Recent,
    /// The objects through which its workers have answered.
    pub(super) answered: Recent,
    pub(super) signals: ObjectSet,
    pub(super) awaits: ObjectSet,
    /// `None` if it could not be started.
    pub(super) deputy: OnceLock<Option<&'static Deputy>>,
}

impl Habits {
    pub(super) fn note_signal(&self, fd: u32) {
        self.signals.insert(fd);
        self.signalled.note(fd);
        self.skips_until.store(0, Relaxed);
    }

    /// Does for [`Self::note_signal`] if an ordinary thread signals the same object again.
    #[inline(always)]
    pub(super) fn repeat_signal(&self, me: &Thread, fd: u32) -> bool {
        let latest = &self.signalled.0[0];
        let repeats = latest.fd.load(Relaxed) == fd && me.level() == 0;
        if repeats {
            latest.time.store(ticks(), Relaxed);
        }
        repeats
    }

    /// Whether a wait would teach nothing and boost nobody.
    #[inline(always)]
    pub(super) fn may_skip_wait(&self, args: &WaitArgs) -> bool {
        let is_known = |&fd: &u32| self.awaits.contains(fd);
        let are_known = match args.only_object() {
            Some(fd) => is_known(fd),
            None => args.objects().iter().all(is_known),
        };
        are_known && ticks() < self.skips_until.load(Relaxed)
    }

    pub(super) fn begin_wait(&self, objects: &[u32]) {
        objects.iter().for_each(|&fd| self.awaits.insert(fd));
        self.is_waiting.store(true, Relaxed);
    }

    /// A thread that skips may be in a wait at any time.
    pub(super) fn end_wait(&self) {
        let skips = self.skips_until.load(Relaxed) != 0;
        self.is_waiting.store(skips, Relaxed);
        self.last_wake.store(ticks(), Release);
    }

    /// If it is in a wait, when the one before ended. It has taken no signal since.
    pub(super) fn unwoken_since(&self) -> Option<u64> {
        let last_wake = self.last_wake.load(Acquire);
        self.is_waiting.load(Relaxed).then_some(last_wake)
    }

    pub(super) fn has_signalled_lately(&self, now: u64) -> bool {
        self.signalled.0[0].is_fresh(now)
    }

    /// Whether the calling thread should look for workers.
    ///
    /// Naming them takes no further system call, so an ordinary thread does it too: it may be
    /// boosted later. Only in a burst, where the cost would show, does it ask and then refrain.
    pub(super) fn expects_answer(&self, me: &Thread, now: u64) -> bool {
        let gap = now.wrapping_sub(self.last_wait.load(Relaxed));
        let burst = match gap > BURST_GAP {
            true => 0,
            false => self.burst.load(Relaxed).wrapping_add(1),
        };
        self.last_wait.store(now, Relaxed);
        self.burst.store(burst, Relaxed);
        if burst % BURST_ROUND == BURST_START {
            me.ask_level();
        }
        let in_burst = burst >= BURST_START;
        let expects = self.has_signalled_lately(now) && (!in_burst || me.level() != 0);
        let skips = in_burst && !expects;
        self.skips_until
            .store(if skips { now + BURST_GAP / 2 } else { 0 }, Relaxed);
        expects
    }

    pub(super) fn forget_object(&self, fd: u32) {
        if self.signals.remove(fd) {
            self.signalled.forget(|known| known == fd);
        }
        if self.awaits.remove(fd) {
            self.answered.forget(|known| known == fd);
        }
    }

    pub fn forget(&self) {
        if let Some(Some(deputy)) = self.deputy.get() {
            deputy.end();
        }
        self.skips_until.store(0, Relaxed);
        self.last_wait.store(0, Relaxed);
        self.end_wait();
        self.signalled.forget(|_| true);
        self.answered.forget(|_| true);
        self.signals.clear();
        self.awaits.clear();
    }
}
