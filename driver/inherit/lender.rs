// SPDX-License-Identifier: GPL-2.0

//! One loan: of a mutex to its owner, a channel to its receiver, or a request to its holder.

use super::Walk;
use crate::driver::{
    priority::Boost,
    sys::{slab::Shared, task::TaskExt},
    thread::Thread,
};
use core::{mem, ptr};
use kernel::{sync::aref::ARef, task::Task};

/// References to tasks that were replaced under a raw lock, to be dropped after it.
pub(crate) type Displaced = [Option<ARef<Task>>; 2];

struct Loan {
    borrower: Shared<Thread>,
    boost: Boost,
}

/// Lives under its object's raw lock. The task may change at any time; the loan follows it, and
/// changes only in a [`Walk`].
pub(crate) struct Lender {
    task: Option<ARef<Task>>,
    loan: Option<Loan>,
    /// The highest priority that has stopped backing the loan since the last [`Self::lend`].
    lost: u8,
    /// The loan was last changed by a walk that was passing through, and may be gone only for now.
    may_be_suspended: bool,
}

// A task is pinned, and in 6.19 that rubs off on references to it.
impl Unpin for Lender {}

impl Lender {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            task: None,
            loan: None,
            lost: 0,
            may_be_suspended: false,
        }
    }

    /// Whom the loan is for.
    #[inline]
    pub(crate) fn task(&self) -> Option<&Task> {
        self.task.as_deref()
    }

    /// The same, unless that has exited.
    #[inline]
    pub(crate) fn living_task(&self) -> Option<&Task> {
        self.task().filter(|task| !task.has_exited())
    }

    #[inline]
    pub(crate) fn is_for(&self, task: &Task) -> bool {
        self.task().is_some_and(|ours| ptr::eq(ours, task))
    }

    /// Returns the task that this replaces.
    #[must_use]
    #[inline]
    pub(crate) fn set_task(&mut self, task: &Task) -> Option<ARef<Task>> {
        if self.is_for(task) {
            return None;
        }
        self.task.replace(task.into())
    }

    #[must_use]
    #[inline]
    pub(crate) fn forget_task(&mut self) -> Option<ARef<Task>> {
        self.task.take()
    }

    /// Whether it takes a walk to be sure that nobody runs on this loan.
    #[inline]
    pub(crate) fn is_lending(&self) -> bool {
        self.loan.is_some() || self.may_be_suspended
    }

    #[inline]
    pub(crate) fn may_be_suspended(&self) -> bool {
        self.may_be_suspended
    }

    /// Notes that a waiter or a request of this priority has gone or sunk. Even if an equal one
    /// remains, that one may owe its priority to this very loan.
    #[inline]
    pub(crate) fn note_loss(&mut self, priority: u8) {
        self.lost = self.lost.max(priority);
    }

    /// Makes the loan `boost`, to the present task. Frees nothing: the walk keeps a reference to a
    /// borrower that is dropped here.
    #[inline]
    pub(crate) fn lend(&mut self, boost: Boost, walk: &mut Walk<'_>) {
        let lost = mem::take(&mut self.lost);
        self.may_be_suspended = walk.is_spreading() && self.is_lending();
        if boost.is_some() || self.loan.is_some() {
            self.change_loan(boost, lost, walk);
        }
    }

    /// Whether the loan is exactly `boost` to `task`, with no walk due for it.
    #[inline]
    pub(crate) fn is_settled_at(&self, task: &Task, boost: Boost) -> bool {
        let is_exact = |loan: &Loan| loan.boost == boost && ptr::eq(&*loan.borrower.task, task);
        self.lost == 0 && self.loan.as_ref().is_some_and(is_exact)
    }

    /// Lets `successor` take the loan over, if it is just what that would make. The borrower sees
    /// no change, so this needs no walk.
    #[inline]
    pub(crate) fn hand_over(&mut self, successor: &mut Self, boost: Boost) -> bool {
        let fits = !successor.is_lending()
            && successor
                .task()
                .is_some_and(|task| self.is_settled_at(task, boost));
        if fits {
            mem::swap(&mut self.loan, &mut successor.loan);
        }
        fits
    }

    fn change_loan(&mut self, boost: Boost, lost: u8, walk: &mut Walk<'_>) {
        let task = self.task.as_deref().filter(|_| boost.is_some());
        match &mut self.loan {
            Some(loan) if task.is_some_and(|task| ptr::eq(task, &*loan.borrower.task)) => {
                let before = mem::replace(&mut loan.boost, boost);
                // Even if they are equal: the borrower may have been rescheduled behind our back.
                walk.exchange(&loan.borrower, before, boost);
                if boost < before || lost >= boost.priority() {
                    walk.doubt(&loan.borrower, before.max(boost));
                }
            }
            slot => {
                if let Some(Loan { borrower, boost }) = slot.take() {
                    walk.exchange(&borrower, boost, Boost::NONE);
                    walk.doubt(&borrower, boost);
                }
                // Only a task that has exited has no record by now.
                if let Some(borrower) = task.and_then(|task| walk.engine.threads.find(task)) {
                    walk.exchange(&borrower, Boost::NONE, boost);
                    *slot = Some(Loan { borrower, boost });
                }
            }
        }
    }
}
