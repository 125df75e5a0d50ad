//! The limits on a power flow, as data: a range for each element in each step.
//!
//! Every evaluator reads them from a [`LimitTable`], and sums the squares of their [`excess`] to `Φ`.

use super::{Scenario, choice};

/// A schedule is feasible when no limit is violated by more than this.
pub const TOLERANCE: f64 = 1e-6;
/// A step's `Φ` counts as none up to this.
pub const NEGLIGIBLE_VIOLATION: f64 = TOLERANCE * TOLERANCE;
const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

choice! {
    /// What voltage bands and ratings mean to the search.
    Limits {
        /// The least violation, and then the least objective.
        Enforce = "enforce",
        /// The least objective plus penalty, as in the paper.
        Penalty = "penalty",
        /// The least objective; violations are still reported.
        Ignore = "ignore",
    }
}

/// Something that has a limit, and the quantity that is held to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Element {
    /// A node's voltage, in per unit.
    Node(usize),
    /// The loading of a branch or a source, by its index in the network's ratings.
    Rated(usize),
    /// A node's negative over positive sequence voltage.
    Unbalance(usize),
    /// What all sources supply, as a share of [`LimitTable::import_base_kw`].
    Import,
}

/// The least and the most that each element may have in each step.
#[derive(Debug, Clone)]
pub struct LimitTable {
    nodes: usize,
    rated: usize,
    /// The ranges of all [`Self::elements`] but the import: one row for all steps, or a row for each.
    rows: Vec<Vec<[f64; 2]>>,
    /// Whether they are other than the network's own, and may differ from step to step.
    varies: bool,
    /// By step. It is empty where the import has no limit.
    import: Vec<[f64; 2]>,
    /// The peak demand, where the import has a limit.
    pub import_base_kw: f64,
}

impl LimitTable {
    pub fn new(scenario: &Scenario) -> Self {
        let (network, market) = (&scenario.network, &scenario.market);
        let ratings = network.ratings.all.iter().map(|_| [f64::NEG_INFINITY, 1.0]);
        let base_mw = if market.has_limits() { scenario.peak_demand_mw() } else { 1.0 };
        let limited_steps = if market.has_limits() { scenario.steps() } else { 0 };
        let unbalances = network.spec.max_unbalance.map(|most| vec![[f64::NEG_INFINITY, most]; network.nodes.len()]);
        Self {
            nodes: network.nodes.len(),
            rated: network.ratings.all.len(),
            rows: vec![
                network
                    .nodes
                    .iter()
                    .map(|node| node.band_pu())
                    .chain(ratings)
                    .chain(unbalances.unwrap_or_default())
                    .collect(),
            ],
            varies: false,
            import: (0..limited_steps).map(|step| market.import_range_mw(step).map(|mw| mw / base_mw)).collect(),
            import_base_kw: 1e3 * base_mw,
        }
    }

    /// The same elements over so many `steps`, each within what `range` gives for a step.
    pub fn with_ranges(&self, steps: usize, range: impl Fn(usize, Element) -> [f64; 2]) -> Self {
        let row = |step| self.elements().take(self.rows[0].len()).map(|element| range(step, element)).collect();
        let import = (0..self.import.len()).map(|step| range(step, Element::Import)).collect();
        Self { rows: (0..steps).map(row).collect(), varies: true, import, ..*self }
    }

    /// The nodes, then what is rated, then the nodes' unbalances if they have a limit, and last the import.
    pub fn elements(&self) -> impl Iterator<Item = Element> + use<> {
        let unbalances = (0..self.rows[0].len() - self.nodes - self.rated).map(Element::Unbalance);
        (0..self.nodes)
            .map(Element::Node)
            .chain((0..self.rated).map(Element::Rated))
            .chain(unbalances)
            .chain([Element::Import])
    }

    /// An element's place among [`Self::elements`].
    #[inline]
    pub fn index(&self, element: Element) -> usize {
        match element {
            Element::Node(node) => node,
            Element::Rated(rated) => self.nodes + rated,
            Element::Unbalance(node) => self.nodes + self.rated + node,
            Element::Import => self.rows[0].len(),
        }
    }

    #[inline]
    pub fn range(&self, step: usize, element: Element) -> [f64; 2] {
        match element {
            Element::Import => self.import.get(step).copied().unwrap_or(UNLIMITED),
            _ => self.rows[if self.varies { step } else { 0 }][self.index(element)],
        }
    }

    /// If not, every step has the network's own bands, and every loading may reach 1.
    pub fn varies(&self) -> bool {
        self.varies
    }

    pub fn limits_unbalance(&self) -> bool {
        self.rows[0].len() > self.nodes + self.rated
    }

    pub fn limits_import(&self) -> bool {
        !self.import.is_empty()
    }
}

/// How far `value` is above its range, or below it if negative. Inside the range it is zero.
#[inline]
pub fn excess(value: f64, [low, high]: [f64; 2]) -> f64 {
    value - value.max(low).min(high)
}

pub fn is_violated(value: f64, range: [f64; 2]) -> bool {
    excess(value, range).abs() > TOLERANCE
}

/// `value` held between two numbers, of which `low` wins. Unlike `max` and `min`, it compiles to two instructions.
#[inline(always)]
pub fn within<T: PartialOrd>(value: T, low: T, high: T) -> T {
    let value = if value < high { value } else { high };
    if value > low { value } else { low }
}
