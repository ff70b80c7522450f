// SPDX-License-Identifier: GPL-2.0

//! Taking several objects in one atomic step.

use super::{queue::Mode, state::Taken, value::Gains, Hold, Locked, Object};
use crate::driver::{
    device::WaitAllGuard,
    sys::{inline_vec::InlineVec, slab::Counted},
    thread::MAX_OBJECTS,
};
use core::{ops::Deref, ptr};
use kernel::task::Task;

/// Whom the objects are for.
#[derive(Clone, Copy)]
pub(crate) struct Taker<'a> {
    pub(crate) task: &'a Task,
    pub(crate) owner: u32,
    pub(crate) has_record: bool,
}

pub(crate) enum Verdict {
    Taken {
        gains: Gains,
        /// The loan of one of the objects has to move to the taker.
        moves_loan: bool,
    },
    /// The object at this index is not to be had.
    Refused(usize),
    /// The taker would be boosted, but has no record.
    NeedsRecord,
    /// The taker's wait has ended some other way.
    TooLate,
}

enum Look {
    Admits,
    Refuses,
    NeedsRecord,
}

/// The index of the first object that is plainly not to be had. Takes no lock.
#[inline(always)]
pub(crate) fn find_obstacle(
    objects: &[impl Deref<Target = Counted<Object>>],
    owner: u32,
) -> Option<usize> {
    objects
        .iter()
        .position(|object| !object.hint().may_admit(owner))
}

/// Takes all of `objects` or none, if `claim` agrees once all are known to be there.
///
/// The objects must be distinct. The caller may be holding one of them already.
#[inline]
pub(crate) fn take_all(
    wait_all: &WaitAllGuard<'_>,
    objects: &[impl Deref<Target = Counted<Object>>],
    already_held: Option<&Object>,
    taker: Taker<'_>,
    claim: impl FnOnce() -> bool,
) -> Verdict {
    let mut holds = InlineVec::<Hold<'_>, MAX_OBJECTS>::new();
    let mut all_are_plain = already_held.is_none();
    let mut look = |state: &mut Locked<'_>| {
        if !state.value.admits(taker.owner) {
            return Look::Refuses;
        } else if state.is_plain() {
            return Look::Admits;
        }
        all_are_plain = false;
        match state.may_boost_taker() && !taker.has_record {
            true => Look::NeedsRecord,
            false => Look::Admits,
        }
    };
    for (index, object) in objects.iter().enumerate() {
        let seen = if already_held.is_some_and(|held| ptr::eq(held, &***object)) {
            look(&mut object.lock_ignoring_hold())
        } else {
            let (hold, seen) = object.hold(Some(wait_all), &mut look);
            holds.push(hold).map_or(Look::Refuses, |()| seen)
        };
        match seen {
            Look::Admits => {}
            Look::Refuses => return Verdict::Refused(index),
            Look::NeedsRecord => return Verdict::NeedsRecord,
        }
    }
    if !claim() {
        return Verdict::TooLate;
    }

    // Each is let go as soon as it is taken: whoever looks at the others still has to wait.
    let (mut gains, mut moves_loan) = (Gains::NONE, false);
    if all_are_plain {
        while let Some(hold) = holds.pop() {
            hold.release(|state| state.take_value(taker.owner));
        }
        return Verdict::Taken { gains, moves_loan };
    }
    let mut collect = |taken: Taken| {
        gains.abandoned |= taken.gains.abandoned;
        gains.boost = gains.boost.max(taken.gains.boost);
        moves_loan |= taken.moves_loan;
    };
    if let Some(object) = already_held {
        let taken = object
            .lock_ignoring_hold()
            .take(taker.task, taker.owner, Mode::All);
        collect(taken);
    }
    while let Some(hold) = holds.pop() {
        collect(hold.release(|state| state.take_now(taker.task, taker.owner, Mode::All)));
    }
    Verdict::Taken { gains, moves_loan }
}
