//! Proving that no schedule is better, by trying every radial topology.

#[cfg(test)]
mod tests;

use crate::caps;
use crate::error::{Error, Result};
use crate::network::{Chains, TreeCount};
use crate::problem::Unplaced;
use crate::refine::Refiner;
use crate::search::Task;

/// What an exhaustive search that ran to its end has shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exhausted {
    Optimal,
    /// Why a better schedule may exist.
    Incomplete(&'static str),
}

/// How many topologies an exhaustive search of `task` tries, or its refusal.
pub fn trees_to_try(task: &Task) -> Result<u64> {
    if task.config.risk.is_some() || Unplaced::of(task.scenario()).is_some() {
        return Err(Error::input(
            "--algorithm exhaustive neither places devices nor takes --risk; choose another algorithm",
        ));
    }
    if !task.chooses_topology() {
        return Ok(1);
    }
    let count = TreeCount::of(&Chains::new(task.model.network()));
    let most = caps::EXHAUSTIVE_BUS_FLOWS / task.trial_work();
    count.exact().filter(|&trees| trees <= most).ok_or_else(|| {
        Error::input(format!(
            "the network has {count} radial topologies, and --algorithm exhaustive can try at most {most} on a \
             scenario of this size; leave the flag out to search and refine, or make fewer branches switchable"
        ))
        .at(&task.scenario().name)
    })
}

/// Has the refiner try all `trees` topologies, after it has chosen any setpoints. `None` if it was cut short.
pub fn exhaust(task: &Task, refiner: &mut Refiner, trees: u64) -> Option<Exhausted> {
    if refiner.has_setpoints() {
        refiner.improve()?;
    }
    let periods_are_independent = !task.chooses_topology() || refiner.try_every_tree(trees)?;
    Some(match (refiner.has_setpoints(), periods_are_independent) {
        (true, _) => Exhausted::Incomplete("the devices' setpoints may be only locally optimal"),
        (_, false) => {
            Exhausted::Incomplete("the switching rules tie the periods together, and not every sequence was tried")
        }
        _ => Exhausted::Optimal,
    })
}
