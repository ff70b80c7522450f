// SPDX-License-Identifier: MIT OR Apache-2.0

//! `RTL_SRWLOCK`, which records its exclusive holder. Windows documents only that zero is free.
//!
//! | bits | meaning |
//! |---|---|
//! | 0 | held exclusively |
//! | 1 to 15 | waiting writers |
//! | 16 to 31 | waiting readers |
//! | 32 to 63 | the writer's Windows id, or the number of readers |

use std::ptr;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::contention::{self, Lock, NOBODY};
use crate::threads::Thread;
use crate::windows::teb::Teb;

const WRITING: u64 = 1;
const WAITING_WRITER: u64 = 1 << 1;
const WAITING_READER: u64 = 1 << 16;
const READER: u64 = 1 << 32;
const WAITING_WRITERS: u64 = WAITING_READER - WAITING_WRITER;
const WAITERS: u64 = READER - WAITING_WRITER;

#[derive(Default)]
#[repr(transparent)]
pub struct SrwLock(pub(super) AtomicU64);

const fn held_by(id: u32) -> u64 {
    (id as u64) << 32 | WRITING
}

const fn writer_of(word: u64) -> u32 {
    match word & WRITING {
        0 => NOBODY,
        _ => (word >> 32) as u32,
    }
}

const fn is_free(word: u64) -> bool {
    word & !WAITERS == 0
}

impl SrwLock {
    fn address(&self) -> usize {
        ptr::from_ref(self) as usize
    }

    #[inline(always)]
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    fn update(&self, change: impl FnMut(u64) -> Option<u64>) -> Result<u64, u64> {
        self.0.fetch_update(SeqCst, SeqCst, change)
    }
}

/// One waiter's view of the lock.
struct Access<'a, const EXCLUSIVE: bool>(&'a SrwLock);

impl<const EXCLUSIVE: bool> Access<'_, EXCLUSIVE> {
    const WAITER: u64 = match EXCLUSIVE {
        true => WAITING_WRITER,
        false => WAITING_READER,
    };

    fn admits(word: u64, me: &Thread) -> bool {
        if EXCLUSIVE {
            return is_free(word);
        }
        // A stream of ordinary writers must not keep a real-time reader out.
        word & WRITING == 0 && (word & WAITING_WRITERS == 0 || me.level() != 0)
    }
}

impl<const EXCLUSIVE: bool> Lock for Access<'_, EXCLUSIVE> {
    const EXCLUSIVE: bool = EXCLUSIVE;

    fn address(&self) -> usize {
        self.0.address()
    }

    fn join(&self) {
        self.0.0.fetch_add(Self::WAITER, SeqCst);
    }

    fn is_available(&self, me: &Thread) -> bool {
        Self::admits(self.0.0.load(SeqCst), me)
    }

    fn take(&self, me: &Thread) -> bool {
        let holder = if EXCLUSIVE { held_by(me.id()) } else { READER };
        let change = holder.wrapping_sub(Self::WAITER);
        let take = |word| Self::admits(word, me).then(|| word.wrapping_add(change));
        self.0.update(take).is_ok()
    }

    fn holder(&self) -> u32 {
        writer_of(self.0.0.load(SeqCst))
    }
}

/// It has Windows' calling convention so that its callers need save no registers for it.
#[cold]
#[inline(never)]
extern "win64" fn wait<const EXCLUSIVE: bool>(lock: &SrwLock) {
    contention::acquire(&Access::<EXCLUSIVE>(lock));
}

pub extern "win64" fn acquire_exclusive(lock: &SrwLock) {
    let held = held_by(Teb::current_id());
    if lock.0.compare_exchange(0, held, SeqCst, Relaxed).is_err() {
        wait::<true>(lock);
    }
}

pub extern "win64" fn acquire_shared(lock: &SrwLock) {
    if try_shared(lock) == 0 {
        wait::<false>(lock);
    }
}

pub extern "win64" fn try_exclusive(lock: &SrwLock) -> u32 {
    let held = held_by(Teb::current_id());
    let taken = lock.update(|word| is_free(word).then_some(word | held));
    taken.is_ok().into()
}

#[inline(always)]
pub extern "win64" fn try_shared(lock: &SrwLock) -> u32 {
    let admits = |word| word & (WRITING | WAITING_WRITERS) == 0;
    let taken = lock.update(|word| admits(word).then(|| word.wrapping_add(READER)));
    taken.is_ok().into()
}

/// Any thread may release the lock, and in either way, as in Wine.
pub extern "win64" fn release_exclusive(lock: &SrwLock) {
    let before = lock.0.fetch_and(WAITERS, SeqCst);
    if before & WAITERS != 0 {
        wake(lock.address(), before);
    }
}

pub extern "win64" fn release_shared(lock: &SrwLock) {
    let is_last = |word| word & WRITING != 0 || word < 2 * READER;
    let release = |word| match is_last(word) {
        true => Some(word & WAITERS),
        false => Some(word - READER),
    };
    let (Ok(before) | Err(before)) = lock.update(release);
    if before & WAITERS != 0 && is_last(before) {
        wake(lock.address(), before);
    }
}

#[cold]
#[inline(never)]
extern "win64" fn wake(lock: usize, before: u64) {
    contention::wake(lock, writer_of(before));
}
