// SPDX-License-Identifier: MIT OR Apache-2.0

//! Follows Wine's start, and turns each feature on when its moment comes.
//!
//! 1. The constructor takes over `dlsym` in Wine's loader.
//! 2. The loader looks up the entry point of `ntdll.so`. The library takes over its imports.
//! 3. Wine maps `ntdll.dll`. The library leaves its code writable.
//! 4. Wine maps the next DLL. By then `ntdll.dll` is in the module list, and the library writes a
//!    jump over `NtClose`, which usually shares its page with a jump that stays.
//! 5. Windows' loader closes that DLL's file, still in the only thread. This is the first moment at
//!    which the library may call Windows functions. It removes the jump, and does the rest.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::mem;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, Once};

use crate::status::{self, Checked};
use crate::threads::{Thread, start, uninterrupted};
use crate::unix::imports::{Import, Library};
use crate::unix::{mutexes, prctl, server};
use crate::windows::image::Image;
use crate::windows::patch::{Editor, OpenCode, Patches, Replacement};
use crate::windows::{Handle, PAGE, Status, ntdll};
use crate::{driver, locks, priority, workers};

#[used]
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: unsafe extern "C" fn(c_int, *const *const c_char) = construct;

const DLSYM: Import = Import::new(c"dlsym", dlsym as _);
const FIRST_CALL: &str = "NtClose";

/// Spares [`mprotect`] the lock, once the stage is the last.
static IS_STARTING: AtomicBool = AtomicBool::new(true);
static STAGE: Mutex<Stage> = Mutex::new(Stage::AwaitsMapping { headers: None });

/// The code of `ntdll.dll` is writable from its mapping until the first call. A change of protection
/// costs time for each page that is in use, and at first none is.
enum Stage {
    /// `headers` is the page that Wine has just made read-only, if an image can start there.
    AwaitsMapping {
        headers: Option<usize>,
    },
    AwaitsModuleList(OpenCode),
    AwaitsCall(Editor<'static>, Patches<1>),
    Finished,
}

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
        finish(Err("this Wine starts in an unknown way"));
    } else if redirected >= NEEDED.len() + workers::imports().len() {
        workers::note_redirected();
    }
}

unsafe extern "C" fn mprotect(address: *mut c_void, length: usize, protection: c_int) -> c_int {
    // SAFETY: These are the caller's arguments.
    unsafe {
        match IS_STARTING.load(Relaxed) {
            true => mprotect_at_start(address, length, protection),
            false => libc::mprotect(address, length, protection),
        }
    }
}

#[inline(never)]
unsafe extern "C" fn mprotect_at_start(
    address: *mut c_void,
    length: usize,
    mut protection: c_int,
) -> c_int {
    let pages = address as usize..address as usize + length;
    if let Ok(mut stage) = STAGE.try_lock() {
        stage.advance(&pages, protection);
        let is_writable = protection & libc::PROT_WRITE != 0;
        let stays_open = |code: &mut OpenCode| code.note_protection(&pages, is_writable);
        if stage.code().is_some_and(stays_open) && start::is_alone() {
            protection |= libc::PROT_WRITE;
        }
    }
    // SAFETY: These are the caller's arguments.
    unsafe { libc::mprotect(address, length, protection) }
}

impl Stage {
    fn code(&mut self) -> Option<&mut OpenCode> {
        match self {
            Self::AwaitsModuleList(code) | Self::AwaitsCall(Editor { code, .. }, _) => Some(code),
            _ => None,
        }
    }

    /// Wine is about to give `pages` this protection.
    fn advance(&mut self, pages: &Range<usize>, protection: c_int) {
        if matches!(self, Self::AwaitsCall(..) | Self::Finished) {
            return;
        }
        if let Some(found) = look_for_ntdll() {
            let code = match mem::replace(self, Self::Finished) {
                Self::AwaitsModuleList(code) => Some(code),
                _ => None,
            };
            match found.and_then(|image| await_first_call(image, code)) {
                Ok(next) => *self = next,
                Err(reason) => finish(Err(reason)),
            }
        } else if let Self::AwaitsMapping { headers } = *self {
            *self = follow_mapping(headers, pages, protection);
        }
    }
}

/// Wine protects the headers of an image, and then its code. If this misses `ntdll.dll`, the start
/// is only slower.
fn follow_mapping(headers: Option<usize>, pages: &Range<usize>, protection: c_int) -> Stage {
    const IMAGE_ALIGNMENT: usize = 64 << 10;
    let is_code = protection == libc::PROT_READ | libc::PROT_EXEC;
    let base = headers.filter(|base| is_code && base + PAGE == pages.start);
    // SAFETY: Wine's last call made the page readable, and it has yet to protect the rest.
    let image = base.and_then(|base| unsafe { Image::at(base) });
    let is_ntdll = image.is_some_and(|it| it.export(FIRST_CALL).is_some());
    // SAFETY: Wine says that they hold code.
    if let Some(Ok(code)) = is_ntdll.then(|| unsafe { OpenCode::new(pages.clone()) }) {
        return Stage::AwaitsModuleList(code);
    }
    let may_be_headers = protection == libc::PROT_READ && pages.len() == PAGE;
    let headers = Some(pages.start).filter(|it| may_be_headers && it % IMAGE_ALIGNMENT == 0);
    Stage::AwaitsMapping { headers }
}

/// `None` if it is too early to tell.
fn look_for_ntdll() -> Option<Checked<Image>> {
    if !start::is_alone() {
        return Some(Err("ntdll.dll was not found in time"));
    }
    let teb = start::first_teb()?;
    let image = teb.module("ntdll.dll")?;
    Thread::current();
    Some(match teb.is_wow64() {
        // Its locks are 32-bit code. A real-time thread could spin for ever on one of them.
        true => Err("this is a 32-bit program"),
        false => Ok(image),
    })
}

fn await_first_call(image: Image, code: Option<OpenCode>) -> Checked<Stage> {
    prctl::check_system_calls()?;
    ntdll::bind(image)?;
    let jump = Replacement::new(FIRST_CALL, first_call as _);
    let editor = Editor::open(&ntdll::get().image, code)?;
    // SAFETY: The signatures agree. The only thread is mapping a DLL, and so not in that function.
    let patches = unsafe { editor.write(&[jump]) }?;
    Ok(Stage::AwaitsCall(editor, patches))
}

unsafe extern "win64" fn first_call(handle: Handle) -> Status {
    // Another process can make this thread start a second one, from a signal handler.
    uninterrupted(|| {
        let stage = mem::replace(
            &mut *STAGE.lock().expect("nothing unwinds"),
            Stage::Finished,
        );
        if let Stage::AwaitsCall(editor, patches) = stage {
            // SAFETY: Any other thread waits for the loader's lock, which this one holds.
            unsafe { editor.undo(patches) };
            let alone = start::is_alone().then_some(&editor);
            finish(alone.ok_or("a thread started before the library was ready"));
        }
    });
    // SAFETY: This is the caller's argument.
    unsafe { (ntdll::get().close)(handle) }
}

/// `editor` is `Ok` only in the one thread of a 64-bit program, called from Windows code.
fn finish(editor: Checked<&Editor<'_>>) {
    IS_STARTING.store(false, Relaxed);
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
