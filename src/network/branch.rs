//! A branch between two nodes, and the same branch as seen by the node that it feeds.

use super::{BranchId, BranchSpec, Complex, EndRatings, OpenEnd, Shunt};

#[derive(Debug, Clone)]
pub struct Branch {
    /// Of branches in parallel that act as one, the first.
    pub id: BranchId,
    /// The from and to nodes.
    pub ends: [usize; 2],
    pub switchable: bool,
    /// What opening it adds to the shunts at its two ends.
    pub shunt_change_pu: [Complex; 2],
}

impl Branch {
    /// The node at each end, and what opening the branch adds to its shunt.
    pub fn shunt_changes(&self) -> [(usize, Shunt); 2] {
        [0, 1].map(|end| (self.ends[end], Shunt::of_branch(self.shunt_change_pu[end])))
    }
}

/// A branch in one direction, with its impedance referred to the fed side.
#[derive(Debug, Clone, Copy)]
pub struct Feed {
    pub impedance_pu: Complex,
    /// The part of the resistance whose loss is the network's: all of it, or none of a source's own.
    pub lossy_pu: f64,
    /// Squared voltage on the fed side over that on the feeding side, at no load.
    pub gain: f64,
    /// One over the rated current on the fed side; zero with no rating.
    pub per_rating: f64,
}

impl BranchSpec {
    /// The branch feeding its to end, then its from end.
    pub(super) fn feeds(&self) -> [Feed; 2] {
        let ratio_sq = self.ratio * self.ratio;
        let per_rating = self.rating_pu.map_or(0.0, f64::recip);
        let feed = |impedance_pu: Complex, gain, per_rating| {
            let lossy_pu = if matches!(self.id, BranchId::Source(_)) { 0.0 } else { impedance_pu.re };
            Feed { impedance_pu, lossy_pu, gain, per_rating }
        };
        [
            feed(self.impedance_pu, ratio_sq.recip(), per_rating),
            feed(self.impedance_pu * ratio_sq, ratio_sq, per_rating * self.ratio),
        ]
    }

    /// The admittances that its from and to buses see while it is closed.
    pub(super) fn closed_shunts(&self) -> [Complex; 2] {
        [self.shunt_pu[0] / (self.ratio * self.ratio), self.shunt_pu[1]]
    }

    /// The same while it is open: cut at one end, it hangs from the other.
    pub fn open_shunts(&self) -> [Complex; 2] {
        let hanging = |near: Complex, far: Complex| near + far / (1.0 + self.impedance_pu * far);
        let [from, to] = self.shunt_pu;
        match self.opens_at {
            OpenEnd::Both => [Complex::ZERO; 2],
            OpenEnd::To => [hanging(from, to) / (self.ratio * self.ratio), Complex::ZERO],
            OpenEnd::From => [Complex::ZERO, hanging(to, from)],
        }
    }

    /// The same branch, described from its other end.
    pub fn reversed(&self) -> Self {
        let ratio_sq = self.ratio * self.ratio;
        Self {
            from: self.to,
            to: self.from,
            impedance_pu: self.impedance_pu * ratio_sq,
            ratio: self.ratio.recip(),
            shift_degree: -self.shift_degree,
            shunt_pu: [self.shunt_pu[1] / ratio_sq, self.shunt_pu[0] / ratio_sq],
            rating_pu: self.rating_pu.map(|rating| rating / self.ratio),
            end_ratings: self.end_ratings.map(EndRatings::reversed),
            ..self.clone()
        }
    }

    /// The one branch that acts as this and `other` do in parallel, from the sum of their admittance
    /// matrices. It is overloaded as soon as either is. `None` where the pair is a short circuit.
    pub(super) fn beside(&self, other: &Self) -> Option<Self> {
        // `other` sees `skew` times the voltage that this branch's π section sees.
        let skew = self.ratio / other.ratio;
        let mut both = self.clone();
        both.shunt_pu[0] += other.shunt_pu[0] * skew * skew;
        both.shunt_pu[1] += other.shunt_pu[1];
        if self.impedance_pu == Complex::ZERO || other.impedance_pu == Complex::ZERO {
            let carrier = if self.impedance_pu == Complex::ZERO { self } else { other };
            both.impedance_pu = Complex::ZERO;
            both.rating_pu = carrier.rating_pu;
            return (skew == 1.0).then_some(both);
        }
        let theirs = other.impedance_pu.inv();
        both.impedance_pu = (self.impedance_pu.inv() + theirs * skew).inv();
        both.shunt_pu[0] += theirs * skew * (skew - 1.0);
        both.shunt_pu[1] += theirs * (1.0 - skew);
        let total_when_full = |part: &Self| Some(part.rating_pu? * (part.impedance_pu / both.impedance_pu).norm());
        both.rating_pu = [self, other].into_iter().filter_map(total_when_full).reduce(f64::min);
        both.impedance_pu.is_finite().then_some(both)
    }
}
