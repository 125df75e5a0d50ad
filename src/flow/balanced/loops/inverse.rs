//! `M⁻¹` for sixteen topologies at once.
//!
//! `M` is totally unimodular, so every entry stays −1, 0 or 1 throughout Gauss–Jordan elimination. A row is then a few words
//! of bits, and a row operation a few bitwise instructions. Of a large inverse, only the entries that some lane has are kept.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use super::{Loops, WORD};

/// Topologies that are handled together.
pub const LANES: usize = 16;
/// A matrix of up to so many rows keeps every entry. Passing over zeros would only mispredict branches.
const DENSE_ROWS: usize = 8;

/// One word of a row for each lane; see [`super::Signs`].
#[repr(align(64))]
#[derive(Debug, Clone, Copy, Default)]
struct SignLanes {
    nonzero: [u32; LANES],
    /// Means nothing where the entry is zero.
    negative: [u32; LANES],
}

#[repr(align(64))]
#[derive(Debug, Clone, Copy, Default)]
pub struct Lanes(pub [f32; LANES]);

#[derive(Debug, Clone, Default)]
pub struct Inverse {
    /// By column: the node that its open branch would feed. Elimination changes their order.
    pub open_nodes: Vec<[u32; LANES]>,
    /// By tie: its part of the entries, and of their columns.
    rows: Vec<Range<usize>>,
    /// Those of `−M⁻¹`.
    entries: Vec<Lanes>,
    columns: Vec<usize>,
    /// By row, and then by word. The inverse takes the place of `M` column by column.
    matrix: Vec<SignLanes>,
}

/// All ones in the lanes of `words` that have `bit` set.
#[inline(always)]
fn spread<S: Simd>(simd: S, words: [u32; LANES], bit: usize) -> u32x16<S> {
    u32x16::splat(simd, 0) - ((u32x16::load_array(simd, words) >> bit as u32) & 1)
}

#[inline(always)]
fn swap<S: Simd>(simd: S, a: &mut [u32; LANES], b: &mut [u32; LANES], when: u32x16<S>) {
    let (first, second) = (u32x16::load_array(simd, *a), u32x16::load_array(simd, *b));
    let difference = (first ^ second) & when;
    (*a, *b) = (*(first ^ difference), *(second ^ difference));
}

impl Inverse {
    /// Inverts `M` for the radial topology in each lane.
    #[inline(always)]
    pub fn compute<S: Simd>(&mut self, simd: S, loops: &Loops, open: &[&[u32]; LANES]) {
        let (size, words) = (loops.ties.len(), loops.words);
        self.matrix.resize(size * words, SignLanes::default());
        self.open_nodes.resize(size, [0; LANES]);
        for (lane, open) in open.iter().enumerate() {
            for (nodes, &branch) in self.open_nodes.iter_mut().zip(*open) {
                nodes[lane] = loops.row_of_branch[branch as usize].node as u32;
            }
            for word in 0..words {
                for (row, &branch) in self.matrix.chunks_exact_mut(words).zip(*open) {
                    let column = loops.columns[branch as usize * words + word];
                    (row[word].nonzero[lane], row[word].negative[lane]) = (column.nonzero, column.negative);
                }
            }
        }
        self.rows.clear();
        self.entries.clear();
        self.columns.clear();
        for column in 0..size {
            self.find_pivot(simd, column, words);
            self.eliminate(simd, column, words);
        }
        for row in 0..size {
            self.keep_row(simd, row, words);
        }
    }

    #[inline(always)]
    fn is_sparse(&self) -> bool {
        self.open_nodes.len() > DENSE_ROWS
    }

    /// In each lane, moves a row that has an entry in `column` to the diagonal.
    #[inline(always)]
    fn find_pivot<S: Simd>(&mut self, simd: S, column: usize, words: usize) {
        let is_sparse = self.is_sparse();
        let (pivot, later) = self.matrix[column * words..].split_at_mut(words);
        let (pivot_nodes, later_nodes) = self.open_nodes[column..].split_first_mut().expect("it is one of the rows");
        let mut missing = !spread(simd, pivot[column / WORD].nonzero, column % WORD);
        for (row, nodes) in later.chunks_exact_mut(words).zip(later_nodes) {
            let when = missing & spread(simd, row[column / WORD].nonzero, column % WORD);
            if is_sparse && when.simd_eq(0).all_true() {
                continue;
            }
            swap(simd, pivot_nodes, nodes, when);
            for (pivot, row) in pivot.iter_mut().zip(row) {
                swap(simd, &mut pivot.nonzero, &mut row.nonzero, when);
                swap(simd, &mut pivot.negative, &mut row.negative, when);
            }
            missing &= !when;
            if is_sparse && missing.simd_eq(0).all_true() {
                break;
            }
        }
    }

