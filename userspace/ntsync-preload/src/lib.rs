// SPDX-License-Identifier: MIT OR Apache-2.0

//! The library that `ntsyncctl run` loads into Wine. `docs/preload.md` explains how it works.
//!
//! It exports nothing. In a process that is not Wine's, its constructor looks at the program's name
//! and returns.
//!
//! | module | job |
//! |---|---|
//! | `startup` | follows Wine's start, and turns each feature on when its moment comes |
//! | `priority` | Windows priorities as Linux real-time levels |
//! | `locks` | critical sections, SRW locks, condition variables and waits on addresses |
//! | `workers` | boosts for the threads that a real-time thread signals and then waits for |
//! | `unix` | Wine's Linux side: its imports, its pthread mutexes and wineserver |
//! | `windows` | Wine's Windows side: its structures, its exports and jumps written over them |
//! | `left_out` | functions of other libraries that would slow the start |
//! | `threads`, `driver`, `status` | a record for each thread, the device, and what is on or off |

#![cfg(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu"))]

mod driver;
#[cfg(panic = "abort")]
mod left_out;
mod locks;
mod priority;
mod startup;
mod status;
mod threads;
mod unix;
mod windows;
mod workers;
