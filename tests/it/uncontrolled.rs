//! `uncontrolled` in results, and what the headlines of summaries and reports compare with.

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::support::{Scratch, gridwolf, number};

const QUICK: &str = "--population 6 --iterations 3";
const SUNNY: &str = "network = 'paper'\nload = [0.5, 0.6]\n\
                     [[pv]]\nname = 'farm'\nbus = 6\nrating_mw = 2\nprofile = [0.5, 1.0]\n\
                     [[lot]]\nbus = 14\ncapacity_mwh = 1\npower_mw = 0.5\n";
const PRICES: &str = "[prices]\nimport_per_mwh = [50, 200]\ncurtailment_per_mwh = 10\n";

/// Solves `scenario` into the folder `out`, and returns the summary and the result.
fn solve(scratch: &Scratch, scenario: &str, flags: &str) -> (String, Value) {
    scratch.write("day.toml", scenario);
    let run = scratch.gridwolf(format!("solve day.toml --out out {QUICK} {flags}").split_whitespace());
    (run.ok().stdout.clone(), serde_json::from_str(&scratch.read("out/result.json")).unwrap())
}

/// The cells of the summary's row that begins with `label`.
fn row<'a>(summary: &'a str, label: &str) -> Vec<&'a str> {
    summary.lines().find_map(|line| line.strip_prefix(label)).unwrap().split_whitespace().collect()
}

#[test]
fn it_has_the_figures_of_the_schedule_that_delivers_all_the_sun() {
    for scenario in [SUNNY.to_owned(), format!("{SUNNY}{PRICES}")] {
        let scratch = Scratch::new();
        let (_, result) = solve(&scratch, &scenario, "");
        scratch.write("sun.json", json!({"schedule": {"pv_mw": {"farm": [1.0, 2.0]}}}).to_string());
        let scored = scratch.gridwolf(["evaluate", "day.toml", "--schedule", "sun.json", "--json"]).json();
        let uncontrolled = result["uncontrolled"].as_object().unwrap();
        assert!(uncontrolled.keys().eq(result["base"].as_object().unwrap().keys()));
        for (key, value) in uncontrolled {
            match value.as_f64() {
                Some(value) => assert_relative_eq!(value, number(&scored, key), max_relative = 1e-12),
                None => assert_eq!(*value, scored[key], "{key}"),
            }
        }
    }
}

#[test]
fn it_has_nothing_placed_and_vehicles_that_charge_on_arrival() {
    for example in ["seasons", "siting", "depot"] {
        let result = gridwolf(format!("solve examples/{example}.toml --no-refine --json {QUICK}").split(' ')).json();
        assert_eq!(result["uncontrolled"], result["base"], "{example}");
    }
    // Beside a plant that exists, one that was placed adds neither its cost nor its sun.
    let planned = "[[pv]]\ncandidates = [18, 33]\nmax_rating_mw = 1\ncost_per_mw_year = 1000\nprofile = 1\n";
    for prices in ["", PRICES] {
        let [with, without] =
            [planned, ""].map(|planned| solve(&Scratch::new(), &format!("{SUNNY}{planned}{prices}"), "").1);
        assert!(with["schedule"]["placement"].as_object().unwrap().values().all(|own| number(own, "rating_mw") > 0.0));
        assert_eq!(with["uncontrolled"], without["uncontrolled"]);
    }
}

#[test]
fn the_headline_does_not_count_the_sun_as_a_saving() {
    let scratch = Scratch::new();
    let (summary, result) = solve(&scratch, &format!("{SUNNY}{PRICES}"), "");
    let [before, after] = [&result["uncontrolled"], &result].map(|figures| number(&figures["cost"], "total"));
    assert_eq!(row(&summary, "cost")[..2], [format!("{before:.2}"), format!("{after:.2}")]);
    let saving =
        format!("{:.2} ({:.1} %) less than uncontrolled operation", before - after, 100.0 * (1.0 - after / before));
    assert!(scratch.read("out/report.html").contains(&saving), "{saving}");
}

#[test]
fn a_case_without_the_plants_is_compared_with_a_day_without_them() {
    let scratch = Scratch::new();
    let (summary, result) = solve(&scratch, SUNNY, "--case dsr");
    assert_eq!(row(&summary, "loss (kWh)")[0], format!("{:.2}", number(&result["base"], "loss_kwh")));
    for text in [summary, scratch.read("out/report.html")] {
        assert!(text.contains("Case dsr leaves the plants idle") && !text.contains("uncontrolled"), "{text}");
    }
    assert_eq!(result["uncontrolled"], solve(&Scratch::new(), SUNNY, "").1["uncontrolled"]);
}

#[test]
fn sun_that_the_network_cannot_take_leaves_its_figures_unknown() {
    let scratch = Scratch::new();
    let (summary, result) = solve(&scratch, &SUNNY.replace("rating_mw = 2", "rating_mw = 900"), "");
    assert_eq!(
        (&result["uncontrolled"]["loss_kwh"], &result["uncontrolled"]["feasible"]),
        (&json!(null), &json!(false))
    );
    assert_eq!(row(&summary, "loss (kWh)")[0], "-");
    assert!(!summary.contains("NaN") && crate::reports::checked_page(&scratch).contains("It curtails"), "{summary}");
}

#[test]
fn a_bill_that_is_negative_or_near_zero_changes_by_an_amount_and_not_by_a_percentage() {
    // The plant earns more than the load costs, and then almost exactly as much.
    for sun in ["[1.0, 1.0]", "[0.47, 0.575]"] {
        let scenario = SUNNY.replace("rating_mw = 2", "rating_mw = 4").replace("[0.5, 1.0]", sun);
        let prices = "[prices]\nimport_per_mwh = [50, 200]\nexport_per_mwh = [50, 200]\n";
        let scratch = Scratch::new();
        let (summary, result) = solve(&scratch, &format!("{scenario}{prices}"), "");
        let change = number(&result["cost"], "total") - number(&result["uncontrolled"]["cost"], "total");
        assert_eq!(row(&summary, "cost")[2..], [format!("{change:+.2}")], "{summary}");
        let refinement = summary.lines().find(|line| line.contains("Refinement")).unwrap();
        assert!(refinement.contains("lowers the objective by") && !refinement.contains('%'), "{refinement}");
        assert!(scratch.read("out/report.html").contains(&format!("which is {:.2} less than", -change)));
    }
}

#[test]
fn the_library_has_it_too() -> Result<(), gridwolf::Error> {
    let scenario = gridwolf::Scenario::open("paper")?;
    let solution = gridwolf::evaluate(&scenario, &gridwolf::Listing::default(), &gridwolf::Settings::default())?;
    let (base, uncontrolled) = (&solution.outcome().base, &solution.outcome().uncontrolled);
    assert!(uncontrolled.loss_kwh < base.loss_kwh && uncontrolled.objective < Some(1.0));
    assert!(uncontrolled.accounts.curtailed_kwh == 0.0 && base.accounts.curtailed_kwh > 0.0);
    Ok(())
}
