// SPDX-License-Identifier: MIT OR Apache-2.0

//! Tells the library in another process that a priority there has changed.
//!
//! It starts a short-lived thread there, in `NtSetInformationProcess`, with a value that no handle
//! has. The replacement of that function then asks Wine for the new priority.

use std::ptr;

use crate::windows::patch::{self, Code};
use crate::windows::{CURRENT_PROCESS, Handle, SUCCESS, ntdll};

const TAG: Handle = 0x6e74_7379;

/// `PROCESS_CREATE_THREAD` and `PROCESS_VM_READ`.
const ACCESS: u32 = 0x12;
const SYNCHRONIZE: u32 = 0x10_0000;
/// Neither the DLLs of the process nor its debugger are told of the thread.
const UNANNOUNCED: u32 = 0x2 | 0x4;

/// What has changed.
#[derive(Clone, Copy)]
pub enum News {
    Class,
    /// The priority of the thread with this Windows id.
    Thread(u32),
}

impl News {
    pub fn in_handle(handle: Handle) -> Option<Self> {
        (handle >> 32 == TAG).then_some(match handle as u32 {
            0 => Self::Class,
            id => Self::Thread(id),
        })
    }

    fn as_handle(self) -> Handle {
        match self {
            Self::Class => TAG << 32,
            Self::Thread(id) => TAG << 32 | id as Handle,
        }
    }

    pub fn tell_id(self, process: usize) {
        let mut handle = 0;
        // `OBJECT_ATTRIBUTES` with nothing but its size, and `CLIENT_ID`.
        let (attributes, client) = ([48, 0, 0, 0, 0, 0], [process, 0]);
        // SAFETY: The call reads both structures, and writes one handle.
        if unsafe { (ntdll::get().open_process)(&mut handle, ACCESS, &attributes, &client) }
            == SUCCESS
        {
            self.tell_and_close(handle);
        }
    }

    pub fn tell_handle(self, process: Handle) {
        let (here, mut copy) = (CURRENT_PROCESS, 0);
        // SAFETY: The call writes one handle.
        if unsafe { (ntdll::get().duplicate)(here, process, here, &mut copy, ACCESS, 0, 0) }
            == SUCCESS
        {
            self.tell_and_close(copy);
        }
    }

    fn tell_and_close(self, process: Handle) {
        let ntdll = ntdll::get();
        let (entry, mut thread) = (ntdll.set_process as usize, 0);
        // SAFETY: The thread starts in code that expects it, and both handles are this function's.
        unsafe {
            if listens(process, entry) == Some(true) {
                let (news, flags) = (self.as_handle(), UNANNOUNCED);
                let (create, access) = (ntdll.create_thread, SYNCHRONIZE);
                if create(
                    &mut thread,
                    access,
                    0,
                    process,
                    entry,
                    news,
                    flags,
                    0,
                    0,
                    0,
                    0,
                ) == SUCCESS
                {
                    (ntdll.close)(thread);
                }
            }
            (ntdll.close)(process);
        }
    }
}

/// Whether `entry` jumps to the same code there as here. A process that has yet to write the jump
/// asks for its priorities afterwards.
fn listens(process: Handle, entry: usize) -> Option<bool> {
    fn read<const N: usize>(process: Handle, address: usize) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        let (read, buffer) = (ntdll::get().read_memory, bytes.as_mut_ptr().cast());
        // SAFETY: The buffer has the size that is passed.
        let status = unsafe { read(process, address, buffer, N, ptr::null_mut()) };
        (status == SUCCESS).then_some(bytes)
    }
    let replacement = |process| {
        let jump: Code = read(process, entry)?;
        read::<128>(process, patch::target_of(&jump)?)
    };
    Some(replacement(process)? == replacement(CURRENT_PROCESS)?)
}
