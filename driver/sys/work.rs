// SPDX-License-Identifier: GPL-2.0

//! What [`kernel::workqueue`] lacks.

use kernel::{
    bindings,
    workqueue::{Queue, Work},
};

/// The system's queue for work that may run on any CPU. The crate offers only an older one, which
/// 7.3 warns of.
pub(crate) fn default_queue() -> &'static Queue {
    // SAFETY: The queue is made at boot and never changed or destroyed.
    unsafe { Queue::from_raw(bindings::system_dfl_wq) }
}

/// Sleeps until `work` is neither queued nor running, as a module must before its code goes.
pub(crate) fn wait_until_idle<T>(work: &Work<T>) {
    // SAFETY: A `Work` is an initialised `work_struct`, and the reference keeps it alive.
    while unsafe { bindings::flush_work(Work::raw_get(work)) } {}
}
