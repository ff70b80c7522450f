// SPDX-License-Identifier: GPL-2.0

//! The receiver's side of a channel.

use super::{mailbox::Receipt, Message, Request};
use crate::driver::{
    inherit::Caller,
    object::{queue::Mode, Object, Server},
    sys::{file::Opened, lock::NoPreemption, slab::Shared, sleep::Deadline},
    wait::Wait,
};
use core::slice;
use kernel::prelude::*;

/// Takes the first request and has `report` tell userspace. If that fails, the request goes back.
#[inline]
pub(crate) fn receive(
    channel: &Opened<'_, Object>,
    may_block: bool,
    report: impl FnOnce(&Message, Receipt) -> Result,
) -> Result {
    let current = current!();
    let mut caller = Caller::new(&channel.device.engine, current);
    caller.end_signal_boost();
    let mut mode = Mode::Receive;
    let (request, receipt) = loop {
        if let Some(taken) = take_first(channel, mode == Mode::ReceiveAgain, &mut caller)? {
            break taken;
        } else if !may_block {
            return Err(EAGAIN);
        }
        let wait = Wait {
            objects: slice::from_ref(channel),
            mode,
            has_alert: false,
            files: &[],
            owner: 0,
            deadline: Deadline::NEVER,
        };
        wait.block_inline(&mut caller)?;
        mode = Mode::ReceiveAgain;
    };
    caller.settle();
    if let Err(error) = report(&request.message, receipt) {
        put_back(&request, &mut caller)?;
        return Err(error);
    }
    request.watch_holder(current);
    Ok(())
}

fn take_first(
    channel: &Object,
    was_woken: bool,
    caller: &mut Caller<'_>,
) -> Result<Option<(Shared<Request>, Receipt)>> {
    if !was_woken && !channel.hint().may_admit(0) {
        return Ok(None);
    }
    let receiver = caller.task;
    let mut state = channel.lock_ignoring_hold();
    if !was_woken && !state.mailbox()?.is_heir(receiver) {
        // The request may come to boost us later, when nothing can be allocated.
        drop(state);
        caller.thread()?;
        state = channel.lock_ignoring_hold();
    }
    let taken = if state.mailbox()?.needs_walk(receiver) {
        drop(state);
        caller.walk(|walk| {
            channel
                .lock_ignoring_hold()
                .change_requests(|mailbox, value| {
                    let (request, receipt, displaced) = mailbox.take_first(receiver, value)?;
                    mailbox.relend(walk);
                    request.relend(walk);
                    Some((request, receipt, displaced))
                })
        })?
    } else {
        let taken = state.change_requests(|mailbox, value| mailbox.take_first(receiver, value))?;
        drop(state);
        taken
    };
    Ok(taken.map(|(request, receipt, _displaced)| (request, receipt)))
}

#[cold]
fn put_back(request: &Request, caller: &mut Caller<'_>) -> Result {
    caller.shield();
    let (server, _former_holder) = Server::start(&request.channel, |state| {
        state.change_requests(|mailbox, value| mailbox.put_back(request, value))
    })?;
    if request.progress.lock().lender.is_lending() {
        caller.walk(|walk| request.relend(walk));
    }
    server.serve(caller, false);
    Ok(())
}

/// Answers the request in hand with this id; `ENOENT` if there is none.
pub(crate) fn reply(channel: &Object, id: u64) -> Result {
    let current = current!();
    let mut caller = Caller::new(&channel.device.engine, current);
    caller.end_signal_boost();

    let mut state = channel.lock_ignoring_hold();
    let (request, former_heir) = state.mailbox()?.close_in_hand(id).ok_or(ENOENT)?;
    let progress = request.progress.lock();
    let (is_lending, may_be_suspended) = (
        progress.lender.is_lending(),
        progress.lender.may_be_suspended(),
    );
    drop(progress);
    if may_be_suspended {
        // The walk will not restore the loan of a closed request.
        caller.shield();
    }
    request.set_answered();
    // With a loan to repay, that and then the shield keep us going until the sender is awake.
    let no_preemption = (!is_lending).then(NoPreemption::begin);
    drop(state);
    if is_lending {
        caller.walk(|walk| request.relend(walk));
    }
    channel.wake(request.sender());
    drop(no_preemption);
    if former_heir.is_some() {
        channel.update_loan(&mut caller);
    }
    drop((former_heir, request));
    Ok(())
}
