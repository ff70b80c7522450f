// SPDX-License-Identifier: GPL-2.0

//! The wait ioctls.

use super::mutex_status;
use crate::driver::{
    object::{queue::Mode, value::Kind, Caller, Device, Object, MAX_OBJECTS},
    priority::Boost,
    sys::{
        abi::{self, ntsync_aggregate_source, ntsync_aggregate_wait_args, ntsync_wait_args},
        fd::Call,
        file::Opened,
        inline_vec::InlineVec,
        poll,
        slab::Counted,
        sleep::Deadline,
        user::UserAddress,
    },
    wait::{
        glance,
        named::{self, MAX_NAMED},
        Ending, Glance, Polled, Repeats, Wait,
    },
};
use core::{
    mem::{offset_of, MaybeUninit},
    ptr, slice,
};
use kernel::prelude::*;

const MAX_SOURCES: usize = abi::NTSYNC_AGG_MAX as usize;

#[inline(always)]
pub(super) fn wait_any(device: &Counted<Device>, call: &Call, argument: UserAddress) -> Result {
    let mut place = MaybeUninit::uninit();
    let args: &ntsync_wait_args = argument.read_into(&mut place)?;
    if (args.count, args.uring_fd()) != (1, 0) {
        return wait_any_of_many(device, call, argument, args);
    }
    validate(args)?;
    let object = waitable(device, call, UserAddress::new(args.objs).read()?)?;
    match args.alert {
        0 => wait_on_one(argument, args, object, None),
        alert => wait_on_one(argument, args, object, Some(waitable(device, call, alert)?)),
    }
}

/// The fds are passed on by value, which keeps them in registers.
#[inline(always)]
fn wait_on_one(
    argument: UserAddress,
    args: &ntsync_wait_args,
    object: Opened<'_, Object>,
    alert: Option<Opened<'_, Object>>,
) -> Result {
    let sight = glance(&object, alert.as_ref(), args.owner, || deadline(args));
    match (sight, alert) {
        (Glance::Taken(outcome), _) => {
            report_index(argument, 0).inspect_err(|_| object.give_back(args.owner, Boost::NONE))?;
            mutex_status(outcome.abandoned())
        }
        (Glance::TimedOut, _) => Err(ETIMEDOUT),
        (Glance::MustBlock, None) => block_on_one(argument, args, object),
        (_, alert) => run_in_full(argument, args, object, alert),
    }
}

/// Here the compiler knows the shape of the wait, and drops every loop.
#[inline(never)]
fn block_on_one(
    argument: UserAddress,
    args: &ntsync_wait_args,
    object: Opened<'_, Object>,
) -> Result {
    let mut wait = new_wait(args, Mode::Any, slice::from_ref(&object), &[]);
    // It is false already, but only this tells the compiler.
    wait.has_alert = false;
    let ending = wait.block_inline(false, &mut Caller::new(&object.device))?;
    report(wait, ending, argument)
}

#[inline(never)]
fn run_in_full(
    argument: UserAddress,
    args: &ntsync_wait_args,
    object: Opened<'_, Object>,
    alert: Option<Opened<'_, Object>>,
) -> Result {
    let objects: &[_] = match alert {
        Some(alert) => &[object, alert],
        None => &[object],
    };
    let wait = new_wait(args, Mode::Any, objects, &[]);
    report(wait, wait.run(&objects[0].device)?, argument)
}

#[inline(never)]
fn wait_any_of_many(
    device: &Counted<Device>,
    call: &Call,
    argument: UserAddress,
    args: &ntsync_wait_args,
) -> Result {
    wait_on_many(device, call, argument, args, Mode::Any)
}

#[inline(never)]
pub(super) fn wait_all(device: &Counted<Device>, call: &Call, argument: UserAddress) -> Result {
    wait_on_many(device, call, argument, &argument.read()?, Mode::All)
}

#[inline(never)]
pub(super) fn wait_for(device: &Counted<Device>, call: &Call, argument: UserAddress) -> Result {
    let args: abi::ntsync_wait_for_args = argument.read()?;
    if args.kind > abi::NTSYNC_WAIT_FOR_AGGREGATE
        || args.flags & !abi::NTSYNC_WAIT_FOR_BELOW != 0
        || args.__pad != 0
    {
        return Err(EINVAL);
    }
    let mut tids = InlineVec::<u32, MAX_NAMED>::new();
    UserAddress::new(args.threads).read_array(args.count as usize, &mut tids)?;
    let (inner, levels_below) = (UserAddress::new(args.wait), u8::from(args.flags != 0));
    named::boosting(device, &tids, levels_below, || match args.kind {
        abi::NTSYNC_WAIT_FOR_ANY => wait_any_of_many(device, call, inner, &inner.read()?),
        abi::NTSYNC_WAIT_FOR_ALL => wait_all(device, call, inner),
        _ => aggregate_wait(device, call, inner),
    })
}

#[inline(always)]
fn object_of<'a>(device: &Counted<Device>, call: &'a Call, fd: u32) -> Option<Opened<'a, Object>> {
    let object = Opened::<Object>::get(call, fd)?;
    ptr::eq(&*object.device, device).then_some(object)
}

#[inline(always)]
fn waitable<'a>(device: &Counted<Device>, call: &'a Call, fd: u32) -> Result<Opened<'a, Object>> {
    match object_of(device, call, fd) {
        Some(object) if !object.is(Kind::Channel) => Ok(object),
        _ => Err(EINVAL),
    }
}

#[inline(always)]
fn validate(args: &ntsync_wait_args) -> Result {
    if args.flags & !abi::NTSYNC_WAIT_REALTIME != 0
        || args.count > abi::NTSYNC_MAX_WAIT_COUNT
        || args.owner == 0
    {
        return Err(EINVAL);
    }
    Ok(())
}

