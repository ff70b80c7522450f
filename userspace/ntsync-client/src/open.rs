// SPDX-License-Identifier: MIT OR Apache-2.0

//! Why the device would not open, and what to do about it.

use std::path::Path;
use std::{fmt, fs, io};

use rustix::io::Errno;

/// Why the device could not be opened. Its message ends with the remedy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OpenError {
    /// No ntsync driver is loaded.
    NotLoaded,
    /// The node's mode, or a security policy, does not let this user read it.
    PermissionDenied,
    /// A sandbox or container keeps the node from this process.
    Hidden,
    /// The file is not a working ntsync device.
    NotNtsync,
    /// Any other error, such as `EMFILE`.
    Os(Errno),
}

impl OpenError {
    pub(crate) fn diagnose(errno: Errno) -> Self {
        match errno {
            Errno::NOENT if is_hidden() => Self::Hidden,
            // The last two come from a node that has outlived its driver.
            Errno::NOENT | Errno::NODEV | Errno::NXIO => Self::NotLoaded,
            Errno::ACCESS => Self::PermissionDenied,
            // A cgroup's device filter.
            Errno::PERM => Self::Hidden,
            _ => Self::Os(errno),
        }
    }
}

/// Whether a missing node is the doing of a sandbox, rather than of a missing driver.
fn is_hidden() -> bool {
    if Path::new("/sys/class/misc/ntsync").exists() {
        return true;
    }
    match fs::read_to_string("/proc/misc") {
        Ok(devices) => devices.lines().any(|line| line.ends_with(" ntsync")),
        // Only a sandbox goes without both /proc and /sys.
        Err(_) => !Path::new("/sys/class/misc").exists(),
    }
}

impl fmt::Display for OpenError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("cannot open the ntsync device: ")?;
        f.write_str(match self {
            Self::NotLoaded => {
                "no driver is loaded; run `sudo modprobe ntsync_rs`, or `sudo modprobe ntsync` \
                 for mainline's"
            }
            Self::PermissionDenied => {
                "permission denied; run `sudo chmod 0666 /dev/ntsync`, and keep that mode with \
                 the udev rule KERNEL==\"ntsync\", MODE=\"0666\""
            }
            Self::Hidden => {
                "a sandbox hides it; pass /dev/ntsync in (Flatpak: --device=all, bubblewrap: \
                 --dev-bind /dev/ntsync /dev/ntsync, Docker: --device /dev/ntsync)"
            }
            Self::NotNtsync => {
                "the file does not answer as one; remove it and load ntsync_rs, or the ntsync \
                 of Linux 6.14 or later"
            }
            Self::Os(errno) => return errno.fmt(f),
        })
    }
}

impl std::error::Error for OpenError {}

impl From<OpenError> for io::Error {
    fn from(error: OpenError) -> Self {
        let kind = match error {
            OpenError::NotLoaded | OpenError::Hidden => io::ErrorKind::NotFound,
            OpenError::PermissionDenied => io::ErrorKind::PermissionDenied,
            OpenError::NotNtsync => io::ErrorKind::InvalidInput,
            OpenError::Os(errno) => errno.kind(),
        };
        Self::new(kind, error)
    }
}
