// SPDX-License-Identifier: GPL-2.0

//! The receiver's side of a channel.

use crate::driver::{
    object::{mailbox::Receipt, queue::Mode, request::Request, Caller, Object, Waiter},
    priority::Rank,
    sys::{
        slab::{Counted, Shared},
        sleep::{sleep_until, Deadline, Woken},
    },
};
use kernel::prelude::*;

/// Takes the first request and has `report` tell userspace. If that fails, the request goes back.
pub(crate) fn receive(
    channel: &Counted<Object>,
    may_block: bool,
    report: impl FnOnce(Receipt) -> Result,
) -> Result {
    let (request, receipt) = take(channel, may_block)?;
    if let Err(error) = report(receipt) {
        channel.put_back(&request)?;
        return Err(error);
    }
    request.watch_holder(current!());
    Ok(())
}

#[inline(never)]
fn take(channel: &Counted<Object>, may_block: bool) -> Result<(Shared<Request>, Receipt)> {
    let mut caller = Caller::new(&channel.device);
    caller.expire_signal_boost();
    let may_be_pending = || channel.hint().may_admit(0);
    if !may_block && !may_be_pending() {
        return Err(EAGAIN);
    }
    let receiver = caller.waiter()?;
    // Only a receiver that has to queue needs its rank, which cannot be had in a transaction.
    if may_be_pending() || !may_block {
        match channel.take_request(&receiver, caller.transaction()) {
            None if may_block => caller.commit(),
            taken => return taken.ok_or(EAGAIN),
        }
    }
    let own_rank = receiver.thread.own_rank();
    caller.end_signal_boost();
    let transaction = caller.transaction();
    // Only a transaction changes a channel, so now the hint is exact.
    match may_be_pending() {
        true => channel.take_request(&receiver, transaction).ok_or(EAGAIN),
        false => block(channel, &receiver, own_rank, &mut caller),
    }
}

/// The receiver stays queued until it has a request, so it keeps its place if it is woken for one
/// that another takes.
#[inline(always)]
fn block(
    channel: &Counted<Object>,
    receiver: &Counted<Waiter>,
    own_rank: Rank,
    caller: &mut Caller<'_>,
) -> Result<(Shared<Request>, Receipt)> {
    let objects = &[channel];
    Waiter::begin_wait(receiver, objects, (Mode::Receive, 0), (0, own_rank), caller);
    channel.join(receiver, 0, Mode::Receive, caller);
    let taken = loop {
        caller.commit();
        let trace = || (receiver.rank.get().priority(), 1, channel.id());
        let sleep = receiver
            .thread
            .begin_sleep(channel.device.is_watched(), trace);
        let woken = sleep_until(Deadline::NEVER, || !receiver.is_waiting());
        receiver.thread.end_sleep(sleep);
        if let Some(taken) = channel.take_request(receiver, caller.transaction()) {
            break Ok(taken);
        } else if woken == Woken::Interrupted {
            channel.leave(receiver, 0, caller);
            break Err(ERESTARTSYS);
        }
        receiver.wait_again(caller);
    };
    receiver.end_wait(caller);
    taken
}

/// Answers the request in hand with this id; `ENOENT` if there is none.
pub(crate) fn reply(channel: &Object, id: u64) -> Result {
    let mut caller = Caller::new(&channel.device);
    caller.expire_signal_boost();
    channel.answer(id, caller.transaction())
}
