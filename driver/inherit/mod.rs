// SPDX-License-Identifier: GPL-2.0

//! Priority inheritance: who boosts whom. This layer knows nothing of mutexes, events or channels.
//!
//! A [`Lender`] gives one boost to one [`Borrower`], and a borrower passes the highest of its
//! boosts on to the lenders that it waits behind. All of that changes only in a [`Transaction`],
//! under the lock of a [`Domain`].

mod domain;
mod lender;
pub(crate) mod tally;
mod transaction;
mod turn;

use super::{sys::slab::Counted, thread::table::Record};
pub(crate) use domain::Domain;
pub(crate) use lender::Lender;
pub(crate) use transaction::{Account, Transaction};
pub(crate) use turn::Turn;

/// A thread's record, as inheritance sees it.
pub(crate) trait Borrower: Record {
    fn account(&self) -> &Account;

    /// Brings every lender that the thread stands behind in line with [`Account::passing`].
    /// A rise of that must lower no boost, or a cycle might never come to rest.
    fn pass_on(this: &Counted<Self>, transaction: &mut Transaction<Self>);
}
