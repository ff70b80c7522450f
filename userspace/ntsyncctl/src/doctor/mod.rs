// SPDX-License-Identifier: MIT OR Apache-2.0

//! `ntsyncctl doctor`: what is wrong with this machine's set-up, and how to fix it.

mod device;
mod kernel;
mod limits;
mod module;

use std::fmt;

use ntsync_client::Device;
use serde::Serialize;

use crate::driver::Driver;

#[derive(Debug, Serialize)]
pub struct Report {
    pub healthy: bool,
    driver: Driver,
    checks: Vec<Check>,
}

#[derive(Debug, Serialize)]
struct Check {
    name: &'static str,
    #[serde(flatten)]
    finding: Finding,
}

/// Whatever is not in order comes with its fix.
#[derive(Debug, Serialize)]
#[serde(tag = "status", rename_all = "lowercase")]
enum Finding {
    Ok { found: String },
    Warning { found: String, fix: String },
    Fault { found: String, fix: String },
}

fn ok(found: impl Into<String>) -> Finding {
    let found = found.into();
    Finding::Ok { found }
}

fn warning(found: impl Into<String>, fix: impl Into<String>) -> Finding {
    let (found, fix) = (found.into(), fix.into());
    Finding::Warning { found, fix }
}

fn fault(found: impl Into<String>, fix: impl Into<String>) -> Finding {
    let (found, fix) = (found.into(), fix.into());
    Finding::Fault { found, fix }
}

pub fn examine() -> Report {
    let driver = Driver::loaded();
    let device = Device::open();
    let findings = [
        ("driver", module::check_loaded(driver)),
        ("features", device::check_features(&device)),
        ("node", device::check_node(&device, driver)),
        ("boot", module::check_boot()),
        ("kernel", kernel::check(driver)),
        ("realtime", limits::check_realtime()),
        ("files", limits::check_files()),
    ];
    let is_fault = |finding: &Finding| matches!(finding, Finding::Fault { .. });
    Report {
        healthy: !findings.iter().any(|(_, finding)| is_fault(finding)),
        driver,
        checks: findings
            .map(|(name, finding)| Check { name, finding })
            .into(),
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Check { name, finding } in &self.checks {
            let (status, found, fix) = match finding {
                Finding::Ok { found } => ("ok", found, None),
                Finding::Warning { found, fix } => ("warning", found, Some(fix)),
                Finding::Fault { found, fix } => ("FAULT", found, Some(fix)),
            };
            writeln!(f, "{status:<8} {name:<9} {found}")?;
            if let Some(fix) = fix {
                writeln!(f, "{:<8} {:<9} {fix}", "", "fix:")?;
            }
        }
        Ok(())
    }
}
