// SPDX-License-Identifier: MIT OR Apache-2.0

//! Whether the running kernel can take the module, and keeps latency low.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use flate2::read::GzDecoder;
use rustix::system::uname;

use super::distribution::Distribution;
use super::{Finding, fault, ok, warning};
use crate::driver::Driver;

const OLDEST: (u32, u32) = (6, 18);

pub(super) fn release() -> String {
    uname().release().to_string_lossy().into_owned()
}

pub(super) fn check(driver: Driver) -> Finding {
    let (release, distribution) = (release(), Distribution::of_host());
    // A kernel that runs the module can take it.
    if let Some(flaw) = (driver != Driver::Rust).then(flaw).flatten() {
        let kernel = distribution.suitable_kernel();
        return fault(
            format!("Linux {release} {flaw}, so install {kernel} instead."),
            "boot that kernel, and install ntsync-rs for it",
        );
    }
    if is_realtime() {
        ok(format!("Linux {release} with PREEMPT_RT and Rust"))
    } else {
        warning(
            format!("Linux {release} is not a real-time kernel, so it may delay any thread"),
            distribution.lower_latency(),
        )
    }
}

fn is_realtime() -> bool {
    uname().version().to_string_lossy().contains("PREEMPT_RT")
}

/// Whether this kernel leaves the firmware alone, and so knows none of the keys enrolled there.
pub(super) fn ignores_firmware() -> bool {
    let by_default = settings(&release()).map_or_else(is_realtime, |settings| {
        has_line(&settings, "CONFIG_EFI_DISABLE_RUNTIME=y")
    });
    let command_line = fs::read_to_string("/proc/cmdline").unwrap_or_default();
    Path::new("/sys/firmware/efi").exists()
        && turns_firmware_off(&command_line).unwrap_or(by_default)
}

/// The last word on the matter counts.
fn turns_firmware_off(command_line: &str) -> Option<bool> {
    command_line.split_whitespace().rev().find_map(|word| {
        let has = |option| {
            word.strip_prefix("efi=")
                .is_some_and(|options| options.split(',').any(|it| it == option))
        };
        if has("runtime") {
            Some(false)
        } else {
            (has("noruntime") || word == "noefi").then_some(true)
        }
    })
}

fn has_line(text: &str, wanted: &str) -> bool {
    text.lines().any(|line| line == wanted)
}

/// Why this kernel cannot take the module.
pub(super) fn flaw() -> Option<String> {
    let release = release();
    if is_too_old(&release) {
        let (major, minor) = OLDEST;
        return Some(format!(
            "is too old for this driver, which needs {major}.{minor} or later"
        ));
    }
    let settings = settings(&release);
    let is_set = |setting: &str| Some(has_line(settings.as_ref()?, setting));
    let flaw = if !is_set("CONFIG_RUST=y").unwrap_or_else(may_have_rust) {
        "was built without Rust (CONFIG_RUST=y), which this driver needs"
    } else if is_set("CONFIG_SCHED_ALT=y") == Some(true) {
        "has the BMQ or PDS scheduler, which this driver cannot work with"
    } else {
        return None;
    };
    Some(flaw.to_owned())
}

fn is_too_old(release: &str) -> bool {
    let mut numbers = release.split(|c: char| !c.is_ascii_digit());
    let mut next = || numbers.next()?.parse::<u32>().ok();
    next().zip(next()).is_some_and(|series| series < OLDEST)
}

/// The kernel's configuration, from wherever the distribution keeps it.
fn settings(release: &str) -> Option<String> {
    let built_in = File::open("/proc/config.gz").map(GzDecoder::new);
    let files = [
        format!("/boot/config-{release}"),
        format!("/lib/modules/{release}/config"),
        format!("/lib/modules/{release}/build/.config"),
    ];
    let on_disk = || files.iter().find_map(|file| fs::read_to_string(file).ok());
    built_in.and_then(io::read_to_string).ok().or_else(on_disk)
}

/// Looks for a symbol with Rust's mangling.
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

    #[test]
    fn versions_compare_as_numbers() {
        for old in ["6.2.0", "6.17.44-generic", "5.20"] {
            assert!(is_too_old(old), "{old}");
        }
        for new in [
            "6.18.44-1-lts",
            "6.19-rc1",
            "7.3.4+deb13-rt-amd64",
            "10.0.1",
        ] {
            assert!(!is_too_old(new), "{new}");
        }
    }
}
