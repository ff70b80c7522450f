// SPDX-License-Identifier: MIT OR Apache-2.0

//! The exports of a loaded DLL.

use std::ops::Range;
use std::{iter, slice};

use object::read::pe::{DataDirectories, ExportTable, ImageNtHeaders};
use object::{LittleEndian as LE, U32Bytes, pe, pod};

use super::PAGE;

/// A DLL as the loader has mapped it.
pub struct Image {
    base: usize,
    exports: ExportTable<'static>,
    /// The bytes of `exports`, which hold its names, and their offset in the DLL.
    export_bytes: (&'static [u8], u32),
    /// The table for unwinding, which is sorted.
    functions: &'static [pe::ImageRuntimeFunctionEntry],
    code: Range<u32>,
}

impl Image {
    /// `None` unless it is a 64-bit DLL with exports and read-only code.
    ///
    /// # Safety
    ///
    /// A DLL is mapped there for as long as the value is used.
    pub unsafe fn new(base: usize, image_size: u32) -> Option<Self> {
        let bytes = |(offset, size): (u32, u32)| {
            let start = (base + offset as usize) as *const u8;
            // SAFETY: The range is within the image, in its headers or in a table that they name.
            (offset.checked_add(size)? <= image_size)
                .then(|| unsafe { slice::from_raw_parts(start, size as usize) })
        };
        let page = bytes((0, PAGE as u32))?;
        let (headers, directories, offset) = headers(page)?;
        let is_code = |section: &&pe::ImageSectionHeader| {
            let access = pe::IMAGE_SCN_MEM_EXECUTE | pe::IMAGE_SCN_MEM_WRITE;
            section.characteristics.get(LE) & access == pe::IMAGE_SCN_MEM_EXECUTE
        };
        let sections = headers.sections(page, offset).ok()?;
        let (start, size) = sections.iter().find(is_code)?.pe_address_range();
        let directory = |index| Some(directories.get(index)?.address_range());
        let exports = directory(pe::IMAGE_DIRECTORY_ENTRY_EXPORT)?;
        let functions = directory(pe::IMAGE_DIRECTORY_ENTRY_EXCEPTION).and_then(bytes);
        Some(Self {
            base,
            exports: ExportTable::parse(bytes(exports)?, exports.0).ok()?,
            export_bytes: (bytes(exports)?, exports.0),
            functions: pod::slice_from_all_bytes(functions.unwrap_or_default()).unwrap_or_default(),
            code: start..start.checked_add(size).filter(|&end| end <= image_size)?,
        })
    }

    /// As [`Self::new`], with the size that the headers give.
    ///
    /// # Safety
    ///
    /// The page at `base` is readable. If it starts an image, the conditions of `new` hold.
    pub unsafe fn at(base: usize) -> Option<Self> {
        // SAFETY: The caller vouches for that.
        unsafe {
            let (headers, ..) = headers(slice::from_raw_parts(base as _, PAGE))?;
            Self::new(base, headers.optional_header.size_of_image.get(LE))
        }
    }

    /// The pages that hold its functions, and nothing else.
    pub fn code_pages(&self) -> Option<Range<usize>> {
        let [start, end] = [self.code.start, self.code.end].map(|it| self.base + it as usize);
        (start % PAGE == 0).then(|| start..end.next_multiple_of(PAGE))
    }

    /// The address of an exported function, unless the DLL forwards it to another.
    pub fn export(&self, name: &str) -> Option<usize> {
        let (bytes, first) = self.export_bytes;
        let start = |pointer: &U32Bytes<LE>| pointer.get(LE).wrapping_sub(first) as usize;
        // The names are sorted, and their first eight bytes compare as one number.
        let mut wanted = [0; 8];
        iter::zip(&mut wanted, name.bytes()).for_each(|(place, byte)| *place = byte);
        let is_before = |start: usize| {
            let head = bytes.get(start..start + 8).and_then(<[u8]>::first_chunk);
            head.is_some_and(|&it| u64::from_be_bytes(it) < u64::from_be_bytes(wanted))
        };
        let is_it = |start: usize| {
            let end = start + name.len();
            bytes.get(end) == Some(&0) && bytes[start..end] == *name.as_bytes()
        };
        let pointers = self.exports.name_pointers();
        let skipped = pointers.partition_point(|it| is_before(start(it)));
        let position = skipped + pointers[skipped..].iter().map(start).position(is_it)?;
        let index = self.exports.name_ordinals().get(position)?.get(LE);
        let offset = self.exports.address_by_index(index.into()).ok()?;
        self.code
            .contains(&offset)
            .then(|| self.base + offset as usize)
    }

    /// Whether no other known function starts within `length` bytes of the one at `address`.
    pub fn has_room(&self, address: usize, length: u32) -> bool {
        let start = (address - self.base) as u32;
        let begin = |it: &pe::ImageRuntimeFunctionEntry| it.begin_address.get(LE);
        let (before, after) = self
            .functions
            .split_at(self.functions.partition_point(|it| begin(it) <= start));
        if before
            .last()
            .is_some_and(|it| begin(it) == start && it.end_address.get(LE) >= start + length)
        {
            return true;
        }
        let intrudes = |other: u32| other.wrapping_sub(start + 1) < length - 1;
        // The exports are not sorted, and a count is the quickest scan.
        let exported = self.exports.addresses().iter().map(|it| it.get(LE));
        let intruders: u32 = exported.map(|it| u32::from(intrudes(it))).sum();
        intruders == 0
            && !after.first().map(begin).is_some_and(intrudes)
            && start + length <= self.code.end
    }
}

/// Those of a 64-bit image, and the offset of its table of sections.
fn headers(page: &[u8]) -> Option<(&pe::ImageNtHeaders64, DataDirectories<'_>, u64)> {
    let start = pe::ImageDosHeader::parse(page).ok()?;
    let mut offset = start.nt_headers_offset().into();
    let (headers, directories) = pe::ImageNtHeaders64::parse(page, &mut offset).ok()?;
    let is_ours = headers.file_header.machine.get(LE) == pe::IMAGE_FILE_MACHINE_AMD64;
    is_ours.then_some((headers, directories, offset))
}
