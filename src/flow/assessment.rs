//! Everything that the f64 reference says about one schedule.

use super::{Element, Flow, Stop};
use crate::error::Result;
use crate::network::{BusId, Network};
use crate::problem::{
    Bill, Breach, BreachKind, Case, Conditions, Goal, Objective, Scenario, Schedule, StepTotals, excess,
};

/// One step that has a solution.
#[derive(Debug, Clone)]
pub struct StepFlow {
    pub loss_kw: f64,
    pub deviation_pu: f64,
    /// What the sources supply.
    pub import_kw: f64,
    /// The step's share of `Φ`.
    pub violation: f64,
    /// One for each node.
    pub voltage_pu: Vec<f64>,
    /// The largest current of a rated branch, as a share of its rating.
    pub max_loading: f64,
    pub sweeps: u32,
}

impl StepFlow {
    /// The lowest voltage, and its bus.
    pub fn lowest(&self, network: &Network) -> (f64, BusId) {
        self.extreme(network, |a, b| a < b)
    }

    /// The highest voltage, and its bus.
    pub fn highest(&self, network: &Network) -> (f64, BusId) {
        self.extreme(network, |a, b| a > b)
    }

    fn extreme(&self, network: &Network, beats: fn(f64, f64) -> bool) -> (f64, BusId) {
        let voltages = &self.voltage_pu;
        let at_buses = network.user_nodes().map(|(node, bus)| (voltages[node], bus));
        at_buses.reduce(|best, next| if beats(next.0, best.0) { next } else { best }).expect("a network has a bus")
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
}

impl Assessment {
    /// The base: the normal topology with idle devices.
    pub fn base(scenario: &Scenario) -> Self {
        Self::new(scenario, &Schedule::idle(scenario), None)
    }

    /// `budget` limits the schedule's switch operations in all.
    pub fn new(scenario: &Scenario, schedule: &Schedule, budget: Option<usize>) -> Self {
        let (mut solve, mut breaches) = (Self::step_solver(scenario, schedule), schedule.breaches(scenario, budget));
        let mut steps = Vec::with_capacity(scenario.steps());
        for (step, topology) in schedule.topologies.iter().enumerate() {
            let (solved, violated) = solve(step, topology);
            steps.push(solved);
            breaches.extend(violated);
        }
        breaches.sort_by_key(|breach| breach.step);
        let totals = totals(scenario, &steps);
        Self { steps, totals, breaches, switch_operations: schedule.operations(&scenario.network).sum() }
    }

    /// Solves any step under the schedule's setpoints, with the given branches open. They must leave the network
    /// radial. It returns the flow, if there is one, and the limits that it violates.
    pub fn step_solver(
        scenario: &Scenario,
        schedule: &Schedule,
    ) -> impl FnMut(usize, &[u32]) -> (Option<StepFlow>, Vec<Breach>) {
        let (network, sites, demand_mva) = (&scenario.network, scenario.sites(), scenario.demand_mva());
        let peak_mw = if scenario.market.has_limits() { scenario.peak_demand_mw() } else { 1.0 };
        let (mut flow, mut conditions) = (Flow::default(), Conditions::default());
        move |step, open| {
            conditions.reset(&demand_mva[step]);
            sites.iter().zip(schedule.setpoints.iter()).for_each(|(&site, series)| conditions.add(site, series[step]));
            flow.set_topology(network, open);
            let Some(sweeps) = flow.solve(network, &conditions, Stop::EXACT) else {
                return (None, vec![no_solution(step)]);
            };
            let (import_kw, range) = (flow.import_kw(network), scenario.market.import_range_mw(step));
            let solved = StepFlow {
                loss_kw: flow.loss_kw(network),
                deviation_pu: flow.deviation_pu(network),
                import_kw,
                violation: flow.violation(network) + (excess(1e-3 * import_kw, range) / peak_mw).powi(2),
                voltage_pu: (0..network.nodes.len()).map(|node| flow.voltage_pu(node)).collect(),
                max_loading: flow.loadings(network).map(|(_, loading)| loading).fold(0.0, f64::max),
                sweeps,
            };
            let at_sources = exchange_breach(step, 1e-3 * import_kw, range, peak_mw);
            (Some(solved), at_sources.into_iter().chain(violated_limits(network, &flow, step)).collect())
        }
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

fn no_solution(step: usize) -> Breach {
    let (kind, element) = (BreachKind::NoSolution, "the network".into());
    Breach { kind, step: step + 1, element, name: None, value: f64::NAN, limit: f64::NAN }
}

/// Import or export beyond its limit. The tolerance is a share of the peak demand, as in `Φ`.
fn exchange_breach(step: usize, import_mw: f64, range_mw: [f64; 2], peak_mw: f64) -> Option<Breach> {
    let (kind, sign) = if import_mw > range_mw[1] { (BreachKind::Import, 1.0) } else { (BreachKind::Export, -1.0) };
    let breach =
        Breach::outside(kind, step, "the sources", import_mw / peak_mw, range_mw.map(|limit| limit / peak_mw))?;
    Some(Breach { value: sign * import_mw, limit: sign * range_mw[usize::from(sign > 0.0)], ..breach })
}

fn violated_limits<'a>(network: &'a Network, flow: &'a Flow, step: usize) -> impl Iterator<Item = Breach> + 'a {
    flow.limits(network).filter_map(move |(element, value, range)| match element {
        Element::Node(node) => {
            let kind = if value < range[0] { BreachKind::Undervoltage } else { BreachKind::Overvoltage };
            let bus = network.nodes[node].buses[0];
            let breach = Breach::outside(kind, step, format_args!("bus {bus}"), value, range)?;
            Some(breach.named(network.names().of_bus(bus)))
        }
        Element::Branch(rated, _) => {
            let id = network.ratings.all[rated].id;
            Some(Breach::outside(BreachKind::Overload, step, id, value, range)?.named(network.names().of_branch(id)))
        }
    })
}

fn totals(scenario: &Scenario, steps: &[Option<StepFlow>]) -> Option<Totals> {
    let flows: Vec<&StepFlow> = steps.iter().map(Option::as_ref).collect::<Option<_>>()?;
    let voltages =
        || flows.iter().flat_map(|flow| scenario.network.user_nodes().map(|(node, _)| flow.voltage_pu[node]));
    let import_kw: Vec<f64> = flows.iter().map(|flow| flow.import_kw).collect();
    let energy_kwh = |sign: f64| {
        (0..flows.len()).fold(0.0, |sum, step| sum + scenario.clock.hours(step) * (sign * import_kw[step]).max(0.0))
    };
    Some(Totals {
        max_loading: flows.iter().map(|flow| flow.max_loading).fold(0.0, f64::max),
        import_kwh: energy_kwh(1.0),
        export_kwh: energy_kwh(-1.0),
        emissions_kg: scenario.market.emissions_kg(scenario, &import_kw),
        loss_kwh: (0..).zip(&flows).map(|(step, flow)| scenario.clock.weight(step) * flow.loss_kw).sum::<f64>()
            * scenario.clock.step_hours(),
        mean_deviation_pu: (0..)
            .zip(&flows)
            .map(|(step, flow)| scenario.clock.relative_weight(step) * flow.deviation_pu)
            .sum::<f64>()
            / flows.len() as f64,
        min_voltage_pu: voltages().fold(f64::INFINITY, f64::min),
        max_voltage_pu: voltages().fold(0.0, f64::max),
        violation: flows.iter().map(|flow| flow.violation).sum(),
    })
}
