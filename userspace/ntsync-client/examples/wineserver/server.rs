// SPDX-License-Identifier: MIT OR Apache-2.0

//! The server: one namespace of objects, and a table of handles and a dispatcher for each client.

use std::collections::HashMap;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command};
use std::{env, io, thread};

use ntsync_client::nt::{self, Access, Handle, Kind, Server, ServerObject, Status};
use ntsync_client::request::{Dispatcher, Limits};
use ntsync_client::rt::PiMutex;
use ntsync_client::{Device, Reset};
use rustix::io::{FdFlags, fcntl_setfd};
use rustix::thread::{CpuSet, sched_getcpu, sched_setaffinity};

use crate::{Fallible, protocol};

type Name = (u8, Vec<u8>);

struct Namespace {
    device: Device,
    objects: PiMutex<HashMap<Name, (OwnedFd, Kind)>>,
}

impl Namespace {
    fn open_or_create(&self, name: &Name) -> nt::Result<ServerObject> {
        let mut objects = self.objects.lock();
        if !objects.contains_key(name) {
            let created = match name.0 {
                protocol::OPEN_EVENT => (
                    self.device.create_event(Reset::Auto, false)?.into(),
                    Kind::Event,
                ),
                protocol::OPEN_MUTEX => (self.device.create_mutex()?.into(), Kind::Mutex),
                protocol::OPEN_SEMAPHORE => {
                    (self.device.create_semaphore(0, 64)?.into(), Kind::Semaphore)
                }
                _ => return Err(Status::NOT_IMPLEMENTED),
            };
            objects.insert(name.clone(), created);
        }
        let (fd, kind) = &objects[name];
        Ok(ServerObject::new(
            fd.try_clone()?,
            *kind,
            Access::GENERIC_ALL,
        ))
    }
}

/// What the server knows of one client process.
struct Session<'a> {
    namespace: &'a Namespace,
    handles: PiMutex<HashMap<Handle, Name>>,
}

impl Session<'_> {
    fn open(&self, name: Name) -> Option<Handle> {
        self.namespace.open_or_create(&name).ok()?;
        let mut handles = self.handles.lock();
        let mut candidates = (1..).map(|number| Handle::from_raw(4 * number));
        let handle = candidates.find(|handle| !handles.contains_key(handle))?;
        handles.insert(handle, name);
        Some(handle)
    }

    fn dispatch(&self, socket: UnixStream) -> io::Result<()> {
        let dispatcher = Dispatcher::new(&self.namespace.device, socket, Limits::default())?;
        let mut position = 0;
        dispatcher.run(None, |request, payload| {
            let answer = match payload {
                [protocol::NEXT_POSITION] => {
                    position += 1;
                    Some(position)
                }
                [kind, name @ ..] => self.open((*kind, name.to_vec())).map(Handle::raw),
                [] => None,
            };
            // A request that is dropped fails in the client.
            if let Some(answer) = answer {
                request
                    .reply(&answer.to_ne_bytes())
                    .expect("four bytes fit");
            }
        })?;
        Ok(())
    }
}

impl Server for Session<'_> {
    fn fetch(&self, handle: Handle) -> nt::Result<ServerObject> {
        let handles = self.handles.lock();
        self.namespace
            .open_or_create(handles.get(&handle).ok_or(Status::INVALID_HANDLE)?)
    }

    fn close(&self, handle: Handle) -> nt::Result<()> {
        self.handles
            .lock()
            .remove(&handle)
            .map(drop)
            .ok_or(Status::INVALID_HANDLE)
    }
}

/// Starts a client for each role, and serves them until they have exited.
pub fn run(roles: &[&str]) -> Fallible<()> {
    // One CPU for everything, so that the dispatcher cannot escape from the hog.
    let mut cpus = CpuSet::new();
    cpus.set(sched_getcpu());
    sched_setaffinity(None, &cpus)?;

    let namespace = Namespace {
        device: Device::open()?,
        objects: PiMutex::default(),
    };
    let clients = roles
        .iter()
        .map(|role| start_client(role))
        .collect::<io::Result<Vec<_>>>()?;
    thread::scope(|scope| {
        let sessions: Vec<_> = clients
            .into_iter()
            .map(|client| scope.spawn(|| serve(&namespace, client)))
            .collect();
        sessions
            .into_iter()
            .try_for_each(|session| session.join().expect("a session panicked"))
    })
}

struct ClientProcess {
    child: Child,
    handles: UnixStream,
    requests: UnixStream,
}

fn start_client(role: &str) -> io::Result<ClientProcess> {
    let (handles, their_handles) = UnixStream::pair()?;
    let (requests, their_requests) = UnixStream::pair()?;
    let mut command = Command::new(env::current_exe()?);
    command.arg(role);
    for inherited in [&their_handles, &their_requests] {
        fcntl_setfd(inherited, FdFlags::empty())?;
        command.arg(inherited.as_raw_fd().to_string());
    }
    Ok(ClientProcess {
        child: command.spawn()?,
        handles,
        requests,
    })
}

fn serve(namespace: &Namespace, mut client: ClientProcess) -> Fallible<()> {
    let session = Session {
        namespace,
        handles: PiMutex::default(),
    };
    thread::scope(|scope| {
        let dispatcher = scope.spawn(|| session.dispatch(client.requests));
        nt::serve(client.handles, &namespace.device, &session)?;
        dispatcher.join().expect("the dispatcher panicked")
    })?;
    match client.child.wait()? {
        status if status.success() => Ok(()),
        status => Err(format!("a client failed ({status})").into()),
    }
}
