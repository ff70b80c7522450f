// SPDX-License-Identifier: MIT OR Apache-2.0

//! Checks the set-up of `/dev/ntsync`, shows who waits on whom, and measures priority inversion.

#![deny(unsafe_code)]
// A static link warns of std's look-ups of hosts and users, which this program never calls.
#![cfg_attr(target_feature = "crt-static", allow(unknown_lints, linker_messages))]

mod bench;
mod cli;
mod doctor;
mod driver;
mod latency;
mod manual;
mod procfs;
mod ps;
mod record;
mod run;
mod sched;
mod signals;
mod text;
mod top;
mod wine;

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};
use serde::Serialize;

use crate::cli::{Cli, Command};

fn main() -> ExitCode {
    let cli = Cli::parse();
    run(&cli).unwrap_or_else(|error| {
        eprintln!("ntsyncctl: {error:#}");
        if cli.json {
            let json = serde_json::json!({ "error": format!("{error:#}") });
            // The error is on stderr already, and may be that stdout cannot be written.
            let _ = print(format!("{json}\n").as_bytes());
        }
        ExitCode::FAILURE
    })
}

fn run(cli: &Cli) -> Result<ExitCode> {
    match &cli.command {
        Command::Doctor(options) => {
            let report = doctor::examine(options)?;
            show(&report, cli.json)?;
            if !report.healthy {
                return Ok(ExitCode::FAILURE);
            }
        }
        Command::Ps { all } => show(&ps::survey(*all)?, cli.json)?,
        Command::Top(options) if options.once || cli.json || !has_terminal() => {
            show(&top::once(options.interval, options.all)?, cli.json)?;
        }
        Command::Top(options) => top::watch(options.interval, options.all)?,
        Command::Record(options) => show(&record::record(options, cli.json)?, cli.json)?,
        Command::Bench => show(&bench::measure()?, cli.json)?,
        Command::Latency(options) => show(&latency::measure(options)?, cli.json)?,
        Command::Run(options) if options.print_env => show(&run::variables(options)?, cli.json)?,
        Command::Run(options) => return run::command(options),
        Command::Man => print(&manual::render()?)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "ntsyncctl", &mut script);
            print(&script)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn has_terminal() -> bool {
    io::stdin().is_terminal() && io::stdout().is_terminal()
}

fn show(report: &(impl Display + Serialize), json: bool) -> Result<()> {
    let text = if json {
        serde_json::to_string_pretty(report)? + "\n"
    } else {
        report.to_string()
    };
    Ok(print(text.as_bytes())?)
}

fn print(output: &[u8]) -> io::Result<()> {
    text::print(output).map(drop)
}
