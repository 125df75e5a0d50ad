//! `solve --outage` and `gridwolf outages`.

use std::collections::HashMap;

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::support::{Run, Scratch, corpus, gridwolf, number, project};

/// Runs `line` on the example town, with `keys` after its own.
pub fn on_town(scratch: &Scratch, line: &str, keys: &str) -> Run {
    let example = |name: &str| std::fs::read_to_string(project("examples/town").join(name)).unwrap();
    scratch.write("feeder.csv", example("feeder.csv"));
    scratch.write("day.toml", example("day.toml") + keys);
    scratch.gridwolf(line.split(' ').chain(["day.toml"]))
}

fn town(line: &str, keys: &str) -> Value {
    on_town(&Scratch::new(), &format!("{line} --json"), keys).json()
}

/// The expected figures are SCIP's, on the cone model.
#[test]
fn every_outage_of_two_feeders_has_the_least_unserved_load_in_no_more_operations() {
    let Some(corpus) = corpus() else { return };
    for feeder in ["33", "69"] {
        let path = corpus.join("../cases/outages").join(feeder);
        let found = gridwolf(["outages", path.with_extension("toml").to_str().unwrap(), "--json"]).json();
        let rows =
            csv::Reader::from_path(path.with_extension("csv")).unwrap().into_deserialize::<HashMap<String, String>>();
        for row in rows.map(Result::unwrap) {
            let figure = |key: &str| row[key].parse::<f64>().unwrap();
            let own = &found["outages"][figure("outage") as usize - 1];
            assert_relative_eq!(number(own, "unserved_kwh"), figure("unserved_kw"), epsilon = 1e-6);
            assert!(number(own, "switch_operations") <= figure("switch_operations"), "{row:?}");
        }
    }
}

#[test]
fn solve_gives_the_plan_that_outages_gives() {
    let all = town("outages", "");
    assert_eq!((all["outages"].as_array().unwrap().len(), &all["survives"]), (10, &json!(false)));
    for entry in all["outages"].as_array().unwrap() {
        let result = town(&format!("solve --outage {}", entry["branch"]), "");
        entry.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&result[key], value, "{key}"));
        assert_eq!((&result["feasible"], &result["schedule"]["open"][11]), (&json!(true), &entry["open"]));
    }
}

#[test]
fn a_plan_says_who_stays_dark_and_why() {
    let plans = &town("outages --branches Foundry,5,10", "")["outages"];
    let section = |plan: usize| &plans[plan]["dark_sections"][0];
    assert_eq!([0, 1, 2].map(|plan| &section(plan)["cause"]), ["limit", "faulted", "no_tie"]);
    assert_eq!((&section(0)["buses"], &section(0)["limit"]["kind"]), (&json!([8]), &json!("undervoltage")));
    // The spur has no switch, so its fault takes the clinic too. Two hours of each of the day's factors sum to 16.66.
    assert_eq!((&plans[1]["dark_buses"], &plans[1]["switch_operations"]), (&json!([5, 6]), &json!(0)));
    assert_relative_eq!(number(&plans[1], "unserved_kwh"), 450.0 * 16.66, max_relative = 1e-12);
    assert_eq!(
        plans[1]["order"][0],
        json!({"action": "open", "branch": 4, "element": "branch 4", "name": "Clinic", "purpose": "isolate"})
    );
}

#[test]
fn priorities_decide_who_is_supplied_and_the_unserved_energy_stays_unweighted() {
    let [usual, weighted] = ["", "[[priority]]\nbuses = [4]\nweight = 100"].map(|keys| town("solve --outage 1", keys));
    assert_eq!(usual["dark_buses"], json!([4]));
    assert!(!weighted["dark_buses"].as_array().unwrap().contains(&json!(4)));
    assert!((1.0..3.0).contains(&(number(&weighted, "unserved_kwh") / number(&usual, "unserved_kwh"))));
}

#[test]
fn a_store_helps_where_the_case_schedules_it() {
    let store = "[[lot]]\nbus = 3\ncapacity_mwh = 4\npower_mw = 0.6";
    let [idle, helped] = ["dsr", "full"].map(|case| town(&format!("solve --outage 1 --case {case}"), store));
    assert!(number(&idle, "unserved_kwh") > 0.0 && idle["needs_dispatch"] == false);
    assert_eq!(
        [&helped["unserved_kwh"], &helped["needs_dispatch"], &helped["feasible"]],
        [&json!(0.0), &json!(true), &json!(true)]
    );
}

#[test]
fn limits_on_switching_hold() {
    assert_eq!(town("solve --outage 1 --max-switch-operations 2", "")["switch_operations"], 2);
    assert_eq!(town("solve --outage 1 --case base", "")["dark_sections"][0]["cause"], "no_tie");
    assert_eq!(town("solve --outage 1 --limits ignore", "")["switch_operations"], 1);
    assert!(town("solve --outage 1", "[switches]\nlocked = [12]")["open"].as_array().unwrap().contains(&json!(12)));
}

