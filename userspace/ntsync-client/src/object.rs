// SPDX-License-Identifier: MIT OR Apache-2.0

//! What the kinds of object have in common.

use std::os::fd::{AsFd, BorrowedFd};

/// A borrowed semaphore, mutex or event, for a wait.
///
/// A slice of these is the array that the driver reads, so a wait copies nothing.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct Object<'a>(BorrowedFd<'a>);

impl<'a> Object<'a> {
    /// An object of unknown kind. A wait fails if `fd` is none.
    #[inline]
    pub fn from_fd(fd: BorrowedFd<'a>) -> Self {
        Self(fd)
    }

    #[inline]
    pub(crate) fn fd(self) -> BorrowedFd<'a> {
        self.0
    }
}

impl AsFd for Object<'_> {
    #[inline]
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0
    }
}

/// Defines a type that owns the fd of one kind of object.
macro_rules! owned_fd {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        ///
        /// It converts to and from an `OwnedFd`, to be passed between processes. The conversion
        /// checks nothing: calls on an fd of another kind fail.
        #[derive(Debug)]
        pub struct $name(std::os::fd::OwnedFd);

        impl $name {
            /// Another fd for the same object.
            pub fn try_clone(&self) -> $crate::Result<Self> {
                Ok(Self(rustix::io::fcntl_dupfd_cloexec(&self.0, 1)?))
            }
        }

        impl std::os::fd::AsFd for $name {
            #[inline]
            fn as_fd(&self) -> std::os::fd::BorrowedFd<'_> {
                self.0.as_fd()
            }
        }

        impl From<std::os::fd::OwnedFd> for $name {
            fn from(fd: std::os::fd::OwnedFd) -> Self {
                Self(fd)
            }
        }

        impl From<$name> for std::os::fd::OwnedFd {
            fn from(object: $name) -> Self {
                object.0
            }
        }
    };
}

/// The same, for a kind that a wait can acquire.
macro_rules! waitable_fd {
    ($(#[$doc:meta])* $name:ident) => {
        $crate::object::owned_fd!($(#[$doc])* $name);

        impl $name {
            /// Borrows it for a wait.
            #[inline]
            pub fn as_object(&self) -> $crate::Object<'_> {
                $crate::Object::from_fd(self.as_fd())
            }
        }
    };
}

pub(crate) use {owned_fd, waitable_fd};
