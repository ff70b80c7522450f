// SPDX-License-Identifier: MIT OR Apache-2.0

//! A request in the dispatcher's hands.

use std::sync::Arc;

use rustix::io::Errno;

use super::frames::{Frames, Outcome};
use crate::{Channel, Error, Received, Result};

/// What a dispatcher shares with its client, and with the requests that outlive a handler.
#[derive(Debug)]
pub(super) struct Link {
    pub(super) channel: Channel,
    pub(super) frames: Frames,
}

/// A request whose sender sleeps until it is answered.
///
/// It may be kept and answered later, from any thread; meanwhile the dispatcher's thread keeps the
/// sender's priority. Dropping it wakes the sender with
/// [`CallError::Unanswered`](super::CallError::Unanswered).
#[derive(Debug)]
pub struct Request {
    link: Arc<Link>,
    received: Received,
    outcome: Outcome,
}

impl Request {
    /// Copies the payload out. A request with a bad offset or length is answered here.
    pub(super) fn accept(
        link: &Arc<Link>,
        received: Received,
        payload: &mut Vec<u8>,
    ) -> Option<Self> {
        let mut request = Self {
            link: Arc::clone(link),
            received,
            outcome: Outcome::Malformed,
        };
        link.frames.get(received.message.reply_offset)?;
        link.frames
            .get(received.message.payload_offset)?
            .read(payload)
            .ok()?;
        request.outcome = Outcome::Dropped;
        Some(request)
    }

    /// The token that was [registered](super::Dispatcher::register_thread) for the sender.
    ///
    /// A client can register tokens too. Look it up in a table of that client's threads; never use
    /// it as an address.
    pub fn token(&self) -> Option<u64> {
        (self.received.token != 0).then_some(self.received.token)
    }

    /// The sender's thread id, in its own PID namespace.
    pub fn sender_tid(&self) -> u32 {
        self.received.sender_tid
    }

    /// The request's real-time priority, or 0.
    pub fn priority(&self) -> u32 {
        self.received.priority
    }

    /// Wakes the sender with `payload`. It is no error if the sender has died.
    ///
    /// A payload over the [limit](super::Limits) fails with `EMSGSIZE`, and the request is dropped.
    pub fn reply(mut self, payload: &[u8]) -> Result<()> {
        let frame = self.link.frames.get(self.received.message.reply_offset);
        frame
            .and_then(|frame| frame.write(payload).ok())
            .ok_or(Error::Os(Errno::MSGSIZE))?;
        self.outcome = Outcome::Answered;
        Ok(())
    }
}

impl Drop for Request {
    fn drop(&mut self) {
        if let Some(frame) = self.link.frames.get(self.received.message.reply_offset) {
            frame.set_outcome(self.outcome);
        }
        // It fails only if the sender is gone.
        let _ = self.link.channel.reply(self.received.id);
    }
}
