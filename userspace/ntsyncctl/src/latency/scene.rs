// SPDX-License-Identifier: MIT OR Apache-2.0

//! The threads of one priority inversion, played round after round.
//!
//! They signal each other with the driver's own events: the channels of `std` may spin, which never
//! ends if a real-time thread does it on the CPU of the thread it waits for.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use ntsync_client::{Device, Event, Mutex, Object, Owner, Reset, Wait, WaitResult};
use rustix::time::{ClockId, clock_gettime};

use crate::sched;

/// How long the thread of middle priority is busy in each round, unless the wait ends first.
pub const LOAD: Duration = Duration::from_millis(10);

#[derive(Debug)]
pub struct Round {
    pub wait: Duration,
    pub inverted: bool,
}

/// An ordinary thread's place in the chain.
struct Link {
    mutex: Mutex,
    take: Event,
}

pub struct Scene<'a> {
    device: &'a Device,
    work: Duration,
    /// The waiter wants the first mutex, whose holder wants the second, and so on.
    chain: Vec<Link>,
    all_taken: Event,
    start_work: Event,
    start_load: Event,
    load_ended: Event,
    /// Set by the first thread to leave, and ends every other thread's wait.
    stop: Event,
    waiting: AtomicBool,
    inverted: AtomicBool,
}

/// The error of a wait that ended because another thread left.
#[derive(Debug)]
struct Stopped;

impl std::fmt::Display for Stopped {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the measurement was stopped")
    }
}

impl<'a> Scene<'a> {
    pub fn new(device: &'a Device, links: usize, work: Duration) -> Result<Self> {
        let event = || device.create_event(Reset::Auto, false);
        let link = |_| {
            Ok(Link {
                mutex: device.create_mutex()?,
                take: event()?,
            })
        };
        Ok(Self {
            device,
            work,
            chain: (0..links).map(link).collect::<Result<_>>()?,
            all_taken: event()?,
            start_work: event()?,
            start_load: event()?,
            load_ended: event()?,
            stop: device.create_event(Reset::Manual, false)?,
            waiting: AtomicBool::new(false),
            inverted: AtomicBool::new(false),
        })
    }

    pub fn play(&self, priority: u8, rounds: u32) -> Result<Vec<Round>> {
        thread::scope(|scope| {
            let mut others = vec![self.spawn(scope, "load", priority / 2, || self.be_load())?];
            for position in 0..self.chain.len() {
                others.push(self.spawn(scope, "holder", 0, move || self.be_holder(position))?);
            }
            let measured =
                join(self.spawn(scope, "waiter", priority, move || self.be_waiter(rounds))?);
            for other in others {
                match join(other) {
                    Err(error) if !error.is::<Stopped>() => return Err(error),
                    _ => {}
                }
            }
            measured
        })
    }

    fn spawn<'scope, T: Send + 'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        name: &str,
        priority: u8,
        role: impl FnOnce() -> Result<T> + Send + 'scope,
    ) -> Result<ScopedJoinHandle<'scope, Result<T>>> {
        let builder = thread::Builder::new().name(name.to_owned());
        let spawned = builder.spawn_scoped(scope, move || {
            let result = sched::set_priority(priority)
                .map_err(Into::into)
                .and_then(|()| role());
            self.stop.set()?;
            result
        });
        if spawned.is_err() {
            self.stop.set()?;
        }
        Ok(spawned?)
    }

    fn be_waiter(&self, rounds: u32) -> Result<Vec<Round>> {
        // The first round pays for page faults and for threads that are still starting.
        self.play_round()?;
        (0..rounds).map(|_| self.play_round()).collect()
    }

    fn play_round(&self) -> Result<Round> {
        let (first, last) = (&self.chain[0], &self.chain[self.chain.len() - 1]);
        last.take.set()?;
        self.acquire(self.all_taken.as_object())?;

        self.waiting.store(true, Relaxed);
        self.start_load.set()?;
        self.start_work.set()?;
        let began = Instant::now();
        self.acquire(first.mutex.as_object())?;
        let wait = began.elapsed();
        self.waiting.store(false, Relaxed);
        first.mutex.unlock(Owner::current_thread())?;

        self.acquire(self.load_ended.as_object())?;
        // Leaves the CPU to the rest of the machine for at least half of the time.
        thread::sleep(wait);
        let inverted = self.inverted.load(Relaxed);
        Ok(Round { wait, inverted })
    }

    fn be_holder(&self, position: usize) -> Result<()> {
        let me = Owner::current_thread();
        let link = &self.chain[position];
        let taken = match position {
            0 => &self.all_taken,
            _ => &self.chain[position - 1].take,
        };
        loop {
            self.acquire(link.take.as_object())?;
            self.acquire(link.mutex.as_object())?;
            taken.set()?;
            if let Some(next) = self.chain.get(position + 1) {
                self.acquire(next.mutex.as_object())?;
                next.mutex.unlock(me)?;
            } else {
                self.acquire(self.start_work.as_object())?;
                compute(self.work, || true);
            }
            link.mutex.unlock(me)?;
        }
    }

    fn be_load(&self) -> Result<()> {
        loop {
            self.acquire(self.start_load.as_object())?;
            compute(LOAD, || self.waiting.load(Relaxed));
            self.inverted.store(self.waiting.load(Relaxed), Relaxed);
            self.load_ended.set()?;
        }
    }

    fn acquire(&self, object: Object<'_>) -> Result<()> {
        let wait = Wait::new(Owner::current_thread()).alert(&self.stop);
        match self.device.wait_any(&[object], wait)? {
            WaitResult::Signaled(_) => Ok(()),
            _ => bail!(Stopped),
        }
    }
}

fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Uses up `amount` of this thread's CPU time, for as long as that is `wanted`.
fn compute(amount: Duration, wanted: impl Fn() -> bool) {
    let used = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();
    let end = used() + amount;
    while wanted() && used() < end {}
}
