// SPDX-License-Identifier: MIT OR Apache-2.0

//! Where a thread sleeps while it boosts the thread that it waits for.
//!
//! With the driver it waits for an event of its own, and names the other thread. Without, it writes
//! that thread's id into a priority-inheriting futex of its own, the proxy, and waits for that.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::time::Duration;

use ntsync_client::Borrowers;
use rustix::io::Errno;
use rustix::thread::futex::{self, Flags, Timespec};
use rustix::time::ClockId;

use crate::driver::{self, Bell};
use crate::priority::time_limit;
use crate::threads::{Thread, uninterrupted};
use crate::unix::clock;

const OPEN: u32 = 0;
const ON_EVENT: u32 = 1;
const ON_PROXY: u32 = 2;
/// Asleep on `state` itself, boosting nobody.
const ON_STATE: u32 = 3;

/// Only the named thread can open a proxy. If another releases the lock, the sleeper finds out
/// after this long.
const PROXY_PATIENCE: Duration = Duration::from_millis(10);

/// Whether a lock has been released by a thread other than its holder while it had waiters.
static LOCKS_CHANGE_HANDS: AtomicBool = AtomicBool::new(false);

pub fn avoid_proxies() {
    LOCKS_CHANGE_HANDS.store(true, Relaxed);
}

/// Its thread closes it, checks that it must wait, and sleeps. It may wake without a reason.
#[derive(Default)]
pub struct Gate {
    state: AtomicU32,
    proxy: AtomicU32,
    event: OnceLock<Bell>,
}

impl Gate {
    /// `borrower` is the Linux id of the thread to boost, or 0.
    pub fn close(&self, borrower: u32) {
        // The kernel spins on a proxy while its owner runs, which only real time is worth.
        let proxy_pays = || Thread::realtime_seen() && !LOCKS_CHANGE_HANDS.load(Relaxed);
        let state = if borrower == 0 {
            ON_STATE
        } else if self.has_event() {
            ON_EVENT
        } else if proxy_pays() {
            self.proxy.store(borrower, SeqCst);
            ON_PROXY
        } else {
            ON_STATE
        };
        self.state.store(state, SeqCst);
    }

    fn has_event(&self) -> bool {
        if self.event.get().is_none() && driver::device().is_some() {
            // A thread that was terminated half-way would leave the cell unusable for the next.
            uninterrupted(|| Bell::new().map(|bell| self.event.set(bell)));
        }
        self.event.get().is_some()
    }

    pub fn sleep(&self, me: &Thread, borrower: u32, patience: Duration) {
        let state = self.state.load(SeqCst);
        let slept = match state {
            OPEN => true,
            ON_EVENT => self.sleep_on_event(me, borrower, patience).is_some(),
            ON_PROXY => self.sleep_on_proxy(),
            _ => false,
        };
        if !slept {
            // A waker that has seen the old state does not wake this sleep, so it is short.
            let patience = match state {
                ON_STATE => patience,
                _ => PROXY_PATIENCE,
            };
            let switched = self.state.compare_exchange(state, ON_STATE, SeqCst, SeqCst);
            if switched.is_ok() {
                let timeout = Timespec::try_from(patience).ok();
                let _ = futex::wait(&self.state, Flags::PRIVATE, ON_STATE, timeout.as_ref());
            }
        }
    }

    fn sleep_on_event(&self, me: &Thread, borrower: u32, patience: Duration) -> Option<()> {
        let (bell, borrower) = (self.event.get()?, [borrower]);
        let result = bell.wait(me.id(), Borrowers::new(&borrower), patience);
        result.ok().map(drop)
    }

    /// Fails if the borrower has ended, or waits for the caller.
    fn sleep_on_proxy(&self) -> bool {
        let deadline = Timespec::try_from(clock::now(ClockId::Realtime) + PROXY_PATIENCE).ok();
        // The kernel forgets a futex that has no waiter, so this one needs no unlocking.
        let result = time_limit::lock_pi(&self.proxy, deadline.as_ref());
        matches!(result, Ok(()) | Err(Errno::TIMEDOUT))
    }

    /// The gate's own thread has stopped waiting.
    pub fn leave(&self) {
        self.state.store(OPEN, SeqCst);
    }

    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    pub fn open(&self) {
        // The caller may not be the one who can open a proxy, so that state stays.
        let open = |state| matches!(state, ON_EVENT | ON_STATE).then_some(OPEN);
        match self.state.fetch_update(SeqCst, SeqCst, open) {
            Ok(ON_EVENT) => _ = self.event.get().map(Bell::ring),
            Ok(_) => _ = futex::wake(&self.state, Flags::PRIVATE, 1),
            Err(ON_PROXY) => _ = futex::unlock_pi(&self.proxy, Flags::PRIVATE),
            Err(_) => {}
        }
    }
}
