//! The best powers of all devices, by sequential quadratic programming. Positions stay as they are.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::column::Column;
use super::model;
use super::program::{self, Stage, Status, Variable};
use super::sessions::SharedSite;
use super::sides::Side;
use super::{Dispatched, Prices};
use crate::flow::Solved;
use crate::problem::{Cost, Ranking, Rule, Schedule, Setpoints};
use crate::refine::candidate::Candidate;
use crate::refine::job::Job;
use crate::refine::tuning;

pub struct Continuous<'a> {
    job: &'a Job<'a>,
    pub columns: Vec<Column<'a>>,
    /// A point short of the optimum is used too, since the reference evaluates every step. It is counted, though.
    pub unsolved_programmes: AtomicUsize,
}

/// Some columns in some steps. Neighbours affect each other most, so they share a block.
pub struct Block<'a> {
    pub columns: &'a [Column<'a>],
    steps: Range<usize>,
}

/// What a pass dispatches for.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub ranking: Ranking,
    /// With these, energy is bought and sold in place of keeping its rules.
    pub prices: Option<&'a Prices>,
    /// By step, where the price of the import is concave: the side whose price holds.
    pub sides: &'a [Option<Side>],
}

impl<'a> Continuous<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        Self { job, columns: Column::all(job.task), unsolved_programmes: 0.into() }
    }

    /// The blocks of one pass. Their borders move from pass to pass.
    pub fn blocks(&self, pass: usize) -> Vec<Block<'_>> {
        let cut = |count: usize, size: usize| {
            let shift = if count > size && pass % 2 == 1 { size / 2 } else { 0 };
            let starts = (0..count + shift).step_by(size);
            starts.map(move |start| start.saturating_sub(shift)..(start + size - shift).min(count))
        };
        let is_shared = |column: &Column| matches!(column.rule, Rule::Sessions(_));
        let per_step = self.job.network().nodes.len() * self.columns.len().clamp(1, tuning::BLOCK_CONTROLS);
        let longest = if self.columns.iter().any(is_shared) { tuning::SHARED_ROWS } else { 2000 };
        let (window, cycle) =
            ((2 * tuning::MEMORY_WORDS / per_step).clamp(96, longest), self.job.task.scenario().clock.cycle());
        let of_cycle = |first: usize| cut(cycle, window).map(move |steps| first + steps.start..first + steps.end);
        let mut blocks = Vec::new();
        for steps in (0..self.job.steps()).step_by(cycle).flat_map(of_cycle) {
            for mut rest in cut(self.columns.len(), tuning::BLOCK_CONTROLS).map(|group| &self.columns[group]) {
                while !rest.is_empty() {
                    let mut shared = (0..rest.len()).filter(|&at| is_shared(&rest[at]));
                    let (columns, later) =
                        rest.split_at(shared.nth((tuning::SHARED_ROWS / steps.len()).max(1)).unwrap_or(rest.len()));
                    blocks.push(Block { columns, steps: steps.clone() });
                    rest = later;
                }
            }
        }
        blocks
    }

    /// Better setpoints that keep every rule, or the same. `sides` hold in the first pass.
    pub fn run(&self, from: &Candidate, sides: &[Option<Side>]) -> Dispatched {
        let (job, ranking, start) = (self.job, self.job.judge.ranking, self.job.meter.work());
        let repaired = |setpoints| job.reference.repaired(Schedule { topologies: from.topologies.clone(), setpoints });
        let (mut best, mut prices) = (from.clone(), vec![vec![0.0; job.steps()]; from.setpoints.len()]);
        let mut last =
            if from.cost().unsolved_steps() > 0 { repaired(prices.iter().cloned().collect()) } else { from.clone() };
        // A step along a curved limit ends just outside it and the next comes back, so the merit may get worse for
        // a pass or two. If it stays worse, the steps get shorter.
        let (mut length, mut setbacks) = (1.0, 0);
        let takes_turns = self.blocks(0).len() > job.steps() / job.task.scenario().clock.cycle();
        let passes = tuning::DISPATCH_PASSES / if takes_turns { 3 } else { 1 };
        for pass in (0..passes).take_while(|pass| job.meter.affords(pass / 2)) {
            let (before, terms) =
                (last.cost(), Terms { ranking, prices: None, sides: if pass == 0 { sides } else { &[] } });
            for block in self.blocks(pass).iter().take_while(|_| job.meter.may_go_on()) {
                let Some(mut setpoints) = self.step(&last, block, terms, &mut prices) else { continue };
                if length < 1.0 {
                    setpoints.shorten(&last.setpoints, length);
                }
                if setpoints == last.setpoints {
                    continue;
                }
                let next = repaired(setpoints);
                if next.cost().unsolved_steps() > last.cost().unsolved_steps() {
                    length /= 2.0;
                    continue;
                }
                last = next;
                if job.judge.unpriced(&last) < job.judge.unpriced(&best) {
                    (best, setbacks) = (last.clone(), 0);
                }
            }
            let change = ranking.merit(last.cost()).gain_over(ranking.merit(before)).abs();
            // After a step that was refused, a shorter one is still to be tried.
            let was_refused = last.cost() == before && length < 1.0;
            if !was_refused && change <= ranking.noise(last.cost(), 1e-9) + tuning::PASS_GAIN {
                break;
            }
            // Coming back to a limit fast is no setback, however many passes it takes.
            if last.cost() != best.cost() && last.cost().violation() >= 0.25 * before.violation() {
                setbacks += 1;
                length /= if setbacks > 2 { 2.0 } else { 1.0 };
            }
        }
        job.meter.report();
        Dispatched { candidate: best, prices, work: job.meter.work() - start }
    }

    /// The best setpoints if energy could be bought and sold at `prices`, which frees each step from the others. They keep
    /// no rule on energy.
    pub fn at_prices(
        &self,
        mut from: Candidate,
        ranking: Ranking,
        prices: &Prices,
        sides: &[Option<Side>],
    ) -> Candidate {
        let terms = Terms { ranking, prices: Some(prices), sides };
        for block in (0..2).flat_map(|pass| self.blocks(pass)).take_while(|_| self.job.meter.may_go_on()) {
            from.setpoints = self.step(&from, &block, terms, &mut Vec::new()).unwrap_or(from.setpoints);
        }
        self.job.reference.candidate(from.topologies, from.setpoints)
    }

    /// Each step's cost, with the energy that it gains or spends at `prices`.
    pub fn priced_costs(&self, candidate: &Candidate, prices: &Prices) -> Vec<Cost> {
        let mut costs = candidate.costs.clone();
        for column in self.columns.iter().filter(|column| column.rule.holds_energy()) {
            for (step, (cost, price)) in costs.iter_mut().zip(&prices[column.control()]).enumerate() {
                *cost = cost.plus(price * column.priced(column.setpoint(&candidate.setpoints, step)));
            }
        }
        costs
    }

    /// The quadratic programme of one block around `from`. `None` if a step has no solution and holds up the block.
    pub fn programme(
        &self,
        from: &Candidate,
        block: &Block<'a>,
        terms: Terms,
    ) -> Option<(Vec<Stage>, Vec<SharedSite<'a>>)> {
        let lambda = terms.ranking.lambda(from.cost());
        let stage = |step: usize, solved: Option<Solved>| {
            let Some(solved) = solved else {
                // It is left idle if the steps are free of each other, or if it has nothing to choose.
                let is_idle = terms.prices.is_some() || self.variables(block, step, None).is_empty();
                return is_idle.then(|| Stage::new(block.columns.len()));
            };
            let stage = model::stage(self.job, from, solved, block, lambda, terms.sides.get(step).copied().flatten());
            Some(Stage { variables: self.variables(block, step, terms.prices), ..stage })
        };
        let stages =
            self.job.reference.solver().solve_steps((&from.topologies, &from.setpoints), block.steps.clone(), stage);
        let (mut stages, mut sites) = (stages.into_iter().collect::<Option<Vec<Stage>>>()?, Vec::new());
        for (index, column) in block.columns.iter().enumerate().filter(|_| terms.prices.is_none()) {
            let control = column.control();
            if let Rule::Storage(storage) = column.rule {
                let gains = storage.allowed_gains(&column.series(&from.setpoints), block.steps.clone());
                stages.iter_mut().zip(gains).for_each(|(stage, gains)| stage.gains.push(gains));
            } else if let Rule::Sessions(sessions) = column.rule {
                let sharing = sessions.sharing(&from.setpoints[control], from.setpoints.sharings.get(&control));
                let direction = vec![[true; 2]; sessions.slots.len()];
                sites.push(SharedSite { column: index, sessions, steps: block.steps.clone(), sharing, direction });
            }
        }
        Some((stages, sites))
    }

    /// The optimum of that programme. Where it keeps the rules on energy, their prices go to `found`.
    fn step(&self, from: &Candidate, block: &Block<'a>, terms: Terms, found: &mut Prices) -> Option<Setpoints> {
        let (mut stages, mut sites) = self.programme(from, block, terms)?;
        let mut optimum = program::solve_one_way(&mut stages, &mut sites);
        self.job.meter.done.add(0, optimum.work);
        self.unsolved_programmes.fetch_add(usize::from(optimum.status != Status::Solved), Ordering::Relaxed);
        let snapped =
            |share: f64| if share.min(1.0 - share) < tuning::SHARE_ROUNDING { f64::from(share > 0.5) } else { share };
        optimum.shares.iter_mut().flatten().for_each(|share| *share = snapped(*share));
        let (mut setpoints, mut chosen) = (from.setpoints.clone(), vec![0.0; block.columns.len()]);
        for (at, step) in block.steps.clone().enumerate() {
            stages[at].fill_setpoints(&optimum.shares[at], &mut chosen);
            block.columns.iter().zip(&chosen).for_each(|(column, &sum)| column.assign(&mut setpoints, step, sum));
            let stores = block.columns.iter().filter(|column| matches!(column.rule, Rule::Storage(_)));
            stores.zip(&optimum.prices[at]).for_each(|(column, &price)| found[column.control()][step] = price);
        }
        let ties = optimum.ties.barriers.iter().zip(optimum.ties.prices.chunks(stages.len()));
        for (site, (barrier, prices)) in sites.iter().zip(ties) {
            let (control, sharing) = (block.columns[site.column].control(), barrier.sharing());
            setpoints[control] = site.sessions.site_mw(&sharing);
            setpoints.sharings.insert(control, sharing);
            found[control][block.steps.clone()].copy_from_slice(prices);
        }
        setpoints.iter().flatten().all(|power| power.is_finite()).then_some(setpoints)
    }

    /// One for each direction in which a control can leave zero: up, and then down. Storage has an efficiency of
    /// its own in each.
    fn variables(&self, block: &Block, step: usize, prices: Option<&Prices>) -> Vec<Variable> {
        let (mut variables, mut stores) = (Vec::new(), 0);
        for (index, column) in block.columns.iter().enumerate() {
            let is_lossy = matches!(column.rule, Rule::Storage(_));
            for full in column.bounds[step].into_iter().rev().filter(|&full| full != 0.0) {
                let store = (is_lossy && prices.is_none()).then(|| (stores, column.priced(full)));
                let bought = prices.map_or(0.0, |prices| prices[column.control()][step] * column.priced(full));
                let cost = bought + column.per_delivered_mw(&self.job.task.objective, step) * full.max(0.0);
                variables.push(Variable { column: index, full, store, cost, is_lossy });
            }
            stores += usize::from(is_lossy);
        }
        variables
    }
}
