//! Flows by the f64 reference. Assessment, replay, refinement and the reference evaluator all solve here,
//! and read a solution only through [`Solved`].

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::FlowModel;
use super::balanced::{Flow, Lanes, Stop};
use crate::network::{Link, Topology};
use crate::problem::{Conditions, Element, Setpoints, StepTotals, excess};
use crate::vectors::LANES;

/// What a flow that has no solution counts for, in sweeps.
const FAILED_SWEEPS: u32 = 20;
/// The least nodes times flows that are worth handing to a thread.
const TASK_WORK: usize = 2048;

/// How much has been computed. One node of one flow is a unit in an f32 kernel, and two for each sweep in the reference.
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
    lanes: Lanes,
    /// One for each lane in use, and at least one.
    conditions: Vec<Conditions>,
    stop: Stop,
    work: Option<&'a Work>,
}

impl<'a> Solver<'a> {
    /// It finds any solution that exists, to all digits.
    pub fn new(model: &'a FlowModel) -> Self {
        let (flow, lanes, conditions) = (Flow::default(), Lanes::default(), vec![Conditions::default()]);
        Self { model, flow, lanes, conditions, stop: Stop::EXACT, work: None }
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
        self.model.fill_conditions(step, setpoint, &mut self.conditions[0]);
        let Self { model, flow, conditions, stop, work, .. } = self;
        flow.set_topology(model.network(), open);
        let sweeps = flow.solve(model.network(), &conditions[0], *stop);
        counted(*work, sweeps, Solved { model, flow, conditions: &conditions[0], step, sweeps: 0 })
    }

    /// The same under other conditions than the step's own. The step still gives the limits.
    pub fn solve_under<'b>(&'b mut self, step: usize, open: &[u32], conditions: &'b Conditions) -> Option<Solved<'b>> {
        let Self { model, flow, stop, work, .. } = self;
        flow.set_topology(model.network(), open);
        let sweeps = flow.solve(model.network(), conditions, *stop);
        counted(*work, sweeps, Solved { model, flow, conditions, step, sweeps: 0 })
    }

    /// What `read` makes of each of `count` flows on one topology. `given` returns a flow's step, and its setpoint of each
    /// control. The solutions are those of [`Self::solve`], and come several times as fast.
    pub fn solve_each<T, S: Fn(usize) -> f64>(
        &mut self,
        open: &[u32],
        count: usize,
        given: impl Fn(usize) -> (usize, S),
        read: impl Fn(usize, Option<Solved>) -> T,
    ) -> Vec<T> {
        if count == 1 {
            let (step, setpoint) = given(0);
            return vec![read(0, self.solve(step, open, setpoint))];
        }
        let Self { model, flow, lanes, conditions, stop, work } = self;
        let mut found: Vec<Option<T>> = std::iter::repeat_with(|| None).take(count).collect();
        conditions.resize_with(LANES, Conditions::default);
        flow.set_topology(model.network(), open);
        for (first, found) in (0..).step_by(LANES).zip(found.chunks_mut(LANES)) {
            let (conditions, mut steps) = (&mut conditions[..found.len()], [0; LANES]);
            for (lane, conditions) in conditions.iter_mut().enumerate() {
                let (step, setpoint) = given(first + lane);
                model.fill_conditions(step, setpoint, conditions);
                steps[lane] = step;
            }
            lanes.solve((model.network(), flow), conditions, *stop, &mut |lane, sweeps, flow| {
                let solved = Solved { model, flow, conditions: &conditions[lane], step: steps[lane], sweeps: 0 };
                found[lane] = Some(read(first + lane, counted(*work, sweeps, solved)));
            });
        }
        found.into_iter().map(|own| own.expect("every lane ends")).collect()
    }

    /// What `read` makes of each of `steps` of a schedule, which has a topology for every step. Called in a pool of threads,
    /// it uses them all. Otherwise it starts none.
    pub fn solve_steps<T: Send>(
        mut self,
        (topologies, setpoints): (&[Topology], &Setpoints),
        steps: Range<usize>,
        read: impl Fn(usize, Option<Solved>) -> T + Sync,
    ) -> Vec<T> {
        let alike = topologies[steps.clone()].chunk_by(Topology::eq).flat_map(|alike| alike.chunks(LANES));
        let after = |end: &mut usize, alike: &[Topology]| Some(std::mem::replace(end, *end + alike.len())..*end);
        let runs: Vec<Range<usize>> = alike.scan(steps.start, after).collect();
        let solve = |solver: &mut Self, run: &Range<usize>| {
            let given = |own: usize| {
                let step = run.start + own;
                (step, move |control: usize| setpoints[control][step])
            };
            solver.solve_each(&topologies[run.start], run.len(), given, |own, solved| read(run.start + own, solved))
        };
        if rayon::current_thread_index().is_none() {
            return runs.iter().flat_map(|run| solve(&mut self, run)).collect();
        }
        let grain = (TASK_WORK * runs.len()).div_ceil(self.model.network().nodes.len() * steps.len().max(1));
        runs.par_iter().with_min_len(grain.max(1)).map_with(self, solve).flatten_iter().collect()
    }
}

/// Counts a flow that took so many `sweeps`, and returns it if it has a solution.
fn counted<'a>(work: Option<&Work>, sweeps: Option<u32>, solved: Solved<'a>) -> Option<Solved<'a>> {
    let nodes = solved.model.network().nodes.len();
    work.inspect(|work| work.add(1, 2 * nodes * sweeps.unwrap_or(FAILED_SWEEPS) as usize));
    Some(Solved { sweeps: sweeps?, ..solved })
}

/// The solution of one step.
#[derive(Debug, Clone, Copy)]
pub struct Solved<'a> {
    pub(super) model: &'a FlowModel,
    pub(super) flow: &'a Flow,
    pub(super) conditions: &'a Conditions,
    pub step: usize,
    pub sweeps: u32,
}

impl<'a> Solved<'a> {
    pub fn totals(self) -> StepTotals {
        self.totals_where(|_| true)
    }

    /// The same sooner, for a search. It passes over the branches that the kernels' gauges know to be far from overloaded.
    pub fn screened_totals(self) -> StepTotals {
        let (gauges, Flow { current_sq, voltage_sq, .. }) = (self.model.gauges(), self.flow);
        self.totals_where(|Link { node, feed, .. }| {
            gauges.may_overload(feed, current_sq[node as usize], voltage_sq[node as usize])
        })
    }

    fn totals_where(self, wanted: impl Fn(Link) -> bool + 'a) -> StepTotals {
        StepTotals {
            loss_kw: self.loss_kw(),
            deviation_pu: self.deviation_pu(),
            violation: self
                .monitored_where(wanted)
                .fold(0.0, |sum, (_, value, range)| sum + excess(value, range).powi(2)),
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
        self.monitored_where(|_| true)
    }

    fn monitored_where(
        self,
        wanted: impl Fn(Link) -> bool + 'a,
    ) -> impl Iterator<Item = (Element, f64, [f64; 2])> + 'a {
        let Self { model, flow, step, .. } = self;
        let (network, limits) = (model.network(), &model.limits);
        let import = limits.limits_import().then(|| (Element::Import, flow.import_kw(network) / limits.import_base_kw));
        let voltages = network.user_nodes().map(|(node, _)| (Element::Node(node), flow.voltage_pu(node)));
        let loadings =
            flow.loadings_where(network, wanted).map(|loading| (Element::Rated(loading.rated), loading.share));
        let values = import.into_iter().chain(voltages).chain(loadings);
        values.map(move |(element, value)| (element, value, limits.range(step, element)))
    }
}
