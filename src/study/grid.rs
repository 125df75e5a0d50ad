//! A study's cells: every combination of its keys' values, each checked and ready to run.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Target;
use super::problems::PROBLEM_KEYS;
use crate::caps;
use crate::error::{Error, Result};
use crate::flow::{Assessment, Backend, FlowModel};
use crate::problem::Scenario;
use crate::restore::restored;
use crate::search::{Config, CustomAlgorithm, Settings, Task};

/// As a setting's value, this leaves the setting out.
pub const DEFAULT: &str = "default";

/// Settings by the names of their flags, with `_` for `-`.
pub type Keys = Map<String, Value>;

/// One key of the grid. With a single value it is a fixed setting.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Axis {
    pub key: String,
    pub values: Vec<Value>,
    /// Whether it chooses the scenario, or how that is read. Otherwise it is one of [`Settings`].
    #[serde(skip)]
    pub picks_subject: bool,
}

impl Axis {
    /// An axis of [`Settings`], or `refine`.
    pub fn new(key: &str, values: impl IntoIterator<Item: Into<Value>>) -> Self {
        Self { key: key.into(), values: values.into_iter().map(Into::into).collect(), picks_subject: false }
    }

    pub fn varies(&self) -> bool {
        self.values.len() > 1
    }

    /// Objectives on another scenario, of another kind, under another weight or after another outage measure another thing.
    pub fn is_comparable(&self) -> bool {
        self.varies() && !self.picks_subject && !["loss_weight", "objective", "outage"].contains(&&*self.key)
    }

    /// Whether it changes what the best answer is, and not only how that is searched for.
    pub fn poses_problem(&self) -> bool {
        self.picks_subject || PROBLEM_KEYS.contains(&&*self.key)
    }

    /// Whether it says what a run is done on, so that it is there to compare times.
    pub fn is_hardware(&self) -> bool {
        self.varies() && ["backend", "threads", "adapter"].contains(&&*self.key)
    }

    pub fn budget(&self) -> Option<Budget> {
        Budget::BOTH.into_iter().find(|budget| budget.key() == self.key)
    }

    fn is_study_wide(&self) -> bool {
        self.key == "threads" && !self.varies()
    }

    /// A value as tables show it.
    pub fn text(&self, index: usize) -> String {
        self.values[index].as_str().map_or_else(|| self.values[index].to_string(), Into::into)
    }

    /// `population=50`. An algorithm's name speaks for itself.
    pub fn label(&self, index: usize) -> String {
        if self.key == "algorithm" { self.text(index) } else { format!("{}={}", self.key, self.text(index)) }
    }
}

/// One of the two factors of the number of schedules that a run may score.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Budget {
    Population,
    Iterations,
}

impl Budget {
    pub const BOTH: [Self; 2] = [Self::Population, Self::Iterations];

    pub fn key(self) -> &'static str {
        ["population", "iterations"][self as usize]
    }

    pub fn of(self, cell: &Cell) -> usize {
        [cell.task.config.population, cell.task.config.iterations][self as usize]
    }
}

/// A file that a scenario was read from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct InputFile {
    pub path: String,
    pub sha256: String,
}

/// A scenario that is studied.
#[derive(Debug, Clone)]
pub struct Subject {
    pub model: Arc<FlowModel>,
    pub base: Arc<Assessment>,
    pub files: Vec<InputFile>,
    /// What makes it this scenario besides its files' content: a built-in name, and table options.
    pub reading: Keys,
    /// The user's own algorithms, which a cell may name.
    pub algorithms: Vec<CustomAlgorithm>,
}

impl Subject {
    pub fn new(scenario: Arc<Scenario>) -> Self {
        let model = FlowModel::new(scenario);
        let base = Arc::new(Assessment::base(&model));
        Self { model, base, files: Vec::new(), reading: Keys::new(), algorithms: Vec::new() }
    }

    /// The task of `solve` with these flags, except that refinement is off unless it is asked for.
    pub fn task(&self, keys: &Keys) -> Result<Task> {
        let mut keys = keys.clone();
        let custom = self.algorithms.iter().find(|own| keys.get("algorithm").is_some_and(|name| *name == *own.name));
        keys.retain(|key, _| custom.is_none() || key != "algorithm");
        let config = Config::new(&settings(&keys)?, &self.model.scenario.defaults)?;
        if let Some(own) = custom.filter(|_| config.backend == Backend::GpuResident) {
            let name = &own.name;
            return Err(Error::input(format!("{name} has no shaders for the backend gpu-resident; use gpu or cpu")));
        }
        restored(
            Task { custom: custom.cloned(), ..Task::on_model(self.model.clone(), self.base.clone(), config)? },
            &(),
        )
    }
}

