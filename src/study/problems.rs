//! The problems of a grid, and what is worked out once for each of them.
//!
//! Cells that differ only in how they search share a problem. What is worked out is kept in the study's folder, so a
//! study that carries on does not repeat it.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::store::Store;
use super::{Grid, Keys};
use crate::error::Result;
use crate::files::{self, sha256, write_atomically};
use crate::problem::Limits;
use crate::search::{Observer, Progress, Watch};
use crate::solve::{Solution, solve};

/// The settings that say what the problem is.
pub const PROBLEM_KEYS: [&str; 7] =
    ["case", "switching", "limits", "objective", "loss_weight", "max_switch_operations", "outage"];

/// A refined solve of each problem, of which one figure or record is kept.
pub struct ForEachProblem {
    /// Its name in the study's folder.
    pub file: &'static str,
    /// What an observer hears of before each solve.
    pub stage: &'static str,
    /// Settings beside those of the problem.
    pub keys: Keys,
}

impl ForEachProblem {
    /// The settings of the solve for a cell's problem, and a name for that problem.
    fn problem(&self, grid: &Grid, cell: usize) -> (Keys, String) {
        let (subject, config) = (&grid.subjects[grid.cells[cell].subject], &grid.cells[cell].task.config);
        let mut keys: Keys =
            config.keys().into_iter().filter(|(key, _)| PROBLEM_KEYS.contains(&key.as_str())).collect();
        if config.limits == Limits::Penalty {
            keys.insert("limits".into(), "enforce".into());
        }
        keys.extend(self.keys.clone());
        let content: String = subject.files.iter().map(|file| file.sha256.as_str()).collect();
        let sorted: BTreeMap<&String, &Value> = keys.iter().chain(&subject.reading).collect();
        let name = sha256(format!("{content}{sorted:?}").as_bytes())[..16].into();
        (keys, name)
    }

    /// A file that is missing or damaged has nothing, and its problems are solved again.
    fn read<T: DeserializeOwned>(&self, store: &Store) -> BTreeMap<String, T> {
        let bytes = std::fs::read(store.folder().join(self.file));
        bytes.ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default()
    }

    /// For each cell, what the folder has of its problem.
    pub fn kept<T: DeserializeOwned + Clone>(&self, store: &Store) -> Vec<Option<T>> {
        let (grid, kept) = (&store.grid, self.read::<T>(store));
        (0..grid.cells.len()).map(|cell| kept.get(&self.problem(grid, cell).1).cloned()).collect()
    }

    /// Solves the problems that the folder lacks, until the observer stops it. `keep` gives `None` for a solve that was
    /// cut short.
    pub fn work<T: Serialize + DeserializeOwned>(
        &self,
        store: &Store,
        threads: usize,
        observer: &dyn Observer,
        keep: impl Fn(Solution) -> Result<Option<T>>,
    ) -> Result<()> {
        let (grid, mut kept) = (&store.grid, self.read(store));
        let problems = (0..grid.cells.len()).map(|cell| (self.problem(grid, cell), grid.cells[cell].subject));
        let mut missing: BTreeMap<String, (Keys, usize)> =
            problems.map(|((keys, name), subject)| (name, (keys, subject))).collect();
        missing.retain(|name, _| !kept.contains_key(name));
        let total = missing.len() as u64;
        for (done, (name, (mut keys, subject))) in (0..).zip(missing).take_while(|_| !observer.should_stop()) {
            observer.progress(Progress { stage: self.stage, done, total, objective: None });
            let own: [(&str, Value); 3] =
                [("refine", true.into()), ("backend", "cpu".into()), ("threads", threads.into())];
            keys.extend(own.map(|(key, value)| (key.into(), value)));
            if let Some(record) = keep(solve(&grid.subjects[subject].task(&keys)?, &Watch::over(observer).hidden())?)? {
                kept.insert(name, record);
                write_atomically(&store.folder().join(self.file), files::json(&kept)?.as_bytes())?;
            }
        }
        Ok(())
    }
}
