// SPDX-License-Identifier: GPL-2.0

//! The ioctls of the device.

use super::wait;
use crate::driver::{
    fdinfo,
    object::{value::Value, Device, Engine, Object},
    sys::{
        abi,
        fd::Call,
        file::{self, FileData, Operations},
        misc::DeviceData,
        sched::Scheduled,
        slab::{Counted, Shared},
        user::UserAddress,
    },
};
use kernel::{c_str, prelude::*, seq_file::SeqFile, sync::Arc};

impl DeviceData for Device {
    type Context = Arc<Engine>;

    fn open(engine: &Arc<Engine>) -> Result<Shared<Self>> {
        Self::new(engine)
    }
}

impl FileData for Device {
    fn operations() -> &'static Operations<Self> {
        static OPERATIONS: Operations<Device> = Operations::device();
        &OPERATIONS
    }

    #[inline(always)]
    fn ioctl(
        device: &Counted<Self>,
        call: &Call,
        command: u32,
        argument: UserAddress,
    ) -> Result<u32> {
        match command {
            abi::WAIT_ANY => wait::wait_any(device, call, argument).map(|()| 0),
            _ => other_ioctl(device, call, command, argument),
        }
    }

    fn show_fdinfo(&self, out: &SeqFile) {
        fdinfo::show_device(self, out);
    }
}

#[inline(never)]
fn own_scheduling(device: &Device, argument: UserAddress) -> Result {
    // Read first: a thread that has no record afterwards was not boosted when it was read.
    let seen = current!().settings();
    let (own, boost) = match device.engine.threads.find_current() {
        Some(it) => (it.thread.own_settings(), it.thread.boost().priority()),
        None => (seen, 0),
    };
    argument.write(abi::ntsync_own_scheduling_args {
        policy: own.policy(),
        prio: own.priority().into(),
        boost: boost.into(),
        __pad: 0,
    })
}

#[inline(never)]
fn other_ioctl(
    device: &Counted<Device>,
    call: &Call,
    command: u32,
    argument: UserAddress,
) -> Result<u32> {
    match command {
        abi::WAIT_ALL => wait::wait_all(device, call, argument).map(|()| 0),
        abi::AGGREGATE_WAIT => wait::aggregate_wait(device, call, argument).map(|()| 0),
        abi::WAIT_FOR => wait::wait_for(device, call, argument).map(|()| 0),
        abi::OWN_SCHEDULING => own_scheduling(device, argument).map(|()| 0),
        abi::CREATE_SEM => {
            let args: abi::ntsync_sem_args = argument.read()?;
            install(device, Value::semaphore(args.count, args.max)?)
        }
        abi::CREATE_MUTEX => {
            let args: abi::ntsync_mutex_args = argument.read()?;
            install(device, Value::mutex(args.owner, args.count)?)
        }
        abi::CREATE_EVENT => {
            let args: abi::ntsync_event_args = argument.read()?;
            install(device, Value::event(args.manual != 0, args.signaled != 0))
        }
        abi::CREATE_CHANNEL => {
            let args: abi::ntsync_channel_create_args = argument.read()?;
            install(device, Value::channel(args.max_depth)?)
        }
        _ => Err(ENOTTY),
    }
}

#[inline(always)]
fn install(device: &Counted<Device>, value: Value) -> Result<u32> {
    file::install(c_str!("ntsync"), Object::new(device.share(), value)?)
}
