// SPDX-License-Identifier: MIT OR Apache-2.0

//! A thread's queue of operations.

use std::cell::RefCell;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Arc;
use std::{fmt, io};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::{Errno, Result, retry_on_intr};

use super::backend::Backend;
use super::cancel::{Board, Canceller};
use super::epoll::Epoll;
use super::operation::{Operation, Raw};
use super::pool::{Pool, Progress, Recipient};
use crate::nt::{self, Alertable, Status, Thread, Timeout, Wake};
use crate::{Completions, Deadline};

/// The most entries that the kernel gives an io_uring.
const MAX_CAPACITY: u32 = 32_768;

/// Takes the result of an overlapped operation. It may start others, and wait.
pub trait Completion {
    /// The result is `ECANCELED` if a cancellation has come in time.
    fn complete(self, result: Result<usize>);
}

impl<F: FnOnce(Result<usize>)> Completion for F {
    fn complete(self, result: Result<usize>) {
        self(result);
    }
}

/// What carries out a [`Queue`]'s operations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// io_uring. A 32-bit build has it only with `--cfg io_uring_skip_arch_check`.
    IoUring,
    /// Non-blocking calls and epoll. An operation on a disk file is done by the time it is started.
    Epoll,
}

/// How a synchronous operation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// With this result.
    Done(Result<usize>),
    /// The time was up, and nothing was transferred.
    TimedOut,
    /// The thread ran its APCs, and nothing was transferred.
    UserApc,
}

/// One thread's operations in flight, each with a `C` to take its result.
///
/// Give it to [`Thread::set_ring`] or [`Dispatcher::run`](crate::request::Dispatcher::run), whose
/// waits then run the completions. Operations in one direction of a stream, which is any fd without
/// an offset, happen in the order in which they were started.
///
/// Dropping it cancels what is in flight, and drops those completions unrun.
pub struct Queue<C> {
    pool: RefCell<Pool<C>>,
    board: Arc<Board>,
    capacity: u32,
    /// Only [`Engine::Epoll`] has one.
    epoll: Option<OwnedFd>,
}

impl<C> Queue<C> {
    /// Room for 1 to 32,768 operations, on io_uring if the system allows that and else on epoll.
    pub fn new(capacity: u32) -> io::Result<Self> {
        Self::with_engine(capacity, Engine::IoUring)
            .or_else(|_| Self::with_engine(capacity, Engine::Epoll))
    }

    /// As [`Self::new`], on this engine only.
    pub fn with_engine(capacity: u32, engine: Engine) -> io::Result<Self> {
        if !(1..=MAX_CAPACITY).contains(&capacity) {
            return Err(Errno::INVAL.into());
        }
        let board = Arc::new(Board::new(capacity)?);
        let (backend, epoll): (Box<dyn Backend>, _) = match engine {
            #[cfg(any(target_pointer_width = "64", io_uring_skip_arch_check))]
            Engine::IoUring => (
                Box::new(super::uring::Uring::new(capacity, board.eventfd())?),
                None,
            ),
            #[cfg(not(any(target_pointer_width = "64", io_uring_skip_arch_check)))]
            Engine::IoUring => return Err(Errno::NOSYS.into()),
            Engine::Epoll => {
                let epoll = Epoll::new(capacity, board.eventfd())?;
                let fd = epoll.as_fd().try_clone_to_owned()?;
                (Box::new(epoll), Some(fd))
            }
        };
        Ok(Self {
            pool: Pool::new(capacity as usize, backend, Arc::clone(&board)).into(),
            board,
            capacity,
            epoll,
        })
    }

    /// What carries out its operations.
    pub fn engine(&self) -> Engine {
        if self.epoll.is_some() {
            Engine::Epoll
        } else {
            Engine::IoUring
        }
    }

    /// Whether it would refuse another operation.
    pub fn is_full(&self) -> bool {
        self.pool.borrow().is_full()
    }

    /// Starts an overlapped operation, which [`Self::cancel`] knows by its fd and by `tag`. A full
    /// queue gives `completion` back.
    ///
    /// # Safety
    ///
    /// What `operation` borrows stays valid, and its buffer is left alone, until `completion` has
    /// been run or dropped.
    pub unsafe fn start(
        &self,
        operation: Operation<'_>,
        tag: usize,
        completion: C,
    ) -> std::result::Result<(), C> {
        if self.is_full() {
            return Err(completion);
        }
        let (raw, recipient) = (operation.raw, Recipient::Completion(completion));
        // SAFETY: As the caller promises.
        unsafe {
            self.pool
                .borrow_mut()
                .insert(raw, raw.lane(), tag, recipient)
        };
        Ok(())
    }

    /// Cancels the operations on `file`, or only those with `tag`, and returns how many there are.
    /// Each still completes, with its result if it was too far along and else with `ECANCELED`.
    pub fn cancel(&self, file: BorrowedFd<'_>, tag: Option<usize>) -> usize {
        let count = self.board.ask(file, tag);
        self.pool.borrow_mut().apply_cancellations();
        count
    }

    /// A way for other threads to cancel.
    pub fn canceller(&self) -> Canceller {
        Canceller::new(&self.board)
    }

    /// Passes the operations that have ended to `deliver`.
    fn drain_into(&self, deliver: impl Fn(C, Result<usize>)) -> Result<()> {
        // Bounded, because each completion may start an operation that ends at once.
        for _ in 0..self.capacity {
            let progress = self.pool.borrow_mut().advance()?;
            // Before the completion runs, so that a wait inside it sees what is left.
            self.update_eventfd();
            match progress {
                Progress::Idle => break,
                Progress::Stepped => {}
                Progress::Completed(completion, result) => deliver(completion, result),
            }
            if !self.may_have_results() {
                break;
            }
        }
        Ok(())
    }

