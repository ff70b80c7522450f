// SPDX-License-Identifier: MIT OR Apache-2.0

//! Finds the objects and threads in `/proc`. Any of them may go away while it is read.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result};
use rustix::io::Errno;
use serde::Serialize;

use super::fdinfo::{Object, Tid};

/// An object that is waited on, and one of the fds that name it.
#[derive(Debug, Serialize)]
pub struct Found {
    #[serde(flatten)]
    pub object: Object,
    pub pid: u32,
    pub fd: u32,
}

#[derive(Debug, Default)]
pub struct Scan {
    pub waited_on: Vec<Found>,
    pub ids: HashSet<String>,
    pub unreadable_processes: usize,
}

impl Scan {
    pub fn take() -> Result<Self> {
        let mut scan = Self::default();
        for pid in numbered(Path::new("/proc")).context("cannot read /proc")? {
            match open_objects(pid) {
                Ok(fds) => scan.add(pid, fds)?,
                Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                    scan.unreadable_processes += 1;
                }
                Err(error) if is_gone(&error) => {}
                Err(error) => return Err(error).context(format!("cannot read /proc/{pid}")),
            }
        }
        Ok(scan)
    }

    fn add(&mut self, pid: u32, fds: Vec<(u32, PathBuf)>) -> Result<()> {
        for (fd, path) in fds {
            let context = || format!("cannot read {}", path.display());
            let text = match fs::read_to_string(&path) {
                Err(error) if is_gone(&error) => continue,
                read => read.with_context(context)?,
            };
            // The number may have gone to another file meanwhile.
            let Some(object) = Object::parse(&text).with_context(context)? else {
                continue;
            };
            if self.ids.insert(object.id.clone()) && object.is_waited_on() {
                self.waited_on.push(Found { object, pid, fd });
            }
        }
        Ok(())
    }
}

/// The files of a process that is exiting pass to root, so they are also refused to its user.
fn is_gone(error: &io::Error) -> bool {
    matches!(
        Errno::from_io_error(error),
        Some(Errno::NOENT | Errno::SRCH | Errno::ACCESS)
    )
}

fn numbered(folder: &Path) -> io::Result<Vec<u32>> {
    let names =
        fs::read_dir(folder)?.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    Ok(names.filter_map(|name| name.parse().ok()).collect())
}

/// Each object fd of a process, with the path of its fdinfo.
fn open_objects(pid: u32) -> io::Result<Vec<(u32, PathBuf)>> {
    let tasks = PathBuf::from(format!("/proc/{pid}/task"));
    let mut outcome = Ok(Vec::new());
    // A main thread that has exited shows no fds, but the other threads do.
    for tid in numbered(&tasks)? {
        let task = tasks.join(tid.to_string());
        match numbered(&task.join("fd")) {
            Ok(fds) if fds.is_empty() => {}
            Ok(fds) => {
                let objects = fds.into_iter().filter(|fd| is_object(&task, *fd));
                return Ok(objects
                    .map(|fd| (fd, task.join(format!("fdinfo/{fd}"))))
                    .collect());
            }
            Err(error) => outcome = Err(error),
        }
    }
    outcome
}

fn is_object(task: &Path, fd: u32) -> bool {
    fs::read_link(task.join(format!("fd/{fd}")))
        .is_ok_and(|file| file == Path::new("anon_inode:ntsync"))
}

/// What the kernel says of a thread; the default if it is gone.
#[derive(Debug, Default, Serialize)]
pub struct Identity {
    pub pid: u32,
    pub name: String,
    /// The real-time priority it runs at, boosts included; 0 for none.
    pub priority: u8,
    /// The letter that ps(1) shows.
    pub state: String,
}

impl Identity {
    pub fn read(tid: Tid) -> Option<Self> {
        let read = |file| {
            let bytes = fs::read(format!("/proc/{tid}/task/{tid}/{file}")).ok()?;
            Some(String::from_utf8_lossy(&bytes).into_owned())
        };
        let (stat, status) = (read("stat")?, read("status")?);
        // The name may itself hold spaces and brackets.
        let (name, fields) = stat.split_once('(')?.1.rsplit_once(") ")?;
        let fields: Vec<_> = fields.split(' ').collect();
        // proc(5) numbers the fields from 1, and the third is the first after the name.
        let field = |number: usize| fields.get(number - 3).copied();
        let pid = status.lines().find_map(|line| line.strip_prefix("Tgid:"))?;
        Some(Self {
            pid: pid.trim().parse().ok()?,
            name: name.to_owned(),
            priority: field(40)?.parse().ok()?,
            state: field(3)?.to_owned(),
        })
    }
}
