// SPDX-License-Identifier: MIT OR Apache-2.0

//! What Wine knows of a thread's and the process's priority.

use std::ptr;

use crate::windows::{CURRENT_PROCESS, Handle, SUCCESS, ntdll};

pub const PROCESS_PRIORITY_CLASS: u32 = 18;
const THREAD_BASIC_INFORMATION: u32 = 0;
const THREAD_QUERY_INFORMATION: u32 = 0x40;
const STILL_ACTIVE: u32 = 0x103;

/// `THREAD_BASIC_INFORMATION`.
#[derive(Default)]
#[repr(C)]
pub struct ThreadFacts {
    exit_status: u32,
    teb: usize,
    pub process: usize,
    pub id: usize,
    affinity: usize,
    priority: i32,
    /// The argument of `SetThreadPriority`.
    pub relative: i32,
}

impl ThreadFacts {
    /// Works also if the handle has no right to ask.
    pub fn of_handle(handle: Handle) -> Option<Self> {
        Self::ask(handle).or_else(|| {
            let (here, mut copy) = (CURRENT_PROCESS, 0);
            let (duplicate, access) = (ntdll::get().duplicate, THREAD_QUERY_INFORMATION);
            // SAFETY: The call writes one handle.
            let status = unsafe { duplicate(here, handle, here, &mut copy, access, 0, 0) };
            (status == SUCCESS).then(|| Self::ask_and_close(copy))?
        })
    }

    pub fn of_id(id: u32) -> Option<Self> {
        // `OBJECT_ATTRIBUTES` with nothing but its size, and `CLIENT_ID`.
        let (attributes, client) = ([48, 0, 0, 0, 0, 0], [0, id as usize]);
        let (open, mut handle) = (ntdll::get().open_thread, 0);
        // SAFETY: The call reads both structures, and writes one handle.
        let status = unsafe { open(&mut handle, THREAD_QUERY_INFORMATION, &attributes, &client) };
        (status == SUCCESS).then(|| Self::ask_and_close(handle))?
    }

    /// A Wine that does not add the class to the priority gives the relative value twice.
    pub fn rules_out_real_time_class(&self) -> bool {
        self.priority != self.relative && (1..16).contains(&self.priority)
    }

    pub fn is_alive(&self) -> bool {
        self.exit_status == STILL_ACTIVE
    }

    fn ask_and_close(handle: Handle) -> Option<Self> {
        let facts = Self::ask(handle);
        // SAFETY: The caller has just opened the handle.
        unsafe { (ntdll::get().close)(handle) };
        facts
    }

    fn ask(handle: Handle) -> Option<Self> {
        let mut facts = Self::default();
        let (buffer, size) = ((&raw mut facts).cast(), size_of::<Self>() as u32);
        let (query, class) = (ntdll::get().query_thread, THREAD_BASIC_INFORMATION);
        // SAFETY: The buffer has the size that is passed.
        let status = unsafe { query(handle, class, buffer, size, ptr::null_mut()) };
        (status == SUCCESS).then_some(facts)
    }
}

/// The number of this process's priority class.
pub fn class() -> Option<u8> {
    // `PROCESS_PRIORITY_CLASS`: a flag, and the class.
    let mut answer = [0_u8; 2];
    let (query, class) = (ntdll::get().query_process, PROCESS_PRIORITY_CLASS);
    let buffer = answer.as_mut_ptr().cast();
    // SAFETY: The buffer has the size that is passed.
    let status = unsafe { query(CURRENT_PROCESS, class, buffer, 2, ptr::null_mut()) };
    (status == SUCCESS).then_some(answer[1])
}
