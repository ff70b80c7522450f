// SPDX-License-Identifier: GPL-2.0

//! The ioctls of the device.

use super::wait;
use crate::driver::{
    device::Device,
    object::{value::Value, Object},
    sys::{
        abi,
        fd::Call,
        file::{self, FileData, Opened, Operations},
        user::UserAddress,
    },
};
use kernel::{c_str, prelude::*};

impl FileData for Device {
    fn operations() -> &'static Operations<Self> {
        static OPERATIONS: Operations<Device> = Operations::device();
        &OPERATIONS
    }

    #[inline(always)]
    fn ioctl(
        device: &Opened<'_, Self>,
        call: &Call,
        command: u32,
        argument: UserAddress,
    ) -> Result<u32> {
        match command {
            abi::WAIT_ANY => wait::wait_any(device, call, argument),
            abi::WAIT_ALL => wait::wait_all(device, call, argument),
            abi::AGGREGATE_WAIT => wait::aggregate_wait(device, call, argument),
            _ => create(device, command, argument),
        }
    }
}

#[inline(never)]
fn create(device: &Opened<'_, Device>, command: u32, argument: UserAddress) -> Result<u32> {
    match command {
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
fn install(device: &Opened<'_, Device>, value: Value) -> Result<u32> {
    file::install(c_str!("ntsync"), Object::new(device.share(), value)?)
}
