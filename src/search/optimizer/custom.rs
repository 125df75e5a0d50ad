//! An optimizer that a user wrote, in the driver that runs the built-in ones.
//!
//! It is asked for whole rows. The driver takes from each the genes that the wolf decides, as it does for a built-in
//! optimizer, and tells the rows as they were then evaluated.

use std::fmt;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, PoisonError};

use super::{Optimizer, Scored};
use crate::error::{Error, Result};
use crate::flow::{Batch, StepCost};
use crate::problem::Cost;
use crate::search::Task;
use crate::search::encode::{GeneLabel, labels};
use crate::search::genome::Genome;
use crate::search::moves::Moves;
use crate::search::terms::{as_number, as_numbers, period_costs};

/// An optimiser of your own, as ask and tell. [`Study`](crate::Study) runs it beside the built-in algorithms.
///
/// An error from either method fails that run and no other.
pub trait CustomOptimizer: Send {
    /// Writes the genes of the next pack, row by row. Those outside their bounds are clipped.
    fn ask(&mut self, genes: &mut [f64]) -> Result<(), Error>;

    /// Learns how that pack did.
    fn tell(&mut self, costs: &Costs) -> Result<(), Error>;
}

/// What a [`CustomOptimizer`] is told when its run begins.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SearchSpace {
    /// The lowest value of each gene.
    pub low: Vec<f64>,
    /// The highest value of each gene.
    pub high: Vec<f64>,
    /// The genes of each period. Those after the last tie the periods together, as storage does.
    pub periods: Vec<Range<usize>>,
    /// What each gene decides.
    pub gene_labels: Vec<GeneLabel>,
    /// The rows of each pack.
    pub population: usize,
    /// How often it is asked and told, unless the run stops early.
    pub iterations: usize,
    /// The run's seed.
    pub seed: u64,
}

/// All that a built-in algorithm sees of a pack. Tables go row by row.
///
/// Where a power flow has no solution, each figure is [`Problem::NO_SOLUTION_COST`](crate::Problem::NO_SOLUTION_COST)
/// times the number of such steps.
#[derive(Debug)]
#[non_exhaustive]
pub struct Costs<'a> {
    /// `F + λΦ` of each row.
    pub fitness: Vec<f64>,
    /// `F` of each row, on the scale that the search ranks by.
    pub objective: Vec<f64>,
    /// `Φ` of each row.
    pub violation: Vec<f64>,
    /// This iteration's `λ`.
    pub penalty_weight: f64,
    /// The fitness of each row in each period.
    pub by_period: Vec<f64>,
    /// The rows as they were evaluated.
    pub genes: &'a [f32],
    /// The genes of alpha, beta and delta.
    pub leaders: [&'a [f32]; 3],
}

type Make = dyn Fn(&SearchSpace) -> Result<Box<dyn CustomOptimizer>> + Send + Sync;

/// A name for a study's grid, and what makes its optimiser anew for each run.
#[derive(Clone)]
pub struct CustomAlgorithm {
    pub(crate) name: Arc<str>,
    /// A solution holds its task, and so could hold this, but never calls it.
    make: Arc<AssertUnwindSafe<Box<Make>>>,
}

impl CustomAlgorithm {
    /// An error from `make` fails that run and no other.
    pub fn new(
        name: &str,
        make: impl Fn(&SearchSpace) -> Result<Box<dyn CustomOptimizer>, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), make: Arc::new(AssertUnwindSafe(Box::new(make))) }
    }

    pub(in crate::search) fn optimizer(&self, task: &Task) -> Result<Box<dyn Optimizer>> {
        let (genome, config) = (Genome::new(task), &task.config);
        let [low, high] = [&genome.low, &genome.high].map(|bounds| bounds.iter().copied().map(f64::from).collect());
        let (population, iterations, seed) = (config.population, config.iterations, config.seed);
        let gene_labels = labels(task, &genome);
        let space = SearchSpace { low, high, periods: genome.periods, gene_labels, population, iterations, seed };
        Ok(Box::new(Custom { own: Mutex::new((self.make.0)(&space)?), asked: Vec::new(), by_period: Vec::new() }))
    }
}

impl fmt::Debug for CustomAlgorithm {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("CustomAlgorithm").field(&self.name).finish()
    }
}

struct Custom {
    /// It is never locked. The mutex spares users' types from having to be `Sync`.
    own: Mutex<Box<dyn CustomOptimizer>>,
    asked: Vec<f64>,
    by_period: Vec<Cost>,
}

impl Optimizer for Custom {
    fn bytes_per_wolf(&self, genes: usize, groups: usize) -> usize {
        genes * size_of::<f64>() + groups * size_of::<Cost>()
    }

    fn start(&mut self, first: &Scored, moves: Moves) -> Result<()> {
        self.ask(first, moves)
    }

    fn ask(&mut self, last: &Scored, moves: Moves) -> Result<()> {
        let (own, width) = (self.own.get_mut().unwrap_or_else(PoisonError::into_inner), last.genome.len());
        self.asked.clear();
        self.asked.resize(last.pack.len() * width, f64::NAN);
        own.ask(&mut self.asked)?;
        if let Some(at) = self.asked.iter().position(|gene| !gene.is_finite()) {
            return Err(Error::input(format!(
                "ask() gave {} for gene {} of row {} (counted from 0) in iteration {}; give finite numbers",
                self.asked[at],
                at % width,
                at / width,
                last.iteration + 1
            )));
        }
        let asked = &self.asked;
        moves.each(|step| {
            let row = &asked[step.wolf * width..][step.genes.clone()];
            step.next[step.genes.clone()].iter_mut().zip(row).for_each(|(next, &gene)| *next = gene as f32);
        });
        Ok(())
    }

    fn see_steps(&mut self, task: &Task, batch: &Batch, costs: &[StepCost]) {
        let wolves = costs.chunks(task.layout.steps()).enumerate();
        self.by_period = wolves.flat_map(|(wolf, steps)| period_costs(task, batch.record(wolf), steps)).collect();
    }

    fn tell(&mut self, last: &Scored) -> Result<()> {
        let (pack, own) = (last.pack, self.own.get_mut().unwrap_or_else(PoisonError::into_inner));
        let each = |figure: &dyn Fn(Cost) -> f64| -> Vec<f64> {
            (0..pack.len()).map(|wolf| figure(pack.costs(wolf)[pack.groups - 1])).collect()
        };
        let fitness = |cost: Cost| as_number(last.fitness.merit(cost));
        own.tell(&Costs {
            fitness: each(&fitness),
            objective: each(&|cost| as_numbers(cost)[0]),
            violation: each(&|cost| as_numbers(cost)[1]),
            penalty_weight: last.task.config.lambda(last.iteration),
            by_period: self.by_period.iter().copied().map(fitness).collect(),
            genes: &pack.genes[..pack.len() * last.genome.len()],
            leaders: last.elite.leaders.each_ref().map(Vec::as_slice),
        })
    }
}
