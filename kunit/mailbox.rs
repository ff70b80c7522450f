// SPDX-License-Identifier: GPL-2.0

//! A channel's queue of requests.

use super::Fixture;
use crate::driver::{
    object::{
        request::{Message, Request},
        value::Value,
        Caller, Object, Waiter,
    },
    priority::Boost,
    sys::slab::Shared,
};
use kernel::prelude::*;

/// A channel that the current thread both sends to and serves. Payloads are labels.
struct Post {
    channel: Shared<Object>,
    thread: Shared<Waiter>,
    requests: KVec<Shared<Request>>,
    fixture: Fixture,
}

impl Post {
    fn new(max_depth: u32) -> Result<Self> {
        let fixture = Fixture::new()?;
        Ok(Self {
            channel: Object::new(fixture.device.clone(), Value::channel(max_depth)?)?,
            thread: fixture.device.enlist(current!())?,
            requests: KVec::new(),
            fixture,
        })
    }

    fn send(&mut self, label: u64, priority: u8) -> Result<Shared<Request>> {
        let message = Message {
            boost: Boost::fifo(priority),
            payload: label,
            reply: 0,
        };
        let request = Request::new(self.channel.clone(), message, self.thread.clone())?;
        self.requests.push(request.clone(), GFP_KERNEL)?;
        let mut caller = Caller::new(&self.fixture.device);
        self.channel.submit(&request, caller.transaction())?;
        Ok(request)
    }

    /// The label, the id and the priority.
    fn receive(&self) -> Option<(u64, u64, u32)> {
        let mut caller = Caller::new(&self.fixture.device);
        let (_, receipt) = self
            .channel
            .take_request(&self.thread, caller.transaction())?;
        Some((receipt.payload_off, receipt.entry_id, receipt.prio))
    }

    fn delivers(&self, labels: &[u64]) -> bool {
        core::iter::from_fn(|| self.receive())
            .map(|(label, ..)| label)
            .eq(labels.iter().copied())
    }

    fn withdraw(&self, request: &Request) -> bool {
        request
            .withdraw(Caller::new(&self.fixture.device).transaction())
            .is_some()
    }
}

impl Drop for Post {
    fn drop(&mut self) {
        for request in &self.requests {
            self.withdraw(request);
        }
    }
}

#[kunit_tests(ntsync_mailbox)]
mod tests {
    use super::*;

    #[test]
    fn delivers_by_priority_then_arrival() -> Result {
        let mut post = Post::new(4)?;
        for (label, priority) in [(0, 0), (1, 20), (2, 60), (3, 20)] {
            post.send(label, priority)?;
        }
        assert!(post.delivers(&[2, 1, 3, 0]));
        assert_eq!(post.thread.thread.boost(), Boost::fifo(60));
        Ok(())
    }

    #[test]
    fn bounds_only_the_pending_requests() -> Result {
        let mut post = Post::new(1)?;
        post.send(0, 0)?;
        assert_eq!(post.send(1, 99).err(), Some(EAGAIN));
        assert!(post.channel.hint().may_admit(0));
        assert_eq!(post.receive(), Some((0, 1, 0)));
        assert!(!post.channel.hint().may_admit(0) && post.send(2, 0).is_ok());
        Ok(())
    }

    #[test]
    fn a_request_that_is_put_back_keeps_its_place_and_id() -> Result {
        let mut post = Post::new(4)?;
        let first = post.send(0, 30)?;
        post.send(1, 30)?;
        let received = post.receive();
        post.channel.put_back(&first)?;
        assert_eq!(post.receive(), received);
        Ok(())
    }

    #[test]
    fn a_request_closes_once_in_either_phase() -> Result {
        let mut post = Post::new(4)?;
        let (in_hand, pending) = (post.send(0, 50)?, post.send(1, 40)?);
        assert!(post.receive().is_some());
        for request in [in_hand, pending] {
            assert!(post.withdraw(&request) && !post.withdraw(&request));
        }
        assert!(post.delivers(&[]) && !post.channel.hint().may_admit(0));
        assert_eq!(post.thread.thread.boost(), Boost::NONE);
        Ok(())
    }
}
