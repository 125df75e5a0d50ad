//! A run on the device in step with its twin on the host: the self-check, and the test of each stage.
//!
//! After each stage the host takes over what the device got. So a difference shows in the stage that made it, and
//! rounding does not add up.

use std::slice;

use fearless_simd::{Level, dispatch};
use indexmap::{IndexMap, IndexSet};

use super::Resident;
use super::rows::CostRow;
use super::wave::Wave;
use crate::error::Result;
use crate::flow::StepCost;
use crate::flow::gpu::GpuEvaluator;
use crate::network::Topology;
use crate::problem::{Cost, Limits};
use crate::random::Key;
use crate::search::decode::Decoder;
use crate::search::{Config, Run, Task};

/// Genes, setpoints in MW and objectives agree within this.
const TOLERANCE: f32 = 1e-4;
/// The self-check has enough wolves to span several workgroups in every stage. On a scenario where that is more than
/// `CHECKED_WORK` nodes times flows it has fewer, but enough for every role to move.
const CHECKED_WOLVES: [usize; 2] = [6, 70];
const CHECKED_WORK: usize = 1 << 23;
const CHECKED_ITERATIONS: usize = 3;
/// Rounding can tip a comparison, and so change a few of a stage's outputs. A fault changes most of them.
const TOLERATED_SHARE: f64 = 0.2;

#[derive(Debug, Default)]
pub struct Tally {
    /// For each stage, how many of its outputs differed from the twin's, and how many there were.
    counts: IndexMap<&'static str, [usize; 2]>,
    /// In the order in which they first did.
    differing: IndexSet<&'static str>,
}

impl Tally {
    fn count(&mut self, stage: &'static str, agreements: impl IntoIterator<Item = bool>) {
        let [differed, all] = self.counts.entry(stage).or_default();
        for agrees in agreements {
            (*differed, *all) = (*differed + usize::from(!agrees), *all + 1);
        }
        self.differing.extend((*differed > 0).then_some(stage));
    }

    fn count_near(&mut self, stage: &'static str, found: &[f32], expected: &[f32]) {
        self.count(stage, found.iter().zip(expected).map(|(&found, &expected)| is_near(found, expected)));
    }

    /// The first stage in which more than `share` of the outputs differed.
    pub fn worse_than(&self, share: f64) -> Option<&'static str> {
        self.differing.iter().copied().find(|stage| self.counts[stage][0] as f64 > share * self.counts[stage][1] as f64)
    }
}

fn is_near(found: f32, expected: f32) -> bool {
    (found - expected).abs() <= TOLERANCE * expected.abs().max(1.0)
}

/// The self-check: the first stage that differs from its twin in a short search with a penalty.
pub fn faulty_stage(resident: &Resident, task: &Task) -> Result<Option<&'static str>> {
    let [least, most] = CHECKED_WOLVES;
    let population = (CHECKED_WORK / (task.model.network().nodes.len() * task.layout.steps())).clamp(least, most);
    // At the start of so long a run the penalty's weight is exactly 1 in f32. The host can then be given the device's own
    // sum of the objective and the violation, so that rounding cannot make the two rank differently.
    let (iterations, limits, lambda0) = (1 << 30, Limits::Penalty, 1.0);
    let as_fitness = |row: CostRow| CostRow { objective: row.objective + row.violation, violation: 0.0, ..row }.into();
    let config = Config { population, iterations, stall: None, seed: 0, limits, lambda0, ..task.config.clone() };
    let tally = compare(resident, &Task { config, ..task.clone() }, CHECKED_ITERATIONS, as_fitness)?;
    Ok(tally.worse_than(TOLERATED_SHARE))
}

