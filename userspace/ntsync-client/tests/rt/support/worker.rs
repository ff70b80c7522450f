// SPDX-License-Identifier: MIT OR Apache-2.0

//! Threads that carry out one step at a time, so that a test reads as a script.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use super::mailbox::Mailbox;
use super::{PATIENCE, effective_priority, eventually, interrupt, is_asleep, is_gone, leak};
use super::{own_tid, set_priority};

/// A step, or `None` for the end.
type Order = Option<Box<dyn FnOnce() + Send>>;

/// Dropping it ends the thread, after the steps that it has been given.
pub struct Worker {
    pub tid: i32,
    steps: &'static Mailbox<Order>,
}

/// A step that has been handed to a worker.
#[must_use]
pub struct Step<R: 'static> {
    tid: i32,
    running: &'static AtomicBool,
    result: &'static Mailbox<R>,
}

impl Worker {
    /// A thread with this `SCHED_FIFO` level, or an ordinary one for 0.
    pub fn new(level: u8) -> Self {
        let steps = Mailbox::<Order>::new();
        thread::spawn(|| {
            while let Some(step) = steps.take(Duration::MAX).flatten() {
                step();
            }
        });
        let mut worker = Self { tid: 0, steps };
        worker.tid = worker.run(own_tid);
        set_priority(worker.tid, level);
        worker
    }

    pub fn start<R: Send + 'static>(&self, step: impl FnOnce() -> R + Send + 'static) -> Step<R> {
        let result = Mailbox::new();
        let running = leak(AtomicBool::new(false));
        let step = move || {
            running.store(true, SeqCst);
            let value = step();
            running.store(false, SeqCst);
            result.post(value);
        };
        self.steps.post(Some(Box::new(step)));
        Step {
            tid: self.tid,
            running,
            result,
        }
    }

    #[track_caller]
    pub fn run<R: Send + 'static>(&self, step: impl FnOnce() -> R + Send + 'static) -> R {
        self.start(step).finish()
    }

    /// Starts a step that has to go to sleep, and waits until it has.
    #[track_caller]
    pub fn block<R: Send + 'static>(&self, step: impl FnOnce() -> R + Send + 'static) -> Step<R> {
        let step = self.start(step);
        step.assert_blocked();
        step
    }

    pub fn priority(&self) -> i32 {
        effective_priority(self.tid)
    }

    /// Sends a signal, and waits until its handler has run.
    pub fn interrupt(&self) {
        static HANDLED: AtomicUsize = AtomicUsize::new(0);
        extern "C" fn count(_: i32) {
            HANDLED.fetch_add(1, SeqCst);
        }
        let before = HANDLED.load(SeqCst);
        interrupt(self.tid, count);
        eventually("the handler runs", || HANDLED.load(SeqCst) > before);
    }

    /// Ends the thread, whatever it holds.
    pub fn exit(self) {
        let tid = self.tid;
        drop(self);
        eventually("the worker exits", || is_gone(tid));
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.steps.post(None);
    }
}

impl<R> Step<R> {
    pub fn is_asleep(&self) -> bool {
        let running = || self.running.load(SeqCst);
        running() && is_asleep(self.tid) && running()
    }

    #[track_caller]
    pub fn assert_blocked(&self) {
        eventually("the step sleeps", || {
            assert!(
                self.result.take(Duration::ZERO).is_none(),
                "the step has returned"
            );
            self.is_asleep()
        });
    }

    #[track_caller]
    pub fn finish(self) -> R {
        self.result.take(PATIENCE).expect("the step did not return")
    }
}
