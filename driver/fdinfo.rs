// SPDX-License-Identifier: GPL-2.0

//! The lines in `/proc/PID/fdinfo`; `docs/inspection.md` has the format.
//!
//! All locks are dropped between any two lines, so a busy object shows no single moment.

use super::{
    object::{
        queue::{Mode, Ticket},
        request::Request,
        value::Kind,
        Device, Object, State, Waiter,
    },
    sys::{
        slab::{Counted, Shared},
        task::{visible_id, TaskExt},
        tree::Tree,
    },
    thread::settings::priority,
};
use core::iter;
use kernel::{current, seq_file::SeqFile, seq_print};

/// The most waiters, or requests, that get a line.
const MAX_LINES: usize = 1024;

fn heading(kind: &str, id: u64, out: &SeqFile) {
    seq_print!(out, "ntsync-kind:\t{}\nntsync-id:\t{:016x}\n", kind, id);
}

pub(super) fn show_device(device: &Device, out: &SeqFile) {
    device.watch();
    heading("device", device.engine.pseudonyms.of(device), out);
    for waiter in device.engine.threads.iter() {
        if let Some(owner) = waiter.alias_on(device) {
            show_thread(&waiter, owner, out);
        }
    }
}

fn show_thread(waiter: &Waiter, owner: u32, out: &SeqFile) {
    let (thread, activity) = (&waiter.thread, &waiter.thread.activity);
    if thread.task().has_exited() {
        return;
    }
    seq_print!(
        out,
        "ntsync-thread:\ttid={} pid={} owner={:#x} own-prio={} boost={} waits={} boosts={}",
        thread.task().visible_tid(),
        thread.task().visible_pid(),
        owner,
        priority(thread.own_settings()),
        thread.boost().priority(),
        activity.sleeps.get(),
        activity.boosts.get()
    );
    seq_print!(
        out,
        " polls={} polled={:016x} longest-ns={} longest-for={} waits-for",
        activity.missed_polls.get(),
        activity.polled.get(),
        activity.longest_sleep.get(),
        visible_id(activity.longest_ended_by.get())
    );
    let mut separator = "=";
    waiter.for_each_named(|named| {
        seq_print!(out, "{}{}", separator, named.task().visible_tid());
        separator = ",";
    });
    let nobody = if separator == "=" { "=0" } else { "" };
    seq_print!(out, "{}\n", nobody);
}

pub(super) fn show_object(object: &Object, out: &SeqFile) {
    let field = |name: &str, value: u32| seq_print!(out, "ntsync-{}:\t{}\n", name, value);
    let (value, owner, registered) = object.inspect(|state| {
        let registered = state.mailbox.as_ref().map_or(0, |it| it.registry.len);
        (state.value, state.find_holder(), registered)
    });
    match value.kind {
        Kind::Semaphore => {
            heading("semaphore", object.id(), out);
            field("count", value.count);
            field("max", value.max);
        }
        Kind::Mutex => {
            let (tid, boost) = tid_and_boost(owner);
            heading("mutex", object.id(), out);
            field("owner", value.owner);
            field("count", value.visible_count());
            field("abandoned", value.gains.abandoned.into());
            field("owner-tid", tid);
            field("owner-boost", boost.into());
        }
        Kind::Event => {
            heading("event", object.id(), out);
            field("manual", (value.cost == 0).into());
            field("signaled", value.count);
            field("staged-prio", value.gains.boost.priority().into());
        }
        Kind::Channel => {
            let in_hand = || walk(object, |state| Some(&state.mailbox.as_ref()?.in_hand));
            heading("channel", object.id(), out);
            field("max-depth", value.max);
            field("pending", value.count);
            field("in-hand", in_hand().count() as u32);
            field("registered", registered as u32);
            let pending = walk(object, |state| Some(&state.mailbox.as_ref()?.pending));
            for (_, request) in Iterator::chain(in_hand(), pending).take(MAX_LINES) {
                show_request(&request, out);
            }
        }
    }
    // Those whose wait has been claimed are only on their way out.
    let waiters =
        || walk(object, |state| Some(&state.waiters.tree)).filter(|(_, it)| it.is_waiting());
    field("waiters", waiters().count() as u32);
    for (key, waiter) in waiters().take(MAX_LINES) {
        show_waiter(Ticket(key), &waiter, out);
    }
}

fn show_waiter(ticket: Ticket, waiter: &Waiter, out: &SeqFile) {
    let mode = match ticket.mode() {
        Mode::Any => "any",
        Mode::All => "all",
        Mode::Alert => "alert",
        Mode::Aggregate => "aggregate",
        Mode::Receive => "receive",
    };
    seq_print!(
        out,
        "ntsync-waiter:\ttid={} prio={} boost={} mode={}\n",
        waiter.task().visible_tid(),
        ticket.rank().priority(),
        waiter.thread.boost().priority(),
        mode
    );
}

fn show_request(request: &Request, out: &SeqFile) {
    let read = || (request.boost.get().priority(), request.holder());
    let (priority, holder) = request.channel.inspect(|_| read());
    let (holder_tid, holder_boost) = tid_and_boost(holder);
    seq_print!(
        out,
        "ntsync-request:\ttid={} prio={} receiver-tid={} receiver-boost={}\n",
        request.sender().task().visible_tid(),
        priority,
        holder_tid,
        holder_boost
    );
}

fn tid_and_boost(waiter: Option<Shared<Waiter>>) -> (u32, u8) {
    let living = waiter.filter(|waiter| !waiter.task().has_exited());
    living.map_or((0, 0), |it| {
        (it.task().visible_tid(), it.thread.boost().priority())
    })
}

/// The items of one of an object's trees, with their keys. Newcomers could keep the walk going for
/// ever, so it ends at the key that was the last when it began, or when the reader is killed.
fn walk<T: 'static>(
    object: &Object,
    tree: fn(&State) -> Option<&Tree<T>>,
) -> impl Iterator<Item = (u64, Shared<T>)> + '_ {
    let last = object.inspect(|state| Some(tree(state)?.last()?.0));
    let share = |(key, item): (u64, &Counted<T>)| (key, item.share());
    let from = move |key| object.inspect(|state| tree(state)?.first_from(key).map(share));
    iter::successors(from(0), move |(key, _)| from(key + 1))
        .take_while(move |&(key, _)| Some(key) <= last && !current!().is_being_killed())
}
