// SPDX-License-Identifier: MIT OR Apache-2.0

use std::sync::Barrier;
use std::thread;

use ntsync_client::nt::{Access, Status, Wake};
use ntsync_client::{MutexState, Owner};

use crate::support::task::{Task, on_own_thread, pin_to_first_cpu, set_level};
use crate::{ALL, attach_and_wait, attached, poll, process};

#[test]
#[ignore = "needs the guest"]
fn only_the_owner_releases_and_it_needs_no_right() {
    let (process, thread) = attached();
    let mutex = thread.create_owned_mutex(Access::SYNCHRONIZE).unwrap();
    assert_eq!(poll(&thread, mutex), Ok(Wake::Signaled(0)));
    let stranger = on_own_thread(|| process.attach_thread()?.release_mutex(mutex));
    assert_eq!(stranger, Err(Status::MUTANT_NOT_OWNED));
    assert_eq!(thread.release_mutex(mutex), Ok(2));
    assert_eq!(thread.release_mutex(mutex), Ok(1));
    assert_eq!(thread.release_mutex(mutex), Err(Status::MUTANT_NOT_OWNED));
}

#[test]
#[ignore = "needs the guest"]
fn an_exit_abandons_that_threads_mutexes_only() {
    let (process, thread) = attached();
    let ours = thread.create_owned_mutex(ALL).unwrap();
    let free = process.create_mutex(ALL).unwrap();
    let theirs = process.create_mutex(ALL).unwrap();
    on_own_thread(|| attach_and_wait(&process, theirs)).unwrap();

    assert_eq!(
        process.query_mutex(ours),
        Ok(MutexState::Owned {
            owner: thread.id(),
            count: 1
        })
    );
    assert_eq!(process.query_mutex(free), Ok(MutexState::Free));
    assert_eq!(process.query_mutex(theirs), Ok(MutexState::Abandoned));
    assert_eq!(poll(&thread, theirs), Ok(Wake::Abandoned(0)));
}

#[test]
#[ignore = "needs the guest"]
fn a_panic_abandons_a_mutex_that_only_a_duplicate_names() {
    let process = process();
    let original = process.create_mutex(ALL).unwrap();
    let duplicate = process.duplicate(original, None).unwrap();
    let shared = process.clone();
    let owner = thread::spawn(move || {
        let thread = shared.attach_thread().unwrap();
        poll(&thread, original).unwrap();
        shared.close(original).unwrap();
        std::panic::resume_unwind(Box::new(()));
    });
    owner.join().unwrap_err();
    assert_eq!(attach_and_wait(&process, duplicate), Ok(Wake::Abandoned(0)));
}

#[test]
#[ignore = "needs the guest"]
fn an_exit_frees_the_waiter_of_a_mutex_whose_handle_is_closed() {
    let (process, owner) = attached();
    let mutex = owner.create_owned_mutex(ALL).unwrap();
    thread::scope(|scope| {
        let waiter = Task::blocked(scope, || attach_and_wait(&process, mutex));
        process.close(mutex).unwrap();
        drop(owner);
        assert_eq!(waiter.join(), Ok(Wake::Abandoned(0)));
    });
}

#[test]
#[ignore = "needs the guest"]
fn an_id_serves_one_thread_at_a_time() {
    let process = process();
    let id = Owner::new(0x20).unwrap();
    let steps = Barrier::new(2);
    thread::scope(|scope| {
        let first = scope.spawn(|| {
            let thread = process.attach_thread_as(id).unwrap();
            steps.wait();
            steps.wait();
            thread.id()
        });
        steps.wait();
        let second = process.attach_thread_as(id).err();
        steps.wait();
        assert_eq!(
            (first.join().unwrap(), second),
            (id, Some(Status::INVALID_CID))
        );
    });
    process.attach_thread_as(id).unwrap();
}

#[test]
#[ignore = "needs the guest"]
fn an_exit_finds_a_mutex_whose_handle_moves_meanwhile() {
    on_own_thread(|| {
        pin_to_first_cpu();
        set_level(1);
        let (process, owner) = attached();
        // An exit comes to the newest handle first, and its waiter preempts the exit there.
        let mutex = owner.create_owned_mutex(ALL).unwrap();
        let newest = owner.create_owned_mutex(ALL).unwrap();
        let moved = thread::scope(|scope| {
            let mover = Task::blocked(scope, || {
                set_level(2);
                assert_eq!(attach_and_wait(&process, newest), Ok(Wake::Abandoned(0)));
                let state = process.query_mutex(mutex);
                assert!(matches!(state, Ok(MutexState::Owned { .. })));
                let duplicate = process.duplicate(mutex, None).unwrap();
                process.close(mutex).unwrap();
                duplicate
            });
            drop(owner);
            mover.join()
        });
        assert_eq!(process.query_mutex(moved), Ok(MutexState::Abandoned));
    });
}
