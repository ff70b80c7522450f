// SPDX-License-Identifier: GPL-2.0

//! The boosts of one thread, counted by level.

use crate::driver::{
    priority::Boost,
    sys::word::{Packed, Word},
};
use kernel::prelude::*;
use pin_init::init_array_from_fn;

/// A multiset of boosts.
///
/// Its users take turns under a domain's lock. Which lock that is can change, so `LockedBy` cannot
/// express it, and the words are atomic only to be shared.
pub(crate) struct Tally {
    pub(crate) boost_count: Word<u32>,
    /// No boost is above it.
    bound: Word<Boost>,
    counts: [Word<u32>; Boost::LEVELS],
}

impl Tally {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self {
            boost_count: Word::new(0),
            bound: Word::new(Boost::NONE),
            counts <- init_array_from_fn(|_| Word::new(0)),
        })
    }

    /// Either may be none.
    pub(crate) fn exchange(&self, before: Boost, after: Boost) {
        for (boost, change) in [(before, -1), (after, 1)] {
            if let (true, Some(count)) = (boost.is_some(), self.counts.get(boost.pack() as usize)) {
                count.update(|count| count.wrapping_add_signed(change));
                self.boost_count
                    .update(|count| count.wrapping_add_signed(change));
            }
        }
        self.bound.update(|bound| bound.max(after));
    }

    pub(crate) fn top(&self) -> Boost {
        let bound = self.boost_count.get().min(1) * self.bound.get().pack();
        let mut counts = self.counts.iter().take(bound as usize + 1);
        let level = counts.rposition(|count| count.get() != 0).unwrap_or(0);
        self.bound.set(Boost::unpack(level as u32));
        self.bound.get()
    }
}
