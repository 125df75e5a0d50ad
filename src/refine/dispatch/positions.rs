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

    /// The option for each step. `values` are by option and then by step, and infinite where one is ruled out.
    /// Each position moved adds `per_move`.
    pub fn cheapest(&self, from: &Setpoints, values: &[Vec<f64>], per_move: f64) -> Option<Vec<usize>> {
        let steps = values[0].len();
        if self.states(steps).saturating_mul(steps) <= tuning::MEMORY_WORDS {
            return self.programme(from, values, true, per_move);
        }
        // One device over a long schedule: a price on operations stands in for the budget.
        let (_, own) = self.devices[0];
        let keeps_budget = |chosen: &Vec<usize>| {
            let setpoint = |(step, &option)| self.positions(from, option, step).map(|at| own.setpoints[at]).sum();
            let series: Vec<f64> = chosen.iter().enumerate().map(setpoint).collect();
            own.max_operations.is_none_or(|most| own.operations(&series) <= most as u64)
        };
        let prices = (0..48).map(|doublings| per_move * 2_f64.powi(doublings));
        prices.map_while(|price| self.programme(from, values, false, price)).find(keeps_budget)
    }

    fn programme(&self, from: &Setpoints, values: &[Vec<f64>], counts: bool, price: f64) -> Option<Vec<usize>> {
        let steps = values[0].len();
        // A state's index has each device's position as a digit, and above all those each one's operations.
        let (mut axes, mut states) = (Vec::new(), 1);
        for (_, own) in &self.devices {
            axes.push(Axis { stride: states, positions: own.setpoints.len(), operation_stride: 0, budget: 0 });
            states *= own.setpoints.len();
        }
        let places = states;
        for (axis, (_, own)) in axes.iter_mut().zip(&self.devices) {
            if let Some(budget) = budget(own, steps).filter(|_| counts) {
                (axis.operation_stride, axis.budget, states) = (states, budget, states * (budget + 1));
            }
        }
        let place = |positions: &mut dyn Iterator<Item = usize>| {
            positions.zip(&axes).map(|(at, axis)| at * axis.stride).sum::<usize>()
        };
        let mut least = vec![f64::INFINITY; states];
        least[place(&mut self.devices.iter().map(|(_, own)| own.start))] = 0.0;
        let mut origins: Vec<Vec<u32>> = Vec::with_capacity(steps);
        for step in 0..steps {
            let mut origin: Vec<u32> = (0..states as u32).collect();
            axes.iter().for_each(|axis| axis.spread(&mut least, &mut origin, price));
            let mut own = vec![f64::INFINITY; places];
            values
                .iter()
                .enumerate()
                .for_each(|(option, values)| own[place(&mut self.positions(from, option, step))] = values[step]);
            least.iter_mut().zip(own.iter().cycle()).for_each(|(sum, value)| *sum += value);
            origins.push(origin);
        }
        let mut state =
            (0..states).filter(|&state| least[state].is_finite()).min_by(|&a, &b| least[a].total_cmp(&least[b]))?;
        let mut chosen = vec![0; steps];
        for (step, origin) in origins.iter().enumerate().rev() {
            chosen[step] =
                (0..values.len()).find(|&option| place(&mut self.positions(from, option, step)) == state % places)?;
            state = origin[state] as usize;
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
    budget: usize,
}

impl Axis {
    /// Lets the device move any number of positions, up and then down.
    fn spread(&self, least: &mut [f64], origin: &mut [u32], price: f64) {
        let span = self.stride * self.positions;
        for upwards in [true, false] {
            for at in 1..self.positions {
                let (before, after) =
                    if upwards { (at - 1, at) } else { (self.positions - at, self.positions - at - 1) };
                for block in (0..least.len()).step_by(span) {
                    if self.operation_stride > 0 && block / self.operation_stride % (self.budget + 1) == self.budget {
                        continue;
                    }
                    for lower in 0..self.stride {
                        let (from, to) = (
                            block + before * self.stride + lower,
                            block + after * self.stride + lower + self.operation_stride,
                        );
                        if least[from] + price < least[to] {
                            (least[to], origin[to]) = (least[from] + price, origin[from]);
                        }
                    }
                }
            }
        }
    }
}
