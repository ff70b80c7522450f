// SPDX-License-Identifier: GPL-2.0

//! Answering a wait without queueing or allocating.
//!
//! The objects are looked at one by one, by their hints. An answer stands only if those that were
//! passed over have not changed since, so that there was a moment at which all of it was true.

use super::{all::try_take_all, files, Ending, Wait};
use crate::driver::{
    inherit::Caller,
    object::{queue::Mode, take_all::find_obstacle, Attempt, Object},
    sys::file::Opened,
    thread::Outcome,
};
use kernel::prelude::*;

/// After this many looks at objects that keep changing, queueing settles the matter.
const LOOKS: usize = 4;

enum Sight {
    Taken(Outcome),
    /// Nothing was to be had, at this sum of versions.
    Nothing(u64),
    Blurred,
}

#[inline(always)]
fn versions(objects: &[Opened<'_, Object>]) -> u64 {
    objects
        .iter()
        .fold(0, |sum, object| object.hint().add_version_to(sum))
}

impl Wait<'_> {
    /// `None` if the wait has to block.
    #[inline(always)]
    pub(super) fn look(&self, caller: &mut Caller<'_>) -> Result<Option<Ending>> {
        for _ in 0..LOOKS {
            let seen = match self.look_at_objects(caller)? {
                Sight::Taken(outcome) => return Ok(Some(Ending::Object(outcome))),
                Sight::Nothing(seen) => seen,
                Sight::Blurred => continue,
            };
            let timed_out = self.deadline.has_passed().then_some(Ending::TimedOut);
            let ending = files::first_ready(self.files).or(timed_out);
            if ending.is_none() || versions(self.objects) == seen {
                return Ok(ending);
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn look_at_objects(&self, caller: &mut Caller<'_>) -> Result<Sight> {
        let mut seen = 0;
        let wanted_together = self.wanted_together();
        if self.mode == Mode::All {
            if find_obstacle(wanted_together, self.owner).is_none() {
                if let Some(outcome) =
                    try_take_all(wanted_together, self.owner, None, || true, caller)?
                {
                    return Ok(Sight::Taken(outcome));
                }
            }
            seen = versions(wanted_together);
            if find_obstacle(wanted_together, self.owner).is_none() {
                return Ok(Sight::Blurred);
            }
        }
        for (index, object) in self.wanted_alone() {
            let mut hint = object.hint();
            if hint.may_admit(self.owner) {
                let earlier = self.objects.get(..index).unwrap_or_default();
                match object.try_take(self.owner, move || versions(earlier) == seen, caller)? {
                    Attempt::Taken { abandoned } => {
                        return Ok(Sight::Taken(Outcome::new(index, abandoned, false)))
                    }
                    Attempt::Refused(refusal) => hint = refusal,
                    Attempt::Overtaken => return Ok(Sight::Blurred),
                }
            }
            seen = hint.add_version_to(seen);
        }
        Ok(Sight::Nothing(seen))
    }
}
