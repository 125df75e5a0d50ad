//! `gridwolf paper`, with a small budget. Expected numbers are those that the paper prints.

use approx::assert_relative_eq;
use serde_json::json;

use crate::reports::{checked_page, column};
use crate::support::{Scratch, gridwolf, number};

const QUICK: [&str; 7] = ["paper", "--seeds", "3", "--population", "10", "--iterations", "5"];

#[test]
fn it_writes_every_figure_and_table_and_replays_the_paper() {
    let scratch = Scratch::new();
    let document = scratch.gridwolf(QUICK.iter().chain(&["--out", "out", "--json"])).json();
    let page = checked_page(&scratch);
    assert!((2..=11).all(|number| page.contains(&format!("figures/figure{number:02}.svg"))));
    assert!((3..=13).all(|number| page.contains(&format!("tables/table{number:02}.tex"))));

    let replays = document["replays"].as_array().unwrap();
    for (replay, printed_kwh) in replays.iter().zip([2113.97, 2569.99, 1874.70]) {
        assert_relative_eq!(number(replay, "loss_kwh"), printed_kwh, epsilon = 0.1);
        assert_eq!(replay["differing_hours"], json!([]));
    }
    assert_eq!(replays[3]["differing_hours"], json!([5, 7, 10, 11, 12, 13, 14, 15, 16, 17, 18, 21]));
    for claim in ["2019.12 kWh, not 1938.19", "hours 13, 16-22", "50,751 trees", "not radial: open 6, 10, 19, 22, 36"] {
        assert!(page.contains(claim), "{claim}");
    }

    // Rows are the paper's, our median run and our best run. The last two are searched again for their
    // schedules, and must be the runs that the statistics counted.
    let ours = &document["results"][9];
    assert_eq!((&ours["case"], &ours["algorithm"]), (&json!("full"), &json!("egwo")));
    let (median, best) = (number(&ours["objective"], "median"), number(&ours["objective"], "min"));
    assert_eq!(column(&scratch, "tables/table10.csv", "EGWO", 7), [0.6177, median, best]);
    let saved = scratch.gridwolf(["evaluate", "--schedule", "out/schedules/full.egwo.best.json", "--json"]).json();
    assert_eq!(number(&saved, "objective"), best);
    assert_eq!(column(&scratch, "runs.csv", "", 3).len(), 4 * 3 * 3);
}

#[test]
fn it_prints_its_tables_without_a_folder() {
    let run = gridwolf(QUICK.iter().chain(&["--switching", "hourly"]));
    let text = &run.ok().stdout;
    assert!((3..=13).all(|number| text.contains(&format!("\nTable {number}. "))));
    assert!(text.contains("hourly switching") && text.contains("3037.83") && text.contains("What does not reproduce"));
}

#[test]
fn it_refuses_an_empty_experiment() {
    gridwolf(["paper", "--seeds", "0"]).refused(&["--seeds"]);
    gridwolf(["paper", "--population", "0"]).refused(&["--population is 0"]);
}

#[test]
fn the_papers_own_stop_can_be_used_and_the_report_says_what_is_ours() {
    let long =
        ["paper", "--seeds", "1", "--population", "6", "--iterations", "200", "--backend", "cpu", "--out", "out"];
    let flows = |more: &[&str]| {
        let scratch = Scratch::new();
        scratch.gridwolf(long.iter().chain(more)).ok();
        let page = checked_page(&scratch);
        assert!(page.contains("The leaders are ours") && page.contains("rho = 1.1"));
        assert_eq!(page.contains("Every run does all its iterations"), more.is_empty());
        crate::study_report::rows(&scratch, "summary.csv")[0]["mean_flows"].parse::<f64>().unwrap()
    };
    assert_eq!(flows(&[]), 6.0 * 200.0 * 24.0);
    assert!(flows(&["--stall", "10"]) < 6.0 * 100.0 * 24.0);
    gridwolf(QUICK.iter().chain(&["--backend", "gpu", "--adapter", "no such card"])).says(&["no such card"]);
}
