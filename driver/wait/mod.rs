// SPDX-License-Identifier: GPL-2.0

//! The one wait behind wait-any, wait-all and aggregate wait.

mod block;
mod files;
mod look;
pub(crate) mod named;
mod repeats;

use super::{
    object::{queue::Mode, Caller, Object, Outcome},
    priority::Boost,
    sys::{
        file::Opened,
        sleep::{Deadline, Woken},
    },
};
use core::ops::Range;
pub(crate) use files::Polled;
use kernel::prelude::*;
pub(crate) use look::{glance, Glance};
pub(crate) use repeats::Repeats;

/// Objects win over the alert, and that over the files; within each, the first.
#[derive(Clone, Copy)]
pub(crate) struct Wait<'a> {
    /// All of one device, at most [`super::object::MAX_OBJECTS`], and distinct in [`Mode::All`].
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

impl Ending {
    /// What a sleep comes to if no object has claimed the wait.
    #[inline(always)]
    fn unclaimed(woken: Woken) -> Result<Self> {
        match woken {
            Woken::Interrupted => Err(ERESTARTSYS),
            Woken::Ready | Woken::TimedOut => Ok(Self::TimedOut),
        }
    }
}

// Functions that are not inlined get the fields they need, never the whole. That keeps a `Wait` out
// of memory, where the compiler would lose track of its shape.
impl Wait<'_> {
    /// Whether `outcome` is that of a wait-all that got its objects.
    pub(crate) fn took_all(&self, outcome: Outcome) -> bool {
        // With no objects it succeeds at once, under the index that its alert has too.
        self.mode == Mode::All && (outcome.index() == 0 || !self.is_alert(outcome.index()))
    }

    /// Returns what the wait took, for when its caller cannot be told.
    #[inline(always)]
    pub(crate) fn give_back(&self, outcome: Outcome) {
        let taken = match self.took_all(outcome) {
            true => 0..self.wanted_together().len(),
            false => outcome.index()..outcome.index() + 1,
        };
        give_back(self.objects, taken, outcome, self.owner);
    }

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
}

/// Signals the objects at `taken` again, but for one that was only pulsed. The boost that came
/// with them goes from the thread back to its event.
#[cold]
#[inline(never)]
fn give_back(objects: &[Opened<'_, Object>], taken: Range<usize>, outcome: Outcome, owner: u32) {
    let Some(first) = objects.first() else { return };
    let mut caller = Caller::new(&first.device);
    caller.expire_signal_boost();
    let (boost, source) = caller.expiring_boost().unwrap_or_default();
    for (object, index) in objects.iter().skip(taken.start).zip(taken.clone()) {
        let is_source = taken.len() == 1 || index == source;
        if index != outcome.index() || !outcome.pulsed() {
            object.give_back(owner, if is_source { boost } else { Boost::NONE });
        }
    }
}
