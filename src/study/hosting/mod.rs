//! Hosting capacity: the most generation or load that each bus can take on its own.
//!
//! Few steps bind. So the reference finds each capacity from a handful of them ([`probe`]), and the kernels then solve all
//! steps with that much added ([`screen`]). A step that violates a limit joins the handful, until none is left ([`bus`]).

mod bus;
mod probe;
mod screen;
mod topology;

use std::collections::HashMap;
use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;
use serde::Deserialize;

use self::bus::Bus;
use self::probe::{Bound, Capacity, Grid, PRECISION, Probe};
use self::screen::Screen;
use self::topology::Switching;
use crate::error::{Error, Result};
use crate::flow::{Allowance, Assessment, Backend, FlowModel, Monitored, Solved, Solver};
use crate::network::{BusId, Directory, Labels, Network, Topology};
use crate::problem::{Breach, Candidate, Case, HostingKind, NEGLIGIBLE_VIOLATION, Scenario, Schedule};
use crate::search::{Config, Ending, Observer, Progress};

/// The steps that every bus begins with.
const FIRST_STEPS: usize = 4;
/// A batch has about this many flows, and at most that many buses.
const BATCH_FLOWS: usize = 1 << 20;
const BATCH_BUSES: usize = 32;

/// What `gridwolf hosting` is asked.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct HostingSettings {
    /// What is to be connected. Default: generation.
    pub kind: HostingKind,
    /// By id or by name. Without them, every bus but the sources.
    pub buses: Option<Labels>,
    /// Whether each bus gets the topology that suits it best.
    pub reconfigure: bool,
}

impl Default for HostingSettings {
    fn default() -> Self {
        Self { kind: HostingKind::Generation, buses: None, reconfigure: false }
    }
}

impl HostingSettings {
    /// The buses that are asked for, each once.
    pub(crate) fn candidates(&self, network: &Network) -> Result<Vec<Candidate>> {
        let (sources, directory) = (network.source_buses(), Directory::new(&network.spec));
        let listed = |label| match directory.flagged_bus(label)? {
            bus if sources.contains(&bus) => Err(Error::input(format!(
                "bus {} is a source, which takes any power; name another",
                network.names().bus(bus)
            ))),
            bus => Ok(bus),
        };
        let buses: Vec<BusId> = match &self.buses {
            Some(labels) => labels.0.iter().map(listed).collect::<Result<_>>().map_err(|error| error.at("--buses"))?,
            None => network.spec.buses.iter().map(|bus| bus.id).filter(|bus| !sources.contains(bus)).collect(),
        };
        let all = Vec::from_iter(
            buses.into_iter().unique().filter_map(|bus| Some(Candidate { bus, node: network.node_of(bus)? })),
        );
        if all.is_empty() { Err(Error::input("there is no bus to connect to but the sources")) } else { Ok(all) }
    }
}

/// The answer for one node.
#[derive(Debug, Clone)]
pub struct Headroom {
    /// It is infinite where no limit binds.
    pub capacity_mw: f64,
    /// What a little more would violate, and whether that is violated with nothing added too.
    pub limit: Option<(Breach, bool)>,
    pub topology: Topology,
    /// In the normal topology.
    pub normal_mw: f64,
}

#[derive(Debug)]
pub struct Hosting {
    pub scenario: Arc<Scenario>,
    pub settings: HostingSettings,
    /// In the order that was asked for. A job that was cut short lacks some.
    pub buses: Vec<(BusId, Headroom)>,
    pub asked: usize,
    /// In how many steps a limit is violated with nothing added.
    pub violated_steps: usize,
    /// Whether it tried every topology, where it chose one.
    pub tried_all: bool,
    pub ending: Ending,
    pub backend: Backend,
    pub device: String,
    pub flows: u64,
    pub notes: Vec<String>,
}

