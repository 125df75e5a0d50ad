//! What a circuit shows at no load: which nodes are fed, each bus's voltage base, and the voltages that limits are about.

use super::{Circuit, EARTH, Factors, Leg, Supply};
use crate::error::Result;
use crate::network::Complex;

pub const PHASES: [&str; 3] = ["a", "b", "c"];
const PAIRS: [&str; 3] = ["ab", "bc", "ca"];

#[derive(Debug, Clone)]
pub struct Survey {
    pub supply: Supply,
    /// By node, with no load and no bank.
    pub no_load_volts: Vec<Complex>,
    /// By bus, from phase to earth: the nearest of the circuit's bases to its first voltage at no load.
    pub base_volts: Vec<f64>,
    /// By bus. A bus with none is not fed.
    pub voltmeters: Vec<Vec<Voltmeter>>,
    /// It has room for the circuit's matrix, whichever lines are closed.
    pub factors: Factors,
}

/// A voltage that has a band: that of a fed phase to earth, or that between two phases on an ungrounded section.
#[derive(Debug, Clone, Copy)]
pub struct Voltmeter {
    pub phase: &'static str,
    pub leg: Leg,
    /// What it reads at 1 pu.
    pub base_volts: f64,
}

impl Voltmeter {
    /// `volts` has each node's voltage.
    pub fn read_pu(&self, volts: &[Complex]) -> Complex {
        (volts[self.leg[0]] - volts[self.leg[1]]) / self.base_volts
    }
}

impl Survey {
    pub fn of(circuit: &Circuit) -> Result<Self> {
        let (supply, mut factors) = (Supply::of(circuit), Factors::new(circuit)?);
        circuit.network_couplings(&mut |coupling| factors.add(coupling));
        factors.factorise();
        let mut no_load_volts = vec![Complex::ZERO; circuit.nodes.len()];
        factors.solve(&circuit.short_circuit_currents(), &mut no_load_volts);
        let per_kv = 1e3 / 3f64.sqrt();
        let of_bus = |bus: usize| {
            let mut meters = voltmeters(circuit, &supply, bus);
            let kv = meters.first().map_or(0.0, |first| first.read_pu(&no_load_volts).norm() / per_kv);
            let distance = |base: &f64| (1.0 - kv / base).abs();
            let nearest = circuit.voltage_bases_kv.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let base_volts = per_kv * circuit.buses[bus].base_kv.or(nearest).unwrap_or(kv);
            meters.iter_mut().for_each(|meter| meter.base_volts *= base_volts);
            (base_volts, meters)
        };
        let (base_volts, voltmeters) = (0..circuit.buses.len()).map(of_bus).unzip();
        Ok(Self { supply, no_load_volts, base_volts, voltmeters, factors })
    }

    /// How many amperes a phase carries at `bus` when three of them carry 1 MVA.
    pub fn amperes_per_mva(&self, bus: usize) -> f64 {
        1e6 / (3.0 * self.base_volts[bus])
    }

    pub fn is_live(&self, bus: usize) -> bool {
        !self.voltmeters[bus].is_empty()
    }

    /// The nodes of a bus that has three fed phases.
    pub fn three_phases(&self, bus: usize) -> Option<[usize; 3]> {
        <&[Voltmeter; 3]>::try_from(&self.voltmeters[bus][..]).ok().map(|meters| meters.map(|meter| meter.leg[0]))
    }

    /// The legs among which a device at `bus` shares its power, if it has any of the `wanted` phases there. On an
    /// ungrounded section a leg needs two of them.
    pub fn device_legs(&self, bus: usize, wanted: Option<PhaseSet>) -> impl Iterator<Item = &Voltmeter> + Clone {
        let is_wanted = move |meter: &&Voltmeter| wanted.is_none_or(|wanted| wanted.contains(meter.phase));
        self.voltmeters[bus].iter().filter(is_wanted)
    }

    /// Whether a device at `bus` would have a leg on each of the `wanted` phases.
    pub fn has_phases(&self, bus: usize, wanted: PhaseSet) -> bool {
        let letters: String = self.device_legs(bus, Some(wanted)).map(|meter| meter.phase).collect();
        PhaseSet::of_letters(&letters) == Some(wanted)
    }
}

/// Those of a bus whose base is one volt.
fn voltmeters(circuit: &Circuit, supply: &Supply, bus: usize) -> Vec<Voltmeter> {
    let fed = circuit.phases_of(bus).map(|node| node.filter(|&node| supply.is_fed(node)));
    let to_earth = |at: usize| Some(Voltmeter { phase: PHASES[at], leg: [fed[at]?, EARTH], base_volts: 1.0 });
    let between =
        |at: usize| Some(Voltmeter { phase: PAIRS[at], leg: [fed[at]?, fed[(at + 1) % 3]?], base_volts: 3f64.sqrt() });
    match supply.is_grounded[bus] || fed.iter().flatten().count() < 2 {
        true => (0..3).filter_map(to_earth).collect(),
        false => (0..3).filter_map(between).collect(),
    }
}

/// One or more of the phases a, b and c.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PhaseSet(u8);

impl PhaseSet {
    /// `None` if there is no letter, or one that names no phase.
    pub fn of_letters(letters: &str) -> Option<Self> {
        let bit = |letter: char| "abc".find(letter.to_ascii_lowercase()).map(|phase| 1 << phase);
        letters.chars().try_fold(0, |set, letter| Some(set | bit(letter)?)).filter(|&set| set != 0).map(Self)
    }

    /// A bit for each phase, with a the lowest. No set stands for all three.
    pub fn bits(set: Option<Self>) -> u32 {
        set.map_or(0b111, |set| set.0.into())
    }

    fn contains(self, letters: &str) -> bool {
        letters.bytes().all(|letter| self.0 >> (letter - b'a') & 1 == 1)
    }
}
