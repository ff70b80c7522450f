// SPDX-License-Identifier: GPL-2.0

//! A wait-all's own attempt at its objects.

use crate::driver::{
    inherit::Caller,
    object::{
        take_all::{take_all, Taker, Verdict},
        Object,
    },
    sys::{file::Opened, slab::Shared},
    thread::{Outcome, Thread},
};
use kernel::prelude::*;

/// Takes all of `wanted` if they are to be had, and if `claim` agrees. `thread` is the caller's
/// record, if that is at hand.
#[inline(never)]
pub(super) fn try_take_all(
    wanted: &[Opened<'_, Object>],
    owner: u32,
    mut thread: Option<Shared<Thread>>,
    claim: impl Fn() -> bool,
    caller: &mut Caller<'_>,
) -> Result<Option<Outcome>> {
    let Some(first) = wanted.first() else {
        return Ok(claim().then(|| Outcome::new(0, false, false)));
    };
    let (gains, moves_loan) = loop {
        let taker = Taker {
            task: caller.task,
            owner,
            has_record: thread.is_some(),
        };
        let verdict = take_all(&first.device.lock_wait_all(), wanted, None, taker, &claim);
        match verdict {
            Verdict::NeedsRecord => thread = Some(caller.thread()?),
            Verdict::Refused(_) | Verdict::TooLate => return Ok(None),
            Verdict::Taken { gains, moves_loan } => break (gains, moves_loan),
        }
    };
    if let Some(thread) = thread.filter(|_| moves_loan || gains.boost.is_some()) {
        caller.walk(|walk| {
            walk.grant_signal_boost(&thread, gains.boost);
            for object in wanted {
                object.lock_ignoring_hold().relend(walk);
            }
        });
    }
    Ok(Some(Outcome::new(0, gains.abandoned, false)))
}
