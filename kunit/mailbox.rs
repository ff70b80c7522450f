// SPDX-License-Identifier: GPL-2.0

//! A channel's queue of requests.

use super::Fixture;
use crate::driver::{
    channel::{request::Phase, Mailbox, Message, Request},
    device::Device,
    object::{value::Value, Object},
    priority::Boost,
    sys::{misc::DeviceData, slab::Shared},
};
use kernel::prelude::*;

/// A mailbox outside any lock, whose requests carry a label as their payload.
struct Post {
    mailbox: Mailbox,
    value: Value,
    channel: Shared<Object>,
    _fixture: Fixture,
}

impl Post {
    fn new(max_depth: u32) -> Result<Self> {
        let (fixture, value) = (Fixture::new()?, Value::channel(max_depth)?);
        Ok(Self {
            mailbox: Mailbox::new(),
            value,
            channel: Object::new(Device::open(&fixture.engine)?, value)?,
            _fixture: fixture,
        })
    }

    fn send(&mut self, label: u64, priority: u8) -> Result<Shared<Request>> {
        let message = Message {
            boost: Boost::fifo(priority),
            payload: label,
            reply: 0,
        };
        let request = Request::new(self.channel.clone(), message, current!())?;
        self.mailbox.submit(&request, &mut self.value)?;
        Ok(request)
    }

    /// The label, the id and the priority.
    fn receive(&mut self) -> Option<(u64, u64, u8)> {
        let (request, receipt, _) = self.mailbox.take_first(current!(), &mut self.value)?;
        Some((request.message.payload, receipt.id, receipt.priority))
    }

    fn delivers(&mut self, labels: &[u64]) -> bool {
        core::iter::from_fn(|| self.receive())
            .map(|(label, ..)| label)
            .eq(labels.iter().copied())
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
        assert!(post.mailbox.lends());
        assert!(post.delivers(&[2, 1, 3, 0]));
        Ok(())
    }

    #[test]
    fn bounds_only_the_pending_requests() -> Result {
        let mut post = Post::new(1)?;
        post.send(0, 0)?;
        assert_eq!(post.send(1, 99).err(), Some(EAGAIN));
        assert!(post.value.admits(0) && !post.mailbox.lends());
        assert_eq!(post.receive(), Some((0, 1, 0)));
        assert!(!post.value.admits(0) && post.send(2, 0).is_ok());
        Ok(())
    }

    #[test]
    fn a_request_that_is_put_back_keeps_its_place_and_id() -> Result {
        let mut post = Post::new(4)?;
        let first = post.send(0, 30)?;
        post.send(1, 30)?;
        let received = post.receive();
        assert!(post.mailbox.put_back(&first, &mut post.value).is_some());
        assert_eq!(post.receive(), received);
        Ok(())
    }

    #[test]
    fn a_repriced_request_moves_and_keeps_its_arrival() -> Result {
        let mut post = Post::new(4)?;
        let (first, second) = (post.send(0, 0)?, post.send(1, 0)?);
        post.send(2, 40)?;
        assert_eq!(
            post.mailbox.reprice(&second, Boost::fifo(40)),
            Phase::Pending
        );
        post.mailbox.reprice(&first, Boost::fifo(70));
        post.mailbox.reprice(&first, Boost::NONE);
        assert!(post.delivers(&[1, 2, 0]));
        Ok(())
    }

    #[test]
    fn a_lone_request_that_has_sunk_is_received_only_in_a_walk() -> Result {
        let mut post = Post::new(4)?;
        let request = post.send(0, 70)?;
        post.mailbox.reprice(&request, Boost::NONE);
        assert!(post.mailbox.needs_walk(current!()));
        Ok(())
    }

    #[test]
    fn a_request_closes_once_in_either_phase() -> Result {
        let mut post = Post::new(4)?;
        let (in_hand, pending) = (post.send(0, 0)?, post.send(1, 0)?);
        let (_, id, _) = post.receive().ok_or(ENOENT)?;
        assert!(post.mailbox.in_hand.get(id).is_some());
        for request in [in_hand, pending] {
            assert!(post.mailbox.close(&request, &mut post.value).is_some());
            assert!(post.mailbox.close(&request, &mut post.value).is_none());
        }
        assert!(post.mailbox.in_hand.is_empty() && post.delivers(&[]) && !post.value.admits(0));
        Ok(())
    }
}
