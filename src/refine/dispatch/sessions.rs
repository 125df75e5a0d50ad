//! Ties the power of each site with sessions in a programme to what those draw.
//!
//! Each such site and step has a price. A Newton step asks both sides how they answer a change of those prices, and finds
//! the change at which the two agree.

use std::ops::Range;

use super::program::Stage;
use super::riccati::Newton;
use crate::problem::{Barrier, Sessions, Sharing, Skyline};

/// One site with sessions in one programme.
pub struct SharedSite<'a> {
    /// That of its site's power.
    pub column: usize,
    pub sessions: &'a Sessions,
    pub steps: Range<usize>,
    /// Outside these steps it stays as it is.
    pub sharing: Sharing,
    /// By slot: whether it may charge, and whether it may discharge.
    pub direction: Vec<[bool; 2]>,
}

#[derive(Debug)]
pub struct Ties {
    columns: Vec<usize>,
    pub barriers: Vec<Barrier>,
    /// By site, then by stage: what one MW more from the site adds to the cost of its sessions.
    pub prices: Vec<f64>,
    next_prices: Vec<f64>,
    matrix: Skyline,
}

impl Ties {
    pub fn new(sites: &[SharedSite], stages: usize, mu: f64) -> Self {
        let barrier =
            |own: &SharedSite| Barrier::new(own.sessions, &own.sharing, own.steps.clone(), &own.direction, mu);
        let (columns, prices) = (sites.iter().map(|own| own.column).collect(), vec![0.0; sites.len() * stages]);
        let (barriers, matrix) = (sites.iter().map(barrier).collect(), Skyline::new(vec![0; prices.len()]));
        Self { columns, barriers, next_prices: prices.clone(), prices, matrix }
    }

    /// The sum of the products of slack and multiplier, and their number.
    pub fn gap(&self) -> (f64, usize) {
        self.barriers.iter().map(Barrier::gap).fold((0.0, 0), |sum, own| (sum.0 + own.0, sum.1 + own.1))
    }

    /// About the work of one Newton step.
    pub fn work(&self, stages: &[Stage]) -> usize {
        let (rows, per_answer) =
            (self.prices.len(), stages.iter().map(|stage| 4 + stage.variables.len().pow(2)).sum::<usize>());
        self.barriers.iter().map(Barrier::work).sum::<usize>() + rows * per_answer + rows.pow(3) / 24
    }

    /// Leaves the Newton step in `newton`, which is factored. Returns the largest share of a session's slack or
    /// multiplier that a full step would take away.
    pub fn solve(&mut self, stages: &[Stage], shares: &[Vec<f64>], newton: &mut Newton, mu: f64) -> f64 {
        let Self { columns, barriers, prices, next_prices, matrix } = self;
        if columns.is_empty() {
            newton.solve(1.0, |_, _| 0.0);
            return 0.0;
        }
        let count = stages.len();
        let row_of = |stage: usize, column: usize| {
            columns.iter().position(|&own| own == column).map(|site| site * count + stage)
        };
        let power =
            |shares: &[Vec<f64>], row: usize| stages[row % count].setpoint(&shares[row % count], columns[row / count]);
        newton.solve(1.0, |stage, column| row_of(stage, column).map_or(0.0, |row| prices[row]));
        for (row, mismatch) in next_prices.iter_mut().enumerate() {
            *mismatch = power(shares, row) + power(&newton.steps, row);
        }
        matrix.clear();
        for (site, (barrier, mismatch)) in barriers.iter_mut().zip(next_prices.chunks_mut(count)).enumerate() {
            barrier.linearise(mu, &prices[site * count..], matrix, site * count, mismatch);
        }
        for row in 0..prices.len() {
            newton.solve(0.0, |stage, column| f64::from(stage == row % count && column == columns[row / count]));
            (0..=row).for_each(|other| matrix.add(row, other, -power(&newton.steps, other)));
        }
        matrix.solve(next_prices);
        next_prices.iter_mut().zip(prices.iter()).for_each(|(next, price)| *next += price);
        newton.solve(1.0, |stage, column| row_of(stage, column).map_or(0.0, |row| next_prices[row]));
        let priced = barriers.iter_mut().zip(next_prices.chunks(count));
        priced.map(|(barrier, prices)| barrier.find_step(mu, prices)).fold(0.0, f64::max)
    }

    pub fn advance(&mut self, mu: f64, length: f64) {
        self.barriers.iter_mut().for_each(|barrier| barrier.advance(mu, length));
        self.prices.iter_mut().zip(&self.next_prices).for_each(|(price, next)| *price += length * (next - *price));
    }
}
