//! From genes to a schedule that is radial and keeps every device's rules.
//!
//! **Transfer** (the paper's equation 17): a branch wants to be closed when `rand() < tanh(x)`. With a
//! [prior](super::prior) it wants to be when `rand() < 16 · level`, so only the weakest branches are left to chance.
//!
//! **Repair**, which the paper leaves open: Kruskal's algorithm closes the fixed branches, then those
//! that want to be closed, then the rest, each group by falling gene, or level. A wish that is already a tree comes
//! out unchanged. Equal genes, which are common at the bounds, are ranked at random.

use fearless_simd::Simd;

use super::Task;
use super::genome::{DeviceGenes, Genome, SWITCH_GENE_MAX};
use super::pack::Role;
use super::placement;
use super::prior::TOP_LEVEL;
use crate::network::Kruskal;
use crate::random::{Key, TRANSFER_DRAW, unit};

/// What one level adds to the chance that a branch wants to be closed, which is counted in 65,536ths.
const TRANSFER_SLOPE: u32 = 16 * 65_536 / TOP_LEVEL;
/// So many periods are repaired side by side.
const TURNS: usize = 8;

/// Memory that is reused from wolf to wolf.
#[derive(Debug, Default)]
pub struct Decoder {
    priority: Vec<u32>,
    kruskal: Kruskal,
    setpoints: Vec<Vec<f64>>,
}

impl Decoder {
    /// Writes what `role`'s part of `genes` decides into `record`, and leaves the rest of it alone. The genes lie
    /// within their bounds. With no key there is no transfer, and of two branches that rank alike the one that is
    /// normally closed comes first.
    #[inline(always)]
    pub fn decode<S: Simd>(
        &mut self,
        simd: S,
        task: &Task,
        genome: &Genome,
        role: Role,
        (genes, key): (&[f32], Option<Key>),
        record: &mut [u32],
    ) {
        let layout = &task.layout;
        if let Some(chains) = genome.chains.as_ref().filter(|_| role.decides_periods()) {
            // Ranking the devices' genes too is wasted work, but one long run is faster than many short ones.
            let genes = &genes[..genome.periods.last().map_or(0, |last| last.start + chains.branches.len())];
            // The repair reads whole vectors, so it is given a little more than there is.
            self.priority.resize(genes.len() + Kruskal::PADDING, 0);
            let priorities = (0..).zip(self.priority.iter_mut().zip(genes));
            match (key, &genome.levels[..]) {
                (Some(key), []) => priorities.for_each(|(index, (priority, &gene))| {
                    *priority = transfer(key, index, as_level(gene), |bits| unit(bits) < tanh(gene));
                }),
                (Some(key), levels) => priorities.zip(levels).for_each(|((index, (priority, &gene)), levels)| {
                    let level = levels.at(as_level(gene));
                    *priority = transfer(key, index, level, |bits| bits < level * TRANSFER_SLOPE);
                }),
                (None, []) => priorities.for_each(|(_, (priority, &gene))| *priority = (rank(gene) << 1 | 1) << 8),
                (None, levels) => priorities.zip(levels).for_each(|((_, (priority, &gene)), levels)| {
                    *priority = (levels.at(as_level(gene)) << 1 | 1) << 8;
                }),
            }
            for period in genome.periods.iter().filter(|_| key.is_none()) {
                genome.ties.iter().for_each(|tie| self.priority[period.start + tie] -= 1 << 8);
            }
            for (periods, open) in
                genome.periods.chunks(TURNS).zip(layout.all_open_mut(record).chunks_mut(TURNS * layout.loops))
            {
                let starts: [usize; TURNS] = std::array::from_fn(|at| periods.get(at).map_or(0, |genes| genes.start));
                self.kruskal.repair(simd, chains, &self.priority, &starts[..periods.len()], open);
            }
        }
        for own in genome.devices.iter().filter(|own| role.decides(own)) {
            if own.is_plain {
                let setpoints = layout.setpoints_mut(record, own.controls.start);
                own.genes.iter().for_each(|gene| setpoints[gene.step] = genes[gene.gene] * gene.full);
            } else {
                self.decode_device(task, own, genes, record);
            }
        }
        if genome.places_devices && role.decides_storage() {
            placement::place(task, genome, record);
        }
    }

    #[inline(always)]
    fn decode_device(&mut self, task: &Task, own: &DeviceGenes, genes: &[f32], record: &mut [u32]) {
        let scenario = task.scenario();
        self.setpoints.resize_with(own.controls.len(), Vec::new);
        for series in &mut self.setpoints {
            series.clear();
            series.resize(scenario.steps(), 0.0);
        }
        for gene in &own.genes {
            self.setpoints[gene.control - own.controls.start][gene.step] = f64::from(genes[gene.gene] * gene.full);
        }
        scenario.devices[own.device].decode(&mut self.setpoints);
        for (control, series) in own.controls.clone().zip(&self.setpoints) {
            task.layout.write_setpoints(record, control, series);
        }
    }
}

/// A branch's priority to be closed: whether it wants to be, then its level in 15 bits, and 8 random bits for ties.
/// `wants_closed` is given 16 random bits.
#[inline(always)]
fn transfer(key: Key, index: u32, level: u32, wants_closed: impl Fn(u32) -> bool) -> u32 {
    let bits = key.bits(index, TRANSFER_DRAW);
    u32::from(wants_closed(bits >> 16)) << 31 | level << 16 | bits & 0xff00
}

/// A switch gene as an integer from 0 to [`TOP_LEVEL`].
#[inline(always)]
fn as_level(gene: f32) -> u32 {
    // The product is exact, so a GPU gets the same bits whether or not it fuses the addition.
    (gene * (TOP_LEVEL as f32 / SWITCH_GENE_MAX) + 8_388_608.0).to_bits() & 0x7fff
}

/// A switch gene in 20 bits.
#[inline(always)]
fn rank(gene: f32) -> u32 {
    // Adding 2²³ leaves the rounded integer in the low bits, which vectorises where a cast does not.
    (gene * (1_048_575.0 / SWITCH_GENE_MAX) + 8_388_608.0).to_bits() & 0xf_ffff
}

/// Lambert's continued fraction: within 2e-5 from 0 to 4, and the same on every platform.
#[inline(always)]
pub(super) fn tanh(x: f32) -> f32 {
    let s = x * x;
    x * (135_135.0 + s * (17_325.0 + s * (378.0 + s))) / (135_135.0 + s * (62_370.0 + s * (3_150.0 + s * 28.0)))
}