/// A task's settings as a study records them: without the seed, and with a user's algorithm by its name.
pub fn described(task: &Task) -> Keys {
    let mut keys = task.config.keys();
    keys.shift_remove("seed");
    keys.extend(task.config.threads.map(|threads| ("threads".into(), threads.into())));
    keys.extend(task.custom.as_ref().map(|own| ("algorithm".into(), (*own.name).into())));
    keys
}

/// Reads keys as settings. Refinement is off unless `refine` or `no_refine` asks for it.
pub fn settings(keys: &Keys) -> Result<Settings> {
    let mut keys = keys.clone();
    keys.values_mut().filter(|value| **value == DEFAULT).for_each(|value| *value = Value::Null);
    if let Some(number @ Value::Number(_)) = keys.get_mut("adapter") {
        *number = number.to_string().into();
    }
    let refine = keys.remove("refine").filter(|refine| !refine.is_null()).unwrap_or(false.into());
    let refine = refine.as_bool().ok_or_else(|| Error::input(format!("refine is {refine}; give true or false")))?;
    keys.retain(|_, value| !value.is_null());
    keys.entry("no_refine").or_insert((!refine).into());
    serde_json::from_value(keys.into()).map_err(|error| Error::input(error.to_string()))
}

#[derive(Debug, Clone)]
pub struct Cell {
    /// For each axis, the index of its value.
    pub at: Vec<usize>,
    /// Index of the grid's subject.
    pub subject: usize,
    /// Its seed is replaced for each run.
    pub task: Task,
    /// Whether it asked for `auto`, so that the CPU takes over a run that fails on a GPU.
    pub may_fall_back: bool,
}

/// Cheap to clone.
#[derive(Debug, Clone)]
pub struct Grid {
    pub axes: Arc<[Axis]>,
    pub subjects: Arc<[Subject]>,
    /// The last axis changes fastest.
    pub cells: Arc<[Cell]>,
    /// Rising, and the same for every cell.
    pub seeds: Arc<[u64]>,
    /// The study file, where there is one.
    pub file: Option<InputFile>,
    /// `prove` and any `gap`, where each problem is to be proven. They are no part of any run.
    pub proving: Option<Keys>,
    /// The objective that runs are timed to. It is no part of any run either.
    pub target: Option<Target>,
}

impl Grid {
    /// A grid on one scenario.
    pub fn on(scenario: Arc<Scenario>, axes: Vec<Axis>, seeds: Vec<u64>) -> Result<Self> {
        Self::new(axes, seeds, |_| Ok(Subject::new(scenario.clone())))
    }

