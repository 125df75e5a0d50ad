//! Genes in, a cost per wolf out: the decoder and the evaluator, for an optimiser that is not ours.

use std::cell::RefCell;
use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch};
use rayon::prelude::*;

use super::Task;
use super::decode::Decoder;
use super::encode::{self, GeneLabel};
use super::genome::Genome;
use super::moves::THREAD_WORK;
use super::pack::{Role, repeated};
use super::terms::{Terms, as_number, as_numbers, period_costs, whole_cost};
use crate::error::{Error, Result};
use crate::flow::{Batch, Evaluator, StepCost};
use crate::problem::{Ranking, Schedule, SwitchLimits};
use crate::random::Key;

/// Writes the genes of the wolf with this index.
pub type Fill<'a> = &'a (dyn Fn(usize, &mut [f64]) + Sync);

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

#[derive(Default)]
struct Scratch {
    given: Vec<f64>,
    genes: Vec<f32>,
    decoder: Decoder,
}

#[derive(Debug)]
pub struct Scorer {
    pub task: Task,
    /// Whether the paper's random transfer comes before the repair.
    pub random_transfer: bool,
    genome: Genome,
    limits: SwitchLimits,
    idle: Vec<u32>,
    batch: Batch,
    step_costs: Vec<StepCost>,
    /// The wolves scored so far. Each has the random numbers of its own index.
    scored: u64,
    /// The lowest cost so far, and its record.
    best: Option<(f64, Vec<u32>)>,
}

impl Scorer {
    pub fn new(task: Task) -> Self {
        Self {
            random_transfer: false,
            genome: Genome::new(&task),
            limits: task.switch_limits(),
            idle: task.layout.record(&Schedule::idle(task.scenario())),
            batch: Batch::new(task.layout.clone()),
            step_costs: Vec::new(),
            scored: 0,
            best: None,
            task,
        }
    }

    pub fn bounds(&self) -> (&[f32], &[f32]) {
        (&self.genome.low, &self.genome.high)
    }

    pub fn periods(&self) -> &[Range<usize>] {
        &self.genome.periods
    }

    /// Decodes `wolves`, whose genes `fill` writes, and solves their flows. They are the batch from then on.
    pub fn solve(&mut self, evaluator: &mut dyn Evaluator, wolves: Range<usize>, fill: Fill) -> Result<()> {
        let (first, wolves, steps, words) = (wolves.start, wolves.len(), self.task.layout.steps(), self.idle.len());
        // The decoder writes the same words of every record, so the rest stay idle from call to call.
        let mut records = std::mem::take(&mut self.batch.words);
        if records.len() < wolves * words {
            records = repeated(&self.idle, wolves)?;
        }
        records.truncate(wolves * words);
        let decoded = self.decode_all(first, fill, &mut records);
        self.batch.words = records;
        decoded?;

        self.step_costs.resize(wolves * steps, StepCost::default());
        self.scored += wolves as u64;
        evaluator.evaluate(&self.batch, &mut self.step_costs)
    }

    /// Each wolf of the batch: its record and its steps.
    fn wolves(&self) -> impl IndexedParallelIterator<Item = (&[u32], &[StepCost])> {
        let steps = self.task.layout.steps();
        let wolves = self.batch.words.par_chunks(self.idle.len()).zip(self.step_costs.par_chunks(steps));
        wolves.with_min_len((4 * THREAD_WORK).div_ceil(steps))
    }

    /// The cost of each wolf of the batch.
    pub fn costs(&self) -> Vec<f64> {
        let counts = self.task.restricts_switching();
        let cost =
            |(record, steps)| self.cost(record, steps, if counts { self.operations_and_excess(record).1 } else { 0 });
        self.wolves().map(cost).collect()
    }

    /// The same in its parts.
    pub fn terms(&self) -> Terms {
        let (task, mut terms) = (&self.task, Terms::default());
        let wholes = self.wolves().map(|(record, steps)| {
            let (operations, excess) = self.operations_and_excess(record);
            let unpriced = StepCost::total(steps, 0..steps.len(), &task.objective, &task.layout, record);
            (self.cost(record, steps, excess), as_numbers(unpriced), operations)
        });
        for (cost, [objective, violation], operations) in wholes.collect::<Vec<_>>() {
            terms.cost.push(cost);
            terms.objective.push(objective);
            terms.penalty.push(cost - objective);
            terms.violation.push(violation);
            terms.operations.push(operations as u32);
        }
        let fitness = |cost| as_number(Ranking::Weighted(task.config.lambda(0)).merit(cost));
        terms.by_period =
            self.wolves().flat_map_iter(|(record, steps)| period_costs(task, record, steps).map(fitness)).collect();
        let totals = |total: fn(&StepCost) -> f32| {
            self.step_costs.iter().map(|step| if step.solved() { total(step).into() } else { f64::NAN }).collect()
        };
        Terms {
            loss_kw: totals(|step| step.loss_kw),
            deviation_pu: totals(|step| step.deviation_pu),
            import_kw: totals(|step| step.import_kw),
            step_violation: totals(|step| step.violation),
            ..terms
        }
    }

