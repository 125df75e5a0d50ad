//! Flows by the f64 reference. Assessment, replay, refinement and the reference evaluator all solve here,
//! and read a solution only through [`Solved`].

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::balanced::{Flow, Lanes, Stop, taps};
use super::phases::{Lent, worst};
use super::{FlowModel, Solved};
use crate::network::Topology;
use crate::problem::{Conditions, Setpoints};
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
    /// For a network that is solved by phase.
    bench: Option<Lent>,
    holds_controls: bool,
    taps: Vec<f64>,
    /// One for each lane in use, and at least one.
    conditions: Vec<Conditions>,
    stop: Stop,
    work: Option<&'a Work>,
}

impl<'a> Solver<'a> {
    /// It finds any solution that exists, to all digits.
    pub fn new(model: &'a FlowModel) -> Self {
        let (flow, lanes, conditions) = (Flow::default(), Lanes::default(), vec![Conditions::default()]);
        let bench = model.network().wiring.as_ref().map(|wiring| Lent::new(&model.spares, wiring));
        Self {
            model,
            flow,
            lanes,
            bench,
            holds_controls: false,
            taps: Vec::new(),
            conditions,
            stop: Stop::EXACT,
            work: None,
        }
    }

    pub fn stopping_at(self, stop: Stop) -> Self {
        Self { stop, ..self }
    }

    /// The network's own controls then stay where the kernels hold them.
    pub fn holding_controls(self) -> Self {
        Self { holds_controls: true, ..self }
    }

    pub fn counting(self, work: &'a Work) -> Self {
        Self { work: Some(work), ..self }
    }

    /// Solves `step` with the branches in `open` open, given the setpoint of each control. The topology must be radial.
    /// `None` means that the flow has no solution.
    pub fn solve(&mut self, step: usize, open: &[u32], setpoint: impl Fn(usize) -> f64) -> Option<Solved<'_>> {
        self.model.fill_conditions(step, setpoint, &mut self.conditions[0]);
        self.solve_either(step, open, None)
    }

    /// The same under other conditions than the step's own. The step still gives the limits.
    pub fn solve_under<'b>(&'b mut self, step: usize, open: &[u32], conditions: &'b Conditions) -> Option<Solved<'b>> {
        self.solve_either(step, open, Some(conditions))
    }

    /// Without `given` conditions it takes its own first ones.
    fn solve_either<'b>(&'b mut self, step: usize, open: &[u32], given: Option<&'b Conditions>) -> Option<Solved<'b>> {
        let Self { model, flow, bench, conditions, stop, holds_controls, taps, work, .. } = self;
        let (network, weight) = (model.network(), model.flow_weight(!*holds_controls));
        flow.set_topology(network, open);
        if !*holds_controls && !network.spec.tap_controllers.is_empty() {
            let conditions = &mut conditions[0];
            given.inspect(|given| conditions.clone_from(given));
            let sweeps = taps::solve(network, flow, conditions, taps, *stop);
            return counted(
                *work,
                (sweeps, weight),
                Solved { model, flow, by_phase: None, conditions, taps, step, sweeps: 0 },
            );
        }
        let conditions = given.unwrap_or(&conditions[0]);
        let (sweeps, by_phase) = match network.wiring.as_deref().zip(bench.as_deref_mut()) {
            None => (flow.solve(network, conditions, *stop), None),
            Some((wiring, bench)) => {
                let held = holds_controls.then(|| model.held_positions().get(step)).flatten();
                let iterations = bench.solve((network, &model.spares), (open, conditions), held, *stop);
                iterations.inspect(|_| worst::project(model, wiring, (step, conditions), &bench.figures, flow));
                (iterations, Some((wiring, &*bench)))
            }
        };
        counted(*work, (sweeps, weight), Solved { model, flow, by_phase, conditions, taps: &[], step, sweeps: 0 })
    }

    /// Whether it can solve flows side by side.
    fn has_lanes(&self) -> bool {
        self.bench.is_none() && !self.model.has_controls()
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
        if count == 1 || !self.has_lanes() {
            let solve = |flow: usize| {
                let (step, setpoint) = given(flow);
                read(flow, self.solve(step, open, setpoint))
            };
            return (0..count).map(solve).collect();
        }
        let Self { model, flow, lanes, conditions, stop, work, .. } = self;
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
                let solved = Solved {
                    model,
                    flow,
                    by_phase: None,
                    conditions: &conditions[lane],
                    taps: &[],
                    step: steps[lane],
                    sweeps: 0,
                };
                found[lane] = Some(read(first + lane, counted(*work, (sweeps, 1), solved)));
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
        let side_by_side = if self.has_lanes() { LANES } else { 1 };
        let alike = topologies[steps.clone()].chunk_by(Topology::eq).flat_map(|alike| alike.chunks(side_by_side));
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

/// Counts a flow that took so many `sweeps` of this `weight`, and returns it if it has a solution.
fn counted<'a>(work: Option<&Work>, (sweeps, weight): (Option<u32>, usize), solved: Solved<'a>) -> Option<Solved<'a>> {
    let units = 2 * solved.model.network().nodes.len() * weight;
    work.inspect(|work| work.add(1, units * sweeps.unwrap_or(FAILED_SWEEPS) as usize));
    Some(Solved { sweeps: sweeps?, ..solved })
}
