//! The network in f32, as the SIMD kernels and the shaders both read it.
//!
//! Kernels carry a node's `excess`, its squared voltage less one. Near zero f32 has digits to spare, so
//! rounding does not pile up along a deep feeder.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::gauges::Gauges;
use crate::flow::{COLLAPSE_PU, FlowModel, TOLERANCE_PU};
use crate::network::{DependentLoad, Feed, Shunt};
use crate::problem::{Element, Quantity};

/// The largest change of an excess in the last sweep.
pub const TOLERANCE_SQ: f32 = 2.0 * TOLERANCE_PU as f32;
pub const COLLAPSE_EXCESS: f32 = (COLLAPSE_PU * COLLAPSE_PU - 1.0) as f32;

/// A [`Feed`].
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct FeedRow {
    pub r: f32,
    pub x: f32,
    /// The gain less one.
    pub boost: f32,
    pub lossy_r: f32,
}

impl FeedRow {
    pub fn new(feed: &Feed) -> Self {
        Self {
            r: feed.impedance_pu.re as f32,
            x: feed.impedance_pu.im as f32,
            boost: (feed.gain - 1.0) as f32,
            lossy_r: feed.lossy_pu as f32,
        }
    }
}

/// The gain less one of a feed whose ratio is `1 + rise`.
#[inline(always)]
pub fn boost(feed: usize, rise: f32) -> f32 {
    rise * (2.0 + rise) / if feed.is_multiple_of(2) { -(1.0 + rise).powi(2) } else { 1.0 }
}

/// What the costs need of a node.
#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct NodeRow {
    /// The share of the user's buses that it stands for.
    pub weight: f32,
    /// It has no limit here if its band differs from step to step.
    pub min_voltage_pu: f32,
    pub max_voltage_pu: f32,
    /// A source's own; zero, the flat start, elsewhere.
    pub start_excess: f32,
}

/// A [`Shunt`], as the power that it draws at 1 pu.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
pub struct ShuntRow {
    pub p: f32,
    pub q: f32,
    pub loss: f32,
}

impl ShuntRow {
    pub fn new(shunt: &Shunt) -> Self {
        Self { p: shunt.admittance_pu.re as f32, q: -shunt.admittance_pu.im as f32, loss: shunt.lossy_pu as f32 }
    }

    /// MW, Mvar and loss, at a node whose squared voltage is carried as a multiple of `base_sq`.
    pub fn on_base(self, base_sq: f32) -> [f32; 3] {
        [self.p, self.q, self.loss].map(|part| part * base_sq)
    }
}

/// A [`DependentLoad`]: MW and Mvar of each part.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct DependentRow {
    pub impedance: [f32; 2],
    pub current: [f32; 2],
}

impl DependentRow {
    pub fn new(load: DependentLoad) -> Self {
        let [impedance, current] = [load.impedance_mva, load.current_mva].map(|part| [part.re as f32, part.im as f32]);
        Self { impedance, current }
    }
}

/// WGSL has no infinity.
pub fn narrow_range(range: [f64; 2]) -> [f32; 2] {
    range.map(|limit| limit.clamp(-1e9, 1e9) as f32)
}

#[derive(Debug)]
pub struct Tables {
    pub feeds: Vec<FeedRow>,
    pub nodes: Vec<NodeRow>,
    pub has_shunts: bool,
    pub has_taps: bool,
    pub has_dependent_loads: bool,
    pub gauges: Arc<Gauges>,
    /// From an import to the quantity that its limits hold.
    pub import_share_per_kw: f32,
}

impl Tables {
    pub fn new(model: &FlowModel) -> Self {
        let (network, has) = (model.network(), |quantity| model.sites.iter().any(|site| site.quantity == quantity));
        let band = |node| match model.limits.varies() {
            true => narrow_range([0.0, f64::INFINITY]),
            false => narrow_range(model.limits.range(0, Element::Node(node))),
        };
        let nodes = network.nodes.iter().enumerate().map(|(index, node)| NodeRow {
            weight: (node.buses.len() as f64 / network.spec.buses.len() as f64) as f32,
            min_voltage_pu: band(index)[0],
            max_voltage_pu: band(index)[1],
            start_excess: network.source_voltage_pu.get(index).map_or(0.0, |voltage| (voltage * voltage - 1.0) as f32),
        });
        Self {
            feeds: network.feeds.iter().map(FeedRow::new).collect(),
            nodes: nodes.collect(),
            has_shunts: network.has_shunts() || has(Quantity::Susceptance),
            has_taps: network.has_taps() || has(Quantity::Ratio),
            has_dependent_loads: model.has_dependent_loads(),
            gauges: model.gauges().clone(),
            import_share_per_kw: model.limits.import_base_kw.recip() as f32,
        }
    }

    /// Whether what any node draws depends on its voltage, so that each sweep must work it out anew.
    pub fn follows_voltage(&self) -> bool {
        self.has_shunts || self.has_dependent_loads
    }
}
