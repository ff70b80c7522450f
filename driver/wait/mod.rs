// SPDX-License-Identifier: GPL-2.0

//! The one wait behind wait-any, wait-all, aggregate wait and the blocking receive.

mod block;
mod look;
mod repeats;

use super::{
    inherit::{Caller, Engine},
    object::{
        queue::Mode,
        take_all::{take_all, Taker, Verdict},
        value::Change,
        Object,
    },
    sys::{fd::Fd, file::Opened, poll::ready_events, sleep::Deadline},
    thread::{Outcome, Thread},
};
use crate::driver::sys::slab::Shared;
use kernel::prelude::*;
pub(crate) use repeats::Repeats;

/// A file that ends a wait when it has one of `events`.
pub(crate) struct Polled<'a> {
    pub(crate) fd: Fd<'a>,
    pub(crate) events: u16,
    /// What to report.
    pub(crate) index: u32,
}

/// Objects win over the alert, and that over the files; within each, the first.
#[derive(Clone, Copy)]
pub(crate) struct Wait<'a> {
    /// All of one device, at most [`super::thread::MAX_OBJECTS`], and distinct in [`Mode::All`].
    pub(crate) objects: &'a [Opened<'a, Object>],
    pub(crate) mode: Mode,
    /// The last object is the alert.
    pub(crate) has_alert: bool,
    pub(crate) files: &'a [Polled<'a>],
    pub(crate) owner: u32,
    pub(crate) deadline: Deadline,
}

#[derive(Clone, Copy)]
pub(crate) enum Ending {
    /// For a wait-all that got its objects, the index is that of any of them.
    Object(Outcome),
    File {
        index: u32,
        events: u16,
    },
    TimedOut,
}

impl Wait<'_> {
    #[inline(always)]
    pub(crate) fn run(self, engine: &Engine) -> Result<Ending> {
        self.look_or(engine, Self::block)
    }

    /// The same with nothing out of line, for a caller that knows the shape of its wait.
    #[inline(always)]
    pub(crate) fn run_inline(self, engine: &Engine) -> Result<Ending> {
        self.look_or(engine, Self::block_inline)
    }

    #[inline(always)]
    fn look_or(
        self,
        engine: &Engine,
        block: fn(Self, &mut Caller<'_>) -> Result<Ending>,
    ) -> Result<Ending> {
        let current = current!();
        let mut caller = Caller::new(engine, current);
        caller.end_signal_boost();
        match self.look(&mut caller)? {
            Some(ending) => Ok(ending),
            None => block(self, &mut caller),
        }
    }

    /// Whether `outcome` is that of a wait-all that got its objects.
    #[inline(always)]
    pub(crate) fn took_all(&self, outcome: Outcome) -> bool {
        self.mode == Mode::All && !self.is_alert(outcome.index())
    }

    /// Returns what the wait took, for when its caller cannot be told. A pulse is gone for good.
    #[cold]
    #[inline(never)]
    pub(crate) fn give_back(self, outcome: Outcome) {
        for (index, object) in self.objects.iter().enumerate() {
            let was_taken = match index == outcome.index() {
                true => !outcome.pulsed(),
                false => self.took_all(outcome) && !self.is_alert(index),
            };
            if was_taken {
                // A channel has nothing to get back, and a mutex may have been killed since.
                let _ = object.signal(Change::GiveBack { owner: self.owner });
            }
        }
    }

    #[inline(always)]
    fn is_alert(&self, index: usize) -> bool {
        self.has_alert && index + 1 == self.objects.len()
    }

    /// The objects that are wanted all at once; none unless this is a wait-all.
    #[inline(always)]
    fn wanted_together(&self) -> &[Opened<'_, Object>] {
        match (self.mode, self.objects) {
            (Mode::All, [wanted @ .., _alert]) if self.has_alert => wanted,
            (Mode::All, wanted) => wanted,
            _ => &[],
        }
    }

    /// The objects that end the wait each on its own, with their indices.
    #[inline(always)]
    fn wanted_alone(&self) -> impl Iterator<Item = (usize, &Opened<'_, Object>)> {
        let first = self.wanted_together().len();
        (first..self.objects.len()).zip(self.objects.get(first..).unwrap_or_default())
    }

    /// Takes all the objects of a wait-all if they are to be had, and if `claim` agrees.
    #[inline(never)]
    fn try_take_all(
        self,
        mut thread: Option<Shared<Thread>>,
        claim: impl Fn() -> bool,
        caller: &mut Caller<'_>,
    ) -> Result<Option<Outcome>> {
        let wanted = self.wanted_together();
        let Some(first) = wanted.first() else {
            return Ok(claim().then(|| Outcome::new(0, false, false)));
        };
        loop {
            let taker = Taker {
                task: caller.task,
                owner: self.owner,
                has_record: thread.is_some(),
            };
            let verdict = take_all(&first.device.lock_wait_all(), wanted, None, taker, &claim);
            match verdict {
                Verdict::NeedsRecord => thread = Some(caller.thread()?),
                Verdict::Refused(_) | Verdict::TooLate => return Ok(None),
                Verdict::Taken { gains, moves_loan } => {
                    if let Some(thread) = thread.filter(|_| moves_loan || gains.boost.is_some()) {
                        caller.walk(|walk| {
                            walk.grant_signal_boost(&thread, gains.boost);
                            for object in wanted {
                                object.lock_ignoring_hold().relend(walk);
                            }
                        });
                    }
                    return Ok(Some(Outcome::new(0, gains.abandoned, false)));
                }
            }
        }
    }

    #[inline(always)]
    fn first_ready_file(&self) -> Option<Ending> {
        self.files
            .iter()
            .find_map(|file| file.ending(ready_events(&file.fd, file.events)))
    }
}

impl Polled<'_> {
    fn ending(&self, events: u16) -> Option<Ending> {
        (events != 0).then_some(Ending::File {
            index: self.index,
            events,
        })
    }
}
