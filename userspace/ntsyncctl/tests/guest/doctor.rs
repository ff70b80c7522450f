// SPDX-License-Identifier: MIT OR Apache-2.0

use std::fs;

use crate::machine::{Outcome, as_user, load, shell, with_rttime};
use crate::mock::Mock;

pub const DOCTOR: &str = "ntsyncctl doctor --json";
const GOOD_LIMITS: &str = "ulimit -r 95 && ulimit -n 524288 && ulimit -l unlimited && ulimit -e 40";

/// Asserts the first check called `name`, whose finding or fix must hold `words`.
#[track_caller]
pub fn assert_check(outcome: &Outcome, name: &str, status: &str, words: &str) {
    let report = outcome.json();
    let mut checks = report["checks"].as_array().unwrap().iter();
    let check = checks.find(|check| check["name"] == name);
    let check = check.unwrap_or_else(|| panic!("no `{name}` in {report:#}"));
    assert_eq!(check["status"], status, "{check:#}");
    assert_eq!(check["fix"].is_string(), status != "ok", "{check:#}");
    let text = |key: &str| check[key].as_str().unwrap_or("");
    assert!(
        text("found").contains(words) || text("fix").contains(words),
        "{check:#}"
    );
    if status == "fault" {
        outcome.assert_status(1);
    }
}

#[test]
#[ignore = "needs the guest"]
fn finds_nothing_wrong_with_a_good_machine() {
    load(Some("ntsync_rs"));
    let list = "mkdir -p /etc/modules-load.d && echo ntsync_rs >/etc/modules-load.d/a.conf";
    let outcome = as_user(&format!("{list} && {GOOD_LIMITS}"), DOCTOR);
    shell("rm -r /etc/modules-load.d").assert_status(0);

    assert_eq!(outcome.assert_status(0).json()["driver"], "ntsync_rs");
    for name in [
        "driver", "features", "node", "boot", "kernel", "realtime", "files", "rttime", "memlock",
        "nice", "tuning", "wine",
    ] {
        assert_check(&outcome, name, "ok", "");
    }
    outcome.assert_prints("WAIT_FOR");
}

#[test]
#[ignore = "needs the guest"]
fn names_a_missing_driver() {
    load(None);
    shell("ntsyncctl doctor")
        .assert_status(1)
        .assert_prints("FAULT    driver    no driver is loaded")
        .assert_prints("sudo modprobe ntsync_rs");
    let outcome = shell(DOCTOR);
    assert_eq!(outcome.json()["driver"], "none");
    assert_check(&outcome, "driver", "fault", "sudo make install");
    assert_check(&outcome, "node", "fault", "load a driver");
    assert_check(&outcome, "boot", "warning", "sudo make install");
    assert_check(&outcome, "kernel", "ok", "");
}

#[test]
#[ignore = "needs the guest"]
fn names_mainlines_driver_and_what_it_lacks() {
    load(Some("ntsync"));
    let outcome = shell(DOCTOR);
    assert_eq!(outcome.json()["driver"], "mainline");
    assert_check(
        &outcome,
        "driver",
        "fault",
        "rmmod ntsync && sudo modprobe ntsync_rs",
    );
    assert_check(&outcome, "features", "fault", "ntsync_rs");
    assert_check(&outcome, "node", "ok", "");
    outcome.assert_prints("EVENT_SET_PI");
}

#[test]
#[ignore = "needs the guest"]
fn names_a_node_of_the_wrong_mode() {
    load(Some("ntsync"));
    assert_check(
        &as_user("chmod 600 /dev/ntsync", DOCTOR),
        "node",
        "fault",
        "chmod 0666",
    );
    assert_check(&shell(DOCTOR), "node", "warning", "chmod 0666");
}

#[test]
#[ignore = "needs the guest"]
fn names_a_sandbox_and_a_false_node() {
    load(Some("ntsync"));
    let in_sandbox = |setup| {
        shell(&format!(
            "unshare -m sh -c 'mount -t tmpfs none /dev && {setup} && {DOCTOR}'"
        ))
    };
    assert_check(&in_sandbox("true"), "node", "fault", "flatpak override");
    assert_check(
        &in_sandbox("touch /dev/ntsync"),
        "node",
        "fault",
        "remove it",
    );
}

#[test]
#[ignore = "needs the guest"]
fn names_low_limits() {
    load(Some("ntsync"));
    let none = as_user("ulimit -r 0 && ulimit -n 256", DOCTOR);
    assert_check(&none, "realtime", "fault", "rtprio 95");
    assert_check(&none, "files", "fault", "nofile 524288");
    let some = as_user("ulimit -r 20 && ulimit -n 4096", DOCTOR);
    assert_check(&some, "realtime", "warning", "rtprio 95");
    assert_check(&some, "files", "warning", "nofile 524288");
}

#[test]
#[ignore = "needs the guest"]
fn says_what_a_limit_on_realtime_time_will_do_and_survives_it() {
    load(Some("ntsync_rs"));
    let with_limit =
        |soft, hard, command| with_rttime(soft, hard, || as_user(GOOD_LIMITS, command));

    let rtkit = with_limit(200_000, 200_000, DOCTOR);
    assert_check(&rtkit, "rttime", "warning", "200 ms");
    rtkit
        .assert_prints("SIGKILL")
        .assert_prints("prlimit --rttime=unlimited");
    assert_check(
        &with_limit(150_000, 200_000, DOCTOR),
        "rttime",
        "warning",
        "SIGXCPU",
    );
    assert_check(&with_limit(0, 0, DOCTOR), "rttime", "fault", "runs at all");
    with_limit(0, 0, "ntsyncctl latency")
        .assert_status(1)
        .assert_complains("RLIMIT_RTTIME");
}

