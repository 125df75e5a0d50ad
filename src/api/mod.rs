//! The library's public face. It wraps what the command line uses, and holds no logic of the model.

mod bench;
mod devices;
mod flow;
mod folder;
mod front;
mod hosting;
mod init;
mod outages;
mod paper;
mod problem;
mod report;
mod robustness;
mod scenario;
mod solution;
mod study;
#[cfg(test)]
mod tests;
mod watcher;

pub use bench::bench;
pub(crate) use bench::measure;
pub use devices::{Devices, devices};
pub(crate) use flow::flow_of;
pub use flow::{FlowSettings, flow};
pub use folder::Folder;
pub use front::{Front, front};
pub(crate) use hosting::capacities;
pub use hosting::{Hosting, hosting};
pub use init::init;
pub(crate) use outages::OutageJob;
pub use outages::{Outages, outages};
pub use paper::paper;
pub(crate) use paper::paper_grid;
pub use problem::Problem;
pub use report::Report;
pub use robustness::robustness;
pub(crate) use robustness::{check_replay, replay};
pub use scenario::Scenario;
pub use solution::{Solution, evaluate, solve, solve_until};
pub(crate) use study::open_study;
pub use study::{Study, StudyOutcome};
pub use watcher::Watcher;
