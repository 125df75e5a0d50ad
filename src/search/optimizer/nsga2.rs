//! NSGA-II of Deb, Pratap, Agarwal and Meyarivan (2002), for several objectives at once.
//!
//! ```text
//! P, Q = each the better of two parents drawn at random: by front, and then by crowding distance
//! X = (P + Q) / 2 + β · (P − Q) / 2     simulated binary crossover, in each gene with the chance 1/2; otherwise X = P
//! X ← X + δ · (high − low)              polynomial mutation, in each of n genes with the chance 1 / n
//! the next parents = the best half of the parents and their children
//! ```
//!
//! Both distribution indices are 15, a pair has one child, and a gene that leaves its bounds is clipped. Where limits
//! are enforced, a feasible schedule dominates one that is not, and of two that are not the nearer to its limits does.
//! The transfer is random, so a parent keeps its decoded schedule beside its genes.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Optimizer, Scored};
use crate::error::Result;
use crate::flow::{Batch, Evaluator, StepCost};
use crate::problem::{Limits, Objective, Schedule, SwitchLimits};
use crate::search::moves::{Move, Moves};
use crate::search::pareto::crowded_order;
use crate::search::terms::whole_cost;
use crate::search::{Config, Leaders, Observer, Run, Searched, Task};

/// Runs NSGA-II with the task's budget, and returns the last parents that have a solution, the best first.
pub fn nsga2(
    task: &Task,
    objectives: &[Objective],
    evaluator: &mut dyn Evaluator,
    observer: &dyn Observer,
) -> Result<(Searched, Vec<Schedule>)> {
    // Dominance is no sum over periods, so whole schedules compete.
    let task =
        &Task { config: Config { leaders: Leaders::Global, stall: None, ..task.config.clone() }, ..task.clone() };
    let parents = Parents::default();
    let optimizer = Nsga2 {
        objectives: objectives.into(),
        limits: task.switch_limits(),
        parents: parents.clone(),
        children: Vec::new(),
    };
    let searched = Run::with_optimizer(task, Box::new(optimizer))?.drive(evaluator, observer)?;
    let parents = parents.lock();
    let solved = parents.iter().filter(|parent| parent.excess.0 == 0);
    Ok((searched, solved.map(|parent| task.schedule(&parent.record)).collect()))
}

struct Member {
    genes: Vec<f32>,
    record: Vec<u32>,
    values: Vec<f64>,
    /// What keeps it from being feasible, the gravest first: steps with no solution, operations past a limit, and `Φ`.
    excess: (u32, usize, f64),
}

/// The best first. The driver owns the optimizer, so the caller keeps this handle on them.
#[derive(Clone, Default)]
struct Parents(Arc<Mutex<Vec<Member>>>);

impl Parents {
    fn lock(&self) -> MutexGuard<'_, Vec<Member>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Nsga2 {
    objectives: Vec<Objective>,
    limits: SwitchLimits,
    parents: Parents,
    /// They get their genes when the pack is told.
    children: Vec<Member>,
}

impl Optimizer for Nsga2 {
    fn bytes_per_wolf(&self, genes: usize, _groups: usize) -> usize {
        // A parent and a child, each with its genes and a record of about that size.
        2 * (2 * genes * size_of::<f32>() + size_of::<Member>())
    }

    fn see_steps(&mut self, task: &Task, batch: &Batch, costs: &[StepCost]) {
        let Task { config, layout, .. } = task;
        let lambda = if config.limits == Limits::Penalty { config.lambda(config.iterations) } else { 0.0 };
        let child = |(wolf, steps): (usize, &[StepCost])| {
            let record = batch.record(wolf);
            let topologies = (0..layout.periods.count()).map(|period| layout.open(record, period));
            let (_, overruns) = self.limits.operations_and_excess(topologies);
            let costs: Vec<_> = self.objectives.iter().map(|one| whole_cost(task, one, record, steps)).collect();
            let violation = if config.limits == Limits::Enforce { costs[0].violation() } else { 0.0 };
            let values = costs.iter().map(|cost| cost.objective().unwrap_or(0.0) + lambda * cost.violation()).collect();
            Member {
                genes: Vec::new(),
                record: record.into(),
                values,
                excess: (costs[0].unsolved_steps(), overruns, violation),
            }
        };
        self.children = costs.chunks(layout.steps()).enumerate().map(child).collect();
    }

    fn tell(&mut self, last: &Scored) -> Result<()> {
        self.children.iter_mut().enumerate().for_each(|(wolf, child)| child.genes = last.pack.genes(wolf).into());
        let mut parents = self.parents.lock();
        let (feasible, mut others): (Vec<Member>, Vec<Member>) =
            parents.drain(..).chain(self.children.drain(..)).partition(|member| member.excess == (0, 0, 0.0));
        let order = crowded_order(&feasible.iter().map(|member| &member.values[..]).collect::<Vec<_>>());
        let mut feasible: Vec<Option<Member>> = feasible.into_iter().map(Some).collect();
        others.sort_by(|a, b| a.excess.partial_cmp(&b.excess).unwrap_or(std::cmp::Ordering::Equal));
        parents
            .extend(order.into_iter().filter_map(|index| feasible[index].take()).chain(others).take(last.pack.len()));
        Ok(())
    }

    fn ask(&mut self, last: &Scored, moves: Moves) -> Result<()> {
        let parents = &self.parents.lock()[..];
        moves.each(|step| breed(last, step, parents));
        Ok(())
    }
}

fn breed(last: &Scored, step: &mut Move, parents: &[Member]) {
    let key = step.key;
    let drawn = |draw: u32| key.bits(draw, 2) as usize % parents.len();
    let [p, q] = [0, 2].map(|first| &parents[drawn(first).min(drawn(first + 1))].genes);
    // The power 1 / (15 + 1), in operations that every platform rounds alike.
    let root = |x: f32| x.sqrt().sqrt().sqrt().sqrt();
    for gene in step.genes.clone() {
        let ([side, u], mut x) = (key.units(gene as u32, 0), p[gene]);
        if side < 0.5 {
            let beta = root(if u <= 0.5 { 2.0 * u } else { 0.5 / (1.0 - u) }).copysign(side - 0.25);
            x = 0.5 * (p[gene] + q[gene] + beta * (p[gene] - q[gene]));
        }
        if (key.bits(gene as u32, 1) as usize).is_multiple_of(step.genes.len()) {
            let u = key.units(gene as u32, 3)[0];
            let delta = if u < 0.5 { root(2.0 * u) - 1.0 } else { 1.0 - root(2.0 * (1.0 - u)) };
            x += delta * (last.genome.high[gene] - last.genome.low[gene]);
        }
        step.next[gene] = x;
    }
}
