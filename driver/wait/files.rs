// SPDX-License-Identifier: GPL-2.0

//! Waiting on other drivers' files beside the objects.

use super::Ending;
use crate::driver::{
    object::Waiter,
    sys::{
        fd::Fd,
        poll::{ready_events, PollSet},
        sleep::{offer_cpu, sleep_until, Deadline, Woken},
    },
};
use kernel::prelude::*;
use pin_init::stack_pin_init;

/// A file that ends a wait when it has one of `events`.
pub(crate) struct Polled<'a> {
    pub(crate) fd: Fd<'a>,
    pub(crate) events: u16,
    /// What to report.
    pub(crate) index: u32,
}

impl Polled<'_> {
    fn ending(&self, events: u16) -> Option<Ending> {
        (events != 0).then_some(Ending::File {
            index: self.index,
            events,
        })
    }
}

#[inline(always)]
pub(super) fn first_ready(files: &[Polled<'_>]) -> Option<Ending> {
    files
        .iter()
        .find_map(|file| file.ending(ready_events(&file.fd, file.events)))
}

/// Sleeps until a file is ready, or as a wait without files would.
#[inline(never)]
pub(super) fn sleep(files: &[Polled<'_>], deadline: Deadline, waiter: &Waiter) -> Result<Ending> {
    stack_pin_init!(let set = PollSet::new());
    for file in files {
        if let Some(ending) = file.ending(set.add(&file.fd, file.events)?) {
            return Ok(ending);
        }
    }
    loop {
        let woken = sleep_until(deadline, || !waiter.is_waiting() || set.is_triggered());
        if woken == Woken::Interrupted || !waiter.is_waiting() {
            return Ending::unclaimed(woken);
        }
        offer_cpu();
        set.rearm();
        // A ready file wins over the deadline, but one that keeps stirring must not put that off.
        if let Some(ending) = first_ready(files) {
            return Ok(ending);
        } else if woken == Woken::TimedOut || deadline.has_passed() {
            return Ending::unclaimed(Woken::TimedOut);
        } else if waiter.task().signal_pending() {
            return Ending::unclaimed(Woken::Interrupted);
        }
    }
}
