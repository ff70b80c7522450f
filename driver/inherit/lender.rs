// SPDX-License-Identifier: GPL-2.0

//! One boost, and whom it is for.

use super::{Borrower, Transaction};
use crate::driver::{
    priority::Boost,
    sys::slab::{Counted, Shared},
};
use core::{mem, ptr};

/// No method sleeps, so a lender can live under a raw lock.
pub(crate) struct Lender<B> {
    /// It can change without a transaction. The boost follows at the next [`Self::give`].
    pub(crate) borrower: Option<Shared<B>>,
    given: Option<(Shared<B>, Boost)>,
}

impl<B: Borrower> Default for Lender<B> {
    fn default() -> Self {
        Self {
            borrower: None,
            given: None,
        }
    }
}

impl<B: Borrower> Lender<B> {
    pub(crate) fn is_for(&self, borrower: &Counted<B>) -> bool {
        self.borrower
            .as_deref()
            .is_some_and(|ours| ptr::eq(ours, borrower))
    }

    pub(crate) fn set_borrower(&mut self, borrower: &Counted<B>) {
        if !self.is_for(borrower) {
            self.borrower = Some(borrower.share());
        }
    }

    /// Gives the present borrower `boost`, in place of whatever was given before.
    ///
    /// `lost` is the priority of a waiter that has just left or sunk, or 0. Even if an equal one
    /// remains, that one may owe its priority to this very boost.
    pub(crate) fn give(&mut self, boost: Boost, lost: u8, transaction: &mut Transaction<B>) {
        if boost.is_some() || self.given.is_some() {
            self.change(boost, lost, transaction);
        }
    }

    /// Has `successor`, which gives nothing yet, give `boost`. If this lender gives the same thread
    /// just that, the boost only changes hands.
    pub(crate) fn hand_over(
        &mut self,
        successor: &mut Self,
        boost: Boost,
        transaction: &mut Transaction<B>,
    ) {
        match &self.given {
            Some((holder, given)) if *given == boost && successor.is_for(holder) => {
                successor.given = self.given.take();
            }
            _ => successor.give(boost, 0, transaction),
        }
    }

    #[inline(never)]
    fn change(&mut self, boost: Boost, lost: u8, transaction: &mut Transaction<B>) {
        let borrower = self.borrower.as_deref().filter(|_| boost.is_some());
        if let (Some((holder, given)), Some(borrower)) = (&mut self.given, borrower) {
            if ptr::eq(&**holder, borrower) {
                let before = mem::replace(given, boost);
                let is_weakened = boost < before || lost >= boost.priority();
                return transaction.exchange(borrower, before, boost, is_weakened);
            }
        }
        if let Some((holder, given)) = self.given.take() {
            transaction.exchange(&holder, given, Boost::NONE, true);
        }
        if let Some(borrower) = borrower {
            transaction.exchange(borrower, Boost::NONE, boost, false);
            self.given = Some((borrower.share(), boost));
        }
    }
}
