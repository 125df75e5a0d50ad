//! Placed devices, weighted days and risk, from the command line.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use serde_json::{Value, json};

use crate::support::{Run, Scratch, number, project};

/// The paper's feeder with these lines.
fn run(scratch: &Scratch, lines: &str, arguments: &str) -> Run {
    scratch.write("plan.toml", format!("network = \"paper\"\n{lines}\n"));
    let (command, flags) = arguments.split_once(' ').unwrap_or((arguments, ""));
    scratch.gridwolf([command, "plan.toml"].into_iter().chain(flags.split_whitespace()))
}

fn plant(name: &str, place: &str) -> String {
    format!("[[pv]]\nname = \"{name}\"\n{place}\nprofile = 1\n")
}

const PEAK: &str = "case = \"pv\"\nloss_weight = 1\nload = [1.0]\n[limits]\nmin_voltage_pu = 0.8\n";

#[test]
fn two_plants_stand_where_trying_every_pair_of_buses_puts_them() {
    let (scratch, buses) = (Scratch::new(), [3, 8, 13, 18, 25, 30]);
    let pairs = buses.iter().flat_map(|a| buses.iter().filter(move |b| a < *b).map(move |b| [*a, *b]));
    let loss_at = |pair: [u64; 2]| {
        let plants = pair.map(|bus| plant(&format!("at{bus}"), &format!("bus = {bus}\nrating_mw = 2"))).concat();
        let lines = format!("curtailment = \"free\"\n{PEAK}{plants}");
        (number(&run(&scratch, &lines, "solve --iterations 2 --json").json(), "loss_kwh"), pair)
    };
    let (least, pair) = pairs.map(loss_at).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    let plants = ["a", "b"].map(|name| plant(name, &format!("candidates = {buses:?}\nmax_rating_mw = 2"))).concat();
    let lines = format!("{PEAK}{plants}");
    let result = run(&scratch, &lines, "solve --json --out found").json();
    assert_relative_eq!(number(&result, "loss_kwh"), least, max_relative = 1e-6);
    let mut found = ["a", "b"].map(|name| result["schedule"]["placement"][name]["bus"].as_u64().unwrap());
    found.sort_unstable();
    assert_eq!(found, pair);
    for name in ["a", "b"] {
        let needed = result["schedule"]["pv_mw"][name][0].as_f64().unwrap();
        assert_abs_diff_eq!(number(&result["schedule"]["placement"][name], "rating_mw"), needed, epsilon = 1e-6);
    }
    assert_eq!(number(&result["base"], "curtailed_kwh"), 0.0);
    assert!(scratch.read("found/tables/placement.csv").contains("next best"));
    let again = run(&scratch, &lines, "evaluate --schedule found/result.json --json").json();
    assert_relative_eq!(number(&again, "loss_kwh"), number(&result, "loss_kwh"), max_relative = 1e-9);
    assert_eq!((&again["feasible"], &again["schedule"]["placement"]), (&json!(true), &result["schedule"]["placement"]));
}

#[test]
fn the_wolves_keep_plants_apart_and_within_the_total() {
    let scratch = Scratch::new();
    let plants = ["a", "b", "c"].map(|name| plant(name, "candidates = [17, 18, 33]\nmax_rating_mw = 2")).concat();
    let lines = format!("{PEAK}[planning]\nmax_total_pv_mw = 1\n{plants}");
    for flags in ["--no-refine --algorithm pso", "--no-refine --backend reference", ""] {
        let result = run(&scratch, &lines, &format!("solve --population 20 --iterations 10 --json {flags}")).json();
        let placed: Vec<&Value> = result["schedule"]["placement"].as_object().unwrap().values().collect();
        let mut buses: Vec<u64> = placed.iter().map(|own| own["bus"].as_u64().unwrap()).collect();
        buses.sort_unstable();
        let total_mw: f64 = placed.iter().map(|own| number(own, "rating_mw")).sum();
        assert!(buses == [17, 18, 33] && (0.5..1.0 + 1e-6).contains(&total_mw), "{flags}: {placed:?}");
        assert_eq!(result["feasible"], true);
    }
}

