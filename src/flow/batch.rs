//! Schedules in the flat form that evaluators take, and the costs that they return.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::network::Topology;
use crate::problem::{Cost, Objective, Periods, Scenario, Schedule, StepTotals};

/// What one step of one schedule costs. The shaders write the same layout.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
pub struct StepCost {
    pub loss_kw: f32,
    /// The mean of `| |V| − 1 |` over the buses.
    pub deviation_pu: f32,
    /// The step's share of `Φ`.
    pub violation: f32,
    /// What the sources supply.
    pub import_kw: f32,
    /// Zero, like all else, where the flow has no solution.
    pub sweeps: u32,
}

impl StepCost {
    pub const NO_SOLUTION: Self = Self { loss_kw: 0.0, deviation_pu: 0.0, violation: 0.0, import_kw: 0.0, sweeps: 0 };
    /// A kernel's word for a flow that it leaves to the reference. No evaluator returns it.
    pub(super) const UNSETTLED: Self = Self { sweeps: 0xff, ..Self::NO_SOLUTION };

    pub fn new(totals: StepTotals, sweeps: u32) -> Self {
        let StepTotals { loss_kw, deviation_pu, violation, import_kw } = totals;
        let [loss_kw, deviation_pu, violation, import_kw] =
            [loss_kw, deviation_pu, violation, import_kw].map(|total| total as f32);
        Self { loss_kw, deviation_pu, violation, import_kw, sweeps }
    }

    #[inline]
    pub fn totals(&self) -> StepTotals {
        let [loss_kw, deviation_pu, violation, import_kw] =
            [self.loss_kw, self.deviation_pu, self.violation, self.import_kw].map(f64::from);
        StepTotals { loss_kw, deviation_pu, violation, import_kw }
    }

    pub fn solved(&self) -> bool {
        self.sweeps != 0
    }

    pub fn is_unsettled(&self) -> bool {
        self.sweeps == Self::UNSETTLED.sweeps
    }

    /// What some `steps` of a schedule cost together. `costs` and `record` are those of the whole schedule.
    #[inline]
    pub fn total(costs: &[Self], steps: Range<usize>, objective: &Objective, layout: &Layout, record: &[u32]) -> Cost {
        let (mut sums, mut unsolved) = ([0.0; 2], 0);
        for (step, cost) in steps.clone().zip(&costs[steps.clone()]) {
            let [objective, violation] = objective.of_flow(step, cost.totals());
            sums = [sums[0] + objective, sums[1] + violation];
            unsolved += u32::from(!cost.solved());
        }
        if unsolved > 0 {
            return Cost::NoSolution { steps: unsolved };
        }
        let series =
            |control: usize| layout.setpoints(record, control)[steps.clone()].iter().map(|&own| f64::from(own));
        Cost::Solved { objective: sums[0] + objective.of_setpoints(steps.clone(), series), violation: sums[1] }
    }
}

/// How a schedule lies in a record of 32-bit words: the sorted open branches of each period, then the
/// setpoint of each control in each step.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layout {
    pub periods: Periods,
    pub loops: usize,
    pub controls: usize,
}

impl Layout {
    pub fn new(scenario: &Scenario, periods: Periods) -> Self {
        Self { periods, loops: scenario.network.loops(), controls: scenario.sites().len() }
    }

    pub fn steps(&self) -> usize {
        self.periods.steps()
    }

    /// Never zero, so that records can always be counted off.
    pub fn words(&self) -> usize {
        (self.setpoint_start(self.controls)).max(1)
    }

    fn setpoint_start(&self, control: usize) -> usize {
        self.periods.count() * self.loops + control * self.steps()
    }

    pub fn open<'a>(&self, record: &'a [u32], period: usize) -> &'a [u32] {
        &record[period * self.loops..][..self.loops]
    }

    /// Whoever writes here writes a radial topology.
    pub fn open_mut<'a>(&self, record: &'a mut [u32], period: usize) -> &'a mut [u32] {
        &mut record[period * self.loops..][..self.loops]
    }

    /// The same for all periods, one after another.
    pub fn all_open_mut<'a>(&self, record: &'a mut [u32]) -> &'a mut [u32] {
        &mut record[..self.setpoint_start(0)]
    }

    /// Controls are numbered as in [`Scenario::device_controls`].
    pub fn setpoints<'a>(&self, record: &'a [u32], control: usize) -> &'a [f32] {
        bytemuck::cast_slice(&record[self.setpoint_start(control)..][..self.steps()])
    }

    pub fn setpoints_mut<'a>(&self, record: &'a mut [u32], control: usize) -> &'a mut [f32] {
        bytemuck::cast_slice_mut(&mut record[self.setpoint_start(control)..][..self.steps()])
    }

    #[inline]
    pub fn write_setpoints(&self, record: &mut [u32], control: usize, series: &[f64]) {
        self.setpoints_mut(record, control).iter_mut().zip(series).for_each(|(narrow, &wide)| *narrow = wide as f32);
    }

    /// The record of a schedule, with the topology of each period's first step.
    pub fn record(&self, schedule: &Schedule) -> Vec<u32> {
        let open = self.periods.ranges().flat_map(|steps| schedule.topologies[steps.start].open());
        let setpoints = schedule.setpoints.iter().flatten().map(|&setpoint| (setpoint as f32).to_bits());
        let mut record: Vec<u32> = open.copied().chain(setpoints).collect();
        record.resize(self.words(), 0);
        record
    }

    /// The schedule in a record. The rounding to f32 can violate a device's rule by a hair.
    pub fn schedule(&self, scenario: &Scenario, record: &[u32]) -> Schedule {
        let mut topologies = Vec::with_capacity(self.steps());
        for (period, steps) in self.periods.ranges().enumerate() {
            let topology = Topology::new(&scenario.network, self.open(record, period));
            topologies.resize(steps.end, topology.expect("records hold radial topologies"));
        }
        let series = |control| self.setpoints(record, control).iter().copied().map(f64::from).collect();
        Schedule { topologies, setpoints: (0..self.controls).map(series).collect() }
    }
}

/// Whole-day schedules, one record each.
#[derive(Debug, Clone)]
pub struct Batch {
    pub layout: Layout,
    pub words: Vec<u32>,
}

impl Batch {
    pub fn new(layout: Layout) -> Self {
        Self { layout, words: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.layout.words()
    }

    /// Schedules times steps: how many costs it has.
    pub fn flows(&self) -> usize {
        self.len() * self.layout.steps()
    }

    /// Appends one record, or several.
    pub fn push(&mut self, records: &[u32]) {
        self.words.extend_from_slice(records);
    }

    pub fn record(&self, index: usize) -> &[u32] {
        &self.words[index * self.layout.words()..][..self.layout.words()]
    }

    pub fn record_mut(&mut self, index: usize) -> &mut [u32] {
        &mut self.words[index * self.layout.words()..][..self.layout.words()]
    }
}
