//! The pipeline's part where devices are to be placed: search the places, refine the schedule there, and cut the sizes.

use serde::Serialize;

use super::{Milestone, Search, refine};
use crate::flow::SimdEvaluator;
use crate::problem::{Curtailment, Placement, Schedule, Unplaced};
use crate::refine::siting::{self, Plan};
use crate::refine::{Effort, Job};
use crate::search::{Observer, Task, Watch};

/// The best that was found with one device at another bus, the others where they are, and one topology throughout.
#[derive(Debug, Clone, Serialize)]
pub struct NextBest {
    pub device: String,
    #[serde(flatten)]
    pub placement: Placement,
    pub objective: Option<f64>,
    pub feasible: bool,
}

/// `start` and the result have their places in them.
pub fn place(
    task: &Task,
    unplaced: &Unplaced,
    start: Schedule,
    search: &mut Search,
    observer: &dyn Observer,
) -> Schedule {
    // In one step a plant is cut down to what it delivers, so it loses no sun, and the dispatch can find its size.
    let scenario = task.scenario();
    let loses_no_sun = scenario.steps() == 1 && unplaced.has_all_plants();
    if loses_no_sun && scenario.market.curtailment == Curtailment::Lost {
        let mut scenario = scenario.clone();
        scenario.market.curtailment = Curtailment::Free;
        let task = task.on(scenario);
        let unplaced = Unplaced::of(task.scenario()).expect("it has the same devices");
        return place(&task, &unplaced, start, search, observer);
    }
    let (mut places, mut schedule) = unplaced.split(&start);
    let is_scheduled = |&(device, _): &(usize, _)| task.scenario().devices[device].is_scheduled(task.config.case);
    if !unplaced.devices.iter().all(is_scheduled) {
        search.notes.push("devices that this case does not schedule are not built".into());
    }
    if unplaced.devices.iter().any(is_scheduled) && !task.config.no_refine && !search.is_cut_short() {
        let share = &Watch::over(observer).share(0.6);
        let sited = siting::search(task, unplaced, &start, share);
        search.ending = share.stop().unwrap_or(search.ending.clone());
        (search.flows, search.refinement_flows) = (search.flows + sited.flows, search.refinement_flows + sited.flows);
        let job = Job::new(task, observer);
        // Several topologies can make the wolves' own places the better start.
        if sited.best.merit <= job.merit_of(&start) || !job.judge.limits.allow(&start.topologies) {
            (places, schedule) = (sited.best.places, sited.best.schedule);
            let others =
                sited.next_best.iter().enumerate().flat_map(|(at, plans)| plans.iter().map(move |plan| (at, plan)));
            search.next_best = others
                .filter(|(at, plan)| plan.places[*at].share > 0.0)
                .map(|(at, plan)| next_best(task, unplaced, at, plan))
                .collect();
        }
        places.iter_mut().filter(|_| sited.sizes_are_free).for_each(|place| place.share = 1.0);
    }
    let placed = task.on(unplaced.scenario(&places));
    schedule.repair_devices(placed.scenario(), task.config.case);
    let keeper = |schedule: &dyn Fn() -> Option<Schedule>| {
        observer.best_so_far(&|| schedule().map(|own| unplaced.join(&unplaced.trimmed(&places, &own), &own)));
    };
    let (with_places, on_backend) = (Watch::over(observer).kept_by(&keeper), search.flow_seconds);
    let mut schedule = refine(
        &placed,
        schedule,
        Effort::Thorough,
        search,
        &mut SimdEvaluator::new(placed.model.clone()),
        &with_places,
    );
    // The placed scenario's batches were not the backend's.
    search.flow_seconds = on_backend;
    let trimmed = unplaced.trimmed(&places, &schedule);
    schedule.repair_devices(&unplaced.scenario(&trimmed), task.config.case);
    unplaced.join(&trimmed, &schedule)
}

fn next_best(task: &Task, unplaced: &Unplaced, at: usize, plan: &Plan) -> NextBest {
    let placed = task.on(unplaced.scenario(&plan.places));
    let (own, Milestone { objective, feasible, .. }) =
        (placed.scenario().placed[at], Milestone::new(&placed, &plan.schedule));
    NextBest {
        device: placed.scenario().devices[own.device].name().into(),
        placement: own.placement,
        objective,
        feasible,
    }
}
