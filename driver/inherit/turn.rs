// SPDX-License-Identifier: GPL-2.0

//! Beginning and committing a transaction.

use super::{Borrower, Domain, Transaction};
use crate::driver::sys::{lock::RtGuard, slab::Counted};

/// A caller's turn at a domain's lock, which begins only when it is needed. Dropping it commits.
pub(crate) struct Turn<'a, B: Borrower>(Option<RtGuard<'a, Transaction<B>>>);

impl<'a, B: Borrower> Turn<'a, B> {
    pub(crate) fn new() -> Self {
        Self(None)
    }

    /// Begins a transaction, unless that has been done.
    pub(crate) fn begin(&mut self, domain: &'a Counted<Domain<B>>) -> &mut Transaction<B> {
        self.0.get_or_insert_with(|| Domain::lock(domain))
    }

    #[inline(always)]
    pub(crate) fn begun(&mut self) -> Option<&mut Transaction<B>> {
        self.0.as_deref_mut()
    }

    /// Ends the transaction, if there is one. That may well cost the thread the CPU.
    #[inline(always)]
    pub(crate) fn commit(&mut self) {
        if let Some(transaction) = self.0.take() {
            Transaction::commit(transaction);
        }
    }
}

impl<B: Borrower> Drop for Turn<'_, B> {
    #[inline(always)]
    fn drop(&mut self) {
        self.commit();
    }
}
