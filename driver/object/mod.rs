// SPDX-License-Identifier: GPL-2.0

//! Semaphores, mutexes, events and channels: a value and a queue of waiters.
//!
//! A short operation runs under the object's raw lock alone. One that is long, may sleep or spans
//! several objects *holds* the object instead: it takes the gate and marks the state, which sends
//! everyone else to sleep on the gate, lending the holder their priority. The holder then takes
//! the raw lock for one step at a time.

pub(crate) mod hint;
mod ownership;
pub(crate) mod queue;
mod serve;
mod signal;
mod state;
mod take;
pub(crate) mod take_all;
pub(crate) mod value;

use super::{
    channel::Mailbox,
    device::{Device, WaitAllGuard},
    inherit::Caller,
    sys::{
        atomic::InlineAtomic,
        lock::{lock_under, new_lock, RawGuard, RawLock, RtGuard, RtMutex},
        slab::Shared,
        trace,
    },
};
use core::{
    mem,
    ops::{Deref, DerefMut},
};
use hint::Hint;
use kernel::{prelude::*, sync::atomic::Atomic, task::Task};
use queue::Mode;
pub(crate) use serve::Server;
use state::{State, Taken};
pub(crate) use take::Attempt;
use value::{Admission, Gains, Kind, Value};

#[pin_data]
pub(crate) struct Object {
    pub(crate) device: Shared<Device>,
    /// A [`Hint`], written under the raw lock.
    hint: Atomic<u64>,
    #[pin]
    state: RawLock<State>,
    #[pin]
    gate: RtMutex<()>,
}

// With its reference count, an object fits the slab that mainline's uses on `PREEMPT_RT`.
#[cfg(not(any(CONFIG_DEBUG_SPINLOCK, CONFIG_DEBUG_LOCK_ALLOC)))]
kernel::static_assert!(size_of::<Object>() <= 128 - 8);

impl Object {
    #[inline(always)]
    pub(crate) fn new(device: Shared<Device>, value: Value) -> Result<Shared<Self>> {
        let state = State::new(value)?;
        let slot = device.engine.slabs.objects.reserve()?;
        let object = pin_init!(Self {
            device,
            hint: Atomic::new(Hint::new(value.kind(), value.admission()).0),
            state <- new_lock!(state, "ntsync_object"),
            gate <- new_lock!((), "ntsync_gate"),
        });
        Ok(slot.fill(object))
    }

    #[inline(always)]
    pub(crate) fn hint(&self) -> Hint {
        Hint(self.hint.read_acquire())
    }

    #[inline(always)]
    pub(crate) fn is(&self, kind: Kind) -> bool {
        self.hint().is(kind)
    }

    /// The name that `fdinfo` and the tracepoints know the object by.
    pub(crate) fn id(&self) -> u64 {
        self.device.engine.pseudonyms.of(self)
    }

    pub(crate) fn value(&self) -> Value {
        self.lock().value
    }

