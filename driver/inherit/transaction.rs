// SPDX-License-Identifier: GPL-2.0

//! Changing boosts, working out what follows, and telling the scheduler only the result.
//!
//! Raising a boost is simple. Lowering one is not, because in a cycle a boost is its own support.
//! So a thread that loses the source of what it passes on is *drained*: it passes on nothing, and
//! so on downstream, until only boosts with a living source are left. These then spread again.
//! Nobody sees the dip, since whatever it touches can be read only under the domain's lock.

use super::{tally::Tally, Borrower};
use crate::driver::{
    priority::Boost,
    sys::{
        lock::{NoPreemption, RtGuard},
        slab::{Counted, Shared},
        sleep::offer_cpu,
        tree::{Hook, Tree},
        word::Word,
    },
    thread::BoostChange,
};
use kernel::prelude::*;

/// A thread's boosts. Only a transaction changes it.
pub(crate) struct Account {
    /// The boost that the thread passes on. Each change is followed by [`Borrower::pass_on`].
    pub(crate) passing: Word<Boost>,
    agenda_hook: Hook,
    sleeper_hook: Hook,
    boosts: Tally,
}

impl Account {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self {
            passing: Word::new(Boost::NONE),
            agenda_hook: Hook::new(),
            sleeper_hook: Hook::new(),
            boosts <- Tally::new(),
        })
    }
}

/// What is next to be done for a thread. Earlier stages go first, for all threads.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// What it passes on may have lost its source.
    Drain,
    /// Its highest boost may differ from what it passes on.
    Spread,
    /// It is to run with a boost that is as high as its last, or higher.
    Raise,
    Lower,
}

impl Stage {
    const SHIFT: u32 = 60;

    #[inline(always)]
    fn of(key: u64) -> Self {
        match key >> Self::SHIFT {
            0 => Self::Drain,
            1 => Self::Spread,
            2 => Self::Raise,
            _ => Self::Lower,
        }
    }

    /// The key with this stage.
    fn put_in(self, key: u64) -> u64 {
        ((self as u64) << Self::SHIFT) | (key % (1 << Self::SHIFT))
    }
}

/// One change to a domain, which takes effect as a whole. It needs no memory, and can be preempted
/// between any two steps: whoever it holds up then waits for the lock, and so boosts it.
///
/// The domain's lock owns it, and it is empty whenever that is free.
pub(crate) struct Transaction<B> {
    /// The threads whose boosts have changed, by stage.
    agenda: Tree<B>,
    /// The threads to wake, in order. The newest is kept apart, as it is mostly the only one.
    sleepers: Tree<B>,
    last_sleeper: Option<Shared<B>>,
    serial: u64,
}

impl<B> Transaction<B> {
    pub(super) fn new() -> Self {
        Self {
            agenda: Tree::new(),
            sleepers: Tree::new(),
            last_sleeper: None,
            serial: 0,
        }
    }
}

impl<B: Borrower> Transaction<B> {
    /// Replaces one of a thread's boosts. Either may be none. They may also be equal, which puts
    /// the boost back if somebody has rescheduled the thread. Does not sleep.
    ///
    /// `is_weakened` says that `before` has lost a source.
    #[inline(never)]
    pub(crate) fn exchange(
        &mut self,
        borrower: &Counted<B>,
        before: Boost,
        after: Boost,
        is_weakened: bool,
    ) {
        let account = borrower.account();
        account.boosts.exchange(before, after);
        let passing = account.passing.get();
        let stage = match is_weakened && passing.is_some() {
            true if before.max(after).priority() >= passing.priority() => Stage::Drain,
            _ => Stage::Spread,
        };
        self.schedule(borrower, stage);
    }

    /// Puts a thread on the agenda, unless it is there for an earlier stage.
    #[inline(always)]
    fn schedule(&mut self, borrower: &Counted<B>, stage: Stage) {
        match borrower.account().agenda_hook.key() {
            Some(key) if stage.put_in(key) < key => self.agenda.rekey(key, stage.put_in(key)),
            Some(_) => {}
            None => {
                self.serial += 1;
                let key = stage.put_in(self.serial);
                self.agenda
                    .insert(key, borrower, |borrower| &borrower.account().agenda_hook);
            }
        }
    }

