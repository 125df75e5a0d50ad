//! The loop of refinement: topologies and setpoints in turn, in up to three stages.

use std::ops::Range;

use rayon::prelude::*;

use super::batches::BatchEvaluator;
use super::candidate::{Candidate, distinct, spread};
use super::dispatch::{Dispatch, Dispatched};
use super::exact::ExactEvaluator;
use super::incumbent::Incumbent;
use super::joint::JointSearch;
use super::master::History;
use super::request::{Effort, Found, Request};
use super::{sun, support, switching, topology, tuning};
use crate::flow::Evaluator;
use crate::network::Topology;
use crate::problem::{Merit, Periods, Ranking, Schedule, Switching};
use crate::search::Ending;

#[derive(Debug)]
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
    exact: &'a ExactEvaluator<'a>,
    periods: &'a Periods,
    batches: BatchEvaluator<'a>,
    /// `None` where there is no setpoint to choose.
    dispatch: Option<Dispatch<'a>>,
    incumbent: Incumbent<'a>,
    /// The schedule to refine, and the nearest to it that keeps the switching limits.
    start: Candidate,
    projected: Candidate,
    /// Topologies that did well in some period, and that the limits allow.
    pool: Vec<Topology>,
    /// The number of radial topologies, where they are so few that it tries them all as well.
    pub few_trees: Option<u64>,
    searches: usize,
}

impl<'a> Refiner<'a> {
    pub fn new(exact: &'a ExactEvaluator<'a>, evaluator: &'a mut dyn Evaluator, start: Schedule) -> Self {
        let start = exact.candidate_of(start);
        let projected = switching::project(exact, &exact.task.layout.periods, &start);
        Self::on(BatchEvaluator::new(exact, evaluator), start, projected)
    }

    fn on(batches: BatchEvaluator<'a>, start: Candidate, projected: Candidate) -> Self {
        let exact = batches.exact;
        let (periods, dispatch, mut incumbent) =
            (&exact.task.layout.periods, Dispatch::new(exact), Incumbent::new(exact));
        incumbent.offer(&projected);
        Self {
            exact,
            periods,
            batches,
            dispatch,
            incumbent,
            start,
            projected,
            pool: Vec::new(),
            few_trees: None,
            searches: 0,
        }
    }

    /// The whole refinement: one topology for all steps, then one for each period, then a sequence within the limits.
    pub fn improve(&mut self) -> Option<()> {
        self.run_stages()?;
        if self.find_feasible() {
            self.run_stages()?;
        }
        if self.find_support() {
            self.run_stages()?;
        }
        self.exact.meter.may_go_on().then_some(())
    }

    /// Where nothing feasible has been found, says whether a search for feasibility alone gives a better start.
    fn find_feasible(&mut self) -> bool {
        let (exact, before) = (self.exact, self.exact.merit(&self.incumbent.best));
        if !exact.task.chooses_topology() || !matches!(before, Merit::Infeasible(_)) {
            return false;
        }
        // With setpoints, each round starts from those that came nearest in the one before.
        let rounds = if self.has_setpoints() { tuning::BREAKOUT_ROUNDS } else { 1 };
        for periods in [&Periods::single(exact.steps()), self.periods].into_iter().take(self.periods.count()) {
            let mut now = if periods.count() == 1 { &self.incumbent.single } else { &self.incumbent.best }.clone();
            for round in 0..rounds {
                if now.cost().violation() == 0.0 || matches!(exact.merit(&self.incumbent.best), Merit::Admissible(_)) {
                    break;
                }
                let found = topology::break_out(exact, periods, &now, round);
                if found.topologies == now.topologies {
                    break;
                }
                self.incumbent.offer(&found);
                now = self.redispatch(&found).map_or(found, |dispatched| dispatched.candidate);
            }
        }
        self.start = self.incumbent.best.clone();
        exact.merit(&self.start) < before && self.start.cost().violation() == 0.0
    }

