// SPDX-License-Identifier: MIT OR Apache-2.0

//! Functions that the library's dependencies call, and that it is better without. Each answers 0.

macro_rules! answer_zero {
    ($($name:literal)*) => {
        std::arch::global_asm!(
            ".pushsection .text.ntsync_left_out,\"ax\",@progbits",
            $(concat!(".globl ", $name, "\n.hidden ", $name, "\n", $name, ":"),)*
            "xor eax, eax",
            "ret",
            ".popsection",
        );
    };
}

// The crate repairs its locks after each fork. A child of Wine's runs another program at once.
answer_zero! { "pthread_atfork" }

// Loading `libgcc_s` is slow, and its functions would take the place of those in Wine's `libunwind`.
// A panic aborts, so `std` needs these only for a backtrace, and to find the cleanups of a frame
// when a terminated thread unwinds. 0 means that there is none.
answer_zero! {
    "_Unwind_Backtrace"
    "_Unwind_GetDataRelBase"
    "_Unwind_GetIP"
    "_Unwind_GetIPInfo"
    "_Unwind_GetLanguageSpecificData"
    "_Unwind_GetRegionStart"
    "_Unwind_GetTextRelBase"
    "_Unwind_Resume"
    "_Unwind_SetGR"
    "_Unwind_SetIP"
}
