//! Stands in for the folder `gpu` in a build without that feature.

use super::sampling::{RandomDays, SampledDays};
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

pub struct GpuSampler<'a>(std::convert::Infallible, std::marker::PhantomData<&'a ()>);

impl GpuSampler<'_> {
    pub fn open(_adapter: &Adapter, _days: &RandomDays, _wanted: usize) -> Result<Self> {
        Err(Error::run(why_none()))
    }

    pub fn device(&self) -> String {
        match self.0 {}
    }

    pub fn solve(&self, _days: std::ops::Range<usize>) -> Result<Vec<SampledDays>> {
        match self.0 {}
    }
}
