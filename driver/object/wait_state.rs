// SPDX-License-Identifier: GPL-2.0

//! A thread's present wait, as far as boosts have to know of it.
//!
//! A wait that passes no boost on involves no transaction. Any other is *tied*: it pins all of its
//! objects, so that only transactions can end it or see its rank. A wait ties itself if it is
//! real-time and has somebody to boost. Otherwise the first transaction that reaches the thread ties it.

use super::{
    queue::Mode, take_all, value::Kind, Caller, Lender, Object, Outcome, Transaction, Waiter,
    MAX_OBJECTS,
};
use crate::driver::{
    priority::{Boost, Rank},
    sys::{
        inline_vec::InlineVec,
        slab::{Counted, Shared},
    },
};
use core::ops::Deref;
use kernel::prelude::*;

#[derive(Default)]
pub(super) struct WaitState {
    is_blocking: bool,
    is_tied: bool,
    /// The thread's rank without this driver's boosts, when the wait began.
    own_rank: Rank,
    /// How many of `objects` it wants all at once.
    wanted_together: usize,
    /// The threads that the wait boosts by name, and by how many levels less than its rank.
    named: KVec<Lender>,
    named_below: u8,
    objects: InlineVec<Shared<Object>, MAX_OBJECTS>,
}

impl WaitState {
    /// Moves the thread to the place that its boost gives it in every queue, and updates every
    /// boost that it stands behind.
    pub(super) fn pass_on(&mut self, waiter: &Waiter, transaction: &mut Transaction) {
        if self.is_blocking && waiter.is_waiting() {
            self.tie(waiter, transaction);
        }
    }

    #[inline(always)]
    fn pin(&mut self, transaction: &mut Transaction) {
        if !core::mem::replace(&mut self.is_tied, true) {
            for object in self.objects.iter() {
                object.pin(transaction);
            }
        }
    }

    #[inline(never)]
    fn tie(&mut self, waiter: &Waiter, transaction: &mut Transaction) {
        self.pin(transaction);
        // Until all were pinned, any of them could still end the wait.
        if !waiter.is_waiting() {
            return;
        }
        let boosted = Rank::from_priority(waiter.passing().priority());
        let rank = self.own_rank.min(boosted);
        waiter.rank.set(rank);
        for (index, object) in self.objects.iter().enumerate() {
            if waiter.is_queued(index) {
                let mut state = object.lock_at_once();
                state.rerank(waiter, index, rank, transaction);
            }
        }
        self.boost_named(rank.priority(), transaction);
    }

    fn boost_named(&mut self, priority: u8, transaction: &mut Transaction) {
        let lowered = priority.saturating_sub(self.named_below);
        let boost = Boost::fifo(lowered.max(priority.min(1)));
        for lender in &mut self.named {
            lender.give(boost, 0, transaction);
        }
    }
}

impl Waiter {
    /// Called by the thread itself, before it joins any queue. `own_rank` is from
    /// [`Thread::own_rank`](crate::driver::thread::Thread::own_rank).
    #[inline(always)]
    pub(crate) fn begin_wait(
        this: &Counted<Self>,
        objects: &[impl Deref<Target = Counted<Object>>],
        (mode, wanted_together): (Mode, usize),
        (owner, own_rank): (u32, Rank),
        caller: &mut Caller<'_>,
    ) {
        let mut status = this.status.lock();
        status.aliases.note(this, caller.device, owner);
        let wait = &mut status.wait;
        // No wait has more objects than there is room for.
        let _ = wait.objects.fill_from(objects, |object| Ok(object.share()));
        (wait.is_blocking, wait.own_rank) = (true, own_rank);
        wait.wanted_together = wanted_together;
        this.rank.set(own_rank);
        this.await_claim(owner);
        let has_borrowers =
            || !wait.named.is_empty() || objects.iter().any(|object| object.is(Kind::Mutex));
        // A transaction may have drained the thread for now, or not yet have raised it.
        let needs_tie = mode == Mode::All
            || this.passing().max(this.thread.boost()).is_some()
            || (own_rank != Rank::ORDINARY && has_borrowers());
        drop(status);
        if needs_tie {
            this.tie_own_wait(caller);
        }
    }

