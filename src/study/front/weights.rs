//! The weights at which a front is refined.
//!
//! All weights form a line, or with three objectives a triangle. The corners come first. After them each new weight
//! halves an edge: at first the long ones, and then the one whose ends led to the points that lie furthest apart.

/// Edges are halved until none is longer than this, wherever their points lie. It is by the number of objectives.
fn longest_edge(objectives: usize) -> f64 {
    if objectives == 2 { 0.25 } else { 0.5 }
}

/// Whether `weights` are among those that come first, wherever their points lie.
pub fn is_on_first_grid(weights: &[f64]) -> bool {
    weights.iter().all(|weight| weight % longest_edge(weights.len()) == 0.0)
}

pub struct Weights {
    /// Those that were handed out, in that order. Each sums to one.
    all: Vec<Vec<f64>>,
    /// Lines or triangles, by the indices of their corners.
    simplices: Vec<Vec<usize>>,
}

impl Weights {
    pub fn new(objectives: usize) -> Self {
        Self { all: Vec::new(), simplices: vec![(0..objectives).collect()] }
    }

    /// `apart` says how far the points of two earlier weights lie apart. `None` once all neighbours share their point.
    pub fn next(&mut self, apart: impl Fn(usize, usize) -> f64) -> Option<&[f64]> {
        let (objectives, new) = (self.simplices[0].len(), self.all.len());
        if new < objectives {
            self.all.push((0..objectives).map(|objective| f64::from(u8::from(objective == new))).collect());
            return Some(&self.all[new]);
        }
        let urgency = |[a, b]: [usize; 2]| {
            let length = self.all[a].iter().zip(&self.all[b]).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            // A gap in the front never closes, so an edge counts for less the shorter it gets.
            if length > longest_edge(objectives) { (true, length) } else { (false, apart(a, b) * length) }
        };
        let edges =
            self.simplices.iter().flat_map(|own| (0..objectives).map(|at| [own[at], own[(at + 1) % objectives]]));
        let (_, [a, b]) = edges
            .map(|edge| (urgency(edge), edge))
            .filter(|((_, urgency), _)| *urgency > 1e-6)
            .reduce(|best, next| if next.0 > best.0 { next } else { best })?;
        self.all.push(self.all[a].iter().zip(&self.all[b]).map(|(a, b)| (a + b) / 2.0).collect());
        let halved: Vec<Vec<usize>> =
            self.simplices.extract_if(.., |own| own.contains(&a) && own.contains(&b)).collect();
        for (own, end) in halved.iter().flat_map(|own| [(own, a), (own, b)]) {
            self.simplices.push(own.iter().map(|&corner| if corner == end { new } else { corner }).collect());
        }
        Some(&self.all[new])
    }
}

#[cfg(test)]
mod tests {
    use super::Weights;

    /// The first weights of a front whose point at a weight `w` lies at `place(w)`.
    fn first_weights(objectives: usize, count: usize, place: fn(f64) -> f64) -> Vec<f64> {
        let (mut weights, mut found) = (Weights::new(objectives), Vec::new());
        while let Some(next) =
            weights.next(|a, b| (place(found[a]) - place(found[b])).abs()).filter(|_| found.len() < count)
        {
            found.push(next[0]);
        }
        found.sort_by(f64::total_cmp);
        found
    }

    #[test]
    fn quarters_come_first_and_then_weights_where_the_points_move() {
        assert_eq!(first_weights(2, 99, |_| 0.0), [0.0, 0.25, 0.5, 0.75, 1.0]);
        assert_eq!(first_weights(2, 8, |w| w.max(0.75)), [0.0, 0.25, 0.5, 0.75, 0.8125, 0.875, 0.9375, 1.0]);
        assert!((6..10).contains(&first_weights(3, 99, |_| 0.0).len()));
    }
}
