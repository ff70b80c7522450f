// SPDX-License-Identifier: GPL-2.0

//! The current thread during one call: the transaction that it may come to need.

use super::{may_have_signal_boost, Device, Transaction, Waiter};
use crate::driver::{
    inherit::Turn,
    priority::Boost,
    sys::slab::{Counted, Shared},
};
use kernel::prelude::*;

/// Its transaction must end before anything that userspace can drag out, such as a sleep, a copy
/// or a poll of a file. That happens in [`Self::commit`], or on drop.
pub(crate) struct Caller<'a> {
    pub(crate) device: &'a Counted<Device>,
    turn: Turn<'a, Waiter>,
    /// The thread's record, while it has a signal boost that this call has yet to end.
    expiring: Option<Shared<Waiter>>,
}

impl<'a> Caller<'a> {
    #[inline(always)]
    pub(crate) fn new(device: &'a Counted<Device>) -> Self {
        Self {
            device,
            turn: Turn::new(),
            expiring: None,
        }
    }

    /// Makes this a call that ends the thread's signal boost, at the latest when it returns.
    #[inline(always)]
    pub(crate) fn expire_signal_boost(&mut self) {
        if may_have_signal_boost() {
            self.look_for_signal_boost();
        }
    }

    #[cold]
    #[inline(never)]
    fn look_for_signal_boost(&mut self) {
        let waiter = self.device.engine.threads.find_current();
        let boosted = waiter.filter(|waiter| waiter.signal_boost.get().is_some());
        self.expiring = boosted.map(|waiter| self.device.admit(waiter));
    }

    /// The signal boost that this call has yet to end, and its source in a wait-all.
    pub(crate) fn expiring_boost(&self) -> Option<(Boost, usize)> {
        let waiter = self.expiring.as_ref()?;
        Some((
            waiter.signal_boost.get(),
            waiter.boost_source.get() as usize,
        ))
    }

    /// Ends it in the present transaction, so the thread keeps its priority until that commits.
    pub(crate) fn end_signal_boost(&mut self) {
        if self.expiring.is_some() {
            self.end_expiring();
        }
    }

    #[cold]
    #[inline(never)]
    fn end_expiring(&mut self) {
        if let Some(waiter) = self.expiring.take() {
            Waiter::set_signal_boost(&waiter, Boost::NONE, self.transaction());
        }
    }

    /// Gives the thread the boost that came with a signal that it has taken, if there is one.
    #[inline(always)]
    pub(crate) fn gain(&mut self, waiter: &Counted<Waiter>, boost: Boost) {
        if boost.is_some() {
            self.expiring = None;
            Waiter::set_signal_boost(waiter, boost, self.transaction());
        }
    }

    /// The thread's record. The first time on a device, this commits and may allocate.
    #[inline(always)]
    pub(crate) fn waiter(&mut self) -> Result<Shared<Waiter>> {
        match self.device.find_enlisted() {
            Some(waiter) => Ok(waiter),
            None => self.enlist(),
        }
    }

    #[cold]
    #[inline(never)]
    fn enlist(&mut self) -> Result<Shared<Waiter>> {
        self.commit();
        self.device.enlist(current!())
    }

    /// Begins the transaction, unless that has been done.
    pub(crate) fn transaction(&mut self) -> &mut Transaction {
        self.turn.begin(&self.device.domain)
    }

    pub(crate) fn open_transaction(&mut self) -> Option<&mut Transaction> {
        self.turn.begun()
    }

    /// Ends the transaction, if there is one. That may well cost the thread the CPU.
    #[inline(always)]
    pub(crate) fn commit(&mut self) {
        self.turn.commit();
    }
}

impl Drop for Caller<'_> {
    fn drop(&mut self) {
        self.end_signal_boost();
    }
}
