// SPDX-License-Identifier: MIT OR Apache-2.0

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::thread;
use std::time::Duration;

use super::{call, echo, pair, serve, with_client};
use crate::support::eventually;
use crate::support::task::{Task, on_own_thread, own_level, pin_to_first_cpu, set_level};

#[test]
fn the_most_urgent_request_is_served_first_and_at_its_priority() {
    let (dispatcher, client) = pair();
    let mut served = Vec::new();
    thread::scope(|scope| {
        for level in [0, 20, 80, 50] {
            let client = &client;
            Task::blocked(scope, move || {
                set_level(level);
                call(client, &[level as u8]).unwrap();
            });
        }
        let handler = |request: ntsync_client::request::Request, payload: &[u8]| {
            served.push((payload[0], request.priority(), own_level()));
            dispatcher.shut_down().unwrap();
            echo(request, payload);
        };
        on_own_thread(|| dispatcher.run(None, handler).unwrap());
    });
    assert_eq!(
        served,
        [(80, 80, 80), (50, 50, 50), (20, 20, 20), (0, 0, 0)]
    );
}

/// Everything shares one CPU, so the hog advances during a call only if the dispatcher is left
/// below it. Between calls the caller sleeps, and the hog preempts the dispatcher wherever it is.
#[test]
fn a_hog_does_not_run_during_real_time_calls() {
    // Once or twice is a sleep on a kernel lock that the other CPU holds.
    const TOO_OFTEN: usize = 3;
    on_own_thread(|| {
        pin_to_first_cpu();
        let connection = with_client(|client| {
            let (spins, done) = (AtomicU32::new(0), AtomicBool::new(false));
            set_level(80);
            call(client, b"warm up").unwrap();
            let overtaken = thread::scope(|scope| {
                scope.spawn(|| {
                    set_level(50);
                    while !done.load(Ordering::Relaxed) {
                        spins.fetch_add(1, Ordering::Relaxed);
                    }
                });
                eventually("the hog runs", || spins.load(Ordering::Relaxed) > 0);
                let was_overtaken = |round: &u32| {
                    if round % 2 == 0 {
                        thread::sleep(Duration::from_millis(1));
                    }
                    let before = spins.load(Ordering::Relaxed);
                    call(client, b"period").is_err() || spins.load(Ordering::Relaxed) != before
                };
                let rounds: Vec<_> = (0..50).filter(was_overtaken).take(TOO_OFTEN).collect();
                done.store(true, Ordering::Relaxed);
                rounds
            });
            assert!(overtaken.len() < TOO_OFTEN, "in rounds {overtaken:?}");
        });
        serve(connection, |request, payload, _| echo(request, payload));
    });
}
