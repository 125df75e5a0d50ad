//! `gridwolf evaluate`: score a given schedule with the f64 reference.

use std::path::PathBuf;
use std::sync::Arc;

use super::Exit;
use super::delivery::Delivery;
use super::source::Source;
use crate::error::Result;
use crate::input::read_schedule;
use crate::scenario::Schedule;
use crate::search::{Settings, Solution, Task};

/// Scores a schedule as it stands, and lists the limits and rules that it breaks.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf evaluate                               the base day of the paper's system
  gridwolf evaluate day.toml --schedule plan/result.json")]
pub struct Args {
    /// A result file, or a file that holds {"schedule": …} (default: the base).
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
    /// The loss's share of the objective, from 0 to 1 (default: 0.5; 1 for a bare network).
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    loss_weight: Option<f64>,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    delivery: Delivery,
}

pub fn run(args: &Args) -> Result<Exit> {
    let loaded = args.source.read_radial()?;
    let settings = Settings { loss_weight: args.loss_weight, ..Settings::default() };
    let task = Task::new(Arc::new(loaded.scenario.clone()), &settings)?;
    let schedule = match &args.schedule {
        Some(path) => {
            Schedule::from_listing(task.scenario(), &read_schedule(path)?).map_err(|error| error.in_file(path))?
        }
        None => Schedule::idle(task.scenario()),
    };
    let out = args.delivery.prepare()?;
    args.delivery.deliver(out, &loaded, &Solution::new(&task, schedule, None))
}
