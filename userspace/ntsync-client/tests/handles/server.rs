// SPDX-License-Identifier: MIT OR Apache-2.0

//! A server whose table the tests fill, and whose traffic they count.

use std::collections::BTreeMap;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use ntsync_client::nt::{
    self, Access, ExitFlags, Handle, Kind, Process, Result, Server, ServerObject, Status,
};
use ntsync_client::{Device, Event, Owner, Reset};

use crate::support::device;

pub struct TestServer {
    pub device: Device,
    pub flags: ExitFlags,
    pub exited: Mutex<Vec<Owner>>,
    objects: Mutex<BTreeMap<Handle, ServerObject>>,
    fetches: AtomicUsize,
}

impl TestServer {
    pub fn new() -> Self {
        Self {
            device: device(),
            flags: ExitFlags::new(4).unwrap(),
            exited: Mutex::default(),
            objects: Mutex::default(),
            fetches: AtomicUsize::new(0),
        }
    }

    /// Like wineserver, it takes the lowest handle that is free.
    pub fn add(&self, object: ServerObject) -> Handle {
        let mut objects = self.objects.lock().unwrap();
        let handle = (1..)
            .map(|index| Handle::from_raw(4 * index))
            .find(|handle| !objects.contains_key(handle))
            .unwrap();
        objects.insert(handle, object);
        handle
    }

    /// A handle to a new event, which `describe` dresses up, and the server's own fd for it.
    pub fn add_with(&self, describe: impl FnOnce(Event) -> ServerObject) -> (Handle, Event) {
        let event = self.device.create_event(Reset::Manual, false).unwrap();
        (self.add(describe(event.try_clone().unwrap())), event)
    }

    pub fn add_event(&self) -> (Handle, Event) {
        self.add_with(|event| ServerObject::new(event, Kind::Event, Access::GENERIC_ALL))
    }

    pub fn fetches(&self) -> usize {
        self.fetches.load(Ordering::SeqCst)
    }

    /// Serves `test` over a socket.
    pub fn run(&self, test: impl FnOnce(&Process)) {
        let (ours, theirs) = UnixStream::pair().unwrap();
        thread::scope(|scope| {
            scope.spawn(|| nt::serve(ours, &self.device, self).unwrap());
            test(&Process::connect(theirs).unwrap());
        });
    }

    fn copy(&self, handle: Handle) -> Result<ServerObject> {
        let objects = self.objects.lock().unwrap();
        let object = objects.get(&handle).ok_or(Status::INVALID_HANDLE)?;
        let fd: OwnedFd = object.fd.as_fd().try_clone_to_owned()?;
        let mut copy = ServerObject::new(fd, object.kind, object.access);
        copy.exit_flag = object.exit_flag;
        Ok(copy)
    }
}

impl Server for TestServer {
    fn fetch(&self, handle: Handle) -> Result<ServerObject> {
        self.fetches.fetch_add(1, Ordering::SeqCst);
        self.copy(handle)
    }

    fn close(&self, handle: Handle) -> Result<()> {
        self.objects
            .lock()
            .unwrap()
            .remove(&handle)
            .map(drop)
            .ok_or(Status::INVALID_HANDLE)
    }

    fn duplicate(&self, handle: Handle, access: Option<Access>) -> Result<Handle> {
        let mut copy = self.copy(handle)?;
        copy.access = access.unwrap_or(copy.access);
        Ok(self.add(copy))
    }

    fn thread_exited(&self, thread: Owner) {
        self.exited.lock().unwrap().push(thread);
    }

    fn exit_flags(&self) -> Option<&ExitFlags> {
        Some(&self.flags)
    }
}
