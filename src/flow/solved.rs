//! The solution of one step, balanced or by phase.

use itertools::Either;

use super::balanced::Flow;
use super::phases::Workbench;
use super::{FlowModel, Monitored};
use crate::network::Link;
use crate::network::phases::{Circuit, Wiring};
use crate::problem::{Conditions, Element, StepTotals, excess};

#[derive(Debug, Clone, Copy)]
pub struct Solved<'a> {
    pub(super) model: &'a FlowModel,
    /// Where it is solved by phase, this has its worst phases, which only estimates read.
    pub(super) flow: &'a Flow,
    pub(super) by_phase: Option<(&'a Wiring, &'a Workbench)>,
    pub(super) conditions: &'a Conditions,
    /// Where each of the network's tap controllers rests.
    pub taps: &'a [f64],
    pub step: usize,
    pub sweeps: u32,
}

impl<'a> Solved<'a> {
    pub fn totals(self) -> StepTotals {
        self.totals_where(|_| true)
    }

    /// The same sooner, for a search. It passes over the branches that the kernels' gauges know to be far from overloaded.
    pub fn screened_totals(self) -> StepTotals {
        if self.by_phase.is_some() {
            return self.totals();
        }
        let (gauges, Flow { current_sq, voltage_sq, .. }) = (self.model.gauges(), self.flow);
        self.totals_where(|Link { node, feed, .. }| {
            gauges.may_overload(feed, current_sq[node as usize], voltage_sq[node as usize])
        })
    }

    fn totals_where(self, wanted: impl Fn(Link) -> bool + 'a) -> StepTotals {
        StepTotals {
            loss_kw: self.loss_kw(),
            deviation_pu: self.deviation_pu(),
            violation: self.monitored_where(wanted).fold(0.0, |sum, own| sum + excess(own.value, own.range).powi(2)),
            import_kw: self
                .by_phase
                .map_or_else(|| self.flow.import_kw(self.model.network()), |(_, bench)| bench.figures.import_kw),
        }
    }

    pub fn loss_kw(self) -> f64 {
        self.by_phase.map_or_else(|| self.flow.loss_kw(self.model.network()), |(_, bench)| bench.figures.loss_kw)
    }

    /// The mean of `| |V| − 1 |` over the user's buses, sources included. Each bus counts with the mean of its phases.
    pub fn deviation_pu(self) -> f64 {
        let network = self.model.network();
        self.by_phase.map_or_else(
            || self.flow.deviation_pu(network),
            |(wiring, bench)| bench.figures.deviation_pu(network, wiring),
        )
    }

    /// One for each phase of a node. A balanced network has one in all.
    pub fn voltages_pu(self, node: usize) -> &'a [f64] {
        match self.by_phase {
            Some((wiring, bench)) => &bench.figures.voltages_pu[wiring.voltmeters_at(node)],
            None => &self.flow.voltages_pu[node..=node],
        }
    }

    /// The largest share of any rating.
    pub fn max_loading(self) -> f64 {
        match self.by_phase {
            Some((_, bench)) => bench.figures.loadings.iter().copied().fold(0.0, f64::max),
            None => self.flow.loadings(self.model.network()).map(|loading| loading.share).fold(0.0, f64::max),
        }
    }

    /// The largest ratio of the negative to the positive sequence, where any bus has three phases of its own.
    pub fn unbalance(self) -> Option<f64> {
        self.by_phase?.1.figures.unbalances.iter().flatten().copied().reduce(f64::max)
    }

    /// Where it is solved by phase: the circuit with its devices, and with its controls where they rest.
    pub fn circuit(self) -> Option<&'a Circuit> {
        Some(&self.by_phase?.1.circuit)
    }

    /// All that has a limit: the import, the user's nodes that are not dark, what is rated and carries current, and the unbalance. The phases
    /// of an element follow one another.
    pub fn monitored(self) -> impl Iterator<Item = Monitored> + 'a {
        self.monitored_where(|_| true)
    }

    fn monitored_where(self, wanted: impl Fn(Link) -> bool + 'a) -> impl Iterator<Item = Monitored> + 'a {
        let Self { model, flow, step, .. } = self;
        let (network, limits) = (model.network(), &model.limits);
        let ranged =
            move |(element, phase, value)| Monitored { element, phase, value, range: limits.range(step, element) };
        if let Some((wiring, bench)) = self.by_phase {
            return Either::Right(bench.figures.limited(wiring, limits).map(ranged));
        }
        let import = limits.limits_import().then(|| (Element::Import, flow.import_kw(network) / limits.import_base_kw));
        let voltages = network.user_nodes().map(|(node, _)| (Element::Node(node), flow.voltage_pu(node)));
        let voltages = voltages.filter(|&(_, voltage_pu)| voltage_pu != 0.0);
        let loadings =
            flow.loadings_where(network, wanted).map(|loading| (Element::Rated(loading.rated), loading.share));
        let values = import.into_iter().chain(voltages).chain(loadings);
        Either::Left(values.map(move |(element, value)| ranged((element, None, value))))
    }
}
