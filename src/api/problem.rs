//! The evaluator for other optimisers, with threads of its own.

use std::ops::Range;
use std::{fmt, process};

use rayon::ThreadPool;

use super::{Scenario, Solution};
use crate::caps;
use crate::error::Error;
use crate::flow::{Backend, Evaluator};
use crate::problem::Listing;
use crate::search::{Fill, GeneLabel, NO_SOLUTION_COST, Scorer, Settings, Task, Terms};
use crate::threads::thread_pool;

/// One round holds at most about this many flows, and words of records, which bounds its memory.
const ROUND_FLOWS: usize = 1 << 20;
const ROUND_WORDS: usize = 1 << 24;

/// A scenario as a function from genes to a cost, for an optimiser of your own.
///
/// A *wolf* is a vector of genes. Any wolf decodes to a schedule that is radial and keeps the PV and SOC
/// rules; genes outside [`Self::bounds`] are clipped. Its cost is the sum of:
///
/// - the objective `F`;
/// - `lambda0` times the violation `Φ`, unless `limits` is [`Ignore`](crate::Limits::Ignore);
/// - what the scenario charges for switch operations, in units of `F`;
/// - `lambda0` for each operation past `max_switch_operations` or past the scenario's limit for a switch.
///   Decoding does not keep those limits, so a decoded schedule can break them.
///
/// A wolf with no power-flow solution costs [`Self::NO_SOLUTION_COST`] for each such step instead. Costs have
/// the precision of an f32.
///
/// ```
/// use gridwolf::{Case, Limits, Problem, Scenario, Settings};
///
/// let mut settings = Settings::default();
/// settings.case = Some(Case::Pv);
/// settings.limits = Some(Limits::Ignore);
/// let mut problem = Problem::new(&Scenario::open("paper")?, &settings)?;
/// let (low, high) = problem.bounds();
/// let wolves = [low, high]; // no PV power, and all that the sun gives
/// let costs = problem.evaluate(&wolves)?;
/// let exact = problem.assess(&problem.decode(&wolves[1])?)?.outcome().objective;
/// assert!(exact.is_some_and(|objective| (objective - costs[1]).abs() < 1e-4));
/// # Ok::<(), gridwolf::Error>(())
/// ```
pub struct Problem {
    scenario: Scenario,
    inner: Scorer,
    workers: Workers,
}

impl Problem {
    /// What each step with no power-flow solution costs. Every wolf that has none costs less.
    pub const NO_SOLUTION_COST: f64 = NO_SOLUTION_COST;

    /// Takes `case`, `switching`, `prior`, `limits`, `loss_weight`, `lambda0`, `max_switch_operations`, `backend`,
    /// `threads` and `seed` from `settings`. `population` and `iterations` tell [`Backend::Auto`] how large a
    /// job to expect.
    ///
    /// # Errors
    /// [`Error::Input`] for a wrong setting, and [`Error::Run`] if the backend cannot start.
    pub fn new(scenario: &Scenario, settings: &Settings) -> Result<Self, Error> {
        let task = scenario.task(settings, &())?;
        Ok(Self { scenario: scenario.clone(), workers: Workers::start(&task)?, inner: Scorer::new(task) })
    }

    /// Turns the random transfer on or off: a branch then wants to be closed with a chance that grows with its gene,
    /// so the same wolf can cost something else each time. The draws follow from the seed. It is off at first.
    pub fn set_random_transfer(&mut self, on: bool) {
        self.inner.random_transfer = on;
    }

    /// How many genes a wolf has; zero where there is nothing to decide.
    pub fn genes(&self) -> usize {
        self.inner.bounds().0.len()
    }

    /// The lowest and the highest value of each gene.
    pub fn bounds(&self) -> (Vec<f64>, Vec<f64>) {
        let (low, high) = self.inner.bounds();
        let wide = |bounds: &[f32]| bounds.iter().copied().map(f64::from).collect();
        (wide(low), wide(high))
    }

