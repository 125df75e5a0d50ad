//! A flow by phase as the estimates see it: a balanced one in which each bus and each branch is like its worst phase.

use super::Figures;
use crate::flow::FlowModel;
use crate::flow::balanced::Flow;
use crate::network::phases::Wiring;
use crate::problem::{Conditions, Element, excess};

/// A bus within its band has the mean of its phases, and a branch with no rating the power of them all. `flow` has the
/// topology already.
pub fn project(
    model: &FlowModel,
    wiring: &Wiring,
    (step, conditions): (usize, &Conditions),
    figures: &Figures,
    flow: &mut Flow,
) {
    let network = model.network();
    let voltage_pu = |node: usize| {
        let (phases, range) =
            (&figures.voltages_pu[wiring.voltmeters_at(node)], model.limits.range(step, Element::Node(node)));
        let outside = |voltage: &f64| excess(*voltage, range).abs();
        let worst =
            phases.iter().copied().filter(|own| outside(own) > 0.0).max_by(|a, b| outside(a).total_cmp(&outside(b)));
        let mean = || phases.iter().sum::<f64>() / phases.len() as f64;
        network.source_voltage_pu.get(node).copied().or(worst).unwrap_or_else(mean)
    };
    let mut shares = vec![0.0_f64; network.ratings.all.len()];
    wiring
        .ammeters
        .iter()
        .zip(&figures.loadings)
        .for_each(|(meter, &share)| shares[meter.rated] = shares[meter.rated].max(share));
    let loading =
        |branch: u32| shares[network.ratings.of_branch[branch as usize].clone()].iter().copied().reduce(f64::max);
    flow.adopt(network, conditions, voltage_pu, loading);
}
