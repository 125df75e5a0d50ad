//! The f32 evaluator: SIMD on all threads, with the instruction set chosen at run time.

mod costs;
mod day_kernel;
mod loop_kernel;
mod rows;
mod sweep;
mod tree_kernel;

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

pub use self::day_kernel::DayKernel;
use self::loop_kernel::LoopKernel;
use self::rows::Rows;
use super::loops::LANES;
use super::tables::Tables;
use crate::error::Result;
use crate::flow::{Backend, Batch, Evaluator, FlowModel, Layout, StepCost, reference_evaluator};

/// A task holds at least about this many nodes times flows, so that handing it out costs little.
const TASK_WORK: usize = 4096;
/// The loop kernel's work grows with the square of the loops. Past this, one lane of the tree kernel is faster.
const LOOPS_SQ_PER_NODE: usize = 32;

thread_local! {
    static SCRATCH: RefCell<(tree_kernel::Scratch, loop_kernel::Scratch)> = RefCell::default();
}

#[derive(Debug)]
pub struct SimdEvaluator {
    model: Arc<FlowModel>,
    level: Level,
    tables: Tables,
    rows: Rows,
    /// It is made when short periods first ask for it.
    loops: OnceLock<Option<LoopKernel>>,
    /// Periods of fewer steps than this cannot fill the lanes of the tree kernel.
    short_period: usize,
}

impl SimdEvaluator {
    pub fn new(model: Arc<FlowModel>) -> Self {
        let has_many_loops = model.network().loops().pow(2) > LOOPS_SQ_PER_NODE * model.network().nodes.len().max(32);
        Self {
            level: Level::new(),
            tables: Tables::new(&model),
            rows: Rows::new(&model),
            loops: OnceLock::new(),
            short_period: if has_many_loops { 0 } else { tree_kernel::WIDTH },
            model,
        }
    }

    /// The loop kernel, where the feeder has one and periods are short.
    fn loop_kernel(&self, layout: &Layout) -> Option<&LoopKernel> {
        let is_short = layout.steps() < self.short_period * layout.periods.count();
        is_short.then(|| self.loops.get_or_init(|| LoopKernel::new(&self.model, &self.tables)))?.as_ref()
    }
}

impl Evaluator for SimdEvaluator {
    fn evaluate(&mut self, batch: &Batch, costs: &mut [StepCost]) -> Result<()> {
        let (model, tables, layout) = (&*self.model, &self.tables, &batch.layout);
        let (loops, work) = (self.loop_kernel(layout), tables.nodes.len() * layout.steps());
        // A task is as large as still leaves each thread a few, and its flows fill the loop kernel's lanes.
        let shared_out = batch.len().div_ceil(4 * rayon::current_num_threads());
        let per_task = shared_out.clamp(TASK_WORK.div_ceil(work), (16 * TASK_WORK).div_ceil(work));
        let per_task = per_task.next_multiple_of(loops.map_or(1, |_| LANES >> layout.steps().trailing_zeros().min(4)));
        let tasks =
            batch.words.par_chunks(per_task * layout.words()).zip(costs.par_chunks_mut(per_task * layout.steps()));
        tasks.for_each(|(records, costs)| {
            let job = Job { model, tables, rows: &self.rows, layout, records };
            SCRATCH.with_borrow_mut(|(for_tree, for_loops)| match loops {
                Some(kernel) => dispatch!(self.level, simd => kernel.solve(simd, &job, for_loops, costs)),
                None => dispatch!(self.level, simd => tree_kernel::solve(simd, &job, for_tree, costs)),
            });
            reference_evaluator::settle(model, layout, records, costs);
        });
        Ok(())
    }

    fn backend(&self) -> Backend {
        Backend::Cpu
    }

    fn device(&self) -> String {
        instruction_set()
    }
}

/// The instructions that the kernels use on this machine.
pub fn instruction_set() -> String {
    let level = format!("{:?}", Level::new());
    format!("{} SIMD", level.split(['(', ' ']).next().unwrap_or_default().to_uppercase())
}

/// An evaluator for each kernel that can serve `model`, with the best instructions and the least, by name.
#[cfg(test)]
pub fn every_kernel(model: &Arc<FlowModel>) -> Vec<(String, Box<dyn Evaluator>)> {
    let mut all: Vec<(String, Box<dyn Evaluator>)> = Vec::new();
    for level in [Level::new(), Level::baseline()] {
        let evaluator = |short_period| SimdEvaluator { level, short_period, ..SimdEvaluator::new(model.clone()) };
        all.push((format!("cpu tree {level:?}"), Box::new(evaluator(0))));
        if LoopKernel::new(model, &Tables::new(model)).is_some() {
            all.push((format!("cpu loop {level:?}"), Box::new(evaluator(1 << 20))));
        }
    }
    all
}

/// What one thread solves at a time.
struct Job<'a> {
    model: &'a FlowModel,
    tables: &'a Tables,
    rows: &'a Rows,
    layout: &'a Layout,
    records: &'a [u32],
}
