//! Schedules a distribution feeder for a day: which switches are open, what PV plants deliver, and when
//! parking lots of electric vehicles charge.
//!
//! Open a [`Scenario`], choose [`Settings`], and [`solve`] it:
//!
//! ```
//! use gridwolf::{Case, Limits, Scenario, Settings, Switching};
//!
//! let scenario = Scenario::open("paper")?; // or the path of a scenario or a network
//! let mut settings = Settings::default();
//! settings.case = Some(Case::Dsr);
//! settings.switching = Some(Switching::Daily);
//! settings.limits = Some(Limits::Ignore);
//!
//! let solution = gridwolf::solve(&scenario, &settings)?;
//! let outcome = solution.outcome();
//! println!("open branches {:?}", outcome.schedule.open[0]);
//! assert!(outcome.objective.is_some_and(|objective| objective < 0.7)); // the normal topology scores 1
//! # Ok::<(), gridwolf::Error>(())
//! ```
//!
//! [`evaluate`] scores a schedule that you already have, and [`flow()`] solves one power flow. [`Problem`] lends the
//! power-flow kernels to an optimiser of your own, and a [`Study`] compares it with the built-in ones.
//! Every other command is a function of its name, and [`run_command`] is the whole command line.

#![warn(missing_docs)]

mod caps;
mod error;
mod files;
mod memory;
mod random;

mod network;

mod out_dir;
mod problem;

mod flow;

mod search;

mod refine;

mod restore;

mod bound;

mod solve;

mod study;
mod threads;
mod vectors;

mod input;

mod report;

mod cli;

mod api;

pub use api::{
    Devices, FlowSettings, Folder, Front, Hosting, Outages, Problem, Report, Scenario, Solution, Study, StudyOutcome,
    Watcher, bench, devices, evaluate, flow, front, hosting, init, outages, paper, robustness, solve, solve_until,
};
pub use bound::{Proof, ProofStatus};
pub use cli::run_command;
pub use error::Error;
pub use flow::Backend;
pub use input::{Controls, Decimal, Phases, TableOptions};
pub use network::{Label, Labels};
pub use problem::{
    Bill, Breach, BreachKind, Case, Cause, Goal, HostingKind, Limits, Listing, Placement, PvRule, StepParts, SunModel,
    Switching, Uncertainty,
};
pub use report::{
    Accounts, BaselineOutcome, BindingLimit, BranchFlow, BusCapacity, BusFlow, DarkBuses, Operation, OutageEntry,
    Outcome, PhaseCurrent, PhaseVoltage, PowerFlow, RestorationPlan, StepOutcome, SwitchingOrder, SwitchingPair,
    Unbalanced,
};
pub use search::{
    Algorithm, Costs, CustomAlgorithm, CustomOptimizer, GeneLabel, Iteration, Leaders, Prior, Progress, SearchSpace,
    Settings, Terms,
};
pub use solve::Risk;
pub use study::bench::BenchSettings;
pub use study::hosting::HostingSettings;
pub use study::paper::PaperSettings;
pub use study::{Criterion, FrontSettings};

/// The version of every file format that gridwolf writes.
const FORMAT: u32 = 1;
