//! One scenario under one configuration, with the base that its objective is measured against.

use std::sync::Arc;

use super::{Config, CustomAlgorithm, Prior, Settings};
use crate::error::{Error, Result};
use crate::flow::{Assessment, Backend, Evaluator, FlowModel, Layout, open_evaluator, unrolling_pays};
use crate::network::Topology;
use crate::problem::{
    Bill, Case, Control, Goal, Limits, Listing, Objective, Restoration, Scenario, Schedule, SwitchLimits, Unplaced,
};
use crate::threads::with_threads_if_long;

/// On a large problem refinement finds the answer, and the wolves only give it a start. So by default they solve at
/// most about this many nodes times flows, which 100 × 100 reaches at 415 buses over a day,
const WOLVES_WORK: usize = 100_000_000;
/// with no fewer wolves and iterations than this.
const LEAST_SIDE: usize = 4;

/// Cheap to clone.
#[derive(Debug, Clone)]
pub struct Task {
    pub model: Arc<FlowModel>,
    pub config: Config,
    /// The normal topology with idle devices.
    pub base: Arc<Assessment>,
    pub objective: Objective,
    /// Records with the configured periods.
    pub layout: Layout,
    /// A user's algorithm, which then runs in place of the configured one.
    pub custom: Option<CustomAlgorithm>,
    /// Where its scenario is the part of a feeder that a restoration plan supplies.
    pub restoration: Option<Arc<Restoration>>,
}

impl Task {
    pub fn new(scenario: Arc<Scenario>, settings: &Settings) -> Result<Self> {
        let mut config = Config::new(settings, &scenario.defaults)?;
        if config.gap.is_some() && !config.prove {
            return Err(Error::input("--gap says when a proof may stop; add --prove, or leave it out"));
        }
        if !settings.no_refine && settings.population.or(settings.iterations).is_none() {
            // A flow by phase takes several times as long, and a single step as long as a whole vector of them.
            let flows = scenario.network.wiring.as_ref().map_or(scenario.steps(), |_| 2 * scenario.steps().max(16));
            let side = (WOLVES_WORK / (scenario.network.nodes.len() * flows)).isqrt().max(LEAST_SIDE);
            (config.population, config.iterations) = (config.population.min(side), config.iterations.min(side));
        }
        let model = FlowModel::new(scenario);
        let base = with_threads_if_long(config.threads, model.node_flows(), || Assessment::base(&model)).into();
        Self::on_model(model, base, config)
    }

    /// For many tasks on one scenario, which share its model and its base.
    pub fn on_model(model: Arc<FlowModel>, base: Arc<Assessment>, config: Config) -> Result<Self> {
        let objective = base.as_base(&model.scenario, config.objective, config.loss_weight, config.case)?;
        config.check_risk(&model.scenario)?;
        let layout = Layout::new(&model.scenario, model.scenario.clock.periods(config.switching));
        Ok(Self { model, config, base, objective, layout, custom: None, restoration: None })
    }

    pub fn scenario(&self) -> &Scenario {
        &self.model.scenario
    }

    /// The scenario as the user gave it, with any buses that an outage leaves dark.
    pub fn whole(&self) -> &Scenario {
        self.restoration.as_ref().map_or(self.scenario(), |own| &own.whole)
    }

