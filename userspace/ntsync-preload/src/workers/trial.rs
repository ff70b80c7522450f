// SPDX-License-Identifier: MIT OR Apache-2.0

//! Boosts the strangers of a wait for a part of its time.
//!
//! The waiting thread cannot do that itself: to name other threads it would have to leave its wait,
//! and could then miss a pulse. So it names a *deputy*, a thread of the library's, which passes the
//! boost on at the right moments. The boost ends with the wait, whatever the deputy is doing.

use std::ffi::CStr;
use std::ptr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicPtr, AtomicU32};
use std::time::Duration;

use ntsync_client::Borrowers;

use super::crew::{Crew, Threads, tids};
use crate::driver::Bell;
use crate::threads::helper::Helper;
use crate::threads::{Thread, uninterrupted};

/// How soon a trial first looks whether the workers are idle.
const FIRST_LOOK: Duration = Duration::from_micros(100);
/// For how long the likeliest strangers are tried alone, while no worker is known.
const HEAD_START: Duration = Duration::from_millis(2);
const LONGEST_TRIAL: Duration = Duration::from_millis(100);

/// A list that one thread writes while another may read it.
struct SharedThreads([AtomicPtr<Thread>; Borrowers::MAX]);

impl SharedThreads {
    const fn new() -> Self {
        Self([const { AtomicPtr::new(ptr::null_mut()) }; Borrowers::MAX])
    }

    fn store(&self, threads: &Threads) {
        let pointers = threads.iter().map(|&it| ptr::from_ref(it).cast_mut());
        for (place, pointer) in self.0.iter().zip(pointers.chain([ptr::null_mut()])) {
            place.store(pointer, Relaxed);
        }
    }

    fn load(&self) -> Threads {
        // SAFETY: Each pointer is null or a record's, and records live for ever.
        let thread = |place: &AtomicPtr<Thread>| unsafe { place.load(Relaxed).as_ref() };
        self.0.iter().map_while(thread).collect()
    }
}

/// It serves one record, and so whichever thread has that record.
pub struct Deputy {
    lender: &'static Thread,
    tid: AtomicU32,
    bell: Bell,
    /// It counts the starts and the ends of trials, and so is odd during one.
    round: AtomicU32,
    workers: SharedThreads,
    strangers: SharedThreads,
}

impl Deputy {
    /// The deputy of the calling thread. The first call starts it.
    pub fn of(me: &'static Thread) -> Option<&'static Self> {
        let place = &me.habits.deputy;
        if place.get().is_none() {
            // A thread that was terminated half-way would leave the cell unusable for the next.
            uninterrupted(|| _ = place.set(Self::hire(me)));
        }
        *place.get()?
    }

    fn hire(lender: &'static Thread) -> Option<&'static Self> {
        let deputy: &'static Self = Box::leak(Box::new(Self {
            lender,
            tid: 0.into(),
            bell: Bell::new()?,
            round: 0.into(),
            workers: SharedThreads::new(),
            strangers: SharedThreads::new(),
        }));
        deputy.tid.store(deputy.start()?, Relaxed);
        Some(deputy)
    }

    /// Returns the id that the lender has to name.
    pub fn begin(&self, crew: &Crew) -> u32 {
        self.workers.store(&crew.workers);
        self.strangers.store(&crew.strangers);
        self.round.fetch_add(1, SeqCst);
        self.bell.ring();
        self.tid.load(Relaxed)
    }

    /// The deputy need not be woken, since it has no boost left to pass on.
    pub fn end(&self) {
        let round = self.round.load(Relaxed);
        self.round.store(round.wrapping_add(round % 2), SeqCst);
    }

    /// Returns whether the next trial has begun meanwhile.
    fn try_strangers(&self, round: u32) -> bool {
        let crew = Crew {
            workers: self.workers.load(),
            strangers: self.strangers.load(),
        };
        // The signal just before a wait is the likeliest to be the one that is answered.
        let latest = self.lender.habits.signalled.latest();
        let mut likely = crew.strangers.clone();
        likely.retain(|it| crew.workers.is_empty() && it.habits.awaits.contains(latest));
        let (first, patience) = match crew.workers.is_empty() {
            true => (&likely, HEAD_START),
            false => (&crew.workers, Duration::MAX),
        };
        let is_on = || round % 2 == 1 && self.round.load(SeqCst) == round;
        // A worker that was signalled is still in its wait at first, so there is always one look.
        let mut are_busy = !first.is_empty() && likely.len() < crew.strangers.len();
        let mut waited = Duration::ZERO;
        while are_busy && waited < patience && is_on() {
            let span = FIRST_LOOK.max(waited / 4);
            if self.sleep(&likely, span) {
                return true;
            }
            waited += span;
            are_busy = first.iter().any(|it| crew.is_busy(self.lender, it));
        }
        is_on() && self.sleep(&crew.strangers, LONGEST_TRIAL)
    }

    /// Returns whether the bell rang. The boost is below the deputy's, so that it can end it.
    fn sleep(&self, boosted: &Threads, span: Duration) -> bool {
        let (owner, tids) = (u32::MAX, tids(boosted));
        let result = self.bell.wait(owner, Borrowers::below(&tids), span);
        // A failure may be due to the boost alone.
        let result = result.or_else(|_| self.bell.wait(owner, Borrowers::below(&[]), span));
        result == Ok(true)
    }
}

impl Helper for Deputy {
    const NAME: &CStr = c"ntsync-deputy";

    fn serve(&self) {
        let mut has_rung = false;
        while has_rung || self.sleep(&Threads::new(), Duration::MAX) {
            has_rung = self.try_strangers(self.round.load(SeqCst));
        }
    }
}
