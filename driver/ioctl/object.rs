// SPDX-License-Identifier: GPL-2.0

//! The ioctls of semaphores, mutexes and events.

use super::{channel, mutex_status};
use crate::driver::{
    fdinfo,
    object::{
        value::{Change, Kind},
        Object,
    },
    priority::Boost,
    sys::{
        abi,
        fd::Call,
        file::{FileData, Operations},
        slab::Counted,
        user::UserAddress,
    },
};
use core::mem::offset_of;
use kernel::{prelude::*, seq_file::SeqFile};

impl FileData for Object {
    fn operations() -> &'static Operations<Self> {
        static OPERATIONS: Operations<Object> = Operations::anonymous();
        &OPERATIONS
    }

    #[inline(always)]
    fn ioctl(
        object: &Counted<Self>,
        call: &Call,
        command: u32,
        argument: UserAddress,
    ) -> Result<u32> {
        let result = match command {
            abi::EVENT_SET => argument.write(object.signal(Change::Set)?),
            abi::EVENT_RESET => argument.write(object.signal(Change::Reset)?),
            abi::EVENT_PULSE => argument.write(object.signal(Change::Pulse)?),
            abi::SEM_RELEASE => argument.write(object.signal(Change::Release(argument.read()?))?),
            abi::MUTEX_UNLOCK => {
                let abi::ntsync_mutex_args { owner, .. } = argument.read()?;
                let count = argument.offset(offset_of!(abi::ntsync_mutex_args, count));
                count.write(object.signal(Change::Unlock(owner))?)
            }
            abi::MUTEX_KILL => object.signal(Change::Kill(argument.read()?)).map(drop),
            abi::EVENT_SET_PI => set_with_boost(object, argument),
            abi::SEM_READ | abi::MUTEX_READ | abi::EVENT_READ => read(object, command, argument),
            _ => channel::ioctl(object, call, command, argument),
        };
        result.map(|()| 0)
    }

    fn show_fdinfo(&self, out: &SeqFile) {
        fdinfo::show_object(self, out);
    }
}

#[inline(never)]
fn set_with_boost(event: &Object, argument: UserAddress) -> Result {
    let args: abi::ntsync_event_set_pi_args = argument.read()?;
    if args.flags != 0 {
        return Err(EINVAL);
    }
    let boost = Boost::parse(args.policy, args.prio)?.cut_for_current();
    event.signal(Change::SetWithBoost(boost)).map(drop)
}

#[inline(never)]
fn read(object: &Object, command: u32, argument: UserAddress) -> Result {
    let value = object.inspect(|state| state.value);
    let (count, max, owner) = (value.visible_count(), value.max, value.owner);
    match (command, value.kind) {
        (abi::SEM_READ, Kind::Semaphore) => argument.write(abi::ntsync_sem_args { count, max }),
        (abi::MUTEX_READ, Kind::Mutex) => {
            argument.write(abi::ntsync_mutex_args { owner, count })?;
            mutex_status(value.gains.abandoned)
        }
        (abi::EVENT_READ, Kind::Event) => {
            let (manual, signaled) = ((value.cost == 0).into(), count);
            argument.write(abi::ntsync_event_args { manual, signaled })
        }
        _ => Err(EINVAL),
    }
}
