// SPDX-License-Identifier: MIT OR Apache-2.0

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc;
use std::thread;
use std::time::{Instant, SystemTime};

use ntsync_client::nt::Alertable::{No, Yes};
use ntsync_client::nt::{Access, Handle, Status, Timeout, Wake};
use ntsync_client::{MutexState, Reset};

use crate::support::task::{Task, await_blocked, on_own_thread, pin_to_first_cpu, set_level};
use crate::support::{MOMENT, allocations, open_fds};
use crate::{ALL, attached, event, patience, poll, process, wait};

#[test]
#[ignore = "needs the guest"]
fn any_takes_the_first_that_is_ready_of_1_to_64() {
    let (process, thread) = attached();
    let handles: Vec<_> = (0..65).map(|index| event(&process, index >= 63)).collect();
    assert_eq!(
        thread.wait_any(&handles, Timeout::ZERO, No),
        Err(Status::INVALID_PARAMETER_1)
    );
    assert_eq!(
        thread.wait_any(&[], Timeout::ZERO, No),
        Err(Status::INVALID_PARAMETER_1)
    );
    assert_eq!(
        thread.wait_any(&handles[..64], Timeout::ZERO, No),
        Ok(Wake::Signaled(63))
    );
    assert_eq!(
        thread.wait_any(&handles[64..], Timeout::ZERO, No),
        Ok(Wake::Signaled(0))
    );
}

#[test]
#[ignore = "needs the guest"]
fn all_takes_everything_or_nothing() {
    let (process, thread) = attached();
    let handles = [event(&process, true), event(&process, false)];
    assert_eq!(
        thread.wait_all(&handles, Timeout::ZERO, No),
        Ok(Wake::TimedOut)
    );
    assert_eq!(
        thread.wait_all(&[handles[0]; 2], Timeout::ZERO, No),
        Err(Status::INVALID_PARAMETER)
    );
    process.set_event(handles[1]).unwrap();
    assert_eq!(
        thread.wait_all(&handles, Timeout::ZERO, No),
        Ok(Wake::Signaled(0))
    );
    assert_eq!(
        thread.wait_any(&handles, Timeout::ZERO, No),
        Ok(Wake::TimedOut)
    );
}

#[test]
#[ignore = "needs the guest"]
fn one_unfit_handle_fails_a_wait_before_it_takes_anything() {
    let (process, thread) = attached();
    let ready = event(&process, true);
    let forbidden = process
        .duplicate(ready, Some(Access::MODIFY_STATE))
        .unwrap();
    for (unfit, status) in [
        (forbidden, Status::ACCESS_DENIED),
        (Handle::from_raw(4), Status::INVALID_HANDLE),
    ] {
        assert_eq!(
            thread.wait_any(&[ready, unfit], Timeout::ZERO, No),
            Err(status)
        );
    }
    assert_eq!(poll(&thread, ready), Ok(Wake::Signaled(0)));
}

#[test]
#[ignore = "needs the guest"]
fn relative_and_absolute_timeouts_are_waited_out() {
    let (process, thread) = attached();
    let idle = event(&process, false);
    let timeouts: [fn() -> Timeout; 2] = [
        || Timeout::from_raw(-(MOMENT.as_nanos() as i64) / 100),
        || Timeout::at(SystemTime::now() + MOMENT),
    ];
    for timeout in timeouts {
        let start = Instant::now();
        assert_eq!(thread.wait(idle, timeout(), No), Ok(Wake::TimedOut));
        assert!(start.elapsed() >= MOMENT);
    }
    assert_eq!(
        thread.wait(idle, Timeout::from_raw(1), No),
        Ok(Wake::TimedOut)
    );
}

#[test]
#[ignore = "needs the guest"]
fn infinite_and_enormous_timeouts_wait_for_the_object() {
    let process = process();
    let event = event(&process, false);
    for timeout in [
        Timeout::INFINITE,
        Timeout::from_raw(i64::MIN),
        Timeout::from_raw(i64::MAX - 1),
    ] {
        thread::scope(|scope| {
            let waiter = Task::blocked(scope, || process.attach_thread()?.wait(event, timeout, No));
            process.set_event(event).unwrap();
            assert_eq!(waiter.join(), Ok(Wake::Signaled(0)));
        });
    }
}

