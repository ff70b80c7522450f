// SPDX-License-Identifier: MIT OR Apache-2.0

//! What a typed call can fail with.

use std::{fmt, io};

use rustix::io::Errno;

use crate::Features;

/// The result of a typed call.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call on the device or on an object failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The loaded driver lacks these features.
    Unsupported(Features),
    /// The release would take the semaphore past its maximum. Its count is unchanged.
    Overflow,
    /// The mutex is not held by that owner.
    NotOwner,
    /// The channel already has as many pending requests as its depth allows.
    ChannelFull,
    /// The channel's registry has no room for another thread.
    RegistryFull,
    /// The request is unknown, already answered, or withdrawn by its sender.
    UnknownRequest,
    /// The process that received the request exited without replying.
    ReceiverDied,
    /// A signal handler ran. No request was delivered or taken.
    Interrupted,
    /// Any other error of the system call, such as `EINVAL` or `EMFILE`.
    Os(Errno),
}

impl Error {
    /// Reads the error of an ioctl that only drivers with `feature` know.
    #[inline]
    pub(crate) fn needing(feature: Features, errno: Errno) -> Self {
        match errno {
            Errno::NOTTY => Self::Unsupported(feature),
            Errno::INTR => Self::Interrupted,
            _ => Self::Os(errno),
        }
    }

    /// The nearest error number.
    pub fn errno(self) -> Errno {
        match self {
            Self::Unsupported(_) => Errno::NOTTY,
            Self::Overflow => Errno::OVERFLOW,
            Self::NotOwner => Errno::PERM,
            Self::ChannelFull => Errno::AGAIN,
            Self::RegistryFull => Errno::NOSPC,
            Self::UnknownRequest => Errno::NOENT,
            Self::ReceiverDied => Errno::PIPE,
            Self::Interrupted => Errno::INTR,
            Self::Os(errno) => errno,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unsupported(missing) => {
                write!(
                    f,
                    "the loaded ntsync driver lacks {missing}; load ntsync_rs in its place"
                )
            }
            Self::Overflow => f.write_str("the semaphore would exceed its maximum count"),
            Self::NotOwner => f.write_str("the mutex is not held by that owner"),
            Self::ChannelFull => f.write_str("the channel has no room for another request"),
            Self::RegistryFull => f.write_str("the channel has no room for another thread"),
            Self::UnknownRequest => f.write_str("the request is unknown, answered or withdrawn"),
            Self::ReceiverDied => f.write_str("the receiver exited without replying"),
            Self::Interrupted => f.write_str("interrupted by a signal"),
            Self::Os(errno) => errno.fmt(f),
        }
    }
}

impl std::error::Error for Error {}

impl From<Errno> for Error {
    #[inline]
    fn from(errno: Errno) -> Self {
        Self::Os(errno)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Os(errno) => errno.into(),
            Error::Unsupported(_) => Self::new(io::ErrorKind::Unsupported, error),
            _ => Self::new(error.errno().kind(), error),
        }
    }
}
