//! One step at a time by the f64 reference. Assessment, replay, refinement and the reference evaluator all solve here,
//! and read a solution only through [`Solved`].

use std::sync::atomic::{AtomicU64, Ordering};

use super::FlowModel;
use super::balanced::{Flow, Stop};
use crate::problem::{Conditions, Element, StepTotals, excess};

/// What a flow that has no solution counts for, in sweeps.
const FAILED_SWEEPS: u32 = 20;

/// How much has been computed. A unit is about what one node of one flow costs an f32 kernel.
#[derive(Debug, Default)]
pub struct Work {
    flows: AtomicU64,
    units: AtomicU64,
}

impl Work {
    pub fn add(&self, flows: usize, units: usize) {
        self.flows.fetch_add(flows as u64, Ordering::Relaxed);
        self.units.fetch_add(units as u64, Ordering::Relaxed);
    }

    pub fn flows(&self) -> u64 {
        self.flows.load(Ordering::Relaxed)
    }

    pub fn units(&self) -> u64 {
        self.units.load(Ordering::Relaxed)
    }
}

/// It reuses its memory from flow to flow, and orders a tree only when the topology changes.
#[derive(Debug, Clone)]
pub struct Solver<'a> {
    pub(super) model: &'a FlowModel,
    pub(super) flow: Flow,
    conditions: Conditions,
    stop: Stop,
    work: Option<&'a Work>,
}

impl<'a> Solver<'a> {
    /// It finds any solution that exists, to all digits.
    pub fn new(model: &'a FlowModel) -> Self {
        Self { model, flow: Flow::default(), conditions: Conditions::default(), stop: Stop::EXACT, work: None }
    }

    pub fn stopping_at(self, stop: Stop) -> Self {
        Self { stop, ..self }
    }

    pub fn counting(self, work: &'a Work) -> Self {
        Self { work: Some(work), ..self }
    }

    /// Solves `step` with the branches in `open` open, given the setpoint of each control. The topology must be radial.
    /// `None` means that the flow has no solution.
    pub fn solve(&mut self, step: usize, open: &[u32], setpoint: impl Fn(usize) -> f64) -> Option<Solved<'_>> {
        let mut conditions = std::mem::take(&mut self.conditions);
        self.model.fill_conditions(step, setpoint, &mut conditions);
        let sweeps = self.sweep(open, &conditions);
        self.conditions = conditions;
        Some(Solved { model: self.model, flow: &self.flow, step, sweeps: sweeps? })
    }

    /// The same under other conditions than the step's own. The step still gives the limits.
    pub fn solve_under(&mut self, step: usize, open: &[u32], conditions: &Conditions) -> Option<Solved<'_>> {
        let sweeps = self.sweep(open, conditions)?;
        Some(Solved { model: self.model, flow: &self.flow, step, sweeps })
    }

    fn sweep(&mut self, open: &[u32], conditions: &Conditions) -> Option<u32> {
        let network = self.model.network();
        self.flow.set_topology(network, open);
        let sweeps = self.flow.solve(network, conditions, self.stop);
        self.work.inspect(|work| work.add(1, 2 * network.nodes.len() * sweeps.unwrap_or(FAILED_SWEEPS) as usize));
        sweeps
    }
}

/// The solution of one step.
#[derive(Debug, Clone, Copy)]
pub struct Solved<'a> {
    pub(super) model: &'a FlowModel,
    pub(super) flow: &'a Flow,
    pub step: usize,
    pub sweeps: u32,
}

impl<'a> Solved<'a> {
    pub fn totals(self) -> StepTotals {
        StepTotals {
            loss_kw: self.loss_kw(),
            deviation_pu: self.deviation_pu(),
            violation: self.monitored().fold(0.0, |sum, (_, value, range)| sum + excess(value, range).powi(2)),
            import_kw: self.flow.import_kw(self.model.network()),
        }
    }

    pub fn loss_kw(self) -> f64 {
        self.flow.loss_kw(self.model.network())
    }

    /// The mean of `| |V| − 1 |` over the user's buses, sources included.
    pub fn deviation_pu(self) -> f64 {
        self.flow.deviation_pu(self.model.network())
    }

    pub fn voltage_pu(self, node: usize) -> f64 {
        self.flow.voltage_pu(node)
    }

    /// All that has a limit, each with its value and its range: the import, the user's nodes, and then what is rated and
    /// carries current, from the sources down.
    pub fn monitored(self) -> impl Iterator<Item = (Element, f64, [f64; 2])> + 'a {
        let Self { model, flow, step, .. } = self;
        let (network, limits) = (model.network(), &model.limits);
        let import = limits.limits_import().then(|| (Element::Import, flow.import_kw(network) / limits.import_base_kw));
        let voltages = network.user_nodes().map(|(node, _)| (Element::Node(node), flow.voltage_pu(node)));
        let loadings = flow.loadings(network).map(|loading| (Element::Rated(loading.rated), loading.share));
        let values = import.into_iter().chain(voltages).chain(loadings);
        values.map(move |(element, value)| (element, value, limits.range(step, element)))
    }
}
