//! The Newton step of a programme in stages, by a Riccati recursion.
//!
//! All later stages cost a quadratic in what the stores have gained so far. From the last stage back, each stage forms
//! one symmetric system in its own variables and the gains before it. Eliminating its variables leaves that quadratic
//! for the stage before.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use super::duals::Duals;
use super::program::Stage;
use crate::vectors::{LANES, Lanes, dot};

/// What is kept of one stage.
#[derive(Debug)]
struct System {
    /// Its first row among those of all stages.
    first_row: usize,
    /// The slopes of its own rows: by column, and then by row, with zeros to fill the last vector.
    slopes: Vec<Lanes>,
    /// The slope of the cost in each variable, and then in each store's gain up to the end of the stage.
    gradient: Vec<f64>,
    /// The row of each variable as it was eliminated, in whole vectors. Its own entry is inverted.
    pivots: Vec<Lanes>,
}

/// Memory that is reused from step to step.
#[derive(Debug)]
pub struct Newton<'a> {
    stages: &'a [Stage],
    systems: Vec<System>,
    /// By stage, then by variable.
    pub steps: Vec<Vec<f64>>,
    /// The upper triangle of one stage's system: for each vector of columns, its rows in turn.
    matrix: Vec<Lanes>,
    weighted: Vec<Lanes>,
    /// By column: the setpoints, and the cost's slopes and curvatures in them.
    setpoints: Vec<f64>,
    slopes: Vec<f64>,
    curvatures: Vec<f64>,
    /// Stores by stores: the curvature of the cost of all later stages.
    later: Vec<f64>,
    /// By store, and by unknown of one system.
    gains: Vec<f64>,
    unknowns: Vec<f64>,
}

impl<'a> Newton<'a> {
    pub fn new(stages: &'a [Stage]) -> Self {
        let (columns, stores, mut end) = (stages[0].gradient.len(), stages[0].gains.len(), 0);
        let system = |stage: &Stage| {
            let (vectors, size) = (stage.rows.len().div_ceil(LANES), stage.variables.len() + stores);
            let mut slopes = vec![[0.0; LANES]; columns * vectors];
            for (row, by_column) in stage.slopes.chunks(columns).enumerate() {
                let entries = slopes[row / LANES..].iter_mut().step_by(vectors);
                entries.zip(by_column).for_each(|(lanes, &slope)| lanes[row % LANES] = slope);
            }
            let (first_row, pivots) = (end, vec![[0.0; LANES]; stage.variables.len() * size.div_ceil(LANES)]);
            end += 2 * size + stage.rows.len();
            System { first_row, slopes, gradient: vec![0.0; size], pivots }
        };
        let most = 2 * columns + stores;
        Self {
            stages,
            systems: stages.iter().map(system).collect(),
            steps: stages.iter().map(|stage| vec![0.0; stage.variables.len()]).collect(),
            matrix: vec![[0.0; LANES]; most * most.div_ceil(LANES)],
            weighted: vec![
                [0.0; LANES];
                stages.iter().map(|stage| stage.rows.len().div_ceil(LANES)).fold(0, usize::max)
            ],
            setpoints: vec![0.0; columns],
            slopes: vec![0.0; columns],
            curvatures: vec![0.0; columns * columns],
            later: vec![0.0; stores * stores],
            gains: vec![0.0; stores],
            unknowns: vec![0.0; most],
        }
    }

    /// The first of the two rows of a store's gain in a stage.
    pub fn store_row(&self, stage: usize, store: usize) -> usize {
        self.systems[stage].first_row + 2 * (self.stages[stage].variables.len() + store)
    }

    /// What [`Self::steps`] add to each row's `v`, in the order of [`Stage::all_rows`]. Zeros follow for one vector.
    pub fn find_moves(&mut self, moves: &mut [f64]) {
        let Self { stages, systems, steps, setpoints, gains, .. } = self;
        gains.fill(0.0);
        dispatch!(Level::new(), simd => for ((stage, system), steps) in stages.iter().zip(systems.iter()).zip(steps.iter()) {
            let (bounds, own) = moves[system.first_row..].split_at_mut(2 * system.gradient.len());
            let (of_variables, of_stores) = bounds.as_chunks_mut().0.split_at_mut(steps.len());
            stage.add_gains(steps, gains);
            for (pairs, values) in [(of_variables, steps), (of_stores, &*gains)] {
                pairs.iter_mut().zip(values).for_each(|(pair, &value)| *pair = [-value, value]);
            }
            stage.fill_setpoints(steps, setpoints);
            let vectors = stage.rows.len().div_ceil(LANES);
            for (vector, moves) in own.as_chunks_mut().0[..vectors].iter_mut().enumerate() {
                let mut sum = f64x8::splat(simd, 0.0);
                for (column, &setpoint) in setpoints.iter().enumerate() {
                    sum = f64x8::load_array(simd, system.slopes[column * vectors + vector]).mul_add(setpoint, sum);
                }
                *moves = *sum;
            }
        });
    }

