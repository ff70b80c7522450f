// SPDX-License-Identifier: MIT OR Apache-2.0

//! The functions of `ntdll.dll` that the library calls. Only code that Windows code has called may
//! use them: a stand-in for a libc function is inside a Windows system call already.

use std::ffi::c_void;
use std::mem::transmute;
use std::sync::OnceLock;

use super::image::Image;
use super::{Handle, Status};
use crate::status::Checked;

static NTDLL: OnceLock<Ntdll> = OnceLock::new();

type Pointer = *mut c_void;

macro_rules! functions {
    ($($field:ident = $name:literal($($argument:ty),*) $(-> $result:ty)?;)*) => {
        pub struct Ntdll {
            pub image: Image,
            $(pub $field: unsafe extern "win64" fn($($argument),*) $(-> $result)?,)*
        }

        impl Ntdll {
            fn find(image: Image) -> Option<Self> {
                Some(Self {
                    // SAFETY: The table below gives each function its signature in Windows.
                    $($field: unsafe {
                        transmute::<usize, unsafe extern "win64" fn($($argument),*) $(-> $result)?>(
                            image.export($name)?,
                        )
                    },)*
                    image,
                })
            }
        }
    };
}

functions! {
    watch_dlls = "LdrRegisterDllNotification"(u32, *const (), Pointer, *mut Pointer) -> Status;
    alert = "NtAlertThreadByThreadId"(usize) -> Status;
    wait_for_alert = "NtWaitForAlertByThreadId"(*const c_void, *const i64) -> Status;
    close = "NtClose"(Handle) -> Status;
    duplicate = "NtDuplicateObject"(Handle, Handle, Handle, *mut Handle, u32, u32, u32) -> Status;
    create_thread = "NtCreateThreadEx"(*mut Handle, u32, usize, Handle, usize, Handle, u32, usize, usize, usize, usize) -> Status;
    read_memory = "NtReadVirtualMemory"(Handle, usize, Pointer, usize, *mut usize) -> Status;
    set_process = "NtSetInformationProcess"(Handle, u32, *const c_void, u32) -> Status;
    open_process = "NtOpenProcess"(*mut Handle, u32, &[usize; 6], &[usize; 2]) -> Status;
    open_thread = "NtOpenThread"(*mut Handle, u32, &[usize; 6], &[usize; 2]) -> Status;
    query_process = "NtQueryInformationProcess"(Handle, u32, Pointer, u32, *mut u32) -> Status;
    query_thread = "NtQueryInformationThread"(Handle, u32, Pointer, u32, *mut u32) -> Status;
    raise = "RtlRaiseStatus"(Status);
    set_last_error = "RtlSetLastWin32Error"(u32);
    is_shutting_down = "RtlDllShutdownInProgress"() -> u8;
    enter_section = "RtlEnterCriticalSection"(Pointer) -> Status;
    leave_section = "RtlLeaveCriticalSection"(Pointer) -> Status;
    wait_for_section = "RtlpWaitForCriticalSection"(Pointer) -> Status;
    unwait_section = "RtlpUnWaitCriticalSection"(Pointer) -> Status;
    lock_peb = "RtlAcquirePebLock"();
    unlock_peb = "RtlReleasePebLock"();
}

pub fn bind(image: Image) -> Checked {
    let ntdll = Ntdll::find(image).ok_or("ntdll.dll lacks a function that the library needs")?;
    let _ = NTDLL.set(ntdll);
    Ok(())
}

/// Nothing that needs it is installed before [`bind`] has succeeded.
pub fn get() -> &'static Ntdll {
    NTDLL.get().expect("ntdll.dll is bound")
}

/// Whether the process is exiting, so that its other threads are gone.
pub fn is_shutting_down() -> bool {
    // SAFETY: The function reads a flag.
    NTDLL
        .get()
        .is_some_and(|it| unsafe { (it.is_shutting_down)() } != 0)
}
