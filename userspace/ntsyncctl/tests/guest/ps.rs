// SPDX-License-Identifier: MIT OR Apache-2.0

use std::sync::mpsc;
use std::thread::{self, Scope};

use ntsync_client::rt::{Scheduling, Thread};
use ntsync_client::{Device, Event, Message, Object, Owner, Reset, RtPolicy, RtPriority, Wait};
use serde_json::{Value, json};

use crate::machine::{as_user, eventually, load, shell};

/// Threads that wait until the stage is left, even by a failed assertion.
struct Stage {
    device: Device,
    curtain: Event,
}

struct Leave<'a>(&'a Stage);

impl Drop for Leave<'_> {
    fn drop(&mut self) {
        self.0.curtain.set().unwrap();
    }
}

impl Stage {
    fn new() -> Self {
        load(Some("ntsync_rs"));
        let device = Device::open().unwrap();
        let curtain = device.create_event(Reset::Manual, false).unwrap();
        Self { device, curtain }
    }

    fn wait(&self, objects: &[Object<'_>]) {
        let wait = Wait::new(Owner::current_thread()).alert(&self.curtain);
        let _ = self.device.wait_any(objects, wait).unwrap();
    }
}

/// Runs `first` and then `second` on a new thread, and returns its tid once `first` is done.
fn start<'scope>(
    scope: &'scope Scope<'scope, '_>,
    name: &str,
    first: impl FnOnce() + Send + 'scope,
    second: impl FnOnce() + Send + 'scope,
) -> u32 {
    let (sender, receiver) = mpsc::channel();
    let thread = thread::Builder::new().name(name.to_owned());
    let body = move || {
        first();
        sender.send(Owner::current_thread().get()).unwrap();
        second();
    };
    thread.spawn_scoped(scope, body).unwrap();
    receiver.recv().unwrap()
}

fn report() -> Value {
    shell("ntsyncctl ps --json").assert_status(0).json()
}

fn thread_in(report: &Value, tid: u32) -> &Value {
    let mut threads = report["threads"].as_array().unwrap().iter();
    threads
        .find(|thread| thread["tid"] == tid)
        .unwrap_or(&Value::Null)
}

fn await_blocked(tid: u32, by: u32) {
    eventually("the thread blocks", || {
        let report = report();
        let waits = thread_in(&report, tid)["waits"].as_array();
        waits.is_some_and(|waits| waits.iter().any(|wait| wait["blocked_by"] == json!([by])))
    });
}

/// Two threads that each want the other's mutex; `right` may also be woken by an event.
fn with_ring(way_out: bool, examine: impl FnOnce(u32, u32)) {
    let stage = Stage::new();
    let mutexes = [(); 2].map(|()| stage.device.create_mutex().unwrap());
    let [first, second] = mutexes.each_ref().map(|mutex| mutex.as_object());
    let both_held = stage.device.create_event(Reset::Manual, false).unwrap();
    let never = stage.device.create_event(Reset::Auto, false).unwrap();
    let mut wanted_by_right = vec![first];
    wanted_by_right.extend(way_out.then(|| never.as_object()));

    thread::scope(|scope| {
        let _leave = Leave(&stage);
        let left = start(
            scope,
            "left",
            || stage.wait(&[first]),
            || {
                stage.wait(&[both_held.as_object()]);
                stage.wait(&[second]);
            },
        );
        let right = start(
            scope,
            "right",
            || stage.wait(&[second]),
            || stage.wait(&wanted_by_right),
        );
        both_held.set().unwrap();
        await_blocked(left, right);
        await_blocked(right, left);
        examine(left, right);
    });
}

#[test]
fn names_a_planted_deadlock() {
    with_ring(false, |left, right| {
        assert_eq!(report()["deadlocks"], json!([[left, right]]));
        shell("ntsyncctl ps")
            .assert_status(0)
            .assert_prints(&format!("DEADLOCK: left [{left}], right [{right}]"))
            .assert_prints("DEADLOCKED (see above)");
    });
}

#[test]
fn calls_a_ring_with_a_way_out_a_cycle() {
    with_ring(true, |left, right| {
        let report = report();
        assert_eq!(report["deadlocks"], json!([]));
        assert_eq!(report["cycles"], json!([[left, right]]));
    });
}

#[test]
fn says_what_a_user_cannot_see() {
    with_ring(false, |_, _| {
        as_user("true", "ntsyncctl ps")
            .assert_status(0)
            .assert_prints("Threads waiting: 0")
            .assert_prints("only root can see");
    });
}

#[test]
fn follows_a_boost_through_a_mutex_and_a_channel() {
    let stage = Stage::new();
    let mutex = stage.device.create_mutex().unwrap();
    let channel = stage.device.create_channel(4).unwrap();
    let lock = || stage.wait(&[mutex.as_object()]);
    let send = || channel.send(Message::default(), None).unwrap();
    let serve = || {
        let request = channel.receive().unwrap();
        stage.wait(&[stage.curtain.as_object()]);
        channel.reply(request.id).unwrap();
    };
    let fifo_70 = Scheduling::Realtime(RtPriority::new(RtPolicy::Fifo, 70).unwrap());
    let become_realtime = || fifo_70.apply(Thread::current()).unwrap();

    thread::scope(|scope| {
        let _leave = Leave(&stage);
        let server = start(scope, "ser) \x1bver", || {}, serve);
        let holder = start(scope, "holder", lock, send);
        await_blocked(holder, server);
        let audio = start(scope, "audio", become_realtime, lock);
        await_blocked(audio, holder);
        eventually("the boost arrives", || {
            let report = report();
            let server = thread_in(&report, server);
            server["boost"] == 70 && server["priority"] == 70
        });

        let pid = std::process::id();
        shell("ntsyncctl ps")
            .assert_prints(&format!("audio [{audio}] of process {pid}, priority 70\n"))
            .assert_prints(&format!(
                "held by\n    holder [{holder}] of process {pid}, BOOSTED to 70\n"
            ))
            .assert_prints(&format!(
                "from\n        ser) \\u{{1b}}ver [{server}] of process {pid}, BOOSTED to 70"
            ));
        assert_eq!(report()["deadlocks"], json!([]));
    });
}

#[test]
fn says_that_other_drivers_show_nothing() {
    load(None);
    shell("ntsyncctl ps")
        .assert_status(1)
        .assert_complains("no driver");
    load(Some("ntsync"));
    let _mutex = Device::open().unwrap().create_mutex().unwrap();
    let outcome = shell("ntsyncctl ps --json");
    outcome.assert_status(1).assert_complains("mainline");
    assert!(outcome.json()["error"].is_string());
}
