// SPDX-License-Identifier: MIT OR Apache-2.0

//! What is known of each object. Fds that are [`SLOTS`] apart share a place, which at worst boosts
//! a thread in vain or costs a period to learn again.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU64};

const SLOTS: usize = 8192;

/// After this many waits that did not need them, threads that have never signalled an object are
/// left alone by those who wait for it.
const TRIALS: u8 = 8;

/// The objects that are in any thread's sets, so that closing any other fd is cheap.
static KNOWN: ObjectSet = ObjectSet::new();
static FAILED_TRIALS: [AtomicU8; SLOTS] = [const { AtomicU8::new(0) }; SLOTS];

pub struct ObjectSet([AtomicU64; SLOTS / 64]);

impl Default for ObjectSet {
    fn default() -> Self {
        Self::new()
    }
}

impl ObjectSet {
    const fn new() -> Self {
        Self([const { AtomicU64::new(0) }; SLOTS / 64])
    }

    #[inline(always)]
    fn word(&self, fd: u32) -> &AtomicU64 {
        &self.0[fd as usize % SLOTS / 64]
    }

    #[inline(always)]
    pub fn contains(&self, fd: u32) -> bool {
        self.word(fd).load(Relaxed) >> (fd % 64) & 1 != 0
    }

    pub fn contains_any(&self, fds: &[u32]) -> bool {
        fds.iter().any(|&fd| self.contains(fd))
    }

    pub fn insert(&self, fd: u32) {
        if !self.contains(fd) {
            KNOWN.word(fd).fetch_or(1 << (fd % 64), Relaxed);
            self.word(fd).fetch_or(1 << (fd % 64), Relaxed);
        }
    }

    /// Returns whether it was there.
    pub fn remove(&self, fd: u32) -> bool {
        let was_there = self.contains(fd);
        if was_there {
            self.word(fd).fetch_and(!(1 << (fd % 64)), Relaxed);
        }
        was_there
    }

    pub fn clear(&self) {
        self.0.iter().for_each(|word| word.store(0, Relaxed));
    }
}

fn failed_trials(fds: &[u32]) -> impl Iterator<Item = &'static AtomicU8> {
    fds.iter().map(|&fd| &FAILED_TRIALS[fd as usize % SLOTS])
}

pub fn allow_trial(fds: &[u32]) -> bool {
    failed_trials(fds).any(|count| count.load(Relaxed) < TRIALS)
}

pub fn fail_trial(fds: &[u32]) {
    failed_trials(fds).for_each(|it| it.store(TRIALS.min(it.load(Relaxed) + 1), Relaxed));
}

pub fn restart_trials(fds: &[u32]) {
    failed_trials(fds).for_each(|count| count.store(0, Relaxed));
}

/// A wait for these ended with no help from a signalled thread. They are a clock, not an answer.
pub fn end_trials(fds: &[u32]) {
    failed_trials(fds).for_each(|count| count.store(TRIALS, Relaxed));
}

/// The fd is being closed. Returns whether any thread may know it.
pub fn retire(fd: u32) -> bool {
    let known = KNOWN.remove(fd);
    if known {
        restart_trials(&[fd]);
    }
    known
}
