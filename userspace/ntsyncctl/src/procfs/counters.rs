// SPDX-License-Identifier: MIT OR Apache-2.0

//! What the driver counts for each thread, from the fdinfo of devices.

use std::collections::{BTreeMap, HashSet};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::fdinfo::Fields;
use super::{Fd, Tid};

#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// The id of its last wait: under Wine, the Windows thread id.
    pub owner: u32,
    pub own_priority: u8,
    pub boost: u8,
    pub waits: u64,
    pub boosts: u64,
    pub polls: u64,
    /// The id of the object that it polled last.
    pub polled: String,
    pub longest: Duration,
    /// The thread that ended the longest wait; 0 for a timeout or a signal.
    pub longest_for: Tid,
    /// The threads that it has named as those it waits for.
    pub waits_for: Vec<Tid>,
}

/// The counters at one moment. Reading them also has the driver count polls and time waits.
#[derive(Debug)]
pub struct Counters {
    taken: Instant,
    /// The ids of the devices that have counters.
    pub devices: HashSet<String>,
    pub threads: BTreeMap<Tid, Counts>,
    /// A device is open, and has no counters.
    pub is_from_old_driver: bool,
}

impl Counters {
    pub fn read(devices: &[Fd]) -> Result<Self> {
        let mut counters = Self {
            taken: Instant::now(),
            devices: HashSet::new(),
            threads: BTreeMap::new(),
            is_from_old_driver: false,
        };
        for device in devices {
            let has_counters = device.parse(|text| counters.add(text).map(Some))?;
            // The number may have gone to another file since the device was found.
            counters.is_from_old_driver |= has_counters == Some(false) && device.is_device();
        }
        Ok(counters)
    }

    /// Returns whether the text has counters.
    fn add(&mut self, text: &str) -> Result<bool> {
        let fields = Fields::of_file(text);
        let is_device = fields.text("kind").is_ok_and(|kind| kind == "device");
        if is_device && self.devices.insert(fields.text("id")?.to_owned()) {
            for line in fields.all("thread").map(Fields::of_line) {
                // The counts are the thread's, so they are the same in each device that it uses.
                self.threads
                    .insert(line.number("tid")?, Counts::parse(&line)?);
            }
            self.threads.remove(&0);
        }
        Ok(is_device)
    }

    /// The boost of a thread that runs at `priority`. One that has never slept on a device has no
    /// line, but its lenders name it.
    pub fn boost_of(&self, tid: Tid, priority: u8) -> u8 {
        let boosts =
            |it: &Counts| it.waits_for.contains(&tid) && priority <= it.own_priority.max(it.boost);
        match self.threads.get(&tid) {
            Some(counts) => counts.boost,
            None if self.threads.values().any(boosts) => priority,
            None => 0,
        }
    }

    /// How many times a second one of a thread's counters has grown since `earlier`.
    pub fn rate(&self, earlier: &Self, tid: Tid, counter: fn(&Counts) -> u64) -> u64 {
        let value = |counters: &Self| counters.threads.get(&tid).map_or(0, counter);
        let growth = value(self).saturating_sub(value(earlier));
        (growth as f64 / (self.taken - earlier.taken).as_secs_f64()).ceil() as u64
    }
}

impl Counts {
    fn parse(line: &Fields<'_>) -> Result<Self> {
        let owner = line.text("owner")?.trim_start_matches("0x");
        let named = line.text("waits-for")?.split(',').filter(|&tid| tid != "0");
        Ok(Self {
            owner: u32::from_str_radix(owner, 16).context("`owner` is not a number")?,
            own_priority: line.number("own-prio")?,
            boost: line.number("boost")?,
            waits: line.number("waits")?,
            boosts: line.number("boosts")?,
            polls: line.number("polls")?,
            polled: line.text("polled")?.to_owned(),
            longest: Duration::from_nanos(line.number("longest-ns")?),
            longest_for: line.number("longest-for")?,
            waits_for: (named.map(str::parse).collect::<Result<_, _>>())
                .context("`waits-for` is not a list of numbers")?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEVICE: &str = "ntsync-kind:\tdevice\nntsync-id:\t1\nntsync-thread:\ttid=12 pid=10 \
                          owner=0x24 own-prio=0 boost=70 waits=5 boosts=2 polls=0 polled=0 \
                          longest-ns=9 longest-for=0 waits-for=13,0,14\n";

    #[test]
    fn threads_that_cannot_be_seen_are_left_out() {
        let mut counters = Counters::read(&[]).unwrap();
        let hidden = DEVICE
            .replace("tid=12", "tid=0")
            .replace(":\t1\n", ":\t2\n");
        assert!(counters.add(DEVICE).unwrap() && counters.add(&hidden).unwrap());
        assert_eq!(counters.threads.len(), 1);
        assert_eq!(counters.threads[&12].waits_for, [13, 14]);
    }
}
