// SPDX-License-Identifier: GPL-2.0

//! Copies of small, fixed-size values to and from userspace.
//!
//! [`kernel::uaccess::UserSlice`] would do, but its general copy costs more than the rest of a
//! typical ioctl.

use super::{helpers::*, inline_vec::InlineVec};
use core::{mem::MaybeUninit, ptr};
use kernel::{
    prelude::*,
    transmute::{AsBytes, FromBytes},
};

/// An address in the current process, which may well be bad.
#[derive(Clone, Copy)]
pub(crate) struct UserAddress(usize);

/// Gives a value the alignment of the words that it is copied in.
#[repr(C, align(8))]
pub(crate) struct Aligned<T>(T);

/// Unlike [`kernel::error::to_result`], success costs no call.
#[inline]
fn check(status: c_int) -> Result {
    match status {
        0 => Ok(()),
        _ => Err(Error::from_errno(status)),
    }
}

/// The size of `T` in 64-bit words; 0 for a 32-bit value.
const fn words<T>() -> usize {
    const { assert!(size_of::<T>() == 4 || (size_of::<T>() % 8 == 0 && size_of::<T>() > 0)) };
    size_of::<T>() / 8
}

impl UserAddress {
    #[inline]
    pub(crate) fn new(address: u64) -> Self {
        Self(address as usize)
    }

    #[inline]
    pub(crate) fn offset(self, bytes: usize) -> Self {
        Self(self.0.wrapping_add(bytes))
    }

    fn as_ptr(self) -> *mut c_void {
        self.0 as *mut c_void
    }

    #[inline(always)]
    pub(crate) fn read<T: FromBytes + Copy>(self) -> Result<T> {
        self.read_into(&mut MaybeUninit::uninit()).copied()
    }

    /// Spares a large value the move.
    #[inline(always)]
    pub(crate) fn read_into<T: FromBytes>(self, place: &mut MaybeUninit<Aligned<T>>) -> Result<&T> {
        let to = place.as_mut_ptr();
        // SAFETY: `to` is aligned and has room for what is copied. The helpers check the source.
        check(unsafe {
            match words::<T>() {
                0 => ntsync_get_user_u32(to.cast(), self.as_ptr()),
                1 => ntsync_get_user_u64(to.cast(), self.as_ptr()),
                5 => ntsync_get_user_5_u64s(to.cast(), self.as_ptr()),
                words => ntsync_get_user_u64s(to.cast(), self.as_ptr(), words),
            }
        })?;
        // SAFETY: All of `T` has been written, and any bytes are a valid `T`.
        Ok(&unsafe { place.assume_init_ref() }.0)
    }

    #[inline(always)]
    pub(crate) fn write<T: AsBytes>(self, value: T) -> Result {
        let value = Aligned(value);
        let from = ptr::from_ref(&value);
        // SAFETY: `from` is aligned, and what is copied of it has no padding. The helpers check
        // the destination.
        check(unsafe {
            match words::<T>() {
                0 => ntsync_put_user_u32(from.cast::<u32>().read(), self.as_ptr()),
                words => ntsync_put_user_u64s(from.cast(), self.as_ptr(), words),
            }
        })
    }

    /// Reads an array of `count` values; `EINVAL` if that is more than `N`.
    #[inline(always)]
    pub(crate) fn read_array<const N: usize>(
        self,
        count: usize,
        into: &mut InlineVec<u32, N>,
    ) -> Result {
        let copy = |to| match count {
            // Then the address does not matter.
            0 => Ok(()),
            // SAFETY: `fill` has checked that there is room for `count` values. The helper checks
            // the source.
            _ => check(unsafe { ntsync_get_user_u32s(to, self.as_ptr(), count) }),
        };
        // SAFETY: `copy` succeeds only after writing `count` values.
        unsafe { into.fill(count, copy) }
    }
}
