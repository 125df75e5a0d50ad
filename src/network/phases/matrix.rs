//! The small square matrices of impedances and admittances between conductors.

use std::ops::{Index, IndexMut};

use crate::network::Complex;

#[derive(Debug, Clone, PartialEq)]
pub struct Matrix {
    order: usize,
    entries: Vec<Complex>,
}

impl Matrix {
    pub fn from_fn(order: usize, entry: impl Fn(usize, usize) -> Complex) -> Self {
        Self { order, entries: (0..order * order).map(|at| entry(at / order, at % order)).collect() }
    }

    pub fn diagonal(order: usize, entry: Complex) -> Self {
        Self::from_sequences(order, entry, entry)
    }

    /// That of transposed phases with these positive- and zero-sequence values.
    pub fn from_sequences(order: usize, positive: Complex, zero: Complex) -> Self {
        let mutual = (zero - positive) / 3.0;
        Self::from_fn(order, |row, column| if row == column { positive + mutual } else { mutual })
    }

    pub fn order(&self) -> usize {
        self.order
    }

    /// Each entry with its row and its column.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, Complex)> {
        let rows = self.entries.chunks(self.order.max(1)).enumerate();
        rows.flat_map(|(row, entries)| entries.iter().enumerate().map(move |(column, &entry)| (row, column, entry)))
    }

    pub fn map(&self, change: impl Fn(Complex) -> Complex) -> Self {
        Self { order: self.order, entries: self.entries.iter().copied().map(change).collect() }
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::from_fn(self.order, |row, column| self[[row, column]] + other[[row, column]])
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.order, |row, column| self[[column, row]])
    }

    pub fn times(&self, right: &Self) -> Self {
        Self::from_fn(self.order, |row, column| (0..self.order).map(|at| self[[row, at]] * right[[at, column]]).sum())
    }

    /// The first `order` rows and columns.
    pub fn leading(&self, order: usize) -> Self {
        Self::from_fn(order, |row, column| self[[row, column]])
    }

    /// Kron's reduction of impedances: the first `order` conductors, while the others are held at earth.
    pub fn reduced(&self, order: usize) -> Self {
        (order..self.order).rev().fold(self.clone(), |z, last| {
            Self::from_fn(last, |row, column| z[[row, column]] - z[[row, last]] * z[[last, column]] / z[[last, last]])
        })
    }

    /// By Gauss and Jordan's elimination. `None` if it is singular.
    pub fn inverse(&self) -> Option<Self> {
        let (order, mut left, mut right) = (self.order, self.clone(), Self::diagonal(self.order, Complex::ONE));
        for column in 0..order {
            let size = |&row: &usize| left[[row, column]].l1_norm();
            let largest = (column..order).max_by(|a, b| size(a).total_cmp(&size(b)))?;
            let per_pivot = left[[largest, column]].inv();
            let factors: Vec<Complex> = (0..order).map(|row| left[[row, column]]).collect();
            for side in [&mut left, &mut right] {
                for at in 0..order {
                    let scaled = side[[largest, at]] * per_pivot;
                    (0..order).for_each(|row| side[[row, at]] -= factors[row] * scaled);
                    side[[largest, at]] = side[[column, at]];
                    side[[column, at]] = scaled;
                }
            }
        }
        right.is_finite().then_some(right)
    }

    pub fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_finite())
    }
}

impl Index<[usize; 2]> for Matrix {
    type Output = Complex;

    fn index(&self, [row, column]: [usize; 2]) -> &Complex {
        &self.entries[row * self.order + column]
    }
}

impl IndexMut<[usize; 2]> for Matrix {
    fn index_mut(&mut self, [row, column]: [usize; 2]) -> &mut Complex {
        &mut self.entries[row * self.order + column]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_inverse_needs_no_diagonal_and_a_singular_matrix_has_none() {
        let matrix =
            Matrix::from_fn(3, |row, column| Complex::new((row * column) as f64, (row + 2 * column) as f64 % 3.0));
        let product = matrix.times(&matrix.inverse().unwrap());
        assert!(product.entries().all(|(row, column, entry)| (entry - f64::from(row == column)).norm() < 1e-12));
        assert_eq!(Matrix::from_fn(2, |_, _| Complex::ONE).inverse(), None);
    }
}
