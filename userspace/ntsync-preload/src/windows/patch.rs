// SPDX-License-Identifier: MIT OR Apache-2.0

//! Writes jumps over exported functions, in this process's private copy of their pages.
//!
//! A function is replaced whole, so no instruction has to be decoded or moved. The exception is the
//! stub of a system call, whose first three instructions are fixed.

use std::arch::global_asm;
use std::ops::Range;
use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustix::mm::{self, MprotectFlags};

use super::Status;
use super::image::Image;
use crate::status::Checked;

const JUMP_LENGTH: usize = 14;
/// The length of the fixed instructions of a stub.
const STUB_HEAD: usize = 16;
pub type Code = [u8; JUMP_LENGTH];

const FORBIDDEN: &str = "the system forbids changing code in memory";
pub const UNKNOWN_FORM: &str = "a Windows function is missing or of an unknown form";

pub struct Replacement {
    export: &'static str,
    function: *const (),
}

impl Replacement {
    pub const fn new(export: &'static str, function: *const ()) -> Self {
        Self { export, function }
    }
}

/// The code that some jumps have overwritten.
pub struct Patches<const N: usize>([(usize, Code); N]);

/// Pages of code that can be written, until this is dropped.
pub struct OpenCode {
    pages: Range<usize>,
    /// Spans the pages that the program has had Wine make writable. They stay so.
    wanted_open: Option<Range<usize>>,
}

impl OpenCode {
    /// # Safety
    ///
    /// The pages hold code, and nothing else.
    pub unsafe fn new(pages: Range<usize>) -> Checked<Self> {
        let code = Self {
            pages,
            wanted_open: None,
        };
        protect(&code.pages, MprotectFlags::WRITE).map(|()| code)
    }

    /// Wine is about to protect `range`. Returns whether that has to stay writable for now.
    pub fn note_protection(&mut self, range: &Range<usize>, is_writable: bool) -> bool {
        let part = range.start.max(self.pages.start)..range.end.min(self.pages.end);
        if part.is_empty() {
            return false;
        }
        let before = self.wanted_open.take().unwrap_or(part.clone());
        let both = before.start.min(part.start)..before.end.max(part.end);
        self.wanted_open = match is_writable {
            true => Some(both),
            false => (both != part).then_some(before),
        };
        true
    }
}

fn protect(code: &Range<usize>, more: MprotectFlags) -> Checked {
    let protection = MprotectFlags::READ | MprotectFlags::EXEC | more;
    // SAFETY: The pages are those of an `OpenCode`, and stay executable.
    unsafe { mm::mprotect(code.start as _, code.len(), protection) }.map_err(|_| FORBIDDEN)
}

impl Drop for OpenCode {
    fn drop(&mut self) {
        let _ = protect(&self.pages, MprotectFlags::empty());
        if let Some(pages) = &self.wanted_open {
            let _ = protect(pages, MprotectFlags::WRITE);
        }
    }
}

/// A DLL whose code can be written, until this is dropped.
pub struct Editor<'a> {
    pub image: &'a Image,
    pub code: OpenCode,
}

impl<'a> Editor<'a> {
    /// It opens all the code at once, which is cheaper than splitting the mapping. If that is
    /// `opened` already, it makes no system call.
    pub fn open(image: &'a Image, opened: Option<OpenCode>) -> Checked<Self> {
        let pages = image.code_pages().ok_or(UNKNOWN_FORM)?;
        let opened = opened.filter(|it| it.pages == pages);
        // SAFETY: These are the pages of its code.
        let code = opened.map_or_else(|| unsafe { OpenCode::new(pages) }, Ok)?;
        Ok(Self { image, code })
    }

