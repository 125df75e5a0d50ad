//! How a checked network's nodes, branches and ratings lie in the circuit whose equivalent it is.

use std::collections::HashMap;

use super::{Circuit, EARTH, Line, LineKind, Matrix, Original, PHASES, Part, Survey, Terminal, Voltmeter};
use crate::error::{Error, Result};
use crate::network::{BranchId, BranchSpec, Complex, InjectionKind, Network, OpenEnd};

/// A tie that a scenario gives no impedance has this many ohms.
const LEAST_TIE_OHM: f64 = 1e-6;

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
    /// Node by node, and the index of each node's first one. Their number comes last.
    pub voltmeters: Vec<Voltmeter>,
    first_voltmeters: Vec<usize>,
    /// Those of a part follow one another.
    pub ammeters: Vec<Ammeter>,
}

/// One phase of a branch that has a rating. It reads the larger of the currents at two nodes.
#[derive(Debug, Clone, Copy)]
pub struct Ammeter {
    /// Its index in the network's ratings.
    pub rated: usize,
    pub part: Part,
    pub phase: &'static str,
    /// The two ends of a line's conductor. A transformer is rated at its first winding, and has that node twice.
    pub nodes: [usize; 2],
    pub rating_a: f64,
}

impl Wiring {
    pub fn new(network: &Network, original: &Original) -> Result<Self> {
        let (spec, mut circuit) = (&network.spec, original.circuit.clone());
        let mut lines = HashMap::new();
        for branch in spec.branches.iter().filter(|branch| matches!(branch.id, BranchId::Branch(_))) {
            if original.circuit.line_of(branch.id).is_none() {
                circuit.lines.push(original.tie(branch, spec.names.given_to(branch.id))?);
            }
            let line = circuit.line_of(branch.id).expect("ties are numbered on from the last line");
            let is_open = [branch.opens_at != OpenEnd::To, branch.opens_at != OpenEnd::From];
            circuit.lines[line].is_open = if branch.closed || branch.switchable { [false; 2] } else { is_open };
            lines.extend(branch.switchable.then_some((branch.id, (line, is_open))));
        }
        for load in circuit.loads.iter_mut().filter(|load| load.kind == InjectionKind::Load) {
            if let Some(model) = spec.load_model {
                (load.response.shares, load.response.exponents) = (model.shares(), [0.0; 2]);
                load.response.dropout_pu = 0.0;
            }
        }
        let mut survey = original.survey.clone();
        if circuit.lines.len() > original.circuit.lines.len() {
            survey.factors = super::Factors::new(&circuit)?;
        }
        let buses: Vec<_> =
            network.nodes.iter().map(|node| node.buses.first().map(|&bus| Circuit::bus_of(bus))).collect();
        let (mut voltmeters, mut first_voltmeters) = (Vec::new(), vec![0]);
        for bus in &buses {
            voltmeters.extend(bus.iter().flat_map(|&bus| &survey.voltmeters[bus]));
            first_voltmeters.push(voltmeters.len());
        }
        Ok(Self {
            has_controls: original.controls_act && circuit.has_controls(),
            parts: parts(network, &circuit),
            switches: network.branches.iter().map(|branch| lines.get(&branch.id).copied()).collect(),
            ammeters: ammeters(network, original, &mut circuit),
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
}

impl Original {
    /// The line of a scenario's tie: on each phase that its two buses share, with no coupling between them.
    pub fn tie(&self, tie: &BranchSpec, name: Option<&str>) -> Result<Line> {
        let buses = [tie.from, tie.to].map(Circuit::bus_of);
        let [from, to] = buses.map(|bus| self.circuit.phases_of(bus));
        let shared = from.into_iter().zip(to).filter_map(|(from, to)| Some([from?, to?]));
        let legs: Vec<_> = shared.filter(|leg| leg.iter().all(|&node| self.survey.supply.is_fed(node))).collect();
        if legs.is_empty() {
            return Err(Error::input("its two buses have no phase in common; choose others"));
        }
        let ohms = tie.impedance_pu * 3e-6 * self.survey.base_volts[buses[0]].powi(2);
        Ok(Line {
            name: name.map_or_else(|| tie.id.number().to_string(), String::from),
            kind: LineKind::Switch,
            buses,
            series: Matrix::diagonal(legs.len(), if ohms == Complex::ZERO { LEAST_TIE_OHM.into() } else { ohms }.inv()),
            charging: Matrix::diagonal(legs.len(), Complex::ZERO),
            legs,
            rating_a: None,
            is_open: [true; 2],
        })
    }
}

/// Fixed branches in parallel are one branch of the network.
fn parts(network: &Network, circuit: &Circuit) -> Vec<Vec<Part>> {
    let unordered = |[from, to]: [usize; 2]| [from.min(to), from.max(to)];
    let mut fixed: HashMap<[usize; 2], Vec<Part>> = HashMap::new();
    for branch in network.spec.branches.iter().filter(|branch| branch.closed && !branch.switchable) {
        let ends = [branch.from, branch.to].map(|bus| network.node_of_bus[&bus]);
        fixed.entry(unordered(ends)).or_default().push(circuit.part_of(branch.id));
    }
    let of_branch = |branch: &crate::network::Branch| match branch.switchable {
        true => vec![circuit.part_of(branch.id)],
        false => fixed.remove(&unordered(branch.ends)).unwrap_or_default(),
    };
    network.branches.iter().map(of_branch).collect()
}

/// It also gives `circuit` the network's ratings.
fn ammeters(network: &Network, original: &Original, circuit: &mut Circuit) -> Vec<Ammeter> {
    let specs: HashMap<BranchId, &BranchSpec> =
        network.spec.branches.iter().map(|branch| (branch.id, branch)).collect();
    let mut all = Vec::new();
    for (rated, own) in network.ratings.all.iter().enumerate() {
        let (spec, part) = (specs[&own.id], circuit.part_of(own.id));
        let amperes = |rating_pu: f64| rating_pu * original.amperes_per_mva(Circuit::bus_of(spec.from));
        let (conductors, rating_a) = match (own.id, part, spec.rating_pu.map(amperes)) {
            (_, Part::Line(line), Some(rating_a)) => {
                circuit.lines[line].rating_a = Some(rating_a);
                (circuit.lines[line].legs.clone(), rating_a)
            }
            (BranchId::Transformer(_), Part::Transformer(transformer), Some(rating_a)) => {
                circuit.transformers[transformer].rating_a = rating_a;
                let (nodes, _) = circuit.nodes_at(Terminal::Winding(transformer, 0));
                (nodes.into_iter().map(|node| [node; 2]).collect(), rating_a)
            }
            _ => continue,
        };
        let meter = |nodes: [usize; 2]| {
            let phase = PHASES[circuit.nodes[nodes[0]].phase()?];
            (nodes[1] != EARTH).then_some(Ammeter { rated, part, phase, nodes, rating_a })
        };
        all.extend(conductors.into_iter().filter_map(meter));
    }
    all
}