    /// Forms and factors the systems at `shares`, from the last stage back.
    pub fn factor(&mut self, shares: &[Vec<f64>], duals: &Duals) {
        self.later.fill(0.0);
        dispatch!(Level::new(), simd => for (at, shares) in shares.iter().enumerate().rev() {
            if !shares.is_empty() {
                self.differentiate(simd, at, shares, duals);
            }
            self.form(at, duals);
            self.eliminate(simd, at);
        });
    }

    /// The slopes and the upper triangle of curvatures in one stage's setpoints, with those of its own rows.
    #[inline(always)]
    fn differentiate<S: Simd>(&mut self, simd: S, at: usize, shares: &[f64], duals: &Duals) {
        let (stage, system, columns) = (&self.stages[at], &self.systems[at], self.setpoints.len());
        let (own, vectors) = (system.first_row + 2 * system.gradient.len(), stage.rows.len().div_ceil(LANES));
        stage.fill_setpoints(shares, &mut self.setpoints);
        self.curvatures.copy_from_slice(&stage.hessian);
        for (column, (slope, gradient)) in self.slopes.iter_mut().zip(&stage.gradient).enumerate() {
            *slope = gradient + dot(&stage.hessian[column * columns..], &self.setpoints);
        }
        for column in 0..if vectors > 0 { columns } else { 0 } {
            let slopes = |column: usize| &system.slopes[column * vectors..][..vectors];
            self.slopes[column] += wide_dot(simd, slopes(column), duals.forces[own..].as_chunks().0);
            let stiff = slopes(column).iter().zip(duals.stiffnesses[own..].as_chunks().0);
            for (weighted, (&slopes, &stiffnesses)) in self.weighted.iter_mut().zip(stiff) {
                *weighted = *(f64x8::load_array(simd, slopes) * f64x8::load_array(simd, stiffnesses));
            }
            for other in column..columns {
                self.curvatures[column * columns + other] += wide_dot(simd, slopes(other), &self.weighted);
            }
        }
    }

    /// One stage's system, from those and from the rows that bound its variables and its stores.
    #[inline(always)]
    fn form(&mut self, at: usize, duals: &Duals) {
        let Self { stages, systems, matrix, slopes, curvatures, later, unknowns: diagonal, .. } = self;
        let (variables, System { first_row, gradient, .. }) = (&stages[at].variables, &mut systems[at]);
        let (count, size, columns, stores) = (variables.len(), gradient.len(), slopes.len(), stages[at].gains.len());
        let [forces, stiffnesses] = [&duals.forces[*first_row..], &duals.stiffnesses[*first_row..]];
        for (index, (slope, diagonal)) in gradient.iter_mut().zip(diagonal.iter_mut()).enumerate() {
            *slope = forces[2 * index + 1] - forces[2 * index];
            *diagonal = stiffnesses[2 * index] + stiffnesses[2 * index + 1];
        }
        for (store, stiffness) in diagonal[count..size].iter().enumerate() {
            later[store * stores + store] += stiffness;
        }
        for (index, one) in variables.iter().enumerate() {
            gradient[index] += slopes[one.column] * one.full + one.cost;
            let curvatures = &curvatures[one.column * columns..][..columns];
            let (coupled, rate) =
                one.store.map_or((&[][..], 0.0), |(store, rate)| (&later[store * stores..][..stores], rate));
            for (column, other) in variables.iter().enumerate().skip(index) {
                let of_gain = other.store.and_then(|(store, rate)| Some(rate * coupled.get(store)?)).unwrap_or(0.0);
                *entry(matrix, size, index, column) = curvatures[other.column] * one.full * other.full + rate * of_gain;
            }
            for store in 0..stores {
                *entry(matrix, size, index, count + store) = coupled.get(store).map_or(0.0, |later| rate * later);
            }
            diagonal[index] += *entry(matrix, size, index, index);
            *entry(matrix, size, index, index) = diagonal[index];
        }
        for store in 0..stores {
            (store..stores)
                .for_each(|other| *entry(matrix, size, count + store, count + other) = later[store * stores + other]);
        }
    }

