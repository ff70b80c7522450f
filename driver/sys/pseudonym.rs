// SPDX-License-Identifier: GPL-2.0

//! Names for kernel objects that userspace may see.

use core::ptr;
use kernel::bindings;

/// Hides addresses behind a keyed hash. Unlike `%p` it keeps 64 bits, so names do not collide.
pub(crate) struct Pseudonyms(bindings::siphash_key_t);

impl Pseudonyms {
    pub(crate) fn new() -> Self {
        // SAFETY: Valid in any context.
        let random = || unsafe { bindings::get_random_u64() };
        Self(bindings::siphash_key_t {
            key: [random(), random()],
        })
    }

    pub(crate) fn of<T>(&self, object: &T) -> u64 {
        // SAFETY: The key is initialised, and only read.
        unsafe { bindings::siphash_1u64(ptr::from_ref(object) as usize as u64, &self.0) }
    }
}
