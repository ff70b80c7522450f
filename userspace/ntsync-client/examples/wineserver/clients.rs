// SPDX-License-Identifier: MIT OR Apache-2.0

//! The two client processes, which know their shared objects only by name.

use std::os::fd::FromRawFd;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use ntsync_client::nt::{Alertable, Handle, Process, Thread, Timeout, Wake};
use ntsync_client::request::Client;

use crate::protocol::{OPEN_EVENT, OPEN_MUTEX, OPEN_SEMAPHORE};
use crate::{Fallible, audio};

const BUFFERS: u32 = 3;

struct Names {
    buffers: Handle,
    rendered: Handle,
    preset: Handle,
}

pub fn run(role: &str, handles: &str, requests: &str) -> Fallible<()> {
    let process = Process::connect(inherited_socket(handles)?)?;
    let client = Client::connect(inherited_socket(requests)?)?;
    let names = Names {
        buffers: open(&client, OPEN_SEMAPHORE, "buffers")?,
        rendered: open(&client, OPEN_EVENT, "rendered")?,
        preset: open(&client, OPEN_MUTEX, "preset")?,
    };
    let thread = process.attach_thread()?;
    match role {
        "host" => host(&thread, &names).and_then(|()| audio::play(&client)),
        _ => plugin(&thread, &names),
    }
}

fn host(thread: &Thread, names: &Names) -> Fallible<()> {
    println!("host:   queues {BUFFERS} buffers on the semaphore \"buffers\"");
    thread.process().release_semaphore(names.buffers, BUFFERS)?;
    expect(thread, names.rendered, Wake::Signaled(0))?;
    expect(thread, names.preset, Wake::Abandoned(0))?;
    println!("host:   is woken by the event \"rendered\", and finds \"preset\" abandoned");
    thread.release_mutex(names.preset)?;
    Ok(())
}

fn plugin(thread: &Thread, names: &Names) -> Fallible<()> {
    expect(thread, names.preset, Wake::Signaled(0))?;
    for _ in 0..BUFFERS {
        expect(thread, names.buffers, Wake::Signaled(0))?;
    }
    println!("plugin: renders them, and exits while it holds the mutex \"preset\"");
    Ok(thread.process().set_event(names.rendered)?)
}

fn open(client: &Client, kind: u8, name: &str) -> Fallible<Handle> {
    let mut reply = Vec::new();
    client.call(&[&[kind], name.as_bytes()].concat(), &mut reply)?;
    Ok(Handle::from_raw(u32::from_ne_bytes(reply[..].try_into()?)))
}

fn expect(thread: &Thread, handle: Handle, expected: Wake) -> Fallible<()> {
    match thread.wait(
        handle,
        Timeout::after(Duration::from_secs(30)),
        Alertable::No,
    )? {
        wake if wake == expected => Ok(()),
        wake => Err(format!("a wait ended with {wake:?}, not {expected:?}").into()),
    }
}

fn inherited_socket(fd: &str) -> Fallible<UnixStream> {
    // SAFETY: The server left this fd open for us, and nothing else in this process knows of it.
    Ok(unsafe { UnixStream::from_raw_fd(fd.parse::<u16>()?.into()) })
}
