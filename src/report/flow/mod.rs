//! One power flow in detail, as JSON and as text.

mod phases;

use std::fmt::{self, Write};

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Serialize;

pub use self::phases::{PhaseCurrent, PhaseVoltage, Unbalanced};
use super::branches::{BranchFlow, burden};
use super::names::{NameTables, place, with_phase};
use crate::error::some_of;
use crate::flow::{self, Branches, FlowModel, Solved, Solver, StepFlow};
use crate::network::{BusId, Names, quoted};
use crate::problem::{Breach, Schedule};

/// How many branches the text lists.
const MOST_LOADED: usize = 5;

/// The voltage at one bus of the network file.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct BusFlow {
    /// The id of the bus.
    pub bus: u64,
    /// Its voltage, which on an unbalanced network is the mean of its phases.
    pub voltage_pu: f64,
    /// Only on an unbalanced network.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub phases: Vec<PhaseVoltage>,
    /// The negative over the positive sequence, where such a bus has three phases.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unbalance: Option<f64>,
}

/// One power flow, by the f64 reference. It serialises as `gridwolf flow --json`, and displays as that command's text.
///
/// Where there is no solution its figures are `None`, and its lists of buses and branches are empty.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct PowerFlow {
    format: u32,
    /// Whether there is a solution.
    pub solved: bool,
    /// How many buses the network has.
    pub buses: usize,
    /// The ids of the open branches.
    pub open: Vec<u64>,
    /// What all branches lose.
    pub loss_kw: Option<f64>,
    /// What the sources supply.
    pub import_kw: Option<f64>,
    /// The lowest voltage.
    pub min_voltage_pu: Option<f64>,
    /// The id of its bus.
    pub min_voltage_bus: Option<u64>,
    /// The highest voltage.
    pub max_voltage_pu: Option<f64>,
    /// The id of its bus.
    pub max_voltage_bus: Option<u64>,
    /// The mean of `| |V| − 1 |` over the buses.
    pub voltage_deviation_pu: Option<f64>,
    /// Only for an unbalanced network that has a solution.
    #[serde(flatten)]
    pub unbalanced: Option<Unbalanced>,
    /// Where the file's controls have left the taps, by transformer. A regulator of OpenDSS counts its steps from the middle of
    /// its range, and pandapower's controllers give `tap_pos`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub taps: Option<IndexMap<String, f64>>,
    sweeps: Option<u32>,
    /// The limits that it violates.
    pub violations: Vec<Breach>,
    voltage_pu: IndexMap<u64, f64>,
    /// In the order of the network file.
    pub by_bus: Vec<BusFlow>,
    /// Lines first, then transformers and the rest, each by rising id.
    pub by_branch: Vec<BranchFlow>,
    names: NameTables,
    #[serde(skip)]
    text: String,
}

impl PowerFlow {
    /// The flow of `schedule` in one step.
    pub(crate) fn new(model: &FlowModel, schedule: &Schedule, step: usize) -> Self {
        let (network, topology, mut solver) = (model.network(), &schedule.topologies[step], Solver::new(model));
        let solved = solver.solve(step, topology, |control| schedule.setpoints[control][step]);
        let (flow, violations) = StepFlow::judged(solved, step);
        let open = topology.ids(network);
        let listed = if open.is_empty() { String::new() } else { topology.describe(network) };
        if let Some(circuit) = solved.and_then(Solved::circuit) {
            let detail = solved.and_then(|solved| Branches::new(network).by_phase(solved));
            return Self::by_phase(circuit, network.names(), detail.as_ref(), violations, (open, &listed));
        }
        let flow = flow.as_ref();
        let (min_voltage_pu, min_voltage_bus) = flow.map(|flow| flow.lowest).unzip();
        let (max_voltage_pu, max_voltage_bus) = flow.map(|flow| flow.highest).unzip();
        let at_bus = |bus: BusId| {
            Some(BusFlow {
                bus: bus.0,
                voltage_pu: solved?.voltages_pu(network.node_of(bus)?)[0],
                phases: Vec::new(),
                unbalance: None,
            })
        };
        let by_bus: Vec<BusFlow> = network.spec.buses.iter().filter_map(|bus| at_bus(bus.id)).collect();
        let branches = solved.map_or(Vec::new(), |solved| Branches::new(network).flows(solved));
        let taps = |solved: Solved| {
            network
                .spec
                .tap_positions(solved.taps)
                .map(|(number, position)| (format!("trafo{number}"), position))
                .collect()
        };
        let mut new = Self {
            format: crate::FORMAT,
            solved: flow.is_some(),
            buses: network.spec.buses.len(),
            open,
            loss_kw: flow.map(|flow| flow.loss_kw),
            import_kw: flow.map(|flow| flow.import_kw),
            min_voltage_pu,
            min_voltage_bus: min_voltage_bus.map(|bus| bus.0),
            max_voltage_pu,
            max_voltage_bus: max_voltage_bus.map(|bus| bus.0),
            voltage_deviation_pu: flow.map(|flow| flow.deviation_pu),
            unbalanced: None,
            taps: solved.filter(|solved| !solved.taps.is_empty()).map(taps),
            sweeps: flow.map(|flow| flow.sweeps),
            violations,
            voltage_pu: by_bus.iter().map(|at| (at.bus, at.voltage_pu)).collect(),
            by_bus,
            by_branch: branches.iter().map(|branch| BranchFlow::new(branch, network.names())).collect(),
            names: NameTables::new(network),
            text: String::new(),
        };
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = new.write_totals(&mut text, network.names(), &listed, network.has_limits());
        let _ = write_branches(&mut text, network.names(), branches);
        new.text = text;
        new
    }

