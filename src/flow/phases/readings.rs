//! What meters at the buses and in the branches of a solved circuit show.

use super::nodal::{Nodal, Voltages, import_kva, unbalance};
use crate::flow::BranchFlow;
use crate::network::phases::{Circuit, Coupling, Survey, Terminal};
use crate::network::{BranchId, Complex};

#[derive(Debug, Clone)]
pub struct PhaseFlow {
    pub loss_kw: f64,
    /// What enters the sources' buses.
    pub import_kva: Complex,
    /// Those that are fed.
    pub buses: Vec<BusReading>,
    /// By rising id.
    pub branches: Vec<BranchFlow>,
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

/// What flows into an element at one of its terminals.
pub struct Metered {
    nodes: Vec<usize>,
    /// By conductor, so a neutral is last.
    pub currents: Vec<Complex>,
    pub phases: usize,
    pub power_va: Complex,
}

impl Metered {
    pub fn at(circuit: &Circuit, volts: Voltages, terminal: Terminal) -> Self {
        Self::with(circuit, volts, terminal, &couplings_of(circuit, terminal))
    }

    /// The same where the element's `couplings` are at hand.
    fn with(circuit: &Circuit, volts: Voltages, terminal: Terminal, couplings: &[Coupling]) -> Self {
        let (nodes, phases) = circuit.nodes_at(terminal);
        let currents = volts.currents(&nodes, couplings);
        Self { power_va: volts.power(&nodes, &currents), nodes, currents, phases }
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

impl PhaseFlow {
    pub(super) fn new(circuit: &Circuit, survey: &Survey, nodal: &Nodal, restless: Vec<String>) -> Self {
        let at_bus = |bus: usize| {
            let volts =
                survey.three_phases(bus).map(|nodes| nodes.map(|node| nodal.volts[node] / survey.base_volts[bus]));
            let between = |[a, b, c]: [Complex; 3]| [a - b, b - c, c - a].map(|pair| pair.norm() / 3f64.sqrt());
            BusReading {
                bus,
                voltages: survey.voltmeters[bus]
                    .iter()
                    .map(|meter| (meter.phase, meter.read_pu(&nodal.volts)))
                    .collect(),
                lowest_line_pu: volts.and_then(|volts| between(volts).into_iter().reduce(f64::min)),
                unbalance: volts.map(unbalance),
            }
        };
        // A transformer shows the currents of its first end alone.
        let branch =
            |id: BranchId, buses: [usize; 2], ratings_a: Option<[f64; 2]>, terminals: &[Terminal], shown: usize| {
                let couplings = couplings_of(circuit, terminals[0]);
                let ends: Vec<Metered> = terminals
                    .iter()
                    .map(|&end| Metered::with(circuit, Voltages(&nodal.volts), end, &couplings))
                    .collect();
                let (mut phase_currents_a, mut phase_loadings) = ([None; 3], [None; 3]);
                for (at, &node) in ends[0].nodes.iter().enumerate() {
                    if let Some(phase) = circuit.nodes[node].phase() {
                        let amperes =
                            || ends.iter().filter_map(|end| end.currents.get(at)).map(|own| own.norm_sqr().sqrt());
                        let shares =
                            amperes().zip(ratings_a.into_iter().flatten()).map(|(amperes, rating)| amperes / rating);
                        phase_currents_a[phase] = amperes().take(shown).chain(phase_currents_a[phase]).reduce(f64::max);
                        phase_loadings[phase] = shares.chain(phase_loadings[phase]).reduce(f64::max);
                    }
                }
                BranchFlow {
                    id,
                    buses: buses.map(|bus| circuit.buses[bus].ids.first().copied()),
                    power_kva: 1e-3 * ends[0].power_va,
                    current_a: Some(phase_currents_a.into_iter().flatten().fold(0.0, f64::max)),
                    loading: phase_loadings.into_iter().flatten().reduce(f64::max),
                    loss_kw: 1e-3 * Voltages(&nodal.volts).loss(&couplings),
                    phase_currents_a,
                    phase_loadings,
                }
            };
        let lines = circuit.lines.iter().enumerate().map(|(at, line)| {
            let shown = if line.transformation.is_some() { 1 } else { 2 };
            branch(line.id, line.buses, line.rating_a, &[0, 1].map(|end| Terminal::Line(at, end)), shown)
        });
        let transformers = circuit.transformers.iter().enumerate().map(|(at, own)| {
            let buses = [0, 1].map(|winding| own.windings[winding].bus);
            branch(Circuit::transformer_id(at), buses, Some([own.rating_a; 2]), &[Terminal::Winding(at, 0)], 1)
        });
        let mut branches: Vec<BranchFlow> = lines.chain(transformers).collect();
        branches.sort_by_key(|branch| branch.id);
        Self {
            loss_kw: branches.iter().map(|branch| branch.loss_kw).sum(),
            import_kva: import_kva(circuit, &nodal.volts),
            buses: (0..circuit.buses.len()).filter(|&bus| survey.is_live(bus)).map(at_bus).collect(),
            branches,
            iterations: nodal.iterations,
            restless,
        }
    }
}
