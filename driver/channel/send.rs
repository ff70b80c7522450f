// SPDX-License-Identifier: GPL-2.0

//! The sender's side of a channel.

use super::{request::Phase, Message, Request};
use crate::driver::{
    inherit::Caller,
    object::{Object, Server},
    sys::{
        slab::Counted,
        sleep::{sleep_until, Deadline, Woken},
        task::TaskExt,
        trace,
    },
    thread::Thread,
};
use kernel::prelude::*;

/// Sends a request, and sleeps until it is answered.
///
/// A received request must not be sent again, yet its sender may have to leave the kernel: to
/// stop, to be frozen, or to run a handler. Then the result is `ERESTARTNOINTR`, and the request
/// waits for [`resume_send`] under `frame`, which sets it apart from a handler's own sends.
pub(crate) fn send(channel: &Counted<Object>, message: Message, frame: u64) -> Result {
    let current = current!();
    let mut caller = Caller::new(&channel.device.engine, current);
    let thread = caller.thread()?;
    let request = Request::new(channel.share(), message, current)?;
    while let Some(forsaken) = thread.add_request(frame, &request) {
        // A handler has jumped out of an earlier send from this very frame.
        forsaken.abandon(&thread, &mut caller);
    }
    caller.await_verdict(&thread);
    submit(&request, &mut caller).inspect_err(|_| thread.remove_request(&request))?;
    caller.await_verdict(&thread);
    caller.settle();
    conclude(&thread, &request, &mut caller)
}

/// Goes on waiting for the reply to an interrupted send; `None` if there is no such send.
pub(crate) fn resume_send(channel: &Object, frame: u64) -> Option<Result> {
    let current = current!();
    let mut caller = Caller::new(&channel.device.engine, current);
    let thread = caller.engine.threads.find(current)?;
    let request = thread.request_at(frame)?;
    Some(conclude(&thread, &request, &mut caller))
}

#[inline(always)]
fn conclude(thread: &Thread, request: &Request, caller: &mut Caller<'_>) -> Result {
    let result = await_reply(request, caller);
    if result != Err(ERESTARTNOINTR) {
        thread.remove_request(request);
    }
    result
}

#[inline]
fn submit(request: &Counted<Request>, caller: &mut Caller<'_>) -> Result {
    let (server, _former_heir) = Server::start(&request.channel, |state| {
        state.change_requests(|mailbox, value| mailbox.submit(request, value))?
    })?;
    server.serve(caller, false);
    Ok(())
}

#[inline]
fn await_reply(request: &Request, caller: &mut Caller<'_>) -> Result {
    let priority = || request.progress.lock().boost.priority().into();
    trace::wait(|| (caller.task.pid(), priority(), 1, request.channel.id()));
    loop {
        let woken = sleep_until(Deadline::NEVER, || {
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
