// SPDX-License-Identifier: MIT OR Apache-2.0

use std::cell::RefCell;
use std::io::{Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::rc::Rc;
use std::{fs, thread};

use ntsync_client::io::{Completion, Engine, Operation, Outcome, Queue};
use ntsync_client::nt::{Alertable, Handle, Process, Status, Thread, Timeout, Wake};
use ntsync_client::{Errno, PollFlags, Ring};
use rustix::fs::{MemfdFlags, Mode, OFlags, memfd_create, openat};
use rustix::thread::gettid;

use crate::support::task::on_own_thread;
use crate::support::{MOMENT, allocations, eventually};
use crate::{attached, event, patience, wait};

type Results = Rc<RefCell<Vec<(usize, Result<usize, Errno>)>>>;

/// More than a socket holds.
const LARGE: usize = 1 << 20;

struct Report(usize, Results, Process, Handle);

impl Completion for Report {
    fn complete(self, result: Result<usize, Errno>) {
        self.1.borrow_mut().push((self.0, result));
        self.2.set_event(self.3).unwrap();
    }
}

struct Rig {
    thread: Thread,
    queue: Rc<Queue<Report>>,
    results: Results,
    completed: Handle,
}

impl Rig {
    fn start(&self, tag: usize, operation: Operation<'static>) {
        let process = self.thread.process().clone();
        let report = Report(tag, self.results.clone(), process, self.completed);
        // SAFETY: What the operation borrows is leaked.
        assert!(unsafe { self.queue.start(operation, tag, report) }.is_ok());
    }

    #[track_caller]
    fn expect(&self, results: &[(usize, Result<usize, Errno>)]) {
        while self.results.borrow().len() < results.len() {
            assert_eq!(wait(&self.thread, self.completed), Ok(Wake::Signaled(0)));
        }
        assert_eq!(*self.results.borrow(), results);
        self.results.borrow_mut().clear();
    }

    fn run(&self, operation: Operation<'_>, timeout: Timeout) -> Outcome {
        self.queue
            .run(&self.thread, operation, timeout, Alertable::Yes)
            .unwrap()
    }
}

fn on_each_engine(test: impl Fn(&Rig)) {
    for engine in [Engine::IoUring, Engine::Epoll] {
        let (process, thread) = attached();
        let queue = Rc::new(Queue::with_engine(4, engine).unwrap());
        thread.set_ring(Some(queue.clone()));
        println!("on {engine:?}");
        test(&Rig {
            thread,
            queue,
            results: Rc::new(Vec::with_capacity(4).into()),
            completed: event(&process, false),
        });
    }
}

fn sockets() -> (&'static UnixStream, &'static UnixStream) {
    let (ours, theirs) = Box::leak(Box::new(UnixStream::pair().unwrap()));
    (ours, theirs)
}

fn buffer(length: usize) -> &'static mut [u8] {
    vec![0; length].leak()
}

/// Runs `work` on another thread once this one sleeps.
fn once_asleep(work: impl FnOnce() + Send + 'static) -> thread::JoinHandle<()> {
    let stat = format!("/proc/self/task/{}/stat", gettid());
    thread::spawn(move || {
        eventually("it sleeps", || {
            fs::read_to_string(&stat).unwrap().contains(") S ")
        });
        work();
    })
}

/// Unlike a memfd, it is left to io_uring, as a file on a disk is.
fn ramfs_file() -> OwnedFd {
    const FSCONFIG_CMD_CREATE: libc::c_int = 6;
    let own = |fd: libc::c_long| {
        assert!(fd >= 0, "{}", std::io::Error::last_os_error());
        // SAFETY: The fd is new.
        unsafe { OwnedFd::from_raw_fd(fd as _) }
    };
    // SAFETY: The one pointer is to a C string.
    let folder = unsafe {
        let context = own(libc::syscall(libc::SYS_fsopen, c"ramfs".as_ptr(), 0));
        let context = context.as_raw_fd();
        libc::syscall(
            libc::SYS_fsconfig,
            context,
            FSCONFIG_CMD_CREATE,
            0usize,
            0usize,
            0,
        );
        own(libc::syscall(libc::SYS_fsmount, context, 0, 0))
    };
    openat(folder, "file", OFlags::RDWR | OFlags::CREATE, Mode::RUSR).unwrap()
}

