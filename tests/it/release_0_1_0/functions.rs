//! The library on the release's scenarios, against the documents that the release wrote.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use gridwolf::{
    Backend, Breach, Case, Error, Folder, Limits, Listing, Outcome, Problem, Scenario, Settings, Solution, StepOutcome,
    TableOptions,
};
use serde_json::{Value, json};

use super::{assert_values_are_kept, old_file, read_json};
use crate::support::{Scratch, assert_keys_are_kept};

fn my_day() -> Result<Scenario, Error> {
    Scenario::open(old_file("examples/my-day.toml"))
}

#[test]
fn a_scenario_is_read_from_a_file_a_name_or_a_text() -> Result<(), Error> {
    assert_eq!(Scenario::open("paper")?.steps(), 24);
    let mut tables = TableOptions::default();
    assert!(matches!(Scenario::open_with(old_file("examples/feeder.csv"), &tables), Err(Error::Input(_))));
    tables.kv = Some(11.0);
    let feeder: Scenario = Scenario::open_with(old_file("examples/feeder.csv").as_path(), &tables)?;
    assert_eq!(feeder.steps(), 1);
    assert!(!feeder.notes().is_empty() && feeder.warnings().is_empty());
    let text = "from,to,r_ohm,x_ohm,p_kw,q_kvar,colour\n1,2,0.4,0.2,500,100,3\n2,3,0.5,0.3,300,80,4\n";
    let typed: Scenario = Scenario::from_text("feeder.csv", text, &tables)?;
    assert!(typed.warnings().iter().any(|warning| warning.contains("colour")));
    Ok(())
}

#[test]
fn the_fields_of_an_outcome_hold_what_they_did() -> Result<(), Error> {
    let solution: Solution = gridwolf::evaluate(&my_day()?, &Listing::default(), &Settings::default())?;
    let outcome: Outcome = solution.outcome().clone();
    let step = |step: &StepOutcome| {
        json!({
            "loss_kw": step.loss_kw,
            "min_voltage_pu": step.min_voltage_pu,
            "max_voltage_pu": step.max_voltage_pu,
            "voltage_deviation_pu": step.voltage_deviation_pu,
        })
    };
    let violation = |violation: &Breach| {
        json!({
            "kind": violation.kind,
            "step": violation.step,
            "element": violation.element,
            "value": violation.value,
            "limit": violation.limit,
        })
    };
    let fields = json!({
        "objective": outcome.objective,
        "loss_kwh": outcome.loss_kwh,
        "mean_voltage_deviation_pu": outcome.mean_voltage_deviation_pu,
        "min_voltage_pu": outcome.min_voltage_pu,
        "max_voltage_pu": outcome.max_voltage_pu,
        "feasible": outcome.feasible,
        "violation": outcome.violation,
        "switch_operations": outcome.switch_operations,
        "backend": outcome.backend,
        "flows": outcome.flows,
        "schedule": outcome.schedule,
        "steps": outcome.steps.iter().map(step).collect::<Value>(),
        "violations": outcome.violations.iter().map(violation).collect::<Value>(),
    });
    let mut old = read_json(&old_file("documents/evaluate.json"));
    assert_values_are_kept(&fields, &old, 1e-8, "fields");
    old.as_object_mut().unwrap().remove("version");
    assert_values_are_kept(&old, &json!(outcome), 1e-8, "outcome");
    Ok(())
}

#[test]
fn a_search_is_run_shown_and_saved() -> Result<(), Error> {
    let mut settings = Settings::default();
    settings.iterations = Some(5);
    let solution: Solution = gridwolf::solve(&my_day()?, &settings)?;
    assert!(!solution.interrupted() && solution.failure().is_none());
    assert!(solution.to_string().contains("my-day.toml"));
    let old = read_json(&old_file("results/my-day.json"));
    assert_keys_are_kept(&old, &json!(solution.outcome()), "outcome");

    let scratch = Scratch::new();
    let mut folder: Folder = Folder::prepare(scratch.path("out").as_path())?;
    solution.save(&mut folder)?;
    assert_eq!(read_json(&scratch.path("out/result.json"))["schedule"], json!(solution.outcome().schedule));
    for name in ["steps.csv", "voltages.csv", "dispatch.csv", "switching.csv", "violations.csv", "report.html"] {
        assert!(scratch.path("out").join(name).is_file(), "{name}");
    }
    assert!(matches!(Folder::prepare(scratch.path("out/result.json")), Err(Error::Input(_))));
    Ok(())
}

