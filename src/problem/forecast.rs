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
//!
//! `draw` in `shaders/flow/sampled.wgsl` is the twin for the loads.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use statrs::function::beta::inv_beta_reg;
use statrs::function::erf::erfc;

use super::{PvPlant, Scenario, Schedule, SunModel, Uncertainty, within};
use crate::network::InjectionKind;
use crate::random::{Key, stream};

/// The beta model's factor takes microseconds, so it is interpolated between this many values of `z` for each unit,
const BETA_POINTS: f64 = 16.0;
/// up to this size.
const BETA_REACH: f64 = 6.0;

/// The errors of all days in one round of a seed. A day's `ε` is numbered by its step and its series.
#[derive(Debug)]
pub struct Errors {
    seed: u64,
    round: usize,
    run_key: Key,
    /// The sun's, the loads' shared one, and then each load's own.
    pub series: u32,
    /// `φ` and `√(1 − φ²)`.
    pub memory: f32,
    pub renewal: f32,
    /// The factors on a load's shared `z` and on its own.
    pub load_errors: [f32; 2],
    sun_error: f64,
    /// In steps.
    pub stay_error: f64,
    /// For each step, the sun's factor by rising `z`. It is empty under the normal model.
    beta_factors: Vec<Vec<f32>>,
}

impl Errors {
    pub const SUN: u32 = 0;
    pub const SHARED: u32 = 1;
    pub const FIRST_LOAD: u32 = 2;

    pub fn new(settings: &Uncertainty, round: usize, scenario: &Scenario, schedule: &Schedule, loads: usize) -> Self {
        let &Uncertainty { seed, sun_error, load_error, load_correlation, .. } = settings;
        let memory = settings.persistence.powf(scenario.clock.step_hours());
        let shares = if settings.sun_model == SunModel::Beta { sun_shares(scenario, schedule) } else { Vec::new() };
        let points = (0..=(2.0 * BETA_REACH * BETA_POINTS) as u32).map(|at| f64::from(at) / BETA_POINTS - BETA_REACH);
        let factors = |&share: &f64| points.clone().map(|z| beta_factor(share, sun_error, z) as f32).collect();
        Self {
            seed,
            round,
            run_key: Key::of_run(seed),
            series: Self::FIRST_LOAD + loads as u32,
            memory: memory as f32,
            renewal: (1.0 - memory * memory).sqrt() as f32,
            load_errors: [load_correlation, 1.0 - load_correlation].map(|share| (load_error * share.sqrt()) as f32),
            sun_error,
            stay_error: settings.stay_error / scenario.clock.step_minutes,
            beta_factors: shares.par_iter().map(factors).collect(),
        }
    }

    pub fn key(&self, day: usize) -> Key {
        self.run_key.of_item(self.round, day)
    }

    /// The `z` of a series in `step`, from that of the step `before`. Before the first step it is zero.
    #[inline(always)]
    pub fn next(&self, key: Key, step: usize, series: u32, before: f32) -> f32 {
        let counter = (step as u32).wrapping_mul(self.series).wrapping_add(series);
        self.memory * before + if step == 0 { 1.0 } else { self.renewal } * key.normal(counter)
    }

    /// Takes the `z` of all series through `steps`.
    pub fn advance(&self, key: Key, steps: Range<usize>, z: &mut [f32]) {
        dispatch!(Level::new(), _ => for step in steps {
            for (series, z) in z.iter_mut().enumerate() {
                *z = self.next(key, step, series as u32, *z);
            }
        });
    }

    /// A load's factor, less one.
    #[inline(always)]
    pub fn load_change(&self, shared_z: f32, own_z: f32) -> f32 {
        within(self.load_errors[0] * shared_z + self.load_errors[1] * own_z, -1.0, f32::INFINITY)
    }

    #[inline(always)]
    pub fn sun_factor(&self, step: usize, z: f32) -> f64 {
        let Some(factors) = self.beta_factors.get(step) else { return (1.0 + self.sun_error * f64::from(z)).max(0.0) };
        let place = (f64::from(z) + BETA_REACH) * BETA_POINTS;
        let below = (place as usize).min(factors.len() - 2);
        f64::from(factors[below])
            + f64::from(factors[below + 1] - factors[below]) * (place - below as f64).clamp(0.0, 1.0)
    }

    /// For each vehicle of a day in turn: by how many steps it comes late, and leaves early.
    pub fn stays(&self, day: usize) -> impl FnMut() -> [f64; 2] {
        let mut stream = stream(self.seed, self.round, day);
        move || std::array::from_fn(|_| (self.stay_error * stream.sample::<f64, _>(StandardNormal)).max(0.0))
    }
}

/// For each step, what the sun gives all plants as a share of their rating, or of the day's peak if that is more.
fn sun_shares(scenario: &Scenario, schedule: &Schedule) -> Vec<f64> {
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
