//! Forecast errors, as factors on the sun and on each load.
//!
//! ```text
//! factor = max(0, 1 + σ·z)
//! z(t)   = φ·z(t − 1) + √(1 − φ²)·ε        φ = persistence ^ (the step in hours), ε standard normal
//! a load's z = √r·z_shared + √(1 − r)·z_own
//! ```
//!
//! All plants of a feeder are under one sky, so they share the sun's factor, and so do the network file's generators.
//! Under the beta model the sun's `z` picks a quantile of a beta distribution with the same mean and standard deviation.
//! A vehicle comes late by the positive part of one normal number, and leaves early by that of another.

use rand::RngExt;
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Stream;
use statrs::function::beta::inv_beta_reg;
use statrs::function::erf::erfc;

use super::{PvPlant, Scenario, Schedule, SunModel, Uncertainty};
use crate::network::InjectionKind;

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
    pub fn new(settings: &'a Uncertainty, stream: Stream, loads: usize, step_hours: f64) -> Self {
        let step_memory = settings.persistence.powf(step_hours);
        Self { settings, stream, memory: 0.0, step_memory, z: vec![0.0; 2 + loads] }
    }

    /// Moves on by one step, fills in each load's factor, and returns the sun's. `sun_share` is from [`sun_shares`].
    pub fn step(&mut self, sun_share: f64, loads: &mut [f64]) -> f64 {
        let fresh = (1.0 - self.memory * self.memory).sqrt();
        for z in &mut self.z {
            *z = self.memory * *z + fresh * self.stream.sample::<f64, _>(StandardNormal);
        }
        self.memory = self.step_memory;
        let Uncertainty { sun_error, load_error, load_correlation, .. } = self.settings;
        let (shared, own) = (load_correlation.sqrt() * self.z[1], (1.0 - load_correlation).sqrt());
        for (factor, z) in loads.iter_mut().zip(&self.z[2..]) {
            *factor = (1.0 + load_error * (shared + own * z)).max(0.0);
        }
        match self.settings.sun_model {
            SunModel::Normal => (1.0 + sun_error * self.z[0]).max(0.0),
            SunModel::Beta => beta_factor(sun_share, *sun_error, self.z[0]),
        }
    }

    /// By how many minutes a vehicle comes late, and leaves early.
    pub fn stay(&mut self) -> [f64; 2] {
        std::array::from_fn(|_| (self.settings.stay_error * self.stream.sample::<f64, _>(StandardNormal)).max(0.0))
    }
}

/// For each step, what the sun gives all plants as a share of their rating, or of the day's peak if that is more.
pub fn sun_shares(scenario: &Scenario, schedule: &Schedule) -> Vec<f64> {
    let plants = schedule.of_kind::<PvPlant>(scenario);
    let is_scheduled =
        |at: usize| plants.iter().any(|(plant, _)| plant.file_element.as_ref().is_some_and(|own| own.injection == at));
    let injections = &scenario.network.spec.injections;
    let generators: Vec<usize> = (0..injections.len())
        .filter(|&at| injections[at].kind == InjectionKind::Generator && !is_scheduled(at))
        .collect();
    let of_step = |step: usize| {
        let of_file = generators.iter().map(|&at| (-scenario.injection_mva(at, step).re).max(0.0));
        plants.iter().map(|(plant, _)| plant.rating_mw * plant.profile[step]).chain(of_file).sum()
    };
    let sun_mw: Vec<f64> = (0..scenario.steps()).map(of_step).collect();
    let file_ratings = generators.iter().map(|&at| (-injections[at].demand_mva.re).max(0.0));
    let rating_mw = plants.iter().map(|(plant, _)| plant.rating_mw).chain(file_ratings).sum();
    let most_mw = sun_mw.iter().copied().fold(rating_mw, f64::max);
    sun_mw.into_iter().map(|mw| mw / most_mw.max(f64::MIN_POSITIVE)).collect()
}

fn beta_factor(mean: f64, error: f64, z: f64) -> f64 {
    // A mean of 1 would leave no room above it, and a variance has a limit that the mean sets.
    let mean = mean.min(0.99);
    let variance = (error * mean).powi(2).min(0.9 * mean * (1.0 - mean));
    if variance < 1e-12 {
        return 1.0;
    }
    let size = mean * (1.0 - mean) / variance - 1.0;
    inv_beta_reg(mean * size, (1.0 - mean) * size, 0.5 * erfc(-z / std::f64::consts::SQRT_2)) / mean
}