    /// Comes to the limits from outside, under a penalty that rises, and returns the better of that and `held`. At a
    /// limit, setpoints that are tuned to one topology make all others infeasible; under a penalty the two move together.
    fn approach_limits(&mut self, stage: Stage, held: Candidate) -> Option<Candidate> {
        let (exact, mut now) = (self.exact, held.clone());
        if !self.has_setpoints() || !matches!(exact.ranking, Ranking::FeasibleFirst(_)) || !self.may_start_again() {
            return Some(held);
        }
        let periods = self.periods.count();
        let seeds = |now: &Candidate| match stage {
            Stage::Sequence => vec![distinct(&now.topologies)],
            _ => vec![Vec::new(); periods],
        };
        for lambda in tuning::APPROACH_LAMBDAS {
            let penalised = &exact.relaxed(lambda);
            let mut relaxed = Refiner::on(self.batches.under(penalised), now.clone(), now.clone());
            (relaxed.pool, relaxed.searches) = (self.pool.clone(), self.searches);
            now = relaxed.redispatch(&now)?.candidate;
            let gain = |now: &Candidate| {
                penalised.ranking.merit(now.cost()).relative_gain_over(exact.ranking.merit(held.cost()))
            };
            if gain(&now) < 0.1 * tuning::APPROACH_GAIN {
                return Some(held);
            }
            now = relaxed.alternate(stage, now.clone(), seeds(&now), Effort::Light)?;
            let (seconds, searches) = (relaxed.batches.seconds, relaxed.searches);
            (self.batches.seconds, self.searches) = (self.batches.seconds + seconds, searches);
            if gain(&now) < tuning::APPROACH_GAIN {
                return Some(held);
            }
        }
        let start = self.redispatch(&now)?.candidate;
        let found = self.alternate(stage, start, seeds(&now), Effort::Light)?;
        Some(if exact.ranking.merit(found.cost()) < exact.ranking.merit(held.cost()) { found } else { held })
    }

    /// Where nothing feasible has been found, says whether another use of the stores gives a better start.
    fn find_support(&mut self) -> bool {
        let (exact, before) = (self.exact, self.exact.merit(&self.incumbent.best));
        let is_needed = exact.task.chooses_topology() && matches!(before, Merit::Infeasible(_));
        let Some(dispatch) = self.dispatch.as_ref().filter(|_| is_needed) else { return false };
        for found in support::search(&mut self.batches, dispatch, &self.incumbent.single, self.searches + 1) {
            self.incumbent.offer(&found);
        }
        self.searches += tuning::SUPPORT_LEVELS;
        self.start = self.incumbent.best.clone();
        exact.merit(&self.start) < before
    }

    fn run_stages(&mut self) -> Option<()> {
        let (exact, periods) = (self.exact, self.periods);
        if !exact.task.chooses_topology() {
            self.redispatch(&self.incumbent.best.clone());
            return exact.meter.may_go_on().then_some(());
        }
        let from = exact.candidate(self.incumbent.single.topologies.clone(), self.start.setpoints.clone());
        let seeds = spread(distinct(&self.start.topologies), tuning::SHORTLIST_SIZE);
        let single = self.alternate(Stage::Single, from, vec![seeds], Effort::Thorough)?;
        if periods.count() == 1 {
            return Some(());
        }
        let seeds = self.start.by_period(periods).into_iter().map(|topology| vec![topology]).collect();
        let independent = self.alternate(Stage::Independent, single, seeds, Effort::Thorough)?;
        let best = self.incumbent.best.clone();
        if exact.ranking.merit(best.cost()) < exact.ranking.merit(independent.cost()) && self.may_start_again() {
            // The algorithm's own setpoints lead somewhere better.
            self.alternate(Stage::Independent, best, vec![Vec::new(); periods.count()], Effort::Thorough)?;
        }
        let independent = self.approach_limits(Stage::Independent, independent)?;
        let independent = self.share_days(independent)?;
        self.apply_switching_limits(independent).map(drop)
    }

    /// Each day is searched with a small share of the work, and days are often alike. So where setpoints tie the periods
    /// together, the topologies of one day after another are tried on all days, and the search goes on from the best.
    fn share_days(&mut self, held: Candidate) -> Option<Candidate> {
        let (exact, days) = (self.exact, self.exact.task.scenario().clock.periods(Switching::Daily));
        let length = days.range(0).len();
        let is_affordable = exact.scaled(1000) > 2000 && days.ranges().all(|day| day.len() == length);
        let Some(dispatch) = self.dispatch.as_ref().filter(|_| is_affordable && self.periods.count() > days.count())
        else {
            return Some(held);
        };
        let everywhere = |day: Range<usize>| {
            let topologies = held.topologies[day].iter().cycle().take(exact.steps()).cloned().collect();
            dispatch.run(&exact.candidate(topologies, held.setpoints.clone())).candidate
        };
        let merit = |candidate: &Candidate| exact.ranking.merit(candidate.cost());
        let all: Vec<Candidate> =
            spread(days.ranges().collect(), tuning::SHARED_DAYS).into_par_iter().map(everywhere).collect();
        match all.into_iter().min_by(|a, b| merit(a).order(&merit(b))).filter(|best| merit(best) < merit(&held)) {
            Some(best) => {
                self.alternate(Stage::Independent, best, vec![Vec::new(); self.periods.count()], Effort::Light)
            }
            None => Some(held),
        }
    }

