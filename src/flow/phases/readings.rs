//! What meters at the buses and in the branches of a solved circuit show.

use super::nodal::{Nodal, sequence};
use crate::flow::BranchFlow;
use crate::network::phases::{Circuit, Coupling, EARTH, Supply, Terminal};
use crate::network::{BranchId, Complex};

const PHASES: [&str; 3] = ["a", "b", "c"];
const PAIRS: [&str; 3] = ["ab", "bc", "ca"];

#[derive(Debug, Clone)]
pub struct PhaseFlow {
    pub loss_kw: f64,
    /// What enters the sources' buses.
    pub import_kva: Complex,
    /// Those that are fed.
    pub buses: Vec<BusReading>,
    /// Lines, and then transformers.
    pub branches: Vec<BranchReading>,
    pub iterations: u32,
    /// The controls that had not come to rest.
    pub restless: Vec<String>,
}

#[derive(Debug, Clone)]
pub struct BusReading {
    pub bus: usize,
    /// Each fed phase to earth, or each pair of them on an ungrounded section, in per unit.
    pub voltages: Vec<(&'static str, Complex)>,
    /// With three phases: the lowest voltage between two of them, and the negative over the positive sequence.
    pub lowest_line_pu: Option<f64>,
    pub unbalance: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct BranchReading {
    pub flow: BranchFlow,
    /// Each phase at its from end, with its current in amperes and its share of the rating.
    pub currents: Vec<(&'static str, f64, Option<f64>)>,
}

/// What flows into an element at one of its terminals.
pub struct Metered {
    nodes: Vec<usize>,
    /// By conductor, so a neutral is last.
    pub currents: Vec<Complex>,
    pub phases: usize,
    pub power_va: Complex,
}

impl Metered {
    pub fn at(circuit: &Circuit, nodal: &Nodal, terminal: Terminal) -> Self {
        Self::with(circuit, nodal, terminal, &couplings_of(circuit, terminal))
    }

    /// The same where the element's `couplings` are at hand.
    fn with(circuit: &Circuit, nodal: &Nodal, terminal: Terminal, couplings: &[Coupling]) -> Self {
        let (nodes, phases) = circuit.nodes_at(terminal);
        let currents = nodal.currents(&nodes, couplings);
        Self { power_va: nodal.power(&nodes, &currents), nodes, currents, phases }
    }
}

/// Those of the whole element that has `terminal`.
fn couplings_of(circuit: &Circuit, terminal: Terminal) -> Vec<Coupling> {
    let mut couplings = Vec::new();
    let mut keep = |coupling: Coupling| couplings.push(coupling);
    match terminal {
        Terminal::Line(line, _) => circuit.lines[line].couplings(&mut keep),
        Terminal::Winding(transformer, _) => circuit.transformers[transformer].couplings(&mut keep),
        Terminal::Bank(bank) => circuit.banks[bank].couplings(&mut keep),
    }
    couplings
}

/// The voltages of `bus` that limits are about, each with its name. One between two phases is divided by √3, so that all
/// have the same base.
fn judged(circuit: &Circuit, supply: &Supply, nodal: &Nodal, bus: usize) -> Vec<(&'static str, Complex)> {
    let fed = circuit.phases_of(bus).map(|node| node.filter(|&node| supply.is_fed(node)));
    let pairs = (0..3).filter_map(|at| Some((PAIRS[at], nodal.across([fed[at]?, fed[(at + 1) % 3]?]) / 3f64.sqrt())));
    match supply.is_grounded[bus] || fed.iter().flatten().count() < 2 {
        true => (0..3).filter_map(|at| Some((PHASES[at], nodal.across([fed[at]?, EARTH])))).collect(),
        false => pairs.collect(),
    }
}

/// Each bus's base, from phase to earth: the nearest of the circuit's to its first voltage at no load.
pub fn base_volts(circuit: &Circuit, supply: &Supply, at_no_load: &Nodal) -> Vec<f64> {
    let per_kv = 1e3 / 3f64.sqrt();
    let of_bus = |bus: usize| {
        let kv = judged(circuit, supply, at_no_load, bus).first().map_or(0.0, |(_, volts)| volts.norm() / per_kv);
        let distance = |base: &f64| (1.0 - kv / base).abs();
        let nearest = circuit.voltage_bases_kv.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        per_kv * circuit.buses[bus].base_kv.or(nearest).unwrap_or(kv)
    };
    (0..circuit.buses.len()).map(of_bus).collect()
}

impl PhaseFlow {
    pub(super) fn new(
        circuit: &Circuit,
        supply: &Supply,
        nodal: &Nodal,
        base_volts: &[f64],
        restless: Vec<String>,
    ) -> Self {
        let at_bus = |(bus, &base): (usize, &f64)| {
            let mut voltages = judged(circuit, supply, nodal, bus);
            voltages.iter_mut().for_each(|(_, volts)| *volts /= base);
            let [a, b, c] = circuit.phases_of(bus);
            let volts = (voltages.len() == 3).then(|| [a, b, c].map(|node| nodal.volts[node.unwrap_or(EARTH)] / base));
            let between = |[a, b, c]: [Complex; 3]| [a - b, b - c, c - a].map(|pair| pair.norm() / 3f64.sqrt());
            (!voltages.is_empty()).then(|| BusReading {
                bus,
                voltages,
                lowest_line_pu: volts.and_then(|volts| between(volts).into_iter().reduce(f64::min)),
                unbalance: volts.map(|volts| {
                    // Where the phases run the other way round, the two sequences change their names.
                    let [positive, negative] = [1.0, -1.0].map(|order| sequence(volts, order).norm());
                    negative.min(positive) / negative.max(positive)
                }),
            })
        };
        let branch = |id: BranchId, buses: [usize; 2], rating_a: Option<f64>, terminals: &[Terminal]| {
            let couplings = couplings_of(circuit, terminals[0]);
            let ends: Vec<Metered> =
                terminals.iter().map(|&end| Metered::with(circuit, nodal, end, &couplings)).collect();
            let of_conductor = |(at, &node): (usize, &usize)| {
                let amperes =
                    ends.iter().filter_map(|end| end.currents.get(at)).map(|own| own.norm()).reduce(f64::max)?;
                Some((PHASES[circuit.nodes[node].phase()?], amperes, rating_a.map(|rating| amperes / rating)))
            };
            let currents: Vec<_> = ends[0].nodes.iter().enumerate().filter_map(of_conductor).collect();
            let current_a = currents.iter().map(|phase| phase.1).fold(0.0, f64::max);
            let flow = BranchFlow {
                id,
                buses: buses.map(|bus| Some(Circuit::bus_id(bus))),
                power_kva: 1e-3 * ends[0].power_va,
                current_a: Some(current_a),
                loading: rating_a.map(|rating| current_a / rating),
                loss_kw: 1e-3 * nodal.loss(&couplings),
            };
            BranchReading { flow, currents }
        };
        let lines = circuit.lines.iter().enumerate().map(|(at, line)| {
            branch(circuit.line_id(at), line.buses, line.rating_a, &[0, 1].map(|end| Terminal::Line(at, end)))
        });
        let transformers = circuit.transformers.iter().enumerate().map(|(at, own)| {
            let buses = [0, 1].map(|winding| own.windings[winding].bus);
            branch(Circuit::transformer_id(at), buses, Some(own.rating_a), &[Terminal::Winding(at, 0)])
        });
        let branches: Vec<BranchReading> = lines.chain(transformers).collect();
        let supplied = circuit.sources.iter().flat_map(|source| source.currents(|node| nodal.volts[node]));
        Self {
            loss_kw: branches.iter().map(|branch| branch.flow.loss_kw).sum(),
            import_kva: supplied.map(|(node, current)| 1e-3 * nodal.volts[node] * current.conj()).sum(),
            buses: base_volts.iter().enumerate().filter_map(at_bus).collect(),
            branches,
            iterations: nodal.iterations,
            restless,
        }
    }
}
