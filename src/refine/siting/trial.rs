//! Trying one placement: a task of its own, refined as far as is asked.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::flow::SimdEvaluator;
use crate::problem::{Cost, Curtailment, Goal, Merit, Place, Prices, Schedule, Switching, Unplaced};
use crate::refine::candidate::spread;
use crate::refine::{ExactEvaluator, Refiner, tuning};
use crate::search::{Config, Observer, Task, Watch};

/// Places, and a schedule for the scenario that has the devices there.
#[derive(Debug, Clone)]
pub struct Plan {
    pub places: Vec<Place>,
    pub schedule: Schedule,
    /// With the investment, on the scale of the task that has yet to place the devices. So is `F`.
    pub merit: Merit,
    pub scaled_objective: Option<f64>,
}

impl Plan {
    pub fn beats(&self, other: &Self) -> bool {
        self.merit.gain_over(other.merit) > tuning::JOINT_GAIN
    }

    /// Whether the two have the same buses and the same topology.
    pub fn stands_as(&self, other: &Self) -> bool {
        self.places.iter().zip(&other.places).all(|(own, other)| own.candidate == other.candidate)
            && self.schedule.topologies[0] == other.schedule.topologies[0]
    }

    /// Itself if it beats `other`.
    pub fn or(self, other: Self) -> Self {
        if self.beats(&other) { self } else { other }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Setpoints,
    Topology,
}

pub struct Trials<'a> {
    /// With one topology throughout.
    pub task: Task,
    pub unplaced: &'a Unplaced<'a>,
    pub observer: Watch<'a>,
    pub sizes_are_free: bool,
    flows: AtomicU64,
    work: AtomicU64,
}

impl<'a> Trials<'a> {
    pub fn new(task: &Task, unplaced: &'a Unplaced<'a>, observer: &'a dyn Observer) -> Self {
        let (scenario, goal) = (task.scenario(), task.config.objective);
        let is_paid = |prices: &Prices| {
            prices.curtailment_per_mwh.iter().any(|&price| price != 0.0)
                || unplaced.devices.iter().any(|(_, siting)| siting.yearly_cost > 0.0)
        };
        let is_priced = match goal {
            Goal::Balanced => {
                scenario.market.curtailment == Curtailment::Lost
                    && (0..unplaced.devices.len()).any(|at| unplaced.is_plant(at))
            }
            Goal::Cost => scenario.market.prices.as_ref().is_some_and(is_paid),
            Goal::Emissions => false,
        };
        let largest = vec![Place { candidate: 0, share: 1.0 }; unplaced.devices.len()];
        let config = Config { switching: Switching::Fixed, ..task.config.clone() };
        let task = Task { config, ..task.clone() }.on(scenario.clone());
        let sizes_are_free = !is_priced && unplaced.excess_over_total_mw(&largest) <= 0.0;
        Self {
            task,
            unplaced,
            observer: Watch::over(observer).aside(),
            sizes_are_free,
            flows: 0.into(),
            work: 0.into(),
        }
    }

    pub fn flows(&self) -> u64 {
        self.flows.load(Ordering::Relaxed)
    }

    /// Read it only between parallel parts.
    pub fn work(&self) -> u64 {
        self.work.load(Ordering::Relaxed)
    }

    fn count(&self, exact: &ExactEvaluator) {
        self.flows.fetch_add(exact.meter.flows(), Ordering::Relaxed);
        self.work.fetch_add(
            exact.meter.work() + 100 * (exact.network().nodes.len() * (1 + exact.steps() / 8)) as u64,
            Ordering::Relaxed,
        );
    }