#[test]
#[ignore = "needs the guest"]
fn prints_a_limits_file_that_can_be_pasted() {
    load(Some("ntsync_rs"));
    let poor = "ulimit -r 0 && ulimit -n 524288 && ulimit -l 8192 && ulimit -e 0";
    let outcome = as_user(poor, DOCTOR);
    assert_check(&outcome, "memlock", "warning", "only 8 MiB");
    assert_check(&outcome, "nice", "warning", "RLIMIT_NICE is 0");

    let file = "/etc/security/limits.d/ntsync.conf";
    shell(&format!(
        "mkdir -p /etc/security/limits.d && echo kept >{file}"
    ));
    paste(&as_user(poor, "ntsyncctl doctor"));
    assert_eq!(
        fs::read_to_string(file).unwrap(),
        "kept\n\nuser - rtprio 95\nuser - memlock unlimited\nuser - nice -20\n\n"
    );
}

/// Runs the commands at the end of a report.
fn paste(report: &Outcome) {
    let (_, commands) = report.output.split_once("into a terminal:").unwrap();
    shell(&format!("set -e; sudo() {{ \"$@\"; }}; {commands}")).assert_status(0);
}

#[test]
#[ignore = "needs the guest"]
fn names_a_tuning_daemon_until_wine_is_exempt() {
    load(Some("ntsync_rs"));
    let daemon = Mock::start("system76-scheduler", "", "true");
    assert_check(&shell(DOCTOR), "tuning", "warning", "system76-scheduler");
    paste(&shell("ntsyncctl doctor"));
    assert_check(&shell(DOCTOR), "tuning", "ok", "has an exception");
    drop(daemon);

    let _daemon = Mock::start("ananicy-cpp", "", "true");
    assert_check(&shell(DOCTOR), "tuning", "warning", "restart ananicy-cpp");
    shell("mkdir /etc/ananicy.d && echo 'apply_sched = false' >/etc/ananicy.d/ananicy.conf");
    assert_check(&shell(DOCTOR), "tuning", "ok", "ananicy-cpp");
}

/// Runs `doctor` with the /etc, /boot and /proc that `setup` makes.
fn on_distribution(id: &str, setup: &str) -> Outcome {
    shell(&format!(
        "mkdir -p /etc /boot && unshare -m sh -ec 'for folder in /etc /boot /proc; do \
         mount -t tmpfs none $folder; done; echo ID={id} >/etc/os-release; {setup}; {DOCTOR}'"
    ))
}

#[test]
#[ignore = "needs the guest"]
fn names_a_kernel_to_install_instead() {
    load(Some("ntsync"));
    let no_rust = on_distribution("cachyos", "echo CONFIG_HAVE_RUST=y | gzip >/proc/config.gz");
    let sentence =
        "without Rust (CONFIG_RUST=y), which this driver needs, so install linux-cachyos-rt-bore";
    assert_check(&no_rust, "kernel", "fault", sentence);
    assert_check(&no_rust, "driver", "fault", "cannot take");

    let settings = "printf \"CONFIG_%s=y\\n\" RUST SCHED_ALT >/boot/config-$(uname -r)";
    for (id, kernel) in [("arch", "linux-rt"), ("debian", "linux-image-rt")] {
        let outcome = on_distribution(id, settings);
        assert_check(&outcome, "kernel", "fault", "BMQ or PDS");
        assert_check(&outcome, "kernel", "fault", &format!("so install {kernel}"));
    }
}

#[test]
#[ignore = "needs the guest"]
fn gives_each_distribution_its_own_advice() {
    load(None);
    let secure_boot = "mount -t tmpfs none /sys; mkdir -p /sys/kernel/security; \
                       echo [integrity] >/sys/kernel/security/lockdown";
    for (id, package, key) in [
        ("ubuntu", ".deb", "/var/lib/shim-signed/mok/MOK.der"),
        ("fedora", "RPM", "/var/lib/dkms/mok.pub"),
        ("arch", "PKGBUILD", "/var/lib/dkms/mok.pub"),
    ] {
        let outcome = on_distribution(id, secure_boot);
        assert_check(&outcome, "driver", "fault", package);
        assert_check(&outcome, "driver", "fault", key);
    }
}

#[test]
#[ignore = "needs the guest"]
fn asks_for_efi_runtime_only_where_it_hides_the_keys() {
    load(None);
    let asks = |change: &str| {
        let outcome = on_distribution(
            "debian",
            &format!(
                "mount -t tmpfs none /sys; mkdir -p /sys/kernel/security /sys/firmware/efi; \
                 lockdown=/sys/kernel/security/lockdown config=/boot/config-$(uname -r); \
                 echo [integrity] >$lockdown; \
                 printf \"CONFIG_%s=y\\n\" RUST EFI_DISABLE_RUNTIME >$config; {change}"
            ),
        );
        assert_check(&outcome, "driver", "fault", "modprobe ntsync_rs");
        outcome.output.contains("efi=runtime")
    };
    for (change, expected) in [
        ("true", true),
        // The guest's kernel is a real-time one, and those leave the firmware alone by default.
        ("rm $config", true),
        ("echo CONFIG_RUST=y >$config", false),
        (
            "echo CONFIG_RUST=y >$config; echo noefi >/proc/cmdline",
            true,
        ),
        ("echo ro efi=debug,runtime quiet >/proc/cmdline", false),
        ("echo efi=runtime efi=noruntime >/proc/cmdline", true),
        ("rmdir /sys/firmware/efi", false),
        ("echo [none] >$lockdown", false),
    ] {
        assert_eq!(asks(change), expected, "after `{change}`");
    }
}
