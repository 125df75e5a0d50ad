//! Every rating in the one form that the f32 kernels read.
//!
//! A kernel knows the *state* of a feed: the squared voltage `v` of the node that it feeds, and the squared current and
//! the power that arrive there. The current and the voltage at any end of any branch that the feed stands for are
//! `a·V + b·I`, so their squares are linear in that state:
//!
//! ```text
//! |a·V + b·I|² = |a|² · v + |b|² · current_sq + 2 · Re(a · b̄ · S)
//! ```
//!
//! A *gauge* is one limit at one end. Its squared loading is such a form for a current, and the product of two for an
//! apparent power. What is rated takes the largest loading of its gauges.
//!
//! Most flows overload nothing. So each feed also has a current under which its gauges need not be read.

use bytemuck::{Pod, Zeroable};

use crate::flow::FlowModel;
use crate::network::{BranchId, Charging, Complex, EndRatings, Network, Terminal};
use crate::problem::Element;

/// A feed's safe current holds up to this squared voltage.
pub const SAFE_VOLTAGE_SQ: f32 = 1.25 * 1.25;
/// A branch that only charges gets no gauge if it keeps its rating even at this voltage.
const HIGHEST_VOLTAGE_PU: f64 = 2.0;
/// In [`GaugeRow::while_open`], it stands for a gauge that always counts.
pub const ALWAYS: u32 = u32::MAX;

/// The squared loading is `max(first · state, 0) · (second · state + offset + per_gain · gain)`.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
pub struct GaugeRow {
    /// The factors on `v`, the squared current, P and Q.
    pub first: [f32; 4],
    pub second: [f32; 4],
    pub offset: f32,
    /// The factor on the feed's gain, which turns its squared current into that before a tap changer.
    pub per_gain: f32,
    /// Its index in the network's ratings. Gauges of the same one stand together.
    pub rated: u32,
    /// It counts only while this branch is open.
    pub while_open: u32,
}

impl GaugeRow {
    fn of_current(first: [f64; 4], rated: usize) -> Self {
        Self { first: narrow(first), offset: 1.0, rated: rated as u32, while_open: ALWAYS, ..Self::default() }
    }

    fn of_product(first: [f64; 4], second: [f64; 4], rated: usize) -> Self {
        Self { second: narrow(second), offset: 0.0, ..Self::of_current(first, rated) }
    }

    /// Whether it needs P and Q apart.
    pub fn reads_power(&self) -> bool {
        self.first[2..] != [0.0; 2] || self.second[2..] != [0.0; 2]
    }

    /// The current up to which its loading is under `most`, at voltages up to `voltage_pu`. It is negative if there is
    /// none. It rests on `|a·V + b·I| ≤ |a|·|V| + |b|·|I|`.
    fn safe_current_pu(&self, most: f64, voltage_pu: f64) -> f64 {
        let line = |form: [f32; 4]| (f64::from(form[0]).sqrt() * voltage_pu, f64::from(form[1]).sqrt());
        let (first, second) = (line(self.first), if self.offset == 0.0 { line(self.second) } else { (1.0, 0.0) });
        // The positive root of a quadratic, in the form that also holds where it is linear.
        let (room, slope) = (0.9999 * most - first.0 * second.0, first.0 * second.1 + first.1 * second.0);
        let root = 2.0 * room / (slope + (slope * slope + 4.0 * first.1 * second.1 * room).sqrt());
        if room > 0.0 { root } else { -1.0 }
    }
}

/// A feed's gauges.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct RatingRow {
    pub first_gauge: u32,
    pub end_gauge: u32,
    /// It is negative where the gauges must always be read.
    pub safe_current_sq: f32,
}

#[derive(Debug, Default)]
pub struct Gauges {
    pub all: Vec<GaugeRow>,
    /// For each of the network's feeds, and then two for each source, the first of which feeds it. It is empty where
    /// nothing is rated.
    pub by_feed: Vec<RatingRow>,
}

