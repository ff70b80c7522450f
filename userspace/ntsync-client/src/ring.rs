// SPDX-License-Identifier: MIT OR Apache-2.0

//! A thread's io_uring, whose completions are handled while the thread waits.

use std::cell::RefCell;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::rc::Rc;
use std::time::Duration;
use std::{fmt, io, mem};

use io_uring::types::{CancelBuilder, Fd, Timespec};
use io_uring::{IoUring, opcode, squeue};
use rustix::event::{EventfdFlags, PollFlags, eventfd};
use rustix::io::Errno;
use slab::Slab;

use crate::Completions;
use crate::sys::ioctl::avoid_fd_zero;

/// Takes an operation's result, and owns its file and buffer until then.
type Callback = Box<dyn FnOnce(io::Result<usize>)>;

/// An io_uring for one thread, which runs a callback for each completed operation.
///
/// Callbacks run in [`drain`](Completions::drain), which [`nt::Thread`](crate::nt::Thread) and
/// [`Dispatcher`](crate::request::Dispatcher) call while they wait. They may start operations and
/// wait themselves. Dropping the ring cancels what is in flight, and drops those callbacks unrun.
///
/// Starting an operation fails with [`io::ErrorKind::WouldBlock`] while the ring is full.
///
/// It exists on 64-bit targets only, since the `io-uring` crate needs libclang for the others.
pub struct Ring {
    uring: RefCell<IoUring>,
    callbacks: RefCell<Slab<Callback>>,
    capacity: usize,
    /// Readable whenever there is something to drain.
    eventfd: OwnedFd,
}

impl Ring {
    /// A ring for up to `capacity` operations in flight.
    pub fn new(capacity: u32) -> io::Result<Self> {
        let uring = IoUring::new(capacity)?;
        let eventfd = avoid_fd_zero(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?)?;
        uring.submitter().register_eventfd(eventfd.as_raw_fd())?;
        let capacity = capacity as usize;
        Ok(Self {
            uring: uring.into(),
            callbacks: Slab::with_capacity(capacity).into(),
            capacity,
            eventfd,
        })
    }

    /// Reads into `buffer`, at `offset` or else at the file's position. `done` gets the number of
    /// bytes read, and the buffer back.
    pub fn read(
        &self,
        file: impl AsFd + 'static,
        mut buffer: Vec<u8>,
        offset: Option<u64>,
        done: impl FnOnce(io::Result<usize>, Vec<u8>) + 'static,
    ) -> io::Result<()> {
        let read = opcode::Read::new(raw_fd(&file), buffer.as_mut_ptr(), transfer_len(&buffer));
        let entry = read.offset(raw_offset(offset)?).build();
        // SAFETY: The file and the buffer are moved along, and the buffer's heap block stays put.
        unsafe {
            self.start(entry, (file, buffer), |result, (_, buffer)| {
                done(result, buffer)
            })
        }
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
        let write = opcode::Write::new(raw_fd(&file), buffer.as_ptr(), transfer_len(&buffer));
        let entry = write.offset(raw_offset(offset)?).build();
        // SAFETY: As in `read`.
        unsafe {
            self.start(entry, (file, buffer), |result, (_, buffer)| {
                done(result, buffer)
            })
        }
    }

    /// Runs `done` once `file` has one of `events`, with those that it has.
    pub fn poll(
        &self,
        file: impl AsFd + 'static,
        events: PollFlags,
        done: impl FnOnce(io::Result<PollFlags>) + 'static,
    ) -> io::Result<()> {
        let entry = opcode::PollAdd::new(raw_fd(&file), events.bits().into()).build();
        let to_flags = |mask| PollFlags::from_bits_retain(mask as u16);
        // SAFETY: The entry names nothing but the file.
        unsafe { self.start(entry, file, move |result, _| done(result.map(to_flags))) }
    }

    /// Runs `done` once `delay` has passed.
    pub fn after(
        &self,
        delay: Duration,
        done: impl FnOnce(io::Result<()>) + 'static,
    ) -> io::Result<()> {
        // The kernel's seconds are signed.
        let delay = Rc::new(Timespec::from(
            delay.min(Duration::from_secs(i32::MAX as u64)),
        ));
        let entry = opcode::Timeout::new(Rc::as_ptr(&delay)).build();
        let expired = |result: io::Result<usize>| match result {
            Err(error) if Errno::from_io_error(&error) != Some(Errno::TIME) => Err(error),
            _ => Ok(()),
        };
        // SAFETY: The entry names nothing but the time, whose heap block stays put.
        unsafe { self.start(entry, delay, move |result, _| done(expired(result))) }
    }

