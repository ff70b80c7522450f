// SPDX-License-Identifier: MIT OR Apache-2.0

//! The device, which creates objects and waits on them.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

use rustix::fs::{Mode, OFlags};
use rustix::io::fcntl_dupfd_cloexec;

use crate::sys::{self, ioctl};
use crate::{
    Channel, Error, Event, Features, Mutex, OpenError, Owner, Reset, Result, Semaphore, features,
};

/// One open of `/dev/ntsync`.
///
/// A wait takes only objects that were created through the same open. Processes that share
/// objects therefore share the device's fd too.
#[derive(Debug)]
pub struct Device {
    fd: OwnedFd,
    features: Features,
}

impl Device {
    /// Where the driver puts its node.
    pub const PATH: &str = "/dev/ntsync";

    /// Opens [`Self::PATH`], and finds out what the driver offers.
    pub fn open() -> std::result::Result<Self, OpenError> {
        Self::open_path(Self::PATH)
    }

    /// Opens a node that is somewhere else, such as a bind mount.
    pub fn open_path(path: impl AsRef<Path>) -> std::result::Result<Self, OpenError> {
        let flags = OFlags::RDONLY | OFlags::CLOEXEC;
        let fd = rustix::fs::open(path.as_ref(), flags, Mode::empty());
        Self::from_fd(fd.map_err(OpenError::diagnose)?)
    }

    /// Adopts a device that is already open, such as one received from a server.
    pub fn from_fd(fd: OwnedFd) -> std::result::Result<Self, OpenError> {
        if !features::is_device(fd.as_fd()).map_err(OpenError::Os)? {
            return Err(OpenError::NotNtsync);
        }
        let features = features::detect(fd.as_fd()).map_err(OpenError::Os)?;
        Ok(Self { fd, features })
    }

    /// Another fd for the same open.
    pub fn try_clone(&self) -> Result<Self> {
        let fd = fcntl_dupfd_cloexec(&self.fd, 1)?;
        Ok(Self {
            fd,
            features: self.features,
        })
    }

    /// What the driver offers beyond mainline's interface.
    #[inline]
    pub fn features(&self) -> Features {
        self.features
    }

    /// Fails with [`Error::Unsupported`], naming those of `wanted` that the driver lacks.
    #[inline]
    pub fn require(&self, wanted: Features) -> Result<()> {
        let missing = wanted.difference(self.features);
        if missing.is_empty() {
            Ok(())
        } else {
            Err(Error::Unsupported(missing))
        }
    }

    /// Creates a semaphore. `count` must not exceed `max`.
    pub fn create_semaphore(&self, count: u32, max: u32) -> Result<Semaphore> {
        let args = sys::ntsync_sem_args { count, max };
        Ok(ioctl::CREATE_SEM.call(self.as_fd(), args)?.into())
    }

    /// Creates a mutex that nobody holds.
    pub fn create_mutex(&self) -> Result<Mutex> {
        Ok(ioctl::CREATE_MUTEX
            .call(self.as_fd(), Default::default())?
            .into())
    }

    /// Creates a mutex that `owner` holds `count` times, which must be at least once.
    pub fn create_owned_mutex(&self, owner: Owner, count: u32) -> Result<Mutex> {
        let args = sys::ntsync_mutex_args {
            owner: owner.get(),
            count,
        };
        Ok(ioctl::CREATE_MUTEX.call(self.as_fd(), args)?.into())
    }

    /// Creates an event.
    pub fn create_event(&self, reset: Reset, signaled: bool) -> Result<Event> {
        let args = sys::ntsync_event_args {
            manual: (reset == Reset::Manual).into(),
            signaled: signaled.into(),
        };
        Ok(ioctl::CREATE_EVENT.call(self.as_fd(), args)?.into())
    }

    /// Creates a channel with room for `max_depth` pending requests, from 1 to
    /// [`Channel::MAX_DEPTH`]. Needs [`Features::CHANNELS`].
    pub fn create_channel(&self, max_depth: u32) -> Result<Channel> {
        self.require(Features::CHANNELS)?;
        let args = sys::ntsync_channel_create_args {
            max_depth,
            __pad: 0,
        };
        Ok(ioctl::CREATE_CHANNEL.call(self.as_fd(), args)?.into())
    }
}

impl AsFd for Device {
    #[inline]
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }
}

impl From<Device> for OwnedFd {
    fn from(device: Device) -> Self {
        device.fd
    }
}
