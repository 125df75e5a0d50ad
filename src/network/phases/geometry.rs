//! A line's impedance and capacitance for each metre, from its conductors and where they hang or lie.
//!
//! Between conductors at the distance `D`, `z = jωμ/2π · ln(1/D) + z_earth`. A conductor's own entry has its geometric mean
//! radius for `D`, and its resistance added. A cable's shield is a conductor of its own, held at earth. Overhead
//! capacitances come from the method of images. See Kersting, *Distribution System Modeling and Analysis*, chapters 4
//! and 5; the constants and the three models of the earth are those of OpenDSS.

use std::f64::consts::{FRAC_PI_4, PI, SQRT_2, TAU};

use super::Matrix;
use crate::network::Complex;

const MU_0: f64 = 12.56637e-7;
const EPSILON_0: f64 = 8.854e-12;

/// In ohms for each metre, and metres.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wire {
    pub ac_ohm: f64,
    pub dc_ohm: f64,
    pub gmr: f64,
    pub radius: f64,
    pub rating_a: Option<f64>,
    /// What makes it a cable.
    pub cable: Option<(Insulation, Shield)>,
}

#[derive(Debug, Clone, Copy)]
pub struct Insulation {
    pub permittivity: f64,
    /// The inner and the outer one.
    pub radii: [f64; 2],
}

/// A tape, or the strands of a concentric neutral taken together.
#[derive(Debug, Clone, Copy)]
pub struct Shield {
    pub ohm: f64,
    pub gmr: f64,
    /// Of the circle on which it lies.
    pub radius: f64,
    /// `None` for a tape.
    pub strands: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
pub struct Conductor {
    pub wire: Wire,
    pub x: f64,
    /// Negative under the ground.
    pub height: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum EarthModel {
    /// The first terms of Carson's series.
    Carson,
    /// Its terms to the fourth order.
    FullCarson,
    /// A return plane at a complex depth (Deri and others, 1981), with the skin effect in the conductors.
    Deri,
}

#[derive(Debug, Clone, Copy)]
pub struct Earth {
    pub model: EarthModel,
    pub resistivity_ohm_m: f64,
    pub frequency_hz: f64,
}

/// The impedance and the admittance to earth of the first `kept` conductors, while the others are held at earth. `None` if
/// the positions allow no such matrices.
pub fn line_constants(conductors: &[Conductor], kept: usize, earth: Earth) -> Option<[Matrix; 2]> {
    let shields = conductors.iter().enumerate().filter_map(|(at, own)| Some((at, Some(own.wire.cable?.1))));
    let paths: Vec<(usize, Option<Shield>)> = (0..conductors.len()).map(|at| (at, None)).chain(shields).collect();
    let omega = TAU * earth.frequency_hz;
    let impedance = Matrix::from_fn(paths.len(), |row, column| {
        let [(i, first), (j, second)] = [paths[row], paths[column]];
        let (a, b) = (&conductors[i], &conductors[j]);
        let apart = (a.x - b.x).hypot(a.height - b.height);
        let (resistance, distance) = match (first, second) {
            (None, None) if i == j => (earth.resistance(&a.wire), a.wire.gmr),
            (Some(shield), Some(_)) if i == j => (shield.ohm, shield.gmr),
            (Some(shield), None) | (None, Some(shield)) if i == j => (0.0, shield.radius),
            (Some(Shield { strands: Some(k), radius, .. }), None)
            | (None, Some(Shield { strands: Some(k), radius, .. })) => {
                (0.0, apart * (1.0 - (radius / apart).powf(k)).powf(1.0 / k))
            }
            _ => (0.0, apart),
        };
        Complex::new(resistance, -omega * MU_0 / TAU * distance.ln()) + earth.impedance(a, b)
    });
    let capacitance = if paths.len() > conductors.len() { of_cables(conductors) } else { overhead(conductors)? };
    let matrices = [impedance.reduced(kept), capacitance.leading(kept).map(|farad| farad * Complex::new(0.0, omega))];
    matrices.iter().all(Matrix::is_finite).then_some(matrices)
}

/// A shield keeps the field within its cable.
fn of_cables(conductors: &[Conductor]) -> Matrix {
    let coaxial = |(Insulation { permittivity, radii: [inner, outer] }, _)| {
        TAU * EPSILON_0 * permittivity / f64::ln(outer / inner)
    };
    Matrix::from_fn(conductors.len(), |i, j| conductors[i].wire.cable.filter(|_| i == j).map_or(0.0, coaxial).into())
}

fn overhead(conductors: &[Conductor]) -> Option<Matrix> {
    let potential = |i: usize, j: usize| {
        let (a, b) = (&conductors[i], &conductors[j]);
        let direct = if i == j { a.wire.radius } else { (a.x - b.x).hypot(a.height - b.height) };
        let to_image = if a.height > 0.0 { (a.x - b.x).hypot(a.height + b.height) } else { f64::NAN };
        Complex::from((to_image / direct).ln() / (TAU * EPSILON_0))
    };
    Matrix::from_fn(conductors.len(), potential).inverse()
}

impl Earth {
    fn resistance(&self, wire: &Wire) -> f64 {
        if self.model != EarthModel::Deri {
            return wire.ac_ohm;
        }
        let turn = Complex::new(1.0, 1.0);
        let argument = turn * (self.frequency_hz * MU_0 / wire.dc_ohm).sqrt();
        let ratio = if argument.norm() > 35.0 { Complex::ONE } else { bessel(0.0, argument) / bessel(1.0, argument) };
        (turn * ratio).re * (wire.dc_ohm * self.frequency_hz * MU_0).sqrt() / 2.0
    }

