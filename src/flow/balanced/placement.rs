//! An estimate of what a device would change at every node, from one flow without it in each step.

use std::ops::Range;

use super::Estimate;
use crate::flow::FlowModel;
use crate::network::Complex;
use crate::problem::{Quantity, Setpoints};

/// By node: what the device with these `controls` would add to the cost of `steps` there, with its setpoints times the best
/// of `scales`. `estimate` makes the [`Estimate`] of one step under the given setpoints. The violations that the device
/// would ease count, but not those that it would cause.
pub fn placement_changes<'a>(
    model: &FlowModel,
    (setpoints, controls): (&Setpoints, Range<usize>),
    (steps, scales): (&[usize], &[f64]),
    estimate: impl Fn(&Setpoints, usize) -> Estimate<'a>,
) -> Vec<f64> {
    let direction = |control: usize| match model.sites[control].quantity {
        Quantity::Active => Complex::ONE,
        Quantity::Reactive | Quantity::Susceptance => Complex::I,
        Quantity::Ratio | Quantity::Location | Quantity::Size => Complex::ZERO,
    };
    let mut without = setpoints.clone();
    controls
        .clone()
        .filter(|&control| direction(control) != Complex::ZERO)
        .for_each(|control| without[control].fill(0.0));
    let mut terms = vec![[0.0; 2]; model.network().nodes.len()];
    for &step in steps {
        let power_mva = controls.clone().map(|control| direction(control) * setpoints[control][step]).sum();
        let mut estimate = estimate(&without, step);
        let penalties = std::mem::take(&mut estimate.penalties);
        estimate.add_penalties([(&penalties, 1.0)]);
        for (sums, [linear, quadratic]) in terms.iter_mut().zip(estimate.injection_terms(power_mva)) {
            *sums = [sums[0] + linear, sums[1] + quadratic];
        }
    }
    let least = |[linear, quadratic]: [f64; 2]| {
        scales.iter().map(|scale| scale * (linear + scale * quadratic)).fold(f64::INFINITY, f64::min)
    };
    terms.into_iter().map(least).collect()
}
