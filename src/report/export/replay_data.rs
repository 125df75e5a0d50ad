//! The data that `replay.py` puts into a network of pandapower or power-grid-model. Names from users' files go
//! here, as JSON strings; the script itself is the same for every schedule.

use std::borrow::Cow;
use std::collections::HashMap;

use itertools::Itertools;
use serde::Serialize;
use serde_json::Value;

use super::factors::Factors;
use super::load_models::{Correction, Shares};
use super::switching::end_name;
use crate::flow::{Solved, Solver};
use crate::input::JsonFile;
use crate::network::{BranchId, BranchSpec, BusId, InjectionKind};
use crate::problem::{self, Device as _, Listing};
use crate::solve::Solution;

#[derive(Debug, Serialize)]
pub struct ReplayData<'a> {
    format: u32,
    by_phase: bool,
    steps: Vec<Step>,
    lines: Vec<Line>,
    ties: Vec<Tie>,
    /// The elements that follow a profile or are scheduled, or all where it is solved by phase.
    elements: Vec<Element>,
    factors: Vec<Cow<'a, [f64]>>,
    devices: Vec<Device<'a>>,
    capacitors: Vec<Capacitor<'a>>,
    taps: Vec<Tap>,
    load_model: Option<Shares>,
    /// For pandapower alone.
    corrections: Vec<Correction>,
    /// The scheduled ones.
    bus_switches: Vec<u64>,
    /// After an outage: the buses that no switch parts from the fault, but for a source's that is the last one left.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    faulted_buses: Vec<BusId>,
    /// What the names of the elements that a replay adds begin with.
    prefix: String,
}

#[derive(Debug, Serialize)]
struct Step {
    time: String,
    open: Vec<u64>,
    open_bus_switches: Vec<u64>,
    loss_kw: Option<f64>,
}

#[derive(Debug, Serialize)]
struct Line {
    index: u64,
    opens_at: &'static str,
}

/// A line that the scenario adds.
#[derive(Debug, Serialize)]
struct Tie {
    number: u64,
    from_bus: BusId,
    to_bus: BusId,
    r_ohm: f64,
    x_ohm: f64,
    max_i_ka: Option<f64>,
}

/// Powers have the sign of the element's own table, and include its `scaling`.
#[derive(Debug, Serialize)]
struct Element {
    table: &'static str,
    index: u64,
    p_mw: f64,
    q_mvar: f64,
    /// Positions in [`ReplayData::factors`], for `p_mw` and for `q_mvar`.
    factors: [usize; 2],
    /// Where it is solved by phase: each phase's share of `p_mw` and of `q_mvar`.
    shares: Option<[[f64; 2]; 3]>,
}

#[derive(Debug, Serialize)]
struct Device<'a> {
    name: &'a str,
    kind: &'static str,
    bus: BusId,
    /// Delivered to the network.
    p_mw: &'a [f64],
    q_mvar: Option<&'a [f64]>,
    legs: Vec<&'static str>,
}

#[derive(Debug, Serialize)]
struct Capacitor<'a> {
    name: &'a str,
    bus: BusId,
    /// Delivered at nominal voltage.
    mvar: &'a [f64],
    legs: Vec<&'static str>,
    /// Where it is solved by phase: by step, the voltage of each leg.
    voltages_pu: Vec<Vec<f64>>,
}

#[derive(Debug, Serialize)]
struct Tap {
    index: u64,
    /// Not whole where a continuous controller sets it.
    tap_pos: Vec<Value>,
}