#[inline(always)]
fn wait_on_many(
    device: &Counted<Device>,
    call: &Call,
    argument: UserAddress,
    args: &ntsync_wait_args,
    mode: Mode,
) -> Result {
    validate(args)?;
    let mut fds = InlineVec::<u32, MAX_OBJECTS>::new();
    UserAddress::new(args.objs).read_array(args.count as usize, &mut fds)?;
    if args.alert != 0 {
        fds.push(args.alert)?;
    }
    let mut objects = InlineVec::<_, MAX_OBJECTS>::new();
    objects.fill_from(&fds, |&fd| waitable(device, call, fd))?;
    let mut repeats = Repeats::default();
    let is_repeat =
        |(index, object)| repeats.is_repeat(object, objects.get(..index).unwrap_or_default());
    if mode == Mode::All && objects.iter().enumerate().any(is_repeat) {
        return Err(EINVAL);
    }
    let ring = match args.uring_fd() {
        0 => None,
        fd => Some(Polled {
            fd: call.eventfd(fd)?,
            events: poll::READABLE,
            index: abi::NTSYNC_INDEX_URING_READY,
        }),
    };
    let wait = new_wait(args, mode, &objects, ring.as_slice());
    report(wait, wait.run(device)?, argument)
}

#[inline(always)]
fn new_wait<'a>(
    args: &ntsync_wait_args,
    mode: Mode,
    objects: &'a [Opened<'a, Object>],
    files: &'a [Polled<'a>],
) -> Wait<'a> {
    Wait {
        objects,
        mode,
        has_alert: args.alert != 0,
        files,
        owner: args.owner,
        deadline: deadline(args),
    }
}

#[inline(always)]
fn deadline(args: &ntsync_wait_args) -> Deadline {
    Deadline::new(args.timeout, args.flags & abi::NTSYNC_WAIT_REALTIME != 0)
}

#[inline(always)]
fn report_index(argument: UserAddress, index: u32) -> Result {
    let field = argument.offset(offset_of!(ntsync_wait_args, index));
    field.write(index)
}

#[inline(always)]
fn report(wait: Wait<'_>, ending: Ending, argument: UserAddress) -> Result {
    let index = match ending {
        Ending::Object(outcome) if wait.took_all(outcome) => 0,
        Ending::Object(outcome) => outcome.index() as u32,
        Ending::File { index, .. } => index,
        Ending::TimedOut => return Err(ETIMEDOUT),
    };
    conclude(wait, ending, report_index(argument, index))
}

#[inline(never)]
pub(super) fn aggregate_wait(
    device: &Counted<Device>,
    call: &Call,
    argument: UserAddress,
) -> Result {
    let args: ntsync_aggregate_wait_args = argument.read()?;
    if !(1..=abi::NTSYNC_AGG_MAX).contains(&args.nb_sources)
        || args.flags & !abi::NTSYNC_AGG_FLAG_REALTIME != 0
        || args.__pad != 0
    {
        return Err(EINVAL);
    }
    let mut objects = InlineVec::<_, MAX_SOURCES>::new();
    let mut object_indices = InlineVec::<u8, MAX_SOURCES>::new();
    let mut files = InlineVec::<_, MAX_SOURCES>::new();
    for index in 0..args.nb_sources {
        let offset = index as usize * size_of::<ntsync_aggregate_source>();
        let source: ntsync_aggregate_source =
            UserAddress::new(args.sources).offset(offset).read()?;
        match (source.type_, source.events, source.__pad) {
            (abi::NTSYNC_AGG_OBJECT, 0, 0) => {
                let object = object_of(device, call, source.fd).ok_or(EBADF)?;
                if args.owner == 0 && object.is(Kind::Mutex) {
                    return Err(EINVAL);
                }
                objects.push(object)?;
                object_indices.push(index as u8)?;
            }
            (abi::NTSYNC_AGG_FD, events, 0) => files.push(Polled {
                fd: call.fd(source.fd).ok_or(EBADF)?,
                events: events as u16 | poll::ALWAYS,
                index,
            })?,
            _ => return Err(EINVAL),
        }
    }

    let wait = Wait {
        objects: &objects,
        mode: Mode::Aggregate,
        has_alert: false,
        files: &files,
        owner: args.owner,
        deadline: Deadline::new(
            args.timeout,
            args.flags & abi::NTSYNC_AGG_FLAG_REALTIME != 0,
        ),
    };
    let ending = wait.run(device)?;
    let (index, events) = match ending {
        Ending::Object(outcome) => (
            object_indices
                .get(outcome.index())
                .map_or(0, |&index| index.into()),
            0,
        ),
        Ending::File { index, events } => (index, u32::from(events)),
        Ending::TimedOut => (abi::NTSYNC_AGG_TIMEOUT, 0),
    };
    let reported = argument
        .offset(offset_of!(ntsync_aggregate_wait_args, fired_index))
        .write(index);
    let events_field = argument.offset(offset_of!(ntsync_aggregate_wait_args, fired_events));
    conclude(
        wait,
        ending,
        reported.and_then(|()| events_field.write(events)),
    )
}

/// The result of a wait whose ending has been `reported` to userspace, or has failed to be.
#[inline(always)]
fn conclude(wait: Wait<'_>, ending: Ending, reported: Result) -> Result {
    match (ending, reported) {
        (Ending::Object(outcome), Err(error)) => {
            wait.give_back(outcome);
            Err(error)
        }
        (_, Err(error)) => Err(error),
        (Ending::Object(outcome), _) => mutex_status(outcome.abandoned()),
        (Ending::TimedOut, _) => Err(ETIMEDOUT),
        _ => Ok(()),
    }
}