/// Does up to `iterations` of `task` on both. The host ranks what `take_over` makes of the device's costs.
pub fn compare(resident: &Resident, task: &Task, iterations: usize, take_over: fn(CostRow) -> Cost) -> Result<Tally> {
    let (device, shape, wolves) = (resident.device(), &resident.shape, task.config.population);
    let (mut wave, mut tally) = (Wave::new(resident, slice::from_ref(task))?, Tally::default());
    let mut run = Run::new(task)?.expect("a resident search has an optimizer");
    // The device's tables hold the prior of the task that opened it, whose limits may differ from these.
    run.genome.levels.clone_from(&shape.genome.levels);
    // The kernel has been checked against the reference already. Its own costs leave the same flows unsettled.
    let mut kernel = GpuEvaluator::on_pipeline(resident.pipeline.clone(), task.model.clone());
    let mut step_costs = vec![StepCost::default(); task.batch_flows()];
    while run.ending().is_none() && run.curve.len() < iterations {
        let (iteration, steps) = (run.curve.len(), task.layout.steps());
        run.ask()?;
        wave.advance(iteration + 1, &())?;
        let genes: Vec<f32> = device.download(&wave.memory.packs[iteration % 2], wolves * shape.genes)?;
        tally.count_near(if iteration == 0 { "start" } else { "moves" }, &genes, &run.pack.genes);
        run.pack.genes = genes;

        let words: Vec<u32> = device.download(&wave.memory.records, steps + wolves * shape.record_words)?;
        for (wolf, words) in words[steps..].chunks(shape.record_words).enumerate() {
            compare_record(&mut run, wolf, &shape.host_record(words), &mut tally);
        }

        kernel.solve(&run.pack.batch, &mut step_costs)?;
        step_costs.iter_mut().filter(|cost| cost.is_unsettled()).for_each(|cost| *cost = StepCost::NO_SOLUTION);
        run.score(&step_costs);
        let rows: Vec<CostRow> = device.download(&wave.memory.costs, shape.groups * wolves)?;
        for (index, cost) in run.pack.costs.iter_mut().enumerate() {
            let found = rows[index % shape.groups * wolves + index / shape.groups];
            tally.count("score", [are_near(found.into(), std::mem::replace(cost, take_over(found)))]);
        }

        run.rank();
        let elite: Vec<f32> = device.download(&wave.memory.elite, 4 * shape.genes)?;
        let members = run.elite.leaders.iter_mut().chain([&mut run.elite.incumbent_genes]);
        for (expected, found) in members.zip(elite.chunks(shape.genes)) {
            tally.count_near("rank", found, expected);
            expected.iter_mut().zip(found).for_each(|(expected, found)| *expected = *found);
        }
        let report = &wave.reports[0];
        tally.count("leaders", report.answer.iter().zip(&run.elite.answer).map(|(found, expected)| found == expected));
        run.elite.answer.clone_from(&report.answer);
        let [found, expected] = [&report.curve, &run.curve]
            .map(|curve| curve.get(iteration).map_or(f32::NAN, |point| point.fitness.unwrap_or(0.0)));
        tally.count("tell", [is_near(found, expected)]);
    }
    Ok(tally)
}

/// Compares what the device made of a wolf's genes with what the host makes of them, and then keeps the device's.
fn compare_record(run: &mut Run, wolf: usize, found: &[u32], tally: &mut Tally) {
    let Run { task, genome, pack, curve, .. } = run;
    let (layout, mut expected) = (&task.layout, pack.batch.record(wolf).to_vec());
    let given = (pack.genes(wolf), Some(Key::of_run(task.config.seed).of_item(curve.len(), wolf)));
    let role = pack.roles.of(wolf);
    dispatch!(Level::new(), simd => Decoder::default().decode(simd, task, genome, role, given, &mut expected));
    let periods = 0..layout.periods.count();
    tally.count("repair", periods.clone().map(|period| layout.open(found, period) == layout.open(&expected, period)));
    for control in 0..layout.controls {
        tally.count_near("setpoints", layout.setpoints(found, control), layout.setpoints(&expected, control));
    }
    // The host's kernels may only be given radial topologies.
    if periods.into_iter().all(|period| Topology::new(task.model.network(), layout.open(found, period)).is_ok()) {
        pack.batch.record_mut(wolf).copy_from_slice(found);
    }
}

fn are_near(found: Cost, expected: Cost) -> bool {
    let figures = |cost: Cost| [cost.objective().unwrap_or(0.0), cost.violation().sqrt()].map(|figure| figure as f32);
    found.unsolved_steps() == expected.unsolved_steps()
        && figures(found).into_iter().zip(figures(expected)).all(|(found, expected)| is_near(found, expected))
}
