// SPDX-License-Identifier: GPL-2.0

//! Finding the objects that a wait names more than once.

use crate::driver::{object::Object, sys::file::Opened};
use core::ptr;

/// A one-word Bloom filter of the objects seen so far, which spares most comparisons.
#[derive(Default)]
pub(crate) struct Repeats(u64);

impl Repeats {
    /// Whether `object` is among the `earlier` ones, which have all been asked about.
    #[inline(always)]
    pub(crate) fn is_repeat(
        &mut self,
        object: &Opened<'_, Object>,
        earlier: &[Opened<'_, Object>],
    ) -> bool {
        // Objects lie 128 bytes apart.
        let bit = 1 << (ptr::from_ref(&**object) as usize / 128 % 64);
        let may_repeat = self.0 & bit != 0;
        self.0 |= bit;
        may_repeat && earlier.iter().any(|earlier| ptr::eq(&**earlier, &**object))
    }
}
