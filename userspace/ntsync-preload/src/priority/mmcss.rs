// SPDX-License-Identifier: MIT OR Apache-2.0

//! `avrt.dll`, through which a thread joins a task of the Multimedia Class Scheduler Service.
//!
//! Wine's functions accept every call and do nothing. These accept the same calls.

use std::ffi::c_void;
use std::ptr;

use super::settle;
use super::wishes::Wish;
use crate::status;
use crate::threads::Thread;
use crate::windows::image::Image;
use crate::windows::patch::{self, Editor, Replacement};
use crate::windows::teb::Teb;
use crate::windows::{SUCCESS, UnicodeString, ntdll, spells};

/// The tasks that are real-time, with their NT priorities.
const TASKS: [(&str, u8); 2] = [("Pro Audio", 24), ("Audio", 20)];

/// A task's handle is this plus the id of its thread, since any thread may use the handle.
const HANDLE_TAG: usize = 0x4000_0000;

const ERROR_INVALID_HANDLE: u32 = 6;
const ERROR_INVALID_TASK_NAME: u32 = 1550;
const DLL_LOADED: u32 = 1;

/// `LDR_DLL_LOADED_NOTIFICATION_DATA`.
#[repr(C)]
struct Loaded<'a> {
    flags: u32,
    path: &'a UnicodeString,
    name: &'a UnicodeString,
    base: usize,
    size: u32,
}

pub fn install() {
    extern "win64" fn notified(reason: u32, dll: &Loaded<'_>, _: *mut c_void) {
        if reason == DLL_LOADED && dll.name.is("avrt.dll") {
            // SAFETY: The loader has just mapped it, and holds its lock.
            replace(unsafe { Image::new(dll.base, dll.size) });
        }
    }
    if let Some(image) = Teb::if_set().and_then(|teb| teb.module("avrt.dll")) {
        replace(Some(image));
    }
    let mut cookie = ptr::null_mut();
    // SAFETY: The callback has the signature that the loader calls.
    if unsafe { (ntdll::get().watch_dlls)(0, notified as _, ptr::null_mut(), &mut cookie) }
        != SUCCESS
    {
        status::limited(status::PRIORITIES, "avrt.dll cannot be watched for");
    }
}

fn replace(image: Option<Image>) {
    let replacements = [
        Replacement::new("AvSetMmThreadCharacteristicsA", join::<u8> as _),
        Replacement::new("AvSetMmThreadCharacteristicsW", join::<u16> as _),
        Replacement::new("AvSetMmMaxThreadCharacteristicsA", join_higher::<u8> as _),
        Replacement::new("AvSetMmMaxThreadCharacteristicsW", join_higher::<u16> as _),
        Replacement::new("AvSetMmThreadPriority", set_priority as _),
        Replacement::new("AvRevertMmThreadCharacteristics", revert as _),
    ];
    // SAFETY: The signatures agree, and nobody can have called into the DLL yet.
    let write = |image| unsafe { Editor::open(&image, None)?.write(&replacements) };
    if let Err(reason) = image.ok_or(patch::UNKNOWN_FORM).and_then(write) {
        status::limited(status::PRIORITIES, format_args!("in avrt.dll, {reason}"));
    }
}

/// 0 for a task that is not real-time.
unsafe fn priority_of<Unit: Copy + Into<u16>>(name: *const Unit) -> u8 {
    // SAFETY: The caller passes a string, and this stops at its end.
    let unit = |index| unsafe { name.add(index).read_unaligned() }.into();
    let units = || (0..).map(unit).take_while(|&unit| unit != 0);
    let task = TASKS.iter().find(|task| spells(units(), task.0));
    task.map_or(0, |task| task.1)
}

unsafe extern "win64" fn join<Unit: Copy + Into<u16>>(task: *const Unit, index: *mut u32) -> usize {
    // SAFETY: These are the caller's arguments.
    unsafe { join_higher(task, task, index) }
}

unsafe extern "win64" fn join_higher<Unit: Copy + Into<u16>>(
    first: *const Unit,
    second: *const Unit,
    index: *mut u32,
) -> usize {
    if first.is_null() || index.is_null() {
        let error = match first.is_null() {
            true => ERROR_INVALID_TASK_NAME,
            false => ERROR_INVALID_HANDLE,
        };
        // SAFETY: The function takes any number.
        unsafe { (ntdll::get().set_last_error)(error) };
        return 0;
    }
    let names = [first, second].into_iter().filter(|name| !name.is_null());
    // SAFETY: The program vouches for its strings.
    let task = names.map(|name| unsafe { priority_of(name) }).max();
    let handle = HANDLE_TAG | Thread::current().id() as usize;
    if let Some(task @ 1..) = task {
        change(handle, |wish| (wish.task, wish.within_task) = (task, 0));
        handle
    } else {
        // It names no thread, so reverting it leaves a real-time task alone.
        HANDLE_TAG
    }
}

/// `priority` is an `AVRT_PRIORITY`, from very low (-2) to critical (2).
extern "win64" fn set_priority(handle: usize, priority: i32) -> u32 {
    change(handle, |wish| {
        wish.within_task = priority.clamp(-2, 2) as i8
    });
    1
}

extern "win64" fn revert(handle: usize) -> u32 {
    change(handle, |wish| wish.task = 0);
    1
}

fn change(handle: usize, change: impl Fn(&mut Wish)) {
    let id = u32::try_from(handle ^ HANDLE_TAG).unwrap_or(0);
    if let Some(thread) = Thread::with_id(id) {
        thread.wishes.change(id, change);
        settle(thread);
    }
}
