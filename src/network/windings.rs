//! From a transformer's test data to its equivalent circuit, as every format states them.

use super::Complex;

/// The impedance of a short-circuit test, from its size and its real part. A negative size is a negative reactance.
pub fn series_impedance(size: f64, resistance: f64) -> Complex {
    Complex::new(resistance, (size * size - resistance * resistance).max(0.0).sqrt().copysign(size))
}

/// The admittance of a no-load test, from its size and its real part.
pub fn magnetising_admittance(size: f64, conductance: f64) -> Complex {
    series_impedance(size.abs(), conductance).conj()
}

/// Each winding's impedance to the star point, on its own rating. `tests` are those from winding 1 to 2, from 2 to 3
/// and from 3 to 1, each on the lesser rating of its pair.
pub fn star_impedances(tests: [Complex; 3], ratings: [f64; 3]) -> [Complex; 3] {
    let pair = |first: usize| tests[first % 3] / ratings[first % 3].min(ratings[(first + 1) % 3]);
    [0, 1, 2].map(|winding| (pair(winding) + pair(winding + 2) - pair(winding + 1)) / 2.0 * ratings[winding])
}
