//! Where a sample lies, and how widely.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// 95 % of a normal distribution lies within this many deviations.
pub const Z_95: f64 = 1.959_963_984_540_054;

/// A figure that the sample is too small for is NaN.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Spread {
    pub count: usize,
    pub mean: f64,
    /// The standard deviation, over `count − 1`.
    pub std: f64,
    pub min: f64,
    pub p05: f64,
    pub p25: f64,
    pub median: f64,
    pub p75: f64,
    pub p95: f64,
    pub max: f64,
}

impl Spread {
    /// Leaves NaN out.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut sorted: Vec<f64> = values.into_iter().filter(|value| !value.is_nan()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let count = sorted.len();
        let [min, p05, p25, median, p75, p95, max] =
            [0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 1.0].map(|share| quantile(&sorted, share));
        // Summed about the median, equal values have exactly their own mean and no deviation.
        let mean = median + sorted.iter().map(|value| value - median).sum::<f64>() / count as f64;
        let squares: f64 = sorted.iter().map(|value| (value - mean).powi(2)).sum();
        let std = if count > 1 { (squares / (count - 1) as f64).sqrt() } else { f64::NAN };
        Self { count, mean, std, min, p05, p25, median, p75, p95, max }
    }

    /// The 95 % confidence interval of the mean, by Student's t.
    pub fn interval(&self) -> [f64; 2] {
        let count = self.count as f64;
        let half = t_95(count - 1.0);
        [-half, half].map(|half| self.mean + half * self.std / count.sqrt())
    }
}

/// What [`Z_95`] is to the normal distribution, for Student's.
fn t_95(freedom: f64) -> f64 {
    if freedom < 100.0 {
        return StudentsT::new(0.0, 1.0, freedom).map_or(f64::NAN, |t| t.inverse_cdf(0.975));
    }
    // The library loses digits as the freedom grows, and this series gains them (Abramowitz and Stegun, 26.7.5).
    let z = Z_95 * Z_95;
    let terms = [
        1.0,
        (z + 1.0) / 4.0,
        ((5.0 * z + 16.0) * z + 3.0) / 96.0,
        (((3.0 * z + 19.0) * z + 17.0) * z - 15.0) / 384.0,
        ((((79.0 * z + 776.0) * z + 1482.0) * z - 1920.0) * z - 945.0) / 92160.0,
    ];
    Z_95 * terms.iter().rev().fold(0.0, |sum, term| sum / freedom + term)
}

/// Interpolates in a line between neighbours, as NumPy does.
pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let position = share * last as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    below + (above - below) * position.fract()
}
