//! `M⁻¹` for sixteen topologies at once.
//!
//! `M` is totally unimodular, so every entry stays −1, 0 or 1 throughout Gauss–Jordan elimination. A row
//! is then two words of bits, and a row operation a few bitwise instructions.

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::Loops;

/// Topologies that are handled together.
pub const LANES: usize = 16;

/// One row of a matrix for each lane; see [`super::Signs`].
#[derive(Debug, Clone, Copy, Default)]
pub struct SignLanes {
    pub nonzero: [u32; LANES],
    /// Means nothing where the entry is zero.
    pub negative: [u32; LANES],
}

#[derive(Debug, Clone, Default)]
pub struct Inverse {
    /// By tie; bit `j` belongs to the `j`th open branch.
    pub rows: Vec<SignLanes>,
    matrix: Vec<SignLanes>,
}

/// All ones in the lanes of `words` that have `bit` set.
#[inline(always)]
fn spread<S: Simd>(simd: S, words: [u32; LANES], bit: usize) -> u32x16<S> {
    u32x16::splat(simd, 0) - ((u32x16::load_array(simd, words) >> bit as u32) & 1)
}

/// In the lanes where `when` is all ones, adds `other` to `row`, negated where `negate` is all ones.
#[inline(always)]
fn add<S: Simd>(simd: S, row: &mut SignLanes, other: &SignLanes, when: u32x16<S>, negate: u32x16<S>) {
    let load = |words| u32x16::load_array(simd, words);
    let (touched, negative) = (load(other.nonzero) & when, load(row.negative));
    row.nonzero = *(load(row.nonzero) ^ touched);
    row.negative = *(negative ^ ((negative ^ load(other.negative) ^ negate) & touched));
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
        let Self { rows, matrix } = self;
        let size = loops.ties.len();
        rows.clear();
        rows.extend((0..size).map(|slot| SignLanes { nonzero: [1 << slot; LANES], negative: [0; LANES] }));
        matrix.resize(size, SignLanes::default());
        for (lane, open) in open.iter().enumerate() {
            for (row, &branch) in matrix.iter_mut().zip(*open) {
                let column = loops.columns[branch as usize];
                (row.nonzero[lane], row.negative[lane]) = (column.nonzero, column.negative);
            }
        }
        for column in 0..size {
            let (mut pivot, mut pivot_inverse) = (matrix[column], rows[column]);
            for (row, inverse) in matrix[column + 1..].iter_mut().zip(&mut rows[column + 1..]) {
                let missing = !spread(simd, pivot.nonzero, column);
                swap(simd, &mut pivot.nonzero, &mut row.nonzero, missing);
                swap(simd, &mut pivot.negative, &mut row.negative, missing);
                swap(simd, &mut pivot_inverse.nonzero, &mut inverse.nonzero, missing);
                swap(simd, &mut pivot_inverse.negative, &mut inverse.negative, missing);
            }
            let negate = spread(simd, pivot.negative, column);
            pivot.negative = *(negate ^ u32x16::load_array(simd, pivot.negative));
            pivot_inverse.negative = *(negate ^ u32x16::load_array(simd, pivot_inverse.negative));
            for (row, inverse) in matrix.iter_mut().zip(rows.iter_mut()) {
                let (when, negate) = (spread(simd, row.nonzero, column), !spread(simd, row.negative, column));
                add(simd, row, &pivot, when, negate);
                add(simd, inverse, &pivot_inverse, when, negate);
            }
            (matrix[column], rows[column]) = (pivot, pivot_inverse);
        }
    }
}
