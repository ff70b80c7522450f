// SPDX-License-Identifier: MIT OR Apache-2.0

//! Whether the running kernel can take the module, and keeps latency low.

use std::fs::File;
use std::io::{BufRead, BufReader};

use rustix::system::uname;

use super::{Finding, fault, ok, warning};
use crate::driver::Driver;

const OLDEST: (u32, u32) = (6, 19);
const ON_DEBIAN: &str = "(Debian 13: `sudo apt install -t trixie-backports linux-image-rt-amd64`)";

pub(super) fn release() -> String {
    uname().release().to_string_lossy().into_owned()
}

pub(super) fn check(driver: Driver) -> Finding {
    let has_rust = driver == Driver::Rust || may_have_rust();
    judge(&release(), &uname().version().to_string_lossy(), has_rust)
}

fn judge(release: &str, build: &str, has_rust: bool) -> Finding {
    if series(release).is_some_and(|series| series < OLDEST) {
        let (major, minor) = OLDEST;
        fault(
            format!("Linux {release} is too old for ntsync_rs"),
            format!("boot Linux {major}.{minor} or later {ON_DEBIAN}"),
        )
    } else if !has_rust {
        fault(
            format!("Linux {release} was built without Rust"),
            format!("boot a kernel with CONFIG_RUST=y {ON_DEBIAN}"),
        )
    } else if !build.contains("PREEMPT_RT") {
        warning(
            format!("Linux {release} is not a real-time kernel, so it may delay any thread"),
            format!("boot a kernel with CONFIG_PREEMPT_RT=y {ON_DEBIAN}"),
        )
    } else {
        ok(format!("Linux {release} with PREEMPT_RT and Rust"))
    }
}

fn series(release: &str) -> Option<(u32, u32)> {
    let mut numbers = release.split(|c: char| !c.is_ascii_digit());
    Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
}

/// Looks for a symbol with Rust's mangling: few systems offer the kernel's settings to a user.
fn may_have_rust() -> bool {
    let Ok(symbols) = File::open("/proc/kallsyms") else {
        return true;
    };
    let mut lines = BufReader::new(symbols)
        .lines()
        .map_while(Result::ok)
        .peekable();
    lines.peek().is_none() || lines.any(|line| line.contains(" _RNv"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const REALTIME: &str = "#1 SMP PREEMPT_RT Debian";

    fn fix_of(finding: Finding) -> String {
        match finding {
            Finding::Ok { .. } => String::new(),
            Finding::Warning { fix, .. } | Finding::Fault { fix, .. } => fix,
        }
    }

    #[test]
    fn versions_compare_as_numbers() {
        for old in ["6.2.0", "6.18.44-generic", "5.20"] {
            assert!(fix_of(judge(old, REALTIME, true)).contains("6.19 or later"));
        }
        for new in ["6.19-rc1", "7.3.4+deb13-rt-amd64", "10.0.1"] {
            assert_eq!(fix_of(judge(new, REALTIME, true)), "");
        }
    }

    #[test]
    fn each_missing_setting_is_named() {
        assert!(fix_of(judge("7.3.4", REALTIME, false)).contains("CONFIG_RUST=y"));
        assert!(fix_of(judge("7.3.4", "#1 PREEMPT_DYNAMIC", true)).contains("PREEMPT_RT=y"));
    }
}
