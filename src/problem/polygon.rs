//! A polygon inside a circle of apparent power, by which linear constraints keep an inverter or a branch within its rating.
//!
//! Its corners crowd around the present angle of the power, so it gives up next to nothing there.

/// The corners on one side of the present angle, in radians from it.
const CORNERS: [f64; 12] = [0.0, 0.003, 0.012, 0.04, 0.12, 0.3, 0.6, 1.0, 1.5, 2.0, 2.6, std::f64::consts::PI];

/// Each edge: the angle of its normal from the present one, and its distance from the centre as a share of the radius.
pub fn edges() -> impl Iterator<Item = (f64, f64)> {
    let both_sides = |pair: &[f64]| {
        let (middle, inset) = (0.5 * (pair[0] + pair[1]), (0.5 * (pair[1] - pair[0])).cos());
        [(middle, inset), (-middle, inset)]
    };
    CORNERS.windows(2).flat_map(both_sides)
}
