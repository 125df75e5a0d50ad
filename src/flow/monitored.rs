//! A value that has a limit, and how far it may go where it is beyond that already.

use super::{FlowModel, Solved};
use crate::problem::{Breach, BreachKind, Element, excess};

/// An existing violation has not grown if it moves by less than this, which is above the reference's rounding.
const STILL: f64 = 1e-8;

#[derive(Debug, Clone, Copy)]
pub struct Monitored {
    pub element: Element,
    pub phase: Option<&'static str>,
    pub value: f64,
    pub range: [f64; 2],
}

impl Monitored {
    /// How far it is outside its range. It is negative within.
    pub fn beyond(&self) -> f64 {
        (self.range[0] - self.value).max(self.value - self.range[1])
    }

    /// What it violates in `step`, if anything.
    pub fn breach(self, model: &FlowModel, step: usize) -> Option<Breach> {
        let (Self { element, phase, value, range }, network) = (self, model.network());
        match element {
            Element::Node(node) | Element::Unbalance(node) => {
                let kind = match element {
                    Element::Unbalance(_) => BreachKind::Unbalance,
                    _ if value < range[0] => BreachKind::Undervoltage,
                    _ => BreachKind::Overvoltage,
                };
                let bus = network.nodes[node].buses[0];
                let breach = Breach::outside(kind, step, format_args!("bus {bus}"), value, range)?;
                Some(Breach { phase, ..breach.named(network.names().of_bus(bus)) })
            }
            Element::Rated(rated) => {
                let id = network.ratings.all[rated].id;
                let breach = Breach::outside(BreachKind::Overload, step, id, value, range)?;
                Some(Breach { phase, ..breach.named(network.names().of_branch(id)) })
            }
            // Users read it in MW, in the direction in which the power flows.
            Element::Import => {
                let (kind, sign) =
                    if value > range[1] { (BreachKind::Import, 1.0) } else { (BreachKind::Export, -1.0) };
                let breach = Breach::outside(kind, step, "the sources", value, range)?;
                let limit_mw = model.scenario.market.import_range_mw(step)[usize::from(sign > 0.0)];
                Some(Breach {
                    value: sign * value * 1e-3 * model.limits.import_base_kw,
                    limit: sign * limit_mw,
                    ..breach
                })
            }
        }
    }
}

/// The values that are outside their limits in one flow. Another flow of that step may have them as far outside, and
/// no further.
#[derive(Debug, Clone, Default)]
pub struct Allowance {
    /// Sorted by an element's index among the limits, and then by its phase.
    values: Vec<((usize, Option<&'static str>), f64)>,
}

impl Allowance {
    /// A flow that has no solution allows nothing.
    pub fn of(solved: Option<Solved>) -> Self {
        let Some(solved) = solved else { return Self::default() };
        let outside = solved.monitored().filter(|own| own.beyond() > -STILL);
        let mut values =
            Vec::from_iter(outside.map(|own| ((solved.model.limits.index(own.element), own.phase), own.value)));
        values.sort_by_key(|&(key, _)| key);
        Self { values }
    }

    /// The `range` of the element with this `index` among the limits, widened to what any of its phases is allowed.
    pub fn widened(&self, index: usize, range: [f64; 2]) -> [f64; 2] {
        let own = self.values[self.values.partition_point(|((at, _), _)| *at < index)..].iter();
        own.take_while(|((at, _), _)| *at == index)
            .fold(range, |[low, high], &(_, value)| [low.min(value), high.max(value)])
    }

    /// All that has a limit in `solved`, with its range widened to what is allowed.
    pub fn monitored<'a>(&'a self, solved: Solved<'a>) -> impl Iterator<Item = Monitored> + 'a {
        solved.monitored().map(move |own| {
            let key = (solved.model.limits.index(own.element), own.phase);
            let Ok(at) = self.values.binary_search_by_key(&key, |&(key, _)| key) else { return own };
            let ([low, high], allowed) = (own.range, self.values[at].1);
            Monitored { range: [low.min(allowed - STILL), high.max(allowed + STILL)], ..own }
        })
    }

    /// What is furthest outside its range, and the root of the summed squares of all that is. `None` if all is within.
    pub fn worst(&self, solved: Solved) -> Option<(Monitored, f64)> {
        let outside = self.monitored(solved).filter(|own| own.beyond() > 0.0);
        let summed = outside.map(|own| (own, excess(own.value, own.range).powi(2)));
        let worst = summed.reduce(|(a, sum), (b, more)| (if b.beyond() > a.beyond() { b } else { a }, sum + more));
        worst.map(|(own, sum)| (own, sum.sqrt()))
    }
}
