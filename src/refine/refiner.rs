//! The loop of refinement: topologies and setpoints in turn, in up to three stages.

use super::batches::BatchEvaluator;
use super::candidate::{Candidate, distinct, spread};
use super::dispatch::{Dispatch, Dispatched};
use super::incumbent::Incumbent;
use super::job::Job;
use super::joint::JointSearch;
use super::master::History;
use super::request::{Effort, Found, Request};
use super::{rescue, sun, switching, topology, tuning};
use crate::flow::Evaluator;
use crate::network::Topology;
use crate::problem::{Periods, Ranking, Schedule};
use crate::search::Ending;

#[derive(Debug, Default)]
pub struct Refined {
    /// It keeps the switching limits.
    pub schedule: Schedule,
    /// The best schedule with one topology throughout, where it could have had several.
    pub single_topology: Option<Schedule>,
    /// What cut the work short.
    pub halt: Option<Ending>,
    pub flows: u64,
    pub flow_seconds: f64,
    /// How many of the dispatch's quadratic programmes stopped short of their optimum.
    pub unsolved_programmes: usize,
}

/// What a stage chooses topologies for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The whole scenario as one period, within the switching limits.
    Single,
    /// Each period on its own, whatever operations that takes.
    Independent,
    /// All periods together, within the switching limits.
    Sequence,
}

/// Its methods return `None` when they were cut short. The best schedule so far is kept all the same.
pub struct Refiner<'a> {
    job: &'a Job<'a>,
    periods: &'a Periods,
    batches: BatchEvaluator<'a>,
    /// `None` where there is no setpoint to choose.
    dispatch: Option<Dispatch<'a>>,
    incumbent: Incumbent<'a>,
    /// The schedule to refine, and the nearest to it that keeps the switching limits.
    start: Candidate,
    projected: Candidate,
    /// The number of radial topologies, where they are so few that it tries them all as well.
    few_trees: Option<u64>,
    /// The best topologies for the whole scenario, by the latest search for one.
    shortlist: Vec<Topology>,
    searches: usize,
}

impl<'a> Refiner<'a> {
    pub fn new(job: &'a Job<'a>, evaluator: &'a mut dyn Evaluator, start: Schedule) -> Self {
        let mut start = job.reference.candidate_of(start);
        // The wolves saw the controls held still, so setpoints that suited them may be worse than none.
        if job.task.model.has_controls() && !job.task.config.no_refine {
            let uncontrolled = Schedule::uncontrolled(job.task.scenario(), job.task.config.case);
            let switched = Schedule { topologies: start.topologies.clone(), ..uncontrolled.clone() };
            let others = [switched, uncontrolled].map(|other| job.reference.candidate_of(other));
            start = others
                .into_iter()
                .fold(start, |best, other| if job.judge.merit(&other) < job.judge.merit(&best) { other } else { best });
        }
        let projected = switching::project(job, &job.task.layout.periods, &start);
        Self::on(BatchEvaluator::new(job, evaluator), start, projected)
    }

    fn on(batches: BatchEvaluator<'a>, start: Candidate, projected: Candidate) -> Self {
        let (job, periods) = (batches.job, &batches.job.task.layout.periods);
        let (dispatch, mut incumbent) = (Dispatch::new(job), Incumbent::new(job));
        incumbent.offer(&projected);
        let (few_trees, shortlist, searches) = (None, Vec::new(), 0);
        Self { job, periods, batches, dispatch, incumbent, start, projected, few_trees, shortlist, searches }
    }

    /// [`Self::improve`], with every tree where there are few, or only [`Self::polish`].
    pub fn refine(&mut self, effort: Effort) -> Option<()> {
        if effort == Effort::Light {
            return self.polish();
        }
        self.few_trees = topology::trees_if_few(self.job.task);
        self.improve()
    }

    /// The whole refinement: one topology for all steps, then one for each period, then a sequence within the limits.
    /// If that ends outside the limits and the rescue comes nearer, it goes round once more from there.
    pub fn improve(&mut self) -> Option<()> {
        let (job, periods) = (self.job, self.periods);
        if !job.task.chooses_topology() {
            self.redispatch(&self.incumbent.best.clone());
            return job.meter.may_go_on().then_some(());
        }
        for is_last in [false, true] {
            let from = job.reference.candidate(self.incumbent.single.topologies.clone(), self.start.setpoints.clone());
            let seeds = vec![spread(distinct(&self.start.topologies), tuning::SHORTLIST_SIZE)];
            let single = self.alternate(Stage::Single, from, seeds, Effort::Thorough)?;
            if periods.count() > 1 {
                let seeds = self.start.by_period(periods).into_iter().map(|topology| vec![topology]).collect();
                let independent = self.alternate(Stage::Independent, single, seeds, Effort::Thorough)?;
                let independent = self.approach_limits(independent)?;
                self.apply_switching_limits(independent)?;
            }
            if is_last || !rescue::comes_nearer(job, self.dispatch.as_ref(), &mut self.incumbent) {
                break;
            }
            self.start = self.incumbent.best.clone();
        }
        job.meter.may_go_on().then_some(())
    }

