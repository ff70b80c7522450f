// SPDX-License-Identifier: MIT OR Apache-2.0

mod bad_clients;
mod calls;
mod deferred;
mod endings;
mod priorities;

use std::os::unix::net::UnixStream;

use ntsync_client::Ring;
use ntsync_client::request::{CallError, Client, Dispatcher, Ending, Limits, Request};

use crate::support::child::Child;
use crate::support::device;
use crate::support::task::on_own_thread;

const MESSAGE_BYTES: usize = 101;

fn dispatcher(socket: UnixStream) -> Dispatcher {
    Dispatcher::new(
        &device(),
        socket,
        Limits::new(8, MESSAGE_BYTES as u32).unwrap(),
    )
    .unwrap()
}

/// Both sides in this process.
fn pair() -> (Dispatcher, Client) {
    let (ours, theirs) = UnixStream::pair().unwrap();
    (dispatcher(ours), Client::connect(theirs).unwrap())
}

/// The client in a process of its own.
fn with_client(work: impl FnOnce(&Client)) -> (Dispatcher, Child) {
    let (child, socket) = Child::connected(|socket| work(&Client::connect(socket).unwrap()));
    (dispatcher(socket), child)
}

/// Serves until the client has finished, which it must do with success.
fn serve(
    (dispatcher, client): (Dispatcher, Child),
    mut handler: impl FnMut(Request, &[u8], &Ring) + Send,
) {
    let ending = on_own_thread(|| {
        let ring = Ring::new(8).unwrap();
        dispatcher
            .run(Some(&ring), |request, payload| {
                handler(request, payload, &ring)
            })
            .unwrap()
    });
    assert_eq!(ending, Ending::ClientGone);
    client.join();
}

fn echo(request: Request, payload: &[u8]) {
    request.reply(payload).unwrap();
}

fn call(client: &Client, request: &[u8]) -> Result<Vec<u8>, CallError> {
    let mut reply = b"stale".to_vec();
    client.call(request, &mut reply).map(|()| reply)
}
