// SPDX-License-Identifier: MIT OR Apache-2.0

//! Chooses the threads that a wait boosts.
//!
//! A *candidate* awaits an object that the caller has lately signalled. It is a *worker* once it has
//! signalled an object of this wait, and is then always boosted. Any other candidate is a
//! *stranger*: a new worker, or a logger. A stranger gets a *trial*, which is a boost once the
//! workers have nothing left to do. Trials end when they have kept on failing.

use std::ffi::{c_int, c_ulong};
use std::os::fd::BorrowedFd;
use std::{mem, ptr};

use arrayvec::ArrayVec;
use ntsync_client::{Borrowers, Errno, WaitKind};

use super::habits::{SLEPT, ticks};
use super::trial::Deputy;
use super::{objects, plain_wait};
use crate::driver::WaitArgs;
use crate::threads::Thread;

pub type Threads = ArrayVec<&'static Thread, { Borrowers::MAX }>;
type Tids = ArrayVec<u32, { Borrowers::MAX }>;

pub fn tids<'a>(threads: impl IntoIterator<Item = &'a &'static Thread>) -> Tids {
    let tids = threads.into_iter().map(|it| it.tid());
    tids.filter(|&tid| tid != 0).take(Borrowers::MAX).collect()
}

#[derive(Default)]
pub struct Crew {
    pub workers: Threads,
    pub strangers: Threads,
}

impl Crew {
    fn find(me: &Thread, awaited: &[u32]) -> Self {
        let (signalled, answered) = (me.habits.signalled.lately(), me.habits.answered.lately());
        let is_candidate = |it: &&Thread| !it.is(me) && it.habits.awaits.contains_any(&signalled);
        let (mut crew, mut colleagues) = (Self::default(), Threads::new());
        for thread in Thread::all().filter(is_candidate) {
            let signals = &thread.habits.signals;
            let group = if signals.contains_any(awaited) {
                &mut crew.workers
            } else if signals.contains_any(&answered) {
                &mut colleagues
            } else {
                &mut crew.strangers
            };
            let _ = group.try_push(thread);
        }
        // A caller that waits for its workers one by one needs the later ones to run meanwhile.
        let group = match crew.workers.is_empty() {
            true => &mut crew.strangers,
            false => &mut crew.workers,
        };
        group.extend(colleagues.into_iter().take(group.remaining_capacity()));
        if !objects::allow_trial(awaited) {
            crew.strangers.clear();
        }
        crew
    }

    /// A thread that was woken may not have left its wait yet. But if a stranger awaits the same
    /// object, the signal may have gone to that one.
    pub fn is_busy(&self, me: &Thread, thread: &Thread) -> bool {
        let awaits = |thread: &Thread, fd| thread.habits.awaits.contains(fd);
        let has_woken = |fd| awaits(thread, fd) && !self.strangers.iter().any(|it| awaits(it, fd));
        let is_due = |start| me.habits.signalled.since(start).into_iter().any(has_woken);
        thread.habits.unwoken_since().is_none_or(is_due)
    }

    fn learn(&self, me: &Thread, awaited: &[u32], has_slept: bool) {
        let answers =
            |threads: &Threads, fd| threads.iter().any(|it| it.habits.signals.contains(fd));
        for &fd in awaited {
            if answers(&self.workers, fd) || answers(&self.strangers, fd) {
                me.habits.answered.note(fd);
            }
        }
        if awaited.iter().any(|&fd| answers(&self.strangers, fd)) {
            objects::restart_trials(awaited);
        } else if has_slept && self.workers.is_empty() {
            objects::end_trials(awaited);
        } else if has_slept && !self.strangers.is_empty() {
            objects::fail_trial(awaited);
        }
    }
}

/// A wait of Wine's.
struct Wait<'a> {
    device: BorrowedFd<'a>,
    kind: WaitKind,
    args: &'a mut WaitArgs,
}

impl Wait<'_> {
    fn boosting(&mut self, tids: &[u32]) -> Result<(), Errno> {
        let args = ptr::from_mut(self.args).cast();
        // SAFETY: The argument is that of this kind of wait.
        unsafe { Borrowers::below(tids).wait_raw(self.device, self.kind, args) }
    }

    fn with_trial(&mut self, me: &'static Thread, crew: &Crew) -> Result<(), Errno> {
        // A wait that does not sleep is not worth waking the deputy.
        let deadline = mem::take(&mut self.args.timeout);
        let polled = self.boosting(&[]);
        self.args.timeout = deadline;
        if polled != Err(Errno::TIMEDOUT) || deadline <= self.args.now() {
            return polled;
        }
        let mut named = tids(&crew.workers);
        let Some(deputy) = Deputy::of(me).filter(|_| !named.is_full()) else {
            return self.boosting(&named);
        };
        named.push(deputy.begin(crew));
        let result = self.boosting(&named);
        deputy.end();
        result
    }
}

