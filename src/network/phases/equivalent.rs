//! The balanced equivalent of a circuit. It has the circuit's buses, branches and loads, so a scenario edits it and a search
//! walks it as any other network. Its impedances only guide the estimates: every flow is solved by phase.
//!
//! A branch of `n` phases gets `3 / n` times its positive-sequence impedance, so that it loses as much at the same power.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::wiring::{Layout, LoadShare};
use super::{ByPhase, Circuit, Factors, Line, LineKind, Matrix, Part, Supply, Survey, Transformer};
use crate::error::{Error, Result};
use crate::network::{
    BranchId, BranchSpec, BusId, BusSpec, Complex, EndRatings, Injection, InjectionKind, LoadModel, Network,
    NetworkSpec, OpenEnd,
};

/// A tie that a scenario gives no impedance has this many ohms.
const LEAST_TIE_OHM: f64 = 1e-6;

/// The circuit that a [`NetworkSpec`] is the equivalent of.
#[derive(Debug)]
pub struct Original {
    pub circuit: Circuit,
    pub survey: Survey,
    /// Whether its regulators and capacitor controls act.
    pub controls_act: bool,
}

impl Original {
    /// Line to line.
    fn kv(&self, bus: usize) -> f64 {
        1e-3 * 3f64.sqrt() * self.survey.base_volts[bus]
    }

    /// It leaves out the buses that are not fed. An injection's number is that of its load, counted from 1.
    pub fn equivalent(self) -> NetworkSpec {
        let Self { circuit, survey, .. } = &self;
        let mut spec = NetworkSpec { names: circuit.names(), ..NetworkSpec::default() };
        let mut shunts_pu = vec![Complex::ZERO; circuit.buses.len()];
        for bank in &circuit.banks {
            let across = |[from, to]: [usize; 2]| survey.no_load_volts[from] - survey.no_load_volts[to];
            let shunt_pu = &mut shunts_pu[circuit.nodes[bank.legs[0][0]].bus];
            bank.couplings(&mut |own| {
                *shunt_pu += 1e-6 * across(own.through).conj() * own.siemens * across(own.across)
            });
        }
        for bus in (0..circuit.buses.len()).filter(|&bus| survey.is_live(bus)) {
            let is_source = circuit.sources.iter().any(|source| source.bus == bus);
            let [min_voltage_pu, max_voltage_pu] = if is_source { [None; 2] } else { circuit.band_pu };
            let (shunt_pu, position) = (shunts_pu[bus], circuit.buses[bus].position);
            let plain = BusSpec::new(Circuit::bus_id(bus), self.kv(bus));
            spec.buses.push(BusSpec { shunt_pu, min_voltage_pu, max_voltage_pu, position, ..plain });
        }
        for (index, source) in circuit.sources.iter().enumerate() {
            let (inner, kv) = (BusId::inner(index), self.kv(source.bus));
            let source_voltage_pu = Some(source.volts[0].norm() / survey.base_volts[source.bus]);
            spec.inner_buses.push(BusSpec { source_voltage_pu, ..BusSpec::new(inner, kv) });
            let (id, impedance_pu) = (BranchId::Source(index as u64 + 1), ohms(&source.admittance) / (kv * kv));
            let line = BranchSpec::line(id, inner, Circuit::bus_id(source.bus), impedance_pu);
            spec.branches.push(BranchSpec { switchable: false, ..line });
        }
        spec.branches.extend(self.transformers().chain(self.lines()));
        fix_single_phases_in_parallel(circuit, &mut spec.branches);
        for (number, load) in (1..).zip(&circuit.loads) {
            let (bus, [impedance, current, _]) = (load.bus(circuit), load.response.shares[0]);
            let injection = Injection::new(load.kind, number, Circuit::bus_id(bus), 1e-6 * load.total_va());
            let model = LoadModel::uniform(impedance, current);
            spec.injections.extend(survey.is_live(bus).then_some(Injection { model, ..injection }));
        }
        NetworkSpec { by_phase: Some(ByPhase::Circuit(Arc::new(self))), ..spec }
    }

