// SPDX-License-Identifier: MIT OR Apache-2.0

//! `RTL_CRITICAL_SECTION`, whose holder can be told at every moment.
//!
//! Its fields keep the values that Wine gives them, except for a few instructions while a thread
//! enters or leaves. `OwningThread` is 0 then, so `RecursionCount` carries the thread's id. The lock
//! is free exactly when `RecursionCount` is not positive.

use std::ffi::c_void;
use std::hint::spin_loop;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicI32, AtomicU32, AtomicU64, AtomicUsize};

use super::contention::{self, Lock, NOBODY};
use crate::status::Checked;
use crate::threads::Thread;
use crate::windows::teb::Teb;
use crate::windows::{SUCCESS, Status, ntdll};

/// Marks a `RecursionCount` that is a thread's id.
const PASSING: u32 = 1 << 30;
/// `LockCount` and `RecursionCount` of a section that nobody holds or wants.
const IDLE: u64 = pair(-1, 0);

/// The offset of `ContentionCount` in `RTL_CRITICAL_SECTION_DEBUG`.
const CONTENTION_COUNT: usize = 0x24;

const fn pair(lock_count: i32, recursion: u32) -> u64 {
    (recursion as u64) << 32 | lock_count as u32 as u64
}

#[derive(Default)]
#[repr(C)]
pub struct Section {
    debug_info: AtomicUsize,
    /// The holder's entries and the waiters, less one.
    pub(super) lock_count: AtomicI32,
    pub(super) recursion: AtomicI32,
    pub(super) owner: AtomicUsize,
    semaphore: AtomicUsize,
    spin_count: AtomicUsize,
}

impl Section {
    pub(super) fn new() -> Self {
        Self {
            lock_count: AtomicI32::new(-1),
            ..Self::default()
        }
    }

    /// Checks that Wine's own code gives the fields the values that this code does: the loader's
    /// section is held while the code is exchanged.
    pub(super) fn check_protocol() -> Checked {
        let (ntdll, section) = (ntdll::get(), Self::new());
        let me = Teb::current_id() as usize;
        let (enter, leave) = (ntdll.enter_section, ntdll.leave_section);
        let steps = [enter, enter, leave, leave];
        let seen = steps.map(|step| {
            // SAFETY: The section is initialised, and no other thread knows it.
            unsafe { step(section.as_pointer()) };
            let words = [&section.owner, &section.semaphore].map(|word| word.load(Relaxed));
            (section.counts().load(Relaxed), words)
        });
        let (once, twice) = ((pair(0, 1), [me, 0]), (pair(1, 2), [me, 0]));
        let as_expected = seen == [once, twice, once, (IDLE, [0, 0])];
        as_expected
            .then_some(())
            .ok_or("this Wine has critical sections of its own kind")
    }

    /// Both counts as one word.
    #[inline(always)]
    fn counts(&self) -> &AtomicU64 {
        // SAFETY: The two fields are adjacent. x86-64 orders accesses of both sizes as it does those
        // of one size, and a locked instruction needs no alignment.
        unsafe { &*ptr::from_ref(self).cast::<AtomicU64>().add(1) }
    }

    fn as_pointer(&self) -> *mut c_void {
        ptr::from_ref(self).cast_mut().cast()
    }

    #[inline(always)]
    fn is_held_by(&self, id: u32) -> bool {
        self.owner.load(Relaxed) == id as usize
    }

    /// Whether it has a semaphore, from `MakeCriticalSectionGlobal`. Other processes may use it, so
    /// its waiters go through Wine's code.
    fn is_global(&self) -> bool {
        self.semaphore.load(Relaxed) > 1
    }

    #[inline(always)]
    fn take_idle(&self, me: u32) -> bool {
        let taken = pair(0, me | PASSING);
        let exchange = self.counts().compare_exchange(IDLE, taken, SeqCst, Relaxed);
        exchange.map(|_| self.settle_in(me)).is_ok()
    }

    /// `entries` is 1 if the caller is not yet counted in `LockCount`.
    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    fn take_free(&self, me: u32, entries: i32) -> bool {
        let take = |counts: u64| {
            let is_free = (counts >> 32) as i32 <= 0;
            is_free.then(|| pair((counts as i32).wrapping_add(entries), me | PASSING))
        };
        let update = self.counts().fetch_update(SeqCst, SeqCst, take);
        update.map(|_| self.settle_in(me)).is_ok()
    }

    #[inline(always)]
    fn settle_in(&self, me: u32) {
        self.owner.store(me as usize, Relaxed);
        self.recursion.store(1, Release);
    }

    #[inline(always)]
    fn enter_again(&self) {
        self.lock_count.fetch_add(1, Relaxed);
        let depth = self.recursion.load(Relaxed);
        self.recursion.store(depth.wrapping_add(1), Relaxed);
    }

