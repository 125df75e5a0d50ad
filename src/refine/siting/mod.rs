//! Where to place devices and how large, with one topology throughout.
//!
//! An iterated local search. A descent takes the devices in turn: it tries one at other buses with its powers as they are,
//! gives the best few buses a dispatch, and then searches sizes and the topology again. Restarts move devices at random.

mod trial;

use rand::RngExt;
use rayon::prelude::*;

pub use self::trial::Plan;
use self::trial::{Depth, Trials};
use super::tuning;
use crate::flow::sample;
use crate::network::Topology;
use crate::problem::{Place, Schedule, Unplaced};
use crate::random::{Stream, stream};
use crate::search::{Observer, Progress, Task};

pub struct Sited {
    pub best: Plan,
    /// For each device, the best plans with it alone at another bus.
    pub next_best: Vec<Vec<Plan>>,
    /// Whether sizes cost nothing, so that each device may be dispatched at its largest and cut down afterwards.
    pub sizes_are_free: bool,
    pub flows: u64,
}

/// Goes on from `start`, a schedule with its places in it.
pub fn search(task: &Task, unplaced: &Unplaced, start: &Schedule, observer: &dyn Observer) -> Sited {
    let trials = &Trials::new(task, unplaced, observer);
    let (places, mut schedule) = unplaced.split(start);
    let first = schedule.topologies[0].clone();
    schedule.topologies.fill(first);
    let show = |plan: &Plan| observer.best_so_far(&|| Some(unplaced.join(&plan.places, &plan.schedule)));
    let first = trials.run(&places, schedule, Depth::Topology);
    show(&first);
    let mut best = descend(trials, first);
    show(&best);
    let (mut now, mut fruitless) = (best.clone(), 0);
    let patience = tuning::SITING_RESTARTS * if task.chooses_topology() && trials.sizes_are_free { 4 } else { 1 };
    for round in (0..).take_while(|_| trials.done.units() < 2 * tuning::STAGE_WORK && tuning::runs("siting-restarts")) {
        if fruitless >= patience || observer.should_stop() {
            break;
        }
        // No wolf and no topology search has these streams.
        let restart = |index: usize| {
            let moved = kicked(trials, &now, &mut stream(task.config.seed, (1 << 31) + round, index));
            let is_back = |known: &Plan| moved.stands_as(known) && !moved.beats(known);
            (!is_back(&now) && !is_back(&best)).then(|| descend(trials, moved.clone()))
        };
        let found: Vec<Plan> = (0..tuning::SITING_RESTARTS).into_par_iter().filter_map(restart).collect();
        // The search walks on to the best other optimum, even a worse one, and returns to the best now and then.
        let others = found.into_iter().filter(|plan| plan.beats(&now) || now.beats(plan));
        now = others.min_by(|a, b| a.merit.order(&b.merit)).unwrap_or(now);
        fruitless += 1;
        if now.beats(&best) {
            (best, fruitless) = (now.clone(), 0);
            show(&best);
        } else if fruitless % 4 == 0 {
            now = best.clone();
        }
        let (done, objective) = (trials.done.flows(), best.scaled_objective);
        observer.progress(Progress { stage: "placing", done, total: 0, objective });
    }
    best = resize(trials, best, tuning::FINEST_SIZE_STEP);
    // The finer sizes may suit another topology.
    let switched = trials.unless_stopped(&best.places, &best, Depth::Topology);
    if let Some(switched) = switched.filter(|switched| switched.beats(&best)) {
        best = resize(trials, switched, tuning::FINEST_SIZE_STEP);
    }
    let elsewhere = |at: usize| moves(trials, &best, at).into_iter().take(tuning::BEST_FEW).collect();
    let next_best = (0..best.places.len()).map(elsewhere).collect();
    Sited { best, next_best, sizes_are_free: trials.sizes_are_free, flows: trials.done.flows() }
}

/// One or two devices at random buses, and a few random exchanges.
fn kicked(trials: &Trials, from: &Plan, random: &mut Stream) -> Plan {
    let (unplaced, network, mut places, mut schedule) =
        (trials.unplaced, trials.task.model.network(), from.places.clone(), from.schedule.clone());
    for _ in 0..random.random_range(1..=2) {
        let at = random.random_range(0..places.len());
        let candidate = random.random_range(0..unplaced.devices[at].1.candidates.len());
        if unplaced.is_free(&places, at, candidate) {
            places[at] = Place { candidate, share: places[at].share.max(0.25) };
        }
    }
    if trials.task.chooses_topology() {
        let open = sample::exchanged_from(network, &schedule.topologies[0], random.random_range(0..=3), random);
        let allowed =
            Topology::new(network, &open).ok().filter(|topology| trials.task.switch_limits().allow_single(topology));
        allowed.into_iter().for_each(|topology| schedule.topologies.fill(topology));
    }
    // The devices settle under the new topology before that is searched, or it would only go back.
    let moved = relocate(trials, trials.run(&places, schedule, Depth::Setpoints));
    trials.run(&moved.places, moved.schedule, Depth::Topology)
}

fn descend(trials: &Trials, mut plan: Plan) -> Plan {
    for round in (0..tuning::MAX_ROUNDS).take_while(|_| !trials.observer.should_stop()) {
        let mut moved = relocate(trials, plan.clone());
        if round == 0 || !moved.stands_as(&plan) {
            moved = resize(trials, moved, tuning::COARSE_SIZE_STEP);
        }
        if !moved.beats(&plan) {
            break;
        }
        let next = trials.run(&moved.places, moved.schedule.clone(), Depth::Topology).or(moved);
        let is_settled = next.stands_as(&plan) && round > 0;
        plan = next;
        if is_settled {
            break;
        }
    }
    plan
}

fn relocate(trials: &Trials, plan: Plan) -> Plan {
    (0..plan.places.len())
        .fold(plan, |plan, at| moves(trials, &plan, at).into_iter().fold(plan, |best, other| other.or(best)))
}

/// The most promising other buses of one device, each with a dispatch, best first.
fn moves(trials: &Trials, from: &Plan, at: usize) -> Vec<Plan> {
    if trials.observer.should_stop() {
        return Vec::new();
    }
    let dispatched = |place: Place| {
        let mut places = from.places.clone();
        places[at] = place;
        trials.unless_stopped(&places, from, Depth::Setpoints)
    };
    let mut plans: Vec<Plan> =
        trials.screen(from, at).into_par_iter().take(tuning::DISPATCHED_BUSES).filter_map(dispatched).collect();
    plans.sort_by(|a, b| a.merit.order(&b.merit));
    plans
}

/// A pattern search over the sizes, down to steps of `finest`.
fn resize(trials: &Trials, mut plan: Plan, finest: f64) -> Plan {
    let mut step = 0.25;
    while !trials.sizes_are_free && step >= finest && !trials.observer.should_stop() {
        let before = plan.clone();
        for (at, change) in (0..plan.places.len()).flat_map(|at| [(at, step), (at, -step)]) {
            for places in trials.unplaced.resized(&plan.places, at, change) {
                let Some(resized) = trials.unless_stopped(&places, &plan, Depth::Setpoints) else { return plan };
                plan = resized.or(plan);
            }
        }
        if !plan.beats(&before) {
            step /= 3.0;
        }
    }
    plan
}
