//! The two files that `replay.m` reads. The only text of the user's in them is the buses' names, in quotes.

use std::collections::HashMap;

use super::factors::Factors;
use crate::FORMAT;
use crate::flow::Assessment;
use crate::network::{BusId, Complex, InjectionKind, LoadModel, Network};
use crate::problem::{Quantity, Scenario, Schedule};
use crate::report::table::digits;
use crate::report::words::printable;

/// MATPOWER divides by each impedance, and its Newton steps drown in rounding below about this one.
const LEAST_IMPEDANCE_PU: f64 = 1e-7;
/// Stands for no limit, where MATPOWER wants a number.
const UNLIMITED_MVA: f64 = 9999.0;

/// The network in its normal topology, with the scenario's ties and limits.
pub fn case(network: &Network, base_mva: f64) -> String {
    let spec = &network.spec;
    let shift = u64::from(spec.buses.iter().any(|bus| bus.id == BusId(0)));
    let number = |bus: BusId| bus.0.saturating_add(shift) as f64;
    let mut demand: HashMap<BusId, Complex> = HashMap::new();
    for injection in &spec.injections {
        *demand.entry(injection.bus).or_default() += injection.demand_mva;
    }
    let buses = spec.buses.iter().map(|bus| {
        let (load, shunt) = (demand.get(&bus.id).copied().unwrap_or_default(), bus.shunt_pu);
        let (kind, voltage) = bus.source_voltage_pu.map_or((1.0, 1.0), |voltage| (3.0, voltage));
        let (high, low) = (bus.max_voltage_pu.unwrap_or(f64::INFINITY), bus.min_voltage_pu.unwrap_or(0.0));
        [number(bus.id), kind, load.re, load.im, shunt.re, shunt.im, 1.0, voltage, 0.0, bus.kv, 1.0, high, low]
    });
    let generators = spec.buses.iter().filter_map(|bus| {
        let (voltage, most) = (bus.source_voltage_pu?, UNLIMITED_MVA);
        Some([number(bus.id), 0.0, 0.0, most, -most, voltage, base_mva, 1.0, most, -most].into_iter().chain([0.0; 11]))
    });
    let open = network.normal.ids(network);
    let branches = spec.branches.iter().map(|branch| {
        let z = branch.impedance_pu * base_mva;
        let z = if z.norm() < LEAST_IMPEDANCE_PU { Complex::new(0.0, LEAST_IMPEDANCE_PU) } else { z };
        let charging = (branch.shunt_pu[0] + branch.shunt_pu[1]).im / base_mva;
        let rating = branch.rating_pu.unwrap_or(0.0);
        let tap = if branch.ratio == 1.0 && branch.switchable { 0.0 } else { branch.ratio };
        let status = f64::from(open.binary_search(&branch.id.number()).is_err());
        [
            number(branch.from),
            number(branch.to),
            z.re,
            z.im,
            charging,
            rating,
            0.0,
            0.0,
            tap,
            0.0,
            status,
            -360.0,
            360.0,
        ]
    });
    let renumbered = if shift == 1 { "% MATPOWER has no bus 0, so every bus number here is one higher.\n" } else { "" };
    [
        format!("function mpc = replay_case\n% The network that gridwolf scheduled (format = {FORMAT}).\n{renumbered}"),
        "% Generators of fixed power are negative loads. Phase shifts, which change no magnitude, are left out.\n"
            .into(),
        format!("mpc.version = '2';\nmpc.baseMVA = {};\n", digits(base_mva)),
        matrix("bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin", "mpc.bus", 13, buses),
        matrix("bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin, then unused columns", "mpc.gen", 21, generators),
        matrix("fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax", "mpc.branch", 13, branches),
        bus_names(network),
    ]
    .concat()
}

/// Between single quotes only a quote and a line break have a meaning, in MATLAB and in Octave.
fn bus_names(network: &Network) -> String {
    if network.names().buses.is_empty() {
        return String::new();
    }
    let row = |bus: BusId| format!("\t'{}';\n", printable(&network.names().bus_label(bus)).replace('\'', "''"));
    format!("\nmpc.bus_name = {{\n{}}};\n", network.spec.buses.iter().map(|bus| row(bus.id)).collect::<String>())
}