pub fn find_hosting(
    scenario: &Scenario,
    settings: &HostingSettings,
    config: &Config,
    observer: &dyn Observer,
) -> Result<Hosting> {
    let (scenario, candidates) = (Arc::new(scenario.as_built()), settings.candidates(&scenario.network)?);
    let places = Vec::from_iter(candidates.iter().copied().unique_by(|own| own.node));
    let (plain, schedule) = (FlowModel::new(scenario.clone()), Schedule::uncontrolled(&scenario, Case::Full));
    let uncontrolled = Assessment::new(&plain, &schedule, None);
    if let Some(step) = uncontrolled.steps.iter().position(Option::is_none) {
        let message = format!(
            "step {} has no power-flow solution even with nothing added; check the loads and the impedances",
            step + 1
        );
        return Err(Error::input(message).at(&scenario.name));
    }
    let (steps, model) =
        (scenario.steps(), FlowModel::new(Scenario::clone(&scenario).with_addition(places.clone()).into()));
    let allowed = |_, solved: Option<Solved>| Allowance::of(solved);
    let allowances = Solver::new(&plain).solve_steps((&schedule.topologies, &schedule.setpoints), 0..steps, allowed);
    let delivered = scenario.addition.delivered(settings.kind, steps);
    let grid = Grid { model: &model, setpoints: &schedule.setpoints, delivered: &delivered, allowances: &allowances };
    let strongest = (0..steps).rev().max_by(|&a, &b| delivered[a][0].abs().total_cmp(&delivered[b][0].abs()));
    let first_steps =
        Vec::from_iter(uncontrolled.critical_steps(FIRST_STEPS + 1).into_iter().chain(strongest).unique());
    let switching = settings.reconfigure.then(|| Switching::new(&model, config.max_switch_operations));
    let mut job =
        Job { screen: Screen::new(&grid, config, places.len())?, grid: &grid, observer, flows: 2 * steps as u64 };

    let (mut found, mut ending) = (Vec::new(), None);
    let tell = |done: usize| {
        observer.progress(Progress { stage: "hosting", done: done as u64, total: places.len() as u64, objective: None })
    };
    tell(0);
    for wave in places.chunks(wave(steps)) {
        let mut buses =
            Vec::from_iter(wave.iter().map(|own| Bus::new(Probe::new(&grid, own.node), first_steps.clone())));
        let mut outcome = job.settle(&mut buses, None);
        let normal = Vec::from_iter(buses.iter().map(|bus| bus.capacity));
        if switching.is_some() {
            outcome = outcome.and_then(|()| job.settle(&mut buses, switching.as_ref()));
        }
        job.flows += buses.iter().map(|bus| bus.probe.flows).sum::<u64>();
        let settled = buses.into_iter().zip(normal).filter(|(bus, _)| bus.is_settled && outcome.is_ok());
        found.extend(settled.map(|(bus, normal)| (bus.probe.node, headroom(bus, normal))));
        tell(found.len());
        ending = outcome.err().map(Ending::Failed).or_else(|| observer.stop().filter(|_| found.len() < places.len()));
        if ending.is_some() {
            break;
        }
    }
    let found: HashMap<usize, Headroom> = found.into_iter().collect();
    let evaluator = job.screen.map(|screen| screen.evaluator);
    let unused = "the reference solved every flow, since the kernels hold controls still and may miss a load's jump";
    let unused = (evaluator.is_none() && config.backend.needs_adapter()).then(|| unused.into());
    Ok(Hosting {
        buses: candidates.iter().filter_map(|own| Some((own.bus, found.get(&own.node)?.clone()))).collect(),
        asked: candidates.len(),
        violated_steps: uncontrolled
            .steps
            .iter()
            .flatten()
            .filter(|flow| flow.violation > NEGLIGIBLE_VIOLATION)
            .count(),
        tried_all: switching.is_some_and(|own| own.tries_all()),
        ending: ending.unwrap_or(Ending::Finished),
        backend: evaluator.as_ref().map_or(Backend::Reference, |own| own.backend()),
        device: evaluator.as_ref().map_or("f64".into(), |own| own.device()),
        flows: job.flows,
        notes: evaluator.and_then(|own| own.warning()).into_iter().chain(unused).collect(),
        settings: settings.clone(),
        scenario,
    })
}

/// How many buses share a batch.
fn wave(steps: usize) -> usize {
    (BATCH_FLOWS / steps).clamp(1, BATCH_BUSES).max(rayon::current_num_threads())
}

struct Job<'a> {
    grid: &'a Grid<'a>,
    screen: Option<Screen>,
    observer: &'a dyn Observer,
    flows: u64,
}

impl Job<'_> {
    /// Works on `buses` until each has a capacity that holds in every step, or until it is told to stop.
    fn settle(&mut self, buses: &mut [Bus], switching: Option<&Switching>) -> Result<()> {
        let (observer, steps) = (self.observer, self.grid.model.steps());
        buses.par_iter_mut().with_max_len(1).for_each(|bus| match observer.should_stop() {
            true => bus.is_settled = false,
            false => bus.propose(switching, observer),
        });
        while buses.iter().any(|bus| !bus.is_settled) && !observer.should_stop() {
            let mut open = Vec::from_iter(buses.iter_mut().filter(|bus| !bus.is_settled));
            let claims =
                open.iter().flat_map(|bus| bus.claims_mw().into_iter().map(|mw| (&bus.topology, bus.probe.node, mw)));
            let claims = Vec::from_iter(claims);
            let mut suspects = match &mut self.screen {
                Some(screen) => {
                    screen.suspects(self.grid, &claims).inspect(|_| self.flows += (claims.len() * steps) as u64)?
                }
                None => vec![Vec::from_iter(0..steps); claims.len()],
            }
            .into_iter();
            let suspects =
                Vec::from_iter(open.iter().map(|bus| Vec::from_iter(suspects.by_ref().take(bus.claims_mw().len()))));
            open.par_iter_mut()
                .zip(suspects)
                .with_max_len(1)
                .for_each(|(bus, own)| bus.confirm(&own, switching, observer));
        }
        Ok(())
    }
}

fn headroom(bus: Bus, normal: Capacity) -> Headroom {
    let model = bus.probe.grid.model;
    // Switching that gains nothing over all steps is left out.
    let (topology, Capacity { mw, bound }) = if bus.capacity.mw > normal.mw * (1.0 + PRECISION) {
        (bus.topology, bus.capacity)
    } else {
        (model.network().normal.clone(), normal)
    };
    let limit = |Bound { step, monitored }| {
        let Some(own @ Monitored { element, value, range, .. }) = monitored else {
            return (Breach::no_solution(step), false);
        };
        let (far, usual) = (value + if value < range[0] { -1.0 } else { 1.0 }, model.limits.range(step, element));
        let breach =
            Monitored { value: far, range: usual, ..own }.breach(model, step).expect("that value is far outside");
        (breach, range != usual)
    };
    // Another tool's rounding must not find it too high either.
    let safe = |mw: f64| mw * (1.0 - 0.5 * PRECISION);
    Headroom { capacity_mw: safe(mw), limit: bound.map(limit), topology, normal_mw: safe(normal.mw) }
}
