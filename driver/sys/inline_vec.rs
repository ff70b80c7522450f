// SPDX-License-Identifier: GPL-2.0

//! A vector with its storage inline.

use core::{
    mem::MaybeUninit,
    ops::{Deref, DerefMut},
    ptr, slice,
};
use kernel::prelude::*;

/// Up to `N` values, with no allocation and no cost for the places that stay unused.
///
/// # Invariants
///
/// `len <= N`, and the first `len` items are initialised.
pub(crate) struct InlineVec<T, const N: usize> {
    len: usize,
    items: MaybeUninit<[T; N]>,
}

impl<T, const N: usize> InlineVec<T, N> {
    #[inline]
    pub(crate) fn new() -> Self {
        let mut vec = MaybeUninit::<Self>::uninit();
        // SAFETY: `len` is the only field that needs a value. A struct expression would do, but
        // the compiler turns that into a `memset` of the whole.
        unsafe {
            ptr::addr_of_mut!((*vec.as_mut_ptr()).len).write(0);
            vec.assume_init()
        }
    }

    /// Appends `item`, or fails with `EINVAL` if there is no room.
    #[inline]
    pub(crate) fn push(&mut self, item: T) -> Result {
        let len = self.len;
        if len >= N {
            return Err(EINVAL);
        }
        // SAFETY: `len < N`, so the place is within `items`.
        unsafe { self.base().add(len).write(item) };
        // INVARIANT: That place is now initialised.
        self.len = len + 1;
        Ok(())
    }

    /// Replaces the contents with what `make` makes of each of `sources`, until that fails.
    /// `EINVAL` if there is no room for all.
    #[inline(always)]
    pub(crate) fn fill_from<S>(&mut self, sources: &[S], make: impl Fn(&S) -> Result<T>) -> Result {
        if sources.len() > N {
            return Err(EINVAL);
        }
        self.clear();
        // Kept out of `self` meanwhile, which spares a store and a load for each item.
        let mut len = 0;
        let result = sources.iter().try_for_each(|source| {
            let item = make(source)?;
            // SAFETY: `len < sources.len() <= N`, so the place is within `items`.
            unsafe { self.base().add(len).write(item) };
            len += 1;
            Ok(())
        });
        // INVARIANT: Those places are now initialised.
        self.len = len;
        result
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        // INVARIANT: No item is claimed to be initialised.
        let len = core::mem::take(&mut self.len);
        // SAFETY: These items were initialised, and the vector no longer counts them as its own.
        unsafe { ptr::drop_in_place(ptr::slice_from_raw_parts_mut(self.base(), len)) }
    }

    /// Replaces the contents with `count` items that `fill` writes.
    ///
    /// # Safety
    ///
    /// If `fill` succeeds, it must have initialised `count` items from the pointer on.
    #[inline]
    pub(super) unsafe fn fill(
        &mut self,
        count: usize,
        fill: impl FnOnce(*mut T) -> Result,
    ) -> Result {
        if count > N {
            return Err(EINVAL);
        }
        self.clear();
        fill(self.base())?;
        // INVARIANT: `count <= N`, and the caller vouches for the items.
        self.len = count;
        Ok(())
    }

    fn base(&mut self) -> *mut T {
        self.items.as_mut_ptr().cast()
    }
}

impl<T, const N: usize> Default for InlineVec<T, N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, const N: usize> Deref for InlineVec<T, N> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: By the invariant the first `len` items are initialised.
        unsafe { slice::from_raw_parts(self.items.as_ptr().cast(), self.len) }
    }
}

impl<T, const N: usize> DerefMut for InlineVec<T, N> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: By the invariant the first `len` items are initialised.
        unsafe { slice::from_raw_parts_mut(self.base(), self.len) }
    }
}

impl<T, const N: usize> Drop for InlineVec<T, N> {
    #[inline]
    fn drop(&mut self) {
        self.clear();
    }
}
