// SPDX-License-Identifier: GPL-2.0

//! Channels: requests that lend their sender's priority to whoever serves them.

mod heir;
mod mailbox;
mod receive;
pub(crate) mod registry;
pub(crate) mod request;
mod send;

use super::object::Object;
use kernel::prelude::*;
pub(crate) use mailbox::{Mailbox, Receipt};
pub(crate) use receive::{receive, reply};
pub(crate) use request::{Message, Request};
pub(crate) use send::{resume_send, send};

/// Makes receivers see `token` with the requests of thread `tid`.
pub(crate) fn register_thread(channel: &Object, tid: u32, token: u64) -> Result {
    if tid == 0 {
        return Err(EINVAL);
    }
    // Replacing a token works without.
    let mut spare = registry::Spare::new(GFP_KERNEL_ACCOUNT).ok();
    let mut state = channel.lock_ignoring_hold();
    state.mailbox()?.registry.set(tid, token, &mut spare)
}

pub(crate) fn deregister_thread(channel: &Object, tid: u32) -> Result {
    let mut state = channel.lock_ignoring_hold();
    let entry = state.mailbox()?.registry.remove(tid);
    drop(state);
    drop(entry);
    Ok(())
}
