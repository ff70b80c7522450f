// SPDX-License-Identifier: GPL-2.0

//! NT synchronization primitives with real-time priority inheritance.

use kernel::prelude::*;

module! {
    type: Ntsync,
    name: "ntsync_rs",
    description: "NT synchronization primitives with priority inheritance",
    license: "GPL",
}

struct Ntsync;

impl kernel::Module for Ntsync {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        Ok(Self)
    }
}
