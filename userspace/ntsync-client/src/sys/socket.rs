// SPDX-License-Identifier: MIT OR Apache-2.0

//! Fixed-size messages, with fds, over a Unix socket.

use std::io::{IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{BorrowedFd, OwnedFd};

use arrayvec::ArrayVec;
use rustix::io::{Errno, Result, retry_on_intr};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, ReturnFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, Shutdown, recvmsg, sendmsg,
};

const MAX_FDS: usize = 3;
const CONTROL_BYTES: usize = rustix::cmsg_space!(ScmRights(MAX_FDS));
const WORDS: usize = 4;
const WORD_BYTES: usize = size_of::<u32>();

/// Every message is four words in native byte order.
pub(crate) type Words = [u32; WORDS];

pub(crate) type Fds = ArrayVec<OwnedFd, MAX_FDS>;

pub(crate) struct Packet {
    pub(crate) words: Words,
    /// `EMFILE` if some did not fit.
    pub(crate) fds: Result<Fds>,
}

pub(crate) fn send(socket: BorrowedFd<'_>, words: Words, fds: &[BorrowedFd<'_>]) -> Result<()> {
    let mut space = [MaybeUninit::uninit(); CONTROL_BYTES];
    let mut control = SendAncillaryBuffer::new(&mut space);
    if !fds.is_empty() && !control.push(SendAncillaryMessage::ScmRights(fds)) {
        return Err(Errno::TOOMANYREFS);
    }
    let bytes = words.map(u32::to_ne_bytes);
    let data = [IoSlice::new(bytes.as_flattened())];
    // A Unix socket takes a message this small whole or not at all.
    retry_on_intr(|| sendmsg(socket, &data, &mut control, SendFlags::NOSIGNAL)).map(drop)
}

/// Fails with `ECONNRESET` once the other end has closed.
pub(crate) fn receive(socket: BorrowedFd<'_>) -> Result<Packet> {
    let mut bytes = [[0; WORD_BYTES]; WORDS];
    let mut unfilled = bytes.as_flattened_mut();
    let mut fds = Fds::new();
    let mut lost_fds = false;

    while !unfilled.is_empty() {
        let mut space = [MaybeUninit::uninit(); CONTROL_BYTES];
        let mut control = RecvAncillaryBuffer::new(&mut space);
        let data = &mut [IoSliceMut::new(unfilled)];
        let part = retry_on_intr(|| recvmsg(socket, data, &mut control, RecvFlags::CMSG_CLOEXEC))?;
        if part.bytes == 0 {
            return Err(Errno::CONNRESET);
        }
        unfilled = &mut unfilled[part.bytes..];
        lost_fds |= part.flags.contains(ReturnFlags::CTRUNC);
        for message in control.drain() {
            if let RecvAncillaryMessage::ScmRights(received) = message {
                received.for_each(|fd| lost_fds |= fds.try_push(fd).is_err());
            }
        }
    }
    let fds = if lost_fds { Err(Errno::MFILE) } else { Ok(fds) };
    Ok(Packet {
        words: bytes.map(u32::from_ne_bytes),
        fds,
    })
}

/// Ends the connection, even if a forked process still holds a copy of `socket`.
pub(crate) fn hang_up(socket: BorrowedFd<'_>) {
    // It fails only if there is no connection left to end.
    let _ = rustix::net::shutdown(socket, Shutdown::Both);
}
