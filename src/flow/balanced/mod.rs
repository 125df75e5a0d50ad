//! The physics of a balanced feeder. Nothing outside `flow` reads an impedance or a squared voltage to search or refine.
//!
//! [`reference`] states the power flow in f64, and [`lanes`] solves several side by side to the same bits. [`simd`] and the
//! shaders are its twins in f32, and read the network from [`tables`] and [`gauges`]. [`branches`] gives a flow in detail.
//! The rest says what a change would do, with no flow of its own: [`tangent`] and [`slopes`] for a setpoint, [`estimate`]
//! and [`excess`] for a branch exchange, [`placement`] for a device at another node, and [`meshed`] for closing every loop.

mod branches;
mod estimate;
mod excess;
pub(super) mod gauges;
mod lanes;
pub(super) mod loops;
mod meshed;
mod placement;
mod reference;
pub(super) mod simd;
mod slopes;
pub(super) mod tables;
mod tangent;
pub(super) mod taps;
#[cfg(test)]
mod tests;

pub use branches::{BranchFlow, Branches};
pub use estimate::{Estimate, Estimator, LimitPenalties};
pub use excess::{Excess, Weights};
pub(super) use lanes::Lanes;
pub use meshed::MeshedFlow;
pub use placement::placement_changes;
pub(super) use reference::Flow;
pub use reference::Stop;
pub(super) use slopes::Slopes;
