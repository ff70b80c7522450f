// SPDX-License-Identifier: MIT OR Apache-2.0

//! What a program has asked for, for each thread and for the process.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};

use ntsync_client::RtPriority;
use ntsync_client::rt::{NtPriority, PriorityClass, PriorityMap, Scheduling};

use super::{Grant, GrantLock};
use crate::threads::uninterrupted;

static CLASS: AtomicU8 = AtomicU8::new(PriorityClass::Normal as u8);

/// Returns whether the process has entered or left the real-time class.
pub(super) fn set_class(class: u8) -> bool {
    let is_real_time = |class| class == PriorityClass::Realtime as u8;
    is_real_time(CLASS.swap(class, SeqCst)) != is_real_time(class)
}

#[derive(Clone, Copy, Default)]
pub(super) struct Wish {
    /// The argument of `SetThreadPriority`.
    pub relative: i8,
    /// An NT priority that was set directly and overrides `relative`, or 0.
    pub absolute: u8,
    /// The NT priority of its MMCSS task, or 0.
    pub task: u8,
    /// What `AvSetMmThreadPriority` adds to that.
    pub within_task: i8,
}

impl Wish {
    pub fn set_relative(&mut self, relative: i32) {
        (self.relative, self.absolute) = (relative.clamp(-15, 15) as i8, 0);
    }

    fn from_word(word: u64) -> Self {
        let [relative, absolute, task, within_task, ..] = word.to_le_bytes();
        Self {
            relative: relative as i8,
            absolute,
            task,
            within_task: within_task as i8,
        }
    }

    fn word(self, id: u32) -> u64 {
        let (relative, within_task) = (self.relative as u8, self.within_task as u8);
        let bytes = [relative, self.absolute, self.task, within_task];
        u64::from(id) << 32 | u64::from(u32::from_le_bytes(bytes))
    }

    fn priority(self, class: PriorityClass) -> Option<NtPriority> {
        let own = NtPriority::new(self.absolute)
            .or_else(|| NtPriority::of_thread(class, self.relative.into()));
        let task = NtPriority::new(self.task)
            .and_then(|_| NtPriority::new(self.task.saturating_add_signed(self.within_task)));
        own.max(task)
    }
}

#[derive(Default)]
pub struct Wishes {
    /// The thread's Windows id above its [`Wish`], so that a late change misses a reused record.
    word: AtomicU64,
    /// Lets the other threads skip every system call.
    wished_for_real_time: AtomicBool,
    unsettled: AtomicBool,
    pub(super) awaits_kit: AtomicBool,
    pub(super) grant: GrantLock,
}

impl Wishes {
    pub fn reset(&self, id: u32) {
        self.word.store(Wish::default().word(id), SeqCst);
        self.set_unsettled(false);
        self.awaits_kit.store(false, SeqCst);
        if self.wished_for_real_time.swap(false, SeqCst) {
            uninterrupted(|| *self.grant.lock() = Grant::default());
        }
    }

    #[allow(deprecated, reason = "try_update needs Rust 1.95")]
    pub(super) fn change(&self, id: u32, change: impl Fn(&mut Wish)) {
        let _ = self.word.fetch_update(SeqCst, SeqCst, |word| {
            let mut wish = Wish::from_word(word);
            change(&mut wish);
            (word >> 32 == id.into()).then(|| wish.word(id))
        });
    }

    pub(super) fn wanted(&self) -> Option<RtPriority> {
        let class = PriorityClass::from_raw(CLASS.load(SeqCst).into())?;
        let priority = Wish::from_word(self.word.load(SeqCst)).priority(class)?;
        // The map is not read for an ordinary thread, which may start before it is set up.
        let map = (priority >= NtPriority::LOWEST_REALTIME).then(PriorityMap::global)?;
        match map.scheduling(priority)? {
            Scheduling::Realtime(priority) => Some(priority),
            _ => None,
        }
    }

    pub(super) fn has_wished_for_real_time(&self) -> bool {
        self.wished_for_real_time.load(SeqCst)
    }

    pub(super) fn note_real_time_wish(&self) {
        self.wished_for_real_time.store(true, SeqCst);
    }

    /// Whether another thread has left it to this one to [settle](super::settle) itself.
    #[inline(always)]
    pub fn is_unsettled(&self) -> bool {
        self.unsettled.load(Relaxed)
    }

    pub(super) fn set_unsettled(&self, unsettled: bool) {
        self.unsettled.store(unsettled, SeqCst);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_higher_of_a_task_and_the_threads_priority_counts() {
        let level = |relative, absolute, task, within_task| {
            let wish = Wish {
                relative,
                absolute,
                task,
                within_task,
            };
            let stored = Wish::from_word(wish.word(4));
            stored.priority(PriorityClass::Normal).unwrap().level()
        };
        assert_eq!(level(-2, 0, 0, 0), 6);
        assert_eq!(level(15, 0, 0, 0), 31);
        assert_eq!(level(15, 12, 0, 0), 12);
        assert_eq!(level(0, 0, 24, -1), 23);
        assert_eq!(level(15, 0, 24, 2), 31);
        assert_eq!(level(-15, 0, 0, 2), 1);
    }

    #[test]
    fn a_change_for_an_ended_thread_misses_its_successor() {
        let wishes = Wishes::default();
        wishes.reset(8);
        wishes.change(4, |wish| wish.relative = 15);
        assert_eq!(Wish::from_word(wishes.word.load(SeqCst)).relative, 0);
        wishes.change(8, |wish| wish.relative = 15);
        assert_eq!(Wish::from_word(wishes.word.load(SeqCst)).relative, 15);
    }
}