    /// Replaces all of the functions, or none.
    ///
    /// # Safety
    ///
    /// Each replacement can be called as its export is, and no thread is in one of the exports.
    pub unsafe fn write<const N: usize>(
        &self,
        replacements: &[Replacement; N],
    ) -> Checked<Patches<N>> {
        let mut patches = Patches([(0, Code::default()); N]);
        for (patch, replacement) in patches.0.iter_mut().zip(replacements) {
            let address = self.image.export(replacement.export);
            // SAFETY: The address is that of code.
            let is_stub = |address| unsafe { stub_number(address) }.is_some();
            let has_room = |address| self.image.has_room(address, JUMP_LENGTH as u32);
            let address = address.filter(|&it| is_stub(it) || has_room(it));
            let jump = jump_to(replacement.function as usize);
            *patch = (address.ok_or(UNKNOWN_FORM)?, jump);
        }
        for (address, code) in &mut patches.0 {
            // SAFETY: The bytes belong to those functions, and the caller vouches for the rest.
            unsafe { ptr::swap(*address as *mut Code, code) };
        }
        Ok(patches)
    }

    /// # Safety
    ///
    /// The patches are of this DLL, and no other thread is running.
    pub unsafe fn undo<const N: usize>(&self, patches: Patches<N>) {
        for (address, code) in patches.0 {
            // SAFETY: This puts back the function's own code.
            unsafe { (address as *mut Code).write(code) };
        }
    }
}

/// `jmp [rip]`, and the address that it reads.
fn jump_to(target: usize) -> Code {
    let mut code = [0; JUMP_LENGTH];
    code[..2].copy_from_slice(&[0xff, 0x25]);
    code[6..].copy_from_slice(&target.to_le_bytes());
    code
}

/// Where `code` leads, if it is such a jump.
pub fn target_of(code: &Code) -> Option<usize> {
    let target = usize::from_le_bytes(*code.last_chunk()?);
    (jump_to(target) == *code).then_some(target)
}

/// The number of the system call whose stub is at `address`, which must be that of code.
unsafe fn stub_number(address: usize) -> Option<u16> {
    // SAFETY: The caller vouches for that.
    let head = unsafe { &*(address as *const [u8; STUB_HEAD]) };
    // As in Windows: `mov r10, rcx`, `mov eax, NUMBER`, `test byte [0x7ffe0308], 1`.
    let rest = head.strip_prefix(b"\x4c\x8b\xd1\xb8")?;
    let number = rest.strip_suffix(b"\0\0\xf6\x04\x25\x08\x03\xfe\x7f\x01")?;
    number.try_into().ok().map(u16::from_le_bytes)
}

/// A system call of four arguments that can still be made once its export has been replaced.
#[repr(C)]
pub struct SystemCall {
    number: AtomicUsize,
    /// Its stub, after the instructions that a jump overwrites.
    rest: AtomicUsize,
}

// It does what those instructions did. The fifth argument is a `SystemCall`.
global_asm!(
    ".pushsection .text.ntsync_resume_stub,\"ax\",@progbits",
    ".globl ntsync_resume_stub",
    ".hidden ntsync_resume_stub",
    "ntsync_resume_stub:",
    "mov r11, [rsp + 40]",
    "mov r10, rcx",
    "mov eax, [r11]",
    "test byte ptr [0x7ffe0308], 1",
    "jmp [r11 + 8]",
    ".popsection",
);

unsafe extern "win64" {
    fn ntsync_resume_stub(a: usize, b: usize, c: usize, d: usize, call: &SystemCall) -> Status;
}

impl SystemCall {
    pub const fn unbound() -> Self {
        Self {
            number: AtomicUsize::new(0),
            rest: AtomicUsize::new(0),
        }
    }

    pub fn bind(&self, image: &Image, export: &str) -> Checked {
        let address = image.export(export).ok_or(UNKNOWN_FORM)?;
        // SAFETY: The address is that of code.
        let number = unsafe { stub_number(address) }.ok_or(UNKNOWN_FORM)?;
        self.number.store(number.into(), Relaxed);
        self.rest.store(address + STUB_HEAD, Relaxed);
        Ok(())
    }

    /// # Safety
    ///
    /// It is bound, and these are arguments for it.
    pub unsafe fn call(&self, [a, b, c, d]: [usize; 4]) -> Status {
        // SAFETY: The caller vouches for that.
        unsafe { ntsync_resume_stub(a, b, c, d, self) }
    }
}
