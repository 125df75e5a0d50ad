use std::path::Path;

use super::recorder::{EngineCache, Recorder};
use super::{Backlog, Machine, Shard, shared};
use crate::error::Result;
use crate::input::{PAPER, TableOptions, load};
use crate::solve::solve;
use crate::study::store::Figures;
use crate::study::{Axis, Grid, RunOutcome, Store};

fn grid(axes: Vec<Axis>) -> Grid {
    let scenario = load(Path::new(PAPER), &TableOptions::default()).unwrap().scenario;
    Grid::on(scenario, axes, vec![1, 2, 3]).unwrap()
}

/// Lanes take any evaluator, so this needs no adapter. Runs of unlike size, length and layout come and go.
#[test]
fn runs_that_share_batches_go_as_they_do_alone() {
    let grid = grid(vec![
        Axis::new("switching", ["daily", "hourly"]),
        Axis::new("algorithm", ["egwo", "pso"]),
        Axis::new("population", [5, 18]),
        Axis::new("iterations", [2, 7]),
    ]);
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path(), &grid).unwrap();
    let recorder = Recorder::new(&store, grid.runs(), &());
    shared::run(&recorder, 0..grid.runs(), grid.runs(), &Machine { threads: 2, adapters: Vec::new() }).unwrap();
    assert_eq!(recorder.finish().unwrap().finished, grid.runs());
    assert_runs_go_as_alone(&store);
}

#[cfg(feature = "gpu")]
#[test]
fn runs_in_waves_on_several_adapters_go_as_they_do_alone() {
    let Some(adapter) = crate::flow::gpu::tests::adapter() else { return };
    let grid = grid(vec![
        Axis::new("backend", ["gpu-resident"]),
        Axis::new("algorithm", ["gwo"]),
        Axis::new("population", [5, 18]),
        Axis::new("iterations", [9]),
        Axis::new("limits", ["ignore", "enforce"]),
    ]);
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path(), &grid).unwrap();
    let backlog = Backlog::new(&store, Shard::WHOLE, Some(2)).unwrap();
    let backlog = backlog.on_adapters(&[adapter.number.to_string(), adapter.name.clone()]).unwrap();
    assert_eq!(backlog.work(&()).unwrap().finished, grid.runs());
    assert_runs_go_as_alone(&store);
}

fn assert_runs_go_as_alone(store: &Store) {
    let index = store.index().unwrap();
    for run in 0..store.grid.runs() {
        let Some(RunOutcome::Finished(shared)) = index.outcome(run).unwrap() else { panic!("run {run} is missing") };
        let alone = Figures::of(&solve(&store.grid.task(run), &()).unwrap()).unwrap();
        assert_eq!(shared, Figures { seconds: shared.seconds, algorithm_seconds: shared.algorithm_seconds, ..alone });
    }
}

#[test]
fn a_panic_fails_one_run_and_the_next_has_an_evaluator() {
    let (task, mut evaluators) = (grid(vec![Axis::new("backend", ["cpu"])]).task(0), EngineCache::default());
    let failure = evaluators.with(&task, &(), |_| -> Result<()> { panic!("out of luck") }).unwrap_err();
    assert_eq!(failure.to_string(), "a fault in gridwolf: out of luck");
    assert_eq!(evaluators.with(&task, &(), |evaluator| Ok(evaluator.backend())), Ok(task.config.backend));
}
