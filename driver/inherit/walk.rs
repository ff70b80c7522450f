// SPDX-License-Identifier: GPL-2.0

//! Carrying changed loans through the graph of blocked threads, and then to the scheduler.
//!
//! A thread passes on the highest of its loans. Raising is simple. Lowering is not, because in a
//! cycle a boost is its own support. So a thread that loses the loan behind what it passes on is
//! *doubted*: it passes on nothing, and so on downstream, until only boosts with a living source
//! are left. These then spread again. The scheduler sees only the result.

use super::{tally::Tally, Engine, Graph};
use crate::driver::{
    priority::Boost,
    sys::{
        lock::RtGuard,
        slab::{Counted, Shared},
    },
    thread::Thread,
};
use core::{mem, ptr};
use kernel::{sync::atomic::Relaxed, task::Task};

/// The walk's stacks of threads. They run through the accounts, so that they need no memory.
#[derive(Clone, Copy)]
enum Stack {
    /// What it passes on may have lost its source.
    Doubted,
    /// Its highest loan may differ from what it passes on; or, at the end, it is to be lowered.
    Changed,
    /// Its highest loan may differ from what it is scheduled for.
    Touched,
}

const STACKS: usize = 3;

/// A thread's loans.
pub(crate) struct Account {
    passing: Boost,
    scheduled: Boost,
    is_stacked: [bool; STACKS],
    below: [Option<Shared<Thread>>; STACKS],
    loans: Tally,
}

impl Account {
    pub(super) fn new() -> Self {
        Self {
            passing: Boost::NONE,
            scheduled: Boost::NONE,
            is_stacked: [false; STACKS],
            below: [None, None, None],
            loans: Tally::new(),
        }
    }
}

/// One visit to the graph, under its lock. It can be preempted between any two steps.
pub(crate) struct Walk<'a> {
    pub(super) engine: &'a Engine,
    graph: RtGuard<'a, Graph>,
    /// The first thread whose loans have changed, and whether it is doubted. Most walks end with
    /// it, so it stays off the stacks until that is known to be untrue.
    first: Option<(Shared<Thread>, bool)>,
    tops: [Option<Shared<Thread>>; STACKS],
    is_spreading: bool,
}

impl<'a> Walk<'a> {
    #[inline(always)]
    pub(super) fn begin(engine: &'a Engine) -> Self {
        Self {
            engine,
            graph: engine.graph.lock(),
            first: None,
            tops: [None, None, None],
            is_spreading: false,
        }
    }

    /// Whether the walk has got beyond the changes that it began with.
    #[inline]
    pub(super) fn is_spreading(&self) -> bool {
        self.is_spreading
    }

    /// Gives `thread` the boost that came with a signal, if there is one.
    #[inline]
    pub(crate) fn grant_signal_boost(&mut self, thread: &Counted<Thread>, boost: Boost) {
        if boost.is_some() {
            self.set_signal_boost(thread, boost);
        }
    }

    pub(super) fn set_signal_boost(&mut self, thread: &Counted<Thread>, boost: Boost) {
        let before = Boost::from_level(thread.signal_boost.xchg(boost.level(), Relaxed));
        let change = i32::from(boost.is_some()) - i32::from(before.is_some());
        self.engine.threads.count_signal_boost(&thread.task, change);
        self.exchange(thread, before, boost);
        self.doubt(thread, before);
    }

    /// Replaces one of a thread's loans. Either boost may be none.
    #[inline(always)]
    pub(super) fn exchange(&mut self, thread: &Counted<Thread>, repaid: Boost, lent: Boost) {
        let loans = &mut self.account(thread).loans;
        loans.remove(repaid);
        loans.add(lent);
        if self.first_or_stacked(thread).is_none() {
            self.touch(thread);
        }
    }

    /// Notes that a loan of `boost` to `thread` has gone, or has lost a source.
    #[inline(always)]
    pub(super) fn doubt(&mut self, thread: &Counted<Thread>, boost: Boost) {
        let passing = self.account(thread).passing;
        if passing.is_some() && boost.priority() >= passing.priority() {
            match self.first_or_stacked(thread) {
                Some(is_doubted) => *is_doubted = true,
                None => self.push(Stack::Doubted, thread),
            }
        }
    }

