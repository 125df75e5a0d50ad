//! Where to place devices and how large, with one topology throughout.
//!
//! An iterated local search. A descent takes the devices in turn: it tries one at other buses with its powers as they are,
//! gives the best few buses a dispatch, and then searches sizes and the topology again. Restarts move devices at random.

mod trial;

use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;

pub use self::trial::Plan;
use self::trial::Trials;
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
    let first = trials.switched(&places, schedule);
    show(&first);
    let best = descend(trials, first);
    show(&best);
    let best = restart(trials, best, &show);
    let (best, next_best) = finish(trials, best);
    Sited { best, next_best, sizes_are_free: trials.sizes_are_free, flows: trials.done.flows() }
}

/// Rounds of restarts from a local optimum, until they stop paying. Each new best goes to `show`.
fn restart(trials: &Trials, mut best: Plan, show: &dyn Fn(&Plan)) -> Plan {
    let Trials { task, observer, done, .. } = trials;
    let (mut now, mut optima) = (best.clone(), vec![best.clone()]);
    // The last round that gained, the work up to its end, and the last round that found another optimum.
    let (mut last_gain, mut work_at_gain, mut last_new) = (0, done.units(), 0);
    let patience = tuning::SITING_RESTARTS * if task.chooses_topology() && trials.sizes_are_free { 4 } else { 1 };
    for round in (1..).take_while(|_| tuning::runs("siting-restarts") && !observer.should_stop()) {
        let restart = |index: usize| {
            // No wolf and no topology search has these streams.
            let moved = kicked(trials, &now, &mut stream(task.config.seed, (1 << 31) + round, index));
            optima.iter().find(|known| moved.repeats(known)).cloned().unwrap_or_else(|| descend(trials, moved))
        };
        let found: Vec<Plan> = (0..tuning::SITING_RESTARTS).into_par_iter().map(restart).collect();
        for plan in &found {
            if !optima.iter().any(|known| plan.repeats(known)) {
                optima.push(plan.clone());
                last_new = round;
            }
        }
        // The search walks on to the best other optimum, even a worse one, and returns to the best now and then.
        now = best_of(found.into_iter().filter(|plan| !plan.ties_with(&now))).unwrap_or(now);
        if now.beats(&best) {
            (best, last_gain, work_at_gain) = (now.clone(), round, done.units());
            show(&best);
        } else if (round - last_gain) % 4 == 0 {
            now = best.clone();
        }
        observer.progress(Progress {
            stage: "placing",
            done: done.flows(),
            total: 0,
            objective: best.scaled_objective,
        });
        let most_work = (work_at_gain + tuning::STAGE_WORK / 4).min(2 * tuning::STAGE_WORK);
        if round - last_gain >= patience || round - last_new >= 3 || done.units() > most_work {
            break;
        }
    }
    best
}

fn best_of(plans: impl Iterator<Item = Plan>) -> Option<Plan> {
    plans.min_by(|a, b| a.merit.order(&b.merit))
}

/// Fine sizes, and for each device the best plans with it alone at another bus. Finer sizes may suit another topology,
/// and the next best bus may win at a size of its own.
fn finish(trials: &Trials, mut best: Plan) -> (Plan, Vec<Vec<Plan>>) {
    let (devices, mut rounds) = (0..best.places.len(), 1..tuning::MAX_ROUNDS);
    loop {
        best = resize(trials, best, devices.clone(), tuning::FINE_SIZE_STEPS);
        let elsewhere = |at: usize| Vec::from_iter(moves(trials, &best, at).into_iter().take(tuning::BEST_FEW));
        let next_best: Vec<Vec<Plan>> = devices.clone().map(elsewhere).collect();
        let resized = |(at, plans): (usize, &Vec<Plan>)| {
            Some(resize(trials, plans.first()?.clone(), at..at + 1, tuning::FINE_SIZE_STEPS))
        };
        let switched = (!trials.observer.should_stop()).then(|| trials.switched(&best.places, best.schedule.clone()));
        let others =
            next_best.par_iter().enumerate().filter_map(resized).collect::<Vec<_>>().into_iter().chain(switched);
        match best_of(others.filter(|other| other.beats(&best))).zip(rounds.next()) {
            Some((better, _)) => best = better,
            None => return (best, next_best),
        }
    }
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
    let moved = relocate(trials, trials.dispatched(&places, &Plan { schedule, ..from.clone() }));
    trials.switched(&moved.places, moved.schedule)
}

fn descend(trials: &Trials, mut plan: Plan) -> Plan {
    let devices = plan.places.len();
    for round in (0..tuning::MAX_ROUNDS).take_while(|_| !trials.observer.should_stop()) {
        let mut moved = relocate(trials, plan.clone());
        if round == 0 || !moved.stands_as(&plan) {
            moved = resize(trials, moved, 0..devices, tuning::COARSE_SIZE_STEPS);
        }
        if !moved.beats(&plan) {
            break;
        }
        let next = trials.switched(&moved.places, moved.schedule.clone()).or(moved);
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
        trials.unless_stopped(&places, from)
    };
    let mut plans: Vec<Plan> =
        trials.screen(from, at).into_par_iter().take(tuning::DISPATCHED_BUSES).filter_map(dispatched).collect();
    plans.sort_by(|a, b| a.merit.order(&b.merit));
    plans
}

/// A pattern search over the sizes of some devices, with `steps` from the first to the last.
fn resize(trials: &Trials, mut plan: Plan, devices: Range<usize>, [mut step, finest]: [f64; 2]) -> Plan {
    // Each device goes on in the direction that last gained.
    let mut signs = vec![1.0; plan.places.len()];
    while !trials.sizes_are_free && step >= finest && !trials.observer.should_stop() {
        let before = plan.clone();
        for at in devices.clone() {
            for sign in [signs[at], -signs[at]] {
                let tried = trials.unplaced.resized(&plan.places, at, sign * step).into_iter();
                let tried = tried.filter_map(|places| trials.unless_stopped(&places, &plan));
                if let Some(better) = best_of(tried.filter(|other| other.beats(&plan))) {
                    (plan, signs[at]) = (better, sign);
                    break;
                }
            }
        }
        if !plan.beats(&before) {
            step /= 3.0;
        }
    }
    plan
}
