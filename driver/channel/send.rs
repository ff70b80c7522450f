// SPDX-License-Identifier: GPL-2.0

//! The sender's side of a channel.

use super::{request::Phase, Message, Request};
use crate::driver::{
    inherit::Caller,
    object::{Object, Server},
    sys::{
        slab::{Counted, Shared},
        sleep::{sleep_until, Deadline, Woken},
        task::TaskExt,
        trace,
    },
    thread::Thread,
};
use core::ptr;
use kernel::prelude::*;

/// Sends a request, and sleeps until it is answered.
///
/// A received request must not be sent again, yet its sender may have to leave the kernel: to
/// stop, to be frozen, or to run a handler. Then the request stays with the thread, and the call is
/// restarted unconditionally. The `stack_pointer` tells that restart from a send in the handler.
pub(crate) fn send(channel: &Counted<Object>, message: Message, stack_pointer: u64) -> Result {
    let current = current!();
    let mut caller = Caller::new(&channel.device.engine, current);
    let thread = caller.thread()?;
    let request = match resume(&thread, &channel, message, stack_pointer, &mut caller) {
        Some(request) => request,
        None => {
            let request = Request::new(channel.into(), message, current)?;
            thread.add_request(stack_pointer, &request);
            submit(&request, &mut caller).inspect_err(|_| thread.remove_request(&request))?;
            request
        }
    };
    caller.settle();
    let result = await_reply(&request, &mut caller);
    if result != Err(ERESTARTNOINTR) {
        thread.remove_request(&request);
    }
    result
}

/// The request that this call left behind when it was interrupted, if it is a restart.
#[inline]
fn resume(
    thread: &Thread,
    channel: &Object,
    message: Message,
    stack_pointer: u64,
    caller: &mut Caller<'_>,
) -> Option<Shared<Request>> {
    let (_, request) = thread
        .request_from(stack_pointer)
        .filter(|(key, _)| *key == stack_pointer)?;
    if ptr::eq(&**request.channel, channel) && request.message == message {
        return Some(request);
    }
    // A handler has jumped out of that send.
    request.abandon(thread, caller);
    None
}

#[inline]
fn submit(request: &Counted<Request>, caller: &mut Caller<'_>) -> Result {
    let (server, _former_heir) = Server::start(&request.channel, |state| {
        let (mailbox, value) = state.channel()?;
        mailbox.submit(request, value)
    })?;
    server.serve(caller, false);
    Ok(())
}

#[inline]
fn await_reply(request: &Request, caller: &mut Caller<'_>) -> Result {
    let priority = || request.progress.lock().boost.priority().into();
    trace::wait(|| (caller.task.pid(), priority(), 1, request.channel.id()));
    loop {
        let woken = sleep_until(caller.task, Deadline::NEVER, || {
            request.is_answered() || request.is_alarmed()
        });
        if request.is_answered() {
            return Ok(());
        }
        let (even_in_hand, error) = match woken {
            Woken::Ready if request.holder_has_died() => (true, EPIPE),
            Woken::Interrupted => (caller.task.is_being_killed(), ERESTARTSYS),
            _ => continue,
        };
        return match request.withdraw(even_in_hand, caller) {
            Phase::Closed => Ok(()),
            Phase::InHand if !even_in_hand => Err(ERESTARTNOINTR),
            _ => Err(error),
        };
    }
}
