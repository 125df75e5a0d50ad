//! The enhanced grey wolf optimizer of Alotaibi and Alghamdi (2026): GWO with two additions.
//!
//! **Neighbourhood influence** (equation 28). A wolf whose fitness is above `ρ` times alpha's also moves by
//! `μ · (X_nb − X)`, with `X_nb` its nearest fitter wolf and `μ` uniform in `[0, 0.5]`.
//!
//! **Adaptive `a`** (equation 29), kept in `[0, 2]`. With `Δ` alpha's relative gain over the last `K`
//! iterations, `a` falls by `η_fast · Δ` when `Δ ≥ ε`, rises by `η_slow` on stagnation, and otherwise falls
//! by `η_normal`.
//!
//! Where the paper is silent or too costly:
//! - Stagnation is `Δ < ε` in `K` iterations running; the count then starts again.
//! - Each `η` is divided by the number of iterations, so that one setting serves any budget.
//! - In a large pack the neighbour comes from an evenly spaced sample that shifts with each iteration.

use std::collections::VecDeque;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};

use super::gwo::{self, A_MAX, Gwo};
use super::{DeviceRule, Extent, Optimizer, Scored, Stage};
use crate::error::Result;
use crate::problem::{Cost, Merit};
use crate::search::Config;
use crate::search::moves::{Move, Moves};

const MU_MAX: f32 = 0.5;
/// A workgroup of the shader finds the neighbours of this many wolves.
const TILE: usize = 32;
const SHADER: &str = include_str!("../../../shaders/search/egwo.wgsl");
const NEIGHBOUR_SHADER: &str = include_str!("../../../shaders/search/neighbour.wgsl");
/// Sixteen entries from index `n` on are zeros and then `n` ones.
const TAIL: &[f32] = [[0.0; 16], [1.0; 16]].as_flattened();

#[derive(Debug, Default)]
pub struct Egwo {
    gwo: Gwo,
    /// Alpha in the last `K + 1` iterations.
    alphas: VecDeque<Cost>,
    idle_iterations: usize,
    /// The possible neighbours with their fitness, the fittest first.
    sample: Vec<(Merit, usize)>,
}

impl Optimizer for Egwo {
    fn tell(&mut self, last: &Scored) -> Result<()> {
        let config = &last.task.config;
        if config.adaptive_a {
            self.adapt(last);
        } else {
            self.gwo.tell(last)?;
        }
        self.sample.clear();
        if config.neighbourhood {
            let spacing = last.pack.len().div_ceil(config.neighbour_sample);
            let wolves = (last.iteration % spacing..last.pack.len()).step_by(spacing);
            self.sample.extend(wolves.map(|wolf| (last.fitness_of(wolf), wolf)));
            self.sample.sort_by(|a, b| a.0.order(&b.0));
        }
        Ok(())
    }

    fn ask(&mut self, last: &Scored, moves: Moves) -> Result<()> {
        moves.each(|step| dispatch!(step.level, simd => self.move_wolf(simd, last, step)));
        Ok(())
    }

    fn on_device(&self, config: &Config, genes: usize, _groups: usize) -> Option<DeviceRule> {
        let Config { neighbourhood, neighbour_sample, population, .. } = *config;
        let constants = format!(
            "const NEIGHBOURHOOD = {neighbourhood};\nconst SAMPLE = {neighbour_sample}u;\nconst TILE = {TILE}u;\n"
        );
        let sample = if neighbourhood { neighbour_sample.min(population) } else { 0 };
        let search = Stage { name: "neighbour", per_run: Extent::Workgroups(2 * population.div_ceil(2 * TILE)) };
        Some(DeviceRule {
            source: [&constants, gwo::SHADER, SHADER, NEIGHBOUR_SHADER].concat(),
            parameters: vec![
                ("RHO", config.rho),
                ("ADAPTIVE_A", u8::from(config.adaptive_a).into()),
                ("WINDOW", config.window as f64),
                ("EPSILON", config.epsilon),
                ("ETA_FAST", config.eta_fast),
                ("ETA_NORMAL", config.eta_normal),
                ("ETA_SLOW", config.eta_slow),
            ],
            stages: if neighbourhood { vec![search] } else { Vec::new() },
            memory_words: population,
            looks_back: config.window,
            longest_loop: (genes + genes / 4 + 32) * sample.div_ceil(128),
        })
    }
}

impl Egwo {
    fn adapt(&mut self, last: &Scored) {
        let (config, alpha) = (&last.task.config, last.elite.fittest());
        self.alphas.push_back(alpha);
        if self.alphas.len() > config.window + 1 {
            self.alphas.pop_front();
        }
        let gain = last.fitness.merit(alpha).relative_gain_over(last.fitness.merit(self.alphas[0]));
        self.idle_iterations += 1;
        let change = if gain >= config.epsilon {
            self.idle_iterations = 0;
            -config.eta_fast * gain
        } else if self.idle_iterations >= config.window {
            self.idle_iterations = 0;
            config.eta_slow
        } else {
            -config.eta_normal
        };
        self.gwo.a = (self.gwo.a + change / config.iterations as f64).clamp(0.0, A_MAX);
    }

    #[inline(always)]
    fn move_wolf<S: Simd>(&self, simd: S, last: &Scored, step: &mut Move) {
        self.gwo.move_wolf(last, step);
        let fitness = last.fitness_of(step.wolf);
        if fitness <= last.fitness.merit(last.elite.fittest()).map(|alpha| last.task.config.rho * alpha) {
            return;
        }
        let genes_of = |wolf| &last.pack.genes(wolf)[step.genes.clone()];
        let here = genes_of(step.wolf);
        let mut nearest = (f32::INFINITY, None);
        // The wolves that copied these genes from the incumbent are all equally far away.
        let (role, mut has_seen_copy) = (step.role, false);
        for &(_, wolf) in self.sample.iter().take_while(|(other, _)| *other < fitness) {
            if !last.pack.roles.of(wolf).overlaps(role) && std::mem::replace(&mut has_seen_copy, true) {
                continue;
            }
            let distance = distance_sq(simd, here, genes_of(wolf));
            if distance < nearest.0 {
                nearest = (distance, Some(wolf));
            }
        }
        if let Some(neighbour) = nearest.1 {
            let mu = MU_MAX * step.key.units(0, 3)[0];
            for (next, (&x, &x_nb)) in
                step.next[step.genes.clone()].iter_mut().zip(here.iter().zip(genes_of(neighbour)))
            {
                *next += mu * (x_nb - x);
            }
        }
    }
}

/// Sums in a fixed order and with no fused operation, so that every instruction set agrees.
#[inline(always)]
fn distance_sq<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    let ((a_lanes, a_tail), (b_lanes, b_tail)) = (a.as_chunks(), b.as_chunks::<16>());
    let square = |a, b| {
        let apart = f32x16::load_array_ref(simd, a) - f32x16::load_array_ref(simd, b);
        apart * apart
    };
    let mut sums = f32x16::splat(simd, 0.0);
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        sums += square(a, b);
    }
    match (a.last_chunk(), b.last_chunk()) {
        // The last sixteen genes hold the tail, and some that have been counted.
        (Some(a), Some(b)) => sums += square(a, b) * f32x16::from_slice(simd, &TAIL[a_tail.len()..][..16]),
        _ => return a_tail.iter().zip(b_tail).map(|(a, b)| (a - b) * (a - b)).sum(),
    }
    let (low, high) = sums.split();
    let (low, high) = (low + high).split();
    let [s0, s1, s2, s3] = (low + high).to_array();
    (s0 + s2) + (s1 + s3)
}
