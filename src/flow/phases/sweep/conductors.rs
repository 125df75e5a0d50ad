//! The sweep gives each node of the network up to three conductors: its phases that are fed. Not every circuit fits that.

use itertools::Itertools;

use crate::network::phases::{Coupling, EARTH, Line, Part, Wiring};
use crate::network::{Complex, quoted};

/// Sweeps settle slowly, or not at all, where a transformer's shunt is more than this share of its series admittance.
const MOST_SHUNT_SHARE: f64 = 0.1;

/// Between the conductors of one node, or of two.
pub type Square<const N: usize = 3> = [[Complex; N]; N];

/// Why the sweep cannot solve a circuit. The words follow "because".
pub type Unfit = String;

pub struct Conductors<'a> {
    pub wiring: &'a Wiring,
    /// By node of the network: its nodes in the circuit.
    pub of_node: Vec<Vec<usize>>,
    /// By node of the circuit: its node of the network and its place among that one's conductors.
    pub places: Vec<Option<(usize, usize)>>,
}

impl<'a> Conductors<'a> {
    pub fn new(wiring: &'a Wiring) -> Result<Self, Unfit> {
        let Wiring { circuit, survey, .. } = wiring;
        let live = |bus: usize| circuit.phases_of(bus).into_iter().flatten().filter(|&node| survey.supply.is_fed(node));
        let of_node: Vec<Vec<usize>> =
            wiring.buses.iter().map(|bus| bus.iter().flat_map(|&bus| live(bus)).collect()).collect();
        let mut places = vec![None; circuit.nodes.len()];
        for (node, conductors) in of_node.iter().enumerate() {
            conductors.iter().enumerate().for_each(|(place, &own)| places[own] = Some((node, place)));
        }
        let new = Self { wiring, of_node, places };
        new.first_misfit()
            .map_or(Ok(new), |(bus, has)| Err(format!("bus {} has {has}", quoted(&circuit.buses[bus].name))))
    }

    /// A bus, and what it has that the sweep lacks.
    fn first_misfit(&self) -> Option<(usize, &'static str)> {
        let Wiring { circuit, survey, .. } = self.wiring;
        let neutrals = circuit.nodes[1..].iter().filter(|node| node.phase().is_none());
        let neutrals = neutrals.map(|node| (node.bus, "a neutral that is not solidly earthed"));
        let of_leg = |leg: &[usize; 2]| {
            let bus = circuit.nodes[leg[0].max(leg[1])].bus;
            match leg.iter().any(|&node| node != EARTH && self.places[node].is_none()) {
                true => Some((bus, "a load on a phase that is not fed")),
                false => (leg.contains(&EARTH) && !survey.supply.is_grounded[bus])
                    .then_some((bus, "a leg to earth on an ungrounded section")),
            }
        };
        let of_banks = circuit.banks.iter().flat_map(|bank| &bank.legs);
        let of_meters = self.wiring.voltmeters.iter().map(|meter| &meter.leg);
        let legs = circuit.loads.iter().flat_map(|load| &load.legs).chain(of_banks).chain(of_meters).filter_map(of_leg);
        let jumpers = circuit.lines.iter().filter(|line| line.is_closed() && line.buses[0] == line.buses[1]);
        let jumpers = jumpers.map(|line| (line.buses[0], "a line between two of its own nodes"));
        let windings = circuit.transformers.iter().map(|transformer| &transformer.windings);
        let windings = windings.filter(|windings| windings.iter().map(|own| own.bus).unique().count() != 2);
        let windings = windings.map(|windings| (windings[0].bus, "a transformer that does not join exactly two buses"));
        let is_earthing = |line: &&Line| {
            let Some(own) = &line.transformation else { return false };
            let referred = (survey.base_volts[line.buses[0]] / survey.base_volts[line.buses[1]]).powi(2);
            let largest = (referred * line.charging[[0, 0]].norm()).max(own.shunt[[0, 0]].norm());
            largest > MOST_SHUNT_SHARE * line.series[[0, 0]].norm()
        };
        let earthing = circuit.lines.iter().filter(is_earthing);
        let earthing = earthing.map(|line| (line.buses[0], "a transformer that is a strong path to earth"));
        neutrals.chain(legs).chain(jumpers).chain(windings).chain(earthing).find(|&(bus, _)| survey.is_live(bus))
    }

    /// A conductor's base, by its node in the circuit.
    pub fn base_volts(&self, node: usize) -> f64 {
        self.wiring.survey.base_volts[self.wiring.circuit.nodes[node].bus]
    }

    /// Shows `add` the entries that a coupling has between conductors: the place of the row, that of the column, and the
    /// admittance in per unit. Each conductor has the base of 1 MVA.
    pub fn entries(
        &self,
        Coupling { through, across, siemens }: Coupling,
        mut add: impl FnMut((usize, usize), (usize, usize), Complex),
    ) {
        for (row, column, sign) in [(0, 0, 1.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 1.0)] {
            let (row, column) = (through[row], across[column]);
            if let Some((row_place, column_place)) = self.places[row].zip(self.places[column]) {
                add(row_place, column_place, sign * siemens * (1e-6 * self.base_volts(row) * self.base_volts(column)));
            }
        }
    }

    /// Whether a regulator that acts moves a tap of `part`.
    pub fn is_regulated(&self, part: Part) -> bool {
        let Wiring { circuit, has_controls, .. } = self.wiring;
        *has_controls && circuit.regulators.iter().any(|regulator| part == Part::Transformer(regulator.transformer))
    }
}
