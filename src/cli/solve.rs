//! `gridwolf solve`: find a schedule.

use super::Exit;
use super::checkpoint::with_checkpoints;
use super::delivery::Delivery;
use super::progress::TerminalObserver;
use super::source::Source;
use crate::error::Result;
use crate::report::save_so_far;
use crate::restore::restored;
use crate::search::{Settings, Task, Watch};
use crate::solve::{Solution, solve, with_unused_controls};

/// Finds a schedule: the switches to open, and what PV plants and lots deliver.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf solve                                  the paper's system
  gridwolf solve feeder.m --limits ignore         the topology with the least loss
  gridwolf solve feeder.m --prove                 and how far it can be from the best
  gridwolf solve day.toml --outage 7              what to switch if branch 7 fails
  gridwolf solve day.toml --switching hourly --out plan
  gridwolf solve --algorithm gwo --no-refine --population 2000 --backend gpu --json")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    delivery: Delivery,
}

pub fn run(args: &Args) -> Result<Exit> {
    let loaded = args.source.read_radial()?;
    let task = Task::new(loaded.scenario.clone(), &args.settings)?;
    let terminal = TerminalObserver::new();
    let mut out = args.delivery.prepare("solve")?;
    let task = restored(task, &terminal)?;
    let save = out.as_mut().map(|out| |schedule| save_so_far(out, &Solution::so_far(&task, schedule)));
    let solution = with_checkpoints(save, |keep| solve(&task, &Watch::over(&terminal).kept_by(keep)))?;
    drop(terminal);
    args.delivery.deliver(out, &loaded, &with_unused_controls(solution, || loaded.unused_controls()))
}
