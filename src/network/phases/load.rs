//! A load, a generator or a store, and how its power follows its voltage.

use super::{Circuit, Coupling, Leg, PHASES, PhaseSet};
use crate::network::{Complex, InjectionKind};

/// Far under any voltage at which a constant power has a stable solution.
const COLLAPSED_PU: f64 = 0.2;

#[derive(Debug, Clone)]
pub struct Load {
    pub kind: InjectionKind,
    pub legs: Vec<Leg>,
    /// Across one leg.
    pub rated_volts: f64,
    /// What each leg draws at that voltage.
    pub power_va: Complex,
    pub response: Response,
    /// Whether its three legs follow only the positive sequence of their voltages, as a balanced inverter does.
    pub is_balanced: bool,
}

/// The power that a leg draws at `v` times its rated voltage, as a share of its rated power. These are OpenDSS's rules.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Response {
    /// For the active and the reactive power: the shares of constant impedance, current and power.
    pub shares: [[f64; 3]; 2],
    /// Within the band, the part that is otherwise constant follows `v` to these powers.
    pub exponents: [f64; 2],
    /// Above it every part is an impedance, which draws at the edge what that part does.
    pub band_pu: [f64; 2],
    pub sag: Sag,
    /// Around this voltage it drops out smoothly, if that is above zero.
    pub dropout_pu: f64,
}

/// What happens under the band.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sag {
    /// The current falls in a straight line to that of the rated impedance at this voltage, and then follows that impedance.
    FallingTo(f64),
    /// The same as above the band.
    Impedance,
    /// The current stays what it is at the edge.
    CurrentLimit,
}

impl Response {
    pub const IMPEDANCE: [f64; 3] = [1.0, 0.0, 0.0];
    pub const CURRENT: [f64; 3] = [0.0, 1.0, 0.0];
    pub const POWER: [f64; 3] = [0.0, 0.0, 1.0];

    /// One that keeps these shares at every voltage above a collapse.
    pub fn unbounded(shares: [[f64; 3]; 2]) -> Self {
        Self {
            shares,
            exponents: [0.0; 2],
            band_pu: [COLLAPSED_PU, f64::INFINITY],
            sag: Sag::Impedance,
            dropout_pu: 0.0,
        }
    }

    /// Whether its power jumps at the edges of its band, or drops out. A flow can then have several solutions close together.
    pub fn jumps(&self) -> bool {
        self.exponents != [0.0; 2] || self.dropout_pu > 0.0
    }

    /// The admittance at `v` over that at the rated voltage, for the active and for the reactive power.
    #[inline]
    pub fn admittance_factors(&self, v: f64) -> [f64; 2] {
        let [low, high] = self.band_pu;
        let held_at = |edge: f64| [edge.recip(), edge.recip().powi(2)];
        let [current, power] = match self.sag {
            Sag::FallingTo(floor) if v <= floor => return [1.0; 2],
            _ if v > low => held_at(v.min(high)),
            Sag::FallingTo(floor) => {
                let falling = |at_edge: f64| (floor + (at_edge - floor) * (v - floor) / (low - floor)) / v;
                [falling(1.0), falling(1.0 / low)]
            }
            Sag::Impedance => held_at(low),
            Sag::CurrentLimit => [1.0, 1.0 / low].map(|at_edge| at_edge / v.max(f64::MIN_POSITIVE.sqrt())),
        };
        let is_within = low < v && v <= high;
        let dropout = if self.dropout_pu > 0.0 { 0.5 + 0.5 * (500.0 * (v - self.dropout_pu)).tanh() } else { 1.0 };
        let factor = |part: usize| {
            let ([z, i, p], exponent) = (self.shares[part], self.exponents[part]);
            let following = if is_within && exponent != 0.0 { v.powf(exponent) } else { 1.0 };
            dropout * (z + i * current + p * power * following)
        };
        [factor(0), factor(1)]
    }
}

impl Load {
    pub fn bus(&self, circuit: &Circuit) -> usize {
        circuit.nodes[self.legs[0][0].max(self.legs[0][1])].bus
    }

    /// Those that its legs touch.
    pub fn phases(&self, circuit: &Circuit) -> Option<PhaseSet> {
        let phases = self.legs.as_flattened().iter().filter_map(|&node| circuit.nodes[node].phase());
        PhaseSet::of_letters(&phases.map(|phase| PHASES[phase]).collect::<String>())
    }

    /// What all its legs draw at the rated voltage.
    pub fn total_va(&self) -> Complex {
        self.power_va * self.legs.len() as f64
    }

    /// Of one leg at its rated voltage.
    fn rated_admittance(&self) -> Complex {
        self.power_va.conj() * self.rated_volts.powi(-2)
    }

    /// The current through a leg that has `volts` across it.
    #[inline]
    pub fn current(&self, volts: Complex) -> Complex {
        let [active, reactive] = self.response.admittance_factors(volts.norm_sqr().sqrt() / self.rated_volts);
        let rated = self.rated_admittance();
        Complex::new(rated.re * active, rated.im * reactive) * volts
    }

    /// The admittance that stands for each leg in a nodal matrix. That of a generator would be negative, and could make
    /// the matrix singular, so it has none.
    pub fn linear_part(&self) -> Complex {
        if self.power_va.re > 0.0 { self.rated_admittance() } else { Complex::ZERO }
    }

    pub fn couplings(&self, each: &mut impl FnMut(Coupling)) {
        self.legs.iter().for_each(|&leg| each(Coupling::own(leg, self.linear_part())));
    }
}