    /// New setpoints for the schedule that it started from.
    pub fn improve_setpoints(&mut self) {
        self.redispatch(&self.projected.clone());
    }

    /// The same, and then a light search for one topology throughout.
    pub fn polish(&mut self) {
        let Some(held) = self.redispatch(&self.projected.clone()).filter(|_| self.exact.task.chooses_topology()) else {
            return;
        };
        self.alternate(Stage::Single, held.candidate, vec![Vec::new()], Effort::Light);
    }

    /// Tries all of the `trees` radial topologies in every period, under the best setpoints so far. Says whether the
    /// best of each period together keep the switching limits, at no price.
    pub fn try_every_tree(&mut self, trees: u64) -> Option<bool> {
        let best = self.enumerate(self.periods, &self.incumbent.best.clone(), trees, true);
        self.exact.meter.may_go_on().then_some(())?;
        let best = self.redispatch(&best).map_or(best, |dispatched| dispatched.candidate);
        self.apply_switching_limits(best)
    }

    pub fn has_setpoints(&self) -> bool {
        self.dispatch.is_some()
    }

    /// The best schedule found, less the operations and the curtailment that gain nothing.
    pub fn finish(self) -> Refined {
        let (exact, halt) = (self.exact, self.exact.meter.halt.get().cloned());
        let best = sun::deliver(exact, switching::prune(exact, self.periods, self.incumbent.best));
        let compared = halt.is_none() && self.periods.count() > 1 && exact.task.chooses_topology();
        let single = if best.has_one_topology() { best.clone() } else { self.incumbent.single };
        Refined {
            schedule: best.into_schedule(),
            single_topology: compared.then(|| single.into_schedule()),
            halt,
            flows: exact.meter.flows(),
            flow_seconds: self.batches.seconds,
            unsolved_programmes: self.dispatch.map_or(0, |dispatch| dispatch.unsolved_programmes()),
        }
    }

    /// The best schedule found, as it is.
    pub fn into_best(self) -> Schedule {
        self.incumbent.best.into_schedule()
    }

    /// In place of refining: the start, changed only as far as the switching limits demand.
    pub fn finish_unrefined(self) -> Refined {
        let kept = if self.projected.cost().objective().is_some() { self.projected } else { self.incumbent.best };
        let (schedule, flows) = (kept.into_schedule(), self.exact.meter.flows());
        Refined { schedule, single_topology: None, halt: None, flows, flow_seconds: 0.0, unsolved_programmes: 0 }
    }

    /// Brings the best of each period within the limits, and says whether it was there already, at no price.
    fn apply_switching_limits(&mut self, independent: Candidate) -> Option<bool> {
        let exact = self.exact;
        let independent = switching::prune(exact, self.periods, independent);
        self.incumbent.offer(&independent);
        if self.periods.count() == 1 || exact.limits.allow(&independent.topologies) && !exact.charges() {
            return Some(true);
        }
        let wanted = vec![distinct(self.incumbent.single.topologies[..1].iter().chain(&independent.topologies))];
        self.alternate(Stage::Sequence, self.incumbent.best.clone(), wanted.clone(), Effort::Thorough)?;
        if self.may_start_again() {
            let from = exact.candidate(self.incumbent.best.topologies.clone(), independent.setpoints);
            self.alternate(Stage::Sequence, from, wanted, Effort::Thorough)?;
        }
        self.approach_limits(Stage::Sequence, self.incumbent.best.clone())?;
        Some(false)
    }