    /// # Safety
    ///
    /// Every fd and address in `entry` stays valid while `resources` lives, wherever it is moved.
    unsafe fn start<R: 'static>(
        &self,
        entry: squeue::Entry,
        resources: R,
        done: impl FnOnce(io::Result<usize>, R) + 'static,
    ) -> io::Result<()> {
        let mut callbacks = self.callbacks.borrow_mut();
        if callbacks.len() == self.capacity {
            return Err(io::Error::new(
                io::ErrorKind::WouldBlock,
                "the ring is full",
            ));
        }
        let callback: Callback = Box::new(|result| done(result, resources));
        let place = callbacks.vacant_entry();
        let entry = entry.user_data(place.key() as u64);
        // SAFETY: The callback owns the resources, and is kept until the completion has arrived.
        let pushed = unsafe { self.uring.borrow_mut().submission().push(&entry) };
        pushed.expect("the queue has room for every operation in flight");
        place.insert(callback);

        // An entry cannot be taken back. If the kernel did not take it, `drain` tries again.
        if self.submit().is_err() {
            self.signal();
        }
        Ok(())
    }

    fn submit(&self) -> io::Result<()> {
        let mut uring = self.uring.borrow_mut();
        while !uring.submission().is_empty() {
            uring.submit()?;
        }
        Ok(())
    }

    fn take_completion(&self) -> Option<(Callback, io::Result<usize>)> {
        let entry = self.uring.borrow_mut().completion().next()?;
        let callback = self
            .callbacks
            .borrow_mut()
            .remove(entry.user_data() as usize);
        let result = usize::try_from(entry.result());
        Some((
            callback,
            result.map_err(|_| io::Error::from_raw_os_error(-entry.result())),
        ))
    }

    fn signal(&self) {
        // It fails only on a full count, which is readable already.
        let _ = rustix::io::write(&self.eventfd, &1u64.to_ne_bytes());
    }

    /// Clears the eventfd unless completions are left, so that a callback which waits sees them.
    fn update_eventfd(&self) {
        if self.has_completions() {
            return;
        }
        // It fails only if it is clear already.
        let _ = rustix::io::read(&self.eventfd, &mut [0; size_of::<u64>()]);
        if self.has_completions() || !self.uring.borrow_mut().submission().is_empty() {
            self.signal();
        }
    }

    fn cancel_all(&self) -> io::Result<()> {
        self.submit()?;
        // An operation that is past cancelling is waited for below.
        let _ = self
            .uring
            .borrow()
            .submitter()
            .register_sync_cancel(None, CancelBuilder::any());
        while !self.callbacks.borrow().is_empty() {
            if self.take_completion().is_some() {
                continue;
            }
            match self.uring.borrow().submit_and_wait(1) {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }
}

impl Completions for Ring {
    fn drain(&self) -> io::Result<bool> {
        self.submit()?;
        // Bounded, because each callback may start an operation that completes at once.
        for _ in 0..self.capacity {
            let completion = self.take_completion();
            self.update_eventfd();
            let Some((callback, result)) = completion else {
                break;
            };
            callback(result);
            if !self.has_completions() {
                break;
            }
        }
        Ok(!self.callbacks.borrow().is_empty())
    }

    fn has_completions(&self) -> bool {
        !self.uring.borrow_mut().completion().is_empty()
    }
}

/// The eventfd, for [`Wait::ring`](crate::Wait::ring) and [`Source::fd`](crate::Source::fd).
impl AsFd for Ring {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.eventfd.as_fd()
    }
}

impl Drop for Ring {
    fn drop(&mut self) {
        if self.cancel_all().is_err() {
            // The kernel may yet write to their buffers.
            mem::forget(self.callbacks.take());
        }
    }
}

impl fmt::Debug for Ring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ring")
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}

fn raw_fd(file: &impl AsFd) -> Fd {
    Fd(file.as_fd().as_raw_fd())
}

fn transfer_len(buffer: &[u8]) -> u32 {
    buffer.len().try_into().unwrap_or(u32::MAX)
}

/// To the kernel, all ones means the file's position.
fn raw_offset(offset: Option<u64>) -> io::Result<u64> {
    match offset {
        Some(u64::MAX) => Err(Errno::INVAL.into()),
        _ => Ok(offset.unwrap_or(u64::MAX)),
    }
}
