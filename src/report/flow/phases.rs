//! One power flow of an unbalanced network, in the form of a balanced one with its phases added.

use std::fmt::Write;

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Serialize;

use super::{BusFlow, PowerFlow, write_branches};
use crate::error::some_of;
use crate::flow::phases::{BusReading, PhaseFlow};
use crate::network::phases::Circuit;
use crate::network::{BranchId, BusId, Complex, DEFAULT_BAND_PU, Names, quoted};
use crate::problem::{Breach, BreachKind};
use crate::report::BranchFlow;
use crate::report::names::NameTables;

/// One voltage of a bus.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct PhaseVoltage {
    /// `a`, `b` or `c` to earth, or `ab`, `bc` or `ca` on an ungrounded section.
    pub phase: &'static str,
    /// Its size.
    pub voltage_pu: f64,
    /// Its angle.
    pub angle_degree: f64,
}

/// One phase of a branch.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct PhaseCurrent {
    /// `a`, `b` or `c`, at its from end.
    pub phase: &'static str,
    /// The larger of the currents at its ends; for a transformer, that at its from end.
    pub current_a: f64,
    /// The share of the branch's rating, if it has one.
    pub loading_percent: Option<f64>,
}

/// What only the flow of an unbalanced network has. Figures of the whole are `None` where no bus has three phases.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Unbalanced {
    /// The reactive power that the sources supply.
    pub import_kvar: f64,
    /// The phase that has the lowest voltage.
    pub min_voltage_phase: &'static str,
    /// The phase that has the highest.
    pub max_voltage_phase: &'static str,
    /// The lowest voltage between two phases.
    pub min_line_voltage_pu: Option<f64>,
    /// The largest ratio of the negative to the positive sequence.
    pub unbalance: Option<f64>,
    /// The id of its bus.
    pub unbalance_bus: Option<u64>,
    /// How many steps of each capacitor are on.
    pub capacitor_steps: IndexMap<String, usize>,
}

fn bus_flow((reading, bus): (&BusReading, &BusId)) -> BusFlow {
    let phase = |&(phase, pu): &(&'static str, Complex)| PhaseVoltage {
        phase,
        voltage_pu: pu.norm(),
        angle_degree: pu.arg().to_degrees(),
    };
    let phases: Vec<PhaseVoltage> = reading.voltages.iter().map(phase).collect();
    let voltage_pu = phases.iter().map(|own| own.voltage_pu).sum::<f64>() / phases.len() as f64;
    BusFlow { bus: bus.0, voltage_pu, phases, unbalance: reading.unbalance }
}

/// A source's own bus has no band.
fn violations(circuit: &Circuit, flow: &PhaseFlow, names: &Names) -> Vec<Breach> {
    let band = [0, 1].map(|side| circuit.band_pu[side].unwrap_or(DEFAULT_BAND_PU[side]));
    let mut all = Vec::new();
    for reading in flow.buses.iter().filter(|own| circuit.sources.iter().all(|source| source.bus != own.bus)) {
        let bus = Circuit::bus_id(reading.bus);
        for &(phase, pu) in &reading.voltages {
            let kind = if pu.norm() < band[0] { BreachKind::Undervoltage } else { BreachKind::Overvoltage };
            let breach = Breach::outside(kind, 0, format_args!("bus {bus}"), pu.norm(), band);
            all.extend(breach.map(|own| Breach { phase: Some(phase), ..own.named(names.of_bus(bus)) }));
        }
    }
    for flow in &flow.branches {
        for (phase, _, loading) in flow.phases() {
            let breach = loading.and_then(|share| Breach::outside(BreachKind::Overload, 0, flow.id, share, [0.0, 1.0]));
            all.extend(breach.map(|own| Breach { phase: Some(phase), ..own.named(names.of_branch(flow.id)) }));
        }
    }
    all
}

/// Where the controls left each tap, and each capacitor.
fn positions(circuit: &Circuit) -> (IndexMap<String, f64>, IndexMap<String, usize>) {
    let taps = circuit.regulators.iter().map(|regulator| {
        let transformer = &circuit.transformers[regulator.transformer];
        let winding = &transformer.windings[regulator.tap_winding];
        let steps = (winding.tap - (winding.tap_range[0] + winding.tap_range[1]) / 2.0) / winding.tap_step;
        (transformer.name.clone(), (1e6 * steps).round() / 1e6 + 0.0)
    });
    let capacitors = circuit.banks.iter().filter(|bank| bank.is_capacitor());
    (taps.collect(), capacitors.map(|bank| (bank.name.clone(), bank.steps_on)).collect())
}

