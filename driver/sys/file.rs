// SPDX-License-Identifier: GPL-2.0

//! Files that stand for a shared Rust value, and that keep the module loaded.

use super::{
    fd::{Call, Fd},
    helpers::*,
    slab::{Counted, Shared},
    user::UserAddress,
};
use core::{marker::PhantomData, mem, ops::Deref, ptr};
use kernel::{
    bindings,
    error::from_err_ptr,
    fs::file::{flags, File, FileDescriptorReservation},
    prelude::*,
    seq_file::SeqFile,
    sync::aref::ARef,
};

#[allow(improper_ctypes)] // Without lockdep, a `module` has empty structs in it.
extern "C" {
    static mut __this_module: bindings::module;
}

/// A value behind a file.
pub(crate) trait FileData: Send + Sync + Sized + 'static {
    /// The one table that all files of this type share.
    fn operations() -> &'static Operations<Self>;

    /// Serves 64-bit and 32-bit callers alike. The result is 0 or a new descriptor.
    fn ioctl(this: &Counted<Self>, call: &Call, command: u32, argument: UserAddress)
        -> Result<u32>;

    /// Adds to `/proc/PID/fdinfo`.
    fn show_fdinfo(&self, _out: &SeqFile) {}
}

/// The `file_operations` of files that hold a `T`.
///
/// # Invariants
///
/// An open file that uses this table has a `Shared<T>`, in raw form, as its private data.
#[repr(transparent)]
pub(crate) struct Operations<T>(bindings::file_operations, PhantomData<T>);

// SAFETY: The table is never written.
unsafe impl<T> Sync for Operations<T> {}

/// The `open` of a [`bindings::file_operations`].
pub(super) type Open = unsafe extern "C" fn(*mut bindings::inode, *mut bindings::file) -> c_int;

impl<T: FileData> Operations<T> {
    /// For files made by [`install`].
    pub(crate) const fn anonymous() -> Self {
        // SAFETY: No node leads to such a file, and `install` upholds the invariant.
        unsafe { Self::with_open(None) }
    }

    /// # Safety
    ///
    /// When `open` succeeds it must have established the invariant.
    pub(super) const unsafe fn with_open(open: Option<Open>) -> Self {
        let table = bindings::file_operations {
            owner: ptr::addr_of_mut!(__this_module),
            open,
            release: Some(Self::release),
            unlocked_ioctl: Some(Self::ioctl),
            #[cfg(CONFIG_COMPAT)]
            compat_ioctl: Some(compat_ptr_ioctl),
            show_fdinfo: Some(Self::show_fdinfo),
            // SAFETY: Zero stands for no flags and no function.
            ..unsafe { mem::zeroed() }
        };
        Self(table, PhantomData)
    }

    pub(super) fn as_ptr(&'static self) -> *const bindings::file_operations {
        &self.0
    }

    /// # Safety
    ///
    /// `file` must use this table, and be at its end.
    unsafe extern "C" fn release(_: *mut bindings::inode, file: *mut bindings::file) -> c_int {
        // SAFETY: By the invariant this is the file's reference, which nothing can borrow any more.
        Counted::release(unsafe { take_private::<T>((*file).private_data) });
        0
    }

    /// # Safety
    ///
    /// Must be called as the ioctl of an open `file` that uses this table.
    unsafe extern "C" fn ioctl(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> c_long {
        // SAFETY: `call` ends with this function, and the driver closes no descriptors.
        let call = unsafe { Call::new() };
        // SAFETY: By the invariant this is a reference, and the file stays open during its ioctl.
        let this = unsafe { &*(*file).private_data.cast() };
        let result = T::ioctl(this, &call, command, UserAddress::new(argument as u64));
        result.map_or_else(Error::to_errno, |fd| fd as c_int) as c_long
    }

    /// # Safety
    ///
    /// `file` must be open and use this table, and `out` must be this thread's to write.
    unsafe extern "C" fn show_fdinfo(out: *mut bindings::seq_file, file: *mut bindings::file) {
        // SAFETY: The caller vouches for both, and the invariant for the private data.
        let (data, out) = unsafe {
            (
                &*(*file).private_data.cast::<Counted<T>>(),
                SeqFile::from_raw(out),
            )
        };
        data.show_fdinfo(out);
    }
}

#[inline(always)]
pub(super) fn into_private<T>(data: Shared<T>) -> *mut c_void {
    ARef::into_raw(data).as_ptr().cast()
}

/// # Safety
///
/// `private` must come from [`into_private`], and must not be used again.
#[inline(always)]
unsafe fn take_private<T>(private: *mut c_void) -> Shared<T> {
    // SAFETY: The pointer stands for a reference, which is now ours.
    unsafe { ARef::from_raw(ptr::NonNull::new_unchecked(private.cast())) }
}

/// Gives the current process a close-on-exec descriptor for `data`, shown as `anon_inode:NAME`.
#[inline(always)]
pub(crate) fn install<T: FileData>(name: &'static CStr, data: Shared<T>) -> Result<u32> {
    let reservation = FileDescriptorReservation::get_unused_fd_flags(flags::O_CLOEXEC)?;
    let (name, table) = (name.as_char_ptr(), T::operations().as_ptr());
    let data = into_private(data);
    // SAFETY: The name and the table are static, and `data` is what the table's invariant asks for.
    match from_err_ptr(unsafe { anon_inode_getfile(name, table, data, flags::O_RDWR as c_int) }) {
        Ok(file) => {
            let fd = reservation.reserved_fd();
            // SAFETY: The new file's one reference is ours, and it is in no table yet.
            reservation.fd_install(unsafe {
                ARef::from_raw(ptr::NonNull::new_unchecked(file).cast::<File>())
            });
            Ok(fd)
        }
        Err(error) => {
            // SAFETY: No file took the reference.
            drop(unsafe { take_private::<T>(data) });
            Err(error)
        }
    }
}

/// A borrowed file that is known to hold a `T`.
///
/// # Invariants
///
/// `data` is the private data of `_fd`, a reference that the open file keeps.
pub(crate) struct Opened<'call, T> {
    data: *const Counted<T>,
    _fd: Fd<'call>,
}

impl<'call, T: FileData> Opened<'call, T> {
    /// The value behind `fd`, if that is open and holds a `T`.
    #[inline(always)]
    pub(crate) fn get(call: &'call Call, fd: u32) -> Option<Self> {
        let fd = call.fd(fd)?;
        // SAFETY: The file is open, and its table does not change.
        let table = unsafe { (*fd.as_ptr()).f_op };
        ptr::eq(table, T::operations().as_ptr()).then(|| Self {
            // SAFETY: With this table, the private data is such a reference, and does not change.
            data: unsafe { (*fd.as_ptr()).private_data.cast() },
            _fd: fd,
        })
    }
}

impl<T: FileData> Deref for Opened<'_, T> {
    type Target = Counted<T>;

    #[inline(always)]
    fn deref(&self) -> &Counted<T> {
        // SAFETY: By the invariant it lives for as long as `self` does.
        unsafe { &*self.data }
    }
}
