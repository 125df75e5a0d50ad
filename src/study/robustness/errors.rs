//! Forecast errors, as factors on the sun and on each load.
//!
//! ```text
//! factor = max(0, 1 + σ·z)
//! z(t)   = φ·z(t − 1) + √(1 − φ²)·ε        φ = persistence ^ (the step in hours), ε standard normal
//! a load's z = √r·z_shared + √(1 − r)·z_own
//! ```
//!
//! All plants of a feeder are under one sky, so they share the sun's factor.

use rand::Rng;

use super::Uncertainty;
use crate::search::{Stream, stream};

pub struct Errors<'a> {
    settings: &'a Uncertainty,
    stream: Stream,
    /// `φ` of the next step, which is zero for the first.
    memory: f64,
    step_memory: f64,
    /// The sun's, the loads' shared one, and then each load's own.
    z: Vec<f64>,
}

impl<'a> Errors<'a> {
    pub fn new(settings: &'a Uncertainty, sample: usize, loads: usize, step_hours: f64) -> Self {
        let (stream, step_memory) = (stream(settings.seed, 0, sample), settings.persistence.powf(step_hours));
        Self { settings, stream, memory: 0.0, step_memory, z: vec![0.0; 2 + loads] }
    }

    /// Moves on by one step, fills in each load's factor, and returns the sun's.
    pub fn step(&mut self, loads: &mut [f64]) -> f64 {
        let fresh = (1.0 - self.memory * self.memory).sqrt();
        for pair in self.z.chunks_mut(2) {
            pair.iter_mut().zip(normals(&mut self.stream)).for_each(|(z, draw)| *z = self.memory * *z + fresh * draw);
        }
        self.memory = self.step_memory;
        let Uncertainty { sun_error, load_error, load_correlation, .. } = self.settings;
        let (shared, own) = (load_correlation.sqrt() * self.z[1], (1.0 - load_correlation).sqrt());
        for (factor, z) in loads.iter_mut().zip(&self.z[2..]) {
            *factor = (1.0 + load_error * (shared + own * z)).max(0.0);
        }
        (1.0 + sun_error * self.z[0]).max(0.0)
    }
}

/// Two standard normal numbers, by Box and Muller's transform.
fn normals(stream: &mut Stream) -> [f64; 2] {
    let mut uniform = || ((stream.next_u64() >> 12) as f64 + 0.5) / (1_u64 << 52) as f64;
    let radius = (-2.0 * uniform().ln()).sqrt();
    let (sine, cosine) = (std::f64::consts::TAU * uniform()).sin_cos();
    [radius * cosine, radius * sine]
}
