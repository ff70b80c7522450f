// SPDX-License-Identifier: GPL-2.0

//! Atomic operations that cost one instruction.
//!
//! Those of [`Atomic`] are calls to C helpers. On x86-64 the helpers do nothing but that
//! instruction and a compiler barrier, which can be done in line.

use kernel::sync::atomic::Atomic;

/// Named as in the kernel's `atomic_t` interface, and ordered alike.
pub(crate) trait InlineAtomic<T> {
    fn read(&self) -> T;
    fn read_acquire(&self) -> T;
    fn set(&self, value: T);
    fn set_release(&self, value: T);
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

            fn try_cmpxchg(&self, old: $word, new: $word) -> bool {
                self.cmpxchg(old, new, kernel::sync::atomic::Full).is_ok()
            }
        }
    )*};
}

inline_atomic!(i32: "e", u32: "e", u64: "r", usize: "r");
