//! Results for people and for other programs.

pub mod export;
mod flow;
pub mod table;

pub use flow::FlowReport;
