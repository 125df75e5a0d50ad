//! The optimizers. Each says only where the wolves go next. [`super::Run`] does all the rest, for all of them alike,
//! so comparisons between them are fair by construction.

use super::elite::Elite;
use super::genome::Genome;
use super::moves::Moves;
use super::pack::Pack;
use super::{Config, Task};
use crate::error::Result;
use crate::flow::{Batch, StepCost};
use crate::problem::{Merit, Ranking, choice};

mod custom;
mod de;
mod device_rule;
mod egwo;
mod ga;
mod gwo;
mod gwo_ga;
mod gwo_pso;
mod mating;
mod nsga2;
mod own_best;
mod pso;

pub use self::custom::{Costs, CustomAlgorithm, CustomOptimizer, SearchSpace};
pub use self::device_rule::{DeviceRule, Extent, Stage};
pub use self::mating::MAX_ENTRANTS;
pub use self::nsga2::nsga2;

macro_rules! algorithms {
    ($(#[doc = $help:literal] $variant:ident = $word:literal => $optimizer:expr,)*) => {
        choice! {
            /// How the search moves.
            Algorithm { $(#[doc = $help] $variant = $word,)* }
        }

        impl Algorithm {
            /// `None` for one that has no population.
            pub(super) fn optimizer(self) -> Option<Box<dyn Optimizer>> {
                match self { $(Self::$variant => $optimizer,)* }
            }
        }
    };
}

// The one list of algorithms.
algorithms! {
    /// The paper's enhanced grey wolf optimizer.
    Egwo = "egwo" => Some(Box::new(egwo::Egwo::default())),
    /// The plain grey wolf optimizer.
    Gwo = "gwo" => Some(Box::new(gwo::Gwo::default())),
    /// Particle swarm optimization with constriction.
    Pso = "pso" => Some(Box::new(pso::Pso::default())),
    /// Differential evolution.
    De = "de" => Some(Box::new(de::De::default())),
    /// A real-coded genetic algorithm.
    Ga = "ga" => Some(Box::new(ga::Ga)),
    /// The grey wolf optimizer with a particle's velocity.
    GwoPso = "gwo-pso" => Some(Box::new(gwo_pso::GwoPso::default())),
    /// The grey wolf optimizer with crossover and mutation.
    GwoGa = "gwo-ga" => Some(Box::new(gwo_ga::GwoGa::default())),
    /// Every radial topology in turn, which proves the optimum; for small feeders.
    Exhaustive = "exhaustive" => None,
}

/// A population-based algorithm, as ask and tell. It owns its state, and reads its parameters from the task.
pub trait Optimizer: Send + Sync {
    /// The memory that it keeps for each wolf, so that a pack that cannot fit is refused before it starts.
    fn bytes_per_wolf(&self, _genes: usize, _groups: usize) -> usize {
        0
    }

    /// Places the first pack. Nothing in `first` has been scored yet.
    fn start(&mut self, _first: &Scored, moves: Moves) -> Result<()> {
        moves.at_random();
        Ok(())
    }

    /// Is shown each step's costs before [`Self::tell`], which has only those of the groups.
    fn see_steps(&mut self, _task: &Task, _batch: &Batch, _costs: &[StepCost]) {}

    /// Learns from the pack that has just been scored. An error ends the run.
    fn tell(&mut self, _last: &Scored) -> Result<()> {
        Ok(())
    }

    /// Moves every wolf on from the last pack.
    fn ask(&mut self, last: &Scored, moves: Moves) -> Result<()>;

    /// The same as shaders, if it has any. Without them `gpu-resident` refuses it, and all other backends work.
    fn on_device(&self, _config: &Config, _genes: usize, _groups: usize) -> Option<DeviceRule> {
        None
    }
}

/// The last pack with its costs, and the best wolves so far.
#[derive(Debug, Clone, Copy)]
pub struct Scored<'a> {
    pub task: &'a Task,
    pub genome: &'a Genome,
    pub pack: &'a Pack,
    pub elite: &'a Elite,
    /// How many iterations have been scored.
    pub iteration: usize,
    /// `F + λΦ`, with this iteration's `λ`.
    pub fitness: Ranking,
}

impl Scored<'_> {
    /// A wolf's fitness over all steps.
    pub fn fitness_of(&self, wolf: usize) -> Merit {
        self.fitness.merit(self.pack.costs(wolf)[self.pack.groups - 1])
    }
}
