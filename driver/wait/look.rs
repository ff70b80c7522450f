// SPDX-License-Identifier: GPL-2.0

//! Answering a wait without queueing or allocating.
//!
//! The objects are looked at one by one, by their hints. An answer stands only if those that were
//! passed over have not changed since, so that there was a moment at which all of it was true. A
//! barrier before that check stands in for their locks, which would order it after earlier calls.

use super::{files, Ending, Wait};
use crate::driver::{
    object::{
        may_have_signal_boost,
        queue::Mode,
        take_all::{has_obstacle, take_all},
        Caller, Device, Object, Outcome, Waiter,
    },
    sys::{atomic::full_barrier, file::Opened, slab::Counted, sleep::Deadline},
};
use kernel::prelude::*;

#[derive(PartialEq)]
enum Sight {
    Taken(Outcome),
    /// Nothing was to be had, at this sum of versions.
    Nothing(u32),
    Blurred,
}

#[inline(always)]
fn versions(objects: &[Opened<'_, Object>]) -> u32 {
    full_barrier();
    objects
        .iter()
        .fold(0, |sum, object| object.hint().add_version_to(sum))
}

/// What a wait on one object comes to at first sight.
pub(crate) enum Glance {
    Taken(Outcome),
    TimedOut,
    MustBlock,
    Unsure,
}

/// A shortcut for nearly every wait that Wine makes: the look at one object and perhaps an alert,
/// in the cases that involve no boost.
#[inline(always)]
pub(crate) fn glance(
    object: &Object,
    alert: Option<&Opened<'_, Object>>,
    owner: u32,
    deadline: impl Fn() -> Deadline,
) -> Glance {
    let hint = object.hint();
    if may_have_signal_boost() {
        return Glance::Unsure;
    } else if hint.may_admit(owner) {
        let taken = object.take_plainly(owner, || true);
        return taken.map_or(Glance::Unsure, |it| Glance::Taken(Outcome::new(0, it)));
    } else if !deadline().has_passed() {
        return Glance::MustBlock;
    }
    full_barrier();
    let is_alerted = alert.is_some_and(|it| it.hint().may_admit(owner));
    match !is_alerted && object.hint() == hint && !object.device.is_watched() {
        true => Glance::TimedOut,
        false => Glance::Unsure,
    }
}

impl Wait<'_> {
    /// Queues only if it must: to sleep, or to settle the answer if objects have changed meanwhile.
    #[inline(always)]
    pub(crate) fn run(self, device: &Counted<Device>) -> Result<Ending> {
        let caller = &mut Caller::new(device);
        caller.expire_signal_boost();
        let sight = self.look(caller)?;
        if let Sight::Taken(outcome) = sight {
            return Ok(Ending::Object(outcome));
        }
        caller.commit();
        let timed_out = self.deadline.has_passed().then_some(Ending::TimedOut);
        let ending = files::first_ready(self.files).or(timed_out);
        let has_timed_out = matches!(ending, Some(Ending::TimedOut));
        let Some(ending) = ending.filter(|_| sight == Sight::Nothing(versions(self.objects)))
        else {
            return self.block(has_timed_out, caller);
        };
        if has_timed_out && device.is_watched() {
            note_missed_poll(self.objects, caller);
        }
        Ok(ending)
    }

    #[inline(always)]
    fn look(&self, caller: &mut Caller<'_>) -> Result<Sight> {
        let mut seen = 0;
        let wanted_together = self.wanted_together();
        if self.mode == Mode::All {
            if !has_obstacle(wanted_together, self.owner) {
                if let Some(outcome) = try_take_all(wanted_together, self.owner, caller)? {
                    return Ok(Sight::Taken(outcome));
                }
            }
            seen = versions(wanted_together);
            if !has_obstacle(wanted_together, self.owner) {
                return Ok(Sight::Blurred);
            }
        }
        for index in wanted_together.len()..self.objects.len() {
            let (earlier, object) = (&self.objects[..index], &self.objects[index]);
            let hint = object.hint();
            if !hint.may_admit(self.owner) {
                seen = hint.add_version_to(seen);
                continue;
            }
            let is_still_first = move || versions(earlier) == seen;
            let taken = match object.take_plainly(self.owner, is_still_first) {
                None => object.try_take(self.owner, is_still_first, caller)?,
                taken => taken,
            };
            let sight = |abandoned| Sight::Taken(Outcome::new(index, abandoned));
            return Ok(taken.map_or(Sight::Blurred, sight));
        }
        Ok(Sight::Nothing(seen))
    }
}

#[inline(never)]
fn try_take_all(
    wanted: &[Opened<'_, Object>],
    owner: u32,
    caller: &mut Caller<'_>,
) -> Result<Option<Outcome>> {
    let waiter = caller.waiter()?;
    let gains = take_all(wanted, &waiter, owner, |_| true, caller.transaction());
    Ok(gains.map(|gains| {
        caller.gain(&waiter, gains.boost);
        Outcome::new(0, gains.abandoned)
    }))
}

/// With no memory for a record, the poll goes uncounted.
#[cold]
#[inline(never)]
fn note_missed_poll(objects: &[Opened<'_, Object>], caller: &mut Caller<'_>) {
    if let Ok(waiter) = caller.waiter() {
        Waiter::note_use(&waiter, caller.device);
        let first = objects.first().map_or(0, |object| object.id());
        waiter.thread.note_missed_poll(first);
    }
}