impl PowerFlow {
    /// A circuit under its own limits. `flow` is `None` where there is no solution.
    pub(crate) fn of_circuit(circuit: &Circuit, flow: Option<&PhaseFlow>) -> Self {
        let violations =
            flow.map_or_else(|| vec![Breach::no_solution(0)], |flow| violations(circuit, flow, &circuit.names()));
        let open = circuit.lines.iter().filter(|line| !line.is_closed() && matches!(line.id, BranchId::Branch(_)));
        let (ids, listed) = (open.clone().map(|line| line.id.number()), open.map(|line| quoted(&line.name)));
        Self::by_phase(circuit, &circuit.names(), flow, violations, (ids.collect(), &some_of(listed)))
    }

    /// The open branches come by id, and as the text lists them.
    pub(super) fn by_phase(
        circuit: &Circuit,
        names: &Names,
        flow: Option<&PhaseFlow>,
        violations: Vec<Breach>,
        (open, listed): (Vec<u64>, &str),
    ) -> Self {
        let readings = flow.iter().flat_map(|flow| &flow.buses);
        let readings = readings.flat_map(|reading| std::iter::repeat(reading).zip(&circuit.buses[reading.bus].ids));
        let by_bus: Vec<BusFlow> = readings.map(bus_flow).sorted_by_key(|own| own.bus).collect();
        let (taps, capacitor_steps) = positions(circuit);
        let voltages = || by_bus.iter().flat_map(|bus| bus.phases.iter().map(|&own| (own, bus.bus)));
        let extremes = voltages().minmax_by(|a, b| a.0.voltage_pu.total_cmp(&b.0.voltage_pu)).into_option();
        let (lowest, highest) = extremes.unzip();
        let unbalanced = flow.zip(extremes).map(|(flow, (lowest, highest))| {
            let unbalances = by_bus.iter().filter_map(|bus| Some((bus.unbalance?, bus.bus)));
            let (unbalance, unbalance_bus) = unbalances.max_by(|a, b| a.0.total_cmp(&b.0)).unzip();
            Unbalanced {
                import_kvar: flow.import_kva.im,
                min_voltage_phase: lowest.0.phase,
                max_voltage_phase: highest.0.phase,
                min_line_voltage_pu: flow.buses.iter().filter_map(|bus| bus.lowest_line_pu).reduce(f64::min),
                unbalance,
                unbalance_bus,
                capacitor_steps,
            }
        });
        let deviation = |bus: &BusFlow| {
            bus.phases.iter().map(|own| (own.voltage_pu - 1.0).abs()).sum::<f64>() / bus.phases.len() as f64
        };
        let branches = flow.map_or(&[][..], |flow| &flow.branches);
        let mut new = Self {
            format: crate::FORMAT,
            solved: flow.is_some(),
            buses: flow.map_or(circuit.buses.len(), |_| by_bus.len()),
            open,
            loss_kw: flow.map(|flow| flow.loss_kw),
            import_kw: flow.map(|flow| flow.import_kva.re),
            min_voltage_pu: lowest.map(|(own, _)| own.voltage_pu),
            min_voltage_bus: lowest.map(|(_, bus)| bus),
            max_voltage_pu: highest.map(|(own, _)| own.voltage_pu),
            max_voltage_bus: highest.map(|(_, bus)| bus),
            voltage_deviation_pu: extremes.map(|_| by_bus.iter().map(deviation).sum::<f64>() / by_bus.len() as f64),
            unbalanced,
            taps: flow.map(|_| taps),
            sweeps: flow.map(|flow| flow.iterations),
            violations,
            voltage_pu: by_bus.iter().map(|at| (at.bus, at.voltage_pu)).collect(),
            by_bus,
            by_branch: branches.iter().map(|branch| BranchFlow::new(branch, names)).collect(),
            names: NameTables::of(names),
            text: String::new(),
        };
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = new.write_totals(&mut text, names, listed, true);
        let _ = write_branches(&mut text, names, branches.to_vec());
        new.text = text;
        new
    }
}

impl Unbalanced {
    pub(super) fn write(&self, f: &mut String, names: &Names) -> std::fmt::Result {
        if let Some((ratio, bus)) = self.unbalance.zip(self.unbalance_bus) {
            writeln!(f, "unbalance        {:.2} % at bus {}", 100.0 * ratio, names.bus(BusId(bus)))?;
        }
        let off = some_of(self.capacitor_steps.iter().filter(|(_, steps)| **steps == 0).map(|(name, _)| quoted(name)));
        if off.is_empty() { Ok(()) } else { writeln!(f, "capacitors off   {off}") }
    }
}
