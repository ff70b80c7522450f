// SPDX-License-Identifier: GPL-2.0

//! Atomic operations that cost one instruction.
//!
//! Those of [`Atomic`] are calls to C helpers. On x86-64 the helpers do nothing but that
//! instruction and a compiler barrier, which can be done in line.

use kernel::sync::{atomic::Atomic, Refcount};

/// Named as in the kernel's `atomic_t` interface, and ordered alike.
pub(crate) trait InlineAtomic<T> {
    fn read(&self) -> T;
    fn read_acquire(&self) -> T;
    fn set(&self, value: T);
    fn set_release(&self, value: T);
    /// `xchg`, a name that [`Atomic`] has taken.
    fn swap(&self, value: T) -> T;
    /// Returns whether the value was `old`, and so has been replaced.
    #[must_use]
    fn try_cmpxchg(&self, old: T, new: T) -> bool;
}

#[cfg(CONFIG_X86_64)]
macro_rules! inline_atomic {
    ($($word:ty: $register:literal),*) => {$(
        impl InlineAtomic<$word> for Atomic<$word> {
            #[inline(always)]
            fn read(&self) -> $word {
                // SAFETY: The word is aligned. This is `READ_ONCE`, which the kernel's memory
                // model counts as atomic.
                unsafe { self.as_ptr().read_volatile() }
            }

            #[inline(always)]
            fn read_acquire(&self) -> $word {
                let value = self.read();
                compiler_barrier();
                value
            }

            #[inline(always)]
            fn set(&self, value: $word) {
                // SAFETY: As for `read`; this is `WRITE_ONCE`.
                unsafe { self.as_ptr().write_volatile(value) }
            }

            #[inline(always)]
            fn set_release(&self, value: $word) {
                compiler_barrier();
                self.set(value);
            }

            fn swap(&self, value: $word) -> $word {
                self.xchg(value, kernel::sync::atomic::Full)
            }

            #[inline(always)]
            fn try_cmpxchg(&self, old: $word, new: $word) -> bool {
                let found: $word;
                // SAFETY: The word is aligned, and the register has its width. This is the
                // kernel's own `cmpxchg`, a full barrier.
                unsafe {
                    core::arch::asm!(
                        concat!("lock cmpxchg [{word}], {new:", $register, "}"),
                        word = in(reg) self.as_ptr(),
                        new = in(reg) new,
                        inout("rax") old => found,
                        options(nostack),
                    )
                };
                found == old
            }
        }
    )*};
}

#[cfg(CONFIG_X86_64)]
#[inline(always)]
fn compiler_barrier() {
    // SAFETY: There is no instruction; the compiler merely has to assume that memory is touched.
    unsafe { core::arch::asm!("", options(nostack, preserves_flags)) }
}

#[cfg(not(CONFIG_X86_64))]
macro_rules! inline_atomic {
    ($($word:ty: $register:literal),*) => {$(
        impl InlineAtomic<$word> for Atomic<$word> {
            fn read(&self) -> $word {
                self.load(kernel::sync::atomic::Relaxed)
            }

            fn read_acquire(&self) -> $word {
                self.load(kernel::sync::atomic::Acquire)
            }

            fn set(&self, value: $word) {
                self.store(value, kernel::sync::atomic::Relaxed)
            }

            fn set_release(&self, value: $word) {
                self.store(value, kernel::sync::atomic::Release)
            }

            fn swap(&self, value: $word) -> $word {
                self.xchg(value, kernel::sync::atomic::Full)
            }

            fn try_cmpxchg(&self, old: $word, new: $word) -> bool {
                self.cmpxchg(old, new, kernel::sync::atomic::Full).is_ok()
            }
        }
    )*};
}

inline_atomic!(i32: "e", u32: "e", u64: "r", usize: "r");

/// [`Refcount::inc`] and [`Refcount::dec_and_test`], which saturate alike.
pub(super) trait InlineRefcount {
    fn get(&self);
    /// Returns whether that was the last reference.
    #[must_use]
    fn put(&self) -> bool;
}

#[cfg(CONFIG_X86_64)]
mod refcount {
    use super::*;
    use kernel::bindings;

    /// Returns the count from before. A full barrier.
    #[inline(always)]
    fn add(count: &Refcount, mut change: i32) -> i32 {
        // SAFETY: The word is aligned. This is the kernel's own `xadd`.
        unsafe {
            core::arch::asm!(
                "lock xadd [{word}], {change:e}",
                word = in(reg) count.as_atomic().as_ptr(),
                change = inout(reg) change,
                options(nostack),
            )
        };
        change
    }

    #[cold]
    fn saturate(count: &Refcount, cause: bindings::refcount_saturation_type) {
        // SAFETY: A `refcount_t` is its atomic word.
        unsafe { bindings::refcount_warn_saturate(count.as_atomic().as_ptr().cast(), cause) }
    }

    impl InlineRefcount for Refcount {
        #[inline(always)]
        fn get(&self) {
            if !(1..i32::MAX).contains(&add(self, 1)) {
                saturate(self, bindings::refcount_saturation_type_REFCOUNT_ADD_OVF);
            }
        }

        #[inline(always)]
        fn put(&self) -> bool {
            let before = add(self, -1);
            if before <= 0 {
                saturate(self, bindings::refcount_saturation_type_REFCOUNT_SUB_UAF);
            }
            before == 1
        }
    }
}

#[cfg(not(CONFIG_X86_64))]
impl InlineRefcount for Refcount {
    fn get(&self) {
        self.inc()
    }

    fn put(&self) -> bool {
        self.dec_and_test()
    }
}

/// Orders all earlier reads and writes before all later ones.
#[inline(always)]
pub(crate) fn full_barrier() {
    #[cfg(CONFIG_X86_64)]
    // SAFETY: This is the kernel's own `smp_mb`. Adding 0 changes nothing on the stack.
    unsafe {
        core::arch::asm!("lock add dword ptr [rsp - 4], 0", options(nostack))
    };
    #[cfg(not(CONFIG_X86_64))]
    // SAFETY: Valid in any context.
    unsafe {
        super::helpers::ntsync_smp_mb()
    };
}

/// Orders earlier reads before later ones.
#[inline(always)]
pub(crate) fn read_barrier() {
    #[cfg(CONFIG_X86_64)]
    compiler_barrier();
    #[cfg(not(CONFIG_X86_64))]
    // SAFETY: Valid in any context.
    unsafe {
        super::helpers::ntsync_smp_rmb()
    };
}
