// SPDX-License-Identifier: GPL-2.0

//! One open of `/dev/ntsync`.

use super::{
    inherit::Engine,
    sys::{
        lock::{new_lock, RtGuard, RtMutex},
        misc::DeviceData,
        slab::Shared,
    },
};
use kernel::{prelude::*, sync::Arc};

/// The objects of one device can be waited on together.
#[pin_data]
pub(crate) struct Device {
    pub(crate) engine: Arc<Engine>,
    #[pin]
    wait_all: RtMutex<()>,
}

/// The right to hold several objects of a device at once.
pub(crate) struct WaitAllGuard<'a>(pub(crate) RtGuard<'a, ()>);

impl Device {
    #[inline]
    pub(crate) fn lock_wait_all(&self) -> WaitAllGuard<'_> {
        WaitAllGuard(self.wait_all.lock())
    }
}

impl DeviceData for Device {
    type Context = Arc<Engine>;

    fn open(engine: &Arc<Engine>) -> Result<Shared<Self>> {
        let device = pin_init!(Self {
            engine: engine.clone(),
            wait_all <- new_lock!((), "ntsync_wait_all"),
        });
        Ok(engine.slabs.devices.reserve()?.fill(device))
    }
}
