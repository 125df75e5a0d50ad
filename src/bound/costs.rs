//! The objective in the units in which results give it: `F`, money or kilograms.

use super::cone::Interval;
use crate::problem::{Element, Goal, TOLERANCE};
use crate::search::Task;

#[derive(Debug)]
pub struct Costs {
    /// For each step.
    pub per_loss_mw: f64,
    pub per_deviation_pu: f64,
    pub steps: Vec<StepCosts>,
}

#[derive(Debug, Clone)]
pub struct StepCosts {
    pub constant: f64,
    /// For each MW that the sources supply: where that is negative, and where it is positive.
    pub per_import_mw: [f64; 2],
    /// What counts as feasible, if limits are heeded.
    pub import_mw: Interval,
    /// By control, for what it delivers.
    pub per_delivered_mw: Vec<f64>,
}

/// What the objective counts for a switch operation. The search may charge more, to keep a schedule calm.
pub fn per_operation(task: &Task) -> f64 {
    let prices = task.scenario().market.prices.as_ref().filter(|_| task.config.objective == Goal::Cost);
    prices.map_or(0.0, |prices| prices.per_switch_operation)
}

impl Costs {
    pub fn new(task: &Task) -> Self {
        // The search minimises `F = 1 + (objective − base) / scale`.
        let (objective, steps) = (&task.objective, task.layout.steps());
        let (scale, controls) = (objective.scale, task.model.sites.len());
        // The base pays for opening the network file's rings, and `F` has no operations in it.
        let for_rings = per_operation(task) * task.model.network().opened.len() as f64;
        let plain = StepCosts {
            constant: (task.base_objective() - for_rings - scale) / steps as f64,
            per_import_mw: [0.0; 2],
            import_mw: Interval::new(f64::NEG_INFINITY, f64::INFINITY),
            per_delivered_mw: vec![0.0; controls],
        };
        let mut all = vec![plain; steps];
        for (own, terms) in all.iter_mut().zip(objective.terms.iter()) {
            own.constant += scale * terms.constant;
            own.per_import_mw = terms.per_import_kw.map(|per_kw| 1e3 * scale * per_kw);
            for (&control, per_mw) in objective.active.iter().zip(&terms.per_delivered_mw) {
                own.per_delivered_mw[control] = scale * per_mw;
            }
        }
        let limits = &task.model.limits;
        for (step, costs) in all.iter_mut().enumerate() {
            let [least, most] = limits.range(step, Element::Import);
            costs.import_mw = Interval::new(least - TOLERANCE, most + TOLERANCE).times(1e-3 * limits.import_base_kw);
        }
        let (per_loss_mw, per_deviation_pu) = (1e3 * scale * objective.per_loss_kw, scale * objective.per_deviation_pu);
        Self { per_loss_mw, per_deviation_pu, steps: all }
    }

    /// Whether the sum over all sources matters, so that parts of the network cannot be bounded apart.
    pub fn joins_sources(&self) -> bool {
        let is_limited = |step: &StepCosts| step.import_mw.low.is_finite() || step.import_mw.high.is_finite();
        self.steps.iter().any(|step| step.per_import_mw != [0.0; 2] || is_limited(step))
    }
}

impl StepCosts {
    /// Whether export earns no more than import costs.
    pub fn is_convex(&self) -> bool {
        self.per_import_mw[0] <= self.per_import_mw[1]
    }

    pub fn of_import(&self, import_mw: f64) -> f64 {
        self.per_import_mw[usize::from(import_mw >= 0.0)] * import_mw
    }
}
