//! Sums over slices, in an order that lets the compiler use vectors.

/// The sum of the products of as many pairs as the shorter has.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let count = a.len().min(b.len());
    let ((a, rest_of_a), (b, rest_of_b)) = (a[..count].as_chunks::<4>(), b[..count].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let whole = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    rest_of_a.iter().zip(rest_of_b).fold(whole, |sum, (a, b)| sum + a * b)
}
