//! The least of a sum of quadratics, one for each stage, in the stage's variables and the stores' running gains.

use super::program::Stage;
use crate::vectors::dot;

#[derive(Debug, Clone, Default)]
pub struct Quadratic {
    pub gradient: Vec<f64>,
    /// The lower half of variables by variables. Solving leaves its Cholesky factor there.
    pub hessian: Vec<f64>,
    /// The slope and the curvature in each store's gain up to the end of the stage.
    pub stores: Vec<(f64, f64)>,
}

/// Memory that is reused from step to step.
#[derive(Debug)]
pub struct Newton {
    pub systems: Vec<Quadratic>,
    /// By stage: stores by variables, how earlier gains shift the gradient, through the Cholesky factor.
    couplings: Vec<Vec<f64>>,
    /// By stage, then by variable.
    pub steps: Vec<Vec<f64>>,
}

impl Newton {
    pub fn new(stages: &[Stage]) -> Self {
        let empty = vec![Vec::new(); stages.len()];
        Self { systems: vec![Quadratic::default(); stages.len()], couplings: empty.clone(), steps: empty }
    }

    /// Factors the systems, from the last stage back.
    pub fn factor(&mut self, stages: &[Stage]) {
        let stores = stages[0].gains.len();
        // The curvature of the cost of all later stages, in the gains so far.
        let mut curvature = vec![0.0; stores * stores];
        for ((stage, system), coupling) in stages.iter().zip(&mut self.systems).zip(&mut self.couplings).rev() {
            system.stores.iter().enumerate().for_each(|(store, (_, own))| curvature[store * stores + store] += own);
            let count = stage.variables.len();
            if count == 0 {
                continue;
            }
            coupling.clear();
            for row in curvature.chunks(stores.max(1)) {
                coupling.extend(stage.variables.iter().map(|one| one.store.map_or(0.0, |(at, rate)| rate * row[at])));
            }
            for (index, variable) in stage.variables.iter().enumerate() {
                let Some((store, rate)) = variable.store else { continue };
                let row = system.hessian[index * count..][..=index].iter_mut().zip(&coupling[store * count..]);
                row.for_each(|(entry, coupled)| *entry += rate * coupled);
            }
            factor(&mut system.hessian, count);
            coupling.chunks_mut(count).for_each(|right| forward(&system.hessian, right));
            for (store, one) in coupling.chunks(count).enumerate() {
                let row = curvature[store * stores..].iter_mut().zip(coupling.chunks(count));
                row.for_each(|(entry, other)| *entry -= dot(one, other));
            }
        }
    }

    /// Fills [`Self::steps`], for `own` times the systems' slopes plus a `price` on the setpoint of each stage and column.
    pub fn solve(&mut self, stages: &[Stage], own: f64, price: impl Fn(usize, usize) -> f64) {
        let mut slope = vec![0.0; stages[0].gains.len()];
        for (index, ((stage, system), step)) in stages.iter().zip(&self.systems).zip(&mut self.steps).enumerate().rev()
        {
            slope.iter_mut().zip(&system.stores).for_each(|(slope, (more, _))| *slope += own * more);
            step.clear();
            step.extend(stage.variables.iter().zip(&system.gradient).map(|(one, gradient)| {
                own * gradient
                    + one.full * price(index, one.column)
                    + one.store.map_or(0.0, |(at, rate)| rate * slope[at])
            }));
            if step.iter().any(|&entry| entry != 0.0) {
                forward(&system.hessian, step);
                slope
                    .iter_mut()
                    .zip(self.couplings[index].chunks(step.len()))
                    .for_each(|(slope, one)| *slope -= dot(one, step));
            }
        }
        let mut gained = vec![0.0; slope.len()];
        for (((stage, system), coupling), step) in
            stages.iter().zip(&self.systems).zip(&self.couplings).zip(&mut self.steps)
        {
            step.iter_mut().for_each(|step| *step = -*step);
            for (one, gained) in coupling.chunks(step.len().max(1)).zip(&gained) {
                step.iter_mut().zip(one).for_each(|(step, coupled)| *step -= coupled * gained);
            }
            backward(&system.hessian, step);
            for (variable, step) in stage.variables.iter().zip(step) {
                variable.store.into_iter().for_each(|(store, rate)| gained[store] += rate * *step);
            }
        }
    }
}

/// Cholesky's factor, in place. A direction that rounding has left with no curvature gets no step.
fn factor(matrix: &mut [f64], count: usize) {
    for row in 0..count {
        let (done, own) = matrix.split_at_mut(row * count);
        for (column, above) in done.chunks(count).enumerate() {
            own[column] = (own[column] - dot(&own[..column], above)) / above[column];
        }
        let pivot = own[row] - dot(&own[..row], own);
        own[row] = if pivot > 1e-15 * own[row].abs() { pivot.sqrt() } else { 1e64 };
    }
}

fn forward(factor: &[f64], right: &mut [f64]) {
    for (index, row) in factor.chunks(right.len()).enumerate() {
        right[index] = (right[index] - dot(&right[..index], row)) / row[index];
    }
}

fn backward(factor: &[f64], right: &mut [f64]) {
    for (index, row) in factor.chunks(right.len().max(1)).enumerate().rev() {
        let value = right[index] / row[index];
        right[..index].iter_mut().zip(row).for_each(|(entry, below)| *entry -= below * value);
        right[index] = value;
    }
}
