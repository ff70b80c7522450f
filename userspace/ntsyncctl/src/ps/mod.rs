// SPDX-License-Identifier: MIT OR Apache-2.0

//! `ntsyncctl ps`: who waits on whom.

mod chains;
mod fdinfo;
mod graph;
mod procfs;

use std::thread;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde::Serialize;

use self::fdinfo::Tid;
use self::graph::{Graph, Node, Ring};
use self::procfs::{Found, Identity, Scan};
use crate::driver::Driver;

/// Objects are read one after another, so busy threads can seem to form a ring that never was.
/// A ring is reported only if it is still there after this long.
const SECOND_LOOK: Duration = Duration::from_millis(100);

#[derive(Debug, Serialize)]
pub struct Report {
    deadlocks: Vec<Ring>,
    cycles: Vec<Ring>,
    threads: Vec<Thread>,
    /// Those that are waited on.
    objects: Vec<Found>,
    total_objects: usize,
    unreadable_processes: usize,
}

#[derive(Debug, Serialize)]
struct Thread {
    tid: Tid,
    #[serde(flatten)]
    identity: Identity,
    #[serde(flatten)]
    node: Node,
}

pub fn survey() -> Result<Report> {
    let first = look()?;
    let driver = Driver::loaded();
    ensure!(
        first.total_objects > 0 || driver == Driver::Rust,
        "only ntsync_rs shows who waits, and this machine has {driver}; see `ntsyncctl doctor`"
    );
    if first.deadlocks.is_empty() && first.cycles.is_empty() {
        return Ok(first);
    }
    thread::sleep(SECOND_LOOK);
    let mut second = look()?;
    second
        .deadlocks
        .retain(|ring| first.deadlocks.contains(ring));
    second.cycles.retain(|ring| first.cycles.contains(ring));
    Ok(second)
}

fn look() -> Result<Report> {
    let scan = Scan::take()?;
    let graph = Graph::new(scan.waited_on.iter().map(|found| &found.object));
    let thread = |(tid, node)| Thread {
        tid,
        identity: Identity::read(tid).unwrap_or_default(),
        node,
    };
    Ok(Report {
        deadlocks: graph.deadlocks(),
        cycles: graph.cycles(),
        threads: graph.0.into_iter().map(thread).collect(),
        objects: scan.waited_on,
        total_objects: scan.ids.len(),
        unreadable_processes: scan.unreadable_processes,
    })
}