impl<'a> ReplayData<'a> {
    pub fn new(file: &JsonFile, solution: &'a Solution, is_pandapower: bool) -> Self {
        let Solution { task, schedule, assessment, .. } = solution;
        let scenario = task.scenario();
        let (network, spec) = (&scenario.network, &scenario.network.spec);
        let wiring = network.wiring.as_deref();
        // Where it is solved by phase: those among which a device shares its power, such as `a` or `bc`.
        let legs = |device: &dyn problem::Device| {
            let (phases, node) = (scenario.device_phases.get(device.name()).copied(), network.node_of(device.bus()));
            let meters = wiring
                .zip(node)
                .and_then(|(wiring, node)| Some(wiring.survey.device_legs(wiring.buses[node]?, phases)));
            meters.into_iter().flatten().map(|meter| meter.phase).collect()
        };
        // After an outage that includes the branches to dark buses, and the lines that the fault has taken with it.
        let cut = |kind: fn(u64) -> BranchId| {
            let cut =
                spec.outage.as_ref()?.branches.iter().filter(|own| !own.closed && own.id == kind(own.id.number()));
            Some(cut.map(|own| own.id.number()).collect())
        };
        let step = |step: usize| Step {
            time: scenario.clock.label(step),
            open: cut(BranchId::Branch).unwrap_or_else(|| schedule.topologies[step].ids(network)),
            open_bus_switches: cut(BranchId::Switch).unwrap_or_else(|| schedule.topologies[step].bus_switches(network)),
            loss_kw: assessment.steps[step].as_ref().map(|flow| flow.loss_kw),
        };
        let all_lines = spec.all_branches().iter().filter(|branch| matches!(branch.id, BranchId::Branch(_)));
        let (lines, mut ties): (Vec<_>, Vec<_>) = all_lines.partition(|line| file.lines.contains(&line.id));
        ties.retain(|tie| !spec.is_dark(tie.from) && !spec.is_dark(tie.to));
        let line = |line: &BranchSpec| Line { index: line.id.number(), opens_at: end_name(line.opens_at) };
        let tie = |tie: &BranchSpec| {
            Tie::new(tie, spec.buses.iter().find(|bus| bus.id == tie.from).map_or(0.0, |bus| bus.kv))
        };

        let factors = Factors::new(scenario);
        let varies: Vec<bool> =
            factors.series.iter().map(|series| series.iter().any(|factor| *factor != 1.0)).collect();
        let mut series: Vec<Cow<[f64]>> = factors.series.into_iter().map(Cow::from).collect();
        let of_device =
            |(device, own): (&'a dyn problem::Device, &'a [Vec<f64>])| Some((device.file_element()?.injection, own));
        let (scheduled, mut elements): (HashMap<_, _>, _) =
            (schedule.by_device(scenario).filter_map(of_device).collect(), Vec::new());
        for (at, ((&(table, index), injection), mut factors)) in
            file.elements.iter().zip(&spec.injections).zip(factors.of_injection).enumerate()
        {
            // The bus of a last source stays in the flow, and what is on it must draw nothing.
            if network.node_of(injection.bus).is_none() {
                continue;
            }
            let sign = if injection.kind == InjectionKind::Generator { -1.0 } else { 1.0 };
            let mut power = injection.demand_mva * sign;
            if let Some(setpoints) = scheduled.get(&at) {
                // The active power, and the reactive power if the device controls that too.
                for ((nominal, factors), delivered) in
                    [&mut power.re, &mut power.im].into_iter().zip(&mut factors).zip(*setpoints)
                {
                    let own = series[*factors]
                        .iter()
                        .zip(delivered)
                        .map(|(factor, own)| *nominal * factor - sign * own)
                        .collect();
                    (*nominal, *factors) = (1.0, series.len());
                    series.push(Cow::Owned(own));
                }
            } else if wiring.is_none() && !spec.is_dark(injection.bus) && !factors.iter().any(|&series| varies[series])
            {
                continue;
            }
            let shares = wiring.map(|wiring| {
                wiring
                    .shares_of(at)
                    .iter()
                    .map(|own| own.shares)
                    .collect_vec()
                    .try_into()
                    .unwrap_or([[1.0 / 3.0; 2]; 3])
            });
            elements.push(Element { table, index, p_mw: power.re, q_mvar: power.im, factors, shares });
        }

        let added = schedule
            .by_device(scenario)
            .filter(|(device, _)| device.file_element().is_none() && device.positions().is_none());
        let devices = added.map(|(device, series)| Device {
            name: device.name(),
            kind: device.kind().key,
            bus: device.bus(),
            p_mw: &series[0],
            q_mvar: series.get(1).map(Vec::as_slice),
            legs: legs(device),
        });
        let capacitor = |(bank, mvar): (&'a problem::Capacitor, &'a [f64])| {
            let legs: Vec<&str> = legs(bank);
            let in_step = |step: usize| {
                let (wiring, all) = (wiring?, assessment.phase_voltages_pu(step));
                let meters = wiring
                    .voltmeters_at(network.node_of(bank.bus())?)
                    .filter(|&at| legs.contains(&wiring.voltmeters[at].phase));
                Some(meters.map(|at| all.map_or(1.0, |all| all[at])).collect())
            };
            let voltages_pu = (0..scenario.steps()).map_while(in_step).collect();
            Capacitor { name: bank.name(), bus: bank.bus(), mvar, legs, voltages_pu }
        };
        let taps = Listing::new(scenario, schedule).tap.into_iter().filter_map(|(name, tap_pos)| {
            Some(Tap {
                index: name.strip_prefix("trafo")?.parse().ok()?,
                tap_pos: tap_pos.into_iter().map(Value::from).collect(),
            })
        });
        let bus_switches =
            spec.all_branches().iter().filter(|branch| branch.switchable && matches!(branch.id, BranchId::Switch(_)));
        // A network that was saved after a schedule was applied has elements with the usual prefix, which are its own now.
        let mut prefixes =
            std::iter::once("gridwolf ".to_owned()).chain((2..).map(|count| format!("gridwolf{count} ")));
        Self {
            prefix: prefixes.find(|prefix| !file.json.contains(prefix)).unwrap_or_default(),
            capacitors: schedule.of_kind(scenario).into_iter().map(capacitor).collect(),
            taps: taps.chain(Tap::controlled(solution)).collect(),
            load_model: Shares::of(scenario),
            corrections: if is_pandapower { Correction::all(file, scenario, schedule, assessment) } else { Vec::new() },
            bus_switches: bus_switches.map(|branch| branch.id.number()).collect(),
            faulted_buses: spec
                .outage
                .iter()
                .flat_map(|own| &own.faulted_buses)
                .copied()
                .filter(|&bus| network.node_of(bus).is_none())
                .collect(),
            format: crate::FORMAT,
            by_phase: wiring.is_some(),
            steps: (0..scenario.steps()).map(step).collect(),
            lines: lines.into_iter().map(line).collect(),
            ties: ties.into_iter().map(tie).collect(),
            elements,
            factors: series,
            devices: devices.collect(),
        }
    }
}

