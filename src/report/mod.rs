//! Results for people and for other programs.

mod flow;

pub use flow::FlowReport;
