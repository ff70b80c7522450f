// SPDX-License-Identifier: GPL-2.0

//! The tracepoints of `tracepoints.h`.
//!
//! Each takes a closure for its arguments. While it is off, it costs a no-op instruction.

macro_rules! tracepoints {
    ($($name:ident($($argument:ident: $type:ty),*) = $key:ident, $emit:ident;)*) => {$(
        #[cfg(CONFIG_TRACEPOINTS)]
        #[inline(always)]
        pub(crate) fn $name(arguments: impl FnOnce() -> ($($type),*)) {
            use kernel::{bindings::tracepoint, jump_label::static_branch_unlikely};

            #[allow(improper_ctypes)]
            extern "C" {
                static $key: tracepoint;
                fn $emit($($argument: $type),*);
            }
            // SAFETY: `key` is the static key of the tracepoint.
            if unsafe { static_branch_unlikely!($key, tracepoint, key) } {
                let ($($argument),*) = arguments();
                // SAFETY: The arguments are plain numbers.
                unsafe { $emit($($argument),*) }
            }
        }

        #[cfg(not(CONFIG_TRACEPOINTS))]
        #[inline(always)]
        pub(crate) fn $name(_: impl FnOnce() -> ($($type),*)) {}
    )*};
}

tracepoints! {
    wait(tid: i32, prio: u32, count: u32, object: u64) = __tracepoint_ntsync_wait, ntsync_trace_wait;
    wake(tid: i32, object: u64) = __tracepoint_ntsync_wake, ntsync_trace_wake;
    boost(tid: i32, prio: u32, count: u32) = __tracepoint_ntsync_boost, ntsync_trace_boost;
    unboost(tid: i32, prio: u32, count: u32) = __tracepoint_ntsync_unboost, ntsync_trace_unboost;
}
