// SPDX-License-Identifier: GPL-2.0

//! An object's lines in `/proc/PID/fdinfo`; `docs/troubleshooting.md` has the format.
//!
//! The lock is dropped between any two lines, so a busy object shows no single moment.

use super::{
    channel::{request::Phase, Mailbox, Request},
    object::{
        queue::{Mode, Ticket},
        value::Value,
        Object,
    },
    sys::{slab::Shared, task::TaskExt, tree::Tree},
    thread::Thread,
};
use core::iter;
use kernel::{seq_file::SeqFile, seq_print, sync::aref::ARef, task::Task};

/// The most waiters, or requests, that get a line.
const MAX_LINES: usize = 1024;

pub(super) fn show(object: &Object, out: &SeqFile) {
    let field = |name: &str, value: u32| seq_print!(out, "ntsync-{}:\t{}\n", name, value);
    let heading = |kind: &str| {
        seq_print!(
            out,
            "ntsync-kind:\t{}\nntsync-id:\t{:016x}\n",
            kind,
            object.id()
        )
    };
    match object.value() {
        Value::Semaphore { count, max } => {
            heading("semaphore");
            field("count", count);
            field("max", max);
        }
        Value::Mutex {
            owner,
            count,
            abandoned,
            ..
        } => {
            let task = object.lock().owner_task();
            let (tid, boost) = tid_and_boost(object, task);
            heading("mutex");
            field("owner", owner);
            field("count", count);
            field("abandoned", abandoned.into());
            field("owner-tid", tid);
            field("owner-boost", boost.into());
        }
        Value::Event {
            manual,
            signaled,
            staged,
            ..
        } => {
            heading("event");
            field("manual", manual.into());
            field("signaled", signaled.into());
            field("staged-prio", staged.priority().into());
        }
        Value::Channel { pending, max_depth } => {
            let in_hand = || requests(object, |mailbox| &mailbox.in_hand);
            let registered = object
                .lock()
                .mailbox()
                .map_or(0, |mailbox| mailbox.registry.len());
            heading("channel");
            field("max-depth", max_depth);
            field("pending", pending);
            field("in-hand", in_hand().count() as u32);
            field("registered", registered as u32);
            for request in in_hand()
                .chain(requests(object, |mailbox| &mailbox.pending))
                .take(MAX_LINES)
            {
                show_request(object, &request, out);
            }
        }
    }
    field("waiters", waiters(object).count() as u32);
    for (ticket, thread) in waiters(object).take(MAX_LINES) {
        show_waiter(ticket, &thread, out);
    }
}

fn show_waiter(ticket: Ticket, thread: &Thread, out: &SeqFile) {
    let mode = match ticket.mode() {
        Mode::Any => "any",
        Mode::All => "all",
        Mode::Alert => "alert",
        Mode::Aggregate => "aggregate",
        Mode::Receive | Mode::ReceiveAgain => "receive",
    };
    seq_print!(
        out,
        "ntsync-waiter:\ttid={} prio={} boost={} mode={}\n",
        thread.task.visible_tid(),
        ticket.rank().priority(),
        thread.boost().priority(),
        mode
    );
}

fn show_request(channel: &Object, request: &Request, out: &SeqFile) {
    let progress = request.progress.lock();
    let priority = progress.boost.priority();
    let holder = progress
        .lender
        .task()
        .filter(|_| progress.phase == Phase::InHand)
        .map(ARef::from);
    drop(progress);
    let (holder_tid, holder_boost) = tid_and_boost(channel, holder);
    seq_print!(
        out,
        "ntsync-request:\ttid={} prio={} receiver-tid={} receiver-boost={}\n",
        request.sender().visible_tid(),
        priority,
        holder_tid,
        holder_boost
    );
}

fn tid_and_boost(object: &Object, task: Option<ARef<Task>>) -> (u32, u8) {
    task.map_or((0, 0), |task| {
        let thread = object.device.engine.threads.find(&task);
        (
            task.visible_tid(),
            thread.map_or(0, |thread| thread.boost().priority()),
        )
    })
}

/// Leaves out those that another object has claimed, and that are only on their way out.
fn waiters(object: &Object) -> impl Iterator<Item = (Ticket, Shared<Thread>)> + '_ {
    let from = |place| {
        let state = object.lock_ignoring_hold();
        state
            .waiters
            .first_from(place)
            .map(|(ticket, thread)| (ticket, Shared::from(thread)))
    };
    iter::successors(from(Ticket::FRONT), move |(ticket, _)| from(ticket.next()))
        .filter(|(_, thread)| thread.waiter.is_waiting())
}

fn requests(
    channel: &Object,
    tree: fn(&Mailbox) -> &Tree<Request>,
) -> impl Iterator<Item = Shared<Request>> + '_ {
    let from = move |key| {
        let mut state = channel.lock_ignoring_hold();
        tree(state.mailbox().ok()?)
            .first_from(key)
            .map(|(key, request)| (key, Shared::from(request)))
    };
    iter::successors(from(0), move |(key, _)| from(key + 1)).map(|(_, request)| request)
}
