// SPDX-License-Identifier: MIT OR Apache-2.0

//! Follows Wine's start, and turns each feature on when its moment comes.
//!
//! 1. The constructor takes over `dlsym` in Wine's loader.
//! 2. The loader looks up the entry point of `ntdll.so`. The library takes over its imports.
//! 3. Wine maps the first DLL. By then `ntdll.dll` is in the module list, and the library writes a
//!    jump over `LdrGetProcedureAddress`.
//! 4. Windows code calls that function, still in the only thread. This is the first moment at which
//!    the library may call Windows functions. It removes the jump, and does the rest.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, Once};

use crate::status::{self, Checked};
use crate::threads::{Thread, start, uninterrupted};
use crate::unix::imports::{Import, Library};
use crate::unix::{mutexes, prctl, server};
use crate::windows::image::Image;
use crate::windows::patch::{Editor, Patches, Replacement};
use crate::windows::{Status, ntdll};
use crate::{driver, locks, priority, workers};

#[used]
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: unsafe extern "C" fn(c_int, *const *const c_char) = construct;

const DLSYM: Import = Import::new(c"dlsym", dlsym as _);

static AWAITS_NTDLL: AtomicBool = AtomicBool::new(true);
/// The code of `ntdll.dll` stays writable until that call, since each change of its mapping is slow.
static FIRST_CALL: Mutex<Option<(Editor<'static>, Patches)>> = Mutex::new(None);

unsafe extern "C" fn construct(count: c_int, arguments: *const *const c_char) {
    if count < 1 {
        return;
    }
    // SAFETY: glibc passes the program's arguments to constructors.
    let path = unsafe { CStr::from_ptr(*arguments) }.to_bytes();
    let name = path.rsplit(|&byte| byte == b'/').next().unwrap_or(path);
    if name.windows(4).any(|part| part == b"wine") {
        if let Some(program) = Library::program() {
            // SAFETY: The stand-in has the signature of `dlsym`.
            unsafe { program.redirect(&[DLSYM]) };
        }
    }
}

/// Wine looks up one well-known name in each of its Linux libraries, before it calls any of its code.
unsafe extern "C" fn dlsym(handle: *mut c_void, name: *const c_char) -> *mut c_void {
    // SAFETY: The caller passes a string.
    let text = unsafe { CStr::from_ptr(name) }.to_bytes();
    let is_ntdll = text == b"__wine_main";
    // SAFETY: These are the caller's arguments.
    let look_up = || unsafe { libc::dlsym(handle, name) };
    if !is_ntdll && !text.starts_with(b"__wine_unix_") {
        // As a jump, this lets libc see the real caller, on whom `RTLD_NEXT` depends.
        return look_up();
    }
    let symbol = look_up();
    if let Some(library) = Library::containing(symbol) {
        if is_ntdll {
            static ONCE: Once = Once::new();
            ONCE.call_once(|| adopt_ntdll(&library));
        } else {
            // SAFETY: Each stand-in has the signature of its import.
            unsafe { library.redirect(mutexes::imports()) };
        }
    }
    symbol
}

fn adopt_ntdll(library: &Library) {
    const NEEDED: [Import; 6] = [
        DLSYM,
        Import::new(c"mprotect", mprotect as _),
        Import::new(c"prctl", prctl::prctl as _),
        Import::new(c"pthread_create", start::pthread_create as _),
        Import::new(c"read", server::read as _),
        Import::new(c"syscall", start::syscall as _),
    ];
    const FORK: Import = Import::new(c"fork", priority::offspring::fork as _);
    status::open();
    status::report(status::UNIX_MUTEXES, mutexes::check());
    driver::open();
    let imports = [&NEEDED, workers::imports(), mutexes::imports(), &[FORK]].concat();
    // SAFETY: Each stand-in has the signature of its import.
    let redirected = unsafe { library.redirect(&imports) };
    if redirected < NEEDED.len() {
        AWAITS_NTDLL.store(false, Relaxed);
        finish(Err("this Wine starts in an unknown way"));
    } else if redirected >= NEEDED.len() + workers::imports().len() {
        workers::note_redirected();
    }
}

unsafe extern "C" fn mprotect(address: *mut c_void, length: usize, mut protection: c_int) -> c_int {
    if AWAITS_NTDLL.load(Relaxed) {
        look_for_ntdll();
    } else if start::is_alone() {
        let prepared = FIRST_CALL.try_lock();
        let range = address as usize..address as usize + length;
        if matches!(prepared.as_deref(), Ok(Some((editor, _))) if editor.overlaps(range)) {
            protection |= libc::PROT_WRITE;
        }
    }
    // SAFETY: These are the caller's arguments.
    unsafe { libc::mprotect(address, length, protection) }
}

fn look_for_ntdll() {
    let outcome = if start::is_alone() {
        let Some(teb) = start::first_teb() else {
            return;
        };
        let Some(image) = teb.module("ntdll.dll") else {
            return;
        };
        Thread::current();
        if teb.is_wow64() {
            // Its locks are 32-bit code. A real-time thread could spin for ever on one of them.
            Err("this is a 32-bit program")
        } else {
            await_first_call(image)
        }
    } else {
        Err("ntdll.dll was not found in time")
    };
    AWAITS_NTDLL.store(false, Relaxed);
    if let Err(reason) = outcome {
        finish(Err(reason));
    }
}

fn await_first_call(image: Image) -> Checked {
    prctl::check_system_calls()?;
    ntdll::bind(image)?;
    let jump = Replacement::new("LdrGetProcedureAddress", first_call as _);
    let editor = Editor::open(&ntdll::get().image)?;
    // SAFETY: The signatures agree. The only thread is mapping a DLL, and so not in that function.
    let patches = unsafe { editor.write(&[jump]) }?;
    *FIRST_CALL.lock().expect("nothing unwinds") = Some((editor, patches));
    Ok(())
}

unsafe extern "win64" fn first_call(
    module: *mut c_void,
    name: *const c_void,
    ordinal: u32,
    address: *mut *mut c_void,
) -> Status {
    // Another process can make this thread start a second one, from a signal handler.
    uninterrupted(|| {
        let prepared = FIRST_CALL.lock().expect("nothing unwinds").take();
        if let Some((editor, patches)) = prepared {
            // SAFETY: Any other thread waits for the loader's lock, which this one holds.
            unsafe { editor.undo(patches) };
            let alone = start::is_alone().then_some(&editor);
            finish(alone.ok_or("a thread started before the library was ready"));
        }
    });
    // SAFETY: These are the caller's arguments.
    unsafe { (ntdll::get().get_procedure_address)(module, name, ordinal, address) }
}

/// `editor` is `Ok` only in the one thread of a 64-bit program, called from Windows code.
fn finish(editor: Checked<&Editor<'_>>) {
    let locks = editor.and_then(locks::install);
    match (locks, driver::device()) {
        (Ok(()), None) => status::limited(status::LOCKS, driver::MISSING),
        _ => status::report(status::LOCKS, locks),
    }
    // A real-time or boosted thread can spin for ever on the lock inside Wine's own `RtlWaitOnAddress`.
    if let Err(reason) = locks.and(editor).and_then(priority::install) {
        status::report(status::PRIORITIES, Err(reason));
    }
    let workers = locks.and_then(|()| workers::enable());
    status::report(status::WORKERS, workers);
    server::promote(editor.is_ok() && workers.is_err());
    status::announce();
}
