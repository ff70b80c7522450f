// SPDX-License-Identifier: MIT OR Apache-2.0

//! Redirects the calls that one loaded ELF file makes to libc.
//!
//! Exporting a function of the same name would catch every caller in every process. This catches
//! only Wine, and the stand-in's own call still goes through whatever else is preloaded.

use std::ffi::{CStr, c_int, c_void};
use std::ops::Range;
use std::slice;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use libc::Elf64_Phdr;
use object::NativeEndian;
use object::elf::{self, Dyn64, Rela64, Sym64};

use crate::windows::PAGE;

#[derive(Clone, Copy)]
pub struct Import {
    name: &'static CStr,
    stand_in: *const (),
}

impl Import {
    pub const fn new(name: &'static CStr, stand_in: *const ()) -> Self {
        Self { name, stand_in }
    }

    /// Most names differ early, so this does not look for the end of `name` first.
    unsafe fn is_called(&self, name: *const u8) -> bool {
        let mut wanted = self.name.to_bytes_with_nul().iter().enumerate();
        // SAFETY: The caller passes a string, and the comparison ends at its end at the latest.
        wanted.all(|(index, &byte)| unsafe { *name.add(index) } == byte)
    }
}

/// A loaded ELF file. The caller keeps it loaded while it uses this.
pub struct Library {
    base: usize,
    segments: &'static [Elf64_Phdr],
}

impl Library {
    pub fn program() -> Option<Self> {
        Self::find(&|_| true)
    }

    pub fn containing(address: *const c_void) -> Option<Self> {
        Self::find(&|library| {
            let mut loaded = library.segments(elf::PT_LOAD);
            loaded.any(|range| range.contains(&(address as usize)))
        })
    }

    fn find(is_wanted: &dyn Fn(&Self) -> bool) -> Option<Self> {
        type Search<'a> = (&'a dyn Fn(&Library) -> bool, Option<Library>);
        unsafe extern "C" fn visit(
            info: *mut libc::dl_phdr_info,
            _: usize,
            search: *mut c_void,
        ) -> c_int {
            // SAFETY: libc describes a loaded file, and passes on the pointer from below.
            let (info, search) = unsafe { (&*info, &mut *search.cast::<Search<'_>>()) };
            let library = Library {
                base: info.dlpi_addr as usize,
                // SAFETY: The headers stay mapped as long as the file.
                segments: unsafe { slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into()) },
            };
            search.1 = Some(library).filter(search.0);
            search.1.is_some().into()
        }
        let mut search: Search<'_> = (is_wanted, None);
        // SAFETY: `visit` takes a `Search`.
        unsafe { libc::dl_iterate_phdr(Some(visit), (&raw mut search).cast()) };
        search.1
    }

    /// From the start of its first segment to the end of its last.
    pub fn extent(&self) -> Option<Range<usize>> {
        let loaded = self.segments(elf::PT_LOAD);
        loaded.reduce(|all, next| all.start..next.end)
    }

    /// Redirects those of `imports` that the file has. Returns how many come before the first that
    /// it lacks.
    ///
    /// # Safety
    ///
    /// Each stand-in can be called as its import is.
    pub unsafe fn redirect(&self, imports: &[Import]) -> usize {
        // The dynamic linker protects only the pages that end within this segment.
        let protected = self.segments(elf::PT_GNU_RELRO).next().unwrap_or_default();
        let protected = protected.start & !(PAGE - 1)..protected.end & !(PAGE - 1);
        // SAFETY: The pages hold addresses, and stay readable throughout.
        let protect = |protection| unsafe {
            libc::mprotect(protected.start as _, protected.len(), protection) == 0
        };
        let starts = imports.iter().fold(0_u64, |all, it| {
            // SAFETY: The name is a string.
            all | 1 << unsafe { hash_of_start(it.name.as_ptr().cast()) }
        });
        let (mut done, mut is_open) = (0_u64, false);
        // SAFETY: Each name is a string.
        let is_likely = |name| starts >> unsafe { hash_of_start(name) } & 1 != 0;
        for (name, slot) in self.slots(is_likely) {
            // SAFETY: As above.
            let Some(index) = imports.iter().position(|it| unsafe { it.is_called(name) }) else {
                continue;
            };
            let is_protected = protected.contains(&slot);
            is_open = is_open || is_protected && protect(libc::PROT_READ | libc::PROT_WRITE);
            if is_open || !is_protected {
                // SAFETY: The slot is an aligned word, and is writable now.
                let slot = unsafe { AtomicUsize::from_ptr(slot as _) };
                slot.store(imports[index].stand_in as usize, Relaxed);
                done |= 1 << index;
            }
        }
        if is_open {
            protect(libc::PROT_READ);
        }
        done.trailing_ones() as usize
    }

