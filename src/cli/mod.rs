//! The command line: one file per command.

mod bench;
mod checkpoint;
mod completions;
mod console;
mod delivery;
mod devices;
mod evaluate;
mod flags;
mod flow;
mod front;
mod hosting;
mod init;
mod job;
mod out;
mod outages;
mod paper;
mod progress;
mod robustness;
mod solve;
mod source;
mod study;
mod study_progress;

use std::ffi::OsString;

use clap::{Parser, Subcommand};

use crate::error::Error;

/// Schedules a distribution feeder for a day: its switches, PV plants and parking lots.
#[derive(Debug, Parser)]
#[command(name = "gridwolf", bin_name = "gridwolf", version)]
#[command(after_help = "Examples:
  gridwolf solve                                  the paper's system
  gridwolf flow feeder.csv --kv 11                check that your feeder is read as you meant it
  gridwolf init day.toml --network feeder.m       a scenario to edit
  gridwolf solve day.toml --out plan              its schedule, with plan/report.html

Exit codes: 0 done, 1 failure while running, 2 bad usage or input, 3 infeasible under --require-feasible,
130 interrupted.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Show no progress and no notes: only results, warnings and errors.
    #[arg(long, short, global = true, help_heading = "Messages")]
    quiet: bool,
}

#[derive(Debug, Subcommand)]
enum Command {
    Solve(Box<solve::Args>),
    Evaluate(evaluate::Args),
    Flow(flow::Args),
    Study(study::Args),
    Front(Box<front::Args>),
    Robustness(robustness::Args),
    Outages(outages::Args),
    Hosting(hosting::Args),
    Bench(Box<bench::Args>),
    Devices(devices::Args),
    Init(init::Args),
    Paper(paper::Args),
    Completions(completions::Args),
}

/// The process's exit code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Failure = 1,
    BadInput = 2,
    Infeasible = 3,
    Interrupted = 130,
}

/// Runs the `gridwolf` command with `args`, the first of which is the program's name, and returns its
/// exit code.
pub fn run_command(args: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(args) {
        Ok(cli) => cli,
        Err(usage) => {
            // A closed pipe must not change the exit code.
            let _ = usage.print();
            return if usage.use_stderr() { Exit::BadInput } else { Exit::Done } as u8;
        }
    };
    console::set_quiet(cli.quiet);
    let outcome = match cli.command {
        Command::Solve(args) => solve::run(&args),
        Command::Evaluate(args) => evaluate::run(&args),
        Command::Flow(args) => flow::run(&args),
        Command::Study(args) => study::run(&args),
        Command::Front(args) => front::run(&args),
        Command::Robustness(args) => robustness::run(&args),
        Command::Outages(args) => outages::run(&args),
        Command::Hosting(args) => hosting::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Devices(args) => devices::run(&args),
        Command::Init(args) => init::run(&args),
        Command::Paper(args) => paper::run(&args),
        Command::Completions(args) => completions::run(&args),
    };
    outcome.unwrap_or_else(|error| {
        console::error(&error);
        match error {
            Error::Input(_) => Exit::BadInput,
            Error::Run(_) => Exit::Failure,
        }
    }) as u8
}
