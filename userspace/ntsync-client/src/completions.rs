// SPDX-License-Identifier: MIT OR Apache-2.0

//! What a wait needs of an io_uring.

use std::io;
use std::os::fd::AsFd;

/// An io_uring as a wait sees it. [`Ring`](crate::Ring) is one; implement this to bring your own.
///
/// Its fd is the eventfd that is registered with the ring, and must not be fd 0.
pub trait Completions: AsFd {
    /// Clears the eventfd and handles the completions that have arrived. Returns whether any
    /// operation is still in flight.
    fn drain(&self) -> io::Result<bool>;

    /// Whether the fd is an eventfd. If it is something else that can be polled, an
    /// [`nt::Thread`](crate::nt::Thread) watches it in another way than [`Wait::ring`](crate::Wait::ring).
    fn is_eventfd(&self) -> bool {
        true
    }

    /// Whether there may be something to drain. A dispatcher asks after each burst, so a cheap
    /// `false` saves it a system call.
    fn has_completions(&self) -> bool {
        true
    }

    /// Whether it is certain that there is something to drain. A wait then drains before it enters
    /// the driver, and so enters it only once.
    fn is_ready(&self) -> bool {
        false
    }

    /// Whether it is certain that nothing is in flight. A wait then does not watch the fd.
    fn is_idle(&self) -> bool {
        false
    }
}
