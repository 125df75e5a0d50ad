//! Results for people and for other programs.

pub mod export;
mod flow;
mod result;
mod summary;
pub mod table;
pub mod words;

pub use flow::FlowReport;
pub use result::{Outcome, StepOutcome};
pub use summary::Summary;
