//! What the scheduled devices add: a state that violates limits under uncontrolled operation may keep them under a dispatch.

use std::collections::{BTreeMap, HashMap};

use super::pool::{Rank, State};
use super::search::Search;
use crate::flow::SimdEvaluator;
use crate::problem::{Scenario, Schedule, Setpoints};
use crate::refine::{Job, Refiner};
use crate::search::{Observer, Watch};

/// For each rank, the state that has come nearest to the limits.
#[derive(Default)]
pub struct Shortfalls(BTreeMap<Rank, State>);

impl Shortfalls {
    pub fn note(&mut self, state: &State) {
        if self.0.get(&state.rank()).is_none_or(|known| state.violation < known.violation) {
            self.0.insert(state.rank(), state.clone());
        }
    }

    /// Those that would beat the `best` plan, the best first. Each is nearer to the limits than all before it.
    pub fn front(self, best: Rank) -> Vec<State> {
        let mut least = f64::INFINITY;
        let is_nearer = |state: &State| {
            state.violation < least && {
                least = state.violation;
                true
            }
        };
        self.0.into_values().take_while(|state| state.rank() < best).filter(is_nearer).collect()
    }
}

/// Offers the search the best of `states` that a dispatch brings within the limits. It tries the easiest and the best, and
/// then halves what lies between.
pub fn bisect(search: &mut Search, states: &[State], observer: &dyn Observer) {
    let mut succeeds = |at: usize| {
        let setpoints = (!observer.should_stop()).then(|| dispatched(search, &states[at], observer)).flatten();
        setpoints.is_some_and(|setpoints| search.offer(&states[at], Some(&setpoints)).is_ok())
    };
    let Some(mut within) = states.len().checked_sub(1).filter(|&easiest| succeeds(easiest)) else { return };
    if within == 0 || succeeds(0) {
        return;
    }
    let mut beyond = 0;
    while beyond + 1 < within {
        let middle = beyond.midpoint(within);
        *if succeeds(middle) { &mut within } else { &mut beyond } = middle;
    }
}

/// The setpoints of all devices, with those that have supply in `state` refined for it.
fn dispatched(search: &Search, state: &State, observer: &dyn Observer) -> Option<Setpoints> {
    let (isolation, feeder) = (&search.isolation, search.isolation.feeder);
    let whole = feeder.task.scenario();
    let open = isolation.open_ids(&isolation.supply_under(&state.operated)?);
    let mut task = feeder.task.on_part(whole.after_outage(isolation.faulted, &open).ok()?).ok()?.favouring_sun();
    if search.judge.isolated.iter().any(|&(_, violation)| violation > 0.0) {
        task.model = task.model.within(search.judge.limits_of(&task.model));
    }
    let (watch, mut evaluator) = (Watch::over(observer).hidden(), SimdEvaluator::new(task.model.clone()));
    let job = Job::new(&task, &watch);
    let mut refiner = Refiner::new(&job, &mut evaluator, Schedule::uncontrolled(task.scenario(), task.config.case));
    refiner.improve_setpoints();
    let mut setpoints = feeder.uncontrolled.clone();
    copy_setpoints((task.scenario(), &refiner.finish().schedule.setpoints), (whole, &mut setpoints));
    Some(setpoints)
}

/// Copies the setpoints of the devices that both scenarios have.
pub fn copy_setpoints((source, given): (&Scenario, &Setpoints), (target, setpoints): (&Scenario, &mut Setpoints)) {
    let first: HashMap<&str, usize> =
        source.device_controls().map(|(device, own)| (device.name(), own.start)).collect();
    for (device, controls) in target.device_controls() {
        let Some(&start) = first.get(device.name()) else { continue };
        setpoints.sharings.extend(given.sharings.get(&start).map(|sharing| (controls.start, sharing.clone())));
        setpoints[controls.clone()].clone_from_slice(&given[start..][..controls.len()]);
    }
}
