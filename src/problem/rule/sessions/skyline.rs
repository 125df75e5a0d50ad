//! A symmetric matrix whose rows are kept from their first entry to the diagonal, and its Cholesky factor.
//!
//! Stays tie only near steps together, so a long schedule makes a narrow band.

#[derive(Debug, Clone)]
pub struct Skyline {
    /// By row: its first column, and its entries from there.
    rows: Vec<(usize, Vec<f64>)>,
}

impl Skyline {
    pub fn new(first_columns: impl IntoIterator<Item = usize>) -> Self {
        Self {
            rows: first_columns
                .into_iter()
                .enumerate()
                .map(|(row, first)| (first, vec![0.0; row + 1 - first]))
                .collect(),
        }
    }

    pub fn clear(&mut self) {
        self.rows.iter_mut().for_each(|(_, entries)| entries.fill(0.0));
    }

    /// Adds to an entry and its mirror image.
    #[inline]
    pub fn add(&mut self, one: usize, other: usize, value: f64) {
        let (first, entries) = &mut self.rows[one.max(other)];
        entries[one.min(other) - *first] += value;
    }

    /// Replaces `right` by the solution, and the matrix by its factor. A direction that rounding has left with no
    /// curvature gets no step.
    pub fn solve(&mut self, right: &mut [f64]) {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for row in 0..self.rows.len() {
            let (done, rest) = self.rows.split_at_mut(row);
            let (first, own) = (rest[0].0, &mut rest[0].1);
            for (column, (their_first, theirs)) in done.iter().enumerate().skip(first) {
                let from = first.max(*their_first);
                let known = dot(&own[from - first..column - first], &theirs[from - their_first..]);
                own[column - first] = (own[column - first] - known) / theirs[column - their_first];
            }
            let (before, diagonal) = own.split_at_mut(row - first);
            let pivot = diagonal[0] - dot(before, before);
            diagonal[0] = if pivot > 1e-15 * diagonal[0].abs() { pivot.sqrt() } else { 1e64 };
            right[row] = (right[row] - dot(before, &right[first..])) / diagonal[0];
        }
        for (row, (first, own)) in self.rows.iter().enumerate().rev() {
            let value = right[row] / own[row - first];
            right[*first..row].iter_mut().zip(own).for_each(|(entry, below)| *entry -= below * value);
            right[row] = value;
        }
    }
}
