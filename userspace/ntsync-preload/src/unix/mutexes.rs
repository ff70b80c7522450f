// SPDX-License-Identifier: MIT OR Apache-2.0

//! Makes Wine's own pthread mutexes inherit priority.
//!
//! Most of them are initialised statically, so each is converted when Wine first locks it. Every
//! thread converts before it locks, so none can take the mutex as the old kind afterwards.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicI32, AtomicU32};

use libc::pthread_mutex_t;
use rustix::io::Errno;
use rustix::thread::futex;

use super::imports::Import;
use crate::priority::time_limit;
use crate::status::Checked;

/// The start of glibc's `pthread_mutex_t`, as in its header. [`check`] compares it with the real one.
#[repr(C)]
struct Fields {
    word: AtomicU32,
    depth: AtomicU32,
    owner: AtomicU32,
    users: AtomicU32,
    kind: AtomicI32,
}

/// The bit of `kind` that means inheritance, or 0 if the check has failed.
static INHERITS: AtomicI32 = AtomicI32::new(0);

pub fn check() -> Checked {
    let mut attributes = MaybeUninit::uninit();
    let mut mutex = libc::PTHREAD_MUTEX_INITIALIZER;
    let (attributes, mutex) = (attributes.as_mut_ptr(), &raw mut mutex);
    let tid = rustix::thread::gettid().as_raw_nonzero().get() as u32;
    // SAFETY: Both live until the end of this function, and each is initialised before its use.
    let (kind, held) = unsafe {
        libc::pthread_mutexattr_init(attributes);
        libc::pthread_mutexattr_settype(attributes, libc::PTHREAD_MUTEX_RECURSIVE);
        libc::pthread_mutexattr_setprotocol(attributes, libc::PTHREAD_PRIO_INHERIT);
        if libc::pthread_mutex_init(mutex, attributes) != 0 {
            return Err("the kernel has no priority-inheriting futexes");
        }
        let fields = &*mutex.cast::<Fields>();
        libc::pthread_mutex_lock(mutex);
        libc::pthread_mutex_lock(mutex);
        let held = [&fields.word, &fields.depth, &fields.owner, &fields.users];
        let held = held.map(|field| field.load(Relaxed));
        libc::pthread_mutex_unlock(mutex);
        libc::pthread_mutex_unlock(mutex);
        (fields.kind.load(Relaxed), held)
    };
    let inherits = kind ^ libc::PTHREAD_MUTEX_RECURSIVE;
    if held != [tid, 2, tid, 1] || inherits.count_ones() != 1 {
        return Err("this C library's mutexes are of an unknown form");
    }
    INHERITS.store(inherits, Relaxed);
    Ok(())
}

/// The stand-ins for a library of Wine's, none of whose code has run yet.
pub fn imports() -> &'static [Import] {
    const IMPORTS: &[Import] = &[
        Import::new(c"pthread_mutex_trylock", try_lock as _),
        Import::new(c"pthread_mutex_lock", lock as _),
    ];
    match INHERITS.load(Relaxed) {
        0 => &[],
        _ => IMPORTS,
    }
}

impl Fields {
    /// Returns whether this is now a normal or recursive mutex that inherits.
    fn convert(&self) -> bool {
        let inherits = INHERITS.load(Relaxed);
        let is_plain = |kind| kind & !libc::PTHREAD_MUTEX_RECURSIVE == 0;
        let kind = self.kind.load(Relaxed);
        if is_plain(kind) && self.word.load(SeqCst) == 0 {
            self.kind.fetch_or(inherits, SeqCst);
        }
        is_plain(self.kind.load(SeqCst) ^ inherits)
    }

    /// `pthread_mutex_trylock`, which would abort on a mutex whose holder was terminated.
    fn try_lock(&self) -> c_int {
        if self.word.load(SeqCst) & futex::OWNER_DIED != 0 {
            return libc::EBUSY;
        }
        // SAFETY: These fields are the start of a mutex.
        unsafe { libc::pthread_mutex_trylock(std::ptr::from_ref(self).cast_mut().cast()) }
    }