    /// Locks the state as it is between operations. May sleep until it is not held.
    #[inline(always)]
    pub(crate) fn lock(&self) -> Locked<'_> {
        let mut state = self.state.lock();
        if state.held {
            drop(state);
            state = self.lock_behind_holder();
        }
        Locked {
            object: self,
            state,
        }
    }

    #[cold]
    #[inline(never)]
    fn lock_behind_holder(&self) -> RawGuard<'_, State> {
        let _gate = self.gate.lock();
        self.state.lock()
    }

    /// Waits until the object is not held, and so lends the holder our priority.
    #[inline]
    pub(crate) fn await_holder(&self) {
        drop(self.lock());
    }

    pub(crate) fn is_held(&self) -> bool {
        self.lock_ignoring_hold().held
    }

    /// Locks the state at once: for the holder, and for changes that may come between its steps.
    /// Those are loans, ranks, and requests that leave a channel.
    #[inline(always)]
    pub(crate) fn lock_ignoring_hold(&self) -> Locked<'_> {
        Locked {
            object: self,
            state: self.state.lock(),
        }
    }

    /// Holds the object, and looks at it for the first time.
    #[inline(always)]
    fn hold<'a, R>(
        &'a self,
        wait_all: Option<&WaitAllGuard<'_>>,
        first_look: impl FnOnce(&mut Locked<'_>) -> R,
    ) -> (Hold<'a>, R) {
        let gate = match wait_all {
            Some(outer) => lock_under(&self.gate, &outer.0),
            None => self.gate.lock(),
        };
        let mut state = self.lock_ignoring_hold();
        state.held = true;
        // It may turn out any way, so lookers have to come and wait for it.
        state.publish_as(Admission::Anybody);
        let seen = first_look(&mut state);
        drop(state);
        let hold = Hold {
            object: self,
            gate: Some(gate),
        };
        (hold, seen)
    }

    /// Brings the object's loan up to date, if it has or needs one.
    #[inline]
    pub(crate) fn update_loan(&self, caller: &mut Caller<'_>) {
        if self.lock_ignoring_hold().lends() {
            caller.walk(|walk| self.lock_ignoring_hold().relend(walk));
        }
    }

    /// Wakes a task whose wait or send this object has ended.
    #[inline(always)]
    pub(crate) fn wake(&self, task: &Task) {
        trace::wake(|| (task.pid(), self.id()));
        task.wake_up();
    }
}

/// An object's state under its raw lock.
pub(crate) struct Locked<'a> {
    object: &'a Object,
    state: RawGuard<'a, State>,
}

impl Deref for Locked<'_> {
    type Target = State;

    #[inline(always)]
    fn deref(&self) -> &State {
        &self.state
    }
}

impl DerefMut for Locked<'_> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut State {
        &mut self.state
    }
}

impl Locked<'_> {
    /// Adds or removes a channel's pending requests, which its value counts; else `EINVAL`.
    #[inline(always)]
    pub(crate) fn change_requests<R>(
        &mut self,
        change: impl FnOnce(&mut Mailbox, &mut Value) -> R,
    ) -> Result<R> {
        let (mailbox, value) = self.state.mailbox_and_value()?;
        let result = change(mailbox, value);
        self.publish();
        Ok(result)
    }

    /// Makes the hint follow the value, unless the object is held.
    #[inline(always)]
    fn publish(&self) {
        if !self.state.held {
            self.publish_as(self.state.value.admission());
        }
    }

    #[inline(always)]
    fn publish_as(&self, admission: Admission) {
        if let Some(hint) = Hint(self.object.hint.read()).changed_to(admission) {
            self.object.hint.set_release(hint.0);
        }
    }

    /// Replaces the value of an object that is not held.
    #[inline(always)]
    fn set_value(&mut self, value: Value) {
        self.state.value = value;
        self.publish_as(value.admission());
    }

    /// Satisfies a wait of `task`'s on an object that admits it and is not held.
    #[inline(always)]
    fn take_now(&mut self, task: &Task, owner: u32, mode: Mode) -> Taken {
        let gains = self.take_value(owner);
        self.state.note_taker(gains, task, mode)
    }

    #[inline(always)]
    fn take_value(&mut self, owner: u32) -> Gains {
        let gains = self.state.value.take(owner);
        self.publish_as(self.state.value.admission());
        gains
    }
}

/// An object whose value only this holder can see or change.
struct Hold<'a> {
    object: &'a Object,
    /// `None` once released.
    gate: Option<RtGuard<'a, ()>>,
}

impl Hold<'_> {
    /// Lets go, with a last change that has to publish the hint.
    #[inline(always)]
    fn release<R>(mut self, last_change: impl FnOnce(&mut Locked<'_>) -> R) -> R {
        let result = self.let_go(last_change);
        mem::forget(self);
        result
    }

    #[inline(always)]
    fn let_go<R>(&mut self, last_change: impl FnOnce(&mut Locked<'_>) -> R) -> R {
        let mut state = self.object.lock_ignoring_hold();
        state.held = false;
        let result = last_change(&mut state);
        drop(state);
        self.gate = None;
        result
    }
}

impl Drop for Hold<'_> {
    fn drop(&mut self) {
        self.let_go(|state| state.publish());
    }
}
