// SPDX-License-Identifier: MIT OR Apache-2.0

//! The `NSPA_*` environment variables.

use std::ffi::OsString;
use std::fmt;

use crate::RtPolicy;

/// A variable, and how to read its value.
pub(super) struct Setting<T> {
    name: &'static str,
    expected: &'static str,
    parse: fn(&str) -> Option<T>,
}

/// 99 is left to the kernel's own threads.
const LEVELS: &str = "a whole number from 1 to 98";

pub(super) const CEILING: Setting<u8> = Setting {
    name: "NSPA_RT_PRIO",
    expected: LEVELS,
    parse: level,
};

/// The inner `None` is time sharing.
pub(super) const BAND_POLICY: Setting<Option<RtPolicy>> = Setting {
    name: "NSPA_RT_POLICY",
    expected: "FF, RR or TS",
    parse: |text| match text {
        "TS" => Some(None),
        _ => policy(text).map(Some),
    },
};

pub(super) const SERVER_LEVEL: Setting<u8> = Setting {
    name: "NSPA_SRV_RT_PRIO",
    expected: LEVELS,
    parse: level,
};

pub(super) const SERVER_POLICY: Setting<RtPolicy> = Setting {
    name: "NSPA_SRV_RT_POLICY",
    expected: "FF or RR",
    parse: policy,
};

fn level(text: &str) -> Option<u8> {
    text.parse().ok().filter(|level| (1..=98).contains(level))
}

fn policy(text: &str) -> Option<RtPolicy> {
    match text {
        "FF" => Some(RtPolicy::Fifo),
        "RR" => Some(RtPolicy::RoundRobin),
        _ => None,
    }
}

/// Reads variables through `lookup`, and collects the bad ones.
pub(super) struct Reader<F> {
    pub(super) lookup: F,
    pub(super) errors: Vec<SettingError>,
}

impl<F: Fn(&str) -> Option<OsString>> Reader<F> {
    /// `None` if the variable is unset, blank or bad.
    pub(super) fn read<T>(&mut self, setting: &Setting<T>) -> Option<T> {
        let value = (self.lookup)(setting.name)?;
        let text = value.to_string_lossy().trim().to_ascii_uppercase();
        if text.is_empty() {
            return None;
        }
        let parsed = (setting.parse)(&text);
        if parsed.is_none() {
            self.errors.push(SettingError {
                variable: setting.name,
                expected: setting.expected,
                value,
            });
        }
        parsed
    }
}

/// An `NSPA_*` variable has a bad value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SettingError {
    variable: &'static str,
    expected: &'static str,
    value: OsString,
}

impl SettingError {
    /// The variable's name.
    pub fn variable(&self) -> &str {
        self.variable
    }
}

impl fmt::Display for SettingError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}={:?} is not {}",
            self.variable, self.value, self.expected
        )
    }
}

impl std::error::Error for SettingError {}
