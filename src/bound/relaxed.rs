//! Setting up branch and bound on the cone relaxation, and stopping it when the observer says so.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::Bounded;
use super::answer::Answer;
use super::cone::{Halt, Interval};
use super::costs::Costs;
use super::forest::Forest;
use super::relaxation::{Mesh, Relaxation};
use super::screen::Screen;
use super::ties::Ties;
use super::tree::Tree;
use crate::flow::COLLAPSE_PU;
use crate::problem::{Goal, Periods, Rule, Schedule};
use crate::search::{Observer, Task};

/// A period with more nodes times steps than this is bounded step by step, as if its topology could change.
const PERIOD_BUS_STEPS: usize = 50_000;
/// Where nothing else limits a voltage, it is taken to stay under this.
const HIGHEST_PU: f64 = 1.5;
const POLL: Duration = Duration::from_millis(20);

/// Bounds `task` until the gap to `answer` is `target`, and improves the answer on the way.
pub fn bound(task: &Task, answer: &mut Answer, target: f64, observer: &dyn Observer) -> Bounded {
    let (periods, whole) = (periods(task), Mesh::parts(task, false));
    let switches = whole[0].edges.iter().filter(|edge| edge.may_open).map(|edge| edge.branch).collect();
    let ties = Ties::new(task, periods.count(), switches);
    let is_priced = periods.count() > 1 && !ties.links().is_empty();
    let (screen, costs) = (Screen::new(task), Costs::new(task));
    let parts = if screen.is_some() || costs.joins_sources() || ties.counts_operations() && !is_priced {
        whole
    } else {
        Mesh::parts(task, true)
    };
    let (assumed_pu, size) = (assumed_pu(task, &answer.schedule), size(task, answer));

    let bus_steps = (task.model.network().nodes.len() * periods.steps()) as f64;
    let mut trees = Vec::new();
    for (period, mesh) in
        periods.ranges().enumerate().flat_map(|period| parts.iter().map(move |mesh| (period.clone(), mesh)))
    {
        let start = &answer.schedule.topologies[period.1.start];
        let share = (mesh.nodes.len() * period.1.len()) as f64 / bus_steps;
        let relaxation =
            Relaxation::new(task, &costs, mesh, period, (periods.count() == 1).then_some(&ties), assumed_pu);
        trees.push(Tree::new(relaxation, size * share, start, screen.as_ref()));
    }
    let halt = &Halt::default();
    let mut forest =
        Forest { trees, ties: is_priced.then_some(&ties), bound: floor(task), target, size, halt, observer };
    let bound = watched(observer, halt, || forest.close(answer));

    let assumptions = assumptions(task, forest.trees.iter().any(|tree| tree.assumes_voltages).then_some(assumed_pu));
    let weakness = weakness(task, screen.is_some(), is_priced);
    Bounded { bound, assumptions, relaxations: forest.solved() as u64, is_cut_short: halt.is_set(), weakness }
}

/// `assumed_pu` is given where the bound rests on it.
fn assumptions(task: &Task, assumed_pu: Option<Interval>) -> Vec<String> {
    let mut assumptions = Vec::new();
    if let Some(Interval { low, high }) = assumed_pu {
        assumptions.push(format!("Power flows with a voltage under {low} pu or over {high} pu are left out."));
    }
    if task.scenario().devices.iter().any(|device| device.is_scheduled(task.config.case)) {
        assumptions.push("Devices keep their rules exactly, with no use of the tolerance of 1e-6.".into());
    }
    let base = Schedule::idle(task.scenario());
    for (device, series) in base.by_device(task.scenario()).filter(|(device, _)| device.is_scheduled(task.config.case))
    {
        if device.file_element().is_some() && !device.breaches(series).is_empty() {
            let (name, noun) = (device.name(), device.kind().noun);
            assumptions
                .push(format!("{name} keeps the rules of a {noun}, which its powers in the network file do not."));
        }
    }
    assumptions
}

/// The relaxations that are known to leave a gap, the worst first.
fn weakness(task: &Task, is_screened: bool, is_priced: bool) -> Option<&'static str> {
    let mut scheduled = task.scheduled_controls();
    if task.objective.per_deviation_pu > 0.0 && task.chooses_topology() && !is_screened {
        Some("the bound on the voltage deviation is weak here, and that for --loss-weight 1 is far better")
    } else if scheduled.any(|control| matches!(control.rule, Rule::Positions(_))) {
        Some("the bound lets capacitors and taps stand between their positions, and move at will")
    } else {
        is_priced.then_some("the bound ties the periods together by prices only")
    }
}

/// A bound that needs no work. With it, a schedule that emits nothing has no gap.
fn floor(task: &Task) -> f64 {
    let factors =
        task.scenario().market.import_kg_per_mwh.as_ref().filter(|_| task.config.objective == Goal::Emissions);
    if factors.is_some_and(|factors| factors.iter().all(|&factor| factor >= 0.0)) { 0.0 } else { f64::NEG_INFINITY }
}

/// About as much as the decisions can change the objective by.
fn size(task: &Task, answer: &Answer) -> f64 {
    let balanced = answer.least.filter(|_| task.config.objective == Goal::Balanced);
    balanced.map_or(task.objective.scale, |least| least.max(1e-3))
}

/// The runs of steps that are bounded as one.
fn periods(task: &Task) -> Periods {
    let (steps, nodes) = (task.scenario().steps(), task.model.network().nodes.len());
    let periods = match task.chooses_topology() {
        true => task.layout.periods.clone(),
        false if Ties::new(task, 1, Vec::new()).links().is_empty() => Periods::starting_at((0..steps).collect(), steps),
        false => Periods::single(steps),
    };
    let is_too_long = periods.ranges().any(|steps| steps.len() * nodes > PERIOD_BUS_STEPS);
    if is_too_long { Periods::starting_at((0..steps).collect(), steps) } else { periods }
}

/// The voltages at which a flow counts. The range is widened, in tenths, if the answer or the base comes near an end.
fn assumed_pu(task: &Task, schedule: &Schedule) -> Interval {
    let totals = [task.base.totals, task.assess(schedule).totals].into_iter().flatten();
    let seen = totals.map(|totals| {
        Interval::new(
            (9.0 * totals.min_voltage_pu).floor().max(1.0) / 10.0,
            (11.0 * totals.max_voltage_pu).ceil() / 10.0,
        )
    });
    seen.fold(Interval::new(COLLAPSE_PU, HIGHEST_PU), Interval::hull)
}

/// Runs `work`, while another thread sets `halt` as soon as the observer wants a stop.
fn watched<T>(observer: &dyn Observer, halt: &Halt, work: impl FnOnce() -> T) -> T {
    let look = || observer.should_stop().then(|| halt.set());
    look();
    std::thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        scope.spawn(move || while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) && look().is_none() {});
        work()
    })
}
