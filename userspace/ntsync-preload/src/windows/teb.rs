// SPDX-License-Identifier: MIT OR Apache-2.0

//! A thread's environment block, and the list of modules that it leads to.

use std::arch::asm;
use std::{hint, iter};

use super::image::Image;
use super::{PAGE, UnicodeString};

pub const ARCH_SET_GS: i32 = 0x1001;
const ARCH_GET_GS: i32 = 0x1004;

// Offsets in the 64-bit TEB, PEB, PEB_LDR_DATA and LDR_DATA_TABLE_ENTRY of Windows.
const SELF: usize = 0x30;
const PROCESS_ID: usize = 0x40;
const THREAD_ID: usize = 0x48;
const PEB: usize = 0x60;
const WOW64_OFFSET: usize = 0x180c;
const PEB_LOADER: usize = 0x18;
const LOADER_MODULES: usize = 0x10;
const MODULE_BASE: usize = 0x30;
const MODULE_SIZE: usize = 0x40;
const MODULE_NAME: usize = 0x58;

/// The address of a live thread's TEB.
#[derive(Clone, Copy)]
pub struct Teb(usize);

impl Teb {
    /// The calling thread's Windows id. Only Wine's threads may ask.
    #[inline(always)]
    pub fn current_id() -> u32 {
        let id: u64;
        // SAFETY: In a thread of Wine's, %gs points to the TEB.
        unsafe {
            asm!("mov {:e}, gs:[{}]", out(reg) id, const THREAD_ID,
                options(nostack, pure, readonly, preserves_flags));
            // The instruction clears the upper half. Knowing that saves a section another.
            hint::assert_unchecked(id <= u32::MAX.into());
        }
        id as u32
    }

    /// The calling thread's TEB, once Wine has set it.
    pub fn if_set() -> Option<Self> {
        let mut base = 0_usize;
        // SAFETY: The call writes one word.
        unsafe { libc::syscall(libc::SYS_arch_prctl, ARCH_GET_GS, &raw mut base) };
        // SAFETY: In a Wine process only Wine sets %gs, and to mapped memory.
        let points_to_itself = || unsafe { read::<usize>(base + SELF) } == base;
        (base != 0 && base % PAGE == 0 && points_to_itself()).then_some(Self(base))
    }

    pub fn process_id(self) -> u32 {
        // SAFETY: This is a field of the TEB.
        unsafe { read(self.0 + PROCESS_ID) }
    }

    pub fn id(self) -> u32 {
        // SAFETY: This is a field of the TEB.
        unsafe { read(self.0 + THREAD_ID) }
    }

    /// Whether the thread belongs to a 32-bit program in a 64-bit process.
    pub fn is_wow64(self) -> bool {
        // SAFETY: This is a field of the TEB.
        unsafe { read::<i32>(self.0 + WOW64_OFFSET) != 0 }
    }

    /// The loaded module of this name. No other thread may be loading one.
    pub fn module(self, name: &str) -> Option<Image> {
        // SAFETY: Each address is that of a field, in a structure whose pointer is not null.
        unsafe {
            let follow = |field| Some(read::<usize>(field)).filter(|&pointer| pointer != 0);
            let head = follow(follow(self.0 + PEB)? + PEB_LOADER)? + LOADER_MODULES;
            let module = iter::successors(follow(head), |&module| follow(module))
                .take_while(|&module| module != head)
                .find(|module| (*((module + MODULE_NAME) as *const UnicodeString)).is(name))?;
            let (base, size) = (read(module + MODULE_BASE), read(module + MODULE_SIZE));
            Image::new(base, size)
        }
    }
}

unsafe fn read<T>(address: usize) -> T {
    // SAFETY: The caller knows that a `T` is there.
    unsafe { (address as *const T).read() }
}

/// Gives the calling thread a TEB with nothing in it but an id.
#[cfg(test)]
pub fn pretend() {
    let teb = Box::leak(Box::new([0_u64; 16]));
    teb[THREAD_ID / 8] = 4 * rustix::thread::gettid().as_raw_nonzero().get() as u64;
    // SAFETY: Nothing else in a Linux program uses %gs.
    let result = unsafe { libc::syscall(libc::SYS_arch_prctl, ARCH_SET_GS, teb.as_ptr()) };
    assert_eq!(result, 0);
}
