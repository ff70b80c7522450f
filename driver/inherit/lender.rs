// SPDX-License-Identifier: GPL-2.0

//! One boost, and whom it is for.

use super::{Borrower, Transaction};
use crate::driver::{
    priority::Boost,
    sys::slab::{Counted, Shared},
};
use core::{mem, ptr};

/// Whom the boost is for can change without a transaction. The boost follows at the next
/// [`Self::give`]. No method frees anything, so a lender can live under a raw lock.
pub(crate) struct Lender<B> {
    borrower: Option<Shared<B>>,
    given: Option<(Shared<B>, Boost)>,
}

impl<B: Borrower> Lender<B> {
    #[inline]
    pub(crate) fn new(borrower: Option<Shared<B>>) -> Self {
        Self {
            borrower,
            given: None,
        }
    }

    #[inline]
    pub(crate) fn borrower(&self) -> Option<&Counted<B>> {
        self.borrower.as_deref()
    }

    #[inline]
    pub(crate) fn is_for(&self, borrower: &Counted<B>) -> bool {
        self.borrower().is_some_and(|ours| ptr::eq(ours, borrower))
    }

    /// Returns the borrower that this replaces.
    #[must_use]
    #[inline]
    pub(crate) fn set_borrower(&mut self, borrower: &Counted<B>) -> Option<Shared<B>> {
        if self.is_for(borrower) {
            return None;
        }
        self.replace_borrower(borrower.share())
    }

    /// The same, with a reference to spare.
    #[must_use]
    #[inline]
    pub(crate) fn replace_borrower(&mut self, borrower: Shared<B>) -> Option<Shared<B>> {
        self.borrower.replace(borrower)
    }

    #[must_use]
    #[inline]
    pub(crate) fn take_borrower(&mut self) -> Option<Shared<B>> {
        self.borrower.take()
    }

    /// Gives the present borrower `boost`, in place of whatever was given before.
    ///
    /// `lost` is the priority of a waiter that has just left or sunk, or 0. Even if an equal one
    /// remains, that one may owe its priority to this very boost.
    #[inline]
    pub(crate) fn give(&mut self, boost: Boost, lost: u8, transaction: &mut Transaction<'_, B>) {
        if boost.is_some() || self.given.is_some() {
            self.change(boost, lost, transaction);
        }
    }

    /// Lets `successor` take the boost over, if it is just what that would give. The borrower sees
    /// no change.
    #[inline]
    pub(crate) fn hand_over(&mut self, successor: &mut Self, boost: Boost) {
        let fits =
            |(holder, given): &(Shared<B>, Boost)| *given == boost && successor.is_for(holder);
        if successor.given.is_none() && self.given.as_ref().is_some_and(fits) {
            successor.given = self.given.take();
        }
    }

    /// Whether anybody has a boost from it.
    #[inline]
    pub(crate) fn is_giving(&self) -> bool {
        self.given.is_some()
    }

    #[inline(never)]
    fn change(&mut self, boost: Boost, lost: u8, transaction: &mut Transaction<'_, B>) {
        let borrower = self.borrower.as_deref().filter(|_| boost.is_some());
        if let (Some((holder, given)), Some(borrower)) = (&mut self.given, borrower) {
            if ptr::eq(&**holder, borrower) {
                let before = mem::replace(given, boost);
                let is_weakened = boost < before || lost >= boost.priority();
                return transaction.exchange(borrower, before, boost, is_weakened);
            }
        }
        // The transaction keeps a reference to the holder, so this one is not the last.
        if let Some((holder, given)) = self.given.take() {
            transaction.exchange(&holder, given, Boost::NONE, true);
        }
        if let Some(borrower) = borrower {
            transaction.exchange(borrower, Boost::NONE, boost, false);
            self.given = Some((borrower.share(), boost));
        }
    }
}
