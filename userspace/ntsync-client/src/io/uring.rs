// SPDX-License-Identifier: MIT OR Apache-2.0

//! The io_uring backend.

use std::mem::{self, MaybeUninit};
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};

use io_uring::types::Fd;
use io_uring::{IoUring, opcode, squeue};
use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};
use rustix::event::{PollFlags, Timespec};
use rustix::io::{Errno, Result};

use super::backend::Backend;
use super::operation::{Kind, NO_OFFSET, Raw};

/// Marks the result of a cancellation, which tells nothing that the operation's own does not.
const IGNORED: u64 = u64::MAX;

pub(super) struct Uring {
    ring: IoUring,
    polls: Box<[Poll]>,
}

/// io_uring ends any poll on a socket whose peer has stopped sending, even one that waits for room
/// to write. Trying again would spin, so such a poll is made a second time through an epoll fd.
#[derive(Default)]
enum Poll {
    #[default]
    None,
    Direct(PollFlags),
    EndedEarly,
    Indirect(OwnedFd),
}

impl Poll {
    fn start(&mut self, fd: BorrowedFd<'_>, events: PollFlags) -> Result<opcode::PollAdd> {
        let bits = events.bits() as u32;
        if !matches!(self, Self::EndedEarly) {
            *self = Self::Direct(events);
            return Ok(opcode::PollAdd::new(Fd(fd.as_raw_fd()), bits));
        }
        *self = Self::None;
        let epoll = epoll::create(CreateFlags::CLOEXEC)?;
        epoll::add(
            &epoll,
            fd,
            EventData::new_u64(0),
            EventFlags::from_bits_retain(bits),
        )?;
        let poll = opcode::PollAdd::new(Fd(epoll.as_raw_fd()), PollFlags::IN.bits() as _);
        *self = Self::Indirect(epoll);
        Ok(poll)
    }

    fn end(&mut self, result: Result<usize>) -> Result<usize> {
        let present = match (mem::take(self), result?) {
            (Self::Direct(events), mask) => mask & !((PollFlags::RDHUP - events).bits() as usize),
            (Self::Indirect(epoll), _) => {
                let mut space = [MaybeUninit::uninit()];
                let (ready, _) = epoll::wait(epoll, &mut space, Some(&Timespec::default()))?;
                ready
                    .first()
                    .map_or(0, |event| { event.flags }.bits() as usize)
            }
            (_, count) => return Ok(count),
        };
        if present == 0 {
            *self = Self::EndedEarly;
            return Err(Errno::AGAIN);
        }
        Ok(present)
    }
}

impl Uring {
    pub(super) fn new(capacity: u32, eventfd: BorrowedFd<'_>) -> std::io::Result<Self> {
        // Room to cancel each operation too.
        let entries = capacity.saturating_mul(2);
        let mut builder = IoUring::builder();
        builder.setup_clamp();
        // A completion then does not interrupt a thread that is computing. Linux 5.19 has it.
        let cooperative = builder.clone().setup_coop_taskrun().build(entries);
        let uring = cooperative.or_else(|_| builder.build(entries))?;
        uring.submitter().register_eventfd(eventfd.as_raw_fd())?;
        Ok(Self {
            ring: uring,
            polls: (0..capacity).map(|_| Poll::None).collect(),
        })
    }

    /// # Safety
    ///
    /// What `entry` names stays valid until its completion.
    unsafe fn push(&mut self, entry: &squeue::Entry) -> Result<()> {
        // SAFETY: As the caller promises.
        unsafe { self.ring.submission().push(entry) }.map_err(|_| Errno::NOBUFS)?;
        // An entry cannot be taken back. If the kernel does not take it, the next drain tries again.
        let _ = self.flush();
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        while !self.ring.submission().is_empty() {
            let errno = |error| Errno::from_io_error(&error).unwrap_or(Errno::IO);
            self.ring.submit().map_err(errno)?;
        }
        Ok(())
    }
}

impl Backend for Uring {
    unsafe fn submit(&mut self, key: usize, operation: &Raw) -> Option<Result<usize>> {
        // io_uring would pass it to a worker thread, which costs more than the copy and has no boost.
        if operation.is_on_memory_file() {
            return Some(operation.attempt());
        }
        let (fd, start) = (Fd(operation.fd), operation.buffer.as_ptr().cast::<u8>());
        let length = operation.buffer.len().min(i32::MAX as usize) as u32;
        let entry = match operation.kind {
            Kind::Read(Some(NO_OFFSET)) | Kind::Write(Some(NO_OFFSET)) => {
                return Some(Err(Errno::INVAL));
            }
            Kind::Read(offset) => opcode::Read::new(fd, start, length)
                .offset(offset.unwrap_or(NO_OFFSET))
                .build(),
            Kind::Write(offset) => opcode::Write::new(fd, start, length)
                .offset(offset.unwrap_or(NO_OFFSET))
                .build(),
            Kind::Receive(flags) => opcode::Recv::new(fd, start, length)
                .flags(flags.bits() as i32)
                .build(),
            Kind::Send(flags) => opcode::Send::new(fd, start, length)
                .flags(flags.bits() as i32)
                .build(),
            Kind::Poll(events) => match self.polls[key].start(operation.fd(), events) {
                Ok(poll) => poll.build(),
                Err(errno) => return Some(Err(errno)),
            },
        };
        // SAFETY: As the caller promises.
        unsafe { self.push(&entry.user_data(key as u64)) }
            .err()
            .map(Err)
    }

    fn cancel(&mut self, key: usize) -> Option<Result<usize>> {
        let entry = opcode::AsyncCancel::new(key as u64).build();
        // SAFETY: The entry names no memory. There is room for it, so this does not fail.
        let _ = unsafe { self.push(&entry.user_data(IGNORED)) };
        None
    }

    fn next_result(&mut self) -> Result<Option<(usize, Result<usize>)>> {
        self.flush()?;
        let entry = self
            .ring
            .completion()
            .find(|entry| entry.user_data() != IGNORED);
        Ok(entry.map(|entry| {
            let result = usize::try_from(entry.result());
            let result = result.map_err(|_| Errno::from_raw_os_error(-entry.result()));
            let key = entry.user_data() as usize;
            (key, self.polls[key].end(result))
        }))
    }

    fn needs_flush(&mut self) -> bool {
        !self.ring.submission().is_empty()
    }

    fn needs_attention(&mut self) -> bool {
        self.needs_flush() || !self.ring.completion().is_empty()
    }
}
