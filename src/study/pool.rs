//! Several cells taken as one sample: for each seed, the mean of their runs.

use std::collections::BTreeMap;

use super::Spread;

#[derive(Debug, Clone)]
pub struct Pool {
    pub cells: Vec<usize>,
    /// NaN for a seed that is left out.
    pub by_seed: Vec<f64>,
}

impl Pool {
    /// A pool for each `key` of `cells`, in the keys' order. A seed that one cell lacks is left out of every pool, so
    /// that all are means over the same runs.
    pub fn split<'a, K: Ord>(
        cells: &[usize],
        key: impl Fn(usize) -> K,
        by_seed: impl Fn(usize) -> &'a [f64],
    ) -> Vec<Self> {
        let mut groups: BTreeMap<K, Vec<usize>> = BTreeMap::new();
        cells.iter().for_each(|&cell| groups.entry(key(cell)).or_default().push(cell));
        let seeds = cells.first().map_or(0, |&cell| by_seed(cell).len());
        let is_whole: Vec<bool> =
            (0..seeds).map(|seed| cells.iter().all(|&cell| !by_seed(cell)[seed].is_nan())).collect();
        let pool = |cells: Vec<usize>| {
            let mean = |seed: usize| cells.iter().map(|&cell| by_seed(cell)[seed]).sum::<f64>() / cells.len() as f64;
            let by_seed = (0..seeds).map(|seed| if is_whole[seed] { mean(seed) } else { f64::NAN }).collect();
            Self { cells, by_seed }
        };
        groups.into_values().map(pool).collect()
    }

    pub fn spread(&self) -> Spread {
        Spread::of(self.by_seed.iter().copied())
    }

    /// NaN where no seed is left.
    pub fn mean(&self) -> f64 {
        self.spread().mean
    }
}