    /// If `thread` is the first or can become it, its flag of doubt.
    #[inline(always)]
    fn first_or_stacked(&mut self, thread: &Counted<Thread>) -> Option<&mut bool> {
        let (first, is_doubted) = self.first.get_or_insert_with(|| (thread.share(), false));
        ptr::eq(&**first, thread).then_some(is_doubted)
    }

    /// Brings the graph to rest, and the scheduler in line with it.
    ///
    /// If that would lower `current`, it is shielded instead and returned.
    #[inline(always)]
    pub(super) fn finish(&mut self, current: &Task) -> Option<Shared<Thread>> {
        let (thread, is_doubted) = self.first.take()?;
        if self.tops.iter().all(Option::is_none) {
            let top = self.account(&thread).loans.top();
            if thread.pass_on_to_nobody(top) {
                self.account(&thread).passing = top;
                return self.schedule(thread, current);
            }
        }
        self.first = Some((thread, is_doubted));
        self.spread();
        self.schedule_all(current)
    }

    #[inline(never)]
    fn spread(&mut self) {
        self.is_spreading = true;
        loop {
            if let Some((thread, is_doubted)) = self.first.take() {
                self.touch(&thread);
                if is_doubted {
                    self.push(Stack::Doubted, &thread);
                }
            }
            // Doubts go first: only a boost that is beyond doubt may spread.
            if let Some(thread) = self.pop(Stack::Doubted) {
                thread.set_doubted(true);
                self.pass_on(&thread, Boost::NONE);
                self.touch(&thread);
            } else if let Some(thread) = self.pop(Stack::Changed) {
                let top = self.account(&thread).loans.top();
                self.pass_on(&thread, top);
            } else {
                return;
            }
        }
    }

    /// Raises before it lowers, so that a loan which moves is never missing.
    #[inline(never)]
    fn schedule_all(&mut self, current: &Task) -> Option<Shared<Thread>> {
        while let Some(thread) = self.pop(Stack::Touched) {
            thread.set_doubted(false);
            let account = self.account(&thread);
            if account.passing < account.scheduled {
                self.push(Stack::Changed, &thread);
            } else {
                self.schedule(thread, current);
            }
        }
        let mut shielded = None;
        while let Some(thread) = self.pop(Stack::Changed) {
            shielded = self.schedule(thread, current).or(shielded);
        }
        shielded
    }

    /// Returns the thread if it has been shielded rather than lowered.
    #[inline(always)]
    fn schedule(&mut self, thread: Shared<Thread>, current: &Task) -> Option<Shared<Thread>> {
        let account = self.account(&thread);
        let (boost, count) = (account.passing, account.loans.boost_count());
        let before = mem::replace(&mut account.scheduled, boost);
        if boost < before && ptr::eq(&*thread.task, current) {
            return thread.defer_lowering(boost, count).then_some(thread);
        }
        thread.set_boost(boost, count);
        None
    }

    #[inline(never)]
    fn touch(&mut self, thread: &Counted<Thread>) {
        self.push(Stack::Changed, thread);
        self.push(Stack::Touched, thread);
    }

    #[inline]
    fn pass_on(&mut self, thread: &Thread, boost: Boost) {
        if mem::replace(&mut self.account(thread).passing, boost) != boost {
            thread.pass_on(boost, self);
        }
    }

    #[inline(always)]
    fn account<'b>(&'b mut self, thread: &'b Thread) -> &'b mut Account {
        thread.account.access_mut(&mut self.graph)
    }

    #[inline(always)]
    fn push(&mut self, stack: Stack, thread: &Counted<Thread>) {
        let stack = stack as usize;
        let account = thread.account.access_mut(&mut self.graph);
        if !mem::replace(&mut account.is_stacked[stack], true) {
            account.below[stack] = self.tops[stack].replace(thread.share());
        }
    }

    #[inline(always)]
    fn pop(&mut self, stack: Stack) -> Option<Shared<Thread>> {
        let stack = stack as usize;
        let thread = self.tops[stack].take()?;
        let account = thread.account.access_mut(&mut self.graph);
        account.is_stacked[stack] = false;
        self.tops[stack] = account.below[stack].take();
        Some(thread)
    }
}
