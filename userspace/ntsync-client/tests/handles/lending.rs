// SPDX-License-Identifier: MIT OR Apache-2.0

use std::thread;

use ntsync_client::nt::{Handle, Process};

use crate::support::task::{Task, on_own_thread, own_level, set_level};
use crate::{event, process, wait};

/// The level at which a thread wakes when `signal` sets the event that it waits for.
fn level_lent(process: &Process, signal: impl FnOnce(Handle) + Send) -> i32 {
    let event = event(process, false);
    thread::scope(|scope| {
        let waiter = Task::blocked(scope, || {
            set_level(0);
            let thread = process.attach_thread().unwrap();
            wait(&thread, event).unwrap();
            own_level()
        });
        on_own_thread(|| signal(event));
        waiter.join()
    })
}

fn set_as_real_time(process: &Process, event: Handle) {
    set_level(60);
    process.set_event(event).unwrap();
}

#[test]
fn an_ordinary_thread_lends_nothing() {
    let process = process();
    assert_eq!(
        level_lent(&process, |event| process.set_event(event).unwrap()),
        0
    );
}

mod mainline {
    use super::*;

    #[test]
    fn a_real_time_thread_still_signals() {
        let process = process();
        assert_eq!(
            level_lent(&process, |event| set_as_real_time(&process, event)),
            0
        );
    }
}

mod extended {
    use ntsync_client::nt::{Alertable, Timeout};
    use ntsync_client::{refresh_thread_priority, rt};

    use super::*;
    use crate::support::eventually;
    use crate::support::task::fifo;
    use crate::{ALL, attach_and_wait};

    #[test]
    fn a_real_time_thread_lends_its_priority() {
        let process = process();
        assert_eq!(
            level_lent(&process, |event| set_as_real_time(&process, event)),
            60
        );

        let signal_and_wait = |signal| {
            set_level(61);
            let thread = process.attach_thread().unwrap();
            thread
                .signal_and_wait(signal, event(&process, true), Timeout::ZERO, Alertable::No)
                .unwrap();
        };
        assert_eq!(level_lent(&process, signal_and_wait), 61);
    }

    #[test]
    fn a_refresh_follows_a_change_either_way() {
        let process = process();
        for (before, after, priority) in [(0, 70, Some(fifo(70))), (70, 0, None)] {
            let signal = |event| {
                set_level(before);
                let _thread = process.attach_thread().unwrap();
                set_level(after);
                assert_eq!(refresh_thread_priority(), priority);
                process.set_event(event).unwrap();
            };
            assert_eq!(level_lent(&process, signal), after);
        }
    }

    #[test]
    fn a_change_that_another_thread_makes_through_rt_needs_no_refresh() {
        let process = process();
        let signal = |event| {
            let _thread = process.attach_thread().unwrap();
            let this_thread = rt::Thread::current();
            on_own_thread(|| rt::Scheduling::Realtime(fifo(65)).apply(this_thread)).unwrap();
            process.set_event(event).unwrap();
        };
        assert_eq!(level_lent(&process, signal), 65);
    }

    #[test]
    fn a_borrowed_priority_is_not_lent_on() {
        let process = process();
        let relay = |onward| {
            let thread = process.attach_thread().unwrap();
            let boost = event(&process, false);
            on_own_thread(|| set_as_real_time(&process, boost));
            wait(&thread, boost).unwrap();
            assert_eq!(own_level(), 60);
            process.set_event(onward).unwrap();
        };
        assert_eq!(level_lent(&process, relay), 0);
    }

    #[test]
    fn the_creator_of_an_owned_mutex_inherits_from_its_waiter() {
        let process = process();
        on_own_thread(|| {
            let owner = process.attach_thread().unwrap();
            let mutex = owner.create_owned_mutex(ALL).unwrap();
            thread::scope(|scope| {
                scope.spawn(|| {
                    set_level(55);
                    attach_and_wait(&process, mutex).unwrap();
                });
                eventually("the owner is boosted", || own_level() == 55);
                owner.release_mutex(mutex).unwrap();
            });
            assert_eq!(own_level(), 0);
        });
    }
}
