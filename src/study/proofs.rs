//! `prove = true`: one proof for each problem in a grid, and how far each cell's runs are from its bound.

use super::problems::ForEachProblem;
use super::store::{RunOutcome, Store};
use super::{Grid, Spread};
use crate::bound::{Proof, ProofStatus, relative_gap};
use crate::error::{Error, Result};
use crate::search::Observer;

/// The stage that an observer hears of before each proof.
pub const PROVING: &str = "proving";
/// The file of proofs in a study's folder.
pub(super) const FILE: &str = "proofs.json";

/// How far the runs of one cell are from the bound on its problem.
#[derive(Debug, Clone)]
pub struct Distance {
    pub cell: usize,
    pub proof: Proof,
    /// Over the runs that the bound speaks of: the feasible ones, or all where limits are ignored.
    pub gap: Spread,
}

fn proofs(grid: &Grid) -> Option<ForEachProblem> {
    Some(ForEachProblem { file: FILE, stage: PROVING, keys: grid.proving.clone()? })
}

/// Makes the proofs that the grid asks for and the folder lacks, until the observer stops it.
pub fn prove(store: &Store, threads: usize, observer: &dyn Observer) -> Result<()> {
    let Some(proofs) = proofs(&store.grid) else { return Ok(()) };
    proofs.work(store, threads, observer, |solution| {
        let (proof, _) =
            solution.search.and_then(|search| search.proof).ok_or_else(|| Error::run("nothing was proven"))?;
        Ok(Some(proof).filter(|proof| proof.status != ProofStatus::Interrupted))
    })
}

/// One for each cell whose problem has a proof in the folder.
pub fn distances(store: &Store) -> Result<Vec<Distance>> {
    let grid = &store.grid;
    let Some(proofs) = proofs(grid) else { return Ok(Vec::new()) };
    let (index, mut distances) = (store.index()?, Vec::new());
    for (cell, proof) in proofs.kept::<Proof>(store).into_iter().enumerate() {
        let (Some(proof), mut gaps) = (proof, Vec::new()) else { continue };
        for run in cell * grid.seeds.len()..(cell + 1) * grid.seeds.len() {
            if let Some(RunOutcome::Finished(figures)) = index.outcome(run)? {
                let objective = figures.admissible_objective(&grid.cells[cell].task);
                gaps.extend(objective.zip(proof.lower_bound).map(|(objective, bound)| relative_gap(objective, bound)));
            }
        }
        distances.push(Distance { cell, proof, gap: Spread::of(gaps) });
    }
    Ok(distances)
}
