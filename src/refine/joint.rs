//! Changing topologies and setpoints together.
//!
//! Setpoints that are tuned to one topology make every other look worse, and at a limit they make it infeasible. So
//! each runner-up gets setpoints of its own. Stored energy ties the periods together. With a price on it the periods
//! can be compared one by one, and a full dispatch then confirms what looks better.

use rayon::prelude::*;

use super::candidate::{Candidate, distinct};
use super::dispatch::{Dispatch, Dispatched};
use super::incumbent::Incumbent;
use super::job::Job;
use super::master::{History, Master};
use super::tuning;
use crate::network::Topology;
use crate::problem::{Periods, Ranking};

/// A search around `start`, for periods that choose on their own.
pub struct JointSearch<'a> {
    pub job: &'a Job<'a>,
    pub dispatch: &'a Dispatch<'a>,
    pub periods: &'a Periods,
    pub start: &'a Dispatched,
}

impl JointSearch<'_> {
    /// It offers every schedule that it confirms to the incumbent, and returns the best.
    pub fn run(&self, runners_up: &[Vec<Topology>], history: &mut History, incumbent: &mut Incumbent) -> Candidate {
        let Self { job, dispatch, periods, start } = *self;
        // The prices of stored energy hold under this ranking.
        let linear = Ranking::Weighted(job.judge.ranking.lambda(start.candidate.cost()));
        let master = |history: &History| Master::new(job, dispatch, periods, linear, history);
        let affordable = (job.meter.scaled(tuning::STAGE_WORK / 4) / start.work.max(1)) as usize;
        history.add(start);

        let (present, known) = (start.candidate.by_period(periods), master(history));
        let others: Vec<_> = (0..present.len()).map(|at| worth_trying(&known, &present, at, &runners_up[at])).collect();
        let count = others.iter().map(Vec::len).max().unwrap_or(0).min(tuning::ALTERNATIVES).min(affordable);
        let alternative = |rank: usize| {
            let chosen: Vec<_> =
                others.iter().zip(&present).map(|(list, own)| list.get(rank).unwrap_or(own).clone()).collect();
            let from = Candidate { topologies: periods.by_step(&chosen), ..start.candidate.clone() };
            dispatch.at_prices(from, linear, &start.prices)
        };
        history.tried.par_extend((0..count).into_par_iter().map(alternative));

        let (mut best, mut confirmed) = (start.candidate.clone(), Vec::new());
        for _ in 0..affordable.min(tuning::MAX_ROUNDS) {
            let Some(changes) = master(history).improve(&best.by_period(periods)) else { break };
            let mut schedule = best.clone().into_schedule();
            for (period, source) in changes {
                let (steps, other) = (periods.range(period), &history.tried[source]);
                schedule.topologies[steps.clone()].fill(other.topologies[steps.start].clone());
                schedule.setpoints.take_steps(&other.setpoints, steps);
            }
            let new = dispatch.run(&job.reference.repaired(schedule));
            incumbent.offer(&new.candidate);
            // No price stands for a budget of operations, so a cut may leave the choice as it was.
            if confirmed.contains(&new.candidate.topologies) {
                break;
            }
            confirmed.push(new.candidate.topologies.clone());
            history.add(&new);
            if job.judge.merit_by_period(periods, &new.candidate) < job.judge.merit_by_period(periods, &best) {
                best = new.candidate;
            }
        }
        best
    }
}

/// Topologies for one period: the best few that are known, to be priced anew, and then untried ones. Those are the
/// topologies of the periods around it, and its runners-up.
fn worth_trying(known: &Master, present: &[Topology], period: usize, runners_up: &[Topology]) -> Vec<Topology> {
    let choices = &known.choices[period];
    let mut best: Vec<_> = choices.iter().filter(|(topology, _)| **topology != present[period]).collect();
    best.sort_by(|a, b| a.1.values[a.1.values.len() - 1].total_cmp(&b.1.values[b.1.values.len() - 1]));
    let around = (1..=tuning::NEARBY_PERIODS).flat_map(|apart| [period.wrapping_sub(apart), period + apart]);
    let others = around.filter_map(|other| present.get(other)).chain(runners_up);
    let untried = others.filter(|other| !choices.contains_key(*other));
    distinct(best.into_iter().map(|(topology, _)| topology).take(tuning::BEST_FEW).chain(untried))
}