    /// `open` is asked once for each combination of the axes that pick a subject.
    pub fn new(axes: Vec<Axis>, mut seeds: Vec<u64>, mut open: impl FnMut(Keys) -> Result<Subject>) -> Result<Self> {
        let count = axes.iter().fold(1_usize, |count, axis| count.saturating_mul(axis.values.len()));
        caps::check("cells in the grid", count, caps::STUDY_CELLS)?;
        caps::check("runs (cells times seeds)", count.saturating_mul(seeds.len()), caps::STUDY_RUNS)?;
        seeds.sort_unstable();
        if let Some(pair) = seeds.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::input(format!("seed {} is listed twice; list each once", pair[0])));
        }
        let (mut subjects, mut known, mut cells) = (Vec::new(), HashMap::new(), Vec::with_capacity(count));
        for index in 0..count {
            let at: Vec<usize> =
                (0..axes.len()).map(|axis| index / stride(&axes, axis) % axes[axis].values.len()).collect();
            let picks = keys(&axes, &at, true);
            let subject = *known.entry(Value::from(picks.clone()).to_string()).or_insert(subjects.len());
            if subject == subjects.len() {
                subjects.push(open(picks)?);
            }
            let task = subjects[subject].task(&keys(&axes, &at, false));
            let task = task.map_err(|error| error.at(label(&axes, &at, None)))?;
            cells.push(Cell { at, subject, task, may_fall_back: false });
        }
        Ok(Self {
            axes: axes.into(),
            subjects: subjects.into(),
            cells: cells.into(),
            seeds: seeds.into(),
            file: None,
            proving: None,
            target: None,
        })
    }

    /// Runs are numbered cell by cell, and within a cell by seed.
    pub fn runs(&self) -> usize {
        self.cells.len() * self.seeds.len()
    }

    pub fn cell_of(&self, run: usize) -> usize {
        run / self.seeds.len()
    }

    pub fn seed_of(&self, run: usize) -> u64 {
        self.seeds[run % self.seeds.len()]
    }

    pub fn task(&self, run: usize) -> Task {
        let mut task = self.cells[self.cell_of(run)].task.clone();
        task.config.seed = self.seed_of(run);
        task
    }

    /// A fixed `threads`, which is the whole study's and not each run's.
    pub fn threads(&self) -> Option<usize> {
        self.axes.iter().find(|axis| axis.is_study_wide())?.values[0].as_u64().map(|threads| threads as usize)
    }

    /// The settings that the user gave for a cell.
    pub fn given(&self, cell: usize) -> Keys {
        keys(&self.axes, &self.cells[cell].at, false)
    }

    /// What sets a cell apart, such as `egwo population=50`; `all` in a grid of one cell.
    pub fn label(&self, cell: usize) -> String {
        self.label_without(cell, None)
    }

    /// The label that the cells along `axis` share.
    pub fn label_without(&self, cell: usize, axis: Option<usize>) -> String {
        Some(label(&self.axes, &self.cells[cell].at, axis)).filter(|label| !label.is_empty()).unwrap_or("all".into())
    }

    pub fn axis(&self, key: &str) -> Option<usize> {
        self.axes.iter().position(|axis| axis.key == key)
    }

    /// The axes along which cells may be compared, `algorithm` first.
    pub fn comparable_axes(&self) -> Vec<usize> {
        let mut axes: Vec<usize> = (0..self.axes.len()).filter(|&axis| self.axes[axis].is_comparable()).collect();
        axes.sort_by_key(|&axis| self.axes[axis].key != "algorithm");
        axes
    }

    /// The keys that vary, other than `axes`.
    pub fn others(&self, axes: &[usize]) -> Vec<usize> {
        (0..self.axes.len()).filter(|axis| self.axes[*axis].varies() && !axes.contains(axis)).collect()
    }

    /// Where a cell comes along a key: by size for a budget, and otherwise as the values are listed.
    pub fn order(&self, cell: usize, axis: usize) -> usize {
        self.axes[axis].budget().map_or(self.cells[cell].at[axis], |budget| budget.of(&self.cells[cell]))
    }

    /// Each set of cells that differ in `axes` alone. Within a set the first of `axes` changes fastest.
    pub fn sets(&self, axes: &[usize]) -> Vec<Vec<usize>> {
        let (shared, mut sets) = (self.others(axes), IndexMap::<Vec<usize>, Vec<usize>>::new());
        let values =
            |cell: usize, axes: &[usize]| axes.iter().rev().map(|&axis| self.cells[cell].at[axis]).collect::<Vec<_>>();
        (0..self.cells.len()).for_each(|cell| sets.entry(values(cell, &shared)).or_default().push(cell));
        sets.values_mut().for_each(|set| set.sort_by_cached_key(|&cell| values(cell, axes)));
        sets.into_values().collect()
    }

    /// Each set of cells that differ in `axis` alone, in the order of its values.
    pub fn lines(&self, axis: usize) -> impl Iterator<Item = Vec<usize>> {
        let (stride, values) = (stride(&self.axes, axis), self.axes[axis].values.len());
        let firsts = (0..self.cells.len()).filter(move |&cell| self.cells[cell].at[axis] == 0);
        firsts.map(move |first| (0..values).map(|value| first + value * stride).collect())
    }
}

fn stride(axes: &[Axis], axis: usize) -> usize {
    axes[axis + 1..].iter().map(|axis| axis.values.len()).product()
}

fn keys(axes: &[Axis], at: &[usize], picks_subject: bool) -> Keys {
    let chosen = axes.iter().zip(at).filter(|(axis, _)| axis.picks_subject == picks_subject && !axis.is_study_wide());
    chosen.map(|(axis, &index)| (axis.key.clone(), axis.values[index].clone())).collect()
}

fn label(axes: &[Axis], at: &[usize], without: Option<usize>) -> String {
    let shown = (0..axes.len()).filter(|&axis| axes[axis].varies() && Some(axis) != without);
    shown.map(|axis| axes[axis].label(at[axis])).collect::<Vec<_>>().join(" ")
}
