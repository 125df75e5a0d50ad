//! Every radial topology in every period, under fixed setpoints.

use std::ops::Range;

use super::shortlist::{Shortlist, adopt};
use crate::flow::KernelError;
use crate::network::{Chains, Topology, TreeCount, for_each_tree};
use crate::problem::{Cost, Merit, Periods};
use crate::refine::batches::BatchEvaluator;
use crate::refine::candidate::Candidate;
use crate::refine::tuning;
use crate::search::{Progress, Task};

/// How many topologies there are, if all are quickly tried.
pub fn trees_if_few(task: &Task) -> Option<u64> {
    let count = TreeCount::of(&Chains::new(task.model.network()));
    count.exact().filter(|&trees| trees <= tuning::QUICK_WORK as u64 / 2 / task.trial_work())
}

/// The best topology of each period on its own, and the best single one. Both leave out topologies that the switching
/// limits forbid. `trees` is their number, for reporting progress. For a `proof` the kernel's precision decides nothing:
/// the reference evaluates every tree that the kernel's error leaves in doubt.
pub fn enumerate(
    batches: &mut BatchEvaluator,
    periods: &Periods,
    from: &Candidate,
    trees: u64,
    proof: bool,
) -> (Candidate, Candidate) {
    let (job, judge, price) = (batches.job, &batches.job.judge, batches.job.judge.price_by_period(periods));
    let mut single = [Shortlist::new(judge.ranking.for_kernels(), tuning::SHORTLIST_SIZE)];
    let mut lists = vec![single[0].clone(); periods.count()];
    let error = |steps: Range<usize>| KernelError::new(&job.task.model, &job.task.objective, &from.setpoints, steps);
    let mut verified: Vec<(KernelError, Option<(Merit, Topology)>)> =
        periods.ranges().filter(|_| proof).map(|steps| (error(steps), None)).collect();
    let mut score = |chunk: &[Topology], done: u64| {
        for (tree, costs) in chunk.iter().zip(batches.table(periods, &from.setpoints, chunk)?) {
            let added = price * judge.limits.operations_to(tree) as f64;
            lists.iter_mut().zip(&costs).for_each(|(list, cost)| list.offer(tree, cost.plus(added)));
            for (((error, best), &cost), steps) in verified.iter_mut().zip(&costs).zip(periods.ranges()) {
                let if_better = |cost: Cost| {
                    Some(judge.ranking.merit(cost.plus(added)))
                        .filter(|&new| best.as_ref().is_none_or(|best| new < best.0))
                };
                let exact = || job.reference.costs(tree, &from.setpoints, steps).into_iter().sum();
                if let Some(merit) = if_better(error.at_best(cost)).and_then(|_| if_better(exact())) {
                    *best = Some((merit, tree.clone()));
                }
            }
            single[0].offer(tree, judge.with_operations(costs.into_iter().sum(), tree, judge.price_at(0)));
        }
        job.meter.observer.progress(Progress { stage: "trying every tree", done, total: trees, objective: None });
        Some(())
    };
    // A cost takes about eight words, and its row as many again.
    let size = (tuning::MEMORY_WORDS / 16 / periods.count().max(job.network().loops())).max(1);
    let (mut chunk, mut done) = (Vec::new(), 0);
    for_each_tree(&Chains::new(job.network()), &mut |tree| {
        done += 1;
        chunk.extend(judge.limits.allow_single(&tree).then_some(tree));
        if chunk.len() == size { score(&std::mem::take(&mut chunk), done) } else { Some(()) }
    });
    score(&chunk, done);

    let normal = job.reference.candidate(vec![judge.limits.normal.clone(); job.steps()], from.setpoints.clone());
    let winners: Option<Vec<Topology>> = verified.into_iter().map(|(_, best)| Some(best?.1)).collect();
    let by_period = match winners.filter(|_| proof && job.meter.may_go_on()) {
        Some(winners) => job.reference.candidate(periods.by_step(&winners), from.setpoints.clone()),
        None => adopt(job, periods, from, &lists),
    };
    (by_period, adopt(job, &Periods::single(job.steps()), &normal, &single))
}
