// SPDX-License-Identifier: GPL-2.0

//! Waiting for a work item, which a module must do before its code goes away.

use kernel::{bindings, workqueue::Work};

/// Sleeps until `work` is neither queued nor running.
pub(crate) fn wait_until_idle<T>(work: &Work<T>) {
    // SAFETY: A `Work` is an initialised `work_struct`, and the reference keeps it alive.
    while unsafe { bindings::flush_work(Work::raw_get(work)) } {}
}
