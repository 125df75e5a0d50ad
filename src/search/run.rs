//! One run of one optimizer, as ask and tell: the caller evaluates each batch in any way it likes.
//!
//! The run owns the pack, the decoding, the penalty, the best wolves and the stop.

use std::time::Instant;

use rayon::prelude::*;

use super::elite::Elite;
use super::genome::Genome;
use super::moves::{Moves, THREAD_WORK};
use super::optimizer::{Optimizer, Scored};
use super::pack::{Pack, Roles, repeated};
use super::{Ending, Iteration, Observer, Progress, Searched, Task};
use crate::caps;
use crate::error::{Error, Result};
use crate::flow::{Batch, Evaluator, StepCost};
use crate::memory;
use crate::problem::{Cost, Ranking, Schedule};

/// The paper's test for a stall: the best fitness gains under 0.01 %.
pub const STALL_GAIN: f64 = 1e-4;

pub struct Run {
    pub(super) task: Task,
    pub(super) genome: Genome,
    optimizer: Box<dyn Optimizer>,
    pub(super) pack: Pack,
    pub(super) elite: Elite,
    next_genes: Vec<f32>,
    /// For each iteration, the cost of the fittest wolf so far.
    fittest: Vec<Cost>,
    pub(super) curve: Vec<Iteration>,
    /// What the optimizer said when it could not go on.
    failure: Option<Error>,
}

impl Run {
    /// `None` where the task's algorithm has no population.
    pub fn new(task: &Task) -> Result<Option<Self>> {
        let custom = task.custom.as_ref().map(|custom| custom.optimizer(task)).transpose()?;
        custom
            .or_else(|| task.config.algorithm.optimizer())
            .map(|optimizer| Self::with_optimizer(task, optimizer))
            .transpose()
    }

    pub(super) fn with_optimizer(task: &Task, optimizer: Box<dyn Optimizer>) -> Result<Self> {
        let (genome, layout) = (Genome::new(task), &task.layout);
        let (stride, idle) = (genome.len().max(1), layout.record(&Schedule::idle(task.scenario())));
        let elite = Elite::new(task, &genome, &idle);
        let (groups, wolves) = (elite.groups.len(), task.config.population);
        let wolf_bytes = 4 * (2 * stride + idle.len())
            + groups * size_of::<Cost>()
            + layout.steps() * size_of::<StepCost>()
            + optimizer.bytes_per_wolf(stride, groups);
        if wolf_bytes.saturating_mul(wolves) > caps::SEARCH_BYTES {
            return Err(Error::input(format!(
                "--population {wolves} would take more than the limit of {} GiB on this scenario; the most that fits is {}",
                caps::SEARCH_BYTES >> 30,
                caps::SEARCH_BYTES / wolf_bytes
            )));
        }
        memory::check(format_args!("--population {wolves}"), wolf_bytes * wolves, "lower it")
            .map_err(|short| Error::run(short.to_string()))?;
        let pack = Pack {
            genes: repeated(&vec![0.0; stride], wolves)?,
            stride,
            batch: Batch { layout: layout.clone(), words: repeated(&idle, wolves)? },
            costs: repeated(&vec![Cost::ZERO; groups], wolves)?,
            groups,
            roles: Roles::Uniform,
        };
        let (task, next_genes, fittest, curve) =
            (task.clone(), repeated(pack.genes(0), wolves)?, Vec::new(), Vec::new());
        Ok(Self { task, genome, optimizer, pack, elite, next_genes, fittest, curve, failure: None })
    }

    /// Asks, evaluates and tells until the run ends.
    pub fn drive(&mut self, evaluator: &mut dyn Evaluator, observer: &dyn Observer) -> Result<Searched> {
        let (start, total, mut flow_seconds) = (Instant::now(), self.task.config.iterations as u64, 0.0);
        let mut costs = repeated(&vec![StepCost::default(); self.task.layout.steps()], self.pack.len())?;
        let ending = loop {
            let (batch, clock) = (self.ask()?, Instant::now());
            if let Err(error) = evaluator.evaluate(batch, &mut costs) {
                break Ending::Failed(error);
            }
            flow_seconds += clock.elapsed().as_secs_f64();
            self.tell(&costs);
            let objective = self.elite.answer_cost().and_then(Cost::objective);
            observer.progress(Progress { stage: "searching", done: self.curve.len() as u64, total, objective });
            observer.best_so_far(&|| self.answer());
            if let Some(ending) = self.ending().or_else(|| observer.stop()) {
                break ending;
            }
        };
        Ok(Searched { seconds: start.elapsed().as_secs_f64(), flow_seconds, ..self.searched(ending) })
    }

