// SPDX-License-Identifier: GPL-2.0

//! The requests that a thread has sent and not yet come back for.
//!
//! There is more than one only if a signal handler sends, or jumps out of a send.

use super::{request::Request, Transaction, Waiter};
use crate::driver::{
    priority::Boost,
    sys::{
        slab::{Counted, Shared},
        tree::Tree,
    },
};
use kernel::prelude::*;

/// Bounds the memory that abandoned sends pin, and the work of passing a boost on to them.
const MAX_UNANSWERED: usize = 64;

#[derive(Default)]
pub(super) struct Sent {
    /// By the user stack frame of their send.
    requests: Tree<Request>,
    count: usize,
    /// An answered request has been dropped to make room.
    has_dropped_answers: bool,
}

impl Sent {
    pub(super) fn pass_on(&self, boost: Boost, transaction: &mut Transaction) {
        for (_, request) in self.requests.iter() {
            request.follow_sender(boost, transaction);
        }
    }

    #[cold]
    fn answer_to_drop(&mut self) -> Result<Shared<Request>> {
        let mut requests = self.requests.iter().map(|(_, request)| request);
        let answered = requests.find(|it| it.is_answered.get()).ok_or(EAGAIN)?;
        self.has_dropped_answers = true;
        Ok(answered.share())
    }
}

impl Waiter {
    /// Notes a request that the thread is about to send. If one that a signal handler has jumped
    /// out of is in the way, returns that instead.
    pub(crate) fn add_request(
        &self,
        frame: u64,
        request: &Counted<Request>,
    ) -> Result<Option<Shared<Request>>> {
        let sent = &mut self.status.lock().sent;
        if let Some(other) = sent.requests.get(frame) {
            return Ok(Some(other.share()));
        } else if sent.count == MAX_UNANSWERED {
            return sent.answer_to_drop().map(Some);
        }
        sent.requests
            .insert(frame, request, |request| &request.sender_hook);
        sent.count += 1;
        Ok(None)
    }

    /// The request that it sent from this frame; `None` if that was answered and then dropped.
    pub(crate) fn request_at(&self, frame: u64) -> Result<Option<Shared<Request>>> {
        let sent = &self.status.lock().sent;
        match sent.requests.get(frame) {
            None if !sent.has_dropped_answers => Err(ENOTTY),
            request => Ok(request.map(Counted::share)),
        }
    }

    pub(super) fn any_request(&self) -> Option<Shared<Request>> {
        Some(self.status.lock().sent.requests.first()?.1.share())
    }

    pub(crate) fn remove_request(&self, request: &Request) {
        let sent = &mut self.status.lock().sent;
        sent.count -= usize::from(sent.requests.unhook(&request.sender_hook).is_some());
    }
}
