//! A load's [`Response`] in a form with no branch and no power function.
//!
//! With `v` its voltage over the rated one and `r = 1 / v`, its admittance over the rated one is `α + β · r` under the band,
//! a polynomial in `r − 1` within it, and a constant above.

use bytemuck::{Pod, Zeroable};

use crate::network::phases::{Response, Sag};

/// The terms of the polynomial. An exponent that is not whole is then right to 1e-6 down to 0.85 pu.
const TERMS: usize = 8;
/// No voltage is taken as lower than this, or as higher than its inverse.
const LEAST_PU: f64 = 1e-3;

/// Its pairs are for the active and the reactive power.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
pub struct ResponseRow {
    /// `α` and `β`.
    pub under: [[f32; 2]; 2],
    pub within: [[f32; 2]; TERMS],
    pub above: [f32; 2],
    /// The squares of the voltage under which nothing changes any more, and of the edges of the band.
    pub floor_sq: f32,
    pub low_sq: f32,
    pub high_sq: f32,
    pub dropout_pu: f32,
    /// Whether the two powers respond alike, with three terms and no jump at the band's upper edge.
    pub is_plain: u32,
    padding: u32,
}

impl ResponseRow {
    pub fn new(response: &Response) -> Self {
        let Response { shares, exponents, band_pu, sag, dropout_pu } = *response;
        let floor = if let Sag::FallingTo(floor) = sag { floor.max(LEAST_PU) } else { LEAST_PU };
        let [low, high] = [band_pu[0].max(floor), band_pu[1].min(LEAST_PU.recip())];
        let factors = |v: f64| Response { dropout_pu: 0.0, ..*response }.admittance_factors(v);
        // Under the band it is a straight line in `r`, which two points give.
        let [near, far] = [0.999 * low + 0.001 * floor, 0.5 * (low + floor)];
        let slope = |part: usize| {
            if near > far { (factors(near)[part] - factors(far)[part]) / (near.recip() - far.recip()) } else { 0.0 }
        };
        let term = |power: usize, part: usize| {
            let [impedance, current, constant] = shares[part];
            binomial(0.0, power) * impedance
                + binomial(1.0, power) * current
                + binomial(2.0 - exponents[part], power) * constant
        };
        let pair = |of: &dyn Fn(usize) -> f64| [0, 1].map(|part| of(part) as f32);
        Self {
            under: [pair(&|part| factors(near)[part] - slope(part) / near), pair(&slope)],
            within: std::array::from_fn(|power| pair(&|part| term(power, part))),
            above: pair(&|part| factors(2.0 * high)[part]),
            floor_sq: floor.powi(2) as f32,
            low_sq: low.powi(2) as f32,
            high_sq: high.powi(2) as f32,
            dropout_pu: dropout_pu as f32,
            is_plain: u32::from(shares[0] == shares[1] && !response.jumps()),
            padding: 0,
        }
    }
}

/// The factor of `x` to this `power` in `(1 + x)` to this `exponent`.
fn binomial(exponent: f64, power: usize) -> f64 {
    (0..power).map(|at| (exponent - at as f64) / (at + 1) as f64).product()
}
