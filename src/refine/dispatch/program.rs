//! A convex quadratic programme in stages that stores of energy tie together, and its interior-point solver.
//!
//! Each variable lies in `0..=1`. Every other condition is a row `v ≤ 0` whose multiplier `z` may have a cap, which
//! makes it a cost `cap · max(v, 0)`, or a softness, which makes it `max(v, 0)² / (2 · softness)`:
//!
//! ```text
//! v − softness · z − excess + slack = 0        z · slack = μ        (cap − z) · excess = μ
//! ```
//!
//! A Newton step on these leaves a small dense system for each stage, and a Riccati recursion over the stores
//! solves them all in time proportional to the number of stages.

use super::riccati::{Newton, Quadratic};
use super::sessions::{SharedSite, Ties};
use crate::problem::within;
use crate::vectors::dot;

const MAX_ITERATIONS: usize = 80;
/// It ends when the cost is within this of the least.
const GAP: f64 = 1e-10;
/// Heavy penalties make multipliers so large that rounding hides such a gap. So it also ends when the gap has not halved in
/// so many iterations, and is under `GAP` times the first.
const STALLED_ITERATIONS: usize = 6;
/// Keeps the Newton system regular where bounds leave no room between them.
const LEAST_SOFTNESS: f64 = 1e-13;

#[derive(Debug, Clone, Copy)]
pub struct Variable {
    /// The control whose setpoint it adds to.
    pub column: usize,
    /// What it adds to the setpoint at 1.
    pub full: f64,
    /// The store that it fills, and by how much at 1.
    pub store: Option<(usize, f64)>,
    /// A cost of its own at 1.
    pub cost: f64,
    /// Whether energy is lost when it and the other variable of its column are above zero at once.
    pub is_lossy: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Row {
    /// `v` with all variables at zero.
    pub offset: f64,
    pub cap: f64,
    pub softness: f64,
}

impl Row {
    pub fn hard(offset: f64) -> Self {
        Self { offset, cap: f64::INFINITY, softness: LEAST_SOFTNESS }
    }
}

/// One step. Its cost and its rows are functions of the setpoints.
#[derive(Debug, Clone, Default)]
pub struct Stage {
    /// In the order of their columns.
    pub variables: Vec<Variable>,
    pub gradient: Vec<f64>,
    /// Columns by columns.
    pub hessian: Vec<f64>,
    pub rows: Vec<Row>,
    /// By column, then by row.
    pub slopes: Vec<Vec<f64>>,
    /// For each store, the least and the most that it may have gained by the end of this stage.
    pub gains: Vec<[f64; 2]>,
}

impl Stage {
    /// One that costs nothing, and has no variable yet.
    pub fn new(columns: usize) -> Self {
        let (gradient, hessian) = (vec![0.0; columns], vec![0.0; columns * columns]);
        Self { gradient, hessian, slopes: vec![Vec::new(); columns], ..Self::default() }
    }

    pub fn setpoints(&self, shares: &[f64]) -> Vec<f64> {
        let mut setpoints = vec![0.0; self.gradient.len()];
        self.variables.iter().zip(shares).for_each(|(one, share)| setpoints[one.column] += one.full * share);
        setpoints
    }

    pub fn setpoint(&self, shares: &[f64], column: usize) -> f64 {
        self.variables
            .iter()
            .zip(shares)
            .filter(|(one, _)| one.column == column)
            .map(|(one, share)| one.full * share)
            .sum()
    }

    /// Whether this variable and the one before it are the two directions of one store.
    fn is_lossy_pair(&self, at: usize) -> bool {
        self.variables[at].is_lossy && self.variables[at].column == self.variables[at - 1].column
    }

    /// Two for each variable, two for each store, and then its own.
    fn all_rows(&self) -> impl Iterator<Item = Row> + '_ {
        let bounds = self.variables.iter().flat_map(|_| [Row::hard(0.0), Row::hard(-1.0)]);
        let stores = self.gains.iter().flat_map(|&[least, most]| [Row::hard(least), Row::hard(-most)]);
        bounds.chain(stores).chain(self.rows.iter().copied())
    }

