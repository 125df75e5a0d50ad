//! A convex quadratic programme in stages that stores of energy tie together, and its interior-point solver.
//!
//! Each variable lies in `0..=1`, and every other condition is a [`Row`]. A Newton step leaves a small dense system for each
//! stage, and a Riccati recursion over the stores solves them all in time proportional to the number of stages.

use super::duals::{Duals, Row};
use super::riccati::Newton;
use super::sessions::{SharedSite, Ties};
use crate::vectors::LANES;

const MAX_ITERATIONS: usize = 80;
/// It ends when the cost is within this of the least.
const GAP: f64 = 1e-10;
/// Heavy penalties make multipliers so large that rounding hides such a gap. So it also ends when the gap has not halved in
/// so many iterations, and is under `GAP` times the first.
const STALLED_ITERATIONS: usize = 6;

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

/// One step. Its cost and its rows are functions of the setpoints.
#[derive(Debug, Clone, Default)]
pub struct Stage {
    /// In the order of their columns.
    pub variables: Vec<Variable>,
    pub gradient: Vec<f64>,
    /// Columns by columns.
    pub hessian: Vec<f64>,
    pub rows: Vec<Row>,
    /// By row, then by column.
    pub slopes: Vec<f64>,
    /// For each store, the least and the most that it may have gained by the end of this stage.
    pub gains: Vec<[f64; 2]>,
}

impl Stage {
    /// One that costs nothing, and has no variable yet.
    pub fn new(columns: usize) -> Self {
        let (gradient, hessian) = (vec![0.0; columns], vec![0.0; columns * columns]);
        Self { gradient, hessian, ..Self::default() }
    }

    #[inline(always)]
    pub fn fill_setpoints(&self, shares: &[f64], setpoints: &mut [f64]) {
        setpoints.fill(0.0);
        self.variables.iter().zip(shares).for_each(|(one, share)| setpoints[one.column] += one.full * share);
    }

    /// Adds what each store gains at `shares`.
    #[inline(always)]
    pub fn add_gains(&self, shares: &[f64], gains: &mut [f64]) {
        for (variable, share) in self.variables.iter().zip(shares) {
            variable.store.into_iter().for_each(|(store, rate)| gains[store] += rate * share);
        }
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
    pub fn all_rows(&self) -> impl Iterator<Item = Row> + '_ {
        let bounds = self.variables.iter().flat_map(|_| [Row::hard(0.0), Row::hard(-1.0)]);
        let stores = self.gains.iter().flat_map(|&[least, most]| [Row::hard(least), Row::hard(-most)]);
        bounds.chain(stores).chain(self.rows.iter().copied())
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
    let (rows, mut newton) = (Vec::from_iter(stages.iter().flat_map(Stage::all_rows)), Newton::new(stages));
    newton.steps.iter_mut().for_each(|steps| steps.fill(0.5));
    let (mut shares, mut moves) = (newton.steps.clone(), vec![0.0; rows.len() + LANES]);
    newton.find_moves(&mut moves);
    let soft = rows.iter().zip(&moves).filter(|(row, _)| row.is_soft());
    let penalties = soft.map(|(row, value)| (row.offset + value).max(0.01).powi(2) / row.softness);
    let mu = penalties.fold(1.0 / stages.len() as f64, f64::max);
    let (mut duals, mut ties) = (Duals::new(&rows, &moves, mu), Ties::new(sites, stages.len(), mu));
    let pairs = duals.pairs + ties.gap().1;
    let (mut centring, mut residual, mut iterations) = (0.3, 1.0, 0);
    let (mut first_gap, mut last_halving) = (None, (f64::INFINITY, 0));
    let status = loop {
        let gap = duals.gap + ties.gap().0;
        if gap < 0.5 * last_halving.0 {
            last_halving = (gap, iterations);
        }
        let is_stalled = iterations >= last_halving.1 + STALLED_ITERATIONS;
        let is_rounding = gap <= GAP * *first_gap.get_or_insert(gap) && is_stalled;
        if (gap <= GAP || is_rounding) && residual <= 1e-12 {
            break if duals.any_gives_way() { Status::Infeasible } else { Status::Solved };
        }
        if iterations == MAX_ITERATIONS {
            break Status::IterationLimit;
        }
        let mu = centring * gap.max(GAP) / pairs.max(1) as f64;
        duals.linearise(mu);
        newton.factor(&shares, &duals);
        let of_sessions = ties.solve(stages, &shares, &mut newton, mu);
        newton.find_moves(&mut moves);
        // Each of these is the largest share of a positive unknown that a full step would take away.
        let Some(of_rows) = duals.find_step(mu, &moves) else { break Status::NumericalFailure };
        let length = (0.995 / of_rows.max(of_sessions)).min(1.0);
        duals.advance(length, &moves);
        for (shares, steps) in shares.iter_mut().zip(&newton.steps) {
            shares.iter_mut().zip(steps).for_each(|(share, step)| *share += length * step);
        }
        ties.advance(mu, length);
        residual *= 1.0 - length;
        centring = ((1.0 - length) * (1.0 - length)).clamp(0.05, 0.5);
        iterations += 1;
    };

    let mut price = vec![0.0; stages[0].gains.len()];
    let mut prices = vec![Vec::new(); stages.len()];
    for index in (0..stages.len()).rev() {
        for (store, price) in price.iter_mut().enumerate() {
            let row = newton.store_row(index, store);
            *price += duals.multiplier(row + 1) - duals.multiplier(row);
        }
        prices[index].clone_from(&price);
    }
    let dense =
        |stage: &Stage| stage.rows.len() * stage.gradient.len().pow(2) / 16 + stage.variables.len().pow(3) / 8 + 100;
    let work = iterations * (6 * rows.len() + stages.iter().map(dense).sum::<usize>() + ties.work(stages));
    Optimum { status, shares, prices, ties, work }
}
