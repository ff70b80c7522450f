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
    head: u32,
    stand_in: *const (),
}

impl Import {
    pub const fn new(name: &'static CStr, stand_in: *const ()) -> Self {
        let head = head(name.to_bytes_with_nul()).expect("a name has three letters");
        Self {
            name,
            head,
            stand_in,
        }
    }
}

/// The first four bytes of a name, which rule out most others in one comparison.
const fn head(name: &[u8]) -> Option<u32> {
    match name.first_chunk() {
        Some(&bytes) => Some(u32::from_ne_bytes(bytes)),
        None => None,
    }
}

/// One of 64 bits, so that a word can stand for a set of heads.
fn bit_of(head: u32) -> u64 {
    1 << (head.wrapping_mul(0x9e37_79b1) >> 26)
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
        let (mut done, mut is_open) = (0_u64, false);
        self.for_each_slot(imports, &mut |index, slot| {
            let is_protected = protected.contains(&slot);
            is_open = is_open || is_protected && protect(libc::PROT_READ | libc::PROT_WRITE);
            if is_open || !is_protected {
                // SAFETY: The slot is an aligned word, and is writable now.
                let slot = unsafe { AtomicUsize::from_ptr(slot as _) };
                slot.store(imports[index].stand_in as usize, Relaxed);
                done |= 1 << index;
            }
        });
        if is_open {
            protect(libc::PROT_READ);
        }
        done.trailing_ones() as usize
    }

    /// Gives `visit` the index of each import that the file has, and where the dynamic linker keeps
    /// its address.
    #[inline(never)]
    fn for_each_slot(&self, imports: &[Import], visit: &mut dyn FnMut(usize, usize)) {
        let dynamic = Dynamic::of(self);
        let Some(symbols) = dynamic.table(elf::DT_SYMTAB) else {
            return;
        };
        // SAFETY: Each pair of entries describes an array of this type.
        let (names, lazy, eager) = unsafe {
            (
                dynamic.array::<u8>(elf::DT_STRTAB, elf::DT_STRSZ),
                dynamic.array::<Rela64<NativeEndian>>(elf::DT_JMPREL, elf::DT_PLTRELSZ),
                dynamic.array::<Rela64<NativeEndian>>(elf::DT_RELA, elf::DT_RELASZ),
            )
        };
        let eager = eager.get(dynamic.nameless..).unwrap_or(eager);
        let heads = imports.iter().fold(0, |all, it| all | bit_of(it.head));
        for relocations in [lazy, eager] {
            for relocation in relocations {
                let index = relocation.r_sym(NativeEndian, false) as usize;
                // SAFETY: The dynamic linker has followed the same indices.
                let symbol = unsafe { &*(symbols as *const Sym64<NativeEndian>).add(index) };
                let start = symbol.st_name.get(NativeEndian) as usize;
                let head = names.get(start..start + 4).and_then(head);
                let Some(head) = head.filter(|&it| heads & bit_of(it) != 0) else {
                    continue;
                };
                let name = &names[start..];
                let is_it =
                    |it: &Import| it.head == head && name.starts_with(it.name.to_bytes_with_nul());
                if let (Some(index), elf::R_X86_64_JUMP_SLOT | elf::R_X86_64_GLOB_DAT) = (
                    imports.iter().position(is_it),
                    relocation.r_type(NativeEndian, false),
                ) {
                    visit(
                        index,
                        self.base + relocation.r_offset.get(NativeEndian) as usize,
                    );
                }
            }
        }
    }

    fn segments(&self, kind: u32) -> impl Iterator<Item = Range<usize>> {
        let of_kind = self.segments.iter().filter(move |it| it.p_type == kind);
        of_kind.map(|segment| {
            let start = self.base + segment.p_vaddr as usize;
            start..start + segment.p_memsz as usize
        })
    }
}

/// The entries of a file's dynamic section.
#[derive(Default)]
struct Dynamic {
    base: usize,
    /// By their tags. One that is missing is 0.
    values: [usize; elf::DT_JMPREL as usize + 1],
    /// How many of the eager relocations name no symbol. The linker has put them first.
    nameless: usize,
}

impl Dynamic {
    fn of(library: &Library) -> Self {
        let mut dynamic = Self {
            base: library.base,
            ..Self::default()
        };
        let segment = library.segments(elf::PT_DYNAMIC).next();
        // SAFETY: This segment is an array of such entries.
        let entries: &[Dyn64<NativeEndian>] = segment.map_or(&[], |it| unsafe { array(it) });
        for entry in entries {
            let [tag, value] = [entry.d_tag, entry.d_val].map(|it| it.get(NativeEndian) as usize);
            match dynamic.values.get_mut(tag) {
                Some(place) => *place = value,
                None if tag == elf::DT_RELACOUNT as usize => dynamic.nameless = value,
                None => {}
            }
        }
        dynamic
    }

    /// glibc adds the base to such an entry, unless the dynamic section is read-only.
    fn table(&self, tag: u32) -> Option<usize> {
        let value = Some(self.values[tag as usize]).filter(|&it| it != 0)?;
        Some(value + if value < self.base { self.base } else { 0 })
    }

    /// The entries `table` and `size` must describe an array of `T`.
    unsafe fn array<T>(&self, table: u32, size: u32) -> &[T] {
        match (self.table(table), self.values[size as usize]) {
            // SAFETY: The caller vouches for that.
            (Some(start), size @ 1..) => unsafe { array(start..start + size) },
            _ => &[],
        }
    }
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