    /// The cost's own part of the Newton system, with each row's force and stiffness added.
    fn quadratic(&self, shares: &[f64], [forces, stiffnesses]: [&[f64]; 2], system: &mut Quadratic) {
        let (count, columns) = (self.variables.len(), self.gradient.len());
        let both =
            |pair: usize| (forces[2 * pair + 1] - forces[2 * pair], stiffnesses[2 * pair] + stiffnesses[2 * pair + 1]);
        let own = forces.len() - self.rows.len()..;
        let (setpoints, mut weighted) = (self.setpoints(shares), vec![0.0; self.rows.len()]);
        // By column: its row of the Hessian up to the diagonal, and last its slope.
        let mut table = vec![0.0; columns * (columns + 1)];
        for (column, (sums, slopes)) in table.chunks_mut(columns + 1).zip(&self.slopes).enumerate() {
            let curvatures = &self.hessian[column * columns..][..columns];
            sums[columns] = self.gradient[column] + dot(curvatures, &setpoints) + dot(slopes, &forces[own.clone()]);
            weighted.iter_mut().zip(slopes).zip(&stiffnesses[own.clone()]).for_each(|((to, a), b)| *to = a * b);
            (0..=column).for_each(|other| sums[other] = curvatures[other] + dot(&weighted, &self.slopes[other]));
        }
        system.stores.clear();
        system.stores.extend((count..count + self.gains.len()).map(both));
        system.gradient.clear();
        system.hessian.resize(count * count, 0.0);
        for (index, one) in self.variables.iter().enumerate() {
            let ((force, stiffness), sums) = (both(index), &table[one.column * (columns + 1)..]);
            system.gradient.push(sums[columns] * one.full + one.cost + force);
            let lower = system.hessian[index * count..].iter_mut().zip(&self.variables[..=index]);
            lower.for_each(|(entry, other)| *entry = sums[other.column] * one.full * other.full);
            system.hessian[index * count + index] += stiffness;
        }
    }
}

/// What `shares` add to each row's `v`, in the order of [`Stage::all_rows`].
fn row_values(stages: &[Stage], shares: &[Vec<f64>], values: &mut Vec<f64>) {
    values.clear();
    let mut gained = vec![0.0; stages[0].gains.len()];
    for (stage, shares) in stages.iter().zip(shares) {
        for (variable, share) in stage.variables.iter().zip(shares) {
            variable.store.into_iter().for_each(|(store, rate)| gained[store] += rate * share);
        }
        shares.iter().chain(&gained).for_each(|&value| values.extend([-value, value]));
        let first = values.len();
        values.resize(first + stage.rows.len(), 0.0);
        for (slopes, setpoint) in stage.slopes.iter().zip(stage.setpoints(shares)) {
            values[first..].iter_mut().zip(slopes).for_each(|(value, slope)| *value += slope * setpoint);
        }
    }
}

/// A row's own unknowns. `excess` stays zero where there is no cap.
#[derive(Debug, Clone, Copy)]
struct Dual {
    z: f64,
    slack: f64,
    excess: f64,
}

