// SPDX-License-Identifier: MIT OR Apache-2.0

//! The report of `ps` as text: each chain from a thread that nobody waits for, down to its end.

use std::collections::{HashMap, HashSet};
use std::fmt::{self, Display, Formatter};

use super::fdinfo::{Mode, State, Tid};
use super::graph::Wait;
use super::procfs::Found;
use super::{Report, Thread};

/// Deeper links stay at this indentation, so that a long chain fits the screen.
const DEEPEST_INDENT: usize = 12;

struct Chains<'a> {
    threads: HashMap<Tid, &'a Thread>,
    objects: HashMap<&'a str, &'a Found>,
    deadlocked: HashSet<Tid>,
    /// Threads whose waits have been written.
    shown: HashSet<Tid>,
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut chains = Chains {
            threads: self
                .threads
                .iter()
                .map(|thread| (thread.tid, thread))
                .collect(),
            objects: self
                .objects
                .iter()
                .map(|found| (&*found.object.id, found))
                .collect(),
            deadlocked: self.deadlocks.iter().flatten().copied().collect(),
            shown: HashSet::new(),
        };
        for (label, rings) in [("DEADLOCK", &self.deadlocks), ("CYCLE", &self.cycles)] {
            for ring in rings {
                let names: Vec<_> = ring.iter().map(|tid| name(chains.threads[tid])).collect();
                writeln!(f, "{label}: {}\n", names.join(", "))?;
            }
        }

        let waited_for: HashSet<Tid> = self
            .threads
            .iter()
            .flat_map(|thread| thread.node.blockers())
            .collect();
        let mut waiting: Vec<_> = self
            .threads
            .iter()
            .filter(|thread| !thread.node.waits.is_empty())
            .collect();
        // A ring has no thread that nobody waits for, so it starts at whichever is left.
        waiting.sort_by_key(|thread| waited_for.contains(&thread.tid));
        for thread in &waiting {
            if !chains.shown.contains(&thread.tid) {
                chains.write_thread(f, thread, 0)?;
                writeln!(f)?;
            }
        }

        writeln!(
            f,
            "Threads waiting: {}. Objects: {}.",
            waiting.len(),
            self.total_objects
        )?;
        let unlisted: usize = self.objects.iter().map(|found| found.object.unlisted).sum();
        if unlisted > 0 {
            writeln!(
                f,
                "Waits not shown (other PID namespaces, very long queues): {unlisted}."
            )?;
        }
        if self.unreadable_processes > 0 {
            writeln!(
                f,
                "Processes that only root can see into: {}.",
                self.unreadable_processes
            )?;
        }
        Ok(())
    }
}

impl Chains<'_> {
    fn write_thread(
        &mut self,
        f: &mut Formatter<'_>,
        thread: &Thread,
        depth: usize,
    ) -> fmt::Result {
        let indent = "    ".repeat(depth.min(DEEPEST_INDENT));
        write!(
            f,
            "{indent}{} of process {}",
            name(thread),
            thread.identity.pid
        )?;
        if thread.node.boost > 0 {
            write!(f, ", BOOSTED to {}", thread.node.boost)?;
        }
        if thread.identity.priority > thread.node.boost {
            write!(f, ", priority {}", thread.identity.priority)?;
        }
        if self.deadlocked.contains(&thread.tid) {
            write!(f, ", DEADLOCKED")?;
        }
        if thread.node.waits.is_empty() {
            return writeln!(f, ", {}", activity(&thread.identity.state));
        }
        if !self.shown.insert(thread.tid) {
            return writeln!(f, " (see above)");
        }
        writeln!(f)?;

        // Those that end here come first, to stay beside their thread.
        let mut waits: Vec<_> = thread.node.waits.iter().collect();
        waits.sort_by_key(|wait| !wait.blocked_by.is_empty());
        for wait in waits {
            let found = self.objects[&*wait.object];
            write!(f, "{indent}  {} {}", verb(wait, thread), Described(found))?;
            match (wait.mode, wait.pending, wait.blocked_by.is_empty()) {
                (_, _, true) => writeln!(f)?,
                (Mode::Send, true, _) => writeln!(f, ", whose receivers are busy:")?,
                (Mode::Send, false, _) => writeln!(f, ", from")?,
                _ => writeln!(f, ", held by")?,
            }
            for blocker in &wait.blocked_by {
                self.write_thread(f, self.threads[blocker], depth + 1)?;
            }
        }
        Ok(())
    }
}

/// Escaped, because a thread chooses its own name and this goes to a terminal.
fn name(thread: &Thread) -> String {
    format!("{} [{}]", thread.identity.name.escape_debug(), thread.tid)
}

fn activity(state: &str) -> &'static str {
    match state {
        "R" => "running",
        "T" | "t" => "stopped",
        "" | "Z" | "X" => "gone",
        _ => "asleep outside ntsync",
    }
}

fn verb(wait: &Wait, thread: &Thread) -> &'static str {
    let objects = thread
        .node
        .waits
        .iter()
        .filter(|wait| wait.mode != Mode::Alert)
        .count();
    match wait.mode {
        Mode::Any | Mode::All if objects == 1 => "waits for",
        Mode::Any => "waits (any) for",
        Mode::All => "waits (all) for",
        Mode::Aggregate => "waits (aggregate) for",
        Mode::Alert => "can be alerted by",
        Mode::Receive => "waits for a request on",
        Mode::Send if wait.pending => "waits to be received on",
        Mode::Send => "waits for a reply on",
    }
}

struct Described<'a>(&'a Found);

impl Display for Described<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Found { object, pid, fd } = self.0;
        let place = format!("{pid}/{fd}");
        match object.state {
            State::Semaphore { count, max } => write!(f, "semaphore {place} ({count} of {max})"),
            State::Mutex { owner: 0, .. } => write!(f, "mutex {place} (free)"),
            State::Mutex {
                owner,
                owner_tid: 0,
                ..
            } => {
                write!(
                    f,
                    "mutex {place} (owner {owner:#x}, whose thread is unknown or gone)"
                )
            }
            State::Mutex { owner, .. } => write!(f, "mutex {place} (owner {owner:#x})"),
            State::Event { manual, signaled } => {
                let reset = if manual { "manual" } else { "auto" };
                let state = if signaled { "set" } else { "not set" };
                write!(f, "event {place} ({reset}-reset, {state})")
            }
            State::Channel { pending, in_hand } => {
                write!(f, "channel {place} ({pending} pending, {in_hand} in hand)")
            }
        }
    }
}