impl Tap {
    /// Those that the file's controllers move. A step that has no solution leaves them where they start.
    fn controlled(Solution { task, schedule, .. }: &Solution) -> Vec<Self> {
        let spec = &task.model.network().spec;
        let starts = Vec::from_iter(spec.tap_controllers.iter().map(|own| own.start));
        let read =
            |_, solved: Option<Solved>| Vec::from_iter(spec.tap_positions(solved.map_or(&starts, |own| own.taps)));
        let steps = if starts.is_empty() { 0 } else { task.model.steps() };
        let by_step = Solver::new(&task.model).solve_steps((&schedule.topologies, &schedule.setpoints), 0..steps, read);
        let whole =
            |position: f64| if position.fract() == 0.0 { Value::from(position as i64) } else { position.into() };
        let tap = |(at, (index, _)): (usize, _)| Self {
            index,
            tap_pos: by_step.iter().map(|all| whole(all[at].1)).collect(),
        };
        spec.tap_positions(&starts).enumerate().map(tap).collect()
    }
}

impl Tie {
    fn new(branch: &BranchSpec, kv: f64) -> Self {
        let impedance_ohm = branch.impedance_pu * kv * kv;
        Self {
            number: branch.id.number(),
            from_bus: branch.from,
            to_bus: branch.to,
            r_ohm: impedance_ohm.re,
            x_ohm: impedance_ohm.im,
            max_i_ka: branch.rating_pu.map(|mva| mva / (3.0_f64.sqrt() * kv)),
        }
    }
}