    /// Topologies and setpoints in turn, until neither gains. `seeds` and `first` are for the first [`Request`].
    fn alternate(
        &mut self,
        stage: Stage,
        mut now: Candidate,
        mut seeds: Vec<Vec<Topology>>,
        first: Effort,
    ) -> Option<Candidate> {
        let (exact, meter) = (self.exact, &self.exact.meter);
        let periods = &if stage == Stage::Single { Periods::single(exact.steps()) } else { self.periods.clone() };
        let merit = |candidate: &Candidate| match stage {
            Stage::Sequence => exact.merit(candidate),
            _ => exact.merit_by_period(periods, candidate),
        };
        let (end, mut history) = (meter.work() + exact.scaled(tuning::STAGE_WORK), History::default());
        let rounds = if exact.is_relaxed { tuning::RELAXED_ROUNDS } else { tuning::MAX_ROUNDS };
        for round in (0..rounds).take_while(|_| meter.may_go_on()) {
            let to_beat = merit(&now).plus(-tuning::ROUND_GAIN - exact.ranking.noise(now.cost(), 1e-8));
            let effort = if round == 0 { first } else { Effort::Light };
            let found = self.choose_topologies(stage, Request { periods, from: &now, seeds: &seeds, effort });
            let (Some(held), Some(dispatch)) = (self.redispatch(&found.candidate), &self.dispatch) else {
                now = found.candidate;
                break;
            };
            let joint = JointSearch { exact, dispatch, periods, held: &held };
            now = match stage {
                _ if effort == Effort::Thorough => held.candidate,
                Stage::Sequence => joint.over_sequences(&found.runners_up[0], &mut self.incumbent),
                _ => joint.by_period(&found.runners_up, &mut history, &mut self.incumbent),
            };
            if effort == Effort::Light && (merit(&now) >= to_beat || meter.work() >= end) {
                break;
            }
            if stage != Stage::Sequence {
                seeds = found.runners_up;
                seeds.iter_mut().for_each(|list| list.truncate(self.batches.allowance(periods, Effort::Light).1));
            }
        }
        meter.may_go_on().then_some(now)
    }

    fn choose_topologies(&mut self, stage: Stage, request: Request) -> Found {
        let limits = &self.exact.limits;
        if stage == Stage::Sequence {
            let found = switching::resequence(&mut self.batches, request, &self.pool);
            self.incumbent.offer(&found.candidate);
            return found;
        }
        self.searches += 1;
        let mut found = topology::search(&mut self.batches, request, self.searches);
        let first = found.candidate.topologies[0].clone();
        if stage == Stage::Single && !limits.allow_single(&first) {
            found = topology::search_within_budget(&mut self.batches, request, &first);
        } else if stage == Stage::Single {
            found.runners_up[0].retain(|topology| limits.allow_single(topology));
        }
        self.incumbent.offer(&found.candidate);
        if request.effort == Effort::Thorough {
            self.remember(&found.runners_up);
            if let Some(trees) = self.few_trees {
                found.candidate = self.enumerate(request.periods, &found.candidate, trees, false);
            }
        }
        found
    }

    fn enumerate(&mut self, periods: &Periods, from: &Candidate, trees: u64, proof: bool) -> Candidate {
        let (found, single) = topology::enumerate(&mut self.batches, periods, from, trees, proof);
        self.incumbent.offer(&single);
        self.incumbent.offer(&found.candidate);
        self.remember(&found.runners_up);
        found.candidate
    }

    /// `None` where there is no setpoint to choose.
    fn redispatch(&mut self, candidate: &Candidate) -> Option<Dispatched> {
        self.dispatch
            .as_ref()
            .map(|dispatch| dispatch.run(candidate))
            .inspect(|new| self.incumbent.offer(&new.candidate))
    }

    /// Whether other setpoints are worth a second run of a stage.
    fn may_start_again(&self) -> bool {
        self.has_setpoints() && self.exact.meter.work() < self.exact.scaled(tuning::SECOND_START_WORK)
    }

    /// Adds the first few of each period's list to the pool.
    fn remember(&mut self, lists: &[Vec<Topology>]) {
        let of_rank = |rank| spread(lists.iter().filter_map(|list| list.get(rank)).collect(), tuning::SAMPLED_PERIODS);
        let by_rank = (0..tuning::POOL_ADDITIONS).flat_map(of_rank);
        let mut new = distinct(by_rank.filter(|topology| self.exact.limits.allow_single(topology)));
        new.truncate(tuning::POOL_ADDITIONS);
        self.pool = distinct(new.iter().chain(&self.pool));
    }
}