#[test]
fn a_plant_is_built_only_where_it_earns_its_cost() {
    let scratch = Scratch::new();
    // A megawatt earns 50 an hour and a little for the losses: about 460,000 a year.
    let built = |yearly: f64| {
        let own = plant("a", &format!("candidates = [2, 6]\nmax_rating_mw = 1\ncost_per_mw_year = {yearly}"));
        let lines = format!("objective = \"cost\"\n{PEAK}[prices]\nimport_per_mwh = 50\n{own}");
        let result = run(&scratch, &lines, "solve --iterations 10 --json").json();
        let rating_mw = number(&result["schedule"]["placement"]["a"], "rating_mw");
        assert_abs_diff_eq!(number(&result["cost"], "investment"), yearly * rating_mw / 8760.0, epsilon = 1e-9);
        assert_eq!(number(&result["base"]["cost"], "investment"), 0.0);
        rating_mw
    };
    assert_abs_diff_eq!(built(400_000.0), 1.0, epsilon = 1e-6);
    assert_abs_diff_eq!(built(500_000.0), 0.0, epsilon = 1e-6);
}

#[test]
fn weighted_days_equal_the_same_days_written_out() {
    let scratch = Scratch::new();
    let scored = |days: &[usize], weights: &str| {
        let series = |by_day: [[f64; 2]; 2]| days.iter().flat_map(|&day| by_day[day]).collect::<Vec<f64>>();
        let (load, price, sun) =
            (series([[0.5, 1.0], [0.3, 0.6]]), series([[40.0, 120.0], [10.0, 70.0]]), series([[0.1, 0.0], [0.9, 0.2]]));
        let lines = format!(
            "step_minutes = 720\n{weights}\nload = {load:?}\n[prices]\nimport_per_mwh = {price:?}\nexport_per_mwh = 5\n\
             [[pv]]\nbus = 6\nrating_mw = 3\nprofile = {sun:?}"
        );
        scratch
            .write("sun.json", json!({"schedule": {"pv_mw": {"pv6": series([[0.3, 0.0], [2.0, 0.6]])}}}).to_string());
        run(&scratch, &lines, "evaluate --schedule sun.json --json").json()
    };
    let (weighted, written) = (scored(&[0, 1], "day_weights = [2, 3]"), scored(&[0, 0, 1, 1, 1], ""));
    for key in ["objective", "loss_kwh", "import_kwh", "export_kwh", "curtailed_kwh", "mean_voltage_deviation_pu"] {
        assert!(number(&written, key) > 0.0, "{key}");
        assert_relative_eq!(number(&weighted, key), number(&written, key), max_relative = 1e-10);
    }
    assert_relative_eq!(number(&weighted["cost"], "total"), number(&written["cost"], "total"), max_relative = 1e-10);
}

#[test]
fn a_lot_carries_no_energy_from_one_weighted_day_to_the_next() {
    let scratch = Scratch::new();
    let lines = "objective = \"cost\"\nstep_minutes = 720\nday_weights = [1, 9]\nload = [0.5, 0.5, 0.5, 0.5]\n\
        [limits]\nmin_voltage_pu = 0.8\n[prices]\nimport_per_mwh = [10, 10, 200, 300]\n\
        [[lot]]\nbus = 2\ncapacity_mwh = 2\npower_mw = 1";
    for flags in ["--no-refine", ""] {
        let result = run(&scratch, lines, &format!("solve --iterations 20 --json {flags}")).json();
        let soc = |step: usize| result["soc"]["lot2"][step].as_f64().unwrap();
        assert!(soc(1) > 0.5 - 1e-6 && soc(3) > 0.5 - 1e-6 && result["feasible"] == true, "{}", result["soc"]);
        if flags.is_empty() {
            assert_abs_diff_eq!(soc(2), 1.0, epsilon = 1e-4);
            assert_abs_diff_eq!(soc(1), 0.5, epsilon = 1e-4);
        }
    }
}

