// SPDX-License-Identifier: MIT OR Apache-2.0

//! Requests from a client process to a server, over a channel and shared memory.
//!
//! The server runs one [`Dispatcher`] for each client process, and the process has one [`Client`]
//! for all its threads. Requests are served by priority, and the dispatcher's thread runs at the
//! priority of its most urgent caller. It needs a driver with channels, thread tokens,
//! non-blocking receives and aggregate waits.
//!
//! ```no_run
//! use std::os::unix::net::UnixStream;
//!
//! use ntsync_client::Device;
//! use ntsync_client::request::{Client, Dispatcher, Limits};
//!
//! // The client's end would usually go to another process.
//! let (server_end, client_end) = UnixStream::pair()?;
//!
//! let dispatcher = Dispatcher::new(&Device::open()?, server_end, Limits::default())?;
//! std::thread::spawn(move || {
//!     dispatcher.run(None, |request, payload| {
//!         request.reply(&payload.to_ascii_uppercase()).expect("it is as long as the request");
//!     })
//! });
//!
//! let mut reply = Vec::new();
//! Client::connect(client_end)?.call(b"hello", &mut reply)?;
//! assert_eq!(reply, b"HELLO");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod client;
mod dispatcher;
mod frames;
mod pending;
mod watchdog;

pub use client::{CallError, Client};
pub use dispatcher::{Dispatcher, Ending};
pub use frames::Limits;
pub use pending::Request;