    /// The circuit of `network`, which is this one's equivalent as a scenario has edited it.
    pub(super) fn layout(&self, network: &Network) -> Result<Layout> {
        let (spec, mut circuit, mut survey) = (&network.spec, self.circuit.clone(), self.survey.clone());
        for branch in spec.all_branches().iter().filter(|branch| matches!(branch.id, BranchId::Branch(_))) {
            let Part::Line(line) = part_of(branch.id) else { continue };
            if line >= self.circuit.lines.len() {
                circuit.lines.push(self.tie(branch, spec.names.given_to(branch.id))?);
            }
            circuit.lines[line].is_open = if branch.closed { [false; 2] } else { branch.opens_at.cut_ends() };
        }
        if circuit.lines.len() > self.circuit.lines.len() {
            survey.factors = Factors::new(&circuit)?;
        }
        if let Some(outage) = &spec.outage {
            let gone = outage.dark_buses.iter().filter(|&&bus| network.node_of(bus).is_none());
            gone.for_each(|&bus| survey.voltmeters[bus_of(bus)].clear());
            for dark in spec.injections.iter().filter(|own| spec.is_dark(own.bus)) {
                circuit.loads[dark.number as usize - 1].power_va = Complex::ZERO;
            }
            survey.supply = Supply::of(&circuit);
        }
        if let Some(model) = spec.load_model {
            for load in circuit.loads.iter_mut().filter(|load| load.kind == InjectionKind::Load) {
                (load.response.shares, load.response.exponents, load.response.dropout_pu) =
                    (model.shares(), [0.0; 2], 0.0);
            }
        }
        let load = |(injection, own): (usize, &Injection)| LoadShare {
            injection,
            load: own.number as usize - 1,
            shares: [1.0; 2],
        };
        Ok(Layout {
            circuit,
            survey,
            controls_act: self.controls_act,
            buses: network.nodes.iter().map(|node| node.buses.first().copied().map(bus_of)).collect(),
            parts: spec.branches.iter().map(|branch| (branch.id, part_of(branch.id))).collect(),
            loads: spec.injections.iter().enumerate().filter(|(_, own)| !spec.is_dark(own.bus)).map(load).collect(),
        })
    }

    /// The line of a scenario's tie: on each phase that its two buses share, with no coupling between them.
    pub fn tie(&self, tie: &BranchSpec, name: Option<&str>) -> Result<Line> {
        let buses = [tie.from, tie.to].map(bus_of);
        let [from, to] = buses.map(|bus| self.circuit.phases_of(bus));
        let shared = from.into_iter().zip(to).filter_map(|(from, to)| Some([from?, to?]));
        let legs: Vec<_> = shared.filter(|leg| leg.iter().all(|&node| self.survey.supply.is_fed(node))).collect();
        if legs.is_empty() {
            return Err(Error::input("its two buses have no phase in common; choose others"));
        }
        let ohms = tie.impedance_pu * 3e-6 * self.survey.base_volts[buses[0]].powi(2);
        Ok(Line {
            id: tie.id,
            name: name.map_or_else(|| tie.id.number().to_string(), String::from),
            kind: LineKind::Switch,
            buses,
            series: Matrix::diagonal(legs.len(), if ohms == Complex::ZERO { LEAST_TIE_OHM.into() } else { ohms }.inv()),
            charging: Matrix::diagonal(legs.len(), Complex::ZERO),
            legs,
            transformation: None,
            rating_a: None,
            is_open: [true; 2],
        })
    }

    /// A branch between two buses that are fed.
    fn branch(&self, id: BranchId, [from, to]: [usize; 2], pu: Complex, rating_a: Option<f64>) -> Option<BranchSpec> {
        let mut branch = BranchSpec::line(id, Circuit::bus_id(from), Circuit::bus_id(to), pu);
        let rating_pu = rating_a.map_or(f64::INFINITY, |amperes| amperes / self.survey.amperes_per_mva(from));
        branch.rate_ends(EndRatings { current_pu: [rating_pu; 2], ..EndRatings::NONE });
        (from != to && self.survey.is_live(from) && self.survey.is_live(to)).then_some(branch)
    }

