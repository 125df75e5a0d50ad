//! What each branch carries, as results give it: in one flow, and over a whole schedule.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;

use super::PhaseCurrent;
use crate::flow::{self, Branches, FlowModel, Solver};
use crate::network::{BranchId, Names};
use crate::problem::Schedule;

/// One branch of the network file in one power flow.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct BranchFlow {
    /// The id of a line, as schedules list it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch: Option<u64>,
    /// The id of a transformer with two windings.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transformer: Option<u64>,
    /// What it is, whatever its kind: `branch 7`, `transformer 0` or `switch 3`.
    pub element: String,
    /// Its name in the network file.
    pub name: Option<String>,
    /// The bus at its from end, unless that is the star point of a transformer.
    pub from_bus: Option<u64>,
    /// The same at its to end.
    pub to_bus: Option<u64>,
    /// The active power that enters it at its from end.
    pub p_kw: f64,
    /// The reactive power that enters it there.
    pub q_kvar: f64,
    /// The larger of the currents at its ends; for a transformer, that at its from end. It is `None` where the network
    /// file gives no nominal voltage.
    pub current_a: Option<f64>,
    /// The share of its rating, if it has one.
    pub loading_percent: Option<f64>,
    /// What enters it at both ends together.
    pub loss_kw: f64,
    /// Only on an unbalanced network, where the current and the loading above are those of its worst phase.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub phases: Vec<PhaseCurrent>,
}

impl BranchFlow {
    pub(super) fn new(flow: &flow::BranchFlow, names: &Names) -> Self {
        let [branch, transformer] = numbers(flow.id);
        let phase = |(phase, current_a, loading): (_, _, Option<f64>)| PhaseCurrent {
            phase,
            current_a,
            loading_percent: loading.map(|share| 100.0 * share),
        };
        let [from_bus, to_bus] = flow.buses.map(|bus| bus.map(|bus| bus.0));
        Self {
            branch,
            transformer,
            element: flow.id.to_string(),
            name: names.of_branch(flow.id).map(String::from),
            from_bus,
            to_bus,
            p_kw: flow.power_kva.re,
            q_kvar: flow.power_kva.im,
            current_a: flow.current_a,
            loading_percent: flow.loading.map(|share| 100.0 * share),
            loss_kw: flow.loss_kw,
            phases: flow.phases().map(phase).collect(),
        }
    }
}

/// A branch's id if it is a line, and its id if it is a transformer with two windings.
pub(super) fn numbers(id: BranchId) -> [Option<u64>; 2] {
    [matches!(id, BranchId::Branch(_)), matches!(id, BranchId::Transformer(_))].map(|is| is.then_some(id.number()))
}

/// What ranks branches: the loading where any is rated, and otherwise the apparent power in kVA.
pub(super) fn burden(flow: &flow::BranchFlow, is_rated: bool) -> f64 {
    if is_rated { flow.loading.unwrap_or(-1.0) } else { flow.power_kva.norm_sqr().sqrt() }
}

/// The flows of all branches in each of `steps` that has a solution, in order.
pub(super) fn by_step<'a>(
    model: &'a FlowModel,
    schedule: &'a Schedule,
    branches: &'a Branches,
    steps: Range<usize>,
) -> impl ParallelIterator<Item = (usize, Vec<flow::BranchFlow>)> + 'a {
    let of_step = |solver: &mut Solver, step: usize| {
        let solved = solver.solve(step, &schedule.topologies[step], |control| schedule.setpoints[control][step])?;
        Some((step, branches.flows(solved)))
    };
    steps.into_par_iter().map_init(|| Solver::new(model), of_step).flatten_iter()
}
