//! A network conductor by conductor, in volts, amperes and ohms.
//!
//! A *node* is one conductor of a bus. A *leg* runs from one node to another, or to earth. Every linear element is a set
//! of [`Coupling`]s between its legs, and a [`Load`] draws a current through each of its own.
//!
//! To be scheduled, a circuit becomes a [`Network`](super::Network): its balanced [`equivalent`], whose [`Wiring`] leads
//! back to the conductors. A network that has [`Sequences`] goes the other way, and its wiring makes the circuit.

mod bars;
mod control;
mod equivalent;
mod factors;
mod geometry;
mod line;
mod load;
mod matrix;
mod sequences;
mod supply;
mod survey;
mod transformer;
mod wiring;

pub use self::bars::Bar;
pub use self::control::{CapacitorControl, Criterion, Pick, Regulator, Setting, Terminal};
pub use self::equivalent::Original;
pub use self::factors::Factors;
pub use self::geometry::{Conductor, Earth, EarthModel, Insulation, Shield, Wire, line_constants};
pub use self::line::{Bank, Line, LineKind, Source, Transformation};
pub use self::load::{Load, Response, Sag};
pub use self::matrix::Matrix;
pub use self::sequences::{BranchPhases, Connection, Sequences, ZeroSequence};
pub use self::supply::Supply;
pub use self::survey::{PHASES, PhaseSet, Survey, Voltmeter};
pub use self::transformer::{Transformer, Winding};
pub use self::wiring::{Ammeter, ByPhase, Wiring};
use super::{BranchId, BusId, Complex, Names};

/// The node whose voltage is zero.
pub const EARTH: usize = 0;

/// Its voltage is that of the first node over the second, and its current flows from the first to the second.
pub type Leg = [usize; 2];

/// The voltage across one leg drives a current through another, or through itself.
#[derive(Debug, Clone, Copy)]
pub struct Coupling {
    pub through: Leg,
    pub across: Leg,
    pub siemens: Complex,
}

impl Coupling {
    fn own(leg: Leg, siemens: Complex) -> Self {
        Self { through: leg, across: leg, siemens }
    }
}

/// An element that carries power from one node of the network to another, by its index among its kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Source(usize),
    Line(usize),
    Transformer(usize),
}

#[derive(Debug, Clone, Default)]
pub struct Circuit {
    pub buses: Vec<Bus>,
    /// The first is [`EARTH`].
    pub nodes: Vec<Node>,
    pub sources: Vec<Source>,
    pub lines: Vec<Line>,
    pub transformers: Vec<Transformer>,
    pub banks: Vec<Bank>,
    /// Generators and stores too, which draw a negative power while they deliver.
    pub loads: Vec<Load>,
    pub regulators: Vec<Regulator>,
    pub capacitor_controls: Vec<CapacitorControl>,
    /// Line to line. A bus has the one that is nearest to its voltage at no load.
    pub voltage_bases_kv: Vec<f64>,
    /// The sides of the voltage band that the file gives.
    pub band_pu: [Option<f64>; 2],
}

#[derive(Debug, Clone)]
pub struct Bus {
    pub name: String,
    /// The user's buses that it stands for. Bus switches may join several.
    pub ids: Vec<BusId>,
    pub nodes: Vec<usize>,
    /// Line to line, where the file sets it for this bus.
    pub base_kv: Option<f64>,
    pub position: Option<[f64; 2]>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Node {
    pub bus: usize,
    /// 1, 2 and 3 are the phases a, b and c. Any higher one is a neutral.
    pub number: u16,
}

impl Node {
    /// Counted from 0.
    pub fn phase(self) -> Option<usize> {
        (1..=3).contains(&self.number).then(|| usize::from(self.number) - 1)
    }
}

impl Circuit {
    pub fn has_controls(&self) -> bool {
        !self.regulators.is_empty() || !self.capacitor_controls.is_empty()
    }

    pub fn couplings(&self, part: Part, each: &mut impl FnMut(Coupling)) {
        match part {
            Part::Source(source) => self.sources[source].couplings(each),
            Part::Line(line) => self.lines[line].couplings(each),
            Part::Transformer(transformer) => self.transformers[transformer].couplings(each),
        }
    }

    /// Those of its sources, lines and transformers.
    pub fn network_couplings(&self, each: &mut impl FnMut(Coupling)) {
        self.sources.iter().for_each(|source| source.couplings(each));
        self.lossy_couplings(each);
    }

    /// Those whose heat is the network's loss.
    pub fn lossy_couplings(&self, each: &mut impl FnMut(Coupling)) {
        self.lines.iter().for_each(|line| line.couplings(each));
        self.transformers.iter().for_each(|transformer| transformer.couplings(each));
    }

    /// By node: what the sources would drive into it if all nodes were earthed.
    pub fn short_circuit_currents(&self) -> Vec<Complex> {
        let mut injected = vec![Complex::ZERO; self.nodes.len()];
        let currents = self.sources.iter().flat_map(|source| source.currents(Complex::ZERO, |_| Complex::ZERO));
        currents.for_each(|(node, current)| injected[node] += current);
        injected
    }

    /// The node of each phase that `bus` has.
    pub fn phases_of(&self, bus: usize) -> [Option<usize>; 3] {
        let nodes = &self.buses[bus].nodes;
        [0, 1, 2].map(|phase| nodes.iter().copied().find(|&node| self.nodes[node].phase() == Some(phase)))
    }

    /// The nodes that an element has at a terminal, and how many of the first ones are its phases. The other ends of its
    /// coils or legs follow them.
    pub fn nodes_at(&self, terminal: Terminal) -> (Vec<usize>, usize) {
        let legs = match terminal {
            Terminal::Line(line, end) => {
                let legs = &self.lines[line].legs;
                return (legs.iter().map(|leg| leg[end]).collect(), legs.len());
            }
            Terminal::Winding(transformer, winding) => &self.transformers[transformer].windings[winding].coils,
            Terminal::Bank(bank) => &self.banks[bank].legs,
        };
        let mut nodes: Vec<usize> = legs.iter().map(|leg| leg[0]).collect();
        for &[_, end] in legs {
            nodes.extend((!nodes.contains(&end)).then_some(end));
        }
        (nodes, legs.len())
    }

    /// A node as the file writes it: `632.1`.
    pub fn node_name(&self, node: usize) -> String {
        format!("{}.{}", self.buses[self.nodes[node].bus].name, self.nodes[node].number)
    }

    /// Buses and branches are numbered from 1, in the order in which they are read.
    pub fn bus_id(bus: usize) -> BusId {
        BusId(bus as u64 + 1)
    }

    /// Adds a line under the next number.
    pub fn add_line(&mut self, line: Line) {
        let kind = if line.kind == LineKind::Series { BranchId::Impedance } else { BranchId::Branch };
        self.lines.push(Line { id: kind(self.lines.len() as u64 + 1), ..line });
    }

    pub fn transformer_id(transformer: usize) -> BranchId {
        BranchId::Transformer(transformer as u64 + 1)
    }

    pub fn names(&self) -> Names {
        let lines = self.lines.iter().map(|line| (line.id, line.name.clone()));
        let transformers =
            self.transformers.iter().enumerate().map(|(at, own)| (Self::transformer_id(at), own.name.clone()));
        Names {
            buses: self.buses.iter().enumerate().map(|(at, bus)| (Self::bus_id(at), bus.name.clone())).collect(),
            branches: lines.chain(transformers).collect(),
            replace_bus_ids: true,
            ..Names::default()
        }
    }
}