#[test]
fn dates_take_their_days_from_the_profiles() {
    let scratch = Scratch::new();
    let rows =
        (1..=4).flat_map(|day| [0, 12].map(|hour| format!("2026-01-0{day} {hour:02}:00,0.{}\n", day + hour / 3)));
    scratch.write("load.csv", format!("time,load\n{}", rows.collect::<String>()));
    let loss = |load: &str| {
        let lines = format!("step_minutes = 720\nday_weights = [100, 265]\n{load}");
        number(&run(&scratch, &lines, "evaluate --json").json(), "loss_kwh")
    };
    let dated = loss("dates = [\"2026-01-01\", \"2026-01-04\"]\nload = { file = \"load.csv\" }");
    assert_relative_eq!(dated, loss("load = [0.1, 0.5, 0.4, 0.8]"), max_relative = 1e-12);
}

#[test]
fn a_risk_that_is_asked_for_holds_on_other_days() {
    let (scratch, input) = (Scratch::new(), project("examples/margin.toml"));
    let gridwolf = |command: &str, flags: &str| {
        scratch
            .gridwolf([command, input.to_str().unwrap(), "--json"].into_iter().chain(flags.split_whitespace()))
            .json()
    };
    let chance = |folder: &str, flags: &str| {
        let flags = format!("--schedule {folder}/result.json --seed 7 --samples 10000 {flags}");
        number(&gridwolf("robustness", &flags)["monte_carlo"], "violation_chance")
    };
    let plain = gridwolf("solve", "--out plain");
    assert!(chance("plain", "") > 0.3 && plain.get("risk").is_none_or(Value::is_null));
    for flags in ["", "--sun-model beta"] {
        let safe = gridwolf("solve", &format!("--risk 0.05 --out safe {flags}"));
        assert!((0.02..0.06).contains(&chance("safe", flags)) && safe["risk"]["met"] == true, "{}", safe["risk"]);
        assert!(number(&safe, "objective") < 1.005 * number(&plain, "objective"));
    }
    let hopeless = gridwolf("solve", "--risk 0.01 --load-error 0.6 --samples 500");
    assert!(
        hopeless["risk"]["met"] == false && hopeless["search"]["notes"].to_string().contains("least that was found")
    );
}

#[test]
fn vehicles_that_leave_early_leave_short() {
    let (scratch, input) = (Scratch::new(), project("examples/depot.toml"));
    let gridwolf = |arguments: &str| scratch.gridwolf(arguments.split(' ').chain([input.to_str().unwrap()]));
    gridwolf("solve --iterations 5 --out plan").ok();
    let replay = |minutes: u32| {
        gridwolf(&format!("robustness --schedule plan/result.json --samples 200 --json --stay-error {minutes}"))
    };
    let short = |minutes: u32| replay(minutes).json()["monte_carlo"]["vehicles_short"]["mean"].as_f64().unwrap_or(0.0);
    assert!(short(0) == 0.0 && short(30) < short(180) && short(180) > 1.0, "{} {}", short(30), short(180));
}

#[test]
fn what_cannot_be_planned_is_refused_by_its_key() {
    let scratch = Scratch::new();
    let refused = |lines: &str, parts: &[&str]| {
        run(&scratch, lines, "solve").refused(parts);
    };
    refused(&plant("a", "candidates = [99]\nmax_rating_mw = 1"), &["pv[0].candidates", "99"]);
    refused(&plant("a", "candidates = \"all\""), &["max_rating_mw"]);
    refused(&plant("a", "bus = 3\ncandidates = \"all\"\nmax_rating_mw = 1"), &["candidates"]);
    refused(&["a", "b"].map(|name| plant(name, "candidates = [5]\nmax_rating_mw = 1")).concat(), &["candidates"]);
    refused("step_minutes = 720\nload = [1, 1]\nday_weights = [1, 2]", &["day_weights"]);
    refused("step_minutes = 720\nload = [1, 1]\nday_weights = [-1]", &["day_weights"]);
    run(&scratch, "", "solve --risk 1.5").refused(&["--risk"]);
}