    fn lines(&self) -> impl Iterator<Item = BranchSpec> {
        self.circuit.lines.iter().filter_map(|line| {
            let impedance_pu = ohms(&line.series) / self.kv(line.buses[0]).powi(2);
            Some(BranchSpec {
                closed: line.is_closed(),
                switchable: line.kind == LineKind::Switch || line.kind == LineKind::Line && !line.is_closed(),
                opens_at: match line.is_open {
                    [true, false] => OpenEnd::From,
                    [false, true] => OpenEnd::To,
                    _ => OpenEnd::Both,
                },
                shift_degree: self.angle_across_degree(line),
                ..self.branch(line.id, line.buses, impedance_pu, line.rating_a.map(|[amperes, _]| amperes))?
            })
        })
    }

    /// The largest angle between the two ends of a conductor at no load.
    pub fn angle_across_degree(&self, line: &Line) -> f64 {
        let is_live = |&node: &usize| self.circuit.nodes[node].phase().is_some() && self.survey.supply.is_fed(node);
        let conductors = line.legs.iter().filter(|leg| !line.is_closed() && leg.iter().all(is_live));
        let volts = &self.survey.no_load_volts;
        conductors.map(|&[from, to]| (volts[from] * volts[to].conj()).arg().abs().to_degrees()).fold(0.0, f64::max)
    }

    /// A branch from the bus of each transformer's first winding to each other bus that it has.
    fn transformers(&self) -> impl Iterator<Item = BranchSpec> {
        self.circuit.transformers.iter().enumerate().flat_map(move |(index, transformer)| {
            let Transformer { windings, admittance, rating_a, .. } = transformer;
            let impedance_pu = 1e6 / (admittance[[0, 0]] * windings[0].coils.len() as f64);
            let has_own_bus = |&at: &usize| windings[..at].iter().all(|other| other.bus != windings[at].bus);
            (1..windings.len()).filter(has_own_bus).filter_map(move |at| {
                let (id, rating_a) = match at {
                    1 => (Circuit::transformer_id(index), Some(*rating_a)),
                    _ => (BranchId::Winding(index as u64 + 1, at as u8 + 1), None),
                };
                let branch = self.branch(id, [windings[0].bus, windings[at].bus], impedance_pu, rating_a)?;
                Some(BranchSpec { switchable: false, ..branch })
            })
        })
    }
}

/// The inverse of [`Circuit::bus_id`].
fn bus_of(id: BusId) -> usize {
    id.0 as usize - 1
}

/// Each kind of part is numbered from 1.
fn part_of(id: BranchId) -> Part {
    let index = id.number() as usize - 1;
    match id {
        BranchId::Source(_) => Part::Source(index),
        BranchId::Transformer(_) | BranchId::Winding(..) | BranchId::TapChanger(_) => Part::Transformer(index),
        BranchId::Branch(_) | BranchId::Impedance(_) | BranchId::Switch(_) => Part::Line(index),
    }
}

/// The equivalent impedance of coupled conductors with this admittance.
fn ohms(admittance: &Matrix) -> Complex {
    let (count, impedance) = (admittance.order().min(3), admittance.inverse().unwrap_or_else(|| admittance.clone()));
    let entries = impedance.entries().filter(|&(row, column, _)| row < count && column < count);
    // Two phases are a third of a turn apart, and the cosine of that is −1/2.
    let sum: Complex = entries.map(|(row, column, ohms)| if row == column { ohms } else { -0.5 * ohms }).sum();
    sum * 3.0 / (count * count) as f64
}

/// A closed switch cannot be opened if a closed branch beside it has other phases: the two are one connection.
fn fix_single_phases_in_parallel(circuit: &Circuit, branches: &mut [BranchSpec]) {
    let mut between: HashMap<[BusId; 2], Vec<&mut BranchSpec>> = HashMap::new();
    for branch in branches.iter_mut().filter(|branch| branch.closed) {
        between.entry([branch.from.min(branch.to), branch.from.max(branch.to)]).or_default().push(branch);
    }
    for group in between.into_values().filter(|group| group.len() > 1) {
        let nodes = |branch: &BranchSpec| -> Option<HashSet<usize>> {
            let Part::Line(line) = part_of(branch.id) else { return None };
            Some(circuit.lines[line].legs.as_flattened().iter().copied().collect())
        };
        if group.iter().any(|branch| nodes(branch) != nodes(group[0])) {
            group.into_iter().for_each(|branch| branch.switchable = false);
        }
    }
}