/// A thread's first call on a handle takes another path than the later ones.
#[test]
#[ignore = "needs the guest"]
fn a_repeated_wait_resumes_after_a_signal_handler() {
    let process = process();
    let event = event(&process, false);
    thread::scope(|scope| {
        let waiter = Task::blocked(scope, || {
            let thread = process.attach_thread()?;
            assert_eq!(poll(&thread, event), Ok(Wake::TimedOut));
            wait(&thread, event)
        });
        waiter.interrupt();
        await_blocked(waiter.tid);
        process.set_event(event).unwrap();
        assert_eq!(waiter.join(), Ok(Wake::Signaled(0)));
    });
}

#[test]
#[ignore = "needs the guest"]
fn repeated_calls_that_fail_do_not_keep_the_object_open() {
    let (process, thread) = attached();
    let before = open_fds();
    let semaphore = process.create_semaphore(ALL, 0, 1).unwrap();
    for _ in 0..2 {
        assert_eq!(poll(&thread, semaphore), Ok(Wake::TimedOut));
        assert_eq!(
            process.release_semaphore(semaphore, 2),
            Err(Status::SEMAPHORE_LIMIT_EXCEEDED)
        );
    }
    process.close(semaphore).unwrap();
    assert_eq!(open_fds(), before);
}

#[test]
#[ignore = "needs the guest"]
fn signal_and_wait_signals_each_kind() {
    let (process, thread) = attached();
    let event = event(&process, false);
    let semaphore = process.create_semaphore(ALL, 0, 1).unwrap();
    let mutex = thread.create_owned_mutex(ALL).unwrap();
    for handle in [event, semaphore] {
        assert_eq!(
            thread.signal_and_wait(handle, handle, Timeout::ZERO, No),
            Ok(Wake::Signaled(0))
        );
    }
    assert_eq!(
        thread.signal_and_wait(mutex, event, Timeout::ZERO, No),
        Ok(Wake::TimedOut)
    );
    assert_eq!(process.query_mutex(mutex), Ok(MutexState::Free));
}

#[test]
#[ignore = "needs the guest"]
fn signal_and_wait_does_neither_if_one_fails() {
    let (process, thread) = attached();
    let idle = event(&process, false);
    let ready = event(&process, true);
    let powerless = process
        .create_event(Access::empty(), Reset::Auto, false)
        .unwrap();
    let full = process.create_semaphore(ALL, 1, 1).unwrap();
    let failures = [
        (idle, powerless, Status::ACCESS_DENIED),
        (powerless, ready, Status::ACCESS_DENIED),
        (powerless, Handle::from_raw(4), Status::ACCESS_DENIED),
        (
            thread.create_owned_mutex(Access::MODIFY_STATE).unwrap(),
            ready,
            Status::ACCESS_DENIED,
        ),
        (full, ready, Status::SEMAPHORE_LIMIT_EXCEEDED),
        (
            process.create_mutex(ALL).unwrap(),
            ready,
            Status::MUTANT_NOT_OWNED,
        ),
    ];
    for (signal, wait, status) in failures {
        assert_eq!(
            thread.signal_and_wait(signal, wait, Timeout::ZERO, No),
            Err(status)
        );
    }
    assert_eq!(
        thread.wait_any(&[idle, ready], Timeout::ZERO, No),
        Ok(Wake::Signaled(1))
    );
}

#[test]
#[ignore = "needs the guest"]
fn signals_and_waits_do_not_allocate() {
    let (process, thread) = attached();
    let handles = [(); 64].map(|()| event(&process, true));
    let count = allocations::during(|| {
        assert_eq!(
            thread.wait_all(&handles, patience(), No),
            Ok(Wake::Signaled(0))
        );
        process.set_event(handles[0]).unwrap();
        assert_eq!(wait(&thread, handles[0]), Ok(Wake::Signaled(0)));
        assert_eq!(thread.sleep(Timeout::ZERO, Yes), Ok(Wake::TimedOut));
    });
    assert_eq!(count, 0);
}

#[test]
#[ignore = "needs the guest"]
fn a_sleep_of_no_length_yields() {
    let process = process();
    let has_run = AtomicBool::new(false);
    on_own_thread(|| {
        pin_to_first_cpu();
        set_level(10);
        let thread = process.attach_thread().unwrap();
        for alertable in [No, Yes] {
            let (wake_up, woken) = mpsc::channel();
            thread::scope(|scope| {
                // At the same level on the same CPU, it runs only if this thread makes way.
                Task::spawn(scope, || {
                    { woken }.recv().unwrap();
                    has_run.store(true, SeqCst);
                });
                wake_up.send(()).unwrap();
                assert_eq!(thread.sleep(Timeout::ZERO, alertable), Ok(Wake::TimedOut));
                assert!(has_run.swap(false, SeqCst));
            });
        }
    });
}