    /// The genes of each period. Any genes after the last tie the periods together, as storage does.
    pub fn periods(&self) -> &[Range<usize>] {
        self.inner.periods()
    }

    /// What each gene decides. Switch genes are not in the order of the network file.
    pub fn gene_labels(&self) -> Vec<GeneLabel> {
        self.inner.gene_labels()
    }

    /// What solves the power flows; never [`Backend::Auto`].
    pub fn backend(&self) -> Backend {
        self.workers.evaluator.backend()
    }

    /// The instruction set or the adapter, for people. If [`Backend::Auto`] gave up a GPU, it also says why.
    pub fn device(&self) -> String {
        let evaluator = &self.workers.evaluator;
        evaluator.device() + &evaluator.warning().map(|warning| format!(" ({warning})")).unwrap_or_default()
    }

    /// The cost of each wolf, worked out on all threads. Genes are `f64` or `f32`.
    ///
    /// # Errors
    /// [`Error::Input`] for a wolf of the wrong length or a gene that is not finite, and [`Error::Run`] if the
    /// device fails.
    pub fn evaluate<G: Copy + Into<f64>>(&mut self, wolves: &[impl AsRef<[G]> + Sync]) -> Result<Vec<f64>, Error> {
        for (wolf, genes) in wolves.iter().enumerate() {
            self.check_length(genes.as_ref().len()).map_err(|error| error.at(format!("wolf {wolf}")))?;
        }
        let fill = |wolf: usize, genes: &mut [f64]| {
            genes.iter_mut().zip(wolves[wolf].as_ref()).for_each(|(gene, &given)| *gene = given.into());
        };
        self.evaluate_until(wolves.len(), fill, || false)
    }

    /// Like [`Self::evaluate`], for genes in any layout: `fill(wolf, genes)` writes those of each wolf from 0 to
    /// `wolves`, on any thread.
    ///
    /// A large pack is scored in rounds. Between them `stop` is asked, on the calling thread; if it says yes,
    /// the costs so far are returned.
    pub fn evaluate_until(
        &mut self,
        wolves: usize,
        fill: impl Fn(usize, &mut [f64]) + Sync,
        mut stop: impl FnMut() -> bool,
    ) -> Result<Vec<f64>, Error> {
        let mut all = Vec::new();
        self.in_rounds(wolves, &fill, &mut |pool, scorer| {
            let costs = pool.install(|| scorer.costs());
            scorer.keep_best(&costs);
            all.extend(costs);
            all.len() < wolves && !stop()
        })?;
        Ok(all)
    }

    /// Like [`Self::evaluate_until`], but hands the [`Terms`] of each round's wolves to `each_round`, on the calling
    /// thread, which says whether to go on. To search under an objective of your own, change their `cost` there:
    /// [`Self::best`] follows it.
    ///
    /// ```
    /// let mut settings = gridwolf::Settings::default();
    /// // With no prior, equal genes give the normal topology.
    /// settings.prior = Some(gridwolf::Prior::None);
    /// let mut problem = gridwolf::Problem::new(&gridwolf::Scenario::open("paper")?, &settings)?;
    /// let mut peak_loss_kw = 0.0;
    /// problem.terms_until(1, |_, genes| genes.fill(0.0), |terms| {
    ///     peak_loss_kw = terms.loss_kw.iter().copied().fold(0.0, f64::max);
    ///     terms.cost[0] = peak_loss_kw;
    ///     true
    /// })?;
    /// assert!((peak_loss_kw - 208.459).abs() < 0.01);
    /// # Ok::<(), gridwolf::Error>(())
    /// ```
    pub fn terms_until(
        &mut self,
        wolves: usize,
        fill: impl Fn(usize, &mut [f64]) + Sync,
        mut each_round: impl FnMut(&mut Terms) -> bool,
    ) -> Result<(), Error> {
        self.in_rounds(wolves, &fill, &mut |pool, scorer| {
            let mut terms = pool.install(|| scorer.terms());
            let goes_on = each_round(&mut terms);
            scorer.keep_best(&terms.cost);
            goes_on
        })
    }