pub fn data(scenario: &Scenario, schedule: &Schedule, assessment: &Assessment) -> String {
    let (network, spec, steps) = (&scenario.network, &scenario.network.spec, scenario.steps());
    let row_of: HashMap<BusId, f64> = spec.buses.iter().zip(1..).map(|(bus, row)| (bus.id, f64::from(row))).collect();
    let numbers = spec.branches.iter().map(|branch| [branch.id.number() as f64]);
    let open = schedule.topologies.iter().map(|topology| topology.ids(network).into_iter().map(|id| id as f64));
    let factors = Factors::new(scenario);
    let live =
        spec.injections.iter().zip(&factors.of_injection).filter(|(injection, _)| row_of.contains_key(&injection.bus));
    let injections = live.map(|(injection, [active, reactive])| {
        let Complex { re: p, im: q } = injection.demand_mva;
        [
            row_of[&injection.bus],
            p,
            q,
            (active + 1) as f64,
            (reactive + 1) as f64,
            f64::from(injection.kind == InjectionKind::Load),
        ]
    });
    let series = factors.series.iter().map(|series| series.iter().copied());
    let controls = |quantity: Quantity| {
        let of_device = schedule
            .by_device(scenario)
            .flat_map(|(device, series)| device.controls().iter().zip(series).map(move |own| (device, own)));
        let rows = of_device.filter(move |(_, (control, _))| control.quantity == quantity);
        rows.map(|(device, (_, series))| std::iter::once(row_of[&device.bus()]).chain(series.iter().copied()))
    };
    let LoadModel { impedance: [impedance, _], current: [current, _] } = spec.load_model.unwrap_or_default();
    let shares = [1.0 - current - impedance, current, impedance];
    let losses = assessment.steps.iter().map(|flow| [flow.as_ref().map_or(f64::NAN, |flow| flow.loss_kw)]);
    [
        format!("function data = replay_data\n% The schedule that gridwolf found (format = {FORMAT}).\n"),
        matrix("The number of each row of mpc.branch.", "data.branch_numbers", 1, numbers),
        matrix("The numbers of the open branches, a row for each step.", "data.open", 0, open),
        matrix(
            "Row of mpc.bus, MW and Mvar drawn, the rows of their factors, and 1 for a load.",
            "data.injections",
            6,
            injections,
        ),
        matrix(
            "The loads' shares of constant power, current and impedance.",
            "data.load_model",
            3,
            [shares].into_iter(),
        ),
        matrix("A column for each step.", "data.factors", steps, series),
        matrix(
            "PV plants, lots and fleets: row of mpc.bus, then MW delivered in each step.",
            "data.devices",
            steps + 1,
            controls(Quantity::Active),
        ),
        matrix(
            "Inverters: row of mpc.bus, then Mvar delivered in each step.",
            "data.reactive",
            steps + 1,
            controls(Quantity::Reactive),
        ),
        matrix(
            "Capacitors: row of mpc.bus, then Mvar at 1 pu in each step.",
            "data.capacitors",
            steps + 1,
            controls(Quantity::Susceptance),
        ),
        matrix("gridwolf's loss in each step.", "data.loss_kw", 1, losses),
    ]
    .concat()
}

/// `name = [ … ];` under a comment. With no cells it still has its size, and `columns` if it has no rows.
fn matrix(comment: &str, name: &str, columns: usize, rows: impl Iterator<Item: IntoIterator<Item = f64>>) -> String {
    let lines: Vec<String> =
        rows.map(|row| row.into_iter().map(|cell| format!("\t{}", digits(cell))).collect()).collect();
    match lines.first() {
        Some(first) if !first.is_empty() => format!("\n% {comment}\n{name} = [\n{};\n];\n", lines.join(";\n")),
        _ => format!("\n% {comment}\n{name} = zeros({}, {columns});\n", lines.len()),
    }
}
