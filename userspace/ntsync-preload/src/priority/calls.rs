// SPDX-License-Identifier: MIT OR Apache-2.0

//! The two system calls that set priorities. Wine runs each first, and so checks its arguments.

use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use ntsync_client::rt::PriorityClass;

use super::query::{self, PROCESS_PRIORITY_CLASS, ThreadFacts};
use super::remote::News;
use super::settle;
use super::wishes::{self, Wish};
use crate::status::Checked;
use crate::threads::Thread;
use crate::windows::patch::{Editor, Replacement, SystemCall};
use crate::windows::teb::Teb;
use crate::windows::{CURRENT_PROCESS, CURRENT_THREAD, Handle, SUCCESS, Status};

const THREAD_PRIORITY: u32 = 2;
const THREAD_BASE_PRIORITY: u32 = 3;
const TIME_CRITICAL: i32 = 15;

/// How often to look for a thread that is starting. The pauses add up to two seconds.
const START_ATTEMPTS: u32 = 200;

/// Whether the program has asked for real time. Until then it is spared the queries.
static FOLLOWS_THREADS: AtomicBool = AtomicBool::new(false);

/// Whether it has asked for real time for another process. Until then no other is told anything.
static TELLS_OTHERS: AtomicBool = AtomicBool::new(false);

/// Wine's own calls.
static SET_THREAD: SystemCall = SystemCall::unbound();
static SET_PROCESS: SystemCall = SystemCall::unbound();

pub fn install(ntdll: &Editor<'_>) -> Checked {
    let [thread, process] = ["NtSetInformationThread", "NtSetInformationProcess"];
    SET_THREAD.bind(ntdll.image, thread)?;
    SET_PROCESS.bind(ntdll.image, process)?;
    let replacements = [
        Replacement::new(thread, set_thread as _),
        Replacement::new(process, set_process as _),
    ];
    // SAFETY: The signatures agree, and the only thread is here.
    unsafe { ntdll.write(&replacements) }?;
    // The parent may have set priorities while this process was suspended.
    if let Some(facts) = ThreadFacts::of_handle(CURRENT_THREAD) {
        if !facts.rules_out_real_time_class() {
            follow_class();
        }
        follow_thread(CURRENT_THREAD, THREAD_BASE_PRIORITY, facts.relative);
    }
    Ok(())
}

unsafe extern "win64" fn set_thread(
    handle: Handle,
    class: u32,
    data: *const c_void,
    length: u32,
) -> Status {
    // SAFETY: These are the caller's arguments.
    let status = unsafe { SET_THREAD.call([handle as _, class as _, data as _, length as _]) };
    if status == SUCCESS && matches!(class, THREAD_PRIORITY | THREAD_BASE_PRIORITY) {
        // SAFETY: Wine has just read this value.
        let value = unsafe { data.cast::<i32>().read_unaligned() };
        follow_thread(handle, class, value);
    }
    status
}

unsafe extern "win64" fn set_process(
    handle: Handle,
    class: u32,
    data: *const c_void,
    length: u32,
) -> Status {
    if let Some(news) = News::in_handle(handle) {
        follow_news(news);
        return SUCCESS;
    }
    // SAFETY: These are the caller's arguments.
    let status = unsafe { SET_PROCESS.call([handle as _, class as _, data as _, length as _]) };
    if status == SUCCESS && class == PROCESS_PRIORITY_CLASS {
        // SAFETY: Wine has just read this `PROCESS_PRIORITY_CLASS`: a flag, and the class.
        let is_real_time =
            unsafe { data.cast::<u8>().add(1).read() } == PriorityClass::Realtime as u8;
        if is_real_time || FOLLOWS_THREADS.load(SeqCst) {
            follow_class();
        }
        if handle != CURRENT_PROCESS && must_tell(is_real_time) {
            News::Class.tell_handle(handle);
        }
    }
    status
}

fn must_tell(is_real_time: bool) -> bool {
    TELLS_OTHERS.fetch_or(is_real_time, SeqCst) || is_real_time
}

#[inline(never)]
fn follow_news(news: News) {
    FOLLOWS_THREADS.store(true, SeqCst);
    match news {
        News::Class => follow_class(),
        News::Thread(id) => Thread::with_id(id).into_iter().for_each(ask_and_follow),
    }
}

fn follow_thread(handle: Handle, class: u32, value: i32) {
    let is_critical = class == THREAD_BASE_PRIORITY && value >= TIME_CRITICAL;
    if !FOLLOWS_THREADS.fetch_or(is_critical, SeqCst) && !is_critical {
        return;
    }
    match find(handle) {
        Some(Found::Here(id, thread)) => {
            thread.wishes.change(id, |wish| match class {
                THREAD_PRIORITY => wish.absolute = value as u8,
                _ => wish.set_relative(value),
            });
            settle(thread);
        }
        Some(Found::Elsewhere(facts)) if must_tell(is_critical) => {
            News::Thread(facts.id as u32).tell_id(facts.process);
        }
        _ => {}
    }
}

enum Found {
    /// The id and the record of a thread of this process.
    Here(u32, &'static Thread),
    Elsewhere(ThreadFacts),
}

/// A new thread has its record in a moment.
fn find(handle: Handle) -> Option<Found> {
    if handle == CURRENT_THREAD {
        return Some(Found::Here(Teb::current_id(), Thread::current()));
    }
    let here = Teb::if_set()?.process_id() as usize;
    for attempt in 0..START_ATTEMPTS {
        let facts = ThreadFacts::of_handle(handle).filter(ThreadFacts::is_alive)?;
        let id = facts.id as u32;
        if facts.process != here {
            return Some(Found::Elsewhere(facts));
        } else if let Some(thread) = Thread::with_id(id) {
            return Some(Found::Here(id, thread));
        }
        thread::sleep(Duration::from_micros(100) * (attempt + 1));
    }
    None
}

fn ask_and_follow(thread: &Thread) {
    let id = thread.id();
    if let Some(facts) = ThreadFacts::of_id(id) {
        let follow = |wish: &mut Wish| wish.set_relative(facts.relative);
        thread.wishes.change(id, follow);
    }
    settle(thread);
}

fn follow_class() {
    if !query::class().is_some_and(wishes::set_class) {
        return;
    }
    FOLLOWS_THREADS.store(true, SeqCst);
    // The caller rises first and falls last, or the others could keep it from finishing.
    let me = Thread::current();
    if me.wishes.wanted().is_some() {
        ask_and_follow(me);
    }
    let others = Thread::all().filter(|it| !it.is(me) && it.id() != 0);
    others.chain([me]).for_each(ask_and_follow);
}