    /// glibc would abort if the holder were terminated meanwhile, which is common at a program's
    /// exit. An ordinary mutex then never wakes its waiters, nor in a deadlock, and so it is here.
    fn wait(&self) {
        loop {
            match time_limit::lock_pi(&self.word, None) {
                Ok(()) if self.word.load(SeqCst) & futex::OWNER_DIED == 0 => break,
                Ok(()) | Err(Errno::SRCH) => loop {
                    nap(u32::MAX);
                },
                // A ring of waits may pass through the proxy of a section, and so be brief.
                Err(_) => nap(1000),
            }
        }
        let tid = self.word.load(Relaxed) & libc::FUTEX_TID_MASK;
        self.depth.store(1, Relaxed);
        self.owner.store(tid, Relaxed);
        self.users.fetch_add(1, Relaxed);
    }
}

/// A terminated thread unwinds from here, which `std`'s sleep might turn into an abort.
fn nap(microseconds: u32) {
    // SAFETY: The call takes any number.
    unsafe { libc::usleep(microseconds) };
}

unsafe extern "C" fn try_lock(mutex: *mut pthread_mutex_t) -> c_int {
    // SAFETY: The caller passes a mutex, and `check` has confirmed its form.
    unsafe {
        let fields = &*mutex.cast::<Fields>();
        match fields.convert() {
            true => fields.try_lock(),
            false => libc::pthread_mutex_trylock(mutex),
        }
    }
}

unsafe extern "C" fn lock(mutex: *mut pthread_mutex_t) -> c_int {
    // SAFETY: The caller passes a mutex, and `check` has confirmed its form.
    unsafe {
        let fields = &*mutex.cast::<Fields>();
        if !fields.convert() {
            return libc::pthread_mutex_lock(mutex);
        }
        match fields.try_lock() {
            libc::EBUSY => {
                // Wine reads errno after some of the calls that take a mutex.
                let errno = *libc::__errno_location();
                fields.wait();
                *libc::__errno_location() = errno;
                0
            }
            result => result,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::UnsafeCell;
    use std::thread;
    use std::time::Duration;

    use super::*;

    struct Shared(UnsafeCell<pthread_mutex_t>, AtomicU32);

    // SAFETY: A pthread mutex is made to be shared.
    unsafe impl Sync for Shared {}

    impl Shared {
        fn new(mutex: pthread_mutex_t) -> &'static Self {
            check().unwrap();
            Box::leak(Box::new(Self(mutex.into(), 0.into())))
        }

        fn fields(&self) -> &Fields {
            // SAFETY: `new` has checked the form.
            unsafe { &*self.0.get().cast() }
        }

        fn lock(&self) {
            // SAFETY: The mutex is initialised.
            assert_eq!(unsafe { lock(self.0.get()) }, 0);
        }

        fn unlock(&self) {
            // SAFETY: The mutex is initialised.
            assert_eq!(unsafe { libc::pthread_mutex_unlock(self.0.get()) }, 0);
        }
    }

    #[test]
    fn a_converted_mutex_excludes_and_recurses() {
        let shared = Shared::new(libc::PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP);
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    for _ in 0..50 {
                        shared.lock();
                        shared.lock();
                        let seen = shared.1.load(Relaxed);
                        shared.unlock();
                        thread::sleep(Duration::from_micros(10));
                        shared.1.store(seen + 1, Relaxed);
                        shared.unlock();
                    }
                });
            }
        });
        assert_eq!(shared.1.load(Relaxed), 200);
        assert_ne!(
            shared.fields().kind.load(Relaxed) & INHERITS.load(Relaxed),
            0
        );
        assert_eq!(shared.fields().users.load(Relaxed), 0);
    }

    #[test]
    fn the_death_of_a_holder_does_not_abort_its_waiter() {
        let shared = Shared::new(libc::PTHREAD_MUTEX_INITIALIZER);
        let await_bit = |bit| {
            while shared.fields().word.load(SeqCst) & bit == 0 {
                thread::sleep(Duration::from_millis(1));
            }
        };
        let holder = thread::spawn(move || {
            shared.lock();
            let waiter = thread::spawn(|| shared.lock());
            await_bit(futex::WAITERS);
            thread::sleep(Duration::from_millis(50));
            waiter
        });
        let waiter = holder.join().unwrap();
        let latecomer = thread::spawn(|| shared.lock());
        thread::sleep(Duration::from_millis(50));
        assert!(!waiter.is_finished() && !latecomer.is_finished());
    }
}
