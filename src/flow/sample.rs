//! Random schedules of the kind that a search meets, for benchmarks and for checking a device.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::{Batch, FlowModel, Layout, Solver, Stop};
use crate::network::{Network, Tree};
use crate::problem::{Periods, Quantity, Switching};

const MAX_EXCHANGES: usize = 5;
/// A sampled topology has a solution at peak with no bus under this.
const MIN_VOLTAGE_PU: f64 = 0.8;
/// After this many topologies in a row fail that test, the normal one is taken.
const MAX_TRIES: usize = 100;

/// `count` schedules. Each period's topology is the normal one after one to five random branch exchanges,
/// and each setpoint is random within its bounds.
pub fn batch(model: &FlowModel, switching: Switching, count: usize, seed: u64) -> Batch {
    sampled(model, model.scenario.clock.periods(switching), count, seed)
}

/// A few schedules, few enough that checking a device against the reference costs little.
pub fn trial_batch(model: &FlowModel) -> Batch {
    let steps = model.steps();
    let count = ((1 << 18) / (steps * model.network().nodes.len())).clamp(1, 16);
    sampled(model, Periods::starting_at(vec![steps / 2], steps), count, 0)
}

fn sampled(model: &FlowModel, periods: Periods, count: usize, seed: u64) -> Batch {
    let (scenario, network) = (&model.scenario, model.network());
    let layout = Layout::new(scenario, periods);
    let total_mw = |&step: &usize| model.demand.total_mw(step);
    let peak = (0..model.steps()).max_by(|a, b| total_mw(a).total_cmp(&total_mw(b))).unwrap_or(0);
    let at_peak = model.demand.in_step(peak);
    let solver =
        || Solver::new(model).stopping_at(Stop { tolerance_pu: 1e-6, floor_pu: MIN_VOLTAGE_PU }).holding_controls();
    let mut words = vec![0; count * layout.words()];
    words.par_chunks_mut(layout.words()).enumerate().for_each_init(solver, |solver, (index, record)| {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed << 32 | index as u64);
        for period in 0..layout.periods.count() {
            let candidates =
                std::iter::repeat_with(|| exchanged(network, random.random_range(1..=MAX_EXCHANGES), &mut random));
            let sound = candidates.take(MAX_TRIES).find(|open| solver.solve_under(peak, open, &at_peak).is_some());
            layout.open_mut(record, period).copy_from_slice(sound.as_deref().unwrap_or(network.normal.open()));
        }
        for (device, controls) in scenario.device_controls() {
            for (own, control) in controls.enumerate() {
                for (step, setpoint) in layout.setpoints_mut(record, control).iter_mut().enumerate() {
                    let [least, most] = device.bounds(own, step);
                    *setpoint = (least + (most - least) * random.random::<f64>()) as f32;
                }
                if let Some(siting) = device.siting().filter(|_| device.controls()[own].quantity == Quantity::Location)
                {
                    layout
                        .setpoints_mut(record, control)
                        .fill(siting.candidates.choose(&mut random).map_or(0, |one| one.node) as f32);
                }
            }
        }
    });
    Batch { layout, words }
}

/// The sorted open branches after `exchanges` times closing one and opening another on the loop it makes.
pub fn exchanged(network: &Network, exchanges: usize, random: &mut impl rand::Rng) -> Vec<u32> {
    exchanged_from(network, &network.normal, exchanges, random)
}

/// The same from any topology.
pub fn exchanged_from(network: &Network, open: &[u32], exchanges: usize, random: &mut impl rand::Rng) -> Vec<u32> {
    let mut open = open.to_vec();
    for _ in (0..exchanges).filter(|_| network.loops() > 0) {
        let (slot, paths) = (random.random_range(0..open.len()), Tree::new(network, &open).paths(network));
        let on_loop = paths.loop_between(network.branches[open[slot] as usize].ends).map(|(_, link)| link.branch());
        let switchable: Vec<u32> = on_loop.filter(|&branch| network.branches[branch as usize].switchable).collect();
        let closed = open[slot];
        open[slot] = switchable.choose(random).copied().unwrap_or(closed);
        if network.barred(&open).is_some() {
            open[slot] = closed;
        }
    }
    open.sort_unstable();
    open
}
