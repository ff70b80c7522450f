// SPDX-License-Identifier: GPL-2.0

//! Taking several objects in one atomic step.

use super::{value::Gains, Object, Transaction, Waiter};
use crate::driver::sys::slab::Counted;
use core::ops::Deref;

/// Whether one of the objects is plainly not to be had. Takes no lock.
pub(crate) fn has_obstacle(objects: &[impl Deref<Target = Counted<Object>>], owner: u32) -> bool {
    objects.iter().any(|object| !object.hint().may_admit(owner))
}

/// Takes all of `objects`, which must be distinct, or none.
///
/// `claim` has the last word once all are known to be there. It learns whether one is abandoned.
pub(crate) fn take_all(
    objects: &[impl Deref<Target = Counted<Object>>],
    taker: &Counted<Waiter>,
    owner: u32,
    claim: impl FnOnce(bool) -> bool,
    transaction: &mut Transaction,
) -> Option<Gains> {
    let mut gains = Gains::default();
    let obstacle = objects.iter().position(|object| {
        let state = object.pin(transaction);
        gains.abandoned |= state.value.gains.abandoned;
        !state.value.admits(owner)
    });
    if obstacle.is_some() || !claim(gains.abandoned) {
        let pinned = obstacle.map_or(objects.len(), |last| last + 1);
        for object in objects.iter().take(pinned) {
            object.lock_at_once().unpin();
        }
        return None;
    }
    // Each is let go as soon as it is taken: whoever comes for the others still has to wait.
    for (index, object) in objects.iter().enumerate() {
        let mut state = object.lock_at_once();
        if state.value.is_changed_by_take() {
            let boost = state.value.take(owner).boost;
            if boost > gains.boost {
                gains.boost = boost;
                taker.boost_source.set(index as u32);
            }
            state.pass_to(taker, Some(transaction));
            // A signaller may have more waiters to serve. A poll that saw this much of its work
            // could overtake the rest, so then the hint follows only when the taker's wait ends.
            if taker.thread.is_current() {
                state.update_hint();
            }
        }
        state.unpin();
    }
    Some(gains)
}
