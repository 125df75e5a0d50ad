//! From what an algorithm found to the best schedule that can be reached from there, within the switching limits.
//!
//! Three parts each improve one thing and hold the rest fixed: [`topology`] the open branches of each period,
//! [`dispatch`] the setpoints, and [`switching`] the sequence of topologies where operations are limited or priced.
//! [`joint`] changes topologies and setpoints together, as [`master`] advises, and [`rescue`] looks for feasibility alone.
//! The [`Refiner`] calls them in turn. The run's backend tries topologies in batches, and the f64 reference evaluates
//! every change that is kept. [`siting`] refines one placement of devices after another.

mod batches;
mod candidate;
mod dispatch;
mod incumbent;
mod job;
mod joint;
mod judge;
mod master;
mod meter;
mod reference;
mod refiner;
mod request;
mod rescue;
pub mod siting;
mod sun;
mod switching;
#[cfg(test)]
pub mod tests;
mod topology;
mod tuning;

pub use job::Job;
pub use refiner::{Refined, Refiner};
pub use request::Effort;