    /// Moves and decodes every wolf. [`Self::tell`] must follow before the next call.
    pub fn ask(&mut self) -> Result<&Batch> {
        let (mut records, iteration, fitness) =
            (std::mem::take(&mut self.pack.batch.words), self.curve.len(), self.fitness());
        let Self { task, genome, optimizer, pack, elite, next_genes, .. } = self;
        let roles = if iteration == 0 { Roles::Uniform } else { Roles::after_start(genome, pack.groups, pack.len()) };
        let last = Scored { task, genome, pack, elite, iteration, fitness };
        let moves = Moves { last, roles, genes: next_genes, records: &mut records };
        if iteration == 0 {
            optimizer.start(&last, moves)?;
        } else {
            optimizer.ask(&last, moves)?;
        }
        std::mem::swap(&mut pack.genes, next_genes);
        (pack.roles, pack.batch.words) = (roles, records);
        Ok(&pack.batch)
    }

    /// Takes the costs of the batch that [`Self::ask`] gave.
    pub fn tell(&mut self, step_costs: &[StepCost]) {
        self.score(step_costs);
        self.optimizer.see_steps(&self.task, &self.pack.batch, step_costs);
        self.rank();
    }

    pub(super) fn score(&mut self, step_costs: &[StepCost]) {
        let Self { task, pack, elite, .. } = self;
        let steps = task.layout.steps();
        let wolves = pack.costs.par_chunks_mut(pack.groups).zip(step_costs.par_chunks(steps));
        let wolves = wolves.zip(pack.batch.words.par_chunks(task.layout.words()));
        wolves.with_min_len((4 * THREAD_WORK).div_ceil(steps)).for_each(|((costs, step_costs), record)| {
            for (cost, group) in costs.iter_mut().zip(&elite.groups) {
                *cost = StepCost::total(step_costs, group.steps.clone(), &task.objective, &task.layout, record);
            }
        });
    }

    pub(super) fn rank(&mut self) {
        let Self { task, genome, optimizer, pack, elite, fittest, curve, failure, .. } = self;
        let iteration = curve.len() + 1;
        let fitness = Ranking::Weighted(task.config.lambda(iteration));
        elite.update(task, genome, pack, fitness, task.config.ranking(iteration).for_kernels());
        *failure = optimizer.tell(&Scored { task, genome, pack, elite, iteration, fitness }).err();
        fittest.push(elite.fittest());
        let answer = elite.answer_cost().expect("a pack has been ranked");
        curve.push(Iteration::new(answer, elite.fittest(), task.config.lambda(iteration)));
    }

    fn fitness(&self) -> Ranking {
        Ranking::Weighted(self.task.config.lambda(self.curve.len()))
    }

    /// Why the run is over, if it is.
    pub fn ending(&self) -> Option<Ending> {
        let (config, done) = (&self.task.config, self.curve.len());
        let fitness = |iteration: usize| self.fitness().merit(self.fittest[iteration]);
        let earlier = config.stall.and_then(|window| done.checked_sub(window + 1));
        if let Some(error) = &self.failure {
            Some(Ending::Failed(error.clone()))
        } else if done >= config.iterations || (done > 0 && self.genome.len() == 0) {
            Some(Ending::Finished)
        } else {
            earlier
                .filter(|&earlier| fitness(done - 1).relative_gain_over(fitness(earlier)) < STALL_GAIN)
                .map(|_| Ending::Stalled)
        }
    }

    fn answer(&self) -> Option<Schedule> {
        self.elite.answer_cost()?.objective().map(|_| self.task.schedule(&self.elite.answer))
    }

    /// What it has found so far. The caller knows the times.
    pub fn searched(&self, ending: Ending) -> Searched {
        let (curve, flows) = (self.curve.clone(), self.curve.len() as u64 * self.pack.batch.flows() as u64);
        Searched { ending, answer: self.answer(), curve, flows, seconds: 0.0, flow_seconds: 0.0, ran_on: None }
    }
}
