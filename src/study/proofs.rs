//! `prove = true`: one proof for each problem in a grid, and how far each cell's runs are from its bound.
//!
//! Cells that differ only in how they search share a problem. The proofs are kept in the study's folder, so a study that
//! carries on does not repeat them.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use super::store::{RunOutcome, Store};
use super::{Grid, Keys, Spread};
use crate::bound::{Proof, ProofStatus, relative_gap};
use crate::error::{Error, Result};
use crate::files::{self, sha256, write_atomically};
use crate::problem::Limits;
use crate::search::{Observer, Progress, Watch};
use crate::solve::solve;

/// The stage that an observer hears of before each proof.
pub const PROVING: &str = "proving";
const FILE: &str = "proofs.json";
/// The settings that say what the problem is.
const PROBLEM_KEYS: [&str; 6] = ["case", "switching", "limits", "objective", "loss_weight", "max_switch_operations"];

/// How far the runs of one cell are from the bound on its problem.
#[derive(Debug, Clone)]
pub struct Distance {
    pub cell: usize,
    pub proof: Proof,
    /// Over the runs that the bound speaks of: the feasible ones, or all where limits are ignored.
    pub gap: Spread,
}

/// The settings of the solve that proves a cell's problem, and a name for that problem.
fn problem(grid: &Grid, cell: usize, proving: &Keys) -> (Keys, String) {
    let (subject, config) = (&grid.subjects[grid.cells[cell].subject], &grid.cells[cell].task.config);
    let mut keys: Keys = config.keys().into_iter().filter(|(key, _)| PROBLEM_KEYS.contains(&key.as_str())).collect();
    if config.limits == Limits::Penalty {
        keys.insert("limits".into(), "enforce".into());
    }
    keys.extend(proving.clone());
    let content: String = subject.files.iter().map(|file| file.sha256.as_str()).collect();
    let sorted: BTreeMap<&String, &Value> = keys.iter().chain(&subject.reading).collect();
    let name = sha256(format!("{content}{sorted:?}").as_bytes())[..16].into();
    (keys, name)
}

/// A file that is missing or damaged has no proofs, and they are made again.
fn read(folder: &Path) -> BTreeMap<String, Proof> {
    std::fs::read(folder.join(FILE)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default()
}

/// Makes the proofs that the grid asks for and the folder lacks, until the observer stops it.
pub fn prove(store: &Store, threads: usize, observer: &dyn Observer) -> Result<()> {
    let (grid, mut proofs) = (&store.grid, read(store.folder()));
    let Some(proving) = &grid.proving else { return Ok(()) };
    let problems = (0..grid.cells.len()).map(|cell| (problem(grid, cell, proving), grid.cells[cell].subject));
    let mut missing: BTreeMap<String, (Keys, usize)> =
        problems.map(|((keys, name), subject)| (name, (keys, subject))).collect();
    missing.retain(|name, _| !proofs.contains_key(name));
    let total = missing.len() as u64;
    for (done, (name, (mut keys, subject))) in (0..).zip(missing).take_while(|_| !observer.should_stop()) {
        observer.progress(Progress { stage: PROVING, done, total, objective: None });
        let own: [(&str, Value); 3] = [("refine", true.into()), ("backend", "cpu".into()), ("threads", threads.into())];
        keys.extend(own.map(|(key, value)| (key.into(), value)));
        let solution = solve(&grid.subjects[subject].task(&keys)?, &Watch::over(observer).hidden())?;
        let (proof, _) =
            solution.search.and_then(|search| search.proof).ok_or_else(|| Error::run("nothing was proven"))?;
        if proof.status != ProofStatus::Interrupted {
            proofs.insert(name, proof);
            write_atomically(&store.folder().join(FILE), files::json(&proofs)?.as_bytes())?;
        }
    }
    Ok(())
}

/// One for each cell whose problem has a proof in the folder.
pub fn distances(store: &Store) -> Result<Vec<Distance>> {
    let grid = &store.grid;
    let Some(proving) = &grid.proving else { return Ok(Vec::new()) };
    let (proofs, index, mut distances) = (read(store.folder()), store.index()?, Vec::new());
    for cell in 0..grid.cells.len() {
        let Some(proof) = proofs.get(&problem(grid, cell, proving).1) else { continue };
        let (ignores_limits, mut gaps) = (grid.cells[cell].task.config.limits == Limits::Ignore, Vec::new());
        for run in cell * grid.seeds.len()..(cell + 1) * grid.seeds.len() {
            if let Some(RunOutcome::Finished(figures)) = index.outcome(run)? {
                let objective = figures.objective.filter(|_| figures.feasible || ignores_limits);
                gaps.extend(objective.zip(proof.lower_bound).map(|(objective, bound)| relative_gap(objective, bound)));
            }
        }
        distances.push(Distance { cell, proof: proof.clone(), gap: Spread::of(gaps) });
    }
    Ok(distances)
}
