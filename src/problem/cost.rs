//! What some steps of a schedule cost, and how two costs rank. Wolves, refinement and users' optimisers all use this.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::Add;

use super::{Limits, TOLERANCE};

/// The weight of `√Φ` among infeasible schedules.
const FEASIBLE_FIRST: f64 = 0.1 / TOLERANCE;

/// The cost of one or more steps.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cost {
    /// `F` and `Φ`. They stay apart, since the weight between them changes.
    Solved { objective: f64, violation: f64 },
    /// So many of the steps have no power-flow solution.
    NoSolution { steps: u32 },
}

impl Cost {
    pub const ZERO: Self = Self::Solved { objective: 0.0, violation: 0.0 };

    pub fn objective(self) -> Option<f64> {
        if let Self::Solved { objective, .. } = self { Some(objective) } else { None }
    }

    /// Zero where there is no solution.
    pub fn violation(self) -> f64 {
        if let Self::Solved { violation, .. } = self { violation } else { 0.0 }
    }

    pub fn unsolved_steps(self) -> u32 {
        if let Self::NoSolution { steps } = self { steps } else { 0 }
    }

    /// With a further term in the objective.
    pub fn plus(self, objective: f64) -> Self {
        self + Self::Solved { objective, violation: 0.0 }
    }
}

impl Add for Cost {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        match (self, other) {
            (Self::Solved { objective, violation }, Self::Solved { objective: more, violation: worse }) => {
                Self::Solved { objective: objective + more, violation: violation + worse }
            }
            _ => Self::NoSolution { steps: self.unsolved_steps() + other.unsolved_steps() },
        }
    }
}

impl Sum for Cost {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::ZERO, Self::add)
    }
}

/// A cost's place in a [`Ranking`]. Lower is better, and each variant comes before all of the next.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Merit {
    Admissible(f64),
    /// It violates a limit, under a ranking that puts feasible schedules first.
    Infeasible(f64),
    /// So many steps have no power-flow solution.
    NoSolution(u32),
}

impl Merit {
    pub fn value(self) -> Option<f64> {
        if let Self::Admissible(value) | Self::Infeasible(value) = self { Some(value) } else { None }
    }

    /// The same variant, with `change` applied to its value.
    pub fn map(self, change: impl FnOnce(f64) -> f64) -> Self {
        match self {
            Self::Admissible(value) => Self::Admissible(change(value)),
            Self::Infeasible(value) => Self::Infeasible(change(value)),
            Self::NoSolution(_) => self,
        }
    }

    pub fn plus(self, amount: f64) -> Self {
        self.map(|value| value + amount)
    }

    /// For sorting. No value is ever NaN.
    pub fn order(&self, other: &Self) -> Ordering {
        self.partial_cmp(other).unwrap_or(Ordering::Equal)
    }

    /// By how much it is better than `other`. A change of variant is an infinite gain or loss.
    pub fn gain_over(self, other: Self) -> f64 {
        match (self, other) {
            (Self::Admissible(own), Self::Admissible(other)) | (Self::Infeasible(own), Self::Infeasible(other)) => {
                other - own
            }
            _ if self == other => 0.0,
            _ if self < other => f64::INFINITY,
            _ => f64::NEG_INFINITY,
        }
    }

    /// The gain as a share of `earlier`, from −1 to 1.
    pub fn relative_gain_over(self, earlier: Self) -> f64 {
        let scale = earlier.value().filter(|&value| value > 0.0).unwrap_or(1.0);
        (self.gain_over(earlier) / scale).clamp(-1.0, 1.0)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ranking {
    /// By `F + λΦ`, the fitness of the paper's equation 18.
    Weighted(f64),
    /// Feasible schedules first, and the others by `F` plus this times `√Φ`. A strict order by `Φ` would let rounding
    /// choose among schedules that share a violation which no decision affects.
    FeasibleFirst(f64),
}

impl Ranking {
    /// The order in which an answer is chosen, for f64 costs. Under `enforce`, a `√Φ` as large as the tolerance of
    /// feasibility is worth 0.1 of `F`.
    pub fn new(limits: Limits, lambda: f64) -> Self {
        match limits {
            Limits::Enforce => Self::FeasibleFirst(FEASIBLE_FIRST),
            Limits::Penalty => Self::Weighted(lambda),
            Limits::Ignore => Self::Weighted(0.0),
        }
    }

    /// The same order for a kernel's f32 costs. Their `√Φ` is off by about 1e-7, which must not outweigh `F`.
    pub fn for_kernels(self) -> Self {
        if let Self::FeasibleFirst(weight) = self { Self::FeasibleFirst(3e3 * (weight / FEASIBLE_FIRST)) } else { self }
    }

    /// The same order for an `F` that is `steepness` times as large as usual. A penalty is the user's own, and stays.
    pub fn steeper(self, steepness: f64) -> Self {
        if let Self::FeasibleFirst(weight) = self { Self::FeasibleFirst(weight * steepness) } else { self }
    }

    pub fn heeds_limits(self) -> bool {
        self != Self::Weighted(0.0)
    }

    #[inline]
    pub fn merit(self, cost: Cost) -> Merit {
        match (cost, self) {
            (Cost::NoSolution { steps }, _) => Merit::NoSolution(steps),
            (Cost::Solved { objective, violation }, Self::Weighted(lambda)) => {
                Merit::Admissible(objective + lambda * violation)
            }
            (Cost::Solved { objective, violation: 0.0 }, _) => Merit::Admissible(objective),
            (Cost::Solved { objective, violation }, Self::FeasibleFirst(weight)) => {
                Merit::Infeasible(objective + weight * violation.sqrt())
            }
        }
    }

    /// How far the merit of `cost` may be off when `F`, in relative terms, and voltages are off by `error`.
    pub fn noise(self, cost: Cost, error: f64) -> f64 {
        error * (cost.objective().unwrap_or(0.0).abs() + 2.0 * self.lambda(cost) * cost.violation().sqrt())
    }

    /// The `λ` for which `F + λΦ` has the merit's slope at `cost`.
    pub fn lambda(self, cost: Cost) -> f64 {
        match self {
            Self::Weighted(lambda) => lambda,
            Self::FeasibleFirst(weight) => {
                (0.5 * weight / cost.violation().sqrt()).min(1e8 * (weight / FEASIBLE_FIRST).max(1.0))
            }
        }
    }
}
