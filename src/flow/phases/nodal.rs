//! The nodal equations `Y V = I(V)`, solved by fixed-point iteration, as OpenDSS solves them.
//!
//! `Y` has every linear element, and each load as the admittance that it has at its rated voltage. `I` has the sources'
//! short-circuit currents, less what each load draws beyond that admittance. Nothing here needs a tree, so loops, floating
//! neutrals, ungrounded sections and windings on three buses are no special cases.

use itertools::Itertools;

use crate::network::Complex;
use crate::network::phases::{Circuit, Coupling, Factors, Leg, Load, Source, Survey};

/// A flow that is reported stops when no load's voltage moves by more than this share of its rating.
pub const EXACT_PU: f64 = 1e-10;
/// A flow that has not stopped after this many iterations has no solution.
const MAX_ITERATIONS: u32 = 1000;
/// A change of the voltages is found to this share of itself, or in this many iterations.
const CHANGE_TOLERANCE: f64 = 1e-5;
const MAX_CHANGE_ITERATIONS: u32 = 50;
/// Turns by none, one and two thirds of a circle.
pub const TURNS: [Complex; 3] =
    [Complex::ONE, Complex::new(-0.5, 0.866_025_403_784_438_6), Complex::new(-0.5, -0.866_025_403_784_438_6)];

#[derive(Debug)]
pub struct Nodal {
    /// The matrix of what only switching changes: the sources, the lines, and the transformers with no regulator.
    wired: Factors,
    regulated: Vec<usize>,
    factors: Factors,
    from_sources: Vec<Complex>,
    /// To earth, by node, and then for each source the share by which it raises its own. A solution starts from the one before.
    pub volts: Vec<Complex>,
    /// Over all solutions since the start.
    pub iterations: u32,
}

impl Nodal {
    /// It starts from the voltages at no load. [`Self::rewire`] must come before the first solution.
    pub fn new(circuit: &Circuit, survey: &Survey) -> Self {
        Self {
            wired: survey.factors.clone(),
            regulated: circuit.regulators.iter().map(|regulator| regulator.transformer).sorted().dedup().collect(),
            factors: survey.factors.clone(),
            from_sources: circuit.short_circuit_currents(),
            volts: [survey.no_load_volts.clone(), vec![Complex::ZERO; circuit.sources.len()]].concat(),
            iterations: 0,
        }
    }

    /// Takes up which lines of `circuit` are open.
    pub fn rewire(&mut self, circuit: &Circuit) {
        self.wired.clear();
        let add = &mut |coupling| self.wired.add(coupling);
        circuit.sources.iter().for_each(|source| source.couplings(add));
        circuit.lines.iter().for_each(|line| line.couplings(add));
        let fixed = (0..circuit.transformers.len()).filter(|at| self.regulated.binary_search(at).is_err());
        fixed.for_each(|at| circuit.transformers[at].couplings(add));
    }

    pub fn restart(&mut self, survey: &Survey) {
        let (volts, boosts) = self.volts.split_at_mut(survey.no_load_volts.len());
        volts.copy_from_slice(&survey.no_load_volts);
        boosts.fill(Complex::ZERO);
        self.iterations = 0;
    }

    /// Says whether there is a solution.
    pub fn solve(&mut self, circuit: &Circuit, tolerance_pu: f64) -> bool {
        self.factors.copy(&self.wired);
        let add = &mut |coupling| self.factors.add(coupling);
        self.regulated.iter().for_each(|&at| circuit.transformers[at].couplings(add));
        circuit.banks.iter().for_each(|bank| bank.couplings(add));
        circuit.loads.iter().for_each(|load| load.couplings(add));
        self.factors.factorise();
        let (mut injected, mut before) = (self.from_sources.clone(), self.volts.clone());
        for _ in 0..MAX_ITERATIONS {
            injected.copy_from_slice(&self.from_sources);
            draw_all(circuit, &self.volts, &mut injected);
            std::mem::swap(&mut before, &mut self.volts);
            self.factors.solve(&injected, &mut self.volts);
            let off_pu = stiffen(circuit, &before, &mut self.volts, Complex::ONE);
            self.iterations += 1;
            if !self.volts.iter().all(|volts| volts.is_finite()) {
                return false;
            }
            let is_settled = |load: &Load| {
                let moved = |&leg: &Leg| (Voltages(&self.volts).across(leg) - Voltages(&before).across(leg)).l1_norm();
                load.legs.iter().all(|leg| moved(leg) <= tolerance_pu * load.rated_volts)
            };
            if off_pu <= tolerance_pu && circuit.loads.iter().all(is_settled) {
                return true;
            }
        }
        false
    }

