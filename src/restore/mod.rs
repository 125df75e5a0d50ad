//! Restoring supply after a fault.
//!
//! A state is the set of switches that are operated once the fault is isolated. From there the search [`moves`] by picking
//! up a dark section, by exchanging two switches, and by shedding a section again. It keeps every state that could still
//! lead to a better plan in a [`pool`], and moves on from those that are nearest to the limits. If the pool runs empty, no
//! plan is better. The kernels [`screen`] the trials of many outages in one batch, and the reference is the [`judge`] of
//! each that would be kept. Devices [`help`] at the end.

mod causes;
mod feeder;
mod help;
mod isolation;
mod judge;
mod moves;
mod order;
mod pool;
mod screen;
mod search;
mod task;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use indexmap::IndexMap;
use rayon::prelude::*;

use self::feeder::Feeder;
use self::isolation::{Fault, Isolation};
use self::screen::Screen;
use self::search::Search;
pub use self::task::{as_built, faulted_branches, restored};
use crate::error::Result;
use crate::flow::{Backend, Batch, Evaluator, StepCost, open_evaluator};
use crate::network::BranchId;
use crate::problem::Plan;
use crate::search::{Ending, Observer, Progress, Task};

/// Outages are searched together up to this many nodes times steps, with no schedule counting as shorter than this.
const WINDOW_WORK: usize = 1 << 21;
const LEAST_STEPS: usize = 16;
const MOST_OUTAGES: usize = 128;
/// About how many trials an outage takes, by which `auto` chooses.
const USUAL_TRIALS: usize = 1000;

#[derive(Debug)]
pub struct Plans {
    /// One for each outage, unless the job was cut short before it.
    pub plans: Vec<Option<Arc<Plan>>>,
    pub ending: Ending,
    pub backend: Backend,
    pub device: String,
    pub flows: u64,
    pub notes: Vec<String>,
}

/// A plan for each list of faulted branches. The task has no device to place.
pub fn plans(task: &Task, outages: &[Vec<BranchId>], observer: &dyn Observer) -> Result<Plans> {
    let feeder = Feeder::new(task);
    let mut faults: IndexMap<Fault, &[BranchId]> = IndexMap::new();
    let index = |faulted| faults.insert_full(Fault::of(&feeder, faulted), faulted).0;
    let fault_of: Vec<usize> = outages.iter().map(Vec::as_slice).map(index).collect();
    let (screen, work) = (Screen::new(&feeder), feeder.network.nodes.len() * task.model.steps().max(LEAST_STEPS));
    let together = (WINDOW_WORK / work).min(MOST_OUTAGES).max(2 * rayon::current_num_threads());
    let open = |screen: &Screen| {
        let (config, flows) = (&task.config, USUAL_TRIALS * feeder.critical_steps.len());
        open_evaluator(config.backend, config.adapter.as_deref(), &screen.model, (flows * faults.len()) as u64, flows)
    };
    let mut evaluator = screen.as_ref().map(open).transpose()?;

    let (mut found, mut flows, mut ending) = (vec![None; faults.len()], 0, None);
    let (mut waiting, mut searches, mut done) = (faults.iter().enumerate(), Vec::new(), 0);
    while ending.is_none() && done < faults.len() {
        let next = Vec::from_iter(waiting.by_ref().take(together - searches.len()));
        let begun = next
            .into_par_iter()
            .map(|(at, (fault, faulted))| Ok((at, Search::new(Isolation::new(&feeder, faulted, fault))?)));
        searches.extend(begun.collect::<Result<Vec<_>>>()?);
        let solved = round(&mut searches, screen.as_ref().zip(evaluator.as_deref_mut()), observer);
        let is_last = waiting.len() == 0 && searches.iter().all(|(_, search)| search.is_over);
        flows += *solved.as_ref().unwrap_or(&0) as u64;
        ending = solved.err().map(Ending::Failed).or_else(|| observer.stop().filter(|_| !is_last));
        let over = Vec::from_iter(searches.extract_if(.., |(_, search)| search.is_over || ending.is_some()));
        for (at, (plan, solved)) in over.into_par_iter().map(|(at, search)| (at, search.finish())).collect::<Vec<_>>() {
            (found[at], flows, done) = (Some(Arc::new(plan)), flows + solved, done + 1);
        }
        observer.progress(Progress {
            stage: "restoring",
            done: done as u64,
            total: faults.len() as u64,
            objective: None,
        });
    }
    let unused = "the reference solved every flow, since the kernels know no outage by phase or with controls that act";
    let unused = (screen.is_none() && task.config.backend.needs_adapter()).then(|| unused.into());
    Ok(Plans {
        plans: fault_of.into_iter().map(|fault| found[fault].clone()).collect(),
        ending: ending.unwrap_or(Ending::Finished),
        backend: evaluator.as_ref().map_or(Backend::Reference, |own| own.backend()),
        device: evaluator.as_ref().map_or("f64".into(), |own| own.device()),
        flows,
        notes: evaluator.and_then(|own| own.warning()).into_iter().chain(unused).collect(),
    })
}

/// Asks every search for trials, solves them in one batch, and tells each its costs. Returns the flows of the batch.
fn round(
    searches: &mut [(usize, Search)],
    kernels: Option<(&Screen, &mut (dyn Evaluator + 'static))>,
    observer: &dyn Observer,
) -> Result<usize> {
    let screen = kernels.as_ref().map(|&(screen, _)| screen);
    let records: Vec<Vec<u32>> =
        searches.par_iter_mut().with_max_len(1).map(|(_, search)| search.ask(screen, observer)).collect();
    let costs: Vec<StepCost> = match kernels.filter(|_| records.iter().any(|own| !own.is_empty())) {
        Some((screen, evaluator)) => {
            evaluator.costs(&Batch { layout: screen.layout.clone(), words: records.concat() })?
        }
        None => Vec::new(),
    };
    let mut rest = &costs[..];
    let shares = Vec::from_iter(records.iter().map(|words| {
        let flows = screen.map_or(0, |screen| words.len() / screen.layout.words() * screen.layout.steps());
        rest.split_off(..flows).expect("the batch has every record")
    }));
    searches.par_iter_mut().zip(shares).with_max_len(1).for_each(|((_, search), costs)| search.tell(costs, observer));
    Ok(costs.len())
}