    fn spin(&self, me: u32) -> bool {
        (0..self.spin_count.load(Relaxed) & 0x00ff_ffff)
            .map(|_| self.lock_count.load(Relaxed))
            .take_while(|&lock_count| lock_count <= 0)
            .any(|lock_count| {
                spin_loop();
                lock_count == -1 && self.take_idle(me)
            })
    }

    fn count_contention(&self) {
        let info = self.debug_info.load(Relaxed);
        if info != 0 && info != usize::MAX {
            // SAFETY: Any other value points to the section's debug record.
            unsafe { AtomicU32::from_ptr((info + CONTENTION_COUNT) as _) }.fetch_add(1, Relaxed);
        }
    }
}

impl Lock for Section {
    const EXCLUSIVE: bool = true;

    fn address(&self) -> usize {
        self.as_pointer() as usize
    }

    fn join(&self) {
        self.lock_count.fetch_add(1, SeqCst);
    }

    fn is_available(&self, _: &Thread) -> bool {
        self.recursion.load(SeqCst) <= 0
    }

    fn take(&self, me: &Thread) -> bool {
        self.take_free(me.id(), 0)
    }

    fn holder(&self) -> u32 {
        loop {
            let recursion = self.recursion.load(SeqCst);
            if recursion >= PASSING as i32 {
                return recursion as u32 & !PASSING;
            }
            let owner = self.owner.load(Acquire) as u32;
            if owner != NOBODY || self.recursion.load(SeqCst) == recursion {
                return owner;
            }
        }
    }
}

pub extern "win64" fn enter(section: &Section) -> Status {
    let me = Teb::current_id();
    if section.is_held_by(me) {
        section.enter_again();
    } else if !section.take_idle(me) {
        return enter_contended(section);
    }
    SUCCESS
}

/// It has Windows' calling convention so that [`enter`] need save no registers for it.
#[cold]
#[inline(never)]
extern "win64" fn enter_contended(section: &Section) -> Status {
    let me = Teb::current_id();
    if section.spin(me) {
        return SUCCESS;
    }
    if section.is_global() || ntdll::is_shutting_down() {
        // At exit the holder may have been terminated, and Wine's function does not wait.
        if section.lock_count.fetch_add(1, SeqCst) != -1 {
            let ntdll = ntdll::get();
            // SAFETY: The caller is counted as a waiter, and an exception finds nothing to drop.
            unsafe {
                match (ntdll.wait_for_section)(section.as_pointer()) {
                    SUCCESS => {}
                    failure => (ntdll.raise)(failure),
                }
            }
        }
        section.settle_in(me);
    } else {
        contention::acquire(section);
        section.count_contention();
    }
    SUCCESS
}

pub extern "win64" fn try_enter(section: &Section) -> u32 {
    let me = Teb::current_id();
    if section.is_held_by(me) {
        section.enter_again();
        return 1;
    }
    // As in Wine, this never passes a waiter.
    let is_unwanted = || section.lock_count.load(Relaxed) == -1;
    (section.take_idle(me) || is_unwanted() && section.take_free(me, 1)).into()
}

pub extern "win64" fn leave(section: &Section) -> Status {
    let depth = section.recursion.load(Relaxed);
    if depth != 1 {
        // Wine tolerates a leave too many, and counts it here alone.
        section.recursion.store(depth.wrapping_sub(1), Relaxed);
        if depth > 1 {
            section.lock_count.fetch_sub(1, Relaxed);
        }
        return SUCCESS;
    }
    let passing = Teb::current_id() | PASSING;
    let holder = section.owner.load(Relaxed) as u32;
    section.recursion.store(passing as i32, Relaxed);
    section.owner.store(0, Release);
    let counts = section.counts();
    match counts.compare_exchange(pair(0, passing), IDLE, SeqCst, Relaxed) {
        Ok(_) => SUCCESS,
        Err(_) => leave_contended(section, holder),
    }
}

#[cold]
#[inline(never)]
#[allow(deprecated, reason = "try_update needs Rust 1.95")]
extern "win64" fn leave_contended(section: &Section, holder: u32) -> Status {
    // Once it is free, its next holder may delete it.
    let (address, is_global) = (section.address(), section.is_global());
    let free = |counts: u64| Some(pair((counts as i32).wrapping_sub(1), 0));
    let (Ok(before) | Err(before)) = section.counts().fetch_update(SeqCst, SeqCst, free);
    if !is_global {
        contention::wake(address, holder);
    } else if before as i32 > 0 {
        // SAFETY: The section has a waiter, which only this call lets in.
        return unsafe { (ntdll::get().unwait_section)(address as _) };
    }
    SUCCESS
}
