//! The best position that each wolf has had, group by group: a particle's own best, and a parent of differential
//! evolution. `shaders/search/own_best.wgsl` is the twin.

use rayon::prelude::*;

use super::{DeviceRule, Extent, Scored, Stage};
use crate::error::Result;
use crate::problem::Cost;
use crate::search::moves::THREAD_WORK;
use crate::search::pack::repeated;

#[derive(Debug, Default)]
pub struct OwnBests {
    /// Wolf by wolf, as in the pack.
    genes: Vec<f32>,
    costs: Vec<Option<Cost>>,
    stride: usize,
}

impl OwnBests {
    pub fn bytes_per_wolf(genes: usize, groups: usize) -> usize {
        genes * size_of::<f32>() + groups * size_of::<Option<Cost>>()
    }

    /// Its part of an optimizer's shaders, whose own memory follows it.
    pub fn on_device(wolves: usize, genes: usize, groups: usize) -> DeviceRule {
        DeviceRule {
            source: include_str!("../../../shaders/search/own_best.wgsl").into(),
            stages: vec![Stage { name: "remember", per_run: Extent::Invocations(wolves * genes) }],
            memory_words: wolves * (genes + 6 * groups),
            ..DeviceRule::default()
        }
    }

    /// Takes over each group of genes in which a wolf of the last pack was fitter than it had ever been.
    pub fn update(&mut self, last: &Scored) -> Result<()> {
        let pack = last.pack;
        if self.genes.is_empty() {
            (self.genes, self.stride) = (repeated(&vec![0.0; pack.stride], pack.len())?, pack.stride);
            self.costs = repeated(&vec![None; pack.groups], pack.len())?;
        }
        let wolves = self.genes.par_chunks_mut(pack.stride).zip(self.costs.par_chunks_mut(pack.groups)).enumerate();
        wolves.with_min_len((16 * THREAD_WORK).div_ceil(pack.stride)).for_each(|(wolf, (genes, costs))| {
            for ((group, best), &cost) in last.elite.groups.iter().zip(costs).zip(pack.costs(wolf)) {
                if best.is_none_or(|best| last.fitness.merit(cost) < last.fitness.merit(best)) {
                    *best = Some(cost);
                    genes[group.genes.clone()].copy_from_slice(&pack.genes(wolf)[group.genes.clone()]);
                }
            }
        });
        Ok(())
    }

    pub fn of(&self, wolf: usize) -> &[f32] {
        &self.genes[wolf * self.stride..][..self.stride]
    }
}
