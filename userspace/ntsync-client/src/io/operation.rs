// SPDX-License-Identifier: MIT OR Apache-2.0

//! One operation, and how to try it without waiting.

use std::io::{IoSlice, IoSliceMut};
use std::marker::PhantomData;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::ptr::NonNull;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{FileType, fcntl_get_seals, fstat};
use rustix::io::{self, Errno, ReadWriteFlags, Result, retry_on_intr};
use rustix::net::{self, RecvFlags, SendFlags};

/// What the kernel takes for "at the file's position".
pub(super) const NO_OFFSET: u64 = u64::MAX;

/// Something to do with an fd, which need not be non-blocking. The result is a number of bytes,
/// except for a poll.
#[derive(Debug)]
pub struct Operation<'a> {
    pub(super) raw: Raw,
    borrows: PhantomData<&'a mut [u8]>,
}

impl<'a> Operation<'a> {
    /// Reads at `offset`, or else at the file's position.
    pub fn read(file: BorrowedFd<'a>, buffer: &'a mut [u8], offset: Option<u64>) -> Self {
        Self::new(Kind::Read(offset), file, buffer.into())
    }

    /// Writes at `offset`, or else at the file's position. It may write only a part.
    pub fn write(file: BorrowedFd<'a>, buffer: &'a [u8], offset: Option<u64>) -> Self {
        Self::new(Kind::Write(offset), file, buffer.into())
    }

    /// As `recv`, with its `MSG_` flags.
    pub fn receive(socket: BorrowedFd<'a>, buffer: &'a mut [u8], flags: u32) -> Self {
        let flags = RecvFlags::from_bits_retain(flags);
        Self::new(Kind::Receive(flags), socket, buffer.into())
    }

    /// As `send`, with its `MSG_` flags, but never with `SIGPIPE`. It goes on until all is sent. If
    /// it is stopped after a part, the result is the length of that part.
    pub fn send(socket: BorrowedFd<'a>, buffer: &'a [u8], flags: u32) -> Self {
        let flags = SendFlags::from_bits_retain(flags) | SendFlags::NOSIGNAL;
        Self::new(Kind::Send(flags), socket, buffer.into())
    }

    /// Waits for one of `events`, a hang-up or an error. The result is the bits of those present.
    pub fn poll(file: BorrowedFd<'a>, events: PollFlags) -> Self {
        Self::new(Kind::Poll(events), file, NonNull::from(&[][..]))
    }