    #[inline(never)]
    fn tie_own_wait(&self, caller: &mut Caller<'_>) {
        let transaction = caller.transaction();
        self.status.lock().wait.pass_on(self, transaction);
    }

    /// Called by a receiver that has been woken in vain, and is still queued.
    pub(crate) fn wait_again(&self, caller: &mut Caller<'_>) {
        self.await_claim(0);
        self.tie_own_wait(caller);
    }

    /// Called by the thread itself, once it is in no queue.
    #[inline(always)]
    pub(crate) fn end_wait(&self, caller: &mut Caller<'_>) {
        let mut status = self.status.lock();
        if status.wait.is_tied {
            drop(status);
            return self.end_tied_wait(caller);
        }
        status.wait.is_blocking = false;
        status.wait.objects.clear();
    }

    #[inline(never)]
    fn end_tied_wait(&self, caller: &mut Caller<'_>) {
        let transaction = caller.transaction();
        let wait = &mut self.status.lock().wait;
        wait.boost_named(0, transaction);
        for (index, object) in wait.objects.iter().enumerate() {
            let mut state = object.lock_at_once();
            if index < wait.wanted_together {
                state.update_hint();
            }
            state.unpin();
        }
        (wait.is_blocking, wait.is_tied) = (false, false);
        wait.objects.clear();
    }

    /// Follows a claim by a transaction, which wakes the thread only later and may lose the CPU
    /// first. Whoever comes for one of the objects meanwhile then boosts it.
    ///
    /// The boosts of the wait end now, rather than when its thread runs.
    pub(super) fn dismiss(&self, transaction: &mut Transaction) {
        let wait = &mut self.status.lock().wait;
        wait.pin(transaction);
        for (index, object) in wait.objects.iter().enumerate() {
            if self.is_queued(index) && object.is(Kind::Mutex) {
                object.lock_at_once().leave(self, index, Some(transaction));
            }
        }
        wait.boost_named(0, transaction);
    }

    /// Ends the thread's wait-all if it can have all of its objects. The one at `index` has just
    /// been signalled. Returns the boost that comes with them.
    pub(super) fn try_to_satisfy(
        this: &Counted<Self>,
        index: usize,
        pulsed: bool,
        transaction: &mut Transaction,
    ) -> Option<Boost> {
        let wait = &this.status.lock().wait;
        let wanted = wait.objects.get(..wait.wanted_together)?;
        let outcome = |abandoned| Outcome::new(index, abandoned);
        let claim = |abandoned| this.claim(outcome(abandoned).by_signal(pulsed, true));
        if take_all::has_obstacle(wanted, this.owner.get()) {
            return None;
        }
        let gains = take_all::take_all(wanted, this, this.owner.get(), claim, transaction)?;
        Some(gains.boost)
    }

    /// Has the thread's next wait boost `threads`, less `levels_below`. Called by the thread
    /// itself, which must follow up with [`Self::forget_named`].
    pub(crate) fn name(&self, threads: &[Shared<Self>], levels_below: u8) -> Result {
        // The memory is kept for the next time. It is allocated without the lock, which a
        // real-time thread may need.
        let mut named = core::mem::take(&mut self.status.lock().wait.named);
        named.reserve(threads.len(), GFP_KERNEL_ACCOUNT)?;
        for thread in threads {
            let mut lender = Lender::default();
            lender.set_borrower(thread);
            named.push(lender, GFP_KERNEL_ACCOUNT)?;
        }
        let wait = &mut self.status.lock().wait;
        (wait.named, wait.named_below) = (named, levels_below);
        Ok(())
    }

    pub(crate) fn forget_named(&self) {
        self.status.lock().wait.named.clear();
    }

    /// Shows `look` each thread that the present wait names.
    pub(crate) fn for_each_named(&self, look: impl FnMut(&Counted<Self>)) {
        let named = &self.status.lock().wait.named;
        named
            .iter()
            .filter_map(|it| it.borrower.as_deref())
            .for_each(look);
    }
}