    /// The schedule that `genes` stand for. The random transfer plays no part here: see [`Self::best`].
    ///
    /// # Errors
    /// [`Error::Input`] for the wrong number of genes, or one that is not finite.
    pub fn decode<G: Copy + Into<f64>>(&self, genes: &[G]) -> Result<Listing, Error> {
        self.check_length(genes.len())?;
        let genes: Vec<f64> = genes.iter().map(|&gene| gene.into()).collect();
        Ok(Listing::new(self.inner.task.scenario(), &self.inner.decode(&genes)?))
    }

    /// Genes that decode to `schedule`, to start a search from.
    ///
    /// What this problem does not schedule is left out, and what violates a device's rule is repaired. A fleet's genes
    /// only say how eagerly its vehicles charge, so a fleet comes back with other powers.
    ///
    /// # Errors
    /// [`Error::Input`] if the schedule does not fit the scenario, or its topology changes within a period.
    pub fn encode(&self, schedule: &Listing) -> Result<Vec<f64>, Error> {
        self.inner.encode(&schedule.schedule(self.inner.task.scenario())?)
    }

    /// The schedule with the lowest cost of all that were evaluated, as it was decoded then.
    pub fn best(&self) -> Option<Listing> {
        self.inner.best().map(|schedule| Listing::new(self.inner.task.scenario(), &schedule))
    }

    /// [`evaluate`](crate::evaluate) under this problem's settings.
    pub fn assess(&self, schedule: &Listing) -> Result<Solution, Error> {
        Solution::scored(&self.scenario, &self.inner.task, schedule)
    }

    /// Solves the flows of one round after another, while `score` says to go on.
    fn in_rounds(
        &mut self,
        wolves: usize,
        fill: Fill,
        score: &mut dyn FnMut(&ThreadPool, &mut Scorer) -> bool,
    ) -> Result<(), Error> {
        caps::check("wolves", wolves, caps::POPULATION)?;
        if self.workers.process != process::id() {
            // The old threads stayed in the parent of this fork, and dropping the pool could wait for them.
            std::mem::forget(std::mem::replace(&mut self.workers, Workers::start(&self.inner.task)?));
        }
        let (Workers { pool, evaluator, .. }, inner) = (&mut self.workers, &mut self.inner);
        let round = round_wolves(&inner.task, evaluator.backend(), pool.current_num_threads());
        for first in (0..wolves).step_by(round) {
            pool.install(|| inner.solve(evaluator.as_mut(), first..wolves.min(first + round), fill))?;
            if !score(pool, inner) {
                break;
            }
        }
        Ok(())
    }

    fn check_length(&self, given: usize) -> Result<(), Error> {
        match self.genes() {
            genes if genes == given => Ok(()),
            genes => Err(Error::input(format!("{given} genes were given, but this problem has {genes}"))),
        }
    }
}

/// The most wolves of one round, so that a stop need not wait long.
fn round_wolves(task: &Task, backend: Backend, threads: usize) -> usize {
    let node_flows = match backend {
        Backend::Gpu | Backend::GpuResident => 1 << 26,
        Backend::Reference => threads << 19,
        Backend::Auto | Backend::Cpu => threads << 23,
    };
    let flows = ROUND_FLOWS.min(node_flows / task.scenario().network.nodes.len());
    (flows / task.layout.steps()).min(ROUND_WORDS / task.layout.words()).max(threads.max(16))
}

impl fmt::Debug for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = formatter.debug_struct("Problem");
        fields.field("genes", &self.genes()).field("backend", &self.backend()).finish_non_exhaustive()
    }
}

/// What belongs to one process.
struct Workers {
    process: u32,
    pool: ThreadPool,
    evaluator: Box<dyn Evaluator>,
}

impl Workers {
    fn start(task: &Task) -> Result<Self, Error> {
        let pool = thread_pool(task.config.threads)?;
        let evaluator = pool.install(|| task.open_evaluator())?;
        Ok(Self { process: process::id(), pool, evaluator })
    }
}