    /// A direction that rounding has left with no curvature gets no step.
    #[inline(always)]
    fn eliminate<S: Simd>(&mut self, simd: S, at: usize) {
        let Self { stages, systems, matrix, later, unknowns: diagonal, .. } = self;
        let (count, stores) = (stages[at].variables.len(), stages[at].gains.len());
        let (size, vectors) = (count + stores, (count + stores).div_ceil(LANES));
        for (pivot, diagonal) in diagonal[..count].iter().enumerate() {
            let row = &mut systems[at].pivots[pivot * vectors..][..vectors];
            let own = *entry(matrix, size, pivot, pivot);
            let inverse = if own > 1e-15 * diagonal.abs() { own.recip() } else { 0.0 };
            for vector in pivot / LANES..vectors {
                let (done, below) = matrix[vector * size..][..size.min(LANES * (vector + 1))].split_at_mut(pivot + 1);
                row[vector] = done[pivot];
                let scaled = f64x8::load_array(simd, done[pivot]) * -inverse;
                for (lanes, &factor) in below.iter_mut().zip(&row.as_flattened()[pivot + 1..]) {
                    *lanes = *scaled.mul_add(factor, *lanes);
                }
            }
            row.as_flattened_mut()[pivot] = inverse;
        }
        for store in 0..stores {
            for other in store..stores {
                let curvature = *entry(matrix, size, count + store, count + other);
                (later[store * stores + other], later[other * stores + store]) = (curvature, curvature);
            }
        }
    }

    /// Fills [`Self::steps`], for `own` times the systems' slopes plus a `price` on the setpoint of each stage and column.
    pub fn solve(&mut self, own: f64, price: impl Fn(usize, usize) -> f64) {
        let Self { stages, systems, steps, gains, unknowns, .. } = self;
        // On the way back, `gains` holds the slope of the later stages' cost in each.
        gains.fill(0.0);
        for (index, ((stage, system), step)) in stages.iter().zip(&*systems).zip(steps.iter_mut()).enumerate().rev() {
            let (count, right) = (step.len(), &mut unknowns[..system.gradient.len()]);
            for (store, later) in gains.iter().enumerate() {
                right[count + store] = later + own * system.gradient[count + store];
            }
            for (at, one) in stage.variables.iter().enumerate() {
                let of_gain = one.store.map_or(0.0, |(store, rate)| rate * right[count + store]);
                right[at] = own * system.gradient[at] + one.full * price(index, one.column) + of_gain;
            }
            for (pivot, step) in step.iter_mut().enumerate() {
                let row = system.pivot(pivot);
                *step = -right[pivot] * row[0];
                right[pivot + 1..].iter_mut().zip(&row[1..]).for_each(|(right, entry)| *right += *step * entry);
            }
            gains.iter_mut().zip(&right[count..]).for_each(|(later, right)| *later = *right);
        }
        gains.fill(0.0);
        for ((stage, system), step) in stages.iter().zip(&*systems).zip(steps) {
            for pivot in (0..step.len()).rev() {
                let row = system.pivot(pivot);
                let (of_variables, of_gains) = row[1..].split_at(step.len() - pivot - 1);
                step[pivot] -= row[0] * (dot(of_gains, gains) + dot(of_variables, &step[pivot + 1..]));
            }
            stage.add_gains(step, gains);
        }
    }
}

impl System {
    /// A variable's row, from its own entry on.
    #[inline(always)]
    fn pivot(&self, variable: usize) -> &[f64] {
        let size = self.gradient.len();
        &self.pivots.as_flattened()[variable * size.next_multiple_of(LANES)..][variable..size]
    }
}

#[inline(always)]
fn entry(matrix: &mut [Lanes], size: usize, row: usize, column: usize) -> &mut f64 {
    &mut matrix[column / LANES * size + row][column % LANES]
}

#[inline(always)]
fn wide_dot<S: Simd>(simd: S, a: &[Lanes], b: &[Lanes]) -> f64 {
    let mut sum = f64x8::splat(simd, 0.0);
    for (&a, &b) in a.iter().zip(b) {
        sum = f64x8::load_array(simd, a).mul_add(b, sum);
    }
    sum.reduce_sum()
}
