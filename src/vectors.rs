//! Sums over slices, in an order that lets the compiler use vectors.

/// How many f64 stand side by side in the widest vector.
pub const LANES: usize = 8;

pub type Lanes = [f64; LANES];

/// The sum of the products of as many pairs as the shorter has.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_over_pairs(a, b, |a, b| a * b)
}

/// The same with the size of each of `a`.
#[inline(always)]
pub fn dot_with_sizes(a: &[f64], b: &[f64]) -> f64 {
    sum_over_pairs(a, b, |a, b| a.abs() * b)
}

#[inline(always)]
fn sum_over_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let count = a.len().min(b.len());
    let ((a, rest_of_a), (b, rest_of_b)) = (a[..count].as_chunks::<4>(), b[..count].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + term(a[lane], b[lane]));
    }
    let whole = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    rest_of_a.iter().zip(rest_of_b).fold(whole, |sum, (&a, &b)| sum + term(a, b))
}