    /// How the last solution's voltages change if a `small` load is added. The same iteration finds it, on the changes of
    /// the currents, so it does not carry the error of that solution.
    pub fn change_by(&self, circuit: &Circuit, small: &Load) -> Vec<Complex> {
        let zeros = || vec![Complex::ZERO; self.volts.len()];
        let (mut without, mut change, mut volts) = (zeros(), zeros(), self.volts.clone());
        draw_all(circuit, &volts, &mut without);
        for _ in 0..MAX_CHANGE_ITERATIONS {
            let mut injected: Vec<Complex> = without.iter().map(|current| -current).collect();
            draw_all(circuit, &volts, &mut injected);
            draw(small, Complex::ZERO, &volts, &mut injected);
            let before = std::mem::replace(&mut change, zeros());
            self.factors.solve(&injected, &mut change);
            stiffen(circuit, &before, &mut change, Complex::ZERO);
            let (mut moved, mut size) = (0.0, 0.0);
            for (((volts, solved), change), before) in volts.iter_mut().zip(&self.volts).zip(&change).zip(before) {
                (*volts, moved, size) = (solved + change, moved + (change - before).l1_norm(), size + change.l1_norm());
            }
            if moved <= CHANGE_TOLERANCE * size {
                break;
            }
        }
        change
    }
}

/// Each node's voltage to earth, and what follows from that.
#[derive(Clone, Copy)]
pub struct Voltages<'a>(pub &'a [Complex]);

impl Voltages<'_> {
    pub fn across(self, [from, to]: Leg) -> Complex {
        self.0[from] - self.0[to]
    }

    /// The current that an element takes from each of `nodes`.
    pub fn currents(self, nodes: &[usize], couplings: &[Coupling]) -> Vec<Complex> {
        let from = |&node: &usize| {
            let sign = |own: &Coupling| f64::from(own.through[0] == node) - f64::from(own.through[1] == node);
            couplings.iter().map(|own| sign(own) * own.siemens * self.across(own.across)).sum()
        };
        nodes.iter().map(from).collect()
    }

    /// The power that `currents` take from `nodes`, in VA.
    pub fn power(self, nodes: &[usize], currents: &[Complex]) -> Complex {
        nodes.iter().zip(currents).map(|(&node, current)| self.0[node] * current.conj()).sum()
    }

    /// What an element turns into heat, in W.
    pub fn loss(self, couplings: &[Coupling]) -> f64 {
        couplings.iter().map(|own| (self.across(own.through).conj() * own.siemens * self.across(own.across)).re).sum()
    }
}

/// Each stiff source, with the place of its boost among the voltages.
fn stiff_sources(circuit: &Circuit) -> impl Iterator<Item = (usize, &Source)> {
    (circuit.nodes.len()..).zip(&circuit.sources).filter(|(_, source)| source.is_stiff)
}

/// Gives `volts` the boosts of `before`, each raised by what the positive sequence at its source lacks of the `wanted` share
/// of its own. Returns the largest such lack.
fn stiffen(circuit: &Circuit, before: &[Complex], volts: &mut [Complex], wanted: Complex) -> f64 {
    let raise = |(at, source): (usize, &Source)| {
        let lack = wanted - sequences([0, 1, 2].map(|phase| volts[source.nodes[phase]]))[0] / source.volts[0];
        volts[at] = before[at] + lack;
        lack.l1_norm()
    };
    stiff_sources(circuit).map(raise).fold(0.0, f64::max)
}

/// Adds to the `injected` currents all that depends on the `volts`.
fn draw_all(circuit: &Circuit, volts: &[Complex], injected: &mut [Complex]) {
    circuit.loads.iter().for_each(|load| draw(load, load.linear_part(), volts, injected));
    for (at, source) in stiff_sources(circuit) {
        source
            .currents(Complex::ZERO, |_| Complex::ZERO)
            .for_each(|(node, current)| injected[node] += volts[at] * current);
    }
}

/// Takes from the `injected` currents what `load` draws at these `volts`, beyond the `linear` admittance of each leg.
fn draw(load: &Load, linear: Complex, volts: &[Complex], injected: &mut [Complex]) {
    // A dark load has neither power nor voltage, and its current would be zero over zero.
    if load.power_va == Complex::ZERO {
        return;
    }
    let across = |leg| Voltages(volts).across(leg);
    for (at, &leg @ [from, to]) in load.legs.iter().enumerate() {
        let followed = match load.legs[..] {
            [a, b, c] if load.is_balanced => sequences([a, b, c].map(across))[0] * TURNS[(3 - at) % 3],
            _ => across(leg),
        };
        let beyond = load.current(followed) - linear * across(leg);
        injected[from] -= beyond;
        injected[to] += beyond;
    }
}

/// What enters the sources' buses.
pub fn import_kva(circuit: &Circuit, volts: &[Complex]) -> Complex {
    let sources = circuit.sources.iter().zip(&volts[circuit.nodes.len()..]);
    let supplied = sources.flat_map(|(source, &boost)| source.currents(boost, |node| volts[node]));
    supplied.map(|(node, current)| 1e-3 * volts[node] * current.conj()).sum()
}

/// The positive and the negative sequence of three phases.
fn sequences([a, b, c]: [Complex; 3]) -> [Complex; 2] {
    [1, 2].map(|order| (a + b * TURNS[order] + c * TURNS[3 - order]) / 3.0)
}

/// The negative over the positive sequence. Where the phases run the other way round, the two change their names.
pub fn unbalance(phases: [Complex; 3]) -> f64 {
    let [positive, negative] = sequences(phases).map(|own| own.norm_sqr());
    (negative.min(positive) / negative.max(positive)).sqrt()
}