    /// `open` lists the open branches.
    fn write_totals(&self, f: &mut String, names: &Names, open: &str, has_limits: bool) -> fmt::Result {
        writeln!(f, "buses            {}", self.buses)?;
        writeln!(f, "open branches    {}", if open.is_empty() { "none" } else { open })?;
        let Some((loss_kw, import_kw)) = self.loss_kw.zip(self.import_kw) else { return writeln!(f, "no solution") };
        writeln!(f, "loss             {loss_kw:.3} kW")?;
        writeln!(f, "{:<17}{:.3} kW", if import_kw < 0.0 { "export" } else { "import" }, import_kw.abs())?;
        let phases = self.unbalanced.as_ref().map(|own| (own.min_voltage_phase, own.max_voltage_phase)).unzip();
        let extremes = [
            ("lowest voltage", self.min_voltage_pu, self.min_voltage_bus, phases.0),
            ("highest voltage", self.max_voltage_pu, self.max_voltage_bus, phases.1),
        ];
        for (which, voltage, bus, phase) in extremes {
            if let Some((voltage, bus)) = voltage.zip(bus) {
                writeln!(f, "{which:<17}{voltage:.5} pu at bus {}", with_phase(names.bus(BusId(bus)), phase))?;
            }
        }
        let taps = some_of(
            self.taps
                .iter()
                .flatten()
                .map(|(name, steps)| format!("{} {:+}", quoted(name), (1e3 * steps).round() / 1e3)),
        );
        if !taps.is_empty() {
            writeln!(f, "taps             {taps}")?;
        }
        self.unbalanced.iter().try_for_each(|own| own.write(f, names))?;
        let places = some_of(self.violations.iter().map(|breach| place(breach, names)));
        match self.violations.as_slice() {
            [] if !has_limits => writeln!(f, "limits           {}", super::words::NO_LIMITS),
            [] => writeln!(f, "limits           all hold"),
            _ => writeln!(f, "limits           violated at {places}"),
        }
    }
}

/// Lists the most loaded ones.
fn write_branches(f: &mut String, names: &Names, branches: Vec<flow::BranchFlow>) -> fmt::Result {
    let is_rated = branches.iter().any(|branch| branch.loading.is_some());
    let loaded = branches.into_iter().filter(|branch| burden(branch, is_rated) > 0.0);
    let heavier = |a: &flow::BranchFlow, b: &flow::BranchFlow| {
        burden(b, is_rated).total_cmp(&burden(a, is_rated)).then(a.id.cmp(&b.id))
    };
    let branches: Vec<_> = loaded.k_smallest_by(MOST_LOADED, heavier).collect();
    if !branches.is_empty() {
        writeln!(f, "\n{:>10} {:>10} {:>9} {:>9} {:>9}  most loaded", "kW", "kvar", "A", "% rating", "kW lost")?;
    }
    let optional = |value: Option<f64>| value.map_or("-".into(), |value| format!("{value:.1}"));
    for branch in branches {
        let (current, loading) = (optional(branch.current_a), optional(branch.loading.map(|share| 100.0 * share)));
        let (power, name) = (branch.power_kva, names.branch(branch.id));
        writeln!(f, "{:>10.1} {:>10.1} {current:>9} {loading:>9} {:>9.3}  {name}", power.re, power.im, branch.loss_kw)?;
    }
    Ok(())
}

impl fmt::Display for PowerFlow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
