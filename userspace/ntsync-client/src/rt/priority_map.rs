// SPDX-License-Identifier: MIT OR Apache-2.0

//! From NT priorities to Linux scheduling.

use std::env;
use std::ffi::OsString;
use std::io::{self, Write};
use std::sync::OnceLock;

use super::settings::{self, Reader};
use super::{NtPriority, Scheduling, SchedulingError, SettingError, Thread};
use crate::{RtPolicy, RtPriority};

/// The server's default place: just below NT's real-time band.
const SERVER_BELOW_CEILING: u8 = 16;

/// How NT priorities become Linux scheduling. The default map is dormant, and changes nothing.
///
/// | variable | values | default | sets |
/// |---|---|---|---|
/// | `NSPA_RT_PRIO` | 1 to 98 | dormant | the `SCHED_FIFO` level of NT 31; NT 16 to 30 are the 15 below |
/// | `NSPA_RT_POLICY` | `FF`, `RR`, `TS` | `FF` | the policy of NT 16 to 30 |
/// | `NSPA_SRV_RT_PRIO` | 1 to 98 | `NSPA_RT_PRIO` - 16 | the server's level |
/// | `NSPA_SRV_RT_POLICY` | `FF`, `RR` | `FF` | the server's policy |
///
/// No level falls below 1. Letter case and spaces around a value do not matter; blank is unset.
///
/// ```no_run
/// use ntsync_client::rt::{NtPriority, PriorityMap, Thread};
///
/// PriorityMap::global().apply(Thread::current(), NtPriority::TIME_CRITICAL)?;
/// # Ok::<(), ntsync_client::rt::SchedulingError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PriorityMap(Option<Active>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Active {
    ceiling: u8,
    band_policy: Option<RtPolicy>,
    server: Scheduling,
}

impl PriorityMap {
    /// The process's map, read from the environment on first use. Each bad value is reported on
    /// standard error, once, and counts as unset.
    pub fn global() -> &'static Self {
        static GLOBAL: OnceLock<PriorityMap> = OnceLock::new();
        GLOBAL.get_or_init(|| {
            let (map, errors) = Self::read(|name| env::var_os(name));
            for error in errors {
                // A closed standard error is no reason to fail.
                let _ = writeln!(io::stderr(), "ntsync: {error}; ignoring it");
            }
            map
        })
    }

    /// The map that the environment describes now.
    ///
    /// # Errors
    ///
    /// The first bad value.
    pub fn from_env() -> Result<Self, SettingError> {
        Self::from_vars(|name| env::var_os(name))
    }

    /// The map that the variables which `lookup` finds describe.
    ///
    /// ```
    /// use ntsync_client::rt::PriorityMap;
    ///
    /// let error = PriorityMap::from_vars(|_| Some("high".into())).unwrap_err();
    /// assert_eq!(error.to_string(), r#"NSPA_RT_PRIO="high" is not a whole number from 1 to 98"#);
    /// ```
    ///
    /// # Errors
    ///
    /// The first bad value.
    pub fn from_vars(lookup: impl Fn(&str) -> Option<OsString>) -> Result<Self, SettingError> {
        let (map, errors) = Self::read(lookup);
        errors.into_iter().next().map_or(Ok(map), Err)
    }

    fn read(lookup: impl Fn(&str) -> Option<OsString>) -> (Self, Vec<SettingError>) {
        let errors = Vec::new();
        let mut reader = Reader { lookup, errors };
        let ceiling = reader.read(&settings::CEILING);
        let band_policy = reader.read(&settings::BAND_POLICY);
        let server_level = reader.read(&settings::SERVER_LEVEL);
        let server_policy = reader.read(&settings::SERVER_POLICY);

        let active = ceiling.map(|ceiling| Active {
            ceiling,
            band_policy: band_policy.unwrap_or(Some(RtPolicy::Fifo)),
            server: realtime(
                server_policy.unwrap_or(RtPolicy::Fifo),
                server_level.unwrap_or(ceiling.saturating_sub(SERVER_BELOW_CEILING)),
            ),
        });
        (Self(active), reader.errors)
    }

    /// Whether real-time mode is on.
    pub fn is_active(&self) -> bool {
        self.0.is_some()
    }

    /// The scheduling of a thread with this NT priority; `None` while dormant.
    pub fn scheduling(&self, priority: NtPriority) -> Option<Scheduling> {
        let active = self.0?;
        let policy = match priority {
            NtPriority::TIME_CRITICAL => Some(RtPolicy::Fifo),
            _ if priority >= NtPriority::LOWEST_REALTIME => active.band_policy,
            _ => None,
        };
        let below_ceiling = NtPriority::TIME_CRITICAL.level() - priority.level();
        let level = active.ceiling.saturating_sub(below_ceiling);
        Some(policy.map_or(Scheduling::Normal, |policy| realtime(policy, level)))
    }

    /// The scheduling of the server; `None` while dormant.
    pub fn server_scheduling(&self) -> Option<Scheduling> {
        self.0.map(|active| active.server)
    }

    /// Gives `thread` the scheduling of this NT priority. Does nothing while dormant.
    ///
    /// # Errors
    ///
    /// As [`Scheduling::apply`].
    pub fn apply(&self, thread: Thread, priority: NtPriority) -> Result<(), SchedulingError> {
        let scheduling = self.scheduling(priority);
        scheduling.map_or(Ok(()), |scheduling| scheduling.apply(thread))
    }

    /// Gives `thread` the scheduling of the server. Does nothing while dormant.
    ///
    /// # Errors
    ///
    /// As [`Scheduling::apply`].
    pub fn apply_server(&self, thread: Thread) -> Result<(), SchedulingError> {
        let scheduling = self.server_scheduling();
        scheduling.map_or(Ok(()), |scheduling| scheduling.apply(thread))
    }
}

fn realtime(policy: RtPolicy, level: u8) -> Scheduling {
    let priority = RtPriority::new(policy, level.max(1));
    Scheduling::Realtime(priority.expect("the settings admit no level above 98"))
}