impl Gauges {
    pub fn new(model: &FlowModel) -> Self {
        let (network, limits) = (model.network(), &model.limits);
        if network.ratings.all.is_empty() {
            return Self::default();
        }
        let steps = if limits.varies() { model.steps() } else { 1 };
        let most = |gauge: &GaugeRow| {
            let in_step = |step| limits.range(step, Element::Rated(gauge.rated as usize))[1];
            (0..steps).map(in_step).fold(f64::INFINITY, f64::min)
        };
        let mut at_node = at_nodes(network);
        for gauges in &mut at_node {
            let is_source = |gauge: &GaugeRow| gauge.reads_power();
            gauges.retain(|gauge| is_source(gauge) || gauge.safe_current_pu(most(gauge), HIGHEST_VOLTAGE_PU) < 0.0);
        }
        let fed_nodes = network.branches.iter().flat_map(|branch| [branch.ends[1], branch.ends[0]]);
        let fed_nodes = fed_nodes.chain((0..network.sources()).flat_map(|source| [source; 2]));
        let mut gauges = Self::default();
        for (feed, node) in fed_nodes.enumerate() {
            let first = gauges.all.len();
            if feed < network.feeds.len() {
                add_closed(network, feed, &mut gauges.all);
            }
            let safe_pu = |gauge: &GaugeRow| match gauge.per_gain {
                0.0 => gauge.safe_current_pu(most(gauge), f64::from(SAFE_VOLTAGE_SQ).sqrt()),
                _ => -1.0,
            };
            // The branch that feeds the node is not open.
            let of_node = at_node[node].iter().filter(|gauge| gauge.while_open as usize != feed / 2);
            let unbounded = if of_node.clone().next().is_none() { 1e15 } else { -1.0 };
            let safe_pu = gauges.all[first..].iter().map(safe_pu).fold(unbounded, f64::min);
            gauges.all.extend(of_node);
            let (first_gauge, end_gauge) = (first as u32, gauges.all.len() as u32);
            let safe_current_sq = (safe_pu * safe_pu.abs()) as f32;
            gauges.by_feed.push(RatingRow { first_gauge, end_gauge, safe_current_sq });
        }
        gauges
    }

    #[inline(always)]
    pub fn of_feed(&self, feed: usize) -> &[GaugeRow] {
        self.by_feed.get(feed).map_or(&[], |row| &self.all[row.first_gauge as usize..row.end_gauge as usize])
    }

    /// The gauges of each thing that a feed rates, while the branches in `open` are open.
    #[inline(always)]
    pub fn in_force<'a>(&'a self, feed: usize, open: &'a [u32]) -> impl Iterator<Item = &'a [GaugeRow]> {
        let counts = |gauge: GaugeRow| gauge.while_open == ALWAYS || open.binary_search(&gauge.while_open).is_ok();
        self.of_feed(feed).chunk_by(|a, b| a.rated == b.rated).filter(move |gauges| counts(gauges[0]))
    }

    /// Whether a feed that delivers this squared current at this squared voltage could overload anything.
    #[inline]
    pub fn may_overload(&self, feed: u32, current_sq: f64, voltage_sq: f64) -> bool {
        current_sq > self.by_feed[feed as usize].safe_current_sq.into() || voltage_sq > SAFE_VOLTAGE_SQ.into()
    }

    /// Whether any needs P and Q apart.
    pub fn read_power(&self) -> bool {
        self.all.iter().any(GaugeRow::reads_power)
    }

    /// Whether a branch that carries nothing overloads nothing. The loop kernels need that, since they keep open
    /// branches in their tree, and know no source's power.
    pub fn spare_idle_branches(&self) -> bool {
        let is_tap_changer = |feed: usize| self.of_feed(feed).iter().all(|gauge| gauge.per_gain != 0.0);
        self.by_feed.iter().enumerate().all(|(feed, row)| row.safe_current_sq > 0.0 || is_tap_changer(feed))
    }
}