    /// New setpoints for the schedule that it started from.
    pub fn improve_setpoints(&mut self) {
        self.redispatch(&self.projected.clone());
    }

    /// The same, and then a light search for topologies. It suits a start that has been refined under a like objective.
    pub fn polish(&mut self) -> Option<()> {
        let start = self.redispatch(&self.projected.clone()).map_or(self.projected.clone(), |found| found.candidate);
        if self.job.task.chooses_topology() {
            let stage = if self.periods.count() == 1 { Stage::Single } else { Stage::Independent };
            let found = self.alternate(stage, start, vec![Vec::new(); self.periods.count()], Effort::Light)?;
            if stage == Stage::Independent {
                let found = self.approach_limits(found)?;
                self.apply_switching_limits(found)?;
            }
        }
        self.job.meter.may_go_on().then_some(())
    }

    /// Tries all of the `trees` radial topologies in every period, under the best setpoints so far. Says whether the
    /// best of each period together keep the switching limits, at no price.
    pub fn try_every_tree(&mut self, trees: u64) -> Option<bool> {
        let best = self.enumerate(self.periods, &self.incumbent.best.clone(), trees, true);
        self.job.meter.may_go_on().then_some(())?;
        let best = self.redispatch(&best).map_or(best, |dispatched| dispatched.candidate);
        self.apply_switching_limits(best)
    }

    pub fn has_setpoints(&self) -> bool {
        self.dispatch.is_some()
    }

    /// The best schedule found, less the operations and the curtailment that gain nothing.
    pub fn finish(self) -> Refined {
        let (job, halt) = (self.job, self.job.meter.halt.get().cloned());
        let best = sun::deliver(job, switching::prune(job, self.periods, self.incumbent.best));
        let is_compared = halt.is_none() && self.periods.count() > 1 && job.task.chooses_topology();
        let single = if best.has_one_topology() { best.clone() } else { self.incumbent.single };
        Refined {
            schedule: best.into_schedule(),
            single_topology: is_compared.then(|| single.into_schedule()),
            halt,
            flows: job.meter.done.flows(),
            flow_seconds: self.batches.seconds,
            unsolved_programmes: self.dispatch.map_or(0, |dispatch| dispatch.powers.unsolved_programmes.into_inner()),
        }
    }

    /// The best schedule found, as it is.
    pub fn into_best(self) -> Schedule {
        self.incumbent.best.into_schedule()
    }

    /// In place of refining: the start, changed only as far as the switching limits demand.
    pub fn finish_unrefined(self) -> Refined {
        let kept = if self.projected.cost().objective().is_some() { self.projected } else { self.incumbent.best };
        Refined { schedule: kept.into_schedule(), flows: self.job.meter.done.flows(), ..Refined::default() }
    }

    /// Comes to the limits from outside, under a penalty that rises, and returns the better of that and `inside`. At a
    /// limit, setpoints that are tuned to one topology make all others infeasible; under a penalty the two move together.
    fn approach_limits(&mut self, inside: Candidate) -> Option<Candidate> {
        let (job, mut outside, no_seeds) = (self.job, inside.clone(), vec![Vec::new(); self.periods.count()]);
        if !matches!(job.judge.ranking, Ranking::FeasibleFirst(_)) || !self.may_start_again("approach") {
            return Some(inside);
        }
        for lambda in tuning::APPROACH_LAMBDAS {
            let penalised = &job.relaxed(lambda);
            let gain =
                |other: &Candidate| penalised.judge.unpriced(other).relative_gain_over(job.judge.unpriced(&inside));
            let mut relaxed = Refiner::on(self.batches.under(penalised), outside.clone(), outside.clone());
            relaxed.searches = self.searches;
            outside = relaxed.redispatch(&outside)?.candidate;
            if gain(&outside) >= 0.1 * tuning::APPROACH_GAIN {
                outside = relaxed.alternate(Stage::Independent, outside, no_seeds.clone(), Effort::Light)?;
            }
            let (seconds, searches) = (relaxed.batches.seconds, relaxed.searches);
            (self.batches.seconds, self.searches) = (self.batches.seconds + seconds, searches);
            if gain(&outside) < tuning::APPROACH_GAIN {
                return Some(inside);
            }
        }
        let start = self.redispatch(&outside)?.candidate;
        let found = self.alternate(Stage::Independent, start, no_seeds, Effort::Light)?;
        Some(if job.judge.unpriced(&found) < job.judge.unpriced(&inside) { found } else { inside })
    }

