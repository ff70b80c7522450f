// SPDX-License-Identifier: GPL-2.0

//! Raw spinlocks and priority-inheriting mutexes, as backends of [`Lock`].

use super::helpers::*;
use core::ptr;
use kernel::{
    bindings,
    prelude::*,
    sync::lock::{Backend, Guard, Lock},
    types::NotThreadSafe,
};

#[cfg(not(CONFIG_SMP))]
compile_error!("ntsync-rs needs CONFIG_SMP: without it, trying a spinlock always succeeds");

/// A `raw_spinlock_t`: it spins and turns preemption off, even on `PREEMPT_RT`.
///
/// Its holder must not sleep, allocate, free or touch user memory. It leaves interrupts on, so an
/// interrupt handler may only try it.
pub(crate) type RawLock<T> = Lock<T, RawBackend>;

/// The guard of a [`RawLock`].
pub(crate) type RawGuard<'a, T> = Guard<'a, T, RawBackend>;

/// An `rt_mutex`: it sleeps, and a waiter boosts its holder on every kernel.
pub(crate) type RtMutex<T> = Lock<T, RtBackend>;

/// The guard of an [`RtMutex`].
pub(crate) type RtGuard<'a, T> = Guard<'a, T, RtBackend>;

/// Initialises a [`RawLock`] or an [`RtMutex`], in a lockdep class of its own.
macro_rules! new_lock {
    ($data:expr, $name:literal $(,)?) => {
        kernel::sync::lock::Lock::new($data, kernel::c_str!($name), kernel::static_lock_class!())
    };
}
pub(crate) use new_lock;

/// The backend of [`RawLock`].
pub(crate) struct RawBackend;

// SAFETY: A raw spinlock has one holder at a time, and `relock` is the default.
unsafe impl Backend for RawBackend {
    type State = bindings::raw_spinlock_t;
    type GuardState = ();

    #[inline]
    unsafe fn init(
        lock: *mut Self::State,
        name: *const c_char,
        key: *mut bindings::lock_class_key,
    ) {
        // SAFETY: The caller passes writable memory, and a name and key that live for ever.
        unsafe { ntsync_raw_spin_lock_init(lock, name, key) }
    }

    #[inline]
    unsafe fn lock(lock: *mut Self::State) {
        // SAFETY: The caller has initialised the lock.
        unsafe { ntsync_raw_spin_lock(lock) }
    }

    unsafe fn try_lock(lock: *mut Self::State) -> Option<()> {
        // SAFETY: The caller has initialised the lock.
        unsafe { ntsync_raw_spin_trylock(lock) }.then_some(())
    }

    #[inline]
    unsafe fn unlock(lock: *mut Self::State, (): &()) {
        // SAFETY: The caller holds the lock.
        unsafe { ntsync_raw_spin_unlock(lock) }
    }

    #[inline]
    unsafe fn assert_is_held(_: *mut Self::State) {}
}

/// The backend of [`RtMutex`].
pub(crate) struct RtBackend;

// SAFETY: An `rt_mutex` has one holder at a time, and `relock` is the default.
unsafe impl Backend for RtBackend {
    type State = bindings::rt_mutex;
    type GuardState = ();

    #[inline]
    unsafe fn init(
        lock: *mut Self::State,
        name: *const c_char,
        key: *mut bindings::lock_class_key,
    ) {
        // SAFETY: The caller passes writable memory, and a name and key that live for ever.
        unsafe { bindings::__rt_mutex_init(lock, name, key) }
    }

    #[inline]
    unsafe fn lock(lock: *mut Self::State) {
        // SAFETY: The caller has initialised the lock.
        unsafe { ntsync_rt_mutex_lock(lock) }
    }

    unsafe fn try_lock(lock: *mut Self::State) -> Option<()> {
        // SAFETY: The caller has initialised the lock.
        (unsafe { bindings::rt_mutex_trylock(lock) } != 0).then_some(())
    }

    #[inline]
    unsafe fn unlock(lock: *mut Self::State, (): &()) {
        // SAFETY: The caller holds the lock.
        unsafe { bindings::rt_mutex_unlock(lock) }
    }

    #[inline]
    unsafe fn assert_is_held(_: *mut Self::State) {}
}

/// Takes `lock` while another of its class is held. The caller must keep the two in a fixed order.
pub(crate) fn lock_second<T>(lock: &RtMutex<T>) -> RtGuard<'_, T> {
    // A `Lock` is `repr(C)` and starts with its backend's state, as `Lock::from_raw` relies on too.
    let state = ptr::from_ref(lock).cast_mut().cast();
    // SAFETY: The mutex is initialised, since there is a reference to it.
    unsafe { ntsync_rt_mutex_lock_nested(state) };
    // SAFETY: The lock has just been taken.
    unsafe { Guard::new(lock, ()) }
}

/// Keeps the current task on its CPU until dropped. The rules of a [`RawLock`] apply meanwhile.
///
/// # Invariants
///
/// It owns one increment of the current task's preemption count.
pub(crate) struct NoPreemption(NotThreadSafe);

impl NoPreemption {
    #[inline]
    pub(crate) fn begin() -> Self {
        // SAFETY: Valid in any context.
        unsafe { ntsync_preempt_disable() };
        // INVARIANT: The count has just been incremented.
        Self(NotThreadSafe)
    }
}

impl Drop for NoPreemption {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: By the invariant this gives back our own increment, on the same task.
        unsafe { ntsync_preempt_enable() }
    }
}
