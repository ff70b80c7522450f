// SPDX-License-Identifier: GPL-2.0

//! The order of waiters.

use super::Fixture;
use crate::driver::{
    object::{
        queue::{Mode, Ticket, WaitQueue},
        Waiter,
    },
    priority::Rank,
    sys::slab::Shared,
};
use core::{iter, ptr};
use kernel::prelude::*;

const NORMAL: Rank = Rank::ORDINARY;

/// Whether the queue holds exactly the `threads` at these indices, in this order.
fn serves(queue: &WaitQueue, threads: &[Shared<Waiter>], order: &[usize]) -> bool {
    let first = queue.first_from(Ticket::FRONT);
    iter::successors(first, |(ticket, _)| queue.first_from(ticket.next()))
        .map(|(_, waiter)| threads.iter().position(|thread| ptr::eq(&**thread, waiter)))
        .eq(order.iter().copied().map(Some))
}

fn ticket(queue: &WaitQueue, thread: &Waiter) -> Result<Ticket> {
    queue.ticket_of(thread, 0).ok_or(ENOENT)
}

#[kunit_tests(ntsync_queue)]
mod tests {
    use super::*;

    #[test]
    fn serves_by_rank_then_arrival_whatever_the_mode() -> Result {
        let fixture = Fixture::new()?;
        let threads = fixture.threads(5)?;
        let mut queue = WaitQueue::default();
        let [low, high] = [20, 60].map(Rank::from_priority);
        let waits = [
            (NORMAL, Mode::Any),
            (low, Mode::Receive),
            (high, Mode::All),
            (low, Mode::Any),
            (Rank::from_prio(-1), Mode::Alert),
        ];
        for (thread, (rank, mode)) in threads.iter().zip(waits) {
            queue.push(thread, 0, mode, rank);
        }
        assert!(serves(&queue, &threads, &[4, 2, 1, 3, 0]));
        assert_eq!(queue.top_priority_except(None), 99);
        Ok(())
    }

    #[test]
    fn a_waiter_that_moves_keeps_its_arrival() -> Result {
        let fixture = Fixture::new()?;
        let threads = fixture.threads(3)?;
        let mut queue = WaitQueue::default();
        for thread in &threads {
            queue.push(thread, 0, Mode::Any, NORMAL);
        }
        queue.rerank(ticket(&queue, &threads[1])?, Rank::from_priority(50));
        assert!(serves(&queue, &threads, &[1, 0, 2]));
        queue.rerank(ticket(&queue, &threads[1])?, NORMAL);
        assert!(serves(&queue, &threads, &[0, 1, 2]));
        Ok(())
    }

    #[test]
    fn a_robbed_receiver_keeps_its_place() -> Result {
        let fixture = Fixture::new()?;
        let threads = fixture.threads(2)?;
        let mut queue = WaitQueue::default();
        queue.push(&threads[0], 0, Mode::Receive, NORMAL);
        queue.rerank(ticket(&queue, &threads[0])?, Rank::WOKEN);
        queue.push(&threads[1], 0, Mode::Receive, NORMAL);
        assert!(serves(&queue, &threads, &[1, 0]) && queue.is_woken(&threads[0]));
        queue.rerank(ticket(&queue, &threads[0])?, NORMAL);
        assert!(serves(&queue, &threads, &[0, 1]));
        Ok(())
    }

    #[test]
    fn a_ticket_knows_its_index_and_mode() -> Result {
        let fixture = Fixture::new()?;
        let threads = fixture.threads(1)?;
        let mut queue = WaitQueue::default();
        for (index, mode) in [
            (0, Mode::Any),
            (63, Mode::All),
            (64, Mode::Alert),
            (5, Mode::Aggregate),
        ] {
            queue.push(&threads[0], index, mode, NORMAL);
            let ticket = queue.ticket_of(&threads[0], index).ok_or(ENOENT)?;
            assert_eq!(
                (ticket.index(), ticket.mode(), ticket.rank()),
                (index, mode, NORMAL)
            );
            assert!(queue.remove(ticket).is_some() && queue.is_empty());
        }
        Ok(())
    }
}
