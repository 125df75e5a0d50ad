//! Studies of made-up runs, with an effect planted in them or none.

use serde_json::json;

use super::*;
use crate::input::{PAPER, TableOptions, load};
use crate::report::study::findings;
use crate::study::{Axis, Findings, Spread};

/// Each run's objective is `planted` plus noise, of which one part comes with the seed.
fn studied(axes: Vec<Axis>, draw: u64, planted: impl Fn(&Grid, usize) -> f64) -> Findings {
    let axes = [axes, vec![Axis::new("limits", ["ignore"])]].concat();
    let scenario = load(PAPER.as_ref(), &TableOptions::default()).unwrap().scenario;
    let grid = Grid::on(scenario, axes, (1..=20).collect()).unwrap();
    let noise = |of: usize| {
        let digest = crate::files::sha256(format!("{draw} {of}").as_bytes());
        0.01 * f64::from(u16::from_str_radix(&digest[..4], 16).unwrap()) / 65536.0
    };
    let cell = |cell: usize| {
        let runs = (0..20).map(|seed| planted(&grid, cell) + 3.0 * noise(seed) + noise(20 * (cell + 1) + seed));
        let objectives: Vec<f64> = runs.collect();
        let seconds = objectives.iter().map(|noisy| noisy / grid.cells[cell].task.config.threads.unwrap_or(1) as f64);
        let (objective, seconds) = (Spread::of(objectives.clone()), seconds.collect());
        CellFindings { objective, seconds, objectives, feasible_share: 1.0, finished: 20, ..CellFindings::empty() }
    };
    let cells = (0..grid.cells.len()).map(cell).collect();
    Findings::of(grid, cells, Vec::new(), Vec::new(), Vec::new())
}

fn budgets() -> Vec<Axis> {
    vec![Axis::new("population", [80, 10, 40, 20]), Axis::new("iterations", [10, 20, 40])]
}

fn doublings(grid: &Grid, cell: usize) -> [f64; 2] {
    Budget::BOTH.map(|budget| (budget.of(&grid.cells[cell]) as f64 / 10.0).log2())
}

fn keys_that_matter(found: &Findings) -> Vec<&str> {
    let key = |effect: &Effect| match effect.question {
        Question::Objective { axis, .. } if effect.is_clear() => Some(&*found.grid.axes[axis].key),
        _ => None,
    };
    found.effects.iter().filter_map(key).collect()
}

fn says(found: &Findings, words: &str) -> bool {
    findings(found).iter().any(|sentence| sentence.contains(words))
}

#[test]
fn the_findings_name_the_planted_effect_and_no_other() {
    let plans: [([f64; 2], &[&str], Option<&str>); 4] = [
        ([0.004, 0.0], &["population"], Some("population")),
        ([0.0, 0.004], &["iterations"], Some("iterations")),
        ([0.004, 0.004], &["population", "iterations"], None),
        ([0.0, 0.0], &[], None),
    ];
    for (gains, keys, better) in plans {
        let is_right = |&draw: &u64| {
            let planted = |grid: &Grid, cell| 0.6 - (0..2).map(|at| gains[at] * doublings(grid, cell)[at]).sum::<f64>();
            let found = studied(budgets(), draw, planted);
            keys_that_matter(&found) == keys
                && ["population", "iterations"].into_iter().all(|key| {
                    says(&found, &format!("The key {key} matters")) == keys.contains(&key)
                        && says(&found, &format!("better spent on {key}")) == (better == Some(key))
                })
                && says(&found, "The split of") == better.is_some()
        };
        // At the level of 5 %, one study in twenty may claim too much.
        let right = (0..40).filter(is_right).count();
        assert!(right >= 36, "{gains:?}: {right} of 40");
    }
}

#[test]
fn a_budget_stops_paying_where_its_effect_ends() {
    let until = |last: f64| studied(budgets(), 1, |grid, cell| 0.6 - 0.01 * doublings(grid, cell)[0].min(last));
    assert!(says(&until(1.0), "Past population 20, no further gain shows."));
    assert!(says(&until(2.0), "Past population 40, no further gain shows."));
    assert!(says(&until(3.0), "The largest that was tried still pays."));
    let found = until(3.0);
    let gains = found.effects.iter().find_map(|effect| match effect.question {
        Question::Doubling { gains } => Some(gains),
        _ => None,
    });
    assert!(gains.is_some_and(|[population, iterations]| (population - 0.01).abs() < 1e-3 && iterations.abs() < 1e-3));
    assert!(says(&found, "with population 80 for 20 iterations and"), "{:?}", findings(&found));
}

#[test]
fn a_ranking_flips_only_where_a_win_meets_a_loss() {
    let with_ga = |ahead: [f64; 2]| {
        let axes = vec![Axis::new("algorithm", ["egwo", "ga", "pso"]), Axis::new("population", [20, 200])];
        let planted = |grid: &Grid, cell: usize| match grid.cells[cell].at[..2] {
            [1, population] => 0.6 - ahead[population],
            _ => 0.6,
        };
        studied(axes, 2, planted)
    };
    let flipped = with_ga([-0.02, 0.02]);
    assert!(says(&flipped, "flips: ga is worse than"), "{:?}", findings(&flipped));
    assert!(says(&flipped, "with population 20, and better with population 200"));
    assert!(says(&flipped, "from the worst of all to the best"));
    assert!(!says(&with_ga([0.0, 0.04]), "flips") && !says(&with_ga([0.02, 0.04]), "flips"));
}

#[test]
fn threads_change_the_time_and_not_the_objective() {
    let found = studied(vec![Axis::new("threads", [json!(1), json!(2)])], 3, |_, _| 0.6);
    assert!(says(&found, "s with threads 1, 2.00 times as long"), "{:?}", findings(&found));
    assert!(says(&found, "No clear effect on the objective: threads."));
}

#[test]
fn a_seed_that_one_cell_lacks_is_left_out_of_every_pool() {
    let runs = [[1.0, 100.0], [3.0, f64::NAN], [5.0, 7.0]];
    let pools = Pool::split(&[0, 1, 2], |cell| cell / 2, |cell| &runs[cell]);
    assert_eq!(pools.iter().map(Pool::mean).collect_vec(), [2.0, 5.0]);
}
