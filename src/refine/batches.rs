//! Topologies tried in batches on the run's backend, under fixed setpoints.

use std::ops::Range;
use std::time::Instant;

use super::job::Job;
use super::request::Effort;
use super::tuning;
use crate::flow::{Batch, Evaluator, Layout, StepCost};
use crate::network::Topology;
use crate::problem::{Cost, Periods, Setpoints};
use crate::search::Ending;

/// What some steps of one record cost.
type CostOf<'a> = &'a dyn Fn(Range<usize>) -> Cost;

/// Its methods return `None` once the refinement has been halted.
pub struct BatchEvaluator<'a> {
    pub job: &'a Job<'a>,
    evaluator: &'a mut dyn Evaluator,
    /// Spent in the evaluator.
    pub seconds: f64,
}

impl<'a> BatchEvaluator<'a> {
    pub fn new(job: &'a Job<'a>, evaluator: &'a mut dyn Evaluator) -> Self {
        Self { job, evaluator, seconds: 0.0 }
    }

    /// The same backend under another ranking.
    pub fn under<'b>(&'b mut self, job: &'b Job<'b>) -> BatchEvaluator<'b> {
        BatchEvaluator { job, evaluator: self.evaluator, seconds: 0.0 }
    }

    /// The work of trying one topology in each period.
    fn record_work(&self, periods: &Periods) -> usize {
        let network = self.job.network();
        let steps: usize = periods.ranges().map(|steps| steps.len().max(tuning::LEAST_STEPS_OF_WORK)).sum();
        (network.nodes.len() + network.loops()) * steps * self.job.task.model.flow_weight(false).div_ceil(2)
    }

    /// The work that a search over `periods` may do, and the most neighbours that it tries of one topology.
    pub fn allowance(&self, periods: &Periods, effort: Effort) -> (usize, usize) {
        let (record, divisor) =
            (self.record_work(periods), if effort == Effort::Light { tuning::LIGHT_DIVISOR } else { 1 });
        let work = tuning::SEARCH_WORK.max(tuning::LEAST_TRIALS * record) / divisor;
        (work, (work / record / 50).clamp(8, tuning::MAX_NEIGHBOURS))
    }

    /// The cost of each period's own topologies in that period. One record tries a topology of every period.
    pub fn each(
        &mut self,
        periods: &Periods,
        setpoints: &Setpoints,
        lists: &[Vec<Topology>],
    ) -> Option<Vec<Vec<Cost>>> {
        let job = self.job;
        let mut found: Vec<Vec<Cost>> = lists.iter().map(|list| Vec::with_capacity(list.len())).collect();
        let records = lists.iter().map(Vec::len).max().unwrap_or(0);
        let topology = |record: usize, period: usize| lists[period].get(record).unwrap_or(&job.judge.limits.normal);
        self.run(periods, setpoints, records, topology, |costs| {
            for ((found, list), steps) in found.iter_mut().zip(lists).zip(periods.ranges()) {
                found.extend((found.len() < list.len()).then(|| costs(steps)));
            }
        })?;
        Some(found)
    }

    /// The cost of every topology in every period: by topology, then by period.
    pub fn table(&mut self, periods: &Periods, setpoints: &Setpoints, pool: &[Topology]) -> Option<Vec<Vec<Cost>>> {
        let mut rows = Vec::with_capacity(pool.len());
        let take = |costs: CostOf| rows.push(periods.ranges().map(costs).collect());
        self.run(&Periods::single(periods.steps()), setpoints, pool.len(), |record, _| &pool[record], take)?;
        Some(rows)
    }

    fn run<'b>(
        &mut self,
        periods: &Periods,
        setpoints: &Setpoints,
        records: usize,
        topology: impl Fn(usize, usize) -> &'b Topology,
        mut take: impl FnMut(CostOf),
    ) -> Option<()> {
        let (meter, layout) = (&self.job.meter, Layout::new(self.job.task.scenario(), periods.clone()));
        let mut record = vec![0; layout.words()];
        setpoints.iter().enumerate().for_each(|(control, series)| layout.write_setpoints(&mut record, control, series));
        let work = self.record_work(periods);
        // A batch is small enough that an interrupt need not wait long.
        let most = (tuning::MEMORY_WORDS / (layout.words() + 4 * layout.steps()))
            .min(tuning::SEARCH_WORK / tuning::LIGHT_DIVISOR / work)
            .max(2);
        let (mut batch, mut costs) = (Batch::new(layout), Vec::new());
        for first in (0..records).step_by(most).take_while(|_| meter.may_go_on()) {
            batch.words.clear();
            for index in first..records.min(first + most) {
                for period in 0..periods.count() {
                    batch.layout.open_mut(&mut record, period).copy_from_slice(topology(index, period));
                }
                batch.push(&record);
            }
            costs.resize(batch.flows(), StepCost::default());
            let clock = Instant::now();
            self.evaluator.evaluate(&batch, &mut costs).map_err(|error| meter.halt.set(Ending::Failed(error))).ok()?;
            self.seconds += clock.elapsed().as_secs_f64();
            meter.done.add(batch.flows(), batch.len() * work);
            for costs in costs.chunks(periods.steps()) {
                take(&|steps| StepCost::total(costs, steps, &self.job.task.objective, &batch.layout, &record));
            }
        }
        meter.may_go_on().then_some(())
    }
}
