//! Results for people and for other programs.

mod flow;
pub mod table;

pub use flow::FlowReport;
