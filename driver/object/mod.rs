// SPDX-License-Identifier: GPL-2.0

//! Semaphores, mutexes, events and channels: a value and a queue of waiters.
//!
//! An object is *plain* while no boost depends on it, and then its own raw lock is all that a call
//! takes. Two things make a call do more:
//!
//! - A *pinned* object can be used only in a transaction. It is pinned by each waiter that passes a
//!   boost on or wants several objects at once, and by a call that works on it in several steps.
//!   A channel is always pinned.
//! - During a *broadcast* the object is being offered to several waiters. Whoever comes for it
//!   helps to finish that first.

mod aliases;
mod broadcast;
mod caller;
mod device;
mod engine;
mod heir;
pub(crate) mod hint;
pub(crate) mod mailbox;
mod outcome;
mod ownership;
pub(crate) mod queue;
pub(crate) mod registry;
pub(crate) mod request;
mod sent;
mod serve;
mod signal;
mod signal_boost;
mod state;
mod take;
pub(crate) mod take_all;
pub(crate) mod value;
mod wait_state;
mod waiter;

use super::{
    inherit,
    sys::{
        lock::{new_lock, RawGuard, RawLock},
        slab::Shared,
        sleep::offer_cpu,
        word::Word,
    },
};
pub(crate) use caller::Caller;
use core::ops::{Deref, DerefMut};
pub(crate) use device::Device;
pub(crate) use engine::{Engine, Running};
use hint::Hint;
use kernel::prelude::*;
use mailbox::Mailbox;
pub(crate) use outcome::Outcome;
use ownership::Ownership;
pub(crate) use signal_boost::may_have_signal_boost;
pub(crate) use state::State;
use value::{Kind, Value};
pub(crate) use waiter::{Waiter, MAX_OBJECTS};

pub(crate) type Transaction = inherit::Transaction<Waiter>;
type Domain = inherit::Domain<Waiter>;
type Lender = inherit::Lender<Waiter>;

#[pin_data]
pub(crate) struct Object {
    pub(crate) device: Shared<Device>,
    kind: Kind,
    /// Written under the raw lock.
    hint: Word<Hint>,
    #[pin]
    state: RawLock<State>,
}

// With its reference count, an object fits the slab that mainline's uses on `PREEMPT_RT`.
#[cfg(not(any(CONFIG_DEBUG_SPINLOCK, CONFIG_DEBUG_LOCK_ALLOC)))]
kernel::static_assert!(size_of::<Object>() <= 128 - 8);

impl Object {
    #[inline(always)]
    pub(crate) fn new(device: Shared<Device>, value: Value) -> Result<Shared<Self>> {
        let (ownership, mailbox) = match value.kind {
            Kind::Mutex => (Some(Ownership::new(value, &device)?), None),
            Kind::Channel => (
                None,
                Some(KBox::new(Mailbox::default(), GFP_KERNEL_ACCOUNT)?),
            ),
            Kind::Semaphore | Kind::Event => (None, None),
        };
        let slot = device.engine.objects.reserve()?;
        let object = pin_init!(Self {
            device,
            kind: value.kind,
            hint: Word::new(Hint::new(&value)),
            state <- new_lock!(State::new(value, ownership, mailbox), "ntsync_object"),
        });
        Ok(slot.fill(object))
    }

    #[inline(always)]
    pub(crate) fn hint(&self) -> Hint {
        self.hint.get_acquire()
    }

    pub(crate) fn is(&self, kind: Kind) -> bool {
        self.kind == kind
    }

    /// The name that `fdinfo` and the tracepoints know the object by.
    pub(crate) fn id(&self) -> u64 {
        self.device.engine.pseudonyms.of(self)
    }

    /// Shows `look` the state as it is between two calls. It runs under the raw lock.
    pub(crate) fn inspect<R>(&self, look: impl FnOnce(&Locked<'_>) -> R) -> R {
        offer_cpu();
        let mut caller = Caller::new(&self.device);
        let state = self.lock(&mut caller);
        look(&state)
    }

    /// Locks the state as it is between two calls. Begins a transaction if the object needs one,
    /// and may end one if it does not.
    #[inline(always)]
    fn lock(&self, caller: &mut Caller<'_>) -> Locked<'_> {
        loop {
            let mut state = self.lock_at_once();
            if state.is_broadcasting() {
                drop(state);
                // Nobody must have to wait for us while we help with that.
                caller.commit();
                state = self.lock_after_broadcast();
            }
            if state.is_plain() || caller.open_transaction().is_some() {
                return state;
            }
            drop(state);
            caller.transaction();
        }
    }

    /// Locks the state whatever is going on: to see whether it is plain, to go on with a broadcast,
    /// or for whoever has the object pinned.
    #[inline(always)]
    fn lock_at_once(&self) -> Locked<'_> {
        Locked {
            object: self,
            state: self.state.lock(),
        }
    }

    /// The same for the next turn of a loop.
    fn lock_again(&self) -> Locked<'_> {
        offer_cpu();
        self.lock_at_once()
    }

    /// Locks the state for a transaction that cannot end here.
    fn lock_in(&self, _: &mut Transaction) -> Locked<'_> {
        self.lock_after_broadcast()
    }

    /// Keeps the object to transactions until [`State::unpin`].
    fn pin(&self, transaction: &mut Transaction) -> Locked<'_> {
        let mut state = self.lock_in(transaction);
        state.pin();
        state
    }
}

/// An object's state under its raw lock.
pub(crate) struct Locked<'a> {
    object: &'a Object,
    state: RawGuard<'a, State>,
}

impl Deref for Locked<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        &self.state
    }
}

impl DerefMut for Locked<'_> {
    fn deref_mut(&mut self) -> &mut State {
        &mut self.state
    }
}

impl Locked<'_> {
    #[inline(always)]
    fn update_hint(&mut self) {
        let hint = self.object.hint.get().changed_to(&self.state.value);
        self.object.hint.set_release(hint);
    }

    #[inline(always)]
    fn change_value<R>(&mut self, change: impl FnOnce(&mut Value) -> R) -> R {
        let result = change(&mut self.state.value);
        self.update_hint();
        result
    }
}
