//! The most that can be added at one node in given steps, by the f64 reference.

use crate::flow::{Allowance, FlowModel, Monitored, Solver};
use crate::problem::Setpoints;

/// A capacity is bracketed to this share of itself.
pub const PRECISION: f64 = 2e-4;
/// The first trial, which gives the slopes. Less than this at a limit that is violated already counts as nothing.
const FIRST_MW: f64 = 1e-3;
/// Less than this counts as nothing, and more than that as no limit.
const LEAST_MW: f64 = 1e-7;
const MOST_MW: f64 = 1e6;
/// After this many trials, every other one halves the bracket. Taps move in steps, which no slope foretells.
const SLOPED_TRIALS: usize = 8;

/// What all buses share.
pub struct Grid<'a> {
    /// Its last device is the addition.
    pub model: &'a FlowModel,
    /// Those of the other devices.
    pub setpoints: &'a Setpoints,
    /// By step: the MW and the Mvar that one MW of the addition delivers.
    pub delivered: &'a [[f64; 2]],
    /// By step: what is outside its limit with nothing added, in the normal topology.
    pub allowances: &'a [Allowance],
}

impl<'a> Grid<'a> {
    /// Whether the kernels find the same flows as the reference.
    pub fn suits_kernels(&self) -> bool {
        !self.model.has_controls() && !self.model.has_jumps()
    }

    /// The setpoint of each control in `step`, with `mw` at `node`.
    pub fn setpoints(&self, step: usize, node: usize, mw: f64) -> impl Fn(usize) -> f64 + use<'a> {
        let (setpoints, [active, reactive]) = (self.setpoints, self.delivered[step]);
        let own = [mw * active, mw * reactive, node as f64, 1.0];
        move |control| setpoints.get(control).map_or_else(|| own[control - setpoints.len()], |series| series[step])
    }
}

/// What keeps a capacity from being larger.
#[derive(Debug, Clone, Copy)]
pub struct Bound {
    pub step: usize,
    /// `None` where the power flow ceases to have a solution.
    pub monitored: Option<Monitored>,
}

#[derive(Debug, Clone, Copy)]
pub struct Capacity {
    /// It is infinite where nothing binds.
    pub mw: f64,
    pub bound: Option<Bound>,
}

impl Capacity {
    pub const UNLIMITED: Self = Self { mw: f64::INFINITY, bound: None };
}

pub struct Probe<'a> {
    pub grid: &'a Grid<'a>,
    pub node: usize,
    solver: Solver<'a>,
    pub flows: u64,
}

impl<'a> Probe<'a> {
    pub fn new(grid: &'a Grid<'a>, node: usize) -> Self {
        Self { grid, node, solver: Solver::new(grid.model), flows: 0 }
    }

    /// All that has a limit with `mw` added, if the flow has a solution.
    fn monitored(&mut self, open: &[u32], step: usize, mw: f64) -> Option<Vec<Monitored>> {
        self.flows += 1;
        let solved = self.solver.solve(step, open, self.grid.setpoints(step, self.node, mw))?;
        Some(self.grid.allowances[step].monitored(solved).collect())
    }

    /// The size of the violation in each of `trials`, which are a step and the MW that are added. Zero is none.
    pub fn violations(&mut self, open: &[u32], trials: &[(usize, f64)]) -> Vec<f64> {
        let (grid, node) = (self.grid, self.node);
        self.flows += trials.len() as u64;
        let given = |at: usize| (trials[at].0, grid.setpoints(trials[at].0, node, trials[at].1));
        self.solver.solve_each(open, trials.len(), given, |_, solved| {
            solved.map_or(f64::INFINITY, |own| grid.allowances[own.step].worst(own).map_or(0.0, |(_, size)| size))
        })
    }

    /// `capacity`, lowered as far as `step` needs. Each trial goes to where the first limit would be reached if all values
    /// went on as they did between the last two. A voltage rises ever more slowly, so no trial skips its limit.
    pub fn lowered(&mut self, open: &[u32], step: usize, capacity: Capacity) -> Capacity {
        let is_within = |all: &Vec<Monitored>| all.iter().all(|own| own.beyond() <= 0.0);
        if capacity.mw == 0.0 || capacity.mw.is_finite() && self.violations(open, &[(step, capacity.mw)]) == [0.0] {
            return capacity;
        }
        let mut bound = Bound { step, monitored: None };
        let Some(at_zero) = self.monitored(open, step, 0.0) else { return Capacity { mw: 0.0, bound: Some(bound) } };
        let (mut low, mut high_mw) = ((0.0, at_zero), f64::INFINITY);
        let mut mw = FIRST_MW.min(capacity.mw);
        for trial in 1.. {
            let other = match self.monitored(open, step, mw) {
                Some(all) if is_within(&all) => Some(std::mem::replace(&mut low, (mw, all))),
                found => {
                    let worst = found.iter().flatten().copied().max_by(|a, b| a.beyond().total_cmp(&b.beyond()));
                    (high_mw, bound.monitored) = (mw, worst);
                    found.map(|all| (mw, all))
                }
            };
            if low.0 >= capacity.mw.min(MOST_MW) {
                return capacity;
            } else if high_mw <= LEAST_MW.max(low.0 * (1.0 + PRECISION)) {
                break;
            }
            let reached_mw = other.as_ref().map_or(f64::INFINITY, |other| first_crossing(&low, other));
            mw = match high_mw.is_finite() {
                true if reached_mw > high_mw || trial > SLOPED_TRIALS && trial % 2 == 0 => low.0.midpoint(high_mw),
                _ => reached_mw.min(1e3 * low.0.max(FIRST_MW)).min(high_mw * (1.0 - 0.5 * PRECISION)),
            };
            mw = mw.max(low.0 * (1.0 + 0.5 * PRECISION)).max(0.5 * LEAST_MW).min(capacity.mw);
        }
        let is_old = |own: Monitored| own.range != self.grid.model.limits.range(step, own.element);
        let is_nothing = low.0 < if bound.monitored.is_some_and(is_old) { FIRST_MW } else { LEAST_MW };
        Capacity { mw: if is_nothing { 0.0 } else { low.0 }, bound: Some(bound) }
    }
}

/// The least MW above `low` at which a value reaches its limit, on the straight line through two trials.
fn first_crossing((low_mw, low): &(f64, Vec<Monitored>), (other_mw, other): &(f64, Vec<Monitored>)) -> f64 {
    let to_limit = |(own, other): (&Monitored, &Monitored)| {
        let slope = (other.value - own.value) / (other_mw - low_mw);
        (own.range[usize::from(slope > 0.0)] - own.value).abs() / slope.abs()
    };
    low_mw + low.iter().zip(other).map(to_limit).fold(f64::INFINITY, f64::min)
}
