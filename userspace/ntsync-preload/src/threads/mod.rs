// SPDX-License-Identifier: MIT OR Apache-2.0

//! A record for each Windows thread of this process.
//!
//! A Windows thread can be suspended or terminated at any instruction, so the list has no lock and
//! the records hold only atomics. Records are reused but never freed.

pub mod helper;
mod slot;
pub mod start;

use std::ffi::c_void;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32};
use std::{iter, mem, ptr};

use crate::unix::server;
use crate::windows::teb::Teb;
use crate::{locks, priority, workers};

static FIRST: AtomicPtr<Thread> = AtomicPtr::new(ptr::null_mut());
static REALTIME_SEEN: AtomicBool = AtomicBool::new(false);

#[derive(Default)]
pub struct Thread {
    next: AtomicPtr<Thread>,
    taken: AtomicBool,
    /// The Windows id, or 0 in a free record.
    id: AtomicU32,
    /// The Linux id, or 0 in a free record.
    tid: AtomicU32,
    level: AtomicU8,
    /// The highest that `level` has been.
    peak: AtomicU8,
    level_uses: AtomicU8,
    /// How often it has awaited an answer from wineserver, while that is of interest.
    answers: AtomicU32,
    pub is_on_pi_futex: AtomicBool,
    pub waiter: locks::Waiter,
    pub wishes: priority::Wishes,
    pub habits: workers::Habits,
}

impl Thread {
    /// The calling thread, which must be one of Wine's.
    #[inline]
    pub fn current() -> &'static Self {
        slot::get().unwrap_or_else(Self::adopt_current)
    }

    /// The calling thread, if it has a record.
    #[inline]
    pub fn known() -> Option<&'static Self> {
        slot::get()
    }

    /// Every record, the free ones too.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        // SAFETY: Each link is null, or points to a record that `claim` has leaked.
        let follow = |link: &AtomicPtr<Self>| unsafe { link.load(SeqCst).as_ref() };
        iter::successors(follow(&FIRST), move |thread| follow(&thread.next))
    }

    pub fn with_id(id: u32) -> Option<&'static Self> {
        Self::all().find(|thread| id != 0 && thread.id() == id)
    }

    /// Whether any thread of this process has been found at a real-time level.
    pub fn realtime_seen() -> bool {
        REALTIME_SEEN.load(Relaxed)
    }

    pub fn is(&self, other: &Self) -> bool {
        ptr::eq(self, other)
    }

    pub fn id(&self) -> u32 {
        self.id.load(SeqCst)
    }

    pub fn tid(&self) -> u32 {
        self.tid.load(SeqCst)
    }

    /// Its real-time level when that was last seen, boosts included; 0 for an ordinary thread.
    pub fn level(&self) -> u8 {
        self.level.load(Relaxed)
    }

    pub fn set_level(&self, level: u8) {
        self.level.store(level, Relaxed);
        if level > self.peak.load(Relaxed) {
            self.peak.store(level, Relaxed);
            REALTIME_SEEN.store(true, Relaxed);
            priority::time_limit::guard();
            uninterrupted(|| server::keep_up_with(level));
        }
    }

    /// Asks the kernel for the level of the calling thread, which `self` must be. Anyone can change
    /// it without telling the library.
    pub fn ask_level(&self) -> u8 {
        self.set_level(priority::visible(0).map_or(0, |priority| priority.level()));
        self.level()
    }

    /// As [`Self::ask_level`], but an ordinary thread asks only now and then.
    pub fn recent_level(&self) -> u8 {
        const USES_PER_ANSWER: u8 = 32;
        let uses = self.level_uses.load(Relaxed);
        self.level_uses.store((uses + 1) % USES_PER_ANSWER, Relaxed);
        if uses == 0 || self.level() != 0 {
            self.ask_level()
        } else {
            0
        }
    }

    /// Returns the count so far. `self` must be the calling thread.
    pub fn count_answer(&self) -> u32 {
        let count = self.answers.load(Relaxed);
        self.answers.store(count.wrapping_add(1), Relaxed);
        count
    }

    #[cold]
    fn adopt_current() -> &'static Self {
        let (thread, id) = (Self::claim(), Teb::current_id());
        let tid = rustix::thread::gettid().as_raw_nonzero().get();
        thread.wishes.reset(id);
        thread.tid.store(tid.unsigned_abs(), SeqCst);
        thread.id.store(id, SeqCst);
        slot::set(Some(thread));
        if let Some(key) = exit_key() {
            // SAFETY: The key exists, and the record lives for ever.
            unsafe { libc::pthread_setspecific(key, ptr::from_ref(thread).cast()) };
        }
        priority::settle(thread);
        thread
    }

    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    fn claim() -> &'static Self {
        let free = Self::all().find(|it| !it.taken.load(Relaxed) && !it.taken.swap(true, Acquire));
        free.unwrap_or_else(|| {
            let thread: &'static Self = Box::leak(Box::default());
            thread.taken.store(true, Relaxed);
            let _ = FIRST.fetch_update(SeqCst, SeqCst, |first| {
                thread.next.store(first, Relaxed);
                Some(ptr::from_ref(thread).cast_mut())
            });
            thread
        })
    }

    fn free(&self) {
        self.tid.store(0, SeqCst);
        self.id.store(0, SeqCst);
        self.set_level(0);
        self.peak.store(0, Relaxed);
        self.level_uses.store(0, Relaxed);
        self.answers.store(0, Relaxed);
        self.is_on_pi_futex.store(false, Relaxed);
        self.habits.forget();
        self.taken.store(false, Release);
    }
}

/// A key whose destructor runs however the thread ends, `TerminateThread` included.
fn exit_key() -> Option<libc::pthread_key_t> {
    extern "C" fn at_exit(_: *mut c_void) {
        if let Some(thread) = slot::get() {
            slot::set(None);
            locks::abandon_waits(thread);
            thread.free();
        }
    }
    static KEY: OnceLock<Option<libc::pthread_key_t>> = OnceLock::new();
    *KEY.get_or_init(|| {
        let mut key = 0;
        // SAFETY: `key` is writable, and this library is never unloaded.
        (unsafe { libc::pthread_key_create(&mut key, Some(at_exit)) } == 0).then_some(key)
    })
}

/// Runs `job` where Wine cannot suspend or terminate the thread, so that it may hold a lock.
pub fn uninterrupted<T>(job: impl FnOnce() -> T) -> T {
    // SAFETY: The sets are plain integers, and the old mask is put back.
    unsafe {
        // Wine grows a thread's stack when it faults. libc leaves out its own signals.
        let blocked =
            mem::transmute::<[u64; 16], libc::sigset_t>([!(1 << (libc::SIGSEGV - 1)); 16]);
        let mut before = mem::zeroed();
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before);
        let result = job();
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut());
        result
    }
}
