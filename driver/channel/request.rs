// SPDX-License-Identifier: GPL-2.0

//! One request, from its send to its reply.

use crate::driver::{
    inherit::{Caller, Lender, Walk},
    object::Object,
    priority::Boost,
    sys::{
        atomic::InlineAtomic,
        exit_watch::{ExitListener, ExitWatch},
        lock::{new_lock, RawLock},
        slab::Shared,
        task::TaskExt,
        tree::Hook,
    },
    thread::Thread,
};
use kernel::{
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{Atomic, Full},
    },
    task::Task,
};

/// What a sender asks for.
#[derive(Clone, Copy)]
pub(crate) struct Message {
    /// Before the cut.
    pub(crate) boost: Boost,
    pub(crate) payload: u64,
    pub(crate) reply: u64,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Phase {
    Unsent,
    Pending,
    InHand,
    /// Answered or withdrawn.
    Closed,
}

/// What changes in a request. The lock nests inside the channel's, which every writer holds once
/// the request is sent.
pub(crate) struct Progress {
    pub(crate) phase: Phase,
    pub(crate) id: u64,
    /// The higher of what was asked for and the sender's own boost.
    pub(crate) boost: Boost,
    /// For the holder of a request in hand. While it is pending, names the thread that it woke.
    pub(crate) lender: Lender,
}

#[pin_data]
pub(crate) struct Request {
    pub(super) channel: Shared<Object>,
    pub(crate) message: Message,
    /// The boost of the message, after the cut.
    granted: Boost,
    pub(super) sender_tid: u32,
    /// 1 once there is a reply.
    answered: Atomic<u32>,
    pub(super) channel_hook: Hook,
    pub(crate) sender_hook: Hook,
    #[pin]
    pub(crate) progress: RawLock<Progress>,
    /// Watches the holder's process.
    #[pin]
    watch: ExitWatch<Sender>,
}

struct Sender {
    task: ARef<Task>,
    /// 1 if the holder's process may have exited.
    alarmed: Atomic<u32>,
}

impl ExitListener for Sender {
    fn may_have_exited(&self) {
        self.alarmed.set_release(1);
        self.task.wake_up();
    }
}

impl Request {
    /// `sender` is the current task.
    #[inline]
    pub(crate) fn new(
        channel: Shared<Object>,
        message: Message,
        sender: &Task,
    ) -> Result<Shared<Self>> {
        let slot = channel.device.engine.slabs.requests.reserve()?;
        let granted = message.boost.cut_for(sender);
        let progress = Progress {
            phase: Phase::Unsent,
            id: 0,
            boost: granted,
            lender: Lender::new(),
        };
        let request = pin_init!(Self {
            channel,
            message,
            granted,
            sender_tid: sender.visible_tid(),
            answered: Atomic::new(0),
            channel_hook: Hook::new(),
            sender_hook: Hook::new(),
            progress <- new_lock!(progress, "ntsync_request"),
            watch <- ExitWatch::new(Sender { task: sender.into(), alarmed: Atomic::new(0) }),
        });
        Ok(slot.fill(request))
    }

    pub(crate) fn sender(&self) -> &Task {
        &self.watch.listener().task
    }

    /// Adds the sender's boost to a request that is not sent yet.
    #[inline]
    pub(crate) fn set_first_boost(&self, sender_boost: Boost) {
        if sender_boost > self.granted {
            self.progress.lock().boost = sender_boost;
        }
    }

    /// Follows a change in the sender's boost.
    pub(crate) fn reprice(&self, sender_boost: Boost, walk: &mut Walk<'_>) {
        let boost = self.granted.max(sender_boost);
        let mut state = self.channel.lock_ignoring_hold();
        let Ok(mailbox) = state.mailbox() else {
            return;
        };
        match mailbox.reprice(self, boost) {
            Phase::Pending => mailbox.relend(walk),
            Phase::InHand => self.relend(walk),
            // Whoever closed it repays its loan, after shielding itself.
            Phase::Unsent | Phase::Closed => {}
        }
    }

    /// Brings the request's loan in line with its phase.
    pub(super) fn relend(&self, walk: &mut Walk<'_>) {
        let progress = &mut *self.progress.lock();
        let boost = if progress.phase == Phase::InHand {
            progress.boost
        } else {
            Boost::NONE
        };
        progress.lender.lend(boost, walk);
    }

    /// Called by the holder, once the request is in its hands for good.
    #[inline]
    pub(super) fn watch_holder(&self, holder: &Task) {
        self.watch.watch_process(holder);
    }

    #[inline]
    pub(super) fn is_alarmed(&self) -> bool {
        self.watch.listener().alarmed.read() != 0
    }

    /// Clears the alarm, and tells whether it was a true one.
    pub(super) fn holder_has_died(&self) -> bool {
        self.watch.listener().alarmed.xchg(0, Full);
        self.progress
            .lock()
            .lender
            .task()
            .is_some_and(Task::process_has_exited)
    }

    #[inline]
    pub(super) fn set_answered(&self) {
        self.answered.set_release(1);
    }

    #[inline]
    pub(super) fn is_answered(&self) -> bool {
        self.answered.read_acquire() != 0
    }

    /// Takes the request back if it is pending, or with `even_in_hand` if it is still open.
    /// Returns the phase that it was found in.
    pub(super) fn withdraw(&self, even_in_hand: bool, caller: &mut Caller<'_>) -> Phase {
        let mut state = self.channel.lock_ignoring_hold();
        let phase = self.progress.lock().phase;
        if phase == Phase::InHand && !even_in_hand {
            return phase;
        }
        let leftovers = state.change_requests(|mailbox, value| mailbox.close(self, value));
        drop(state);
        drop(leftovers);
        if self.progress.lock().lender.is_lending() {
            caller.walk(|walk| self.relend(walk));
        }
        self.channel.update_loan(caller);
        phase
    }

    /// Ends a request that its sender will never come back for.
    pub(crate) fn abandon(&self, sender: &Thread, caller: &mut Caller<'_>) {
        self.withdraw(true, caller);
        sender.remove_request(self);
    }
}
