// SPDX-License-Identifier: MIT OR Apache-2.0

//! The library's own handle on `/dev/ntsync`, which it has even if Wine does not use the driver.
//!
//! It is a bare fd. The crate's `Device` tries every feature of the driver when it opens, which
//! would slow the start of each process.

use std::arch::asm;
use std::ffi::{c_int, c_ulong, c_void};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::sync::OnceLock;
use std::time::Duration;
use std::{ptr, slice};

use ntsync_client::{Borrowers, Device, Errno, Event, MAX_WAIT_OBJECTS, WaitKind};
use rustix::fs::{Mode, OFlags};
use rustix::time::ClockId;

use crate::unix::clock;

const CREATE_EVENT: libc::Ioctl = libc::_IOW::<[u32; 2]>(b'N' as u32, 0x87);
const WAIT_REALTIME: u32 = 1;

static DEVICE: OnceLock<OwnedFd> = OnceLock::new();

/// Keeps the device, if its driver can boost threads by name.
pub fn open() {
    let device = rustix::fs::open(Device::PATH, OFlags::CLOEXEC, Mode::empty()).ok();
    if let Some(device) = device.filter(|it| Borrowers::are_supported(it.as_fd())) {
        let _ = DEVICE.set(device);
    }
}

pub fn device() -> Option<BorrowedFd<'static>> {
    DEVICE.get().map(AsFd::as_fd)
}

/// Why there is no [`device`].
pub const MISSING: &str = "the ntsync_rs driver is not available";

/// Whether Wine has the device open too. It gets it before it loads any Windows code.
pub fn is_used_by_wine(device: BorrowedFd<'_>) -> bool {
    /// Wine's fd is among the first that the process opened after it started.
    const NEARBY: i32 = 16;
    let number_of = |fd| {
        // SAFETY: The call only looks at the fd, and fails if that is not open.
        let stat = rustix::fs::fstat(unsafe { BorrowedFd::borrow_raw(fd) });
        stat.ok().map(|it| it.st_rdev)
    };
    let own = device.as_raw_fd();
    let number = number_of(own);
    let mut others = (own + 1..own + NEARBY).chain(0..own);
    others.any(|fd| number_of(fd) == number)
}

/// A call to the driver, as libc's `ioctl` makes it but in a quarter of the instructions.
///
/// # Safety
///
/// The argument is that of the request.
#[inline(always)]
pub unsafe fn ioctl(fd: c_int, request: c_ulong, argument: *mut c_void) -> c_int {
    #[cold]
    #[inline(never)]
    extern "C" fn fail(result: c_int) -> c_int {
        // SAFETY: This is the calling thread's errno.
        unsafe { *libc::__errno_location() = -result };
        -1
    }
    let result: c_int;
    // SAFETY: The caller vouches for the arguments, and the kernel changes only these registers.
    unsafe {
        asm!(
            "syscall",
            inlateout("eax") libc::SYS_ioctl as c_int => result,
            in("edi") fd, in("rsi") request, in("rdx") argument,
            lateout("rcx") _, lateout("r11") _,
            options(nostack),
        );
    }
    if result < 0 { fail(result) } else { result }
}

/// `struct ntsync_wait_args`.
#[repr(C)]
pub struct WaitArgs {
    pub timeout: u64,
    objects: *const u32,
    count: u32,
    index: u32,
    flags: u32,
    owner: u32,
    alert: u32,
    pad: u32,
}

impl WaitArgs {
    #[inline(always)]
    pub fn objects<'a>(&self) -> &'a [u32] {
        match self.count as usize {
            // SAFETY: Outside this module, a value is only ever borrowed from a wait of Wine's.
            count @ 1..=MAX_WAIT_OBJECTS => unsafe { slice::from_raw_parts(self.objects, count) },
            _ => &[],
        }
    }

    /// Most waits have one object, and this is the quicker way to it.
    #[inline(always)]
    pub fn only_object(&self) -> Option<&u32> {
        // SAFETY: As above.
        (self.count == 1).then(|| unsafe { &*self.objects })
    }

    /// The time on the clock of its timeout.
    pub fn now(&self) -> u64 {
        let now = clock::now(match self.flags & WAIT_REALTIME {
            0 => ClockId::Monotonic,
            _ => ClockId::Realtime,
        });
        now.as_nanos() as u64
    }
}

/// An auto-reset event, on which one thread sleeps while it boosts others.
pub struct Bell(Event);

impl Bell {
    pub fn new() -> Option<Self> {
        // SAFETY: The call reads a `struct ntsync_event_args`.
        let fd: c_int = unsafe { libc::ioctl(device()?.as_raw_fd(), CREATE_EVENT, &[0_u32; 2]) };
        // SAFETY: The fd is new.
        (fd >= 0).then(|| Self(unsafe { OwnedFd::from_raw_fd(fd) }.into()))
    }

    pub fn ring(&self) {
        let _ = self.0.set();
    }

    /// Returns whether it rang. `owner` names the caller to `ntsyncctl ps`, and is not 0.
    pub fn wait(
        &self,
        owner: u32,
        borrowers: Borrowers<'_>,
        patience: Duration,
    ) -> Result<bool, Errno> {
        let (device, event) = (device().ok_or(Errno::NODEV)?, self.0.as_fd().as_raw_fd());
        let mut args = WaitArgs {
            timeout: 0,
            objects: ptr::from_ref(&event).cast(),
            count: 1,
            index: 0,
            flags: 0,
            owner,
            alert: 0,
            pad: 0,
        };
        let patience = u64::try_from(patience.as_nanos()).unwrap_or(u64::MAX);
        args.timeout = args.now().saturating_add(patience);
        let args = (&raw mut args).cast();
        // SAFETY: The argument is that of this kind of wait.
        let wait = || unsafe { borrowers.wait_raw(device, WaitKind::Any, args) };
        match rustix::io::retry_on_intr(wait) {
            Err(Errno::TIMEDOUT) => Ok(false),
            result => result.map(|()| true),
        }
    }
}
