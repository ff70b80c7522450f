// SPDX-License-Identifier: MIT OR Apache-2.0

//! Overlapped operations that own their files and buffers.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::time::Duration;
use std::{fmt, io, ptr};

use rustix::event::PollFlags;
use rustix::io::Errno;
use rustix::time::{self, Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec};

use crate::Completions;
use crate::io::{Canceller, Engine, Operation, Queue};

/// Takes an operation's result, and owns its file and buffer until then.
type Callback = Box<dyn FnOnce(rustix::io::Result<usize>)>;

/// An io_uring for one thread, which runs a callback for each completed operation. It is the safe
/// form of an [`io::Queue`](crate::io::Queue), at the price of an allocation for each operation.
///
/// Callbacks run in [`drain`](Completions::drain), which [`nt::Thread`](crate::nt::Thread) and
/// [`Dispatcher`](crate::request::Dispatcher) call while they wait. They may start operations and
/// wait themselves. Dropping the ring cancels what is in flight, and drops those callbacks unrun.
///
/// Starting an operation fails with [`io::ErrorKind::WouldBlock`] while the ring is full.
/// [`Self::recover_buffer`] takes the buffer out of that error.
#[derive(Debug)]
pub struct Ring(Queue<Callback>);

impl Ring {
    /// A ring for up to `capacity` operations in flight. It fails where io_uring is not available.
    pub fn new(capacity: u32) -> io::Result<Self> {
        Queue::with_engine(capacity, Engine::IoUring).map(Self)
    }

    /// As [`Self::new`], but with epoll where io_uring is not available. Its fd is then no eventfd,
    /// which only [`Wait::ring`](crate::Wait::ring) minds.
    pub fn with_fallback(capacity: u32) -> io::Result<Self> {
        Queue::new(capacity).map(Self)
    }

    /// The buffer of an operation that has failed to start with `error`.
    pub fn recover_buffer(error: io::Error) -> Option<Vec<u8>> {
        Some(error.downcast::<Refusal>().ok()?.buffer)
    }

    /// Reads into `buffer`, at `offset` or else at the file's position. `done` gets the number of
    /// bytes read, and the buffer back.
    pub fn read(
        &self,
        file: impl AsFd + 'static,
        buffer: Vec<u8>,
        offset: Option<u64>,
        done: impl FnOnce(io::Result<usize>, Vec<u8>) + 'static,
    ) -> io::Result<()> {
        let buffer = check_offset(offset, buffer)?;
        self.transfer(
            file,
            buffer,
            |fd, bytes| Operation::read(fd, bytes, offset),
            done,
        )
    }

    /// Writes `buffer`, at `offset` or else at the file's position. `done` gets the number of bytes
    /// written, and the buffer back.
    pub fn write(
        &self,
        file: impl AsFd + 'static,
        buffer: Vec<u8>,
        offset: Option<u64>,
        done: impl FnOnce(io::Result<usize>, Vec<u8>) + 'static,
    ) -> io::Result<()> {
        let buffer = check_offset(offset, buffer)?;
        self.transfer(
            file,
            buffer,
            |fd, bytes| Operation::write(fd, bytes, offset),
            done,
        )
    }

    /// As [`Operation::receive`]. `done` gets the number of bytes received, and the buffer back.
    pub fn receive(
        &self,
        socket: impl AsFd + 'static,
        buffer: Vec<u8>,
        flags: u32,
        done: impl FnOnce(io::Result<usize>, Vec<u8>) + 'static,
    ) -> io::Result<()> {
        self.transfer(
            socket,
            buffer,
            |fd, bytes| Operation::receive(fd, bytes, flags),
            done,
        )
    }

    /// As [`Operation::send`]. `done` gets the number of bytes sent, and the buffer back.
    pub fn send(
        &self,
        socket: impl AsFd + 'static,
        buffer: Vec<u8>,
        flags: u32,
        done: impl FnOnce(io::Result<usize>, Vec<u8>) + 'static,
    ) -> io::Result<()> {
        self.transfer(
            socket,
            buffer,
            |fd, bytes| Operation::send(fd, bytes, flags),
            done,
        )
    }

