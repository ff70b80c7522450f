// SPDX-License-Identifier: MIT OR Apache-2.0

//! NT timeouts.

use std::time::{Duration, SystemTime};

use crate::Deadline;

const NANOSECONDS_PER_TICK: u64 = 100;
const TICKS_PER_SECOND: u64 = 10_000_000;
/// From 1601, where NT's time starts, to 1970.
const UNIX_EPOCH_TICKS: i64 = 11_644_473_600 * TICKS_PER_SECOND as i64;

/// How long a wait may last, in NT's ticks of 100 ns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timeout(i64);

impl Timeout {
    /// For ever, which NT writes as a null pointer.
    pub const INFINITE: Self = Self(i64::MAX);

    /// Not at all: the wait only takes what is ready.
    pub const ZERO: Self = Self(0);

    /// A `LARGE_INTEGER`: negative for a delay, positive for a date counted from 1601.
    #[inline]
    pub const fn from_raw(ticks: i64) -> Self {
        Self(ticks)
    }

    /// `delay` from the start of the wait. Changes to the system's time do not affect it.
    pub fn after(delay: Duration) -> Self {
        Self(-to_ticks(delay))
    }

    /// Until the system's time is `time`.
    pub fn at(time: SystemTime) -> Self {
        let since_epoch = time
            .duration_since(SystemTime::UNIX_EPOCH)
            .unwrap_or_default();
        Self(UNIX_EPOCH_TICKS.saturating_add(to_ticks(since_epoch)))
    }

    #[inline(never)]
    fn timed_deadline(self) -> Deadline {
        match self.0 {
            ..0 => Deadline::after(to_duration(self.0.unsigned_abs())),
            0..=UNIX_EPOCH_TICKS => Deadline::NOW,
            date => Deadline::from(
                SystemTime::UNIX_EPOCH + to_duration(date.abs_diff(UNIX_EPOCH_TICKS)),
            ),
        }
    }
}

/// A delay starts at the conversion.
impl From<Timeout> for Deadline {
    #[inline]
    fn from(timeout: Timeout) -> Self {
        match timeout {
            Timeout::INFINITE => Self::NEVER,
            Timeout::ZERO => Self::NOW,
            _ => timeout.timed_deadline(),
        }
    }
}

/// Rounds up, so that a wait never ends early.
fn to_ticks(duration: Duration) -> i64 {
    let ticks = duration.as_nanos().div_ceil(NANOSECONDS_PER_TICK.into());
    ticks.try_into().unwrap_or(i64::MAX)
}

fn to_duration(ticks: u64) -> Duration {
    let nanoseconds = ticks % TICKS_PER_SECOND * NANOSECONDS_PER_TICK;
    Duration::new(ticks / TICKS_PER_SECOND, nanoseconds as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_counts_from_1601() {
        let time = SystemTime::UNIX_EPOCH + Duration::new(1_000_000_000, 500);
        let timeout = Timeout::from_raw(126_444_736_000_000_005);
        assert_eq!(Timeout::at(time), timeout);
        assert_eq!(Deadline::from(timeout), Deadline::from(time));
    }

    #[test]
    fn a_date_before_1970_has_passed() {
        assert_eq!(Deadline::from(Timeout::from_raw(1)), Deadline::NOW);
        assert_eq!(
            Deadline::from(Timeout::at(SystemTime::UNIX_EPOCH - Duration::from_secs(1))),
            Deadline::NOW
        );
    }

    #[test]
    fn a_delay_is_negative_and_rounded_up() {
        assert_eq!(
            Timeout::after(Duration::from_nanos(101)),
            Timeout::from_raw(-2)
        );
        assert_eq!(Timeout::after(Duration::ZERO), Timeout::ZERO);
    }

    #[test]
    fn what_the_kernel_cannot_count_to_never_comes() {
        for ticks in [i64::MIN, i64::MIN + 1, i64::MAX - 1] {
            assert_eq!(Deadline::from(Timeout::from_raw(ticks)), Deadline::NEVER);
        }
        assert_eq!(
            Deadline::from(Timeout::after(Duration::MAX)),
            Deadline::NEVER
        );
    }
}
