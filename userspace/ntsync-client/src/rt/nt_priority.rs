// SPDX-License-Identifier: MIT OR Apache-2.0

//! NT's scale of priorities.

/// An NT priority, from 1 to 31. The real-time band starts at 16.
///
/// ```
/// use ntsync_client::rt::{NtPriority, PriorityClass};
///
/// let highest = NtPriority::of_thread(PriorityClass::Realtime, 2).unwrap();
/// assert_eq!(highest.level(), 26);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NtPriority(u8);

/// A process's priority class, numbered as `PROCESS_PRIOCLASS_*`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PriorityClass {
    /// Base priority 4.
    Idle = 1,
    /// Base priority 6.
    BelowNormal = 5,
    /// Base priority 8.
    Normal = 2,
    /// Base priority 10.
    AboveNormal = 6,
    /// Base priority 13.
    High = 3,
    /// Base priority 24.
    Realtime = 4,
}

impl PriorityClass {
    /// The class with this `PROCESS_PRIOCLASS_*` number.
    pub const fn from_raw(number: u32) -> Option<Self> {
        Some(match number {
            1 => Self::Idle,
            2 => Self::Normal,
            3 => Self::High,
            4 => Self::Realtime,
            5 => Self::BelowNormal,
            6 => Self::AboveNormal,
            _ => return None,
        })
    }

    const fn base(self) -> i32 {
        match self {
            Self::Idle => 4,
            Self::BelowNormal => 6,
            Self::Normal => 8,
            Self::AboveNormal => 10,
            Self::High => 13,
            Self::Realtime => 24,
        }
    }
}

const THREAD_PRIORITY_IDLE: i32 = -15;
const THREAD_PRIORITY_TIME_CRITICAL: i32 = 15;

impl NtPriority {
    /// 1, the lowest that a thread can have.
    pub const LOWEST: Self = Self(1);
    /// 8, an ordinary thread of an ordinary process.
    pub const NORMAL: Self = Self(8);
    /// 16, the bottom of the real-time band.
    pub const LOWEST_REALTIME: Self = Self(16);
    /// 31, the top of the real-time band.
    pub const TIME_CRITICAL: Self = Self(31);

    /// The priority `level`, if that is from 1 to 31.
    pub const fn new(level: u8) -> Option<Self> {
        match level {
            1..=31 => Some(Self(level)),
            _ => None,
        }
    }

    /// The priority that `SetThreadPriority(relative)` gives in a process of `class`, or `None` if
    /// Windows refuses that value.
    ///
    /// `THREAD_PRIORITY_TIME_CRITICAL` gives 31 in every class, where Windows gives 15 outside the
    /// real-time one: audio programs commonly ask for it and leave their class alone.
    pub const fn of_thread(class: PriorityClass, relative: i32) -> Option<Self> {
        match (class, relative) {
            (_, THREAD_PRIORITY_TIME_CRITICAL) => Some(Self::TIME_CRITICAL),
            (PriorityClass::Realtime, THREAD_PRIORITY_IDLE) => Some(Self::LOWEST_REALTIME),
            (_, THREAD_PRIORITY_IDLE) => Some(Self::LOWEST),
            (PriorityClass::Realtime, -7..=6) | (_, -2..=2) => {
                Self::new((class.base() + relative) as u8)
            }
            _ => None,
        }
    }

    /// The number, from 1 to 31.
    pub const fn level(self) -> u8 {
        self.0
    }
}