    fn may_have_results(&self) -> bool {
        let mut pool = self.pool.borrow_mut();
        pool.needs_attention() || (self.epoll.is_some() && !pool.is_empty())
    }

    fn update_eventfd(&self) {
        let mut pool = self.pool.borrow_mut();
        if !pool.needs_attention() {
            self.board.clear();
            if pool.needs_attention() {
                self.board.signal();
            }
        }
    }

    fn cancel_all_into(&self, deliver: impl Fn(C, Result<usize>)) -> Result<()> {
        loop {
            self.pool.borrow_mut().cancel_all();
            if self.pool.borrow().is_empty() {
                return Ok(());
            }
            retry_on_intr(|| poll(&mut [PollFd::new(self, PollFlags::IN)], None))?;
            self.drain_into(&deliver)?;
        }
    }
}

impl<C: Completion> Queue<C> {
    /// Carries out a synchronous operation on `thread`, which is the caller. If it has to wait, the
    /// queue's completions run meanwhile, and a cancellation of its fd ends it.
    ///
    /// It fails with `DEVICE_BUSY` if it has to wait and the queue is full.
    pub fn run(
        &self,
        thread: &Thread,
        operation: Operation<'_>,
        timeout: Timeout,
        alertable: Alertable,
    ) -> nt::Result<Outcome> {
        let (mut operation, deadline) = (operation.raw, Deadline::from(timeout));
        let mut has_turn = !self.pool.borrow().is_in_use(operation.lane());
        loop {
            if has_turn {
                if let Some(result) = operation.advance(operation.attempt()) {
                    return Ok(Outcome::Done(result));
                }
            } else if !operation.may_wait() {
                return Ok(Outcome::Done(Err(Errno::AGAIN)));
            }
            match self.await_readiness(thread, &operation, has_turn, deadline, alertable) {
                Ok(Outcome::Done(Ok(_))) => has_turn = true,
                stopped => {
                    let partly_done = operation.progress().map(|count| Outcome::Done(Ok(count)));
                    return partly_done.map_or(stopped, Ok);
                }
            }
        }
    }

    /// The kernel is only ever given a poll, so it has no hold on the buffer if the call is cut short.
    fn await_readiness(
        &self,
        thread: &Thread,
        operation: &Raw,
        has_turn: bool,
        deadline: Deadline,
        alertable: Alertable,
    ) -> nt::Result<Outcome> {
        if self.is_full() {
            return Err(Status::DEVICE_BUSY);
        }
        let (poll, lane) = (
            operation.readiness(),
            operation.lane().filter(|_| !has_turn),
        );
        // SAFETY: A poll has no buffer, and is collected or cancelled while its fd is borrowed.
        let key = unsafe {
            self.pool
                .borrow_mut()
                .insert(poll, lane, 0, Recipient::Caller)
        };
        let claim = Claim(&self.pool, key);
        let is_finished = || self.pool.borrow().is_finished(key);
        Ok(
            match thread.drain_until(self, is_finished, deadline, alertable)? {
                Wake::UserApc => Outcome::UserApc,
                _ => claim.collect().map_or(Outcome::TimedOut, Outcome::Done),
            },
        )
    }

    /// Cancels every operation, and runs their completions. It is for the thread's exit.
    ///
    /// # Safety
    ///
    /// No call of [`Self::run`] that is under way is going to return.
    pub unsafe fn close(&self) -> io::Result<()> {
        if self.pool.try_borrow_mut().is_err() {
            return Err(Errno::BUSY.into());
        }
        Ok(self.cancel_all_into(C::complete)?)
    }
}

/// A synchronous call's entry in the pool.
struct Claim<'a, C>(&'a RefCell<Pool<C>>, usize);

impl<C> Claim<'_, C> {
    fn collect(self) -> Option<Result<usize>> {
        let claim = std::mem::ManuallyDrop::new(self);
        claim.0.borrow_mut().collect(claim.1)
    }
}

impl<C> Drop for Claim<'_, C> {
    fn drop(&mut self) {
        self.0.borrow_mut().collect(self.1);
    }
}

impl<C: Completion> Completions for Queue<C> {
    fn drain(&self) -> io::Result<bool> {
        self.drain_into(C::complete)?;
        Ok(!self.pool.borrow().is_empty())
    }

    fn is_eventfd(&self) -> bool {
        self.epoll.is_none()
    }

    fn has_completions(&self) -> bool {
        self.may_have_results()
    }

    fn is_ready(&self) -> bool {
        self.pool.borrow_mut().needs_attention()
    }

    fn is_idle(&self) -> bool {
        self.pool.borrow().is_empty()
    }
}

/// Readable whenever there is something to drain.
impl<C> AsFd for Queue<C> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.epoll
            .as_ref()
            .map_or(self.board.eventfd(), AsFd::as_fd)
    }
}

impl<C> Drop for Queue<C> {
    fn drop(&mut self) {
        // A thread that was terminated inside a call has left the pool borrowed.
        if self.pool.try_borrow_mut().is_err() || self.cancel_all_into(|_, _| {}).is_err() {
            self.pool.get_mut().leak();
        }
    }
}

impl<C> fmt::Debug for Queue<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queue")
            .field("capacity", &self.capacity)
            .field("engine", &self.engine())
            .finish_non_exhaustive()
    }
}
