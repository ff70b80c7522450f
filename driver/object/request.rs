// SPDX-License-Identifier: GPL-2.0

//! One request, from its send to its reply.

use super::{Lender, Object, Transaction, Waiter};
use crate::driver::{
    priority::Boost,
    sys::{
        exit_watch::{ExitListener, ExitWatch},
        lock::{new_lock, RawLock},
        slab::{Counted, Shared},
        task::TaskExt,
        tree::Hook,
        word::Word,
    },
};
use kernel::{prelude::*, task::Task};

/// What a sender asks for.
#[derive(Clone, Copy)]
pub(crate) struct Message {
    /// After the cut.
    pub(crate) boost: Boost,
    pub(crate) payload: u64,
    pub(crate) reply: u64,
}

/// Only transactions change it, under the channel's lock as well.
#[pin_data]
pub(crate) struct Request {
    pub(crate) channel: Shared<Object>,
    pub(crate) message: Message,
    pub(super) sender_tid: u32,
    /// The higher of what was asked for and the sender's own boost.
    pub(crate) boost: Word<Boost>,
    pub(crate) is_answered: Word<bool>,
    pub(super) channel_hook: Hook,
    pub(super) sender_hook: Hook,
    /// Boosts the *holder*: the thread that has the request in hand.
    #[pin]
    pub(super) lender: RawLock<Lender>,
    /// Watches the holder's process.
    #[pin]
    watch: ExitWatch<Sender>,
}

struct Sender {
    waiter: Shared<Waiter>,
    /// The holder's process may have exited.
    is_alerted: Word<bool>,
}

impl ExitListener for Sender {
    fn may_have_exited(&self) {
        self.is_alerted.set_release(true);
        self.waiter.task().wake_up();
    }
}

impl Request {
    /// `sender` is the current thread.
    pub(crate) fn new(
        channel: Shared<Object>,
        message: Message,
        sender: Shared<Waiter>,
    ) -> Result<Shared<Self>> {
        let slot = channel.device.engine.requests.reserve()?;
        let sender_tid = sender.task().visible_tid();
        let request = pin_init!(Self {
            channel,
            message,
            sender_tid,
            boost: Word::new(message.boost),
            is_answered: Word::new(false),
            channel_hook: Hook::new(),
            sender_hook: Hook::new(),
            lender <- new_lock!(Lender::default(), "ntsync_request"),
            watch <- ExitWatch::new(Sender { waiter: sender, is_alerted: Word::new(false) }),
        });
        Ok(slot.fill(request))
    }

    pub(crate) fn sender(&self) -> &Counted<Waiter> {
        &self.watch.listener().waiter
    }

    pub(crate) fn holder(&self) -> Option<Shared<Waiter>> {
        self.lender.lock().borrower.clone()
    }

    /// Called by the holder, once the request is in its hands for good.
    pub(crate) fn watch_holder(&self, holder: &Task) {
        self.watch.watch_process(holder);
    }

    pub(crate) fn may_have_lost_holder(&self) -> bool {
        self.watch.listener().is_alerted.get()
    }

    /// Whether the holder's process has exited. Resets [`Self::may_have_lost_holder`].
    pub(crate) fn has_lost_holder(&self) -> bool {
        self.watch.listener().is_alerted.swap(false);
        self.holder()
            .is_some_and(|it| it.task().process_has_exited())
    }

    /// Ends a request that its sender will never come back for.
    pub(crate) fn abandon(&self, transaction: &mut Transaction) {
        self.withdraw(transaction);
        self.sender().remove_request(self);
    }
}
