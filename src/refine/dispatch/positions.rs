//! The best positions of a few stepped controls in every step, within their budgets of operations.
//!
//! Each *option* is one position for each device in each step. Given what every option costs in every step, a dynamic
//! programme finds the cheapest way through them. Its state is each device's position and its operations so far.

use crate::problem::{Positions, Setpoints};
use crate::refine::tuning;

/// Some devices that are searched together.
#[derive(Debug, Clone)]
pub struct Group<'a> {
    /// Each with the number of its control.
    pub devices: Vec<(usize, &'a Positions)>,
    /// The most positions of a device that are tried in a step, around its present one.
    pub window: usize,
}

impl<'a> Group<'a> {
    /// Groups of at most about `options` options: all devices at once if that is possible, and otherwise each alone and
    /// with its neighbours.
    pub fn all(devices: &[(usize, &'a Positions)], options: usize, steps: usize) -> Vec<Self> {
        let group = |devices: &[(usize, &'a Positions)], window: usize| Self { devices: devices.into(), window };
        let fits = |group: &Self| {
            group.options() <= options && group.states(steps).saturating_mul(steps) <= tuning::MEMORY_WORDS
        };
        let whole = group(devices, usize::MAX);
        if devices.is_empty() || fits(&whole) {
            return Vec::from_iter(Some(whole).filter(|_| !devices.is_empty()));
        }
        let alone = devices.chunks(1).map(|one| group(one, (options / devices.len()).max(3)));
        let together = Some(group(devices, 3)).filter(|_| devices.len() > 1).filter(fits);
        let most_pairs = if together.is_some() { 0 } else { options / 9 };
        let pairs = devices.windows(2).map(|pair| group(pair, 3)).filter(fits).take(most_pairs);
        alone.chain(pairs).chain(together).collect()
    }

    fn width(&self, positions: &Positions) -> usize {
        self.window.min(positions.setpoints.len())
    }

    pub fn options(&self) -> usize {
        self.devices.iter().fold(1, |count, (_, positions)| count.saturating_mul(self.width(positions)))
    }

    fn states(&self, steps: usize) -> usize {
        self.devices.iter().fold(1, |count, (_, own)| {
            count.saturating_mul(own.setpoints.len() * (budget(own, steps).unwrap_or(0) + 1))
        })
    }

    /// The index of each device's position in one option and step.
    fn positions(&self, from: &Setpoints, mut option: usize, step: usize) -> impl Iterator<Item = usize> {
        self.devices.iter().map(move |&(control, own)| {
            let width = self.width(own);
            let first = own.nearest(from[control][step]).saturating_sub(width / 2).min(own.setpoints.len() - width);
            let place = option % width;
            option /= width;
            first + place
        })
    }

    pub fn setpoints(&self, from: &Setpoints, option: usize) -> Setpoints {
        let mut setpoints = from.clone();
        for step in 0..from[0].len() {
            for (&(control, own), position) in self.devices.iter().zip(self.positions(from, option, step)) {
                setpoints[control][step] = own.setpoints[position];
            }
        }
        setpoints
    }

    /// The option for each step. `values` are by step and then by option, and infinite where one is ruled out.
    /// Each position moved adds `per_move`.
    pub fn cheapest(&self, from: &Setpoints, values: &[Vec<f64>], per_move: f64) -> Option<Vec<usize>> {
        let overruns = |chosen: &[usize], device: usize| {
            let own = self.devices[device].1;
            let position = |(step, &option)| self.positions(from, option, step).nth(device);
            let series = chosen.iter().enumerate().filter_map(position).map(|at| own.setpoints[at]);
            own.max_operations.is_some_and(|most| own.operations(&Vec::from_iter(series)) > most as u64)
        };
        let mut is_counted = vec![false; self.devices.len()];
        if self.states(values.len()).saturating_mul(values.len()) > tuning::MEMORY_WORDS {
            // One device over a long schedule: a price on operations stands in for the budget.
            let prices = (0..48).map(|doublings| per_move * 2_f64.powi(doublings));
            let mut ways = prices.map_while(|price| self.programme(from, values, &is_counted, price));
            return ways.find(|chosen| !overruns(chosen, 0));
        }
        // Counting a device's operations multiplies the states, so it begins only once the device has made too many.
        loop {
            let chosen = self.programme(from, values, &is_counted, per_move)?;
            match (0..is_counted.len()).find(|&device| !is_counted[device] && overruns(&chosen, device)) {
                Some(device) => is_counted[device] = true,
                None => return Some(chosen),
            }
        }
    }

    fn programme(&self, from: &Setpoints, values: &[Vec<f64>], is_counted: &[bool], price: f64) -> Option<Vec<usize>> {
        // A state's index has each device's operations as a digit, and above all those each one's position. So the states
        // of one *place*, which is a position for each device, lie together in a block.
        let (mut axes, mut places, mut block) = (Vec::new(), 1, 1);
        for ((_, own), &counts) in self.devices.iter().zip(is_counted) {
            let (positions, budget) = (own.setpoints.len(), budget(own, values.len()).filter(|_| counts));
            axes.push(Axis { stride: places, positions, operation_stride: budget.map_or(0, |_| block), budget });
            (places, block) = (places * positions, block * (budget.unwrap_or(0) + 1));
        }
        let place = |positions: &mut dyn Iterator<Item = usize>| {
            positions.zip(&axes).map(|(at, axis)| at * axis.stride).sum::<usize>()
        };
        let place_of = |option: usize, step: usize| place(&mut self.positions(from, option, step));
        let (mut least, mut by_step) = (vec![f64::INFINITY; places * block], Vec::new());
        least[block * place(&mut self.devices.iter().map(|(_, own)| own.start))] = 0.0;
        for (step, values) in values.iter().enumerate() {
            axes.iter().for_each(|axis| axis.spread(&mut least, block, price));
            let mut by_place = vec![f64::INFINITY; places];
            values.iter().enumerate().for_each(|(option, &value)| by_place[place_of(option, step)] = value);
            for (sums, value) in least.chunks_mut(block).zip(by_place) {
                sums.iter_mut().for_each(|sum| *sum += value);
            }
            by_step.push(least.clone());
        }
        let reached = (0..least.len()).filter(|&state| least[state].is_finite());
        let mut state = reached.min_by(|&a, &b| least[a].total_cmp(&least[b]))?;
        let mut chosen = vec![0; values.len()];
        for (step, least) in by_step.iter().enumerate().rev() {
            // The state after this step is the one from which the later state is reached most cheaply.
            let way_back = |option: usize| {
                let (place, operations) = (place_of(option, step), state % block);
                let (mut before, mut moves) = (place * block + operations, 0);
                for axis in &axes {
                    let moved = axis.position(place).abs_diff(axis.position(state / block));
                    (moved <= axis.operations(operations).unwrap_or(moved)).then_some(())?;
                    (before, moves) = (before - moved * axis.operation_stride, moves + moved);
                }
                Some((least[before] + price * moves as f64, option, before))
            };
            (_, chosen[step], state) = (0..self.options()).filter_map(way_back).min_by(|a, b| a.0.total_cmp(&b.0))?;
        }
        Some(chosen)
    }
}

/// The budget of operations, if any schedule could pass it.
fn budget(positions: &Positions, steps: usize) -> Option<usize> {
    positions.max_operations.filter(|&most| most < steps * (positions.setpoints.len() - 1))
}

/// One device's digits in the index of a state. With no budget, its operations have a stride of zero.
struct Axis {
    stride: usize,
    positions: usize,
    operation_stride: usize,
    budget: Option<usize>,
}

impl Axis {
    fn position(&self, place: usize) -> usize {
        place / self.stride % self.positions
    }

    /// Those of a state, by its index in its block.
    fn operations(&self, index: usize) -> Option<usize> {
        self.budget.map(|budget| index / self.operation_stride % (budget + 1))
    }

    /// Lets the device move any number of positions, up and then down.
    fn spread(&self, least: &mut [f64], block: usize, price: f64) {
        let is_spent = |index: usize| self.budget.is_some() && self.operations(index) == self.budget;
        let prices: Vec<f64> = (0..block).map(|index| if is_spent(index) { f64::INFINITY } else { price }).collect();
        let lower = (0..least.len() / block).filter(|&place| self.position(place) + 1 < self.positions);
        let up = lower.map(|place| [place, place + self.stride]);
        for places in up.clone().chain(up.rev().map(|[lower, upper]| [upper, lower])) {
            let blocks = places.map(|place| place * block..(place + 1) * block);
            let [before, after] = least.get_disjoint_mut(blocks).expect("the two places differ");
            for ((after, before), price) in after[self.operation_stride..].iter_mut().zip(before).zip(&prices) {
                *after = if *before + price < *after { *before + price } else { *after };
            }
        }
    }
}