    /// Wakes a thread once it has its boosts. It has to take the domain's lock before it returns
    /// to userspace. If it ran on, it could starve the transaction or see it half done.
    #[inline(always)]
    pub(crate) fn wake(&mut self, sleeper: Shared<B>) {
        if let Some(earlier) = self.last_sleeper.replace(sleeper) {
            self.serial += 1;
            let hook: fn(&B) -> &Hook = |sleeper| &sleeper.account().sleeper_hook;
            // It fails only if the thread is there already.
            let _ = self.sleepers.try_insert(self.serial, &earlier, hook);
        }
    }

    /// Has a thread pass on `boost`.
    #[inline(always)]
    fn pass_on(&mut self, borrower: &Counted<B>, boost: Boost) {
        let account = borrower.account();
        if account.passing.get() != boost {
            account.passing.set(boost);
            B::pass_on(borrower, self);
        }
    }

    /// Drains and spreads, as far as it is this thread's turn. Returns whether it is now next in
    /// line for the scheduler; if not, it is back on the agenda.
    #[inline(always)]
    fn settle(&mut self, borrower: &Counted<B>, mut stage: Stage) -> bool {
        while let Stage::Drain | Stage::Spread = stage {
            let top = borrower.account().boosts.top();
            let (boost, next) = match stage {
                Stage::Drain => (Boost::NONE, Stage::Spread),
                _ if top < borrower.thread().boost() => (top, Stage::Lower),
                _ => (top, Stage::Raise),
            };
            self.pass_on(borrower, boost);
            stage = next;
            if !self.agenda.is_empty() {
                self.schedule(borrower, stage);
                return false;
            }
        }
        true
    }

    #[inline(always)]
    fn wake_all_but_the_last(&mut self) {
        while let Some((_, sleeper)) = self.sleepers.pop_first() {
            sleeper.thread().wake();
            offer_cpu();
        }
    }

    /// Ends the transaction and lets go of the lock.
    pub(super) fn commit(this: RtGuard<'_, Self>) {
        if !this.agenda.is_empty() || this.last_sleeper.is_some() {
            Self::commit_changes(this);
        }
    }

    /// Raises, wakes and lowers, in that order, so that whoever has to run is never left without
    /// a boost. The current thread may lose the CPU as it steps down, so it does that last.
    #[inline(never)]
    fn commit_changes(mut this: RtGuard<'_, Self>) {
        let (mut current, mut last_other) = (None, None);
        while let Some((key, borrower)) = this.agenda.pop_first() {
            offer_cpu();
            if !this.settle(&borrower, Stage::of(key)) {
                continue;
            }
            let thread = borrower.thread();
            if borrower.account().passing.get() >= thread.boost() {
                thread.apply(publish(&borrower));
            } else if thread.is_current() {
                current = Some(borrower);
            } else if let Some(earlier) = last_other.replace(borrower) {
                this.wake_all_but_the_last();
                this.last_sleeper.take().inspect(|it| it.thread().wake());
                earlier.thread().apply(publish(&earlier));
            }
        }
        this.wake_all_but_the_last();
        // What is left is short enough to be done in one go after the unlock. So the last sleeper
        // mostly does not run into the lock, which would cost two thread switches.
        let _no_preemption = NoPreemption::begin();
        let lowered = [&last_other, &current].map(|it| it.as_ref().map(|it| (it, publish(it))));
        let last_sleeper = this.last_sleeper.take();
        drop(this);
        if let Some(sleeper) = &last_sleeper {
            sleeper.thread().wake();
        }
        for (borrower, change) in lowered.into_iter().flatten() {
            borrower.thread().apply(change);
        }
    }
}

/// Tells the thread what the transaction has come to.
fn publish<B: Borrower>(borrower: &Counted<B>) -> BoostChange {
    let account = borrower.account();
    let thread = borrower.thread();
    thread.set_boost(account.passing.get(), account.boosts.boost_count.get())
}