fn read_and_write(rig: &Rig, file: OwnedFd) {
    let file: &OwnedFd = Box::leak(Box::new(file));
    let (fd, overlapped, mut synchronous) = (file.as_fd(), buffer(8), [0; 8]);
    rig.thread.process().set_event(rig.completed).unwrap();
    let count = allocations::during(|| {
        assert_eq!(
            rig.run(Operation::write(fd, b"left", None), patience()),
            Outcome::Done(Ok(4))
        );
        rig.start(1, Operation::write(fd, b"right", Some(4)));
        rig.expect(&[(1, Ok(5))]);
        rig.start(2, Operation::read(fd, overlapped, Some(6)));
        rig.expect(&[(2, Ok(3))]);
        let read = Operation::read(fd, &mut synchronous, None);
        assert_eq!(rig.run(read, patience()), Outcome::Done(Ok(5)));
    });
    assert_eq!((count, &synchronous[..5]), (0, &b"right"[..]));
    rig.start(3, Operation::read(fd, buffer(1), Some(u64::MAX)));
    rig.expect(&[(3, Err(Errno::INVAL))]);
    rig.start(4, Operation::receive(fd, buffer(1), 0));
    rig.expect(&[(4, Err(Errno::NOTSOCK))]);
}

#[test]
#[ignore = "needs the guest"]
fn files_are_read_and_written_both_ways_without_allocating() {
    on_each_engine(|rig| {
        read_and_write(rig, memfd_create("", MemfdFlags::empty()).unwrap());
        read_and_write(rig, ramfs_file());
    });
}

#[test]
#[ignore = "needs the guest"]
fn receives_complete_in_order_blocking_socket_or_not() {
    on_each_engine(|rig| {
        for nonblocking in [false, true] {
            let (ours, mut theirs) = sockets();
            ours.set_nonblocking(nonblocking).unwrap();
            rig.start(1, Operation::receive(ours.as_fd(), buffer(1), 0));
            rig.start(2, Operation::read(ours.as_fd(), buffer(2), None));
            rig.start(3, Operation::receive(ours.as_fd(), buffer(3), 0));
            let writer = once_asleep(move || theirs.write_all(b"abbcccd").unwrap());
            let mut last = [0; 4];
            let outcome = rig.run(Operation::receive(ours.as_fd(), &mut last, 0), patience());
            assert_eq!((outcome, last[0]), (Outcome::Done(Ok(1)), b'd'));
            rig.expect(&[(1, Ok(1)), (2, Ok(2)), (3, Ok(3))]);
            writer.join().unwrap();
        }
    });
}

#[test]
#[ignore = "needs the guest"]
fn large_sends_go_out_whole_and_in_order() {
    on_each_engine(|rig| {
        let (ours, mut theirs) = sockets();
        let [first, second] = [1, 2].map(|byte| &*vec![byte; LARGE].leak());
        rig.start(1, Operation::send(ours.as_fd(), first, 0));
        let reader = once_asleep(move || {
            let received = buffer(2 * LARGE);
            theirs.read_exact(received).unwrap();
            assert!(received.split_at(LARGE) == (first, second));
        });
        let outcome = rig.run(Operation::send(ours.as_fd(), second, 0), patience());
        assert_eq!(outcome, Outcome::Done(Ok(LARGE)));
        rig.expect(&[(1, Ok(LARGE))]);
        reader.join().unwrap();

        theirs.shutdown(Shutdown::Both).unwrap();
        rig.start(2, Operation::send(ours.as_fd(), b"x", 0));
        rig.expect(&[(2, Err(Errno::PIPE))]);
    });
}

#[test]
#[ignore = "needs the guest"]
fn a_poll_reports_only_what_was_asked_and_sleeps_on_a_half_closed_socket() {
    on_each_engine(|rig| {
        let (ours, mut theirs) = sockets();
        theirs.shutdown(Shutdown::Write).unwrap();
        let outcome = rig.run(
            Operation::send(ours.as_fd(), buffer(LARGE), 0),
            Timeout::after(MOMENT),
        );
        let Outcome::Done(Ok(sent @ 1..LARGE)) = outcome else {
            panic!("{outcome:?}");
        };
        rig.start(1, Operation::poll(ours.as_fd(), PollFlags::OUT));
        let reader = once_asleep(move || theirs.read_exact(buffer(sent)).unwrap());
        while rig.results.borrow().is_empty() {
            wait(&rig.thread, rig.completed).unwrap();
        }
        let (_, events) = rig.results.borrow_mut().remove(0);
        let events = PollFlags::from_bits_retain(events.unwrap() as u16);
        assert_eq!(events & (PollFlags::OUT | PollFlags::RDHUP), PollFlags::OUT);
        reader.join().unwrap();
    });
}

