// SPDX-License-Identifier: MIT OR Apache-2.0

//! Waiting for a lock, whatever its kind.
//!
//! Each waiter names one thread, boosts it, and is woken when that thread releases the lock. A
//! real-time waiter names the holder. An ordinary one names the waiter ahead of it, which is the
//! next holder, so a release wakes one thread and leaves every other name true.
//!
//! A release only frees the lock. Handing it to a waiter could give it to a suspended thread.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};
use std::time::Duration;

use arrayvec::ArrayVec;
use rustix::time::ClockId;

use super::gate::{self, Gate};
use crate::priority;
use crate::threads::Thread;
use crate::unix::clock;
use crate::windows::teb::Teb;

/// The Windows id that no thread has.
pub const NOBODY: u32 = 0;

/// A waiter looks at the lock this often, in case the one ahead is suspended or the holder is in
/// another process.
const PATIENCE: Duration = Duration::from_secs(5);
/// How long a free lock is left for a more urgent waiter, which may be suspended.
const COURTESY: Duration = Duration::from_millis(2);

/// How many awake waiters a release looks behind.
const AWAKE_LIMIT: usize = 32;

static NEXT_TICKET: AtomicU64 = AtomicU64::new(0);

/// A lock, as one kind of waiter sees it.
pub trait Lock {
    /// Whether this kind of waiter becomes the only holder.
    const EXCLUSIVE: bool;

    fn address(&self) -> usize;
    /// Counts the caller as a waiter, so that from now on each release calls [`wake`].
    fn join(&self);
    fn is_available(&self, me: &Thread) -> bool;
    /// Takes the lock if it is available, and stops counting the caller as a waiter.
    fn take(&self, me: &Thread) -> bool;
    /// The Windows id of the only holder, or [`NOBODY`].
    fn holder(&self) -> u32;
}

#[derive(Default)]
pub struct Contender {
    /// The lock's address, or 0.
    lock: AtomicUsize,
    ticket: AtomicU64,
    exclusive: AtomicBool,
    /// The Windows id of the thread whose release it waits for. [`NOBODY`] stands for anyone's.
    named: AtomicU32,
    /// A waiter that is awake may be suspended, so nobody waits behind it for long.
    is_asleep: AtomicBool,
    /// The lock was left for it, and it has not run since.
    missed_turn: AtomicBool,
    gate: Gate,
}

fn contenders(lock: usize) -> impl Iterator<Item = &'static Thread> {
    Thread::all().filter(move |thread| thread.waiter.lock.lock.load(SeqCst) == lock)
}

/// Returns once the caller holds `lock`.
pub fn acquire<L: Lock>(lock: &L) {
    priority::settle_if_left();
    let me = Thread::current();
    let own = &me.waiter.lock;
    own.ticket.store(NEXT_TICKET.fetch_add(1, Relaxed), Relaxed);
    own.exclusive.store(L::EXCLUSIVE, Relaxed);
    own.lock.store(lock.address(), SeqCst);
    lock.join();

    let mut was_courteous = false;
    loop {
        own.missed_turn.store(false, Relaxed);
        if !lock.is_available(me) {
            me.recent_level();
            let named = whom_to_name(lock, me);
            was_courteous = false;
            sleep(me, named, PATIENCE, || {
                !lock.is_available(me) && whom_to_name(lock, me) == named
            });
        } else if !was_courteous && is_outranked(lock, me) {
            was_courteous = true;
            give_way(lock, me);
        } else if lock.take(me) {
            break;
        }
    }
    own.lock.store(0, SeqCst);
}

/// Without this a busy thread on another CPU would take the lock again before a woken one runs.
fn is_outranked(lock: &impl Lock, me: &Thread) -> bool {
    if !Thread::realtime_seen() {
        return false;
    }
    let highest = rivals(lock, me).map(Thread::level).max().unwrap_or(0);
    highest > me.level() && highest > me.ask_level()
}

fn rivals(lock: &impl Lock, me: &Thread) -> impl Iterator<Item = &'static Thread> {
    contenders(lock.address()).filter(|it| !it.is(me) && !it.waiter.lock.missed_turn.load(Relaxed))
}

fn give_way(lock: &impl Lock, me: &Thread) {
    let end = clock::now(ClockId::Monotonic) + COURTESY;
    sleep(me, NOBODY, COURTESY, || is_outranked(lock, me));
    if clock::now(ClockId::Monotonic) >= end && lock.is_available(me) {
        rivals(lock, me).for_each(|it| it.waiter.lock.missed_turn.store(true, Relaxed));
    }
}

fn whom_to_name<L: Lock>(lock: &L, me: &Thread) -> u32 {
    let ticket = |thread: &Thread| thread.waiter.lock.ticket.load(Relaxed);
    let is_ahead = |thread: &&Thread| {
        let other = &thread.waiter.lock;
        // Writers go first, so all of them are ahead of a reader.
        let is_earlier = !L::EXCLUSIVE || ticket(thread) < ticket(me);
        is_earlier && other.exclusive.load(Relaxed) && other.is_asleep.load(SeqCst)
    };
    let ahead = contenders(lock.address()).filter(is_ahead);
    match me.level() {
        0 => ahead.max_by_key(|thread| ticket(thread)).map(Thread::id),
        _ => None,
    }
    .unwrap_or_else(|| lock.holder())
}

fn sleep(me: &Thread, named: u32, patience: Duration, must_wait: impl Fn() -> bool) {
    let own = &me.waiter.lock;
    let borrower = Thread::with_id(named).map_or(0, Thread::tid);
    own.named.store(named, SeqCst);
    own.is_asleep.store(true, SeqCst);
    own.gate.close(borrower);
    // Either this sees the release, or the releaser sees the closed gate.
    if must_wait() {
        own.gate.sleep(me, borrower, patience);
    }
    own.is_asleep.store(false, SeqCst);
    own.gate.leave();
}

/// The caller has just released `lock`, which `holder` had taken.
pub fn wake(lock: usize, holder: u32) {
    priority::settle_if_left();
    let me = Teb::current_id();
    let for_another = holder != me && holder != NOBODY;
    if for_another {
        gate::avoid_proxies();
    }
    let awake = contenders(lock).filter(|it| !it.waiter.lock.is_asleep.load(SeqCst));
    let awake: ArrayVec<u32, AWAKE_LIMIT> = awake.map(Thread::id).take(AWAKE_LIMIT).collect();
    wake_if(lock, |named| {
        named == me || named == NOBODY || for_another || awake.contains(&named)
    });
}

/// Those who wait behind a terminated waiter must name another thread.
pub fn abandon(me: &Thread) {
    let own = &me.waiter.lock;
    own.is_asleep.store(false, SeqCst);
    own.gate.leave();
    match own.lock.swap(0, SeqCst) {
        0 => {}
        lock => wake_if(lock, |named| named == me.id() || named == NOBODY),
    }
}

/// The ordinary waiters go first: waking a real-time one ends the caller's boost.
fn wake_if(lock: usize, is_due: impl Fn(u32) -> bool) {
    let due = || contenders(lock).filter(|it| is_due(it.waiter.lock.named.load(SeqCst)));
    let open = |thread: &Thread| {
        thread.waiter.lock.is_asleep.store(false, SeqCst);
        thread.waiter.lock.gate.open();
    };
    if Thread::realtime_seen() {
        due().filter(|thread| thread.level() == 0).for_each(open);
    }
    due().for_each(open);
}
