//! Which nodes the sources reach, and which sections have a path to earth.

use std::collections::VecDeque;

use super::{Circuit, EARTH, Leg, Line, Regulator};
use crate::network::DisjointSets;

#[derive(Debug, Clone)]
pub struct Supply {
    /// For each node, how many lines and transformers lie between it and a source. `None` for a phase that is not fed.
    depth: Vec<Option<usize>>,
    /// For each bus. On an ungrounded section only stray capacitance holds the voltages to earth.
    pub is_grounded: Vec<bool>,
}

/// Where a node leads.
#[derive(Clone, Copy)]
enum Path {
    Conductor(usize),
    /// A transformer, one of its windings and a phase.
    Coil(usize, usize, usize),
}

impl Supply {
    pub fn of(circuit: &Circuit) -> Self {
        Self { depth: depths(circuit), is_grounded: grounded_buses(circuit) }
    }

    pub fn is_fed(&self, node: usize) -> bool {
        self.depth[node].is_some()
    }

    /// The regulators that are fed from the winding which they regulate, though the file does not allow that.
    pub fn fed_backwards<'a>(&self, circuit: &'a Circuit) -> impl Iterator<Item = &'a Regulator> {
        circuit.regulators.iter().filter(|regulator| {
            let windings = &circuit.transformers[regulator.transformer].windings;
            let depth = |winding: usize| self.depth[windings[winding].coils[0][0]];
            let mut others = (0..windings.len()).filter(|&other| other != regulator.winding);
            regulator.reverse.is_none() && others.all(|other| depth(regulator.winding) < depth(other))
        })
    }
}

/// A coil whose phases are all fed feeds the other coils of its core.
fn depths(circuit: &Circuit) -> Vec<Option<usize>> {
    let is_phase = |node: usize| circuit.nodes[node].phase().is_some();
    let mut paths = vec![Vec::new(); circuit.nodes.len()];
    for &[from, to] in circuit.lines.iter().filter(|line| line.is_closed()).flat_map(|line| &line.legs) {
        paths[from].push(Path::Conductor(to));
        paths[to].push(Path::Conductor(from));
    }
    for (index, transformer) in circuit.transformers.iter().enumerate() {
        for (winding, own) in transformer.windings.iter().enumerate() {
            for (phase, coil) in own.coils.iter().enumerate() {
                let ends = coil.iter().filter(|&&node| is_phase(node));
                ends.for_each(|&node| paths[node].push(Path::Coil(index, winding, phase)));
            }
        }
    }
    let mut depth = vec![None; circuit.nodes.len()];
    let mut waiting: VecDeque<_> = circuit.sources.iter().flat_map(|own| &own.nodes).map(|&node| (node, 0)).collect();
    while let Some((node, steps)) = waiting.pop_front() {
        if node == EARTH || depth[node].is_some() {
            continue;
        }
        depth[node] = Some(steps);
        for &path in &paths[node] {
            match path {
                Path::Conductor(next) => waiting.push_back((next, steps + 1)),
                Path::Coil(transformer, winding, phase) => {
                    let windings = &circuit.transformers[transformer].windings;
                    if windings[winding].coils[phase].iter().all(|&end| depth[end].is_some() || !is_phase(end)) {
                        waiting.extend(windings.iter().flat_map(|own| own.coils[phase]).map(|end| (end, steps + 1)));
                    }
                }
            }
        }
    }
    depth
}

fn grounded_buses(circuit: &Circuit) -> Vec<bool> {
    let windings = || circuit.transformers.iter().flat_map(|transformer| &transformer.windings);
    let coils = windings().flat_map(|winding| winding.coils.iter().copied());
    let earthings = windings().filter(|winding| winding.has_earthing).map(|winding| [winding.coils[0][1], EARTH]);
    let sources = circuit.sources.iter().flat_map(|source| &source.nodes).map(|&node| [node, EARTH]);
    let reactors = circuit.banks.iter().filter(|bank| !bank.is_capacitor());
    let reactors = reactors.flat_map(|bank| bank.legs.iter().copied());
    let mut joined = DisjointSets::new(circuit.nodes.len());
    let of_line = |line: &Line| -> Vec<Leg> {
        let Some(own) = &line.transformation else { return line.legs.clone() };
        let earthed =
            (0..2).filter(|&end| own.earths[end]).flat_map(|end| line.legs.iter().map(move |leg| [leg[end], EARTH]));
        earthed.chain(line.legs.iter().copied().filter(|_| own.passes_earth)).collect()
    };
    let lines = circuit.lines.iter().filter(|line| line.is_closed()).flat_map(of_line);
    for leg in lines.chain(coils).chain(earthings).chain(sources).chain(reactors) {
        joined.join(leg);
    }
    let is_grounded = |bus| circuit.phases_of(bus).into_iter().flatten().any(|node| joined.find(node) == EARTH);
    (0..circuit.buses.len()).map(is_grounded).collect()
}
