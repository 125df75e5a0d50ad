//! The circuit of a network whose file gives its elements by symmetrical components, as pandapower and power-grid-model do.
//!
//! The [`NetworkSpec`](crate::network::NetworkSpec) has the positive sequence, which is also the negative one but for the sign
//! of a phase shift. [`Sequences`] adds the zero sequence, and the elements that are given phase by phase.

use std::collections::HashMap;
use std::f64::consts::TAU;

use super::wiring::{Layout, LoadShare};
use super::{
    Bank, Bus, Circuit, EARTH, Line, LineKind, Load, Matrix, Node, Part, Response, Source, Survey, Transformation,
};
use crate::error::Result;
use crate::network::{BranchId, BranchSpec, BusId, Complex, InjectionKind, Network};

/// A branch that has no impedance is given this much.
const LEAST_IMPEDANCE_PU: f64 = 1e-9;

/// All in per unit. A branch that is not listed has the same impedance in every sequence.
#[derive(Debug, Clone, Default)]
pub struct Sequences {
    pub branches: HashMap<BranchId, BranchPhases>,
    /// For a source that holds the positive sequence at its bus whatever it supplies: its negative-sequence impedance.
    pub stiff_sources: HashMap<BranchId, Complex>,
    /// By bus: the zero-sequence admittance of its shunts.
    pub shunts: HashMap<BusId, Complex>,
    /// By an injection's kind and number, where it is not a balanced wye.
    pub connections: HashMap<(InjectionKind, u64), Connection>,
}

#[derive(Debug, Clone)]
pub enum BranchPhases {
    Zero(ZeroSequence),
    /// The admittance along a line's phases, and that to earth at each end.
    Coupled([Matrix; 2]),
}

#[derive(Debug, Clone, Copy, Default)]
pub struct ZeroSequence {
    /// On the side of the to end. Where nothing `passes`, it runs from there to earth.
    pub series: Complex,
    /// 1 or −1 if the zero sequence of the from end reaches the to end, as it is or reversed, and otherwise 0.
    pub passes: f64,
    /// At the buses of its from and its to end.
    pub shunts: [Complex; 2],
    /// Whether a neutral earths each end.
    pub earths: [bool; 2],
}

impl ZeroSequence {
    /// That of a line.
    pub fn through(impedance: Complex, shunt: Complex) -> Self {
        Self { series: admittance(impedance), passes: 1.0, shunts: [shunt; 2], earths: [false; 2] }
    }
}

/// The default is a balanced wye.
#[derive(Debug, Clone, Copy, Default)]
pub struct Connection {
    pub is_delta: bool,
    /// What each leg draws, where they differ.
    pub demand_mva: Option<[Complex; 3]>,
}

fn admittance(impedance: Complex) -> Complex {
    if impedance == Complex::ZERO { LEAST_IMPEDANCE_PU.recip().into() } else { impedance.inv() }
}

/// Adds a bus with three phases.
fn add_bus(circuit: &mut Circuit, name: String, ids: Vec<BusId>, kv: f64) -> usize {
    let (bus, first) = (circuit.buses.len(), circuit.nodes.len());
    circuit.nodes.extend((1..=3).map(|number| Node { bus, number }));
    circuit.buses.push(Bus { name, ids, nodes: (first..first + 3).collect(), base_kv: Some(kv), position: None });
    bus
}

impl Sequences {
    /// A bus of the circuit for each node of `network`.
    pub(super) fn layout(&self, network: &Network) -> Result<Layout> {
        let (spec, mut circuit) = (&network.spec, Circuit { nodes: vec![Node::default()], ..Circuit::default() });
        let kv: HashMap<BusId, f64> = spec.all_buses().map(|bus| (bus.id, bus.kv)).collect();
        let add = |node: &crate::network::Node| {
            let first = *node.buses.first()?;
            Some(add_bus(&mut circuit, spec.names.bus_label(first), node.buses.clone(), kv[&first]))
        };
        let buses: Vec<Option<usize>> = network.nodes.iter().map(add).collect();
        let bus_of = |id: BusId| buses[network.node_of(id)?];
        let mut parts = HashMap::new();
        for branch in spec.branches.iter().chain(&spec.stubs) {
            let Some(live) = bus_of(branch.to).or(bus_of(branch.from)) else { continue };
            if let BranchId::Source(_) = branch.id {
                let inner = spec
                    .inner_buses
                    .iter()
                    .find(|inner| inner.id == branch.from)
                    .expect("a source has a bus of its own");
                let voltage_pu =
                    Complex::from_polar(inner.source_voltage_pu.unwrap_or(1.0), inner.source_angle_degree.to_radians());
                parts.insert(branch.id, Part::Source(circuit.sources.len()));
                circuit.sources.push(self.source(&circuit, branch, live, voltage_pu));
                continue;
            }
            // The far end of a stub gets a bus that is not fed.
            let live_kv = circuit.buses[live].base_kv.unwrap_or(1.0);
            let ends = [branch.from, branch.to]
                .map(|id| bus_of(id).unwrap_or_else(|| add_bus(&mut circuit, id.to_string(), Vec::new(), live_kv)));
            parts.insert(branch.id, Part::Line(circuit.lines.len()));
            circuit.lines.push(self.line(&circuit, branch, ends));
        }
        for (own, bus) in spec.buses.iter().filter_map(|own| Some((own, bus_of(own.id)?))) {
            let zero = self.shunts.get(&own.id).copied().unwrap_or_default();
            let (step, legs) = (Matrix::from_sequences(3, own.shunt_pu, zero), legs(&circuit, bus, false));
            let bank = Bank {
                name: circuit.buses[bus].name.clone(),
                legs,
                step: step.map(|pu| pu / own.kv.powi(2)),
                steps: 1,
                steps_on: 1,
            };
            circuit.banks.extend((own.shunt_pu != Complex::ZERO || zero != Complex::ZERO).then_some(bank));
        }
        let survey = Survey::of(&circuit)?;
        let loads = self.add_loads(network, &survey, &buses, &mut circuit);
        Ok(Layout { circuit, survey, controls_act: false, buses, parts, loads })
    }