#[test]
fn a_search_is_stopped_by_a_closure_that_borrows() -> Result<(), Error> {
    let mut settings = Settings::default();
    settings.iterations = Some(100_000);
    let asked = AtomicUsize::new(0);
    let solution: Solution =
        gridwolf::solve_until(&my_day()?, &settings, || asked.fetch_add(1, Ordering::Relaxed) > 1)?;
    assert!(solution.interrupted() && solution.failure().is_none());
    assert_eq!(solution.outcome().schedule.open.len(), 8);
    Ok(())
}

#[test]
fn a_pandapower_network_has_a_replay() -> Result<(), Error> {
    let scenario = Scenario::open(old_file("networks/open-ends.json"))?;
    let solution = gridwolf::evaluate(&scenario, &Listing::default(), &Settings::default())?;
    let replay: Value = serde_json::from_str(&solution.pandapower_replay().unwrap()).unwrap();
    assert_values_are_kept(&read_json(&old_file("documents/replay_data.json")), &replay, 1e-8, "replay");
    Ok(())
}

#[test]
fn a_problem_takes_wolves_in_every_form() -> Result<(), Error> {
    let mut settings = Settings::default();
    (settings.case, settings.limits, settings.backend) = (Some(Case::Pv), Some(Limits::Ignore), Some(Backend::Cpu));
    let mut problem: Problem = Problem::new(&my_day()?, &settings)?;
    assert_eq!((problem.genes(), problem.backend(), problem.best()), (4, Backend::Cpu, None));
    assert!(!problem.device().is_empty());
    assert_eq!(Problem::NO_SOLUTION_COST, 1e30);

    let costs: Vec<f64> = problem.evaluate(&[vec![0.0_f64; 4], vec![1.0; 4]])?;
    assert_eq!(problem.evaluate::<f32>(&[[0.0; 4], [1.0; 4]])?, costs);
    assert_eq!(problem.evaluate(&[&[0_u8; 4][..], &[1; 4]])?, costs);
    // `stop` is neither `Send` nor `Sync`, and it changes what it captures.
    let (is_late, mut asked) = (Cell::new(false), 0);
    let stop = || {
        asked += 1;
        is_late.get()
    };
    let fill = |wolf: usize, genes: &mut [f64]| genes.fill(wolf as f64);
    let filled: Vec<f64> = problem.evaluate_until(2, fill, stop)?;
    assert_eq!(filled, costs);

    let sunny: Listing = problem.decode(&[1.0_f64; 4])?;
    assert_eq!(problem.best().as_ref(), Some(&sunny));
    assert!((problem.assess(&sunny)?.outcome().objective.unwrap() - costs[1]).abs() < 1e-4);
    Ok(())
}

#[test]
fn the_random_transfer_follows_from_the_seed() -> Result<(), Error> {
    let scenario = my_day()?;
    let costs = |is_random: bool, seed: u64| {
        let mut settings = Settings::default();
        settings.seed = Some(seed);
        settings.prior = Some(gridwolf::Prior::None);
        let mut problem = Problem::new(&scenario, &settings)?;
        problem.set_random_transfer(is_random);
        problem.evaluate(&vec![vec![0.5; problem.genes()]; 32])
    };
    assert_eq!(costs(true, 1)?, costs(true, 1)?);
    assert_ne!(costs(true, 1)?, costs(true, 2)?);
    assert_eq!(costs(false, 1)?, costs(false, 2)?);
    Ok(())
}

#[test]
fn the_command_line_runs_in_the_callers_process() {
    let scratch = Scratch::new();
    let init = || gridwolf::run_command(["gridwolf".into(), "init".into(), scratch.path("day.toml").into_os_string()]);
    assert_eq!(init(), 0);
    assert!(scratch.path("day.toml").is_file());
    assert_eq!(init(), 2);
}