    /// Runs `done` once `file` has one of `events`, with those that it has.
    pub fn poll(
        &self,
        file: impl AsFd + 'static,
        events: PollFlags,
        done: impl FnOnce(io::Result<PollFlags>) + 'static,
    ) -> io::Result<()> {
        let to_flags = |mask| PollFlags::from_bits_retain(mask as _);
        let done = move |result: io::Result<usize>, _| done(result.map(to_flags));
        self.transfer(file, Vec::new(), |fd, _| Operation::poll(fd, events), done)
    }

    /// Runs `done` once `delay` has passed. It takes an fd meanwhile.
    pub fn after(
        &self,
        delay: Duration,
        done: impl FnOnce(io::Result<()>) + 'static,
    ) -> io::Result<()> {
        // Zero would stop the timer, and the kernel's seconds are signed.
        let delay = delay.clamp(
            Duration::from_nanos(1),
            Duration::from_secs(i32::MAX as u64),
        );
        let setting = Itimerspec {
            it_interval: Timespec::default(),
            it_value: delay.try_into().map_err(|_| Errno::INVAL)?,
        };
        let timer = time::timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::CLOEXEC)?;
        time::timerfd_settime(&timer, TimerfdTimerFlags::empty(), &setting)?;
        self.poll(timer, PollFlags::IN, |result| done(result.map(drop)))
    }

    /// Cancels the operations on `file`, and returns how many there are. Their callbacks still run,
    /// with `ECANCELED` unless the operation was too far along.
    pub fn cancel(&self, file: impl AsFd) -> usize {
        self.0.cancel(file.as_fd(), None)
    }

    /// A way for other threads to cancel.
    pub fn canceller(&self) -> Canceller {
        self.0.canceller()
    }

    fn transfer(
        &self,
        file: impl AsFd + 'static,
        mut buffer: Vec<u8>,
        describe: impl for<'a> FnOnce(BorrowedFd<'a>, &'a mut [u8]) -> Operation<'a>,
        done: impl FnOnce(io::Result<usize>, Vec<u8>) + 'static,
    ) -> io::Result<()> {
        let fd = file.as_fd().as_raw_fd();
        if self.0.is_full() {
            return Err(refuse(
                io::ErrorKind::WouldBlock,
                "the ring is full",
                buffer,
            ));
        }
        let bytes = ptr::slice_from_raw_parts_mut(buffer.as_mut_ptr(), buffer.len());
        let callback: Callback = Box::new(move |result| {
            done(result.map_err(Into::into), buffer);
            drop(file);
        });
        // SAFETY: The callback owns the file and the buffer, whose heap block stays put.
        let started = unsafe {
            self.0.start(
                describe(BorrowedFd::borrow_raw(fd), &mut *bytes),
                0,
                callback,
            )
        };
        assert!(started.is_ok(), "the ring had room");
        Ok(())
    }
}

impl Completions for Ring {
    fn drain(&self) -> io::Result<bool> {
        self.0.drain()
    }

    fn is_eventfd(&self) -> bool {
        self.0.is_eventfd()
    }

    fn has_completions(&self) -> bool {
        self.0.has_completions()
    }

    fn is_ready(&self) -> bool {
        self.0.is_ready()
    }

    fn is_idle(&self) -> bool {
        self.0.is_idle()
    }
}

/// The eventfd, for [`Wait::ring`](crate::Wait::ring) and [`Source::fd`](crate::Source::fd).
impl AsFd for Ring {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// To the kernel, all ones means the file's position.
fn check_offset(offset: Option<u64>, buffer: Vec<u8>) -> io::Result<Vec<u8>> {
    match offset {
        Some(u64::MAX) => Err(refuse(
            io::ErrorKind::InvalidInput,
            "the offset is too large",
            buffer,
        )),
        _ => Ok(buffer),
    }
}

fn refuse(kind: io::ErrorKind, reason: &'static str, buffer: Vec<u8>) -> io::Error {
    io::Error::new(kind, Refusal { reason, buffer })
}

/// Carries a buffer back to its owner inside an `io::Error`.
struct Refusal {
    reason: &'static str,
    buffer: Vec<u8>,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.reason)
    }
}

impl fmt::Debug for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Refusal {}
