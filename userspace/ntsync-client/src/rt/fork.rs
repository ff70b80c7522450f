// SPDX-License-Identifier: MIT OR Apache-2.0

//! Repairs the locks' process-wide state in the child of a `fork`.

/// Child handlers run in the order of their registration, and a program's own may take and release
/// locks. So ours is registered by the earliest constructor that is not reserved for the toolchain.
#[used]
#[unsafe(link_section = ".init_array.00101")]
static CONSTRUCTOR: extern "C" fn() = register;

extern "C" fn register() {
    // SAFETY: the handler makes only stores and system calls, as is allowed between `fork` and
    // `exec`.
    let status = unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
    assert_eq!(status, 0, "no memory to register a fork handler");
}

extern "C" fn in_child() {
    super::tid::after_fork();
    super::sleepers::after_fork();
    crate::priority::after_fork();
}

/// A linker leaves out the members of a static library that nothing refers to, constructors and all.
pub(super) fn keep_handler_linked() {
    std::hint::black_box(&CONSTRUCTOR);
}
