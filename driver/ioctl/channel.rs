// SPDX-License-Identifier: GPL-2.0

//! The ioctls of channels.

use crate::driver::{
    channel,
    object::{request::Message, value::Kind, Object},
    priority::Boost,
    sys::{abi, fd::Call, slab::Counted, user::UserAddress},
};
use kernel::{
    prelude::*,
    uapi::{_IOC_DIRSHIFT, _IOC_WRITE},
};

/// What a send is restarted as when its request has been received. Only the registers can tell that
/// restart from a new send: returning from a signal handler restores them, and jumping out does not.
///
/// It differs in direction alone, which of the security modules only TOMOYO minds.
const RESUME_SEND: u32 = abi::CHANNEL_SEND_PI & !(_IOC_WRITE << _IOC_DIRSHIFT);

type Handler = fn(&Counted<Object>, &Call, UserAddress) -> Result;

#[inline(never)]
pub(super) fn ioctl(
    object: &Counted<Object>,
    call: &Call,
    command: u32,
    argument: UserAddress,
) -> Result {
    let handler: Handler = match command {
        abi::CHANNEL_SEND_PI => send,
        abi::CHANNEL_RECV => receive,
        abi::CHANNEL_RECV2 => |object, _, to| channel::receive(object, true, |it| to.write(it)),
        abi::CHANNEL_TRY_RECV2 => {
            |object, _, to| channel::receive(object, false, |it| to.write(it))
        }
        abi::CHANNEL_REPLY => |object, _, id| channel::reply(object, id.read()?),
        abi::CHANNEL_REGISTER_THREAD => register_thread,
        abi::CHANNEL_DEREGISTER_THREAD => |object, _, tid| object.deregister_thread(tid.read()?),
        RESUME_SEND => return resume_send(object, call),
        _ => return Err(ENOTTY),
    };
    if !object.is(Kind::Channel) {
        return Err(EINVAL);
    }
    handler(object, call, argument)
}

fn send(object: &Counted<Object>, call: &Call, argument: UserAddress) -> Result {
    let args: abi::ntsync_channel_send_args = argument.read()?;
    let message = Message {
        boost: match args.prio {
            0 => Boost::NONE,
            priority => Boost::parse(args.policy, priority)?.cut_for_current(),
        },
        payload: args.payload_off,
        reply: args.reply_off,
    };
    let result = channel::send(object, message, call.user_frame());
    if result == Err(ERESTARTNOINTR) {
        call.flip_saved_command(abi::CHANNEL_SEND_PI ^ RESUME_SEND);
    }
    result
}

#[cold]
fn resume_send(object: &Object, call: &Call) -> Result {
    let result = channel::resume_send(object, call.user_frame());
    if result != Err(ERESTARTNOINTR) && result != Err(ENOTTY) {
        call.flip_saved_command(abi::CHANNEL_SEND_PI ^ RESUME_SEND);
    }
    result
}

fn receive(object: &Counted<Object>, _: &Call, to: UserAddress) -> Result {
    channel::receive(object, true, |receipt| {
        to.write(abi::ntsync_channel_recv_args {
            entry_id: receipt.entry_id,
            payload_off: receipt.payload_off,
            reply_off: receipt.reply_off,
            sender_tid: receipt.sender_tid,
            prio: receipt.prio,
        })
    })
}

fn register_thread(object: &Counted<Object>, _: &Call, argument: UserAddress) -> Result {
    let args: abi::ntsync_channel_register_thread_args = argument.read()?;
    object.register_thread(args.tid, args.token)
}