    /// Scales the pivot's row so that the pivot is 1, and takes it from every other row that has an entry in `column`.
    #[inline(always)]
    fn eliminate<S: Simd>(&mut self, simd: S, column: usize, words: usize) {
        let (load, word, bit) = (|words| u32x16::load_array(simd, words), column / WORD, column % WORD);
        let is_sparse = self.is_sparse();
        let (earlier, rest) = self.matrix.split_at_mut(column * words);
        let (pivot, later) = rest.split_at_mut(words);
        let is_negative = spread(simd, pivot[word].negative, bit);
        for (at, signs) in pivot.iter_mut().enumerate() {
            signs.negative = *(load(signs.negative) ^ (is_negative & !(u32::from(at == word) << bit)));
        }
        for rows in [earlier, later] {
            for row in rows.chunks_exact_mut(words) {
                let (when, negate) = (spread(simd, row[word].nonzero, bit), !spread(simd, row[word].negative, bit));
                if is_sparse && when.simd_eq(0).all_true() {
                    continue;
                }
                row[word].nonzero = *(load(row[word].nonzero) & !(1 << bit));
                for (row, pivot) in row.iter_mut().zip(pivot.iter()) {
                    let (touched, negative) = (load(pivot.nonzero) & when, load(row.negative));
                    row.nonzero = *(load(row.nonzero) ^ touched);
                    row.negative = *(negative ^ ((negative ^ load(pivot.negative) ^ negate) & touched));
                }
            }
        }
    }

    /// Lists the entries of one row of the inverse, negated.
    #[inline(always)]
    fn keep_row<S: Simd>(&mut self, simd: S, row: usize, words: usize) {
        let (first, always) = (self.entries.len(), if self.is_sparse() { 0 } else { (1 << self.open_nodes.len()) - 1 });
        for (word, signs) in self.matrix[row * words..][..words].iter().enumerate() {
            let mut bits = signs.nonzero.iter().fold(always, |any, own| any | own);
            while bits != 0 {
                let bit = bits.trailing_zeros() as usize;
                let one = spread(simd, signs.nonzero, bit) & 1.0_f32.to_bits();
                self.entries.push(Lanes(*(one | !spread(simd, signs.negative, bit) << 31).bitcast::<f32x16<S>>()));
                self.columns.push(word * WORD + bit);
                bits &= bits - 1;
            }
        }
        self.rows.push(first..self.entries.len());
    }

    /// `J = −M⁻¹ · S0[open]`, in P and Q.
    #[inline(always)]
    pub fn tie_powers<S: Simd>(&self, simd: S, of_open: &[[Lanes; 2]], of_ties: &mut [[Lanes; 2]]) {
        for (row, of_tie) in self.rows.iter().zip(of_ties) {
            let (mut p, mut q) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
            for (entry, &column) in self.entries[row.clone()].iter().zip(&self.columns[row.clone()]) {
                let (entry, [open_p, open_q]) = (f32x16::load_array(simd, entry.0), &of_open[column]);
                (p, q) = (entry.mul_add(open_p.0, p), entry.mul_add(open_q.0, q));
            }
            *of_tie = [Lanes(*p), Lanes(*q)];
        }
    }

    /// `gap = −M⁻ᵀ · mismatch`.
    #[inline(always)]
    pub fn gaps<S: Simd>(&self, simd: S, mismatches: &[Lanes], gaps: &mut [Lanes]) {
        for gap in gaps.iter_mut() {
            *gap = Lanes::default();
        }
        for (row, mismatch) in self.rows.iter().zip(mismatches) {
            let mismatch = f32x16::load_array(simd, mismatch.0);
            for (entry, &column) in self.entries[row.clone()].iter().zip(&self.columns[row.clone()]) {
                gaps[column].0 = *mismatch.mul_add(entry.0, gaps[column].0);
            }
        }
    }
}