/// Runs a wait of Wine's, with the result and the errno of its own ioctl.
#[inline(never)]
pub fn wait(me: &'static Thread, device: c_int, request: c_ulong, args: &mut WaitArgs) -> c_int {
    let awaited = args.objects();
    let crew = Crew::find(me, awaited);
    let start = ticks();
    let kind = WaitKind::of_ioctl(request as u32).filter(|_| device >= 0);
    let result = kind
        .filter(|_| !crew.workers.is_empty() || !crew.strangers.is_empty())
        .map(|kind| {
            // SAFETY: Wine keeps its device open.
            let device = unsafe { BorrowedFd::borrow_raw(device) };
            let mut wait = Wait { device, kind, args };
            // A trial costs system calls, which an ordinary thread is spared.
            if crew.strangers.is_empty() || me.recent_level() == 0 {
                wait.boosting(&tids(crew.workers.iter().chain(&crew.strangers)))
            } else {
                wait.with_trial(me, &crew)
            }
        });
    let result = match result {
        Some(Ok(())) => 0,
        Some(Err(errno @ (Errno::TIMEDOUT | Errno::INTR | Errno::OWNERDEAD))) => {
            // SAFETY: This is the calling thread's errno.
            unsafe { *libc::__errno_location() = errno.raw_os_error() };
            -1
        }
        // Any other failure has taken nothing, and may be due to the boost alone.
        _ => plain_wait(device, request, args),
    };
    crew.learn(me, awaited, ticks().wrapping_sub(start) > SLEPT);
    result
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;
    use crate::windows::teb;

    /// The record of a thread that has awaited `go`, and then sleeps for ever.
    fn helper(go: u32) -> &'static Thread {
        let (sender, receiver) = std::sync::mpsc::channel();
        thread::spawn(move || {
            teb::pretend();
            Thread::current().habits.begin_wait(&[go]);
            sender.send(Thread::current()).unwrap();
            loop {
                thread::park();
            }
        });
        receiver.recv().unwrap()
    }

    /// The workers and the strangers of a wait for `awaited` that follows signals to `signalled`.
    fn period(signalled: &[u32], awaited: u32, meanwhile: impl FnOnce()) -> [Vec<u32>; 2] {
        let me = Thread::current();
        signalled.iter().for_each(|&fd| me.habits.note_signal(fd));
        me.habits.signalled.prolong();
        me.habits.answered.prolong();
        let crew = Crew::find(me, &[awaited]);
        meanwhile();
        crew.learn(me, &[awaited], true);
        [crew.workers, crew.strangers].map(|group| group.iter().map(|it| it.id()).collect())
    }

    #[test]
    fn a_worker_is_kept_and_a_logger_is_dropped() {
        let [go, log, done, tick] = [100, 101, 102, 103];
        teb::pretend();
        let (worker, logger) = (helper(go), helper(log));
        let answer = || worker.habits.note_signal(done);

        let [workers, strangers] = period(&[go, log], done, answer);
        assert_eq!((workers.len(), strangers.len()), (0, 2));
        let second = period(&[go, log], done, answer);
        assert_eq!(second, [vec![worker.id()], vec![logger.id()]]);
        for _ in 0..7 {
            period(&[go, log], done, answer);
        }
        let later = period(&[go, log], done, answer);
        assert_eq!(later, [vec![worker.id()], vec![]]);

        assert_eq!(period(&[log], tick, || {})[1].len(), 2);
        assert_eq!(period(&[log], tick, || {}), [vec![], vec![]]);
    }

    #[test]
    fn workers_that_are_awaited_one_by_one_run_together() {
        let (go, done) = (200, [201, 202]);
        teb::pretend();
        let workers = [helper(go), helper(go)];
        for (worker, done) in workers.into_iter().zip(done) {
            period(&[go], done, || worker.habits.note_signal(done));
        }
        assert_eq!(period(&[go], done[0], || {})[0], workers.map(Thread::id));
    }

    #[test]
    fn a_woken_worker_is_busy_before_it_has_left_its_wait() {
        let (go, done) = (400, 401);
        teb::pretend();
        let (me, worker) = (Thread::current(), helper(go));
        assert!(!Crew::default().is_busy(me, worker));
        period(&[go], done, || worker.habits.note_signal(done));
        let crew = Crew::find(me, &[done]);
        assert!(crew.is_busy(me, worker));
        // One that comes late to its wait finds the signal there.
        worker.habits.expects_answer(worker, u64::MAX / 2 + 1);
        assert!(crew.is_busy(me, worker));
    }

    #[test]
    fn a_closed_object_is_forgotten() {
        let (go, done) = (300, 301);
        teb::pretend();
        let worker = helper(go);
        period(&[go], done, || worker.habits.note_signal(done));
        super::super::forget(go);
        assert_eq!(period(&[go], done, || {}), [vec![], vec![]]);
    }
}
