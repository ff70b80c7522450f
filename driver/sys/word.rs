// SPDX-License-Identifier: GPL-2.0

//! Small values that threads share without a lock.

use super::atomic::InlineAtomic;
use core::marker::PhantomData;
use kernel::sync::atomic::{Atomic, AtomicType};

/// A value that fits an atomic integer.
pub(crate) trait Packed: Copy {
    type Bits: AtomicType;

    fn pack(self) -> Self::Bits;

    /// Is only ever given what [`Self::pack`] has returned.
    fn unpack(bits: Self::Bits) -> Self;
}

/// Implements [`Packed`] for a tuple struct around one integer: `pack_as!(Rank(u8), u32)`.
macro_rules! pack_as {
    ($type:ident($inner:ty), $bits:ty) => {
        impl crate::driver::sys::word::Packed for $type {
            type Bits = $bits;

            fn pack(self) -> $bits {
                self.0.into()
            }

            fn unpack(bits: $bits) -> Self {
                Self(bits as $inner)
            }
        }
    };
}
pub(crate) use pack_as;

macro_rules! pack_as_itself {
    ($($integer:ty),*) => {$(
        impl Packed for $integer {
            type Bits = Self;

            fn pack(self) -> Self {
                self
            }

            fn unpack(bits: Self) -> Self {
                bits
            }
        }
    )*};
}
pack_as_itself!(i32, u32, u64);

impl Packed for bool {
    type Bits = u32;

    fn pack(self) -> u32 {
        self.into()
    }

    fn unpack(bits: u32) -> Self {
        bits != 0
    }
}

/// An atomic `T`. An operation orders nothing unless it says so.
///
/// Unlike [`Atomic`], it takes types that are narrower than 32 bits, and needs no `unsafe` for them.
pub(crate) struct Word<T: Packed>(Atomic<T::Bits>, PhantomData<T>);

impl<T: Packed + Default> Default for Word<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: Packed> Word<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Atomic::new(value.pack()), PhantomData)
    }
}

impl<T: Packed> Word<T>
where
    Atomic<T::Bits>: InlineAtomic<T::Bits>,
{
    #[inline(always)]
    pub(crate) fn get(&self) -> T {
        T::unpack(self.0.read())
    }

    #[inline(always)]
    pub(crate) fn get_acquire(&self) -> T {
        T::unpack(self.0.read_acquire())
    }

    #[inline(always)]
    pub(crate) fn set(&self, value: T) {
        self.0.set(value.pack());
    }

    #[inline(always)]
    pub(crate) fn set_release(&self, value: T) {
        self.0.set_release(value.pack());
    }

    /// A read and then a write, so writers have to take turns.
    #[inline(always)]
    pub(crate) fn update(&self, change: impl FnOnce(T) -> T) {
        self.set(change(self.get()));
    }

    /// Returns the value from before. A full barrier.
    pub(crate) fn swap(&self, value: T) -> T {
        T::unpack(self.0.swap(value.pack()))
    }

    /// Returns whether the value was `old`, and so has been replaced. If so, a full barrier.
    #[must_use]
    #[inline(always)]
    pub(crate) fn replace_if(&self, old: T, new: T) -> bool {
        self.0.try_cmpxchg(old.pack(), new.pack())
    }
}
