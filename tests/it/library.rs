//! The public Rust API, against the command line.

use approx::assert_relative_eq;
use gridwolf::{
    Algorithm, BreachKind, Case, Error, Folder, Limits, Listing, Problem, Scenario, Settings, Switching, TableOptions,
};

use crate::support::{Scratch, gridwolf, project};

fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    change(&mut settings);
    settings
}

/// Wolves that are spread over the bounds with no pattern that matters.
fn wolves(problem: &Problem, count: usize) -> Vec<Vec<f64>> {
    let (low, high) = problem.bounds();
    let gene = |wolf: usize, gene: usize| {
        low[gene] + (high[gene] - low[gene]) * (((wolf * low.len() + gene) as f64).sin() * 1e4).rem_euclid(1.0)
    };
    (0..count).map(|wolf| (0..low.len()).map(|index| gene(wolf, index)).collect()).collect()
}

#[test]
fn solve_gives_and_saves_what_the_command_does() -> Result<(), Error> {
    let scenario = Scenario::open(project("examples/day.toml"))?;
    let solution = gridwolf::solve(&scenario, &settings(|settings| settings.seed = Some(5)))?;
    let scratch = Scratch::new();
    solution.save(&mut Folder::prepare(scratch.path("out"))?)?;
    assert_eq!(
        scratch.read("out/result.json"),
        gridwolf(["solve", "examples/day.toml", "--seed", "5", "--json"]).stdout
    );
    let scored = gridwolf::evaluate(&scenario, &solution.outcome().schedule, &Settings::default())?;
    assert_eq!(scored.outcome().objective, solution.outcome().objective);
    assert!(!solution.interrupted() && solution.failure().is_none() && solution.pandapower_replay().is_none());
    Ok(())
}

#[test]
fn bad_input_is_an_error_with_the_commands_message() -> Result<(), Error> {
    let Err(Error::Input(message)) = Scenario::open("missing.m") else { panic!("a missing file was opened") };
    gridwolf(["solve", "missing.m"]).refused(&[&message]);
    let paper = Scenario::open("paper")?;
    let mut short = Listing::default();
    short.open.push(vec![7, 9, 14, 32, 37]);
    assert!(matches!(gridwolf::evaluate(&paper, &short, &Settings::default()), Err(Error::Input(_))));
    let mut problem = Problem::new(&paper, &Settings::default())?;
    let mut pack = wolves(&problem, 2);
    pack[1].pop();
    assert!(matches!(problem.evaluate(&pack), Err(Error::Input(message)) if message.starts_with("wolf 1: ")));
    Ok(())
}

#[test]
fn a_cost_adds_the_violation_the_price_of_switching_and_operations_past_a_limit() -> Result<(), Error> {
    let text = r#"{"format": 1, "network": "paper", "switching": "hourly", "load": [0.4, 0.5, 0.45, 0.5],
        "switches": {"max_per_switch": 2, "cost_per_operation_kwh": 5}}"#;
    let scenario = Scenario::from_text("day.json", text, &TableOptions::default())?;
    let settings = settings(|settings| {
        (settings.lambda0, settings.max_switch_operations) = (Some(2.0), Some(28));
        settings.prior = Some(gridwolf::Prior::None);
    });
    let base_kwh = gridwolf::evaluate(&scenario, &Listing::default(), &settings)?.outcome().loss_kwh.unwrap();
    let mut problem = Problem::new(&scenario, &settings)?;
    let pack = wolves(&problem, 40);
    let mut seen = [false; 3];
    for (genes, cost) in pack.iter().zip(problem.evaluate(&pack)?) {
        let solution = problem.assess(&problem.decode(genes)?)?;
        let exact = solution.outcome();
        let (Some(objective), Some(violation)) = (exact.objective, exact.violation) else {
            assert!(cost >= Problem::NO_SOLUTION_COST && cost.is_finite());
            continue;
        };
        let past_own = exact.violations.iter().filter(|it| it.kind == BreachKind::SwitchOperations && it.limit == 2.0);
        let excess = [past_own.count(), exact.switch_operations.saturating_sub(28)];
        let price = 0.5 * 5.0 * exact.switch_operations as f64 / base_kwh;
        let expected = objective + 2.0 * violation + price + 2.0 * (excess[0] + excess[1]) as f64;
        assert_relative_eq!(cost, expected, max_relative = 2e-4);
        seen = [seen[0] || excess[0] > 0, seen[1] || excess[1] > 0, seen[2] || excess == [0, 0]];
    }
    assert_eq!(seen, [true; 3]);
    Ok(())
}

#[test]
fn a_large_pack_is_scored_in_rounds_between_which_it_can_stop() -> Result<(), Error> {
    let settings = settings(|settings| {
        (settings.case, settings.switching, settings.limits) =
            (Some(Case::Dsr), Some(Switching::Daily), Some(Limits::Ignore));
    });
    let mut problem = Problem::new(&Scenario::open(project("examples/day.toml"))?, &settings)?;
    let pack = wolves(&problem, 7);
    let costs = problem.evaluate(&pack)?;
    let mut asked = 0;
    let stop = || {
        asked += 1;
        asked == 2
    };
    let many = problem.evaluate_until(1_000_000, |wolf, genes| genes.copy_from_slice(&pack[wolf % 7]), stop)?;
    assert!((7..1_000_000).contains(&many.len()) && asked == 2);
    assert!(many.iter().eq(costs.iter().cycle().take(many.len())));
    Ok(())
}

#[test]
fn an_outcome_gives_the_proof_the_state_of_charge_and_the_convergence() -> Result<(), Error> {
    let scenario = Scenario::open(project("examples/day.toml"))?;
    let searched = gridwolf::solve(&scenario, &settings(|settings| settings.iterations = Some(7)))?;
    let (outcome, json) = (searched.outcome(), serde_json::to_value(searched.outcome()).unwrap());
    assert!(!outcome.proven_optimal());
    assert_eq!(outcome.convergence().len(), 7);
    assert_eq!(
        outcome.convergence()[6].objective.map(f64::from),
        json["search"]["convergence"][6]["objective"].as_f64()
    );
    // The lot has 1.5 MWh, starts half full, and has a round trip of 0.9.
    let stored_mwh = |power: &f64| -power * if *power > 0.0 { 0.9_f64.sqrt().recip() } else { 0.9_f64.sqrt() };
    let by_noon: f64 = outcome.schedule.lot_mw["station"][..12].iter().map(stored_mwh).sum();
    assert!(by_noon.abs() > 0.01);
    assert_relative_eq!(outcome.soc["station"][11], 0.5 + by_noon / 1.5, epsilon = 1e-12);

    let exhaustive =
        settings(|settings| (settings.algorithm, settings.case) = (Some(Algorithm::Exhaustive), Some(Case::Dsr)));
    let proven = gridwolf::solve(&scenario, &exhaustive)?;
    assert!(proven.outcome().proven_optimal() && proven.outcome().convergence().is_empty());
    Ok(())
}

#[test]
fn a_folder_says_which_of_the_users_files_it_kept_aside() -> Result<(), Error> {
    let scratch = Scratch::new();
    scratch.write("out/steps.csv", "mine");
    let mut folder = Folder::prepare(scratch.path("out"))?;
    gridwolf::evaluate(&Scenario::open("paper")?, &Listing::default(), &Settings::default())?.save(&mut folder)?;
    assert!(matches!(folder.warnings(), [warning] if warning.ends_with("steps.csv.kept-1")), "{:?}", folder.warnings());
    assert_eq!(scratch.read("out/steps.csv.kept-1"), "mine");
    Ok(())
}
