// SPDX-License-Identifier: GPL-2.0

//! Which thread last blocked under an owner id, and so owns a mutex that is created with that id.

use super::{Device, Waiter};
use crate::driver::sys::{
    slab::{Counted, Shared},
    task::{Fingerprint, TaskExt},
};
use core::ptr;

/// How many pairs of a device and an id a thread is remembered by. Under Wine it has one.
pub(super) const ALIASES: usize = 4;

impl Device {
    pub(super) fn thread_behind(&self, owner: u32) -> Option<Fingerprint> {
        let directory = self.directory.lock();
        let found = directory.get(owner.into())?;
        (!found.task().has_exited()).then_some(found.fingerprint)
    }
}

/// A thread's latest devices and owner ids. With an id of 0 it is in no directory.
#[derive(Default)]
pub(super) struct Aliases {
    slots: [Option<(Shared<Device>, u32)>; ALIASES],
    next: usize,
}

impl Aliases {
    /// Writes nothing that is shared, unless the id has changed hands.
    #[inline(always)]
    pub(super) fn note(&mut self, waiter: &Counted<Waiter>, device: &Counted<Device>, owner: u32) {
        let is_it = |slot: &Option<(Shared<Device>, u32)>| {
            slot.as_ref()
                .is_some_and(|(known, id)| *id == owner && ptr::eq(&**known, device))
        };
        let slot = match self.slots.iter().position(is_it) {
            Some(slot) => slot,
            None => self.take_slot(waiter, device, owner),
        };
        if owner != 0 && waiter.alias_hook(slot).key().is_none() {
            let mut directory = device.directory.lock();
            directory.remove(owner.into());
            directory.insert(owner.into(), waiter, |waiter| waiter.alias_hook(slot));
        }
    }

    #[cold]
    #[inline(never)]
    fn take_slot(&mut self, waiter: &Waiter, device: &Counted<Device>, owner: u32) -> usize {
        let free = self.slots.iter().position(Option::is_none);
        let has_no_id = |slot: &Option<(_, u32)>| matches!(slot, Some((_, 0)));
        let spare = free.or_else(|| self.slots.iter().position(has_no_id));
        let slot = spare.unwrap_or(self.next);
        self.next = (self.next + usize::from(spare.is_none())) % ALIASES;
        self.forget(waiter, slot);
        self.slots[slot] = Some((device.share(), owner));
        slot
    }

    fn forget(&mut self, waiter: &Waiter, slot: usize) {
        if let Some((device, _)) = self.slots.get_mut(slot).and_then(Option::take) {
            device.directory.lock().unhook(waiter.alias_hook(slot));
        }
    }

    pub(super) fn forget_all(&mut self, waiter: &Waiter) {
        (0..ALIASES).for_each(|slot| self.forget(waiter, slot));
    }

    /// The id that the thread has on `device`, 0 if it has none, or `None` if it is a stranger.
    pub(super) fn on(&self, device: &Device) -> Option<u32> {
        let slots = self.slots.iter().flatten();
        let ours = slots.filter(|(known, _)| ptr::eq(&***known, device));
        ours.map(|(_, owner)| *owner).max()
    }
}
