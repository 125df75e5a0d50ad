//! Power flows: a batch of schedules in, costs per step out.

mod assessment;
mod reference;

pub use assessment::{Assessment, StepFlow, Totals};
pub use reference::Flow;
