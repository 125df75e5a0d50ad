//! Choosing an evaluator.

use std::sync::Arc;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::{Day, Evaluator, PlainEvaluator, SimdEvaluator};
use crate::error::Result;

/// What solves the power flows of a search.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU when the job repays its start-up, otherwise the CPU.
    Auto,
    /// WGSL shaders on any adapter, a software one too. It never falls back.
    Gpu,
    /// f32 SIMD on all threads.
    Cpu,
    /// The plain f64 sweep.
    Reference,
}

/// The evaluator for a job of about `flows` power flows.
pub fn open_evaluator(backend: Backend, day: &Arc<Day>, _flows: u64) -> Result<Box<dyn Evaluator>> {
    Ok(match backend {
        Backend::Reference => Box::new(PlainEvaluator::new(day.clone())),
        Backend::Gpu => return Err(crate::error::Error::run("this build has no GPU evaluator")),
        Backend::Auto | Backend::Cpu => Box::new(SimdEvaluator::new(day.clone())),
    })
}
