// SPDX-License-Identifier: MIT OR Apache-2.0

//! What the real-time locks cost, for `scripts/bench locks`. Under `scripts/vm --cpus 1 --icount`
//! a nanosecond is an instruction.
//!
//! It prints `cost INSTRUCTIONS GLIBC'S NAME` for an uncontended lock and unlock, and
//! `wait WAITED WORK NAME` for a real-time thread that waits for a holder under load.

use std::hint::black_box;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use ntsync_client::rt::{
    CriticalSection, NtPriority, PiMutex, PriorityMap, RecursivePiMutex, SrwLock, Thread,
};

const ROUNDS: u32 = 10_000;
const SAMPLES: usize = 3;
const LOAD_THREADS: usize = 4;

fn time(body: impl FnOnce()) -> Duration {
    let start = Instant::now();
    body();
    start.elapsed()
}

/// The best of several batches, which leaves out timer interrupts. The loop itself is included.
fn cost(mut pair: impl FnMut()) -> u128 {
    let batches = (0..9).map(|_| time(|| (0..ROUNDS).for_each(|_| pair())));
    (batches.min().unwrap() / ROUNDS).as_nanos()
}

fn glibc_cost() -> u128 {
    let (mut attributes, mut mutex) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    let (attributes, mutex) = (attributes.as_mut_ptr(), mutex.as_mut_ptr());
    // SAFETY: each object is initialised before it is used, and stays where it is.
    unsafe {
        assert_eq!(libc::pthread_mutexattr_init(attributes), 0);
        assert_eq!(
            libc::pthread_mutexattr_setprotocol(attributes, libc::PTHREAD_PRIO_INHERIT),
            0
        );
        assert_eq!(libc::pthread_mutex_init(mutex, attributes), 0);
        cost(|| {
            libc::pthread_mutex_lock(mutex);
            libc::pthread_mutex_unlock(mutex);
        })
    }
}

#[inline(never)]
fn work() {
    (0..5_000_000).for_each(|index| _ = black_box(index));
}

/// How long the calling thread waits for an ordinary thread that works with the lock held.
fn wait<G>(lock: impl Fn() -> G + Sync) -> Duration {
    let (locked, is_locked) = mpsc::channel();
    thread::scope(|scope| {
        let holder = scope.spawn(|| {
            let _held = lock();
            locked.send(()).unwrap();
            work();
        });
        is_locked.recv().unwrap();
        let waited = time(|| drop(lock()));
        holder.join().unwrap();
        waited
    })
}

/// The worst of several waits, beside ordinary threads that want all of the CPU.
fn worst_wait<G>(lock: impl Fn() -> G + Sync) -> u128 {
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        for _ in 0..LOAD_THREADS {
            scope.spawn(|| {
                while !done.load(Relaxed) {
                    black_box(());
                }
            });
        }
        let worst = (0..SAMPLES).map(|_| wait(&lock)).max().unwrap();
        done.store(true, Relaxed);
        worst.as_nanos()
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if !CriticalSection::inherits_priority() {
        return Err("set NSPA_RT_PRIO".into());
    }
    let (mutex, recursive) = (&PiMutex::new(()), &RecursivePiMutex::new(()));
    let (section, srw) = (&CriticalSection::new(), &SrwLock::new(()));

    let glibc = glibc_cost();
    for (name, ours) in [
        ("PI mutex", cost(|| drop(black_box(mutex).lock()))),
        (
            "recursive PI mutex",
            cost(|| drop(black_box(recursive).lock())),
        ),
        ("critical section", cost(|| drop(black_box(section).lock()))),
        ("SRW lock, exclusive", cost(|| drop(black_box(srw).write()))),
        ("SRW lock, shared", cost(|| drop(black_box(srw).read()))),
    ] {
        println!("cost {ours} {glibc} Rust: {name}");
    }

    PriorityMap::global().apply(Thread::current(), NtPriority::TIME_CRITICAL)?;
    let alone = time(work).as_nanos();
    println!("wait {} {alone} PI mutex", worst_wait(|| mutex.lock()));
    println!(
        "wait {} {alone} critical section",
        worst_wait(|| section.lock())
    );
    println!(
        "control {} {alone} SRW lock (boosts nobody)",
        worst_wait(|| srw.write())
    );
    Ok(())
}