    fn source(&self, circuit: &Circuit, branch: &BranchSpec, bus: usize, voltage_pu: Complex) -> Source {
        let (Bus { nodes, base_kv, .. }, stiff) = (&circuit.buses[bus], self.stiff_sources.get(&branch.id));
        let (kv, positive) = (base_kv.unwrap_or(1.0), admittance(*stiff.unwrap_or(&branch.impedance_pu)));
        let zero =
            if let Some(BranchPhases::Zero(zero)) = self.branches.get(&branch.id) { zero.series } else { positive };
        let rated_volts = 1e3 * kv / 3f64.sqrt();
        Source {
            bus,
            nodes: nodes.clone(),
            volts: (0..3)
                .map(|phase| voltage_pu * Complex::from_polar(rated_volts, -f64::from(phase) * TAU / 3.0))
                .collect(),
            rated_volts,
            admittance: Matrix::from_sequences(3, positive, zero).map(|pu| pu / (kv * kv)),
            is_stiff: stiff.is_some(),
        }
    }

    fn line(&self, circuit: &Circuit, branch: &BranchSpec, buses: [usize; 2]) -> Line {
        let ([from, to], positive) = (buses.map(|bus| &circuit.buses[bus]), admittance(branch.impedance_pu));
        let (kv, shunts) = ([from, to].map(|bus| bus.base_kv.unwrap_or(1.0)), branch.closed_shunts());
        let siemens = |pu: &Matrix, end: usize| pu.map(|pu| pu / kv[end].powi(2));
        let phases = self.branches.get(&branch.id);
        let zero = if let Some(&BranchPhases::Zero(zero)) = phases {
            zero
        } else {
            ZeroSequence::through(branch.impedance_pu, shunts[0])
        };
        let shunt = |end: usize| Matrix::from_sequences(3, shunts[end], zero.shunts[end]);
        let (series, charging) = match phases {
            Some(BranchPhases::Coupled([series, charging])) => (series.clone(), charging.clone()),
            _ => (Matrix::from_sequences(3, positive, zero.series), shunt(0)),
        };
        let turned =
            |row: usize, column: usize| (column as f64 - row as f64) * TAU / 3.0 - branch.shift_degree.to_radians();
        let ratio = |row, column| {
            Complex::from((zero.passes + 2.0 * turned(row, column).cos()) / 3.0 / branch.ratio * kv[1] / kv[0])
        };
        let transformation =
            (matches!(branch.id, BranchId::Transformer(_)) || kv[0] != kv[1]).then(|| Transformation {
                ratio: Matrix::from_fn(3, ratio),
                shunt: siemens(&shunt(1), 1),
                passes_earth: zero.passes != 0.0,
                earths: zero.earths,
            });
        Line {
            id: branch.id,
            name: branch.id.to_string(),
            kind: LineKind::Line,
            buses,
            legs: from.nodes.iter().zip(&to.nodes).map(|(&from, &to)| [from, to]).collect(),
            series: siemens(&series, 1),
            charging: siemens(&charging, 0),
            transformation: transformation.map(Box::new),
            rating_a: None,
            is_open: match branch.closed {
                // One that a bus switch bypasses only charges.
                true => [false, buses[0] == buses[1]],
                false => branch.opens_at.cut_ends(),
            },
        }
    }

    /// On an ungrounded section a balanced load is a delta.
    fn add_loads(
        &self,
        network: &Network,
        survey: &Survey,
        buses: &[Option<usize>],
        circuit: &mut Circuit,
    ) -> Vec<LoadShare> {
        let mut shares = Vec::new();
        for (injection, own) in network.spec.injections.iter().enumerate() {
            let Some(bus) = network.node_of(own.bus).and_then(|node| buses[node]) else { continue };
            let Connection { is_delta, demand_mva } =
                self.connections.get(&(own.kind, own.number)).copied().unwrap_or_default();
            let is_delta = is_delta || demand_mva.is_none() && !survey.supply.is_grounded[bus];
            let (legs, rated_volts) =
                (legs(circuit, bus, is_delta), survey.base_volts[bus] * if is_delta { 3f64.sqrt() } else { 1.0 });
            for (at, legs) in legs.chunks(if demand_mva.is_some() { 1 } else { 3 }).enumerate() {
                let share = |of: fn(Complex) -> f64| {
                    demand_mva
                        .filter(|_| of(own.demand_mva) != 0.0)
                        .map_or(legs.len() as f64 / 3.0, |all| of(all[at]) / of(own.demand_mva))
                };
                shares.push(LoadShare {
                    injection,
                    load: circuit.loads.len(),
                    shares: [share(|mva| mva.re), share(|mva| mva.im)],
                });
                let response = Response::unbounded(own.model.shares());
                circuit.loads.push(Load {
                    kind: own.kind,
                    legs: legs.into(),
                    rated_volts,
                    power_va: Complex::ZERO,
                    response,
                    is_balanced: false,
                });
            }
        }
        shares
    }
}

fn legs(circuit: &Circuit, bus: usize, is_delta: bool) -> Vec<[usize; 2]> {
    let nodes = &circuit.buses[bus].nodes;
    (0..3).map(|phase| [nodes[phase], if is_delta { nodes[(phase + 1) % 3] } else { EARTH }]).collect()
}
