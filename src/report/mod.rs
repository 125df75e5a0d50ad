//! Results for people and for other programs.

mod bench;
pub mod export;
mod flow;
pub mod html;
mod page;
mod plot;
mod result;
mod robustness;
pub mod study;
mod summary;
pub mod table;
pub mod words;
mod workload;

pub use bench::BenchText;
pub use flow::FlowReport;
pub use result::{Outcome, StepOutcome};
pub use robustness::RobustnessReport;
pub use summary::Summary;
pub use workload::workload_json;
