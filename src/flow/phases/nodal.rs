//! The nodal equations `Y V = I(V)`, solved by fixed-point iteration, as OpenDSS solves them.
//!
//! `Y` has every linear element, and each load as the admittance that it has at its rated voltage. `I` has the sources'
//! short-circuit currents, less what each load draws beyond that admittance. Nothing here needs a tree, so loops, floating
//! neutrals, ungrounded sections and windings on three buses are no special cases.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use super::factors::Factors;
use crate::error::Result;
use crate::network::Complex;
use crate::network::phases::{Circuit, Coupling, EARTH, Leg, Load};

/// A flow that is reported stops when no load's voltage moves by more than this share of its rating.
pub const EXACT_PU: f64 = 1e-10;
/// A flow that has not stopped after this many iterations has no solution.
const MAX_ITERATIONS: u32 = 1000;

pub struct Nodal {
    factors: Factors,
    /// To earth, by node. A solution starts from the one before.
    pub volts: Vec<Complex>,
    /// Over all solutions.
    pub iterations: u32,
}

fn network_couplings(circuit: &Circuit, each: &mut impl FnMut(Coupling)) {
    circuit.sources.iter().for_each(|source| source.couplings(each));
    circuit.lines.iter().for_each(|line| line.couplings(each));
    circuit.transformers.iter().for_each(|transformer| transformer.couplings(each));
}

fn demand_couplings(circuit: &Circuit, each: &mut impl FnMut(Coupling)) {
    circuit.banks.iter().for_each(|bank| bank.couplings(each));
    circuit.loads.iter().for_each(|load| load.couplings(each));
}

impl Nodal {
    /// It serves for any taps, steps and powers of `circuit`, but not for other open lines.
    pub fn new(circuit: &Circuit) -> Result<Self> {
        let mut neighbours = vec![BTreeSet::new(); circuit.nodes.len()];
        let mut join = |Coupling { through, across, .. }| {
            for (row, column) in through.into_iter().flat_map(|row| across.map(|column| (row, column))) {
                if row != column && row != EARTH && column != EARTH && neighbours[row].insert(column) {
                    neighbours[column].insert(row);
                }
            }
        };
        network_couplings(circuit, &mut join);
        demand_couplings(circuit, &mut join);
        Ok(Self { volts: vec![Complex::ZERO; neighbours.len()], factors: Factors::new(neighbours)?, iterations: 0 })
    }

    /// The voltages with no load and no bank.
    pub fn at_no_load(&mut self, circuit: &Circuit) -> &Self {
        self.factors.clear();
        network_couplings(circuit, &mut |coupling| self.factors.add(coupling));
        self.factors.factorise();
        self.factors.solve(&short_circuit_currents(circuit), &mut self.volts);
        self
    }

    /// Says whether there is a solution.
    pub fn solve(&mut self, circuit: &Circuit, tolerance_pu: f64) -> bool {
        self.factors.clear();
        network_couplings(circuit, &mut |coupling| self.factors.add(coupling));
        demand_couplings(circuit, &mut |coupling| self.factors.add(coupling));
        self.factors.factorise();
        let from_sources = short_circuit_currents(circuit);
        for _ in 0..MAX_ITERATIONS {
            let mut injected = from_sources.clone();
            for load in &circuit.loads {
                for (at, &leg @ [from, to]) in load.legs.iter().enumerate() {
                    let beyond = load.current(self.followed(load, at)) - load.linear_part() * self.across(leg);
                    injected[from] -= beyond;
                    injected[to] += beyond;
                }
            }
            let before = self.volts.clone();
            self.factors.solve(&injected, &mut self.volts);
            self.iterations += 1;
            if !self.volts.iter().all(|volts| volts.is_finite()) {
                return false;
            }
            let is_settled = |load: &Load| {
                let moved = |&leg @ [from, to]: &Leg| (self.across(leg) - (before[from] - before[to])).l1_norm();
                load.legs.iter().all(|leg| moved(leg) <= tolerance_pu * load.rated_volts)
            };
            if circuit.loads.iter().all(is_settled) {
                return true;
            }
        }
        false
    }

    pub fn across(&self, [from, to]: Leg) -> Complex {
        self.volts[from] - self.volts[to]
    }

    /// The voltage that one leg of a load responds to.
    fn followed(&self, load: &Load, leg: usize) -> Complex {
        match load.legs[..] {
            [a, b, c] if load.is_balanced => sequence([a, b, c].map(|own| self.across(own)), 1.0) * turn(-(leg as f64)),
            _ => self.across(load.legs[leg]),
        }
    }

    /// The current that an element takes from each of `nodes`.
    pub fn currents(&self, nodes: &[usize], couplings: &[Coupling]) -> Vec<Complex> {
        let from = |&node: &usize| {
            let sign = |own: &Coupling| f64::from(own.through[0] == node) - f64::from(own.through[1] == node);
            couplings.iter().map(|own| sign(own) * own.siemens * self.across(own.across)).sum()
        };
        nodes.iter().map(from).collect()
    }

    /// The power that `currents` take from `nodes`, in VA.
    pub fn power(&self, nodes: &[usize], currents: &[Complex]) -> Complex {
        nodes.iter().zip(currents).map(|(&node, current)| self.volts[node] * current.conj()).sum()
    }

    /// What an element turns into heat, in W.
    pub fn loss(&self, couplings: &[Coupling]) -> f64 {
        couplings.iter().map(|own| (self.across(own.through).conj() * own.siemens * self.across(own.across)).re).sum()
    }
}

fn short_circuit_currents(circuit: &Circuit) -> Vec<Complex> {
    let mut injected = vec![Complex::ZERO; circuit.nodes.len()];
    let currents = circuit.sources.iter().flat_map(|source| source.currents(|_| Complex::ZERO));
    currents.for_each(|(node, current)| injected[node] += current);
    injected
}

/// A turn by so many thirds of a circle.
fn turn(thirds: f64) -> Complex {
    Complex::from_polar(1.0, thirds * TAU / 3.0)
}

/// The positive sequence of three phases for an `order` of 1, and the negative one for −1.
pub fn sequence([a, b, c]: [Complex; 3], order: f64) -> Complex {
    (a + b * turn(order) + c * turn(-order)) / 3.0
}
