//! Trying one placement: a task of its own, refined as far as is asked.

use itertools::Itertools;

use crate::flow::{SimdEvaluator, Stop, Work, placement_changes};
use crate::problem::{Cost, Merit, Place, Schedule, Setpoints, Switching, Unplaced};
use crate::refine::candidate::spread;
use crate::refine::dispatch::Dispatch;
use crate::refine::{Job, Refiner, tuning};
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
        self.merit.gain_over(other.merit) > 2.0 * tuning::PASS_GAIN
    }

    pub fn ties_with(&self, other: &Self) -> bool {
        !self.beats(other) && !other.beats(self)
    }

    /// Whether it is nothing new beside the optimum `known`: as good, or at its places and no better.
    pub fn repeats(&self, known: &Self) -> bool {
        self.ties_with(known) || self.stands_as(known) && !self.beats(known)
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

pub struct Trials<'a> {
    /// With one topology throughout.
    pub task: Task,
    pub unplaced: &'a Unplaced<'a>,
    pub observer: Watch<'a>,
    pub sizes_are_free: bool,
    /// Read it only between parallel parts.
    pub done: Work,
}

impl<'a> Trials<'a> {
    pub fn new(task: &Task, unplaced: &'a Unplaced<'a>, observer: &'a dyn Observer) -> Self {
        let config = Config { switching: Switching::Fixed, ..task.config.clone() };
        let task = Task { config, ..task.clone() }.on(task.scenario().clone());
        let sizes_are_free = unplaced.sizes_are_free(task.config.objective);
        Self { task, unplaced, observer: Watch::over(observer).aside(), sizes_are_free, done: Work::default() }
    }

    /// Counts what `job` has done, and the making of its task.
    fn count(&self, job: &Job) {
        let setting_up = 100 * job.network().nodes.len() * (1 + job.steps() / 8);
        self.done.add(job.meter.done.flows() as usize, job.meter.work() as usize + setting_up);
    }

    /// The task with the devices at `places`, or as near to their sizes as their total allows.
    fn placed(&self, places: &[Place]) -> (Vec<Place>, Task) {
        let largest = || places.iter().map(|&place| Place { share: 1.0, ..place }).collect();
        let places = if self.sizes_are_free { largest() } else { self.unplaced.within_total(places) };
        let task = self.task.on(self.unplaced.scenario(&places));
        (places, task)
    }

    fn plan(&self, places: &[Place], schedule: Schedule) -> Plan {
        let (places, whole) = (self.unplaced.trimmed(places, &schedule), Job::new(&self.task, &self.observer));
        let candidate = whole.reference.candidate_of(self.unplaced.join(&places, &schedule));
        self.count(&whole);
        Plan { places, schedule, merit: whole.judge.merit(&candidate), scaled_objective: candidate.cost().objective() }
    }

    /// The devices at `places`, with a light search for their topology and setpoints.
    pub fn switched(&self, places: &[Place], mut schedule: Schedule) -> Plan {
        let (places, task) = self.placed(places);
        schedule.repair_devices(task.scenario(), task.config.case);
        let (job, mut evaluator) = (Job::new(&task, &self.observer), SimdEvaluator::new(task.model.clone()));
        let mut refiner = Refiner::new(&job, &mut evaluator, schedule);
        refiner.polish();
        self.count(&job);
        self.plan(&places, refiner.into_best())
    }

    /// The same with new setpoints alone. They start from those of `from`, grown or shrunk with each device.
    pub fn dispatched(&self, places: &[Place], from: &Plan) -> Plan {
        let schedule = self.unplaced.rescaled(&from.schedule, &from.places, &self.unplaced.within_total(places));
        let (places, task) = self.placed(places);
        let job = Job::new(&task, &self.observer);
        let start = job.reference.repaired(schedule);
        let best = Dispatch::new(&job).map(|dispatch| dispatch.run(&start).candidate).unwrap_or(start);
        self.count(&job);
        self.plan(&places, best.into_schedule())
    }

    /// Even a trial that is cut short takes time, so none begins after a stop.
    pub fn unless_stopped(&self, places: &[Place], from: &Plan) -> Option<Plan> {
        (!self.observer.should_stop()).then(|| self.dispatched(places, from))
    }

    /// Other free buses of one device, best first. Those with the best estimates and a sample of the rest are tried in a few
    /// steps, with the device's powers as they are or scaled. A device that is idle is tried at half of its power.
    pub fn screen(&self, from: &Plan, at: usize) -> Vec<Place> {
        let (job, (device, siting)) = (Job::new(&self.task, &self.observer), self.unplaced.devices[at]);
        let (largest, controls) = self.task.scenario().device_controls().nth(device).expect("it is one of the devices");
        let (location, size) = (controls.end - 2, controls.end - 1);
        let mut setpoints = self.unplaced.join(&from.places, &from.schedule).setpoints;
        if setpoints[size][0] < 0.01 {
            setpoints[size].fill(0.5);
            setpoints[controls.start] = (0..job.steps()).map(|step| 0.5 * largest.bounds(0, step)[1]).collect();
        }
        let is_busy = |&step: &usize| setpoints[controls.start..location].iter().any(|series| series[step] != 0.0);
        let steps = spread((0..job.steps()).filter(is_busy).collect(), tuning::SAMPLED_PERIODS / 4);
        let ranking = job.judge.penalty(tuning::LENIENT * f64::from(job.judge.ranking.heeds_limits()));
        let (share, open, setpoints, controls) =
            (setpoints[size][0], &from.schedule.topologies[0], &setpoints, &controls);
        let scales = tuning::SCREENED_SCALES.map(|scale| scale.min(share.recip()));
        let at_best_scale = |candidate: usize| {
            let costs = job.reference.costs_under(Stop::ROUGH, open, scales.len() * steps.len(), |flow| {
                let (scale, step) = (scales[flow / steps.len()], steps[flow % steps.len()]);
                (step, move |control| match control == location {
                    true => siting.candidates[candidate].node as f64,
                    false => setpoints[control][step] * if controls.contains(&control) { scale } else { 1.0 },
                })
            });
            let merit =
                |at: usize| ranking.merit(costs[at * steps.len()..][..steps.len()].iter().copied().sum::<Cost>());
            let merits = (0..scales.len()).map(|at| (merit(at), Place { candidate, share: scales[at] * share }));
            merits.min_by(|a, b| a.0.order(&b.0))
        };
        let is_free =
            |&other: &usize| other != from.places[at].candidate && self.unplaced.is_free(&from.places, at, other);
        let estimate = |without: &Setpoints, step: usize| job.estimate(open, without, step..step + 1, 0.0);
        let changes = placement_changes(&self.task.model, (setpoints, controls.clone()), (&steps, &scales), estimate);
        let change = |&candidate: &usize| changes[siting.candidates[candidate].node];
        let free = (0..siting.candidates.len()).filter(is_free);
        let mut free = free.sorted_by(|a, b| change(a).total_cmp(&change(b)));
        let likely: Vec<usize> = free.by_ref().take(2 * tuning::DISPATCHED_BUSES).collect();
        let tried = likely.into_iter().chain(spread(free.collect(), 2 * tuning::DISPATCHED_BUSES));
        let ranked = tried.filter_map(at_best_scale).sorted_by(|a, b| a.0.order(&b.0));
        self.count(&job);
        ranked.map(|(_, place)| place).collect()
    }
}
