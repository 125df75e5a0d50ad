//! The best powers of all devices, by sequential quadratic programming. Capacitors and taps stay as they are.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::column::Column;
use super::model::{self, Penalty};
use super::program::{self, Optimum, Stage, Status, Variable};
use super::sides::Side;
use super::vehicles::Vehicles;
use super::{Dispatched, Prices};
use crate::problem::{Cost, Ranking, Schedule, Setpoints, TOLERANCE};
use crate::refine::candidate::Candidate;
use crate::refine::exact::ExactEvaluator;
use crate::refine::tuning;

pub struct Continuous<'a> {
    exact: &'a ExactEvaluator<'a>,
    columns: Vec<Column<'a>>,
    unsolved_programmes: AtomicUsize,
}

/// Some columns in some steps. Neighbours affect each other most, so they share a block.
struct Block<'a> {
    columns: &'a [Column<'a>],
    steps: Range<usize>,
}

impl<'a> Continuous<'a> {
    pub fn new(exact: &'a ExactEvaluator<'a>) -> Self {
        Self { exact, columns: Column::all(exact.task), unsolved_programmes: 0.into() }
    }

    pub fn columns(&self) -> usize {
        self.columns.len()
    }

    /// The blocks of one pass. Their borders move from pass to pass.
    fn blocks(&self, pass: usize) -> Vec<Block<'_>> {
        let cut = |count: usize, size: usize| {
            let shift = if count > size && pass % 2 == 1 { size / 2 } else { 0 };
            let starts = (0..count + shift).step_by(size);
            starts.map(move |start| start.saturating_sub(shift)..(start + size - shift).min(count))
        };
        let per_step = self.exact.network().nodes.len() * self.columns.len().min(tuning::BLOCK_CONTROLS);
        let longest = if self.columns.iter().any(|column| column.fleet.is_some()) { tuning::FLEET_STEPS } else { 2000 };
        let window = (tuning::BLOCK_SLOPES / per_step.max(1)).clamp(96, longest);
        let groups = |steps: Range<usize>| {
            let mut fleets = 0;
            let most = (tuning::FLEET_ROWS / steps.len()).max(1);
            let starts_anew = move |column: &Column| {
                fleets += usize::from(column.fleet.is_some());
                (fleets > most).then(|| fleets = 1).is_some()
            };
            let of_group = move |group: Range<usize>| {
                let mut starts_anew = starts_anew;
                self.columns[group].chunk_by(move |_, next| !starts_anew(next))
            };
            cut(self.columns.len(), tuning::BLOCK_CONTROLS)
                .flat_map(of_group)
                .map(move |columns| Block { columns, steps: steps.clone() })
        };
        let cycle = self.exact.task.scenario().clock.cycle();
        let of_cycle = |first: usize| cut(cycle, window).map(move |steps| first + steps.start..first + steps.end);
        (0..self.exact.steps()).step_by(cycle).flat_map(of_cycle).flat_map(groups).collect()
    }

    /// Better setpoints that keep every rule, or the same.
    pub fn run(&self, from: &Candidate) -> Dispatched {
        self.run_on(from, &[])
    }

    /// The same, where the first pass prices the import of each step as on its one of `sides`, if it has one.
    pub fn run_on(&self, from: &Candidate, sides: &[Option<Side>]) -> Dispatched {
        let (exact, ranking, start) = (self.exact, self.exact.ranking, self.exact.meter.work());
        let zeros = vec![vec![0.0; exact.steps()]; from.setpoints.len()];
        let (mut best, mut now, mut prices) = (from.clone(), from.clone(), zeros.clone());
        if now.cost().unsolved_steps() > 0 {
            now = exact.repaired(Schedule { topologies: now.topologies, setpoints: zeros.into_iter().collect() });
        }
        // A step along a curved limit ends just outside it and the next comes back, so the merit may get worse for
        // a pass or two. If it stays worse, the steps get shorter.
        let (mut length, mut setbacks) = (1.0, 0);
        let takes_turns = self.blocks(0).len() > exact.steps() / exact.task.scenario().clock.cycle();
        for pass in 0..tuning::DISPATCH_PASSES / if takes_turns { 3 } else { 1 } {
            let (before, sides) = (now.cost(), if pass == 0 { sides } else { &[] });
            for block in self.blocks(pass).iter().take_while(|_| exact.meter.may_go_on()) {
                let Some((mut setpoints, found)) = self.step(&now, block, ranking, None, sides) else { continue };
                found.into_iter().for_each(|(control, step, price)| prices[control][step] = price);
                if length < 1.0 {
                    setpoints.shorten(&now.setpoints, length);
                }
                let next = exact.repaired(Schedule { topologies: now.topologies.clone(), setpoints });
                if next.cost().unsolved_steps() > now.cost().unsolved_steps() {
                    length /= 2.0;
                    continue;
                }
                now = next;
                if ranking.merit(now.cost()) < ranking.merit(best.cost()) {
                    (best, setbacks) = (now.clone(), 0);
                }
            }
            let change = ranking.merit(now.cost()).gain_over(ranking.merit(before)).abs();
            let has_settled = match now.cost() == before {
                // After a step that was refused, a shorter one is still to be tried.
                true => length == 1.0,
                false => change <= ranking.noise(now.cost(), 1e-9) + tuning::PASS_GAIN,
            };
            if has_settled {
                break;
            }
            // Coming back to a limit fast is no setback, however many passes it takes.
            if now.cost() != best.cost() && now.cost().violation() >= 0.25 * before.violation() {
                setbacks += 1;
                length /= if setbacks > 2 { 2.0 } else { 1.0 };
            }
        }
        exact.meter.report();
        Dispatched { candidate: best, prices, work: exact.meter.work() - start }
    }

    /// The best setpoints if storage could buy and sell energy at `prices`, which frees each step from the others.
    /// These setpoints keep no SOC rule.
    pub fn at_prices(
        &self,
        mut candidate: Candidate,
        ranking: Ranking,
        prices: &Prices,
        sides: &[Option<Side>],
    ) -> Candidate {
        for pass in 0..2 {
            for block in self.blocks(pass).iter().take_while(|_| self.exact.meter.may_go_on()) {
                if let Some((setpoints, _)) = self.step(&candidate, block, ranking, Some(prices), sides) {
                    candidate.setpoints = setpoints;
                }
            }
        }
        self.exact.candidate(candidate.topologies, candidate.setpoints)
    }

    /// Each step's cost, with the stored energy that it gains or spends at `prices`.
    pub fn priced_costs(&self, candidate: &Candidate, prices: &Prices) -> Vec<Cost> {
        let mut costs = candidate.costs.clone();
        for column in self.columns.iter().filter(|column| column.priced(0.0).is_some()) {
            for ((cost, power), price) in
                costs.iter_mut().zip(column.series(&candidate.setpoints)).zip(&prices[column.control()])
            {
                *cost = cost.plus(price * column.priced(power).unwrap_or(0.0));
            }
        }
        costs
    }

    pub fn unsolved_programmes(&self) -> usize {
        self.unsolved_programmes.load(Ordering::Relaxed)
    }

    /// The optimum of one block's model around `from`, and a price for each of its stores and steps.
    fn step(
        &self,
        from: &Candidate,
        block: &Block<'a>,
        ranking: Ranking,
        prices: Option<&Prices>,
        sides: &[Option<Side>],
    ) -> Option<Step> {
        let strict = matches!(self.exact.ranking, Ranking::FeasibleFirst(_));
        let penalty = Penalty { lambda: ranking.lambda(from.cost()), margin: if strict { TOLERANCE } else { 0.0 } };

        let stage = |step: usize| {
            let ranges: Vec<[f64; 2]> = block.columns.iter().map(|column| column.bounds[step]).collect();
            let side = sides.get(step).copied().flatten();
            let stage = model::stage(self.exact, from, step, block.columns, &ranges, penalty, side);
            // A step with no solution is left idle where it may be, and otherwise holds up its block.
            let idle =
                || model::stage(self.exact, from, step, block.columns, &[], penalty, side).filter(|_| prices.is_some());
            stage.map(|stage| Stage { variables: self.variables(block, step, prices), ..stage }).or_else(idle)
        };
        let steps = block.steps.clone().into_par_iter().with_min_len(self.exact.grain(block.columns.len()));
        let mut stages: Vec<Stage> = steps.map(stage).collect::<Option<_>>()?;
        let stores = block.columns.iter().filter_map(|column| Some((column, column.storage?)));
        let stores: Vec<_> = stores.filter(|_| prices.is_none()).collect();
        for &(column, storage) in &stores {
            let gains = storage.allowed_gains(&column.series(&from.setpoints), block.steps.clone());
            stages.iter_mut().zip(gains).for_each(|(stage, gains)| stage.gains.push(gains));
        }

        let vehicles = |(column, own): (usize, &Column<'a>)| {
            let (fleet, control) = (own.fleet.filter(|_| prices.is_none())?, own.control());
            let held = fleet.sharing(&from.setpoints[control], from.setpoints.sharings.get(&control));
            Some(Vehicles {
                column,
                fleet,
                steps: block.steps.clone(),
                held,
                direction: vec![[true; 2]; fleet.slots.len()],
            })
        };
        let mut fleets: Vec<Vehicles> = block.columns.iter().enumerate().filter_map(vehicles).collect();

        let optimum = self.solve_one_way(&mut stages, &mut fleets);
        let (mut setpoints, mut found) = (from.setpoints.clone(), Vec::new());
        for (((step, stage), shares), prices) in
            block.steps.clone().zip(&stages).zip(&optimum.shares).zip(&optimum.prices)
        {
            let chosen = stage.setpoints(&shares.iter().copied().map(snapped).collect::<Vec<_>>());
            block
                .columns
                .iter()
                .zip(chosen)
                .for_each(|(column, setpoint)| column.assign(&mut setpoints, step, setpoint));
            found.extend(stores.iter().zip(prices).map(|(&(column, _), &price)| (column.control(), step, price)));
        }
        for ((own, barrier), prices) in
            fleets.iter().zip(&optimum.ties.barriers).zip(optimum.ties.prices.chunks(stages.len()))
        {
            let (control, sharing) = (block.columns[own.column].control(), barrier.sharing());
            setpoints[control] = own.fleet.site_mw(&sharing);
            setpoints.sharings.insert(control, sharing);
            found.extend(block.steps.clone().zip(prices).map(|(step, &price)| (control, step, price)));
        }
        setpoints.iter().flatten().all(|power| power.is_finite()).then_some((setpoints, found))
    }

    /// One for each direction in which a control can leave zero: up, and then down. Storage has an efficiency of
    /// its own in each.
    fn variables(&self, block: &Block, step: usize, prices: Option<&Prices>) -> Vec<Variable> {
        let (mut variables, mut stores) = (Vec::new(), 0);
        for (index, column) in block.columns.iter().enumerate() {
            for full in column.bounds[step].into_iter().rev() {
                let store = column.storage.filter(|_| prices.is_none()).map(|storage| (stores, storage.gain(full)));
                let bought = prices
                    .zip(column.priced(full))
                    .map_or(0.0, |(prices, amount)| prices[column.control()][step] * amount);
                let terms = self.exact.task.objective.terms.get(step).zip(column.active);
                let cost = bought + terms.map_or(0.0, |(terms, active)| terms.per_delivered_mw[active] * full.max(0.0));
                variables.push(Variable { column: index, full, store, cost, is_lossy: column.storage.is_some() });
            }
            stores += usize::from(column.storage.is_some());
        }
        variables.retain(|variable| variable.full != 0.0);
        variables
    }

    /// Where a full store is asked to take more, the programme wastes energy by charging and discharging at once.
    /// No device can, so it is solved again with only the stronger direction: first where it wasted, then everywhere.
    fn solve_one_way(&self, stages: &mut [Stage], fleets: &mut [Vehicles]) -> Optimum {
        let mut optimum = self.solve(stages, fleets);
        for everywhere in [false, true] {
            let wastes = |stage: &Stage, shares: &[f64], at: usize| {
                stage.is_lossy_pair(at) && shares[at].min(shares[at - 1]) > 1e-4
            };
            let mut solved = stages.iter().zip(&optimum.shares);
            let vehicles = fleets
                .iter_mut()
                .zip(&optimum.ties.barriers)
                .map(|(own, barrier)| barrier.keep_one_way(&mut own.direction, everywhere));
            if !vehicles.fold(false, |any, wasted| any | wasted)
                && !solved.any(|(stage, shares)| (1..shares.len()).any(|at| wastes(stage, shares, at)))
            {
                break;
            }
            for (stage, shares) in stages.iter_mut().zip(&optimum.shares) {
                let pairs =
                    (1..shares.len()).filter(|&at| everywhere && stage.is_lossy_pair(at) || wastes(stage, shares, at));
                for at in pairs.rev().collect::<Vec<_>>() {
                    stage.variables.remove(if shares[at] < shares[at - 1] { at } else { at - 1 });
                }
            }
            optimum = self.solve(stages, fleets);
        }
        optimum
    }

    /// A point short of the optimum is used too, since the reference evaluates every step. It is counted, though.
    fn solve(&self, stages: &[Stage], fleets: &[Vehicles]) -> Optimum {
        let optimum = program::solve(stages, fleets);
        self.exact.meter.count(0, optimum.work);
        self.unsolved_programmes.fetch_add(usize::from(optimum.status != Status::Solved), Ordering::Relaxed);
        optimum
    }
}

/// New setpoints, and prices of stored energy, each with its control and step.
type Step = (Setpoints, Vec<(usize, usize, f64)>);

/// Puts a share that the solver left a hair from its bound on that bound.
fn snapped(share: f64) -> f64 {
    if share.min(1.0 - share) < tuning::SHARE_ROUNDING { f64::from(share > 0.5) } else { share }
}
