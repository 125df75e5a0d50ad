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
const WAVE_WORK: usize = 1 << 21;
const LEAST_STEPS: usize = 64;
const MOST_OUTAGES: usize = 256;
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
    let wave = (WAVE_WORK / work).min(MOST_OUTAGES).max(2 * rayon::current_num_threads());
    let open = |screen: &Screen| {
        let (config, flows) = (&task.config, USUAL_TRIALS * feeder.critical_steps.len());
        open_evaluator(config.backend, config.adapter.as_deref(), &screen.model, (flows * faults.len()) as u64, flows)
    };
    let mut evaluator = screen.as_ref().map(open).transpose()?;

    let (mut found, mut flows, mut ending) = (Vec::new(), 0, None);
    for wave in Vec::from_iter(&faults).chunks(wave) {
        let isolations = Vec::from_iter(wave.iter().map(|(fault, faulted)| Isolation::new(&feeder, faulted, fault)));
        let mut searches: Vec<Search> = isolations.par_iter().map(Search::new).collect::<Result<_>>()?;
        while ending.is_none() && searches.iter().any(|search| !search.is_over) {
            ending = match round(&mut searches, screen.as_ref().zip(evaluator.as_deref_mut()), observer) {
                Ok(solved) => {
                    flows += solved as u64;
                    observer.stop()
                }
                Err(error) => Some(Ending::Failed(error)),
            };
            let done = (found.len() + searches.iter().filter(|search| search.is_over).count()) as u64;
            observer.progress(Progress { stage: "restoring", done, total: faults.len() as u64, objective: None });
        }
        let finished: Vec<(Plan, u64)> = searches.into_par_iter().map(Search::finish).collect();
        for (plan, solved) in finished {
            flows += solved;
            found.push(Arc::new(Plan { is_proven: plan.is_proven && ending.is_none(), ..plan }));
        }
        if ending.is_some() {
            break;
        }
    }
    let unused = "the reference solved every flow, since the kernels know no outage by phase or with controls that act";
    let unused = (screen.is_none() && task.config.backend.needs_adapter()).then(|| unused.into());
    Ok(Plans {
        plans: fault_of.into_iter().map(|fault| found.get(fault).cloned()).collect(),
        ending: ending.unwrap_or(Ending::Finished),
        backend: evaluator.as_ref().map_or(Backend::Reference, |own| own.backend()),
        device: evaluator.as_ref().map_or("f64".into(), |own| own.device()),
        flows,
        notes: evaluator.and_then(|own| own.warning()).into_iter().chain(unused).collect(),
    })
}

/// Asks every search for trials, solves them in one batch, and tells each its costs. Returns the flows of the batch.
fn round(
    searches: &mut [Search],
    kernels: Option<(&Screen, &mut (dyn Evaluator + 'static))>,
    observer: &dyn Observer,
) -> Result<usize> {
    let screen = kernels.as_ref().map(|&(screen, _)| screen);
    let records: Vec<Vec<u32>> =
        searches.par_iter_mut().with_max_len(1).map(|search| search.ask(screen, observer)).collect();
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
    searches.par_iter_mut().zip(shares).with_max_len(1).for_each(|(search, costs)| search.tell(costs, observer));
    Ok(costs.len())
}
