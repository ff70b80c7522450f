// SPDX-License-Identifier: GPL-2.0

//! `/dev/ntsync`: NT semaphores, mutexes and events, and request channels, with real-time priority
//! inheritance.
//!
//! `docs/design.md` explains the locks and the protocols. A call flows down this list:
//!
//! - [`driver::ioctl`] decodes it and copies to and from userspace;
//! - [`driver::wait`] and [`driver::channel`] are the calls that may sleep;
//! - [`driver::object`] holds each object's value and its queue of waiters;
//! - [`driver::inherit`] lends priorities between threads, which [`driver::thread`] keeps records of;
//! - [`driver::sys`] wraps the kernel, and is the only place where `unsafe` is allowed.

mod driver;

#[cfg(ntsync_kunit)]
mod kunit;

use driver::{device::Device, inherit::Running, sys::misc};
use kernel::{c_str, prelude::*};

module! {
    type: Ntsync,
    name: "ntsync_rs",
    description: "NT synchronization primitives with real-time priority inheritance",
    license: "GPL",
}

/// The node goes first, so that nothing can reach the engine as it stops.
struct Ntsync {
    _node: Pin<KBox<misc::Registration<Device>>>,
    _engine: Running,
}

impl kernel::Module for Ntsync {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        let engine = Running::start()?;
        // Registering would find that out as well, but with a stack trace in the log.
        let node = if misc::path_exists(c_str!("/sys/class/misc/ntsync")) {
            Err(EEXIST)
        } else {
            let node = misc::Registration::new(c_str!("ntsync"), 0o666, engine.share());
            KBox::pin_init(node, GFP_KERNEL)
        };
        if node.as_ref().is_err_and(|&error| error == EEXIST) {
            pr_err!(
                "another driver holds /dev/ntsync: close Wine, run \"rmmod ntsync\" and load this \
                 one again; if it is built in, boot with initcall_blacklist=ntsync_misc_init\n"
            );
        }
        Ok(Self {
            _node: node?,
            _engine: engine,
        })
    }
}
