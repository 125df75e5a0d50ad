//! Everything that the f64 reference says about one schedule.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use itertools::Itertools;

use super::{FlowModel, Solved, Solver};
use crate::error::Result;
use crate::network::BusId;
use crate::problem::{Bill, Breach, Case, Goal, Objective, Scenario, Schedule, StepTotals, emissions_kg};

/// One step that has a solution.
#[derive(Debug, Clone, Copy)]
pub struct StepFlow {
    pub loss_kw: f64,
    pub deviation_pu: f64,
    /// What the sources supply.
    pub import_kw: f64,
    /// The step's share of `Φ`.
    pub violation: f64,
    /// The lowest voltage of a bus, and that bus.
    pub lowest: (f64, BusId),
    pub highest: (f64, BusId),
    /// The largest current of a rated branch, as a share of its rating.
    pub max_loading: f64,
    /// The largest ratio of the negative to the positive sequence, where it is solved by phase.
    pub unbalance: Option<f64>,
    pub sweeps: u32,
}

impl StepFlow {
    /// The flow of `step`, if it has a solution, and the limits that it violates.
    pub fn judged(solved: Option<Solved>, step: usize) -> (Option<Self>, Vec<Breach>) {
        let Some(solved) = solved else { return (None, vec![Breach::no_solution(step)]) };
        let flow = Self::new(solved);
        let breaches = || solved.monitored().filter_map(|own| own.breach(solved.model, step)).collect();
        (Some(flow), if flow.violation > 0.0 { breaches() } else { Vec::new() })
    }

    fn new(solved: Solved) -> Self {
        let StepTotals { loss_kw, deviation_pu, violation, import_kw } = solved.totals();
        let network = solved.model.network();
        let mut at_buses = network
            .user_nodes()
            .flat_map(|(node, bus)| solved.voltages_pu(node).iter().map(move |&voltage| (voltage, bus)));
        let [mut lowest, mut highest] = [at_buses.next().expect("a network has a bus"); 2];
        for at_bus in at_buses {
            lowest = if at_bus.0 < lowest.0 { at_bus } else { lowest };
            highest = if at_bus.0 > highest.0 { at_bus } else { highest };
        }
        let (max_loading, unbalance) = (solved.max_loading(), solved.unbalance());
        Self {
            loss_kw,
            deviation_pu,
            import_kw,
            violation,
            lowest,
            highest,
            max_loading,
            unbalance,
            sweeps: solved.sweeps,
        }
    }
}

/// The sums over a day in which every step has a solution.
#[derive(Debug, Clone, Copy)]
pub struct Totals {
    pub loss_kwh: f64,
    pub mean_deviation_pu: f64,
    pub min_voltage_pu: f64,
    pub max_voltage_pu: f64,
    /// `Φ`.
    pub violation: f64,
    /// The largest current of a rated branch, as a share of its rating.
    pub max_loading: f64,
    pub unbalance: Option<f64>,
    pub import_kwh: f64,
    pub export_kwh: f64,
    pub emissions_kg: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Assessment {
    /// `None` where the flow has no solution.
    pub steps: Vec<Option<StepFlow>>,
    /// `None` if any step has no solution.
    pub totals: Option<Totals>,
    /// In order of step.
    pub breaches: Vec<Breach>,
    pub switch_operations: usize,
    model: Arc<FlowModel>,
    schedule: Schedule,
    /// By step, node and phase. Only drawings and exports need them all, so they are solved again when those ask.
    voltages_pu: OnceLock<Vec<Option<Vec<f64>>>>,
}

impl Assessment {
    /// The base: the normal topology with idle devices.
    pub fn base(model: &Arc<FlowModel>) -> Self {
        Self::new(model, &Schedule::idle(&model.scenario), None)
    }

    /// `budget` limits the schedule's switch operations in all.
    pub fn new(model: &Arc<FlowModel>, schedule: &Schedule, budget: Option<usize>) -> Self {
        let (scenario, Schedule { topologies, setpoints }) = (&model.scenario, schedule);
        let judged = |step, solved: Option<Solved>| StepFlow::judged(solved, step);
        let (steps, violated): (Vec<_>, Vec<_>) =
            Solver::new(model).solve_steps((topologies, setpoints), 0..model.steps(), judged).into_iter().unzip();
        let mut breaches = schedule.breaches(scenario, budget);
        breaches.extend(violated.into_iter().flatten());
        breaches.sort_by_key(|breach| breach.step);
        Self {
            totals: totals(scenario, &steps),
            steps,
            breaches,
            switch_operations: schedule.operations(&scenario.network).sum(),
            model: model.clone(),
            schedule: schedule.clone(),
            voltages_pu: OnceLock::new(),
        }
    }

    /// Each node's voltage in a step, if that has a solution. Of several phases it is the one that is furthest from 1 pu.
    pub fn voltages_pu(&self, step: usize) -> Option<Cow<'_, [f64]>> {
        let all = self.phase_voltages_pu(step)?;
        let Some(wiring) = &self.model.network().wiring else { return Some(all.into()) };
        let further = |a: f64, b: f64| if (b - 1.0).abs() > (a - 1.0).abs() { b } else { a };
        Some(
            (0..wiring.buses.len())
                .map(|node| all[wiring.voltmeters_at(node)].iter().copied().fold(1.0, further))
                .collect(),
        )
    }

