// SPDX-License-Identifier: MIT OR Apache-2.0

//! Access masks.

bitflags::bitflags! {
    /// An `ACCESS_MASK`: what a handle may be used for.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Access: u32 {
        /// Read the object's state.
        const QUERY_STATE = 0x0000_0001;
        /// Set, reset or pulse an event, or release a semaphore.
        const MODIFY_STATE = 0x0000_0002;
        /// Wait for the object.
        const SYNCHRONIZE = 0x0010_0000;
        /// Every right.
        const MAXIMUM_ALLOWED = 0x0200_0000;
        /// Every right.
        const GENERIC_ALL = 0x1000_0000;
        /// Stands for [`Self::SYNCHRONIZE`].
        const GENERIC_EXECUTE = 0x2000_0000;
        /// Stands for [`Self::MODIFY_STATE`].
        const GENERIC_WRITE = 0x4000_0000;
        /// Stands for [`Self::QUERY_STATE`].
        const GENERIC_READ = 0x8000_0000;

        const _ = !0;
    }
}
