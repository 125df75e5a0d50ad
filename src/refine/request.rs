//! What every search for topologies is given, and what it returns.

use super::candidate::Candidate;
use crate::network::Topology;
use crate::problem::Periods;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    Thorough,
    /// After a change of setpoints or of the objective, when good topologies are already known.
    Light,
}

#[derive(Debug, Clone, Copy)]
pub struct Request<'a> {
    pub periods: &'a Periods,
    /// The schedule to improve. Its setpoints stay as they are.
    pub from: &'a Candidate,
    /// Topologies to try first: a list for each period where the periods are independent. For a sequence, the first list
    /// has those to aim for, and the second others that are known to be good.
    pub seeds: &'a [Vec<Topology>],
    pub effort: Effort,
}

/// What a search for topologies returns.
#[derive(Debug)]
pub struct Found {
    /// The candidate that it started from, with better topologies where it found any.
    pub candidate: Candidate,
    /// For each period that chooses on its own, the topologies that did best, in order.
    pub runners_up: Vec<Vec<Topology>>,
}
