//! Every radial topology in every period, under fixed setpoints.

use super::shortlist::{Shortlist, adopt};
use super::verify::Verified;
use crate::network::{Chains, Topology, TreeCount, for_each_tree};
use crate::problem::Periods;
use crate::refine::batches::BatchEvaluator;
use crate::refine::candidate::{Candidate, by_step};
use crate::refine::request::Found;
use crate::refine::tuning;
use crate::search::{Progress, Task};

/// About what it costs to try one topology in every step, in buses times flows.
pub fn trial_work(task: &Task) -> u64 {
    ((task.model.network().nodes.len() + task.layout.loops) * task.layout.steps().max(8)) as u64
}

/// How many topologies there are, if all are quickly tried.
pub fn trees_if_few(task: &Task) -> Option<u64> {
    let count = TreeCount::of(&Chains::new(task.model.network()));
    count.exact().filter(|&trees| trees <= tuning::ENUMERATION_WORK / trial_work(task))
}

/// The best topology of each period on its own, and the best single one. Both leave out topologies that the switching
/// limits forbid. `trees` is their number, for reporting progress. For a `proof`, the kernel's precision decides nothing.
pub fn enumerate(
    batches: &mut BatchEvaluator,
    periods: &Periods,
    from: &Candidate,
    trees: u64,
    proof: bool,
) -> (Found, Candidate) {
    let (exact, price) = (batches.exact, batches.exact.price_by_period(periods));
    let mut single = [Shortlist::new(exact.ranking.for_kernels(), tuning::SHORTLIST_SIZE)];
    let mut lists = vec![single[0].clone(); periods.count()];
    let mut verified: Vec<Verified> =
        periods.ranges().filter(|_| proof).map(|steps| Verified::new(exact, &from.setpoints, steps, price)).collect();
    let mut score = |chunk: &[Topology], done: u64| {
        for (tree, costs) in chunk.iter().zip(batches.table(periods, &from.setpoints, chunk)?) {
            let operations = exact.limits.operations_to(tree) as f64;
            lists.iter_mut().zip(&costs).for_each(|(list, cost)| list.offer(tree, cost.plus(price * operations)));
            verified.iter_mut().zip(&costs).for_each(|(best, &cost)| best.offer(exact, &from.setpoints, tree, cost));
            single[0].offer(tree, exact.with_operations(costs.into_iter().sum(), tree, exact.price));
        }
        exact.meter.observer.progress(Progress { stage: "trying every tree", done, total: trees, objective: None });
        Some(())
    };
    let size = (tuning::ENUMERATION_CHUNK / periods.count().max(exact.network().loops())).max(1);
    let (mut chunk, mut done) = (Vec::new(), 0);
    for_each_tree(&Chains::new(exact.network()), &mut |tree| {
        done += 1;
        chunk.extend(exact.limits.allow_single(&tree).then_some(tree));
        if chunk.len() == size { score(&std::mem::take(&mut chunk), done) } else { Some(()) }
    });
    score(&chunk, done);

    let normal = exact.candidate(vec![exact.limits.normal.clone(); exact.steps()], from.setpoints.clone());
    let topologies = |list: &Shortlist| list.entries.iter().map(|entry| entry.topology.clone()).collect();
    let winners: Option<Vec<Topology>> = verified.into_iter().map(|period| Some(period.best?.1)).collect();
    let candidate = match winners.filter(|_| proof && exact.meter.may_go_on()) {
        Some(winners) => exact.candidate(by_step(periods, &winners), from.setpoints.clone()),
        None => adopt(exact, periods, from, &lists),
    };
    let found = Found { candidate, runners_up: lists.iter().map(topologies).collect() };
    (found, adopt(exact, &Periods::single(exact.steps()), &normal, &single))
}