    /// The controls whose setpoints it chooses.
    pub fn scheduled_controls(&self) -> impl Iterator<Item = Control<'_>> {
        self.scenario().controls().filter(|control| control.device.is_scheduled(self.config.case))
    }

    /// Whether there is a topology to choose.
    pub fn chooses_topology(&self) -> bool {
        self.config.case.chooses_topology() && self.layout.loops > 0
    }

    pub fn switch_limits(&self) -> SwitchLimits {
        SwitchLimits::new(self.scenario(), self.config.max_switch_operations)
    }

    /// Whether switch operations are limited or have a price.
    pub fn restricts_switching(&self) -> bool {
        let rules = &self.scenario().switch_rules;
        let limited =
            self.config.max_switch_operations.or(rules.max_per_switch).is_some() || !rules.max_of_branch.is_empty();
        self.chooses_topology() && (limited || self.objective.charges_operations())
    }

    /// What the operations of a topology for each step add to `objective`.
    pub fn operations_cost(&self, objective: &Objective, topologies: &[Topology]) -> f64 {
        objective
            .operations_cost(&self.model.network().open_at_start, topologies.iter().map(Topology::open).enumerate())
    }

    /// The task that refinement works on: of schedules that tie, the one that delivers the most sun wins.
    pub fn favouring_sun(&self) -> Self {
        let objective = self.objective.favouring_sun(self.scenario(), self.config.case);
        Self { objective: objective.unwrap_or_else(|| self.objective.clone()), ..self.clone() }
    }

    pub fn assess(&self, schedule: &Schedule) -> Assessment {
        let Self { model, config, .. } = self;
        let assess = || Assessment::new(model, schedule, config.max_switch_operations);
        with_threads_if_long(config.threads, model.node_flows(), assess)
    }

    /// The objective as results give it: money, kilograms, or `F`. It is `None` if a step has no solution.
    pub fn reported_objective(&self, schedule: &Schedule, assessment: &Assessment) -> Option<f64> {
        match self.config.objective {
            Goal::Balanced => assessment.objective(&self.objective, schedule),
            Goal::Cost => assessment.bill(self.scenario(), schedule, self.config.case).map(|bill| bill.total),
            Goal::Emissions => assessment.totals?.emissions_kg,
        }
    }

    pub fn base_bill(&self) -> Option<Bill> {
        self.scenario().market.prices.as_ref()?;
        self.base.bill(self.scenario(), &Schedule::idle(self.scenario()), Case::Base)
    }

    /// [`Self::reported_objective`] of the base.
    pub fn base_objective(&self) -> f64 {
        match self.config.objective {
            Goal::Balanced => Some(1.0),
            Goal::Cost => self.base_bill().map(|bill| bill.total),
            Goal::Emissions => self.base.totals.and_then(|totals| totals.emissions_kg),
        }
        .expect("a task's base has a solution and what its objective needs")
    }

    /// The schedule in a record, with the rounding to f32 kept from violating a device's rule.
    pub fn schedule(&self, record: &[u32]) -> Schedule {
        let mut schedule = self.layout.schedule(self.scenario(), record);
        schedule.repair_devices(self.scenario(), self.config.case);
        Unplaced::of(self.scenario()).map(|unplaced| unplaced.trim(&schedule)).unwrap_or(schedule)
    }

    /// The same task on another scenario with the same base.
    pub fn on(&self, scenario: Scenario) -> Self {
        let task = Self::on_model(FlowModel::new(scenario.into()), self.base.clone(), self.config.clone());
        task.expect("a base that has served for one objective serves again")
    }

    /// The same task on the `live` part of its scenario, with the base of that. If no load is left there, the objective
    /// keeps the scale of the whole.
    pub fn on_part(&self, live: Scenario) -> Result<Self> {
        let model = FlowModel::new(live.into());
        let base = Arc::new(with_threads_if_long(self.config.threads, model.node_flows(), || Assessment::base(&model)));
        let scaled_by = |base: &Arc<Assessment>| Self::on_model(model.clone(), base.clone(), self.config.clone());
        match scaled_by(&base) {
            Err(_) if base.totals.is_some() => scaled_by(&self.base).map(|task| Self { base, ..task }),
            own => own,
        }
    }

    /// The task that `listing` is a schedule for, and that schedule.
    pub fn listed(&self, listing: &Listing) -> Result<(Self, Schedule)> {
        let live = if self.restoration.is_some() { None } else { listing.after_outage(self.scenario())? };
        let task = live.map_or_else(|| Ok(self.clone()), |live| self.on_part(live))?;
        listing.schedule(task.scenario()).map(|schedule| (task, schedule))
    }

    /// The task and the schedule once every device stands where `schedule` places it.
    pub fn placed(&self, schedule: Schedule) -> (Self, Schedule) {
        let Some(unplaced) = Unplaced::of(self.scenario()) else { return (self.clone(), schedule) };
        let (places, rest) = unplaced.split(&schedule);
        (self.on(unplaced.scenario(&places)), rest)
    }

    pub fn open_evaluator(&self) -> Result<Box<dyn Evaluator>> {
        open_evaluator(
            self.config.backend,
            self.config.adapter.as_deref(),
            &self.model,
            self.budget(),
            self.batch_flows(),
        )
    }

    /// Whether the two would open the same evaluator, so that sharing one changes no result.
    pub fn shares_evaluator_with(&self, other: &Self) -> bool {
        let choice = |task: &Self| {
            (task.config.backend, task.config.adapter.clone(), unrolling_pays(&task.model, task.budget()))
        };
        Arc::ptr_eq(&self.model, &other.model) && choice(self) == choice(other)
    }

    /// Whether the two would also compile the same stages for `gpu-resident`.
    pub fn shares_stages_with(&self, other: &Self) -> bool {
        let shape = |Config { case, switching, leaders, algorithm, neighbourhood, neighbour_sample, .. }: &Config| {
            (*case, *switching, *leaders, *algorithm, *neighbourhood, *neighbour_sample)
        };
        // The prior is part of the stages' tables, and follows from these settings too.
        let prior = |task: &Self| {
            let Config { prior, limits, .. } = task.config;
            (prior == Prior::Meshed).then(|| (limits == Limits::Ignore, task.restricts_switching()))
        };
        let is_resident = self.config.backend == Backend::GpuResident;
        // The objective's terms by step are part of the stages' tables.
        let terms = |task: &Self| {
            (!task.objective.terms.is_empty()).then_some((task.config.objective, task.config.loss_weight))
        };
        let stages = |task: &Self| (shape(&task.config), prior(task), terms(task));
        self.shares_evaluator_with(other) && (!is_resident || stages(self) == stages(other))
    }

    /// The power flows of one iteration.
    pub fn batch_flows(&self) -> usize {
        self.config.population.saturating_mul(self.layout.steps())
    }

    /// About what it costs to try one topology in every step, in buses times flows.
    pub fn trial_work(&self) -> u64 {
        ((self.model.network().nodes.len() + self.layout.loops) * self.layout.steps().max(8)) as u64
    }

    /// The power flows that a full run of the algorithm solves.
    pub fn budget(&self) -> u64 {
        (self.batch_flows() as u64).saturating_mul(self.config.iterations as u64)
    }
}
