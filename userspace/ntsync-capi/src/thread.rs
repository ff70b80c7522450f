// SPDX-License-Identifier: MIT OR Apache-2.0

//! Each thread's attachment to the process: its id, its APCs and its ring.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::rc::Rc;
use std::sync::LazyLock;
use std::sync::atomic::AtomicPtr;
use std::{io, ptr};

use ntsync_client::nt::{Result, Status, Thread};
use ntsync_client::{Completions, Owner, refresh_thread_priority};

use crate::constants::ntsync_status;
use crate::process::{self, duplicate_fd};
use crate::results::{required_output, status};

thread_local! {
    /// Null, or the box that this thread's value of `EXIT_KEY` owns.
    static CURRENT: Cell<*const Thread> = const { Cell::new(ptr::null()) };
}

/// Detaches a thread when it exits. Unlike a Rust destructor, it lets the program's own destructors
/// and `atexit` handlers go on using handles.
static EXIT_KEY: LazyLock<Result<libc::pthread_key_t>> = LazyLock::new(|| {
    let mut key = 0;
    // SAFETY: `key` is writable, and `attach` gives the key only values that `detach` takes.
    match unsafe { libc::pthread_key_create(&mut key, Some(detach)) } {
        0 => Ok(key),
        _ => Err(Status::INSUFFICIENT_RESOURCES),
    }
});

/// Runs `call` on the calling thread, which is attached first if need be.
#[inline(always)]
pub(crate) fn with_thread<T>(call: impl FnOnce(&Thread) -> Result<T>) -> Result<T> {
    let mut thread = CURRENT.get();
    if thread.is_null() {
        thread = attach(None)?;
    }
    // SAFETY: The box lives until this thread exits, which a callback must not make it do.
    call(unsafe { &*thread })
}

#[cold]
fn attach(id: Option<Owner>) -> Result<*const Thread> {
    let key = (*EXIT_KEY)?;
    let thread = process::get()?.attach_thread_as(id.unwrap_or_else(Owner::current_thread))?;
    let thread = Box::into_raw(Box::new(thread));
    // SAFETY: The key exists.
    if unsafe { libc::pthread_setspecific(key, thread.cast()) } != 0 {
        // SAFETY: The key did not take the box.
        unsafe { detach(thread.cast()) };
        return Err(Status::NO_MEMORY);
    }
    CURRENT.set(thread);
    Ok(thread)
}

/// # Safety
///
/// `thread` is this thread's box from `attach`, and is no longer in use.
unsafe extern "C" fn detach(thread: *mut c_void) {
    CURRENT.set(ptr::null());
    // SAFETY: As the caller promises.
    drop(unsafe { Box::from_raw(thread.cast::<Thread>()) });
}

/// Attaches the calling thread under `id`, or under its Linux thread id if that is 0.
///
/// This is optional: a thread is attached under its Linux id by the first call that needs one, and
/// after that this fails. When an attached thread exits, the mutexes that it holds are abandoned.
#[unsafe(no_mangle)]
pub extern "C" fn ntsync_thread_attach(id: u32) -> ntsync_status {
    if !CURRENT.get().is_null() {
        return Status::INVALID_DEVICE_STATE.raw();
    }
    status(attach(Owner::new(id)).map(drop))
}

/// The id under which the calling thread owns mutexes and is sent APCs.
#[unsafe(no_mangle)]
pub extern "C" fn ntsync_thread_id(id: Option<&mut MaybeUninit<u32>>) -> ntsync_status {
    required_output(id, |_| with_thread(|thread| Ok(thread.id().get())))
}

/// Reads the calling thread's scheduling again, and returns the real-time priority that it will
/// lend when it sets an event, or 0. Call it after `pthread_setschedparam` and the like, at a point
/// where the thread is not boosted. The `ntsync_rt_` calls need no such help.
#[unsafe(no_mangle)]
pub extern "C" fn ntsync_thread_refresh_priority() -> c_int {
    refresh_thread_priority().map_or(0, |priority| priority.level().into())
}

/// An asynchronous procedure call. It must return: no `longjmp`, exception or `pthread_exit`.
pub type ntsync_apc = Option<unsafe extern "C" fn(context: *mut c_void)>;

/// NtQueueApcThread: has the attached thread `id` call `apc(context)` in an alertable wait.
///
/// # Safety
///
/// That call must be safe on that thread at any later time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ntsync_queue_apc(
    id: u32,
    apc: ntsync_apc,
    context: *mut c_void,
) -> ntsync_status {
    // Only to carry the pointer to another thread.
    let context = AtomicPtr::new(context);
    status(process::get().and_then(|process| {
        let apc = apc.ok_or(Status::ACCESS_VIOLATION)?;
        let id = Owner::new(id).ok_or(Status::INVALID_CID)?;
        // SAFETY: As the caller promises.
        process.queue_apc(id, move || unsafe { apc(context.into_inner()) })
    }))
}

/// Reads the ring's eventfd, which should not block, and then handles its completions. Returns
/// whether any operation is still in flight. It must return, like an `ntsync_apc`.
pub type ntsync_drain = Option<unsafe extern "C" fn(context: *mut c_void) -> bool>;

/// Has this thread's waits call `drain(context)` when `eventfd`, which is registered with its
/// io_uring, is readable, and then go on waiting. A null `drain` ends that. The fd stays the
/// caller's. On mainline's driver, waits call `drain` every millisecond while it returns true.
///
/// # Safety
///
/// That call must be safe in each later wait of this thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ntsync_thread_set_ring(
    eventfd: c_int,
    drain: ntsync_drain,
    context: *mut c_void,
) -> ntsync_status {
    status(with_thread(|thread| {
        let ring: Option<Rc<dyn Completions>> = match drain {
            Some(drain) => Some(Rc::new(ForeignRing {
                eventfd: duplicate_fd(eventfd)?,
                drain,
                context,
            })),
            None => None,
        };
        thread.set_ring(ring);
        Ok(())
    }))
}

struct ForeignRing {
    eventfd: OwnedFd,
    drain: unsafe extern "C" fn(*mut c_void) -> bool,
    context: *mut c_void,
}

impl AsFd for ForeignRing {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.eventfd.as_fd()
    }
}

impl Completions for ForeignRing {
    fn drain(&self) -> io::Result<bool> {
        // SAFETY: As the caller of `ntsync_thread_set_ring` promised.
        Ok(unsafe { (self.drain)(self.context) })
    }
}
