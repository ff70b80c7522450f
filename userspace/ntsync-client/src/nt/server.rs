// SPDX-License-Identifier: MIT OR Apache-2.0

//! What the handle layer needs of a server.

use std::os::fd::OwnedFd;

use super::{Access, ExitFlags, Handle, Kind, Result, Status};
use crate::Owner;

/// The keeper of one process's named and shared objects, such as wineserver.
///
/// Implement it in a server and pass it to [`serve`](super::serve). Or implement it in the client,
/// over a protocol of your own, and pass it to [`Process::with_server`](super::Process::with_server);
/// it must then not use that process's server handles itself.
pub trait Server {
    /// The object behind `handle`. A process asks once, and again only after closing the handle.
    fn fetch(&self, handle: Handle) -> Result<ServerObject>;

    /// Closes `handle`, whose value may be reused at once.
    fn close(&self, handle: Handle) -> Result<()>;

    /// Opens a second handle to the same object, with `access` or else with the same rights.
    fn duplicate(&self, handle: Handle, access: Option<Access>) -> Result<Handle> {
        let _ = (handle, access);
        Err(Status::NOT_IMPLEMENTED)
    }

    /// Tells of a thread's end, so that the server can [abandon](crate::Mutex::abandon) its
    /// mutexes. The process has done so already for those that it has fetched and not closed.
    fn thread_exited(&self, thread: Owner) {
        let _ = thread;
    }

    /// The flags that [`ServerObject::with_exit_flag`] refers to.
    fn exit_flags(&self) -> Option<&ExitFlags> {
        None
    }
}

/// A server's answer to [`Server::fetch`].
#[derive(Debug)]
#[non_exhaustive]
pub struct ServerObject {
    /// The driver's object, made through the device that the server and the process share.
    pub fd: OwnedFd,
    /// What the handle refers to.
    pub kind: Kind,
    /// The handle's rights.
    pub access: Access,
    /// For a process or a thread, its place in the server's [`ExitFlags`].
    pub exit_flag: Option<u32>,
}

impl ServerObject {
    /// An object without an exit flag.
    pub fn new(object: impl Into<OwnedFd>, kind: Kind, access: Access) -> Self {
        Self {
            fd: object.into(),
            kind,
            access,
            exit_flag: None,
        }
    }

    /// Lets waits with a zero timeout read flag `index` in place of the object.
    pub fn with_exit_flag(self, index: u32) -> Self {
        Self {
            exit_flag: Some(index),
            ..self
        }
    }
}
