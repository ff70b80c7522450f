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
    sys::{lock::RtGuard, trace},
    thread::Thread,
};
use core::{mem, ptr};
use kernel::{
    sync::{atomic::Relaxed, Arc},
    task::Task,
};

/// The walk's stacks of threads. They run through the accounts, so that they need no memory.
#[derive(Clone, Copy)]
enum Stack {
    /// What it passes on may have lost its source.
    Doubted,
    /// Its highest loan may differ from what it passes on.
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
    below: [Option<Arc<Thread>>; STACKS],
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
    tops: [Option<Arc<Thread>>; STACKS],
}

impl<'a> Walk<'a> {
    #[inline]
    pub(super) fn begin(engine: &'a Engine) -> Self {
        Self {
            engine,
            graph: engine.graph.lock(),
            tops: [None, None, None],
        }
    }

    /// Gives `thread` the boost that came with a signal, if there is one.
    #[inline]
    pub(crate) fn grant_signal_boost(&mut self, thread: &Arc<Thread>, boost: Boost) {
        if boost.is_some() {
            self.set_signal_boost(thread, boost);
        }
    }

    /// Follows the claim of a thread's wait: it lends no more, and gets what it has gained.
    pub(crate) fn end_wait(&mut self, thread: &Arc<Thread>, signal_boost: Boost) {
        thread.pass_on(None, self);
        self.grant_signal_boost(thread, signal_boost);
    }

    pub(super) fn set_signal_boost(&mut self, thread: &Arc<Thread>, boost: Boost) {
        let before = Boost::from_level(thread.signal_boost.xchg(boost.level(), Relaxed));
        let change = i32::from(boost.is_some()) - i32::from(before.is_some());
        self.engine.threads.count_signal_boost(&thread.task, change);
        self.exchange(thread, before, boost);
        self.doubt(thread, before);
    }

    /// Replaces one of a thread's loans. Either boost may be none.
    pub(super) fn exchange(&mut self, thread: &Arc<Thread>, repaid: Boost, lent: Boost) {
        let loans = &mut self.account(thread).loans;
        loans.remove(repaid);
        loans.add(lent);
        self.push(Stack::Changed, thread);
        self.push(Stack::Touched, thread);
    }

    /// Notes that a loan of `boost` to `thread` has gone, or has lost a source.
    #[inline]
    pub(super) fn doubt(&mut self, thread: &Arc<Thread>, boost: Boost) {
        let passing = self.account(thread).passing;
        if passing.is_some() && boost.priority() >= passing.priority() {
            self.push(Stack::Doubted, thread);
        }
    }

    /// Brings the graph to rest, and the scheduler in line with it.
    ///
    /// If that would lower `current`, it is shielded instead and returned.
    #[inline]
    pub(super) fn finish(&mut self, current: &Task) -> Option<Arc<Thread>> {
        loop {
            // Doubts go first: only a boost that is beyond doubt may spread.
            if let Some(thread) = self.pop(Stack::Doubted) {
                self.pass_on(&thread, Boost::NONE);
                self.push(Stack::Changed, &thread);
                self.push(Stack::Touched, &thread);
            } else if let Some(thread) = self.pop(Stack::Changed) {
                let top = self.account(&thread).loans.top();
                self.pass_on(&thread, top);
            } else {
                break;
            }
        }

        let mut shielded = None;
        while let Some(thread) = self.pop(Stack::Touched) {
            let account = self.account(&thread);
            let (boost, count) = (account.passing, account.loans.boost_count());
            let before = mem::replace(&mut account.scheduled, boost);
            let event = || (thread.task.pid(), boost.priority().into(), count);
            if boost > before {
                trace::boost(event);
                thread.set_boost(boost);
            } else if boost < before {
                trace::unboost(event);
                if ptr::eq(&*thread.task, current) {
                    thread.shield_at(boost);
                    shielded = Some(thread);
                } else {
                    thread.set_boost(boost);
                }
            }
        }
        shielded
    }

    #[inline]
    fn pass_on(&mut self, thread: &Thread, boost: Boost) {
        if mem::replace(&mut self.account(thread).passing, boost) != boost {
            thread.pass_on(Some(boost), self);
        }
    }

    #[inline(always)]
    fn account<'b>(&'b mut self, thread: &'b Thread) -> &'b mut Account {
        thread.account.access_mut(&mut self.graph)
    }

    #[inline(always)]
    fn push(&mut self, stack: Stack, thread: &Arc<Thread>) {
        let stack = stack as usize;
        let account = thread.account.access_mut(&mut self.graph);
        if !mem::replace(&mut account.is_stacked[stack], true) {
            account.below[stack] = self.tops[stack].replace(thread.clone());
        }
    }

    #[inline(always)]
    fn pop(&mut self, stack: Stack) -> Option<Arc<Thread>> {
        let stack = stack as usize;
        let thread = self.tops[stack].take()?;
        let account = thread.account.access_mut(&mut self.graph);
        account.is_stacked[stack] = false;
        self.tops[stack] = account.below[stack].take();
        Some(thread)
    }
}
