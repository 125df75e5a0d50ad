//! The search for a schedule by a population of wolves.
//!
//! [`Settings`] and a scenario make a [`Task`]. A [`Run`] drives one of the optimizers on it, as ask and tell. The
//! folder `resident` does the same on a device.

// Without the shaders, what the optimizers say of theirs goes unused.
#![cfg_attr(not(feature = "gpu"), allow(dead_code))]

mod decode;
mod elite;
mod encode;
mod engine;
mod genome;
mod moves;
mod observer;
mod optimizer;
mod pack;
mod pareto;
mod placement;
mod prior;
#[cfg_attr(not(feature = "gpu"), path = "no_resident.rs")]
mod resident;
mod run;
mod scorer;
mod searched;
mod settings;
mod task;
mod terms;
#[cfg(test)]
mod tests;
mod watch;

pub use encode::GeneLabel;
pub use engine::Engine;
pub use moves::THREAD_WORK;
pub use observer::{Deadline, Ending, Observer, Progress};
pub use optimizer::{Algorithm, Costs, CustomAlgorithm, CustomOptimizer, SearchSpace, nsga2};
#[cfg(test)]
pub use pareto::covers;
pub use pareto::fronts;
pub use run::Run;
pub use scorer::{Fill, Scorer};
pub use searched::{Iteration, Searched};
pub(crate) use settings::with_settings;
pub use settings::{Config, Leaders, Prior, Settings};
pub use task::Task;
pub use terms::{NO_SOLUTION_COST, Terms};
pub use watch::{Keeper, Watch};
