// SPDX-License-Identifier: MIT OR Apache-2.0

//! The typed calls. Modules called `extended`, `mainline` and `unloaded` need that driver or none.

mod extended;
mod mainline;
mod objects;
mod open;
#[path = "../support/mod.rs"]
mod support;
mod waits;

use ntsync_client::{Deadline, Owner, Wait};

const ALICE: Owner = Owner::new(1).unwrap();
const BOB: Owner = Owner::new(2).unwrap();

fn poll(owner: Owner) -> Wait<'static> {
    Wait::new(owner).until(Deadline::NOW)
}

fn patiently(owner: Owner) -> Wait<'static> {
    Wait::new(owner).until(Deadline::after(support::PATIENCE))
}
