//! Stands in for the folder `gpu` in a build without that feature.

use super::{Adapter, Evaluator, FlowModel, why_none};
use crate::error::{Error, Result};

pub fn list() -> Vec<Adapter> {
    Vec::new()
}

pub fn open_gpu(_adapter: &Adapter, _model: &std::sync::Arc<FlowModel>, _flows: u64) -> Result<Box<dyn Evaluator>> {
    Err(Error::run(why_none()))
}

pub fn open_each_kernel(
    adapter: &Adapter,
    model: &std::sync::Arc<FlowModel>,
    flows: u64,
) -> impl Iterator<Item = Result<Box<dyn Evaluator>>> {
    std::iter::once(open_gpu(adapter, model, flows))
}