/// WGSL has no infinity.
fn narrow(form: [f64; 4]) -> [f32; 4] {
    form.map(|factor| factor.clamp(-1e30, 1e30) as f32)
}

/// The form of `|a·V + b·I|²` over a squared `limit`.
fn squared(a: Complex, b: Complex, limit: f64) -> [f64; 4] {
    let cross = 2.0 * a * b.conj();
    [a.norm_sqr(), b.norm_sqr(), cross.re, -cross.im].map(|factor| factor / (limit * limit))
}

/// Adds a gauge for each finite limit at the two ends of a branch. `per_voltage` has those ends for `V = 1` and no
/// current, and `per_current` for `I = 1` and no voltage.
fn add_ends(
    (rated, ratings, is_closed): (usize, &EndRatings, bool),
    [per_voltage, per_current]: [[Terminal; 2]; 2],
    gauges: &mut Vec<GaugeRow>,
) {
    for (end, (a, b)) in per_voltage.into_iter().zip(per_current).enumerate() {
        let (most_pu, most_mva) = (ratings.most_current_pu(end, is_closed), ratings.power_mva[end]);
        let of_current = GaugeRow::of_current(squared(a.current_pu, b.current_pu, most_pu), rated);
        let voltage_sq = squared(a.voltage_pu, b.voltage_pu, 1.0);
        let of_power = GaugeRow::of_product(squared(a.current_pu, b.current_pu, most_mva), voltage_sq, rated);
        for gauge in [of_current, of_power] {
            // With no charging, both ends have the same current.
            if gauge.first != [0.0; 4] && gauges.last() != Some(&gauge) {
                gauges.push(gauge);
            }
        }
    }
}

/// Adds the gauges of the branches that `feed` stands for.
fn add_closed(network: &Network, feed: usize, gauges: &mut Vec<GaugeRow>) {
    for rated in network.ratings.of_branch[feed / 2].clone() {
        let series = GaugeRow::of_current([0.0, network.feeds[feed].per_rating.powi(2), 0.0, 0.0], rated);
        match (network.branches[feed / 2].id, network.ratings.all[rated].at_ends.as_deref()) {
            // A tap changer is rated by the current at its bus, which is its from end.
            (BranchId::TapChanger(_), _) if feed.is_multiple_of(2) => {
                gauges.push(GaugeRow { offset: 0.0, per_gain: 1.0, ..series });
            }
            (_, None) => gauges.push(series),
            (_, Some((ratings, member))) => {
                let terminals = |(fed, arriving)| network.closed_terminals(member, feed as u32, fed, arriving);
                let units = [(Complex::ONE, Complex::ZERO), (Complex::ZERO, Complex::ONE)];
                add_ends((rated, ratings, true), units.map(terminals), gauges);
            }
        }
    }
}

/// By node: the gauges that hold whichever branch feeds it. They are those of a source, and of branches that charge
/// from the node.
fn at_nodes(network: &Network) -> Vec<Vec<GaugeRow>> {
    let mut at_node = vec![Vec::new(); network.nodes.len()];
    let switchable = (0..).zip(&network.branches).filter(|(_, branch)| branch.switchable).map(|(index, _)| index);
    for Charging { rated, node, is_closed, while_open } in network.charging(&switchable.collect::<Vec<_>>()) {
        let Some((ratings, branch)) = network.ratings.all[rated].at_ends.as_deref() else { continue };
        let (gauges, terminals) = (&mut at_node[node], [branch.charging_terminals(is_closed, 1.0), Default::default()]);
        let first = gauges.len();
        add_ends((rated, ratings, is_closed), terminals, gauges);
        gauges[first..].iter_mut().for_each(|gauge| gauge.while_open = while_open.unwrap_or(ALWAYS));
    }
    for source in &network.ratings.sources {
        let forms = [source.loading_per_mw[0], -source.loading_per_mw[1]].map(|per_mw| [0.0, 0.0, per_mw, 0.0]);
        at_node[source.node].extend(forms.map(|form| GaugeRow::of_product(form, form, source.rated)));
    }
    at_node
}
