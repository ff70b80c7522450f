// SPDX-License-Identifier: GPL-2.0

//! The sender's side of a channel.

use crate::driver::{
    object::{
        request::{Message, Request},
        Caller, Object, Waiter,
    },
    sys::{
        slab::Counted,
        sleep::{sleep_until, Deadline, Woken},
        task::TaskExt,
    },
};
use kernel::prelude::*;

/// Sends a request, and sleeps until it is answered.
///
/// A received request must not be sent again, yet its sender may have to leave the kernel: to
/// stop, to be frozen, or to run a handler. Then the result is `ERESTARTNOINTR`, and the request
/// waits for [`resume_send`] under `frame`, which sets it apart from a handler's own sends.
pub(crate) fn send(channel: &Counted<Object>, message: Message, frame: u64) -> Result {
    let device = &channel.device;
    let request = Request::new(channel.share(), message, Caller::new(device).waiter()?)?;
    let (sender, mut caller) = (request.sender(), Caller::new(device));
    if device.is_watched() {
        Waiter::note_use(sender, device);
    }
    sender.thread.prepare_to_sleep();
    while let Some(forsaken) = sender.add_request(frame, &request)? {
        // It may take its channel with it, which is too much to free in a transaction.
        forsaken.abandon(caller.transaction());
        caller.commit();
    }
    let submitted = channel.submit(&request, caller.transaction());
    submitted.inspect_err(|_| sender.remove_request(&request))?;
    caller.commit();
    await_reply(&request)
}

/// Goes on waiting for the reply to an interrupted send; `ENOTTY` if there is no such send.
pub(crate) fn resume_send(channel: &Object, frame: u64) -> Result {
    let sender = channel.device.engine.threads.find_current();
    let request = sender.ok_or(ENOTTY)?.request_at(frame)?;
    request.map_or(Ok(()), |request| await_reply(&request))
}

#[inline(always)]
fn await_reply(request: &Request) -> Result {
    let (channel, sender) = (&request.channel, request.sender());
    let trace = || (request.boost.get().priority(), 1, channel.id());
    let on_record = sender
        .thread
        .begin_sleep(channel.device.is_watched(), trace);
    let error = sleep(request);
    sender.thread.end_sleep(on_record);
    // This also waits for the transaction of the reply to end.
    let mut caller = Caller::new(&channel.device);
    let transaction = caller.transaction();
    if request.is_answered.get_acquire() {
        sender.remove_request(request);
        return Ok(());
    }
    if error == ERESTARTSYS && request.holder().is_some() && !sender.task().is_being_killed() {
        return Err(ERESTARTNOINTR);
    }
    request.abandon(transaction);
    Err(error)
}

/// Returns the error that the send ends with if there is no reply.
#[inline(always)]
fn sleep(request: &Request) -> Error {
    loop {
        let is_over = || request.is_answered.get_acquire() || request.may_have_lost_holder();
        if sleep_until(Deadline::NEVER, is_over) == Woken::Interrupted
            || request.is_answered.get_acquire()
        {
            return ERESTARTSYS;
        } else if request.has_lost_holder() {
            return EPIPE;
        }
    }
}