#[test]
fn what_is_violated_with_the_fault_isolated_gets_no_worse_and_is_reported() {
    let violations = |line: &str| {
        let result = gridwolf(line.split(' ').chain(["--outage", "20", "--json"])).json();
        let all = result["violations"].as_array().unwrap().iter();
        (
            HashMap::<String, f64>::from_iter(
                all.map(|own| (format!("{} {}", own["step"], own["element"]), number(own, "value"))),
            ),
            result,
        )
    };
    let ((isolated, _), (restored, result)) = (violations("solve --case base"), violations("solve --case dsr"));
    assert!(!isolated.is_empty() && result["feasible"] == restored.is_empty());
    assert!(restored.iter().all(|(place, voltage_pu)| *voltage_pu >= isolated[place] - 1e-6));
}

#[test]
fn a_result_is_scored_and_replayed_as_it_was_solved() {
    let (scratch, plant) = (
        Scratch::new(),
        "[[pv]]\nbus = 4\nrating_mw = 0.01\nprofile = 1\n[[pv]]\nbus = 9\nrating_mw = 0.01\nprofile = 1",
    );
    let result = on_town(&scratch, "solve --outage 1,10 --out plan --json", plant).json();
    assert_eq!((&result["dark_buses"], &result["schedule"]["outage"]), (&json!([4, 11]), &json!([1, 10])));
    assert_eq!(Vec::from_iter(result["schedule"]["pv_mw"].as_object().unwrap().keys()), ["pv9"]);
    let scored = on_town(&scratch, "evaluate --schedule plan/result.json --json", plant).json();
    assert_eq!((&scored["loss_kwh"], &scored["schedule"]), (&result["loss_kwh"], &result["schedule"]));
    let replayed = on_town(&scratch, "robustness --schedule plan/result.json --samples 0 --json", plant).json();
    assert_relative_eq!(number(&replayed["forecast"], "loss_kwh"), number(&result, "loss_kwh"), max_relative = 1e-9);
    assert!(scratch.read("plan/switching.csv").lines().nth(1).unwrap().ends_with(",isolate"));
}

#[test]
fn each_plan_is_a_row_in_which_names_stay_text() {
    let scratch = Scratch::new();
    scratch.write(
        "net.csv",
        "name,from,to,r_ohm,x_ohm,p_kw,q_kvar\n=1+1,a,<b>,0.4,0.2,500,100\nsecond,<b>,c,0.5,0.3,300,80\n",
    );
    let run = scratch.gridwolf(["outages", "net.csv", "--kv", "11", "--out", "out"]);
    assert!(run.ok().stdout.contains("It has no ties, so nothing can be restored"));
    let rows = scratch.read("out/outages.csv");
    assert!(
        rows.lines().count() == 3 && rows.contains("1,branch 1,'=1+1,800,800,0,") && rows.contains("<b>; c"),
        "{rows}"
    );
    assert!(!scratch.read("out/report.html").contains("<b>&quot;"));
}

#[test]
fn faults_in_one_zone_share_a_row_of_the_summary() {
    let run = on_town(&Scratch::new(), "outages", "[switches]\nlocked = [4]");
    assert_eq!(run.ok().stdout.matches("no switch parts it from the fault").count(), 1);
    assert!(run.stdout.contains("branch 4 (\"Clinic\") and 1 more"), "{}", run.stdout);
}

#[test]
fn a_study_has_outages_as_an_axis() {
    let scratch = Scratch::new();
    scratch.write("study.toml", "scenario = 'day.toml'\nseeds = 1\n[grid]\noutage = [2, '3,7']");
    on_town(&scratch, "evaluate", "").ok();
    scratch.gridwolf(["study", "study.toml", "--out", "study"]).ok();
    let runs =
        csv::Reader::from_path(scratch.path("study/runs.csv")).unwrap().into_deserialize::<HashMap<String, String>>();
    let losses_kwh = Vec::from_iter(runs.map(|run| run.unwrap()["loss_kwh"].parse::<f64>().unwrap()));
    assert_eq!(
        losses_kwh,
        ["2", "3,7"].map(|outage| number(&town(&format!("solve --outage {outage}"), ""), "loss_kwh"))
    );
}

#[test]
fn a_time_limit_ends_the_job_with_the_plans_so_far() {
    let found = gridwolf(["outages", "--time-limit", "0.001", "--json"]).json();
    assert_eq!((&found["ending"], &found["survives"]), (&json!("time_limit"), &json!(false)));
    assert!(found["outages"].as_array().unwrap().iter().any(|own| own["plan_is_proven"] == false));
}

#[test]
fn wrong_requests_get_a_plain_answer() {
    let refused = |line: &str, keys: &str, words: &[&str]| _ = on_town(&Scratch::new(), line, keys).refused(words);
    refused("solve --outage 99", "", &["--outage", "branch 99 does not exist", "1 to 12"]);
    refused("outages --branches Fundry", "", &["--branches", "the nearest is \"Foundry\""]);
    refused("solve --outage 1 --prove", "", &["leave out --prove"]);
    refused("outages", "[[priority]]\nbuses = [3]\nweight = -1", &["day.toml", "priority[1].weight", "not negative"]);
    refused("outages", "[[priority]]\nbuses = [30]\nweight = 2", &["priority[1].buses", "bus 30 does not exist"]);
    assert!(on_town(&Scratch::new(), "solve --outage 11", "").ok().stdout.contains("interrupts no load"));
}
