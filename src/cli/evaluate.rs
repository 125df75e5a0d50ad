//! `gridwolf evaluate`: score a given schedule with the f64 reference.

use std::path::PathBuf;

use super::Exit;
use super::console;
use super::delivery::Delivery;
use super::source::Source;
use crate::error::{Error, Result};
use crate::input::{ScheduleFile, read_document};
use crate::problem::{Case, Goal, Schedule};
use crate::search::{Settings, Task};
use crate::solve::Solution;

/// Scores a schedule as it stands, and lists the limits and rules that it breaks.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf evaluate                               the base day of the paper's system
  gridwolf evaluate day.toml --schedule plan/result.json")]
pub struct Args {
    /// A result file, or a file that holds {"schedule": …} (default: the base).
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
    /// What to give as the objective (default: the result file's, else the scenario's).
    #[arg(long)]
    objective: Option<Goal>,
    /// Its plants pay for the sun that they leave (default: the result file's, else the scenario's).
    #[arg(long)]
    case: Option<Case>,
    /// The loss's share of the objective, from 0 to 1 (default: the result file's, else the scenario's).
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    loss_weight: Option<f64>,
    /// A limit on openings plus closings, to check the schedule against.
    #[arg(long, value_name = "N")]
    max_switch_operations: Option<usize>,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    delivery: Delivery,
}

pub fn run(args: &Args) -> Result<Exit> {
    let loaded = args.source.read_for(args.schedule.as_deref())?;
    let (mut listed, mut loss_weight) = (None, args.loss_weight);
    let mut recorded = (None, Some(Case::Base));
    if let Some(path) = &args.schedule {
        let (file, here) = (read_document::<ScheduleFile>(path)?, |error: Error| error.in_file(path));
        recorded = file.scope();
        if loss_weight.is_none() {
            loss_weight = file.loss_weight().map_err(here)?;
            if let Some(weight) = loss_weight.filter(|&weight| weight != loaded.scenario.defaults.loss_weight) {
                console::note(format!("the loss weight is {weight}, as {} records", path.display()));
            }
        }
        listed = Some((file.schedule, path));
    }
    let task = Task::new(
        loaded.scenario.clone(),
        &Settings {
            objective: args.objective.or(recorded.0),
            case: args.case.or(recorded.1),
            loss_weight,
            max_switch_operations: args.max_switch_operations,
            ..Settings::default()
        },
    )?;
    let (task, schedule) = match listed {
        Some((listing, path)) => task.listed(&listing).map_err(|error| error.in_file(path))?,
        None => (task, Schedule::idle(&loaded.scenario)),
    };
    let out = args.delivery.prepare("evaluate")?;
    args.delivery.deliver(out, &loaded, &Solution::new(&task, schedule, None))
}
