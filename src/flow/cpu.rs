//! The evaluator of the `cpu` backend: the f32 kernel that suits the network, or the reference where none does.

use std::sync::Arc;

use fearless_simd::Level;

use super::phases::sweep;
use super::{Backend, Batch, Evaluator, FlowModel, ReferenceEvaluator, StepCost, balanced};
use crate::error::Result;

pub struct SimdEvaluator {
    inner: Box<dyn Evaluator>,
    warning: Option<String>,
}

impl SimdEvaluator {
    pub fn new(model: Arc<FlowModel>) -> Self {
        let (inner, warning): (Box<dyn Evaluator>, _) = match model.sweep_tables() {
            None => (Box::new(balanced::simd::SimdEvaluator::new(model)), None),
            Some(Ok(tables)) => (Box::new(sweep::simd::SimdEvaluator { model, tables, level: Level::new() }), None),
            Some(Err(cause)) => {
                let warning = format!("the f64 reference solved every flow, which is slow, because {cause}");
                (Box::new(ReferenceEvaluator::new(model)), Some(warning))
            }
        };
        Self { inner, warning }
    }
}

impl Evaluator for SimdEvaluator {
    fn evaluate(&mut self, batch: &Batch, costs: &mut [StepCost]) -> Result<()> {
        self.inner.evaluate(batch, costs)
    }

    fn backend(&self) -> Backend {
        self.inner.backend()
    }

    fn device(&self) -> String {
        self.inner.device()
    }

    fn warning(&self) -> Option<String> {
        self.warning.clone()
    }
}
