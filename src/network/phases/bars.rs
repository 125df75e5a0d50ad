//! The directions in which a branch may not feed.
//!
//! A bus of a tree gets all its phases through one branch. So a tree feeds every phase exactly if each of its branches
//! brings all the phases of the bus that it feeds, and that can be settled for each branch and direction beforehand.

use super::{EARTH, Part, Wiring};
use crate::network::{Network, Tree};

/// Why a branch may not feed one of its ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bar {
    /// It lacks a conductor that the bus has.
    Phase,
    /// It has a regulator that is not reversible.
    Regulator,
    /// The bus would gain or lose its path to earth.
    Earthing,
}

impl Bar {
    /// What follows the name of the branch in a sentence about feeding `bus`.
    pub fn describe(self, bus: &str) -> String {
        match self {
            Self::Phase => format!("does not bring every phase of bus {bus}"),
            Self::Regulator => format!("would feed bus {bus} backwards through a regulator that is not reversible"),
            Self::Earthing => format!("would change how bus {bus} is earthed"),
        }
    }
}

impl Wiring {
    /// For each of the network's feeds. The normal topology's are barred only if they lack a phase.
    pub fn bars(&self, network: &Network) -> Vec<Option<Bar>> {
        let mut normal_feeds = vec![None; network.nodes.len()];
        for link in Tree::new(network, &network.normal).links() {
            normal_feeds[link.node as usize] = Some(link.feed as usize);
        }
        let bar = |feed: usize| {
            let (ends, parts) = (network.branches[feed / 2].ends, &self.parts[feed / 2]);
            let (node, parent) = (ends[1 - feed % 2], ends[feed % 2]);
            let Some((bus, normal)) = self.buses[node].zip(normal_feeds[node]) else { return Some(Bar::Phase) };
            let (brought, usual) = (self.brought(parts, bus), self.brought(&self.parts[normal / 2], bus));
            let phases = self.circuit.phases_of(bus).into_iter().flatten();
            let mut needed = phases.filter(|&node| self.survey.supply.is_fed(node)).chain(usual);
            match self.buses[parent] {
                _ if !needed.all(|node| brought.contains(&node)) => Some(Bar::Phase),
                Some(from) if feed != normal => parts.iter().find_map(|&part| self.bar_of(part, [from, bus])),
                _ => None,
            }
        };
        (0..network.feeds.len()).map(bar).collect()
    }

    /// The nodes of `bus` that `parts` feed from their other side.
    fn brought(&self, parts: &[Part], bus: usize) -> Vec<usize> {
        let (circuit, mut nodes) = (&self.circuit, Vec::<usize>::new());
        let is_fed = |node: usize| self.survey.supply.is_fed(node);
        for &part in parts {
            match part {
                Part::Source(source) => nodes.extend(&circuit.sources[source].nodes),
                Part::Line(line) => {
                    nodes.extend(
                        circuit.lines[line].legs.iter().filter(|leg| is_fed(leg[0]) && is_fed(leg[1])).flatten(),
                    );
                }
                Part::Transformer(transformer) => {
                    let coils = circuit.transformers[transformer].windings.iter().flat_map(|winding| &winding.coils);
                    nodes.extend(coils.flatten().filter(|&&node| is_fed(node)));
                }
            }
        }
        nodes.retain(|&node| node != EARTH && circuit.nodes[node].bus == bus);
        nodes
    }

    /// For a `part` that would feed one bus from another, as it does not in the normal topology.
    fn bar_of(&self, part: Part, [from, to]: [usize; 2]) -> Option<Bar> {
        let (circuit, is_grounded) = (&self.circuit, &self.survey.supply.is_grounded);
        let Part::Transformer(transformer) = part else {
            let transformation =
                if let Part::Line(line) = part { circuit.lines[line].transformation.as_ref() } else { None };
            let parts_earth = transformation.is_some_and(|own| !own.passes_earth);
            return (parts_earth || is_grounded[from] != is_grounded[to]).then_some(Bar::Earthing);
        };
        let windings = &circuit.transformers[transformer].windings;
        let mut regulators = circuit.regulators.iter().filter(|regulator| regulator.transformer == transformer);
        if regulators.any(|regulator| regulator.reverse.is_none() && windings[regulator.winding].bus == from) {
            return Some(Bar::Regulator);
        }
        let keeps_earthing = |winding: &super::Winding| {
            winding
                .coils
                .iter()
                .all(|coil| coil.contains(&EARTH) == is_grounded[from] && is_grounded[from] == is_grounded[to])
        };
        (windings.len() > 2 || !windings.iter().all(keeps_earthing)).then_some(Bar::Earthing)
    }
}