#[test]
#[ignore = "needs the guest"]
fn a_cancelled_operation_completes_and_takes_no_data() {
    on_each_engine(|rig| {
        let (ours, mut theirs) = sockets();
        for tag in 1..=3 {
            rig.start(tag, Operation::receive(ours.as_fd(), buffer(1), 0));
        }
        assert_eq!(rig.queue.cancel(theirs.as_fd(), None), 0);
        for tag in [2, 1] {
            assert_eq!(rig.queue.cancel(ours.as_fd(), Some(tag)), 1);
            rig.expect(&[(tag, Err(Errno::CANCELED))]);
        }
        theirs.write_all(b"x").unwrap();
        rig.expect(&[(3, Ok(1))]);

        let canceller = rig.queue.canceller();
        let other = once_asleep(move || {
            eventually("it is in flight", || {
                canceller.cancel(ours.as_fd(), None) == 1
            })
        });
        let outcome = rig.run(Operation::receive(ours.as_fd(), &mut [0], 0), patience());
        assert_eq!(outcome, Outcome::Done(Err(Errno::CANCELED)));
        other.join().unwrap();
    });
}

#[test]
#[ignore = "needs the guest"]
fn a_synchronous_call_ends_on_a_timeout_an_apc_or_a_full_queue() {
    on_each_engine(|rig| {
        let (ours, mut theirs) = sockets();
        let receive = |flags| Operation::receive(ours.as_fd(), buffer(1), flags);
        for _ in 0..8 {
            assert_eq!(
                rig.run(receive(0), Timeout::after(MOMENT)),
                Outcome::TimedOut
            );
        }
        rig.thread
            .process()
            .queue_apc(rig.thread.id(), || {})
            .unwrap();
        assert_eq!(rig.run(receive(0), patience()), Outcome::UserApc);
        let impatient = receive(libc::MSG_DONTWAIT as u32);
        assert_eq!(
            rig.run(impatient, patience()),
            Outcome::Done(Err(Errno::AGAIN))
        );
        theirs.write_all(b"x").unwrap();
        assert_eq!(rig.run(receive(0), patience()), Outcome::Done(Ok(1)));

        rig.thread
            .sleep(Timeout::after(MOMENT), Alertable::No)
            .unwrap();
        (0..4).for_each(|tag| rig.start(tag, receive(0)));
        let refused = rig
            .queue
            .run(&rig.thread, receive(0), patience(), Alertable::No);
        assert_eq!(refused, Err(Status::DEVICE_BUSY));
    });
}

#[test]
#[ignore = "needs the guest"]
fn a_ring_falls_back_where_io_uring_is_disabled() {
    const SWITCH: &str = "/proc/sys/kernel/io_uring_disabled";
    // The switch is the whole machine's.
    let is_guest = fs::exists("/modules").unwrap() && fs::exists("/tests").unwrap();
    assert!(is_guest, "scripts/cargo-guest runs this test in a guest");
    fs::write(SWITCH, "2").unwrap();
    let (strict, lenient) = on_own_thread(|| {
        (
            Ring::new(1).is_ok(),
            Queue::<Report>::new(1).map(|queue| queue.engine()),
        )
    });
    let ring = Ring::with_fallback(1);
    fs::write(SWITCH, "0").unwrap();
    assert_eq!((strict, lenient.unwrap()), (false, Engine::Epoll));

    let (process, thread) = attached();
    let (ring, expired) = (ring.unwrap(), event(&process, false));
    ring.after(MOMENT, move |_| process.set_event(expired).unwrap())
        .unwrap();
    thread.set_ring(Some(Rc::new(ring)));
    let handles = [event(thread.process(), true), expired];
    assert_eq!(
        thread.wait_all(&handles, patience(), Alertable::No),
        Ok(Wake::Signaled(0))
    );
}