    pub fn run(&self, places: &[Place], mut schedule: Schedule, depth: Depth) -> Plan {
        let (unplaced, mut places) = (self.unplaced, places.to_vec());
        let total_mw: f64 = (0..places.len())
            .filter(|&at| unplaced.is_plant(at))
            .map(|at| places[at].share * unplaced.devices[at].1.most)
            .sum();
        let shrink = 1.0 - unplaced.excess_over_total_mw(&places).max(0.0) / total_mw.max(f64::MIN_POSITIVE);
        for (at, place) in places.iter_mut().enumerate() {
            place.share =
                if self.sizes_are_free { 1.0 } else { place.share * if unplaced.is_plant(at) { shrink } else { 1.0 } };
        }
        let task = self.task.on(unplaced.scenario(&places));
        schedule.repair_devices(task.scenario(), task.config.case);
        let (exact, mut evaluator) =
            (ExactEvaluator::new(&task, &self.observer), SimdEvaluator::new(task.model.clone()));
        let mut refiner = Refiner::new(&exact, &mut evaluator, schedule);
        if depth == Depth::Topology {
            refiner.polish()
        } else {
            refiner.improve_setpoints()
        }
        let schedule = refiner.into_best();
        self.count(&exact);
        self.plan(unplaced.trimmed(&places, &schedule), schedule)
    }

    /// [`Self::run`] from the schedule of `from`. Even a trial that is cut short takes time, so none begins after a stop.
    pub fn unless_stopped(&self, places: &[Place], from: &Plan, depth: Depth) -> Option<Plan> {
        (!self.observer.should_stop()).then(|| self.run(places, from.schedule.clone(), depth))
    }

    fn plan(&self, places: Vec<Place>, schedule: Schedule) -> Plan {
        let exact = ExactEvaluator::new(&self.task, &self.observer);
        let candidate = exact.candidate_of(self.unplaced.join(&places, &schedule));
        self.count(&exact);
        Plan { places, schedule, merit: exact.merit(&candidate), scaled_objective: candidate.cost().objective() }
    }

    /// The other free buses of one device, best first. Each is tried in a few steps, with the device's powers as they
    /// are or scaled. One that is idle is tried at half of its power.
    pub fn screen(&self, from: &Plan, at: usize) -> Vec<Place> {
        let (unplaced, exact) = (self.unplaced, ExactEvaluator::new(&self.task, &self.observer));
        let (scenario, (device, siting), own) = (self.task.scenario(), unplaced.devices[at], from.places[at]);
        let (largest, controls) = scenario.device_controls().nth(device).expect("it is one of the devices");
        let (mut setpoints, mut share) = (unplaced.join(&from.places, &from.schedule).setpoints, own.share);
        if share < 0.01 {
            share = 0.5;
            setpoints[controls.start] = (0..exact.steps()).map(|step| share * largest.bounds(0, step)[1]).collect();
        }
        let busy: Vec<usize> = (0..exact.steps())
            .filter(|&step| setpoints[controls.start..controls.end - 2].iter().any(|series| series[step] != 0.0))
            .collect();
        let (steps, mut solver, mut ranked) = (spread(busy, tuning::SCREENED_STEPS), exact.solver(), Vec::new());
        let free = (0..siting.candidates.len())
            .filter(|&candidate| candidate != own.candidate && unplaced.is_free(&from.places, at, candidate));
        for candidate in free.take_while(|_| exact.meter.may_go_on()) {
            let scaled = tuning::SCREENED_SCALES.into_iter().map(|scale| scale.min(share.recip())).map(|scale| {
                let mut cost = |step: usize| {
                    let setpoint = |control: usize| match controls
                        .end
                        .checked_sub(control + 1)
                        .filter(|_| control >= controls.start)
                    {
                        Some(0) => scale * share,
                        Some(1) => siting.candidates[candidate].node as f64,
                        Some(_) => scale * setpoints[control][step],
                        None => setpoints[control][step],
                    };
                    exact.cost_under(&mut solver, step, &from.schedule.topologies[0], setpoint)
                };
                (
                    exact
                        .penalty(tuning::LENIENT * f64::from(exact.ranking.heeds_limits()))
                        .merit(steps.iter().map(|&step| cost(step)).sum::<Cost>()),
                    scale,
                )
            });
            ranked.extend(
                scaled
                    .min_by(|a, b| a.0.order(&b.0))
                    .map(|(merit, scale)| (merit, Place { candidate, share: scale * share })),
            );
        }
        self.count(&exact);
        ranked.sort_by(|a, b| a.0.order(&b.0));
        ranked.into_iter().map(|(_, place)| place).collect()
    }
}
