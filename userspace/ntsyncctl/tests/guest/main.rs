// SPDX-License-Identifier: MIT OR Apache-2.0

//! Runs the installed `ntsyncctl` against each driver, in a guest of `scripts/vm --driver none`.

mod doctor;
mod latency;
mod machine;
mod ps;
mod usage;
