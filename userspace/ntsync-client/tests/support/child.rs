// SPDX-License-Identifier: MIT OR Apache-2.0

//! Parts of a test that run in a process of their own.

use std::io::Write;
use std::os::unix::net::UnixStream;
use std::panic::{self, AssertUnwindSafe};

use rustix::process::{
    Pid, Resource, Rlimit, Signal, WaitOptions, WaitStatus, kill_process, setrlimit, waitpid,
};

/// Dropping it kills the process.
pub struct Child(Option<Pid>);

impl Child {
    pub fn spawn(work: impl FnOnce()) -> Self {
        // SAFETY: The child never returns, and takes no lock but those that glibc repairs.
        let pid = unsafe { libc::fork() };
        assert!(pid >= 0, "cannot fork");
        if pid > 0 {
            return Self(Pid::from_raw(pid));
        }
        // The harness would keep the message in this process's memory.
        panic::set_hook(Box::new(|message| {
            _ = writeln!(std::io::stderr(), "child: {message}")
        }));
        let failed = panic::catch_unwind(AssertUnwindSafe(work)).is_err();
        // SAFETY: It ends the process without running the parent's destructors.
        unsafe { libc::_exit(failed.into()) }
    }

    /// The child gets one end of a socket, and only the parent keeps the other.
    pub fn connected(work: impl FnOnce(UnixStream)) -> (Self, UnixStream) {
        let (ours, theirs) = UnixStream::pair().unwrap();
        let mut ours = Some(ours);
        let child = Self::spawn(|| {
            drop(ours.take());
            work(theirs);
        });
        (child, ours.unwrap())
    }

    pub fn pid(&self) -> Pid {
        self.0.unwrap()
    }

    /// Waits for the process, which must succeed.
    #[track_caller]
    pub fn join(mut self) {
        assert_eq!(
            reap(self.0.take().unwrap()).exit_status(),
            Some(0),
            "the child failed"
        );
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        if let Some(pid) = self.0 {
            kill_process(pid, Signal::KILL).unwrap();
            reap(pid);
        }
    }
}

fn reap(pid: Pid) -> WaitStatus {
    waitpid(Some(pid), WaitOptions::empty()).unwrap().unwrap().1
}

pub fn limit_fds(limit: u64) {
    setrlimit(
        Resource::Nofile,
        Rlimit {
            current: Some(limit),
            maximum: Some(1 << 20),
        },
    )
    .unwrap();
}
