//! Results for people and for other programs.

mod accounts;
mod baseline;
mod bench;
mod branches;
mod dispatch;
mod document;
mod energy;
pub mod export;
mod flow;
mod front;
mod hosting;
pub mod html;
mod latex;
mod names;
mod order;
mod outages;
mod page;
mod plan;
mod planning;
mod plot;
mod positions;
pub mod proof;
mod result;
mod robustness;
pub mod study;
mod summary;
pub mod table;
mod violations;
pub mod words;

pub use accounts::Accounts;
pub use bench::BenchReport;
pub use branches::BranchFlow;
pub use document::Document;
pub use flow::{BusFlow, PhaseCurrent, PhaseVoltage, PowerFlow, Unbalanced};
pub use front::FrontReport;
pub use hosting::{BindingLimit, BusCapacity, HostingReport};
pub use names::place;
pub use order::{SwitchingOrder, SwitchingPair};
pub use outages::{OutageEntry, OutagesReport};
pub use plan::{DarkBuses, Operation, RestorationPlan};
pub use result::{BaselineOutcome, Outcome, StepOutcome};
pub use robustness::RobustnessReport;
pub use study::save_study;
pub use summary::Summary;

use crate::error::Result;
use crate::files;
use crate::input::Loaded;
use crate::out_dir::OutDir;
use crate::solve::Solution;

/// Writes the files of `--out` for a solution: the result, its tables, a replay script and a report.
pub fn save(out: &mut OutDir, loaded: &Loaded, solution: &Solution) -> Result<()> {
    let outcome = Outcome::new(solution);
    out.replace(|out| {
        if out.lead_with("result", &files::json(&outcome)?, solution.is_whole())? {
            export::write(out, &loaded.origin, solution, &outcome.switching_order)?;
            html::schedule_page(solution, &outcome.switching_order).write(out)?;
        }
        Ok(())
    })
}

/// Writes the result alone of a search that is still going on. The files of an earlier partial result go.
pub fn save_so_far(out: &mut OutDir, solution: &Solution) -> Result<()> {
    out.checkpoint("result", &files::json(&Outcome::new(solution))?)
}
