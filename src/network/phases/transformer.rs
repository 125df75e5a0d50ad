//! A transformer of any connection, as one set of coupled coils for each phase.
//!
//! Take one phase, with every coil wound for one volt. Let `z_ij` be the short-circuit impedance between the windings `i`
//! and `j`. Seen from winding 0, the others have `Z_ii = z_0i` and `Z_ij = (z_0i + z_0j − z_ij) / 2`. With
//! `B = [−1 | identity]` the coils' admittance is `Bᵀ Z⁻¹ B`, and the core adds to that of winding 1. A real coil divides
//! its row and its column by its volts. This is OpenDSS's model (Dugan, 2003).

use super::{Coupling, Leg, Matrix};
use crate::network::Complex;

#[derive(Debug, Clone)]
pub struct Transformer {
    pub name: String,
    pub windings: Vec<Winding>,
    /// Between the coils of one phase, wound for one volt.
    pub admittance: Matrix,
    /// From a neutral to earth, and the tiny ones that keep an ungrounded winding from floating.
    pub shunts: Vec<(Leg, Complex)>,
    /// Of the line currents of winding 0.
    pub rating_a: f64,
}

#[derive(Debug, Clone)]
pub struct Winding {
    pub bus: usize,
    /// One for each phase.
    pub coils: Vec<Leg>,
    /// Whether its neutral goes to earth through an impedance.
    pub has_earthing: bool,
    /// Across one coil, at a tap of 1.
    pub rated_volts: f64,
    pub tap: f64,
    pub tap_range: [f64; 2],
    pub tap_step: f64,
}

impl Transformer {
    /// The admittance between the coils of one phase of `va`. `impedance` and `core` are in per unit of that. `None` if the
    /// windings have no impedance between them.
    pub fn coil_admittance(
        windings: usize,
        impedance: impl Fn(usize, usize) -> Complex,
        core: Complex,
        va: f64,
    ) -> Option<Matrix> {
        let from_first = Matrix::from_fn(windings - 1, |i, j| match i == j {
            true => impedance(0, i + 1),
            false => (impedance(0, i + 1) + impedance(0, j + 1) - impedance(i + 1, j + 1)) / 2.0,
        });
        let inverse = from_first.inverse()?;
        let incidence = |row: usize, winding: usize| if winding == 0 { -1.0 } else { f64::from(winding == row + 1) };
        let mut admittance = Matrix::from_fn(windings, |i, j| {
            inverse.entries().map(|(row, column, entry)| incidence(row, i) * entry * incidence(column, j)).sum()
        });
        admittance[[1, 1]] += core;
        Some(admittance.map(|entry| entry * va))
    }

    pub fn couplings(&self, each: &mut impl FnMut(Coupling)) {
        for (row, column, admittance) in self.admittance.entries() {
            let (driven, driving) = (&self.windings[row], &self.windings[column]);
            let siemens = admittance / (driven.rated_volts * driven.tap * driving.rated_volts * driving.tap);
            for (&through, &across) in driven.coils.iter().zip(&driving.coils) {
                each(Coupling { through, across, siemens });
            }
        }
        self.shunts.iter().for_each(|&(leg, siemens)| each(Coupling::own(leg, siemens)));
    }
}