    /// Brings the best of each period within the limits, and says whether it was there already, at no price.
    fn apply_switching_limits(&mut self, independent: Candidate) -> Option<bool> {
        let (job, independent) = (self.job, switching::prune(self.job, self.periods, independent));
        self.incumbent.offer(&independent);
        if self.periods.count() == 1 || job.judge.limits.allow(&independent.topologies) && !job.judge.charges() {
            return Some(true);
        }
        let wanted = distinct(self.incumbent.single.topologies[..1].iter().chain(&independent.topologies));
        let seeds = vec![wanted, self.shortlist.clone()];
        self.alternate(Stage::Sequence, self.incumbent.best.clone(), seeds.clone(), Effort::Thorough)?;
        // The setpoints that suit the best of each period can lead to a better sequence.
        if self.may_start_again("second-start") {
            let from = job.reference.candidate(self.incumbent.best.topologies.clone(), independent.setpoints);
            self.alternate(Stage::Sequence, from, seeds, Effort::Thorough)?;
        }
        Some(false)
    }

    /// Topologies and setpoints in turn, until neither gains. `seeds` and `effort` are for the first [`Request`].
    fn alternate(
        &mut self,
        stage: Stage,
        mut best: Candidate,
        mut seeds: Seeds,
        mut effort: Effort,
    ) -> Option<Candidate> {
        let Job { judge, meter, is_relaxed, .. } = self.job;
        let periods = &if stage == Stage::Single { Periods::single(self.job.steps()) } else { self.periods.clone() };
        let merit = |candidate: &Candidate| match stage {
            Stage::Sequence => judge.merit(candidate),
            _ => judge.merit_by_period(periods, candidate),
        };
        let (end, mut history) = (meter.work() + meter.scaled(tuning::STAGE_WORK), History::default());
        let rounds = tuning::MAX_ROUNDS / if *is_relaxed { tuning::APPROACH_LAMBDAS.len() } else { 1 };
        for _ in (0..rounds).take_while(|&round| meter.may_go_on() && meter.affords(round)) {
            let to_beat = merit(&best).plus(-tuning::ROUND_GAIN - judge.ranking.noise(best.cost(), 1e-8));
            let found = self.choose_topologies(stage, Request { periods, from: &best, seeds: &seeds, effort });
            let (Some(start), Some(dispatch)) = (self.redispatch(&found.candidate), &self.dispatch) else {
                return meter.may_go_on().then_some(found.candidate);
            };
            let is_joint = effort == Effort::Light && stage != Stage::Sequence && tuning::runs("joint");
            let joint = JointSearch { job: self.job, dispatch, periods, start: &start };
            best = if is_joint {
                joint.run(&found.runners_up, &mut history, &mut self.incumbent)
            } else {
                start.candidate
            };
            if effort == Effort::Light && (merit(&best) >= to_beat || meter.work() >= end) {
                break;
            }
            effort = Effort::Light;
            if stage != Stage::Sequence {
                seeds = found.runners_up;
                seeds.iter_mut().for_each(|list| list.truncate(self.batches.allowance(periods, effort).1));
            }
        }
        meter.may_go_on().then_some(best)
    }

    fn choose_topologies(&mut self, stage: Stage, request: Request) -> Found {
        let limits = &self.job.judge.limits;
        self.searches += 1;
        let mut found = match stage {
            Stage::Sequence => {
                Found { candidate: switching::resequence(&mut self.batches, request), runners_up: vec![] }
            }
            _ => topology::search(&mut self.batches, request, self.searches),
        };
        let first = found.candidate.topologies[0].clone();
        if stage == Stage::Single && !limits.allow_single(&first) {
            found = topology::search_within_budget(&mut self.batches, request, &first);
        }
        if stage == Stage::Single {
            found.runners_up[0].retain(|topology| limits.allow_single(topology));
            self.shortlist.clone_from(&found.runners_up[0]);
        }
        self.incumbent.offer(&found.candidate);
        let may_enumerate =
            request.effort == Effort::Thorough && stage != Stage::Sequence && tuning::runs("every-tree");
        if let Some(trees) = self.few_trees.filter(|_| may_enumerate) {
            found.candidate = self.enumerate(request.periods, &found.candidate, trees, false);
        }
        found
    }

    fn enumerate(&mut self, periods: &Periods, from: &Candidate, trees: u64, proof: bool) -> Candidate {
        let (by_period, single) = topology::enumerate(&mut self.batches, periods, from, trees, proof);
        self.incumbent.offer(&single);
        self.incumbent.offer(&by_period);
        by_period
    }

    /// `None` where there is no setpoint to choose.
    fn redispatch(&mut self, candidate: &Candidate) -> Option<Dispatched> {
        let dispatched = self.dispatch.as_ref()?.run(candidate);
        self.incumbent.offer(&dispatched.candidate);
        Some(dispatched)
    }

    /// Whether other setpoints are worth a second run of a stage, as this `part` makes it.
    fn may_start_again(&self, part: &str) -> bool {
        self.has_setpoints()
            && self.job.meter.work() < self.job.meter.scaled(2 * tuning::STAGE_WORK)
            && tuning::runs(part)
    }
}

/// The topologies to try first, as in a [`Request`].
type Seeds = Vec<Vec<Topology>>;