    /// The name of each wanted import, and where the dynamic linker keeps its address.
    fn slots(
        &self,
        is_wanted: impl Fn(*const u8) -> bool,
    ) -> impl Iterator<Item = (*const u8, usize)> {
        let tables = self.table(elf::DT_SYMTAB).zip(self.table(elf::DT_STRTAB));
        let lazy = self.relocations(elf::DT_JMPREL, elf::DT_PLTRELSZ);
        let eager = self.relocations(elf::DT_RELA, elf::DT_RELASZ);
        // Most of these name no symbol, and the linker has put them first.
        let nameless = self.dynamic(elf::DT_RELACOUNT).unwrap_or(0);
        let eager = eager.get(nameless..).unwrap_or(eager);
        lazy.iter().chain(eager).filter_map(move |relocation| {
            let (symbols, names) = tables?;
            let kind = relocation.r_type(NativeEndian, false);
            if kind != elf::R_X86_64_JUMP_SLOT && kind != elf::R_X86_64_GLOB_DAT {
                return None;
            }
            let index = relocation.r_sym(NativeEndian, false) as usize;
            // SAFETY: The dynamic linker has followed the same indices.
            let symbol = unsafe { &*(symbols as *const Sym64<NativeEndian>).add(index) };
            let name = (names + symbol.st_name.get(NativeEndian) as usize) as *const u8;
            let offset = relocation.r_offset.get(NativeEndian) as usize;
            is_wanted(name).then_some((name, self.base + offset))
        })
    }

    fn segments(&self, kind: u32) -> impl Iterator<Item = Range<usize>> {
        let of_kind = self.segments.iter().filter(move |it| it.p_type == kind);
        of_kind.map(|segment| {
            let start = self.base + segment.p_vaddr as usize;
            start..start + segment.p_memsz as usize
        })
    }

    fn dynamic(&self, tag: u32) -> Option<usize> {
        // SAFETY: This segment is an array of such entries.
        let entries: &[Dyn64<NativeEndian>] =
            unsafe { array(self.segments(elf::PT_DYNAMIC).next()?) };
        let entry = entries
            .iter()
            .find(|entry| entry.d_tag.get(NativeEndian) == tag.into())?;
        Some(entry.d_val.get(NativeEndian) as usize)
    }

    /// glibc adds the base to such an entry, unless the dynamic section is read-only.
    fn table(&self, tag: u32) -> Option<usize> {
        let value = self.dynamic(tag)?;
        Some(value + if value < self.base { self.base } else { 0 })
    }

    fn relocations(&self, table: u32, size: u32) -> &[Rela64<NativeEndian>] {
        match self.table(table).zip(self.dynamic(size)) {
            // SAFETY: These two entries describe an array of relocations.
            Some((start, size)) if size != 0 => unsafe { array(start..start + size) },
            _ => &[],
        }
    }
}

/// A number below 64 from the first three letters of a string, which rules out most names quickly.
#[inline(always)]
unsafe fn hash_of_start(name: *const u8) -> u32 {
    // SAFETY: This stops at the end of the caller's string.
    let letters = (0..3).map(|index| unsafe { *name.add(index) });
    let letters = letters.take_while(|&it| it != 0);
    letters.fold(0, |hash, letter| hash * 5 + u32::from(letter)) % 64
}

unsafe fn array<'a, T>(bytes: Range<usize>) -> &'a [T] {
    // SAFETY: The caller knows that the range holds values of `T`.
    unsafe { slice::from_raw_parts(bytes.start as _, bytes.len() / size_of::<T>()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_reaches_the_stand_in_and_a_missing_import_is_reported() {
        extern "C" fn stand_in() -> libc::c_long {
            0x5eed
        }
        let program = Library::containing(stand_in as _).unwrap();
        // SAFETY: The signatures agree, and no other test asks for the host's id.
        unsafe {
            assert_eq!(
                program.redirect(&[Import::new(c"gethostid", stand_in as _)]),
                1
            );
            assert_eq!(libc::gethostid(), 0x5eed);
            assert_eq!(
                program.redirect(&[Import::new(c"gethost", stand_in as _)]),
                0
            );
        }
    }
}
