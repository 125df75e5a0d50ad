//! How a checked network's nodes, branches and ratings lie in the circuit that is solved for it.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Circuit, EARTH, Original, PHASES, Part, Sequences, Survey, Terminal, Voltmeter};
use crate::error::Result;
use crate::network::{Branch, BranchId, BranchSpec, Complex, Network};

/// What a network that is solved by phase has besides its balanced equivalent.
#[derive(Debug, Clone)]
pub enum ByPhase {
    Circuit(Arc<Original>),
    Sequences(Arc<Sequences>),
}

/// A network's circuit, as either kind of file gives it.
pub(super) struct Layout {
    pub circuit: Circuit,
    pub survey: Survey,
    pub controls_act: bool,
    pub buses: Vec<Option<usize>>,
    pub parts: HashMap<BranchId, Part>,
    pub loads: Vec<LoadShare>,
}

/// A load of the circuit, which draws these shares of the active and the reactive power of one of the network's injections.
#[derive(Debug, Clone, Copy)]
pub struct LoadShare {
    pub injection: usize,
    pub load: usize,
    pub shares: [f64; 2],
}

impl LoadShare {
    pub fn of(self, power: Complex) -> Complex {
        Complex::new(self.shares[0] * power.re, self.shares[1] * power.im)
    }
}

#[derive(Debug)]
pub struct Wiring {
    /// With the scenario's ties, ratings and load model, and with every branch of the network closed.
    pub circuit: Circuit,
    pub survey: Survey,
    /// Whether it has regulators or capacitor controls, and they act.
    pub has_controls: bool,
    /// By node of the network. The point behind a source's impedance has none.
    pub buses: Vec<Option<usize>>,
    /// By branch of the network: all that lies between its two buses.
    pub parts: Vec<Vec<Part>>,
    /// By branch: for a switchable one its line, and the ends at which that opens.
    pub switches: Vec<Option<(usize, [bool; 2])>>,
    /// In the order of the injections.
    pub loads: Vec<LoadShare>,
    /// Node by node, and the index of each node's first one. Their number comes last.
    pub voltmeters: Vec<Voltmeter>,
    first_voltmeters: Vec<usize>,
    /// Those of a part follow one another.
    pub ammeters: Vec<Ammeter>,
}

/// One phase of a branch that has a rating. It reads the larger of the loadings at two nodes.
#[derive(Debug, Clone, Copy)]
pub struct Ammeter {
    /// Its index in the network's ratings.
    pub rated: usize,
    pub part: Part,
    pub phase: &'static str,
    /// The two ends of a line's conductor. A [`super::Transformer`] is rated at its first winding, and has that node twice.
    pub nodes: [usize; 2],
    pub ratings_a: [f64; 2],
}

impl Wiring {
    pub fn new(network: &Network, by_phase: &ByPhase) -> Result<Self> {
        let Layout { mut circuit, survey, controls_act, buses, parts, loads } = match by_phase {
            ByPhase::Circuit(original) => original.layout(network)?,
            ByPhase::Sequences(sequences) => sequences.layout(network)?,
        };
        let specs: HashMap<BranchId, &BranchSpec> = network.spec.branches.iter().map(|own| (own.id, own)).collect();
        let mut switch = |branch: &Branch| {
            let (Part::Line(line), true) = (parts[&branch.id], branch.switchable) else { return None };
            circuit.lines[line].is_open = [false; 2];
            Some((line, specs[&branch.id].opens_at.cut_ends()))
        };
        let switches = network.branches.iter().map(&mut switch).collect();
        let (mut voltmeters, mut first_voltmeters) = (Vec::new(), vec![0]);
        for bus in &buses {
            voltmeters.extend(bus.iter().flat_map(|&bus| &survey.voltmeters[bus]));
            first_voltmeters.push(voltmeters.len());
        }
        let rated = network
            .ratings
            .all
            .iter()
            .enumerate()
            .filter_map(|(at, own)| Some((at, *specs.get(&own.id)?, *parts.get(&own.id)?)));
        Ok(Self {
            has_controls: controls_act && circuit.has_controls(),
            ammeters: rated.flat_map(|rated| ammeters(rated, &survey, &mut circuit)).collect(),
            parts: joined(network, &parts),
            switches,
            loads,
            circuit,
            survey,
            buses,
            voltmeters,
            first_voltmeters,
        })
    }

    /// Which of [`Self::voltmeters`] a node of the network has.
    pub fn voltmeters_at(&self, node: usize) -> std::ops::Range<usize> {
        self.first_voltmeters[node]..self.first_voltmeters[node + 1]
    }

    /// The circuit's loads that stand for one of the network's injections.
    pub fn shares_of(&self, injection: usize) -> &[LoadShare] {
        let before = |end: usize| self.loads.partition_point(|own| own.injection < end);
        &self.loads[before(injection)..before(injection + 1)]
    }
}

/// The parts of each branch of the network. Fixed branches in parallel are one.
fn joined(network: &Network, parts: &HashMap<BranchId, Part>) -> Vec<Vec<Part>> {
    let unordered = |[from, to]: [usize; 2]| [from.min(to), from.max(to)];
    let mut fixed: HashMap<[usize; 2], Vec<Part>> = HashMap::new();
    for branch in network.spec.branches.iter().filter(|branch| branch.closed && !branch.switchable) {
        let ends = [branch.from, branch.to].map(|bus| network.node_of_bus[&bus]);
        fixed.entry(unordered(ends)).or_default().push(parts[&branch.id]);
    }
    let of_branch = |branch: &Branch| match branch.switchable {
        true => vec![parts[&branch.id]],
        false => fixed.remove(&unordered(branch.ends)).unwrap_or_default(),
    };
    network.branches.iter().map(of_branch).collect()
}

/// Those of one of the network's ratings, which it also gives to `circuit`. A rating in MVA holds at the nominal voltage.
fn ammeters((rated, spec, part): (usize, &BranchSpec, Part), survey: &Survey, circuit: &mut Circuit) -> Vec<Ammeter> {
    let at_end = |end: usize| {
        spec.end_ratings.map(|own| own.most_current_pu(end, true).min(own.power_mva[end])).or(spec.rating_pu)
    };
    let amperes = |end: usize, bus: usize| at_end(end).unwrap_or(f64::INFINITY) * survey.amperes_per_mva(bus);
    let (conductors, ratings_a) = match (spec.id, part) {
        (_, Part::Line(line)) => {
            let line = &mut circuit.lines[line];
            let ratings_a =
                [0, 1].map(|end| amperes(end, line.buses[end * usize::from(line.transformation.is_some())]));
            line.rating_a = Some(ratings_a);
            (line.legs.clone(), ratings_a)
        }
        (BranchId::Transformer(_), Part::Transformer(transformer)) => {
            let rating_a = amperes(0, circuit.transformers[transformer].windings[0].bus);
            circuit.transformers[transformer].rating_a = rating_a;
            let (nodes, _) = circuit.nodes_at(Terminal::Winding(transformer, 0));
            (nodes.into_iter().map(|node| [node; 2]).collect(), [rating_a; 2])
        }
        _ => return Vec::new(),
    };
    let meter = |nodes: [usize; 2]| {
        let phase = PHASES[circuit.nodes[nodes[0]].phase()?];
        (nodes[1] != EARTH).then_some(Ammeter { rated, part, phase, nodes, ratings_a })
    };
    conductors.into_iter().filter_map(meter).collect()
}
