// SPDX-License-Identifier: MIT OR Apache-2.0

//! Starts a thread of the library's own, which Wine does not know.

use std::ffi::{CStr, c_void};
use std::mem::MaybeUninit;
use std::ptr;

use super::uninterrupted;
use crate::priority::offspring;

/// It includes the thread-local storage of every library.
const STACK_SIZE: usize = 512 << 10;

pub trait Helper: Sync + Sized + 'static {
    const NAME: &CStr;

    fn serve(&self);

    /// Returns the Linux id of the thread. It is ordinary, and keeps Wine's signals blocked.
    fn start(&'static self) -> Option<u32> {
        extern "C" fn run<H: Helper>(helper: *mut c_void) -> *mut c_void {
            let _ = rustix::thread::set_name(H::NAME);
            // SAFETY: The pointer is the static reference from below.
            unsafe { &*helper.cast::<H>() }.serve();
            ptr::null_mut()
        }
        let (mut attributes, mut handle, mut clock) = (MaybeUninit::uninit(), 0, 0);
        let (attributes, argument) = (attributes.as_mut_ptr(), ptr::from_ref(self).cast_mut());
        // SAFETY: The attributes are initialised first, and the handle is used only once it is set.
        let has_started = uninterrupted(|| unsafe {
            libc::pthread_attr_init(attributes);
            libc::pthread_attr_setstacksize(attributes, STACK_SIZE);
            offspring::make_ordinary(attributes);
            libc::pthread_create(&mut handle, attributes, run::<Self>, argument.cast()) == 0
                && libc::pthread_getcpuclockid(handle, &mut clock) == 0
        });
        // It may not run for a long time. The number of its clock holds its id, inverted.
        has_started.then_some(!(clock >> 3) as u32)
    }
}
