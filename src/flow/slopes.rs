//! How one flow answers a change of some setpoints.
//!
//! Voltages, loadings and the import are taken as linear in the setpoints, and the loss as quadratic.

use std::borrow::Cow;

use itertools::Either;

use super::{Solved, balanced, phases};
use crate::problem::Site;

/// A quantity's present value and its slope in each setpoint.
#[derive(Debug, Clone)]
pub struct Linear<'a> {
    pub value: f64,
    pub slopes: Cow<'a, [f64]>,
}

impl Linear<'_> {
    pub fn times(&self, factor: f64) -> Linear<'static> {
        Linear { value: factor * self.value, slopes: self.slopes.iter().map(|slope| factor * slope).collect() }
    }
}

#[derive(Debug)]
pub struct Slopes<'a>(Either<balanced::Slopes<'a>, phases::Slopes<'a>>);

impl<'a> Slopes<'a> {
    /// It has a column for each of `sites`, which are of active or reactive power. That of `None` is zero.
    pub fn new(solved: Solved<'a>, sites: &'a [Option<Site>]) -> Self {
        Self(match solved.by_phase {
            Some(by_phase) => Either::Right(phases::Slopes::new(solved, by_phase, sites)),
            None => Either::Left(balanced::Slopes::new(solved, sites)),
        })
    }

    pub fn loss_kw(&self) -> &Linear<'static> {
        self.0.as_ref().either(|own| &own.loss_kw, |own| &own.loss_kw)
    }

    pub fn import_kw(&self) -> &Linear<'static> {
        self.0.as_ref().either(|own| &own.import_kw, |own| &own.import_kw)
    }

    /// One for each phase of a node. A balanced network has one in all.
    pub fn voltages_pu(&self, node: usize) -> impl ExactSizeIterator<Item = Linear<'_>> {
        self.0.as_ref().map_either(|own| std::iter::once(own.voltage_pu(node)), |own| own.voltages_pu(node))
    }

    /// Adds the curvature of `per_loss_kw` times the loss. On a balanced network it also adds that which overloads have
    /// under `λ · Φ` beyond their slopes. `hessian` is columns by columns.
    pub fn add_curvature(&self, per_loss_kw: f64, lambda: f64, hessian: &mut [f64]) {
        match &self.0 {
            Either::Left(own) => own.add_curvature(per_loss_kw, lambda, hessian),
            Either::Right(own) => own.add_curvature(per_loss_kw, hessian),
        }
    }

    /// Shows `each` all that has a limit, with its range. It may leave out the loadings that cannot reach theirs while no
    /// setpoint moves by more than twice its `half_widths`.
    pub fn for_each_limited<'b>(&'b self, half_widths: &[f64], each: impl FnMut(Linear<'b>, [f64; 2])) {
        match &self.0 {
            Either::Left(own) => own.for_each_limited(half_widths, each),
            Either::Right(own) => own.for_each_limited(each),
        }
    }
}
