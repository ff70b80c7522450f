// SPDX-License-Identifier: GPL-2.0

//! The live boosts of one thread, counted by level.

use crate::driver::priority::Boost;

const WORDS: usize = Boost::LEVELS.div_ceil(64);

/// A multiset of boosts, in which every operation takes constant time.
pub(crate) struct Tally {
    boost_count: u32,
    /// A bit for each level whose count is not zero.
    present: [u64; WORDS],
    counts: [u32; Boost::LEVELS],
}

impl Tally {
    pub(crate) fn new() -> Self {
        Self {
            boost_count: 0,
            present: [0; WORDS],
            counts: [0; Boost::LEVELS],
        }
    }

    pub(crate) fn boost_count(&self) -> u32 {
        self.boost_count
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, boost: Boost) {
        self.count(boost, 1);
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, boost: Boost) {
        self.count(boost, -1);
    }

    #[inline(always)]
    fn count(&mut self, boost: Boost, change: i32) {
        if !boost.is_some() {
            return;
        }
        let level = boost.level() as usize;
        let (Some(count), Some(word)) =
            (self.counts.get_mut(level), self.present.get_mut(level / 64))
        else {
            return;
        };
        let Some(changed) = count.checked_add_signed(change) else {
            return;
        };
        *count = changed;
        let bit = 1 << (level % 64);
        *word = if changed != 0 {
            *word | bit
        } else {
            *word & !bit
        };
        self.boost_count = self.boost_count.wrapping_add_signed(change);
    }

    #[inline(always)]
    pub(crate) fn top(&self) -> Boost {
        let mut words = self.present.iter().enumerate().rev();
        let level = words.find_map(|(index, word)| Some(index as u32 * 64 + word.checked_ilog2()?));
        Boost::from_level(level.unwrap_or(0))
    }
}
