// SPDX-License-Identifier: MIT OR Apache-2.0

//! Sets of threads, as one bit for each.
//!
//! Each thread's record has a *seat*, which is its bit in every such set. A set has a fixed size, so
//! threads beyond that many have no seat, and are in no set.

use std::array;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Two sets fill what is left of a handle's cache line.
const WORDS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Seat {
    word: Word,
    bit: u32,
}

/// An index that needs no bounds check.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
enum Word {
    First,
    Second,
    Third,
    Fourth,
    Fifth,
}

impl Seat {
    pub(crate) const NONE: Self = Self {
        word: Word::First,
        bit: 0,
    };

    pub(super) fn number(number: usize) -> Self {
        use Word::*;
        let words: [Word; WORDS] = [First, Second, Third, Fourth, Fifth];
        let bit = 1 << (number % u32::BITS as usize);
        let word = words.get(number / u32::BITS as usize);
        word.map_or(Self::NONE, |&word| Self { word, bit })
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Seats([u32; WORDS]);

impl Seats {
    pub(crate) fn contains(self, seat: Seat) -> bool {
        self.0[seat.word as usize] & seat.bit != 0
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == [0; WORDS]
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        (0..WORDS).any(|word| self.0[word] & other.0[word] != 0)
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self(array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub(crate) fn without(mut self, seat: Seat) -> Self {
        self.0[seat.word as usize] &= !seat.bit;
        self
    }
}

/// A set that any thread may change. It orders no other memory.
pub(crate) struct SharedSeats([AtomicU32; WORDS]);

impl SharedSeats {
    pub(crate) const fn empty() -> Self {
        Self([const { AtomicU32::new(0) }; WORDS])
    }

    #[inline(always)]
    pub(crate) fn contains(&self, seat: Seat) -> bool {
        self.0[seat.word as usize].load(Relaxed) & seat.bit != 0
    }

    pub(crate) fn insert(&self, seat: Seat) {
        if !self.contains(seat) {
            self.0[seat.word as usize].fetch_or(seat.bit, Relaxed);
        }
    }

    pub(crate) fn remove(&self, seat: Seat) {
        if self.contains(seat) {
            self.0[seat.word as usize].fetch_and(!seat.bit, Relaxed);
        }
    }

    pub(crate) fn clear(&self) {
        self.0.iter().for_each(|word| word.store(0, Relaxed));
    }

    pub(crate) fn get(&self) -> Seats {
        Seats(array::from_fn(|word| self.0[word].load(Relaxed)))
    }
}
