// SPDX-License-Identifier: MIT OR Apache-2.0

//! The memory of the table: blocks of slots, allocated on first use and kept.

use std::ops::Range;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::{array, ptr};

use super::Handle;
use super::slot::Slot;

/// Index 0 would be the null handle's, and stays unused.
pub(super) const INDICES: Range<usize> = 1..Handle::CAPACITY + 1;

const BLOCK_SLOTS: usize = 1024;
const BLOCKS: usize = INDICES.end.div_ceil(BLOCK_SLOTS);

/// Stands in for every block that has not been allocated, which spares each lookup a test. Its slots
/// are never opened, so nothing writes to it and it takes no memory.
static UNUSED: [Slot; BLOCK_SLOTS] = [const { Slot::closed() }; BLOCK_SLOTS];

/// Each pointer is [`unused`], or owns a boxed slice of `BLOCK_SLOTS` and never changes again.
pub(super) struct Blocks([AtomicPtr<Slot>; BLOCKS]);

impl Blocks {
    pub(super) fn new() -> Self {
        Self(array::from_fn(|_| AtomicPtr::new(unused())))
    }

    /// `None` if `index` is out of range. The slot is not for opening.
    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> Option<&Slot> {
        let block = self.0.get(index / BLOCK_SLOTS)?.load(Ordering::Acquire);
        // SAFETY: A block has that many slots, and lives as long as `self`.
        Some(unsafe { &*block.add(index % BLOCK_SLOTS) })
    }

    /// `index` must be one of [`INDICES`].
    pub(super) fn get_or_allocate(&self, index: usize) -> &Slot {
        let place = &self.0[index / BLOCK_SLOTS];
        if place.load(Ordering::Relaxed) == unused() {
            let slots: Box<[Slot]> = (0..BLOCK_SLOTS).map(|_| Slot::closed()).collect();
            let block = Box::into_raw(slots).cast();
            if place
                .compare_exchange(unused(), block, Ordering::Release, Ordering::Relaxed)
                .is_err()
            {
                // SAFETY: The block was never shared.
                unsafe { free(block) };
            }
        }
        self.get(index).expect("the index is in range")
    }
}

impl Drop for Blocks {
    fn drop(&mut self) {
        for block in self
            .0
            .iter_mut()
            .map(AtomicPtr::get_mut)
            .filter(|block| **block != unused())
        {
            // SAFETY: Every borrow of a slot has ended.
            unsafe { free(*block) };
        }
    }
}

fn unused() -> *mut Slot {
    UNUSED.as_ptr().cast_mut()
}

/// # Safety
///
/// `block` comes from [`Blocks::get_or_allocate`], and is not used again.
unsafe fn free(block: *mut Slot) {
    // SAFETY: This is the box that it was made from.
    drop(unsafe { Box::from_raw(ptr::slice_from_raw_parts_mut(block, BLOCK_SLOTS)) });
}
