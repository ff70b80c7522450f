// SPDX-License-Identifier: GPL-2.0

//! Files borrowed from the caller's descriptor table for the length of a system call.

use super::helpers::*;
use core::marker::PhantomData;
use kernel::{bindings, error::from_err_ptr, prelude::*, types::NotThreadSafe};

/// Proof that the current task is in an ioctl. Nothing borrowed from it survives the call.
pub(crate) struct Call(NotThreadSafe);

impl Call {
    /// # Safety
    ///
    /// The value must be dropped before the ioctl returns, and the task must close no descriptor
    /// while it exists.
    #[inline]
    pub(super) unsafe fn new() -> Self {
        Self(NotThreadSafe)
    }

    /// The file behind `fd`, if that is open.
    #[inline]
    pub(crate) fn fd(&self, fd: u32) -> Option<Fd<'_>> {
        // SAFETY: Any number is accepted, and the task has a descriptor table during the call.
        let word = unsafe { bindings::fdget(fd) }.word;
        // INVARIANT: Without a reference, the table is this task's alone and keeps the file open.
        (word != 0).then(|| Fd(word, PhantomData))
    }

    /// The eventfd behind `fd`: `EBADF` if that is not open, `EINVAL` if it is something else.
    pub(crate) fn eventfd(&self, fd: u32) -> Result<Fd<'_>> {
        // SAFETY: As above.
        let file = from_err_ptr(unsafe { bindings::eventfd_fget(fd as c_int) })?;
        // INVARIANT: The file came with a reference.
        Ok(Fd(file as usize | COUNTED, PhantomData))
    }

    /// Names the place where the caller's stack stands. A restarted call has the same; a signal
    /// handler has not. It is halved, so that even a bogus one makes a valid key for a tree.
    pub(crate) fn user_frame(&self) -> u64 {
        // SAFETY: The task entered from userspace, so it has saved registers.
        unsafe { ntsync_current_user_stack_pointer() as u64 / 2 }
    }

    /// Flips `bits` of the ioctl's command in the caller's saved registers, which is what a restart
    /// of the call reads. Userspace expects them back as they were when the call returns.
    pub(crate) fn flip_saved_command(&self, bits: u32) {
        let mut arguments = [0; 6];
        // SAFETY: The task is in a system call, and the array has room for all its arguments.
        unsafe { ntsync_syscall_get_arguments(&mut arguments) };
        arguments[1] ^= bits as c_ulong;
        // SAFETY: As above. The registers are userspace's, and any value is as safe as another.
        unsafe { ntsync_syscall_set_arguments(&arguments) };
    }
}

const COUNTED: usize = bindings::FDPUT_FPUT as usize;

/// The kernel's `struct fd`: a file that is counted only if another thread could close it.
///
/// # Invariants
///
/// The word is the address of a file that stays open for `'call`. If it has the [`COUNTED`] bit,
/// that is because this value owns a reference.
pub(crate) struct Fd<'call>(usize, PhantomData<&'call Call>);

impl Fd<'_> {
    #[inline]
    pub(super) fn as_ptr(&self) -> *mut bindings::file {
        (self.0 & !COUNTED) as *mut bindings::file
    }
}

impl Drop for Fd<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.0 & COUNTED != 0 {
            // SAFETY: By the invariant the reference is ours.
            unsafe { bindings::fput(self.as_ptr()) }
        }
    }
}