    /// Keeps the wolf of the batch that has the lowest of `costs`, if no earlier one had less.
    pub fn keep_best(&mut self, costs: &[f64]) {
        let lowest = costs.iter().take(self.batch.len()).enumerate().min_by(|a, b| a.1.total_cmp(b.1));
        if let Some((wolf, &cost)) = lowest.filter(|&(_, &cost)| self.best.as_ref().is_none_or(|best| cost < best.0)) {
            self.best = Some((cost, self.batch.record(wolf).to_vec()));
        }
    }

    /// What one wolf decodes to without the transfer.
    pub fn decode(&self, genes: &[f64]) -> Result<Schedule> {
        let (mut scratch, mut record) = (Scratch { given: genes.to_vec(), ..Scratch::default() }, self.idle.clone());
        dispatch!(Level::new(), simd => self.decode_given(simd, &mut scratch, None, &mut record))?;
        Ok(self.task.schedule(&record))
    }

    pub fn encode(&self, schedule: &Schedule) -> Result<Vec<f64>> {
        encode::encode(&self.task, &self.genome, schedule)
    }

    pub fn gene_labels(&self) -> Vec<GeneLabel> {
        encode::labels(&self.task, &self.genome)
    }

    /// The schedule with the lowest cost so far.
    pub fn best(&self) -> Option<Schedule> {
        self.best.as_ref().map(|(_, record)| self.task.schedule(record))
    }

    fn decode_all(&self, first: usize, fill: Fill, records: &mut [u32]) -> Result<()> {
        let (level, genes) = (Level::new(), self.genome.len());
        let wolves =
            records.par_chunks_mut(self.idle.len()).enumerate().with_min_len(THREAD_WORK.div_ceil(genes.max(1)));
        let run_key = self.random_transfer.then(|| Key::of_run(self.task.config.seed));
        let fault = wolves.find_map_first(|(wolf, record)| {
            // Taken out, since `fill` is the caller's and may itself run rayon's jobs on this thread.
            let mut scratch = SCRATCH.take();
            scratch.given.clear();
            scratch.given.resize(genes, f64::NAN);
            fill(first + wolf, &mut scratch.given);
            let number = self.scored + wolf as u64;
            let key = run_key.map(|key| key.of_item((number >> 32) as usize, number as u32 as usize));
            let decoded = dispatch!(level, simd => self.decode_given(simd, &mut scratch, key, record));
            SCRATCH.set(scratch);
            decoded.err().map(|error| error.at(format!("wolf {}", first + wolf)))
        });
        fault.map_or(Ok(()), Err)
    }

    #[inline(always)]
    fn decode_given<S: Simd>(
        &self,
        simd: S,
        scratch: &mut Scratch,
        key: Option<Key>,
        record: &mut [u32],
    ) -> Result<()> {
        let Scratch { given, genes, decoder } = scratch;
        genes.resize(given.len(), 0.0);
        let mut finite = true;
        let bounds = self.genome.low.iter().zip(&self.genome.high);
        for ((gene, &value), (&low, &high)) in genes.iter_mut().zip(given.iter()).zip(bounds) {
            finite &= value.is_finite();
            *gene = (value as f32).max(low).min(high);
        }
        if !finite {
            let (gene, value) =
                given.iter().enumerate().find(|(_, value)| !value.is_finite()).expect("it was just seen");
            return Err(Error::input(format!("gene {gene} (counted from 0) is {value}; give a finite number")));
        }
        decoder.decode(simd, &self.task, &self.genome, Role::Everything, (genes, key), record);
        Ok(())
    }

    fn operations_and_excess(&self, record: &[u32]) -> (usize, usize) {
        let layout = &self.task.layout;
        self.limits.operations_and_excess((0..layout.periods.count()).map(|period| layout.open(record, period)))
    }

    /// The fitness of a run's first iteration, with the price of every operation and `λ0` for each beyond a limit.
    fn cost(&self, record: &[u32], steps: &[StepCost], excess: usize) -> f64 {
        let Task { config, objective, .. } = &self.task;
        let cost = whole_cost(&self.task, objective, record, steps).plus(config.lambda0 * excess as f64);
        as_number(Ranking::Weighted(config.lambda(0)).merit(cost))
    }
}