impl Dual {
    /// Near the central path at `mu`.
    fn start(row: &Row, value: f64, mu: f64) -> Self {
        if row.cap.is_finite() {
            let least = 2.0 * mu / row.cap;
            return Self { z: row.cap / 2.0, slack: least + (-value).max(0.0), excess: least + value.max(0.0) };
        }
        let root = (value * value + 4.0 * row.softness * mu).sqrt();
        let slack = match row.softness > LEAST_SOFTNESS {
            true if value > 0.0 => 2.0 * row.softness * mu / (root + value),
            true => (root - value) / 2.0,
            false => value.abs().max(0.5),
        };
        Self { z: mu / slack, slack, excess: 0.0 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Solved,
    /// No point keeps all bounds.
    Infeasible,
    IterationLimit,
    /// A Newton step was not finite.
    NumericalFailure,
}

/// The optimum, or the last point on the way to it.
#[derive(Debug)]
pub struct Optimum {
    pub status: Status,
    /// By stage, then by variable.
    pub shares: Vec<Vec<f64>>,
    /// By stage, then by store: what one more unit gained there would add to the cost.
    pub prices: Vec<Vec<f64>>,
    pub ties: Ties,
    pub work: usize,
}

/// Where a full store is asked to take more, the programme wastes energy by charging and discharging at once. No device
/// can, so it is solved again with only the stronger direction: first where it wasted, then everywhere.
pub fn solve_one_way(stages: &mut [Stage], sites: &mut [SharedSite]) -> Optimum {
    let mut optimum = solve(stages, sites);
    let wastes = |stage: &Stage, shares: &[f64], at| stage.is_lossy_pair(at) && shares[at].min(shares[at - 1]) > 1e-4;
    for everywhere in [false, true] {
        let barriers = sites.iter_mut().zip(&optimum.ties.barriers);
        let wasted =
            barriers.fold(false, |any, (site, barrier)| any | barrier.keep_one_way(&mut site.direction, everywhere));
        let mut solved = stages.iter().zip(&optimum.shares);
        if !wasted && !solved.any(|(stage, shares)| (1..shares.len()).any(|at| wastes(stage, shares, at))) {
            break;
        }
        for (stage, shares) in stages.iter_mut().zip(&optimum.shares) {
            let pairs =
                (1..shares.len()).filter(|&at| everywhere && stage.is_lossy_pair(at) || wastes(stage, shares, at));
            for at in pairs.rev().collect::<Vec<_>>() {
                stage.variables.remove(if shares[at] < shares[at - 1] { at } else { at - 1 });
            }
        }
        let again = solve(stages, sites);
        optimum = Optimum { work: optimum.work + again.work, ..again };
    }
    optimum
}

pub fn solve(stages: &[Stage], sites: &[SharedSite]) -> Optimum {
    let rows: Vec<Row> = stages.iter().flat_map(Stage::all_rows).collect();
    let mut first_rows = vec![0];
    stages.iter().for_each(|stage| first_rows.push(first_rows[first_rows.len() - 1] + stage.all_rows().count()));
    let mut shares: Vec<Vec<f64>> = stages.iter().map(|stage| vec![0.5; stage.variables.len()]).collect();
    let (mut values, mut moves) = (Vec::new(), Vec::new());
    let (mut forces, mut stiffnesses, mut inverses) =
        (vec![0.0; rows.len()], vec![0.0; rows.len()], vec![[0.0; 2]; rows.len()]);
    row_values(stages, &shares, &mut values);
    values.iter_mut().zip(&rows).for_each(|(value, row)| *value += row.offset);
    let soft = rows.iter().zip(&values).filter(|(row, _)| row.softness > LEAST_SOFTNESS);
    let mu = soft.map(|(row, value)| value.max(0.01).powi(2) / row.softness).fold(1.0 / stages.len() as f64, f64::max);
    let mut duals: Vec<Dual> = rows.iter().zip(&values).map(|(row, &value)| Dual::start(row, value, mu)).collect();

    let mut ties = Ties::new(sites, stages.len(), mu);
    let pairs = ties.gap().1 + rows.len() + rows.iter().filter(|row| row.cap.is_finite()).count();
    let (mut newton, mut changes) = (Newton::new(stages), duals.clone());
    let (mut centring, mut residual, mut iterations) = (0.3, 1.0, 0);
    let (mut first_gap, mut last_halving) = (None, (f64::INFINITY, 0));
    let status = loop {
        let product =
            |(row, dual): (&Row, &Dual)| dual.z * dual.slack + within(row.cap - dual.z, 0.0, f64::MAX) * dual.excess;
        let gap = ties.gap().0 + rows.iter().zip(&duals).map(product).sum::<f64>();
        if gap < 0.5 * last_halving.0 {
            last_halving = (gap, iterations);
        }
        let is_stalled = iterations >= last_halving.1 + STALLED_ITERATIONS;
        let is_rounding = gap <= GAP * *first_gap.get_or_insert(gap) && is_stalled;
        if (gap <= GAP || is_rounding) && residual <= 1e-12 {
            // The least softness lets even a hard row give way, if nothing else can.
            let gives_way = |(row, &value): (&Row, &f64)| row.softness == LEAST_SOFTNESS && value > 1e-6;
            break if rows.iter().zip(&values).any(gives_way) { Status::Infeasible } else { Status::Solved };
        }
        if iterations == MAX_ITERATIONS {
            break Status::IterationLimit;
        }
        let mu = centring * gap.max(GAP) / pairs.max(1) as f64;
        for (at, ((row, dual), value)) in rows.iter().zip(&duals).zip(&values).enumerate() {
            let [per_z, per_room] = [dual.z, row.cap - dual.z].map(f64::recip);
            (stiffnesses[at], inverses[at]) =
                ((row.softness + dual.slack * per_z + dual.excess * per_room).recip(), [per_z, per_room]);
            forces[at] = dual.z + stiffnesses[at] * (value - row.softness * dual.z + mu * (per_z - per_room));
        }
        for (at, (stage, system)) in stages.iter().zip(&mut newton.systems).enumerate() {
            let own = first_rows[at]..first_rows[at + 1];
            stage.quadratic(&shares[at], [&forces[own.clone()], &stiffnesses[own]], system);
        }
        newton.factor(stages);
        // The largest share of any positive unknown that a full step would take away.
        let mut shrink = ties.solve(stages, &shares, &mut newton, mu);
        let steps = &newton.steps;
        row_values(stages, steps, &mut moves);
        for (at, ((change, dual), [per_z, per_room])) in changes.iter_mut().zip(&duals).zip(&inverses).enumerate() {
            let z = forces[at] + stiffnesses[at] * moves[at] - dual.z;
            let slack = (mu - dual.slack * z) * per_z - dual.slack;
            *change = Dual { z, slack, excess: (mu + dual.excess * z) * per_room - dual.excess };
            let (of_slack, of_excess) = ((-slack, dual.slack), (-change.excess, dual.excess));
            // Comparing first spares most divisions.
            for (taken, whole) in [(-z * per_z, 1.0), (z * per_room, 1.0), of_slack, of_excess] {
                if taken > shrink * whole {
                    shrink = shrink.max(taken / whole);
                }
            }
        }
        if !moves.iter().all(|change| change.is_finite()) {
            break Status::NumericalFailure;
        }
        let length = (0.995 / shrink).min(1.0);
        for (dual, change) in duals.iter_mut().zip(&changes) {
            dual.z += length * change.z;
            dual.slack += length * change.slack;
            dual.excess += length * change.excess;
        }
        shares.iter_mut().flatten().zip(steps.iter().flatten()).for_each(|(share, step)| *share += length * step);
        values.iter_mut().zip(&moves).for_each(|(value, change)| *value += length * change);
        ties.advance(mu, length);
        residual *= 1.0 - length;
        centring = ((1.0 - length) * (1.0 - length)).clamp(0.05, 0.5);
        iterations += 1;
    };

    let mut price = vec![0.0; stages[0].gains.len()];
    let mut prices = vec![Vec::new(); stages.len()];
    for (index, stage) in stages.iter().enumerate().rev() {
        let stores = duals[first_rows[index] + 2 * stage.variables.len()..].chunks(2);
        price.iter_mut().zip(stores).for_each(|(price, pair)| *price += pair[1].z - pair[0].z);
        prices[index].clone_from(&price);
    }
    let dense =
        |stage: &Stage| stage.rows.len() * stage.gradient.len().pow(2) / 16 + stage.variables.len().pow(3) / 8 + 100;
    let work = iterations * (6 * rows.len() + stages.iter().map(dense).sum::<usize>() + ties.work(stages));
    Optimum { status, shares, prices, ties, work }
}
