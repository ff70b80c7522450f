// SPDX-License-Identifier: MIT OR Apache-2.0

use crate::machine::{Outcome, as_user, load, shell};

const DOCTOR: &str = "ntsyncctl doctor --json";
const GOOD_LIMITS: &str = "ulimit -r 95 && ulimit -n 524288";

#[track_caller]
fn assert_check(outcome: &Outcome, name: &str, status: &str, fix: &str) {
    let report = outcome.json();
    let checks = report["checks"].as_array().unwrap();
    let check = checks.iter().find(|check| check["name"] == name).unwrap();
    assert_eq!(check["status"], status, "{check:#}");
    assert!(
        check["fix"].as_str().unwrap_or("").contains(fix),
        "{check:#}"
    );
    if status == "fault" {
        outcome.assert_status(1);
    }
}

#[test]
fn finds_nothing_wrong_with_a_good_machine() {
    load(Some("ntsync_rs"));
    let list = "mkdir -p /etc/modules-load.d && echo ntsync_rs >/etc/modules-load.d/a.conf";
    let outcome = as_user(&format!("{list} && {GOOD_LIMITS}"), DOCTOR);
    shell("rm -r /etc/modules-load.d").assert_status(0);

    assert_eq!(outcome.assert_status(0).json()["driver"], "ntsync_rs");
    for name in [
        "driver", "features", "node", "boot", "kernel", "realtime", "files",
    ] {
        assert_check(&outcome, name, "ok", "");
    }
}

#[test]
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
fn names_low_limits() {
    load(Some("ntsync"));
    let none = as_user("ulimit -r 0 && ulimit -n 256", DOCTOR);
    assert_check(&none, "realtime", "fault", "rtprio 95");
    assert_check(&none, "files", "fault", "nofile 524288");
    let some = as_user("ulimit -r 20 && ulimit -n 4096", DOCTOR);
    assert_check(&some, "realtime", "warning", "rtprio 95");
    assert_check(&some, "files", "warning", "nofile 524288");
}
