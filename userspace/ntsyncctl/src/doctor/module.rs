// SPDX-License-Identifier: MIT OR Apache-2.0

//! Whether our module is loaded now, and will be after a reboot.

use std::fs;

use super::distribution::Distribution;
use super::{Finding, fault, kernel, ok, warning};
use crate::driver::Driver;

pub(super) fn check_loaded(driver: Driver) -> Finding {
    let (found, steps) = match driver {
        Driver::Rust => return ok("ntsync_rs is loaded"),
        Driver::Missing => (
            "no driver is loaded".to_owned(),
            "run `sudo modprobe ntsync_rs`",
        ),
        Driver::Mainline => (
            format!("{driver} is loaded instead of ntsync_rs"),
            "close Wine and run `sudo rmmod ntsync && sudo modprobe ntsync_rs`",
        ),
        Driver::BuiltIn => (
            format!("the device belongs to {driver}"),
            "add initcall_blacklist=ntsync_misc_init to the kernel's command line and reboot",
        ),
    };
    if kernel::flaw().is_some() {
        return fault(
            found,
            "this kernel cannot take ntsync_rs; see `kernel` below",
        );
    }
    let distribution = Distribution::of_host();
    let mut fix = steps.to_owned();
    if !is_installed() {
        let install = distribution.install_module();
        fix = format!("{install} for this kernel, then {fix}");
    }
    if demands_signatures() {
        fix += "; this kernel loads only signed modules, so ";
        if kernel::ignores_firmware() {
            fix += "add efi=runtime to its command line and reboot, or it finds no enrolled key; then ";
        }
        let key = distribution.signing_key();
        fix += &format!("enrol the key: `sudo mokutil --import {key}`");
    }
    fault(found, fix)
}

pub(super) fn check_boot() -> Finding {
    let asks_for_ours = |list: String| {
        list.lines()
            .any(|line| line.trim().replace('-', "_").starts_with("ntsync_rs"))
    };
    let list = ["/etc", "/usr/local/lib", "/usr/lib", "/lib"]
        .iter()
        .filter_map(|prefix| fs::read_dir(format!("{prefix}/modules-load.d")).ok())
        .flatten()
        .filter_map(|entry| Some(entry.ok()?.path()))
        .filter(|path| path.extension().is_some_and(|ending| ending == "conf"))
        .find(|path| fs::read_to_string(path).is_ok_and(asks_for_ours));
    match list {
        Some(path) => ok(format!("{} asks for ntsync_rs", path.display())),
        None => warning(
            "nothing loads ntsync_rs at boot",
            Distribution::of_host().install_module(),
        ),
    }
}

fn is_installed() -> bool {
    fs::read_to_string(format!("/lib/modules/{}/modules.dep", kernel::release()))
        .is_ok_and(|index| index.contains("/ntsync_rs.ko"))
}

fn demands_signatures() -> bool {
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let lockdown = read("/sys/kernel/security/lockdown");
    read("/sys/module/module/parameters/sig_enforce").trim() == "Y"
        || !(lockdown.is_empty() || lockdown.contains("[none]"))
}
