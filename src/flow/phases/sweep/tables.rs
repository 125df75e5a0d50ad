//! A circuit as the f32 kernels read it. The shader has a struct of the same name for each row.
//!
//! A node's conductors lie in the *slots* from three times its index on. Complex matrices are 3 × 3, row by row, with all
//! real parts before the imaginary ones.

use bytemuck::{Pod, Zeroable};

pub use super::response::ResponseRow;

/// The slot of earth.
pub const NO_SLOT: u32 = u32::MAX;
/// The most lanes of a vector. Numbers by step go on for so many after the last step.
pub const MAX_LANES: usize = 32;

/// Some of [`Tables::numbers`]. With a `stride` of 1 they follow one another. With a larger one they differ from step to
/// step, and each has a row of that length.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct Block {
    pub start: u32,
    pub stride: u32,
}

#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct NodeRow {
    pub conductors: u32,
    /// Where the sweeps start: the conductors' voltages at no load, real parts first, and what a level of 1 adds.
    pub start: Block,
    /// Its part of [`Tables::legs`].
    pub first_leg: u32,
    pub end_leg: u32,
    pub shunt: ShuntRow,
    /// How many of its three [`Tables::meters`] it has, and each one's weight in the deviation.
    pub meters: u32,
    pub weight: f32,
    /// The least and the most voltage, and the most unbalance.
    pub limits: Block,
}

/// An admittance from a node's conductors to earth.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct ShuntRow {
    pub node: u32,
    pub kind: u32,
    pub admittance: Block,
}

/// The kinds of [`ShuntRow`].
pub mod shunt {
    pub const NONE: u32 = 0;
    /// It has no conductance, and is the same in every step.
    pub const CHARGING: u32 = 1;
    /// What it draws is demand.
    pub const BANK: u32 = 2;
    /// What it draws is loss.
    pub const LOSSY: u32 = 3;
}

/// A branch in one direction.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct FeedRow {
    pub kind: u32,
    pub node: u32,
    pub parent: u32,
    /// For a line: which of the parent's conductors each of the node's hangs from.
    pub hangs_from: [u32; 3],
    /// `Z`, and then `A`.
    pub two_port: Block,
    /// Its part of [`Tables::gauges`]. None of those reaches its limit while no squared current is above `safe_current_sq`.
    pub first_gauge: u32,
    pub end_gauge: u32,
    pub safe_current_sq: f32,
}

/// The kinds of [`FeedRow`].
pub mod feed {
    /// It may be no part of a tree.
    pub const BARRED: u32 = 0;
    pub const LINE: u32 = 1;
    /// A line whose loss is not the network's.
    pub const SOURCE: u32 = 2;
    pub const TRANSFORMER: u32 = 3;
}

/// One leg of a load.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct LegRow {
    pub slots: [u32; 2],
    /// The conductance and the susceptance at its rated voltage, and where the factors on those start among the numbers.
    pub admittance: [f32; 2],
    pub series: [u32; 2],
    /// If it follows the positive sequence of three legs: the indices of the next one and the last. Otherwise [`NO_SLOT`].
    pub balanced_with: [u32; 2],
    /// One over its squared rated voltage.
    pub per_rated_sq: f32,
    pub response: u32,
}

/// A voltage that has a band, and a leg that a device can have.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct MeterRow {
    pub slots: [u32; 2],
    /// One over its squared voltage at 1 pu.
    pub per_rated_sq: f32,
    /// A bit for each of its phases.
    pub phases: u32,
}

/// One rated phase of a branch.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct GaugeRow {
    /// For each end, a matrix whose rows are the factors on the feed's currents, the parent's voltages and the node's. The
    /// sum of the products is the current there, as a share of the rating.
    pub forms: Block,
    pub most: Block,
}

#[derive(Debug, Default)]
pub struct Tables {
    pub numbers: Vec<f32>,
    pub nodes: Vec<NodeRow>,
    pub feeds: Vec<FeedRow>,
    pub legs: Vec<LegRow>,
    pub responses: Vec<ResponseRow>,
    /// Three for each node.
    pub meters: Vec<MeterRow>,
    pub gauges: Vec<GaugeRow>,
    /// Those that are not part of their node's own: banks that have a conductance or a control, and regulators' cores.
    pub other_shunts: Vec<ShuntRow>,
    /// Two for each branch: what opening it adds at its ends.
    pub shunt_changes: Vec<ShuntRow>,
    /// The least and the most import in kW, and the share of `Φ`'s base that one kW is.
    pub import_limits: Block,
    /// The demand as a share of its peak, which gives the sweeps a better start.
    pub levels: Block,
    pub limits_unbalance: bool,
}

impl Tables {
    /// Adds numbers that are given for each of some steps. Those of one step hold in all.
    pub(super) fn block<const N: usize>(&mut self, by_step: impl IntoIterator<Item = [f64; N]>) -> Block {
        let by_step: Vec<[f32; N]> =
            by_step.into_iter().map(|row| row.map(|own| own.clamp(-1e30, 1e30) as f32)).collect();
        let stride = if by_step.iter().all(|row| *row == by_step[0]) { 1 } else { by_step.len() + MAX_LANES };
        let start = self.numbers.len() as u32;
        (0..N).for_each(|at| self.numbers.extend(by_step.iter().cycle().take(stride).map(|row| row[at])));
        Block { start, stride: stride as u32 }
    }
}