    /// The same for each voltmeter of the network's wiring, if it has one.
    pub fn phase_voltages_pu(&self, step: usize) -> Option<&[f64]> {
        // Threads that wait in `get_or_init` could take up a job that asks again, so the flows are solved outside it.
        let all = self.voltages_pu.get().unwrap_or_else(|| {
            let (model, Schedule { topologies, setpoints }) = (&self.model, &self.schedule);
            let all = Solver::new(model).solve_steps((topologies, setpoints), 0..model.steps(), |_, solved| {
                solved.map(|solved| {
                    (0..model.network().nodes.len()).flat_map(|node| solved.voltages_pu(node)).copied().collect()
                })
            });
            self.voltages_pu.get_or_init(|| all)
        });
        all[step].as_deref()
    }

    /// Solves any step under the schedule's setpoints, with the given branches open. They must leave the network
    /// radial. It returns the flow, if there is one, and the limits that it violates.
    pub fn step_solver(
        model: &FlowModel,
        schedule: &Schedule,
    ) -> impl FnMut(usize, &[u32]) -> (Option<StepFlow>, Vec<Breach>) {
        let mut solver = Solver::new(model);
        move |step, open| StepFlow::judged(solver.solve(step, open, |control| schedule.setpoints[control][step]), step)
    }

    /// Up to `count` steps in which limits are most likely to bind, each once: those of the most and the least import, the
    /// lowest and the highest voltage and the highest loading, and then the runners-up.
    pub fn critical_steps(&self, count: usize) -> Vec<usize> {
        let figures: [fn(&StepFlow) -> f64; 5] = [
            |flow| -flow.import_kw,
            |flow| flow.lowest.0,
            |flow| -flow.max_loading,
            |flow| -flow.highest.0,
            |flow| flow.import_kw,
        ];
        let rankings = figures.map(|figure| {
            let of = |&step: &usize| self.steps[step].as_ref().map_or(f64::MIN, figure);
            Vec::from_iter((0..self.steps.len()).k_smallest_by(count, |a, b| of(a).total_cmp(&of(b)).then(a.cmp(b))))
        });
        let by_rank = (0..count).flat_map(|rank| rankings.iter().filter_map(move |steps| steps.get(rank).copied()));
        by_rank.unique().take(count).collect()
    }

    pub fn feasible(&self) -> bool {
        self.breaches.is_empty()
    }

    /// `Err` holds the first step that has no solution.
    fn step_totals(&self) -> Result<Vec<StepTotals>, usize> {
        let of_step = |(step, flow): (usize, &Option<StepFlow>)| {
            let &StepFlow { loss_kw, deviation_pu, violation, import_kw, .. } = flow.as_ref().ok_or(step)?;
            Ok(StepTotals { loss_kw, deviation_pu, violation, import_kw })
        };
        self.steps.iter().enumerate().map(of_step).collect()
    }

    /// `F` of the schedule that it assesses, if every step has a solution.
    pub fn objective(&self, objective: &Objective, schedule: &Schedule) -> Option<f64> {
        let of_step =
            |(step, totals)| objective.step_cost(step, totals, |control| schedule.setpoints[control][step]).objective();
        self.step_totals().ok()?.into_iter().enumerate().map(of_step).sum()
    }

    /// What that schedule costs, if the scenario has prices and every step a solution.
    pub fn bill(&self, scenario: &Scenario, schedule: &Schedule, case: Case) -> Option<Bill> {
        let import_kw: Vec<f64> = self.step_totals().ok()?.iter().map(|totals| totals.import_kw).collect();
        Bill::new(scenario, schedule, &import_kw, case)
    }

    /// The objective that has this assessment as its base.
    pub fn as_base(&self, scenario: &Scenario, goal: Goal, loss_weight: f64, case: Case) -> Result<Objective> {
        let base = self.step_totals();
        Objective::new(goal, loss_weight, case, scenario, base.as_deref().map_err(|step| *step))
            .map_err(|error| error.at(&scenario.name))
    }
}

fn totals(scenario: &Scenario, steps: &[Option<StepFlow>]) -> Option<Totals> {
    let flows: Vec<&StepFlow> = steps.iter().map(Option::as_ref).collect::<Option<_>>()?;
    let import_kw: Vec<f64> = flows.iter().map(|flow| flow.import_kw).collect();
    let energy_kwh = |sign: f64| scenario.clock.energy(import_kw.iter().map(|kw| (sign * kw).max(0.0)));
    Some(Totals {
        max_loading: flows.iter().map(|flow| flow.max_loading).fold(0.0, f64::max),
        unbalance: flows.iter().filter_map(|flow| flow.unbalance).reduce(f64::max),
        import_kwh: energy_kwh(1.0),
        export_kwh: energy_kwh(-1.0),
        emissions_kg: emissions_kg(scenario, &import_kw),
        loss_kwh: scenario.clock.energy(flows.iter().map(|flow| flow.loss_kw)),
        mean_deviation_pu: scenario.clock.mean(flows.iter().map(|flow| flow.deviation_pu)),
        min_voltage_pu: flows.iter().map(|flow| flow.lowest.0).fold(f64::INFINITY, f64::min),
        max_voltage_pu: flows.iter().map(|flow| flow.highest.0).fold(0.0, f64::max),
        violation: flows.iter().map(|flow| flow.violation).sum(),
    })
}
