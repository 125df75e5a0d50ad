//! What is kept of one run. Later releases must read this, so a new field needs a default.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::flow::Backend;
use crate::problem::Limits;
use crate::search::{Ending, Task};
use crate::solve::Solution;

/// A curve of more iterations is thinned to about this many.
const CURVE_POINTS: usize = 1000;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RunOutcome {
    Finished(Figures),
    Failed(String),
}

/// The figures of `solve`'s result, under the same names.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Figures {
    pub objective: Option<f64>,
    pub loss_kwh: Option<f64>,
    pub mean_voltage_deviation_pu: Option<f64>,
    pub min_voltage_pu: Option<f64>,
    pub violation: Option<f64>,
    pub feasible: bool,
    pub switch_operations: usize,
    pub flows: u64,
    pub iterations: usize,
    pub seconds: f64,
    /// The part of it before any refinement. Releases before 0.3.0 did not keep it.
    #[serde(default)]
    pub algorithm_seconds: Option<f64>,
    pub backend: Backend,
    pub device: String,
    pub curve: Vec<CurvePoint>,
}

/// An iteration counted from 1, with its objective, violation and fitness.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct CurvePoint(pub usize, pub Option<f32>, pub Option<f32>, pub Option<f32>);

impl Figures {
    pub fn of(solution: &Solution) -> Result<Self> {
        let search = solution.search.as_ref().ok_or_else(|| Error::run("nothing was searched"))?;
        if let Ending::Failed(error) = &search.ending {
            return Err(error.clone());
        }
        let (totals, iterations) = (solution.assessment.totals, search.curve.len());
        let stride = solution.task.config.iterations.div_ceil(CURVE_POINTS);
        let kept = (1..).zip(&search.curve).filter(|&(at, _)| at % stride == 0 || at == 1 || at == iterations);
        Ok(Self {
            objective: solution.objective(),
            loss_kwh: totals.map(|totals| totals.loss_kwh),
            mean_voltage_deviation_pu: totals.map(|totals| totals.mean_deviation_pu),
            min_voltage_pu: totals.map(|totals| totals.min_voltage_pu),
            violation: totals.map(|totals| totals.violation),
            feasible: solution.assessment.feasible(),
            switch_operations: solution.assessment.switch_operations,
            flows: search.flows,
            iterations,
            seconds: search.seconds,
            algorithm_seconds: Some(search.algorithm_seconds),
            backend: search.backend,
            device: search.device.clone(),
            curve: kept.map(|(at, point)| CurvePoint(at, point.objective, point.violation, point.fitness)).collect(),
        })
    }

    /// The objective, if the answer is feasible or the task ignores limits.
    pub fn admissible_objective(&self, task: &Task) -> Option<f64> {
        self.objective.filter(|_| self.feasible || task.config.limits == Limits::Ignore)
    }

    pub fn seconds_per_iteration(&self) -> f64 {
        self.algorithm_seconds.unwrap_or(self.seconds) / self.iterations.max(1) as f64
    }
}