    fn new(kind: Kind, fd: BorrowedFd<'a>, buffer: NonNull<[u8]>) -> Self {
        let fd = fd.as_raw_fd();
        Self {
            raw: Raw {
                kind,
                fd,
                buffer,
                transferred: 0,
            },
            borrows: PhantomData,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Read(Option<u64>),
    Write(Option<u64>),
    Receive(RecvFlags),
    Send(SendFlags),
    Poll(PollFlags),
}

/// One direction of a stream. Its operations must happen in the order in which they were started.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Lane(RawFd, PollFlags);

/// An [`Operation`] without its lifetime.
///
/// # Invariants
///
/// The fd and the buffer are valid for as long as this is used.
#[derive(Clone, Copy, Debug)]
pub(super) struct Raw {
    pub(super) kind: Kind,
    pub(super) fd: RawFd,
    /// What is still to be transferred.
    pub(super) buffer: NonNull<[u8]>,
    transferred: usize,
}

impl Raw {
    pub(super) fn fd(&self) -> BorrowedFd<'_> {
        // SAFETY: By the invariant.
        unsafe { BorrowedFd::borrow_raw(self.fd) }
    }

    fn events(&self) -> PollFlags {
        match self.kind {
            Kind::Receive(flags) if flags.contains(RecvFlags::OOB) => PollFlags::PRI,
            Kind::Read(_) | Kind::Receive(_) => PollFlags::IN,
            Kind::Write(_) | Kind::Send(_) => PollFlags::OUT,
            Kind::Poll(events) => events,
        }
    }

    pub(super) fn lane(&self) -> Option<Lane> {
        match self.kind {
            Kind::Read(Some(_)) | Kind::Write(Some(_)) | Kind::Poll(_) => None,
            _ => Some(Lane(self.fd, self.events())),
        }
    }

    /// The poll that ends when this operation is worth trying again.
    pub(super) fn readiness(&self) -> Self {
        Operation::poll(self.fd(), self.events()).raw
    }

    pub(super) fn may_wait(&self) -> bool {
        match self.kind {
            Kind::Receive(flags) => !flags.contains(RecvFlags::DONTWAIT),
            Kind::Send(flags) => !flags.contains(SendFlags::DONTWAIT),
            _ => true,
        }
    }

    /// Takes the result of one try, and gives that of the whole operation if it is over.
    pub(super) fn advance(&mut self, tried: Result<usize>) -> Option<Result<usize>> {
        let wants_all = match self.kind {
            Kind::Send(_) => true,
            Kind::Receive(flags) => {
                flags & (RecvFlags::WAITALL | RecvFlags::PEEK) == RecvFlags::WAITALL
                    && self.is_stream()
            }
            _ => false,
        };
        match tried {
            Err(Errno::AGAIN) if self.may_wait() => None,
            Ok(count @ 1..) if wants_all && count < self.buffer.len() && self.may_wait() => {
                // SAFETY: `count` is within the buffer.
                let rest = unsafe { self.buffer.cast::<u8>().add(count) };
                self.buffer = NonNull::slice_from_raw_parts(rest, self.buffer.len() - count);
                self.transferred += count;
                None
            }
            Ok(count) => Some(Ok(self.transferred + count)),
            Err(errno) => Some(self.progress().ok_or(errno)),
        }
    }

    /// How much it has transferred, if anything. That must be reported even if it is stopped.
    pub(super) fn progress(&self) -> Option<usize> {
        (self.transferred > 0).then_some(self.transferred)
    }

    /// Whether it reads or writes a file that lives in memory, as on tmpfs. Only those have seals.
    pub(super) fn is_on_memory_file(&self) -> bool {
        matches!(self.kind, Kind::Read(_) | Kind::Write(_)) && fcntl_get_seals(self.fd()).is_ok()
    }

    fn is_stream(&self) -> bool {
        net::sockopt::socket_type(self.fd()) == Ok(net::SocketType::STREAM)
    }

    /// Tries it on the calling thread, and gives `EAGAIN` where it would wait for a peer. It does
    /// wait for a disk, which no poll can do in its place.
    pub(super) fn attempt(&self) -> Result<usize> {
        let (fd, mut buffer) = (self.fd(), self.buffer);
        // SAFETY: By the invariant. Only a buffer that was borrowed mutably is written.
        retry_on_intr(|| unsafe {
            match self.kind {
                Kind::Read(Some(offset)) => io::pread(fd, buffer.as_mut(), offset),
                Kind::Write(Some(offset)) => io::pwrite(fd, buffer.as_ref(), offset),
                Kind::Read(None) => self.at_position(|flags| {
                    io::preadv2(
                        fd,
                        &mut [IoSliceMut::new(buffer.as_mut())],
                        NO_OFFSET,
                        flags,
                    )
                }),
                Kind::Write(None) => self.at_position(|flags| {
                    io::pwritev2(fd, &[IoSlice::new(buffer.as_ref())], NO_OFFSET, flags)
                }),
                Kind::Receive(flags) => {
                    net::recv(fd, buffer.as_mut(), flags | RecvFlags::DONTWAIT).map(|(_, all)| all)
                }
                Kind::Send(flags) => net::send(fd, buffer.as_ref(), flags | SendFlags::DONTWAIT),
                Kind::Poll(_) => self.present_events(),
            }
        })
    }

    fn at_position(
        &self,
        mut transfer: impl FnMut(ReadWriteFlags) -> Result<usize>,
    ) -> Result<usize> {
        let file_type = FileType::from_raw_mode(fstat(self.fd())?.st_mode);
        if !matches!(file_type, FileType::RegularFile | FileType::BlockDevice) {
            match transfer(ReadWriteFlags::NOWAIT) {
                // A terminal, for one.
                Err(Errno::OPNOTSUPP) => self.present_events()?,
                result => return result,
            };
        }
        transfer(ReadWriteFlags::empty())
    }

    fn present_events(&self) -> Result<usize> {
        let mut fds = [PollFd::from_borrowed_fd(self.fd(), self.events())];
        poll(&mut fds, Some(&Timespec::default()))?;
        match fds[0].revents() {
            PollFlags::NVAL => Err(Errno::BADF),
            events if events.is_empty() => Err(Errno::AGAIN),
            events => Ok(events.bits() as _),
        }
    }
}