    /// Of the return path through the earth.
    fn impedance(&self, a: &Conductor, b: &Conductor) -> Complex {
        let (omega_mu, rho) = (TAU * self.frequency_hz * MU_0, self.resistivity_ohm_m);
        let (heights, across) = (a.height.abs() + b.height.abs(), a.x - b.x);
        match self.model {
            EarthModel::Carson => omega_mu * Complex::new(0.125, (658.5 * (rho / self.frequency_hz).sqrt()).ln() / TAU),
            EarthModel::Deri => {
                let to_image = heights + 2.0 / Complex::new(0.0, omega_mu / rho).sqrt();
                Complex::new(0.0, omega_mu / TAU) * (to_image * to_image + across * across).sqrt().ln()
            }
            EarthModel::FullCarson => {
                let distance = heights.hypot(across);
                let (m, angle) = (2.8099e-3 * distance * (self.frequency_hz / rho).sqrt(), (heights / distance).acos());
                let plain = |n: f64| m.powf(n) * (n * angle).cos();
                let logarithmic = |n: f64, c: f64| (c - m.ln()) * plain(n) + m.powf(n) * angle * (n * angle).sin();
                let (b1, b2, c2) = (1.0 / (3.0 * SQRT_2), 1.0 / 16.0, 1.365_931_5);
                let (b3, b4, c4) = (b1 / 15.0, b2 / 24.0, c2 + 1.0 / 4.0 + 1.0 / 6.0);
                let p = PI / 8.0 - b1 * plain(1.0) + b2 * logarithmic(2.0, c2) + b3 * plain(3.0)
                    - b4 * FRAC_PI_4 * plain(4.0);
                let q = 0.5 * (1.85138 * distance / m).ln() + b1 * plain(1.0) - b2 * FRAC_PI_4 * plain(2.0)
                    + b3 * plain(3.0)
                    - b4 * logarithmic(4.0, c4);
                omega_mu / PI * Complex::new(p, q)
            }
        }
    }
}

/// The modified Bessel function of the first kind, of order 0 or 1, by its power series. That needs `|z|` under 35.
fn bessel(order: f64, z: Complex) -> Complex {
    let terms = (1..=80).map(f64::from).scan(Complex::ONE, |term, k| {
        *term *= z * z / (4.0 * k * (k + order));
        Some(*term)
    });
    (1.0 + terms.sum::<Complex>()) * (z / 2.0).powf(order)
}
