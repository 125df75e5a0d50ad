//! `gridwolf outages`: a restoration plan for each outage.

use super::Exit;
use super::delivery::{exit, hand_over};
use super::job::JobFlags;
use super::out::Out;
use super::progress::TerminalObserver;
use super::source::Source;
use crate::api::OutageJob;
use crate::error::Result;
use crate::network::Labels;
use crate::problem::{Case, Goal, Limits};
use crate::report::Document;
use crate::search::{Settings, Task};

/// Takes each closed line out in turn, and finds the switching that restores the most supply.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf outages day.toml --out outages         whether the feeder survives every single outage
  gridwolf outages net.json --branches '7,transformer 1' --json
  gridwolf solve day.toml --outage 7 --out plan   one plan in full, with a replay")]
pub struct Args {
    /// The lines and transformers to take out, by id or by name. Without it, every closed line.
    #[arg(long, value_name = "LIST")]
    branches: Option<Labels>,
    /// Which decisions are open, as for `solve`. Under dsr the devices do not help.
    #[arg(long, value_name = "CHOICE")]
    case: Option<Case>,
    /// With ignore, a plan needs only a power-flow solution [default: enforce]
    #[arg(long, value_name = "CHOICE")]
    limits: Option<Limits>,
    /// What decides between plans with the same unserved energy and operations, as for `solve`.
    #[arg(long, value_name = "CHOICE")]
    objective: Option<Goal>,
    /// The loss's share of that objective, from 0 to 1.
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    loss_weight: Option<f64>,
    #[command(flatten)]
    job: JobFlags,
    #[command(flatten)]
    source: Source,
}

pub fn run(args: &Args) -> Result<Exit> {
    let Args { case, limits, objective, loss_weight, .. } = *args;
    let settings = Settings { case, limits, objective, loss_weight, ..args.job.settings() };
    let job = OutageJob::new(Task::new(args.source.read_radial()?.scenario, &settings)?, args.branches.as_ref())?;
    let out = Out::prepare(args.job.out.as_deref(), "outages")?;
    let report = job.run(&TerminalObserver::new())?;
    hand_over(&report, out, args.job.json)?;
    exit(report.ending(), "what has been found", false)
}
