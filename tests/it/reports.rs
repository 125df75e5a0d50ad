//! The files of a report, on ordinary and on extreme scenarios. tests/python/test_pages.py opens the pages.

use std::collections::HashSet;
use std::fs;

use approx::assert_relative_eq;
use serde_json::json;

use crate::support::{Scratch, number, project, skip};

const QUICK: [&str; 5] = ["--population", "8", "--iterations", "5", "--no-refine"];
const MEGABYTE: usize = 1_000_000;

/// A MATPOWER case in which bus `b` hangs from `parent(b)`, or is a source where that is `None`.
fn feeder(buses: usize, parent: impl Fn(usize) -> Option<usize>, ties: &[[usize; 2]]) -> String {
    let (mut bus_rows, mut sources, mut branches) = (String::new(), String::new(), String::new());
    let (load, r) = (2.0 / buses as f64, 0.05 / buses as f64);
    let branch = |from: usize, to: usize, status: u8| format!("{from} {to} {r} {r} 0 0 0 0 0 0 {status} -360 360;\n");
    for bus in 1..=buses {
        let kind = if parent(bus).is_some() { 1 } else { 3 };
        bus_rows += &format!("{bus} {kind} {load} 0 0 0 1 1 0 12.66 1 1.05 0.95;\n");
        match parent(bus) {
            Some(parent) => branches += &branch(parent, bus, 1),
            None => sources += &format!("{bus} 0 0 10 -10 1 10 1 10 0;\n"),
        }
    }
    branches.extend(ties.iter().map(|&[from, to]| branch(from, to, 0)));
    format!(
        "function mpc = made\nmpc.version = '2';\nmpc.baseMVA = 10;\nmpc.bus = [\n{bus_rows}];\n\
         mpc.gen = [\n{sources}];\nmpc.branch = [\n{branches}];\n"
    )
}

fn day(network: &str, steps: usize, minutes: usize) -> String {
    let load: Vec<f64> = (0..steps).map(|step| 0.7 + 0.3 * (step as f64 / 4.0).sin()).collect();
    format!("format = 1\nnetwork = \"{network}\"\nstep_minutes = {minutes}\nload = {load:?}\n")
}

fn devices(name: &str, bus: usize, steps: usize) -> String {
    format!(
        "[[pv]]\nname = '{name}'\nbus = {bus}\nrating_mw = 0.01\nprofile = {:?}\n\
         [[lot]]\nname = '{name} lot'\nbus = {bus}\ncapacity_mwh = 0.02\npower_mw = 0.01\n\
         round_trip_efficiency = 0.9\nsoc_min = 0.2\nsoc_start = 0.5\n",
        vec![0.5; steps]
    )
}

/// The page, after checking that each file that it links to exists and that nothing undefined was drawn.
#[track_caller]
pub fn checked_page(scratch: &Scratch) -> String {
    let page = scratch.read("out/report.html");
    let links = page.split("href=\"").skip(1).filter_map(|rest| rest.split('"').next());
    for link in links.filter(|link| !link.starts_with('#') && !link.starts_with("data:")) {
        if link.ends_with(".pdf") {
            assert!(std::fs::read(scratch.path(&format!("out/{link}"))).unwrap().starts_with(b"%PDF-"), "{link}");
            continue;
        }
        let content = scratch.read(&format!("out/{link}"));
        assert!(!content.contains("NaN") && !content.contains("inf"), "{link}");
        assert!(!link.ends_with(".tex") || content.is_ascii(), "{link}");
    }
    assert!(!page.contains("NaN"));
    page
}

/// The numbers in `column` of the rows that begin with `first`.
pub fn column(scratch: &Scratch, file: &str, first: &str, column: usize) -> Vec<f64> {
    let text = scratch.read(&format!("out/{file}"));
    let rows = csv::Reader::from_reader(text.as_bytes()).into_records().map(Result::unwrap);
    rows.filter(|row| row[0].starts_with(first)).map(|row| row[column].parse().unwrap_or(f64::NAN)).collect()
}

#[track_caller]
fn assert_figures(scratch: &Scratch, names: &str) {
    for name in names.split(' ') {
        assert!(scratch.read(&format!("out/figures/{name}.svg")).starts_with("<svg xmlns="));
        assert!(scratch.read(&format!("out/figures/{name}.csv")).lines().count() > 1, "{name}");
    }
}

#[test]
fn a_schedules_figures_hold_its_result() {
    let scratch = Scratch::new();
    let result = scratch.gridwolf(["solve", "--out", "out", "--json"].iter().chain(&QUICK)).json();
    let page = checked_page(&scratch);
    assert_figures(
        &scratch,
        "feeder switching loss lowest-voltage voltage-profile voltage-map pv lot-power soc convergence",
    );
    let lost = |series: &str| column(&scratch, "figures/loss.csv", series, 2).iter().sum::<f64>();
    assert_relative_eq!(lost("schedule"), number(&result, "loss_kwh"), max_relative = 1e-12);
    assert_relative_eq!(lost("uncontrolled"), number(&result["uncontrolled"], "loss_kwh"), max_relative = 1e-12);
    let lowest = column(&scratch, "figures/voltage-map.csv", "", 2).into_iter().fold(f64::MAX, f64::min);
    assert_eq!(lowest, number(&result, "min_voltage_pu"));
    // Five branches are open at any time.
    let [from, until] = [1, 2].map(|at| column(&scratch, "figures/switching.csv", "", at).iter().sum::<f64>());
    assert_eq!(until - from, 5.0 * 24.0);
    assert!(page.contains(&format!("It takes {} switch operations", result["switch_operations"])));
}

#[test]
fn the_verdict_tells_feasible_from_not() {
    let scratch = Scratch::new();
    let witness = project("data/paper/best-known/full.hourly.enforce.json");
    scratch.gridwolf(["evaluate", "--out", "out", "--schedule", witness.to_str().unwrap()]).ok();
    let page = checked_page(&scratch);
    assert!(page.contains("(33.4 %) less than uncontrolled operation. All limits hold."));
    scratch.gridwolf(["evaluate", "--out", "out"]).ok();
    assert!(checked_page(&scratch).contains("as much as the base. It is NOT FEASIBLE"));
}

#[test]
fn no_headline_is_green_where_nothing_is_feasible() {
    for limits in ["enforce", "ignore"] {
        let scratch = Scratch::new();
        let front = ["front", "--case", "dsr", "--limits", limits, "--out", "out"];
        let run = scratch.gridwolf(front.iter().chain(&QUICK));
        let page = checked_page(&scratch);
        assert!(page.contains("verdict bad") && page.contains("NO POINT IS FEASIBLE"));
        assert!(run.ok().stdout.contains("NO POINT IS FEASIBLE"));
    }
    let scratch = Scratch::new();
    scratch.write("study.toml", "seeds = 2\n[grid]\ncase = 'base'\niterations = 1");
    scratch.gridwolf(["study", "study.toml", "--out", "out"]).ok();
    let page = checked_page(&scratch);
    assert!(page.contains("verdict bad") && page.contains("2 runs are NOT FEASIBLE"));
}

#[test]
fn naming_gpu_resident_in_a_benchmark_measures_that_backend() {
    let (scratch, line) = (Scratch::new(), "bench net.m --backend gpu-resident --population 4 --seconds 0 --json");
    scratch.write("net.m", feeder(4, |bus| (bus > 1).then(|| bus - 1), &[[1, 4]]));
    scratch.gridwolf(line.split(' ').chain(["--workload", "--out", "out"])).refused(&["gpu-resident", "--workload"]);
    let run = scratch.gridwolf(line.split(' '));
    if run.stderr.contains("no GPU adapter") {
        return skip("there is no GPU adapter; scripts/test installs one");
    }
    let bench = run.json();
    let rows = bench["results"].as_array().unwrap();
    assert!(!rows.is_empty() && rows.iter().all(|row| row["backend"] == "gpu-resident"), "{bench}");
}

#[test]
fn a_second_report_drops_old_figures_and_keeps_edited_ones() {
    let scratch = Scratch::new();
    scratch.gridwolf(["evaluate", "--out", "out"]).ok();
    scratch.write("out/figures/pv.svg", "edited");
    scratch.write("net.m", feeder(3, |bus| (bus > 1).then(|| bus - 1), &[]));
    scratch.gridwolf(["evaluate", "net.m", "--out", "out"]).ok();
    assert!(!scratch.path("out/figures/soc.svg").exists());
    assert_eq!(scratch.read("out/figures/pv.svg"), "edited");
}

#[test]
fn steps_with_no_solution_are_gaps() {
    let scratch = Scratch::new();
    let mut power_mw = [0.0; 24];
    power_mw[5] = -100.0;
    scratch.write("plan.json", json!({"schedule": {"lot_mw": {"lot18": power_mw}}}).to_string());
    scratch.gridwolf(["evaluate", "--schedule", "plan.json", "--out", "out"]).ok();
    assert!(checked_page(&scratch).contains("The loss is unknown"));
    let losses = column(&scratch, "figures/loss.csv", "schedule", 2);
    assert_eq!((0..24).filter(|&step| losses[step].is_nan()).collect::<Vec<_>>(), [5]);
    std::fs::remove_dir_all(scratch.path("out")).unwrap();
    scratch.gridwolf(["robustness", "--schedule", "plan.json", "--samples", "5", "--out", "out"]).ok();
    assert!(checked_page(&scratch).contains("On 100.0 %, a step has no power-flow solution"));
}

#[test]
fn every_bus_of_any_shape_of_feeder_has_a_place_of_its_own() {
    type Parent = fn(usize) -> Option<usize>;
    let shapes: [(usize, Parent); 5] = [
        (2, |bus| (bus > 1).then_some(1)),
        (10_000, |bus| (bus > 1).then(|| bus - 1)),
        (2000, |bus| (bus > 1).then_some(1)),
        (3000, |bus| (bus > 1).then_some(bus / 2)),
        (600, |bus| (bus > 40).then(|| 1 + bus * 7919 % 1009 % (bus - 1))),
    ];
    for (buses, parent) in shapes {
        let scratch = Scratch::new();
        scratch.write("net.m", feeder(buses, parent, &[]));
        scratch.gridwolf(["evaluate", "net.m", "--out", "out"]).ok();
        assert!(checked_page(&scratch).len() < 3 * MEGABYTE);
        let [xs, ys] = [1, 2].map(|at| column(&scratch, "figures/feeder.csv", "", at));
        let places: HashSet<_> = xs.iter().zip(&ys).map(|(x, y)| [x.to_bits(), y.to_bits()]).collect();
        assert_eq!(places.len(), buses);
        assert!(xs.iter().chain(&ys).all(|place| (0.0..1300.0).contains(place)));
    }
}

#[test]
fn a_large_day_with_hundreds_of_devices_stays_small() {
    let scratch = Scratch::new();
    scratch.write("net.m", feeder(880, |bus| (bus > 1).then(|| bus - 1 - bus * 31 % 7.min(bus - 1)), &[[500, 880]]));
    let all: String = (1..=150).map(|index| devices(&format!("d{index}"), 5 * index, 96)).collect();
    scratch.write("day.toml", day("net.m", 96, 15) + &all);
    scratch.gridwolf(["solve", "day.toml", "--out", "out"].iter().chain(&QUICK)).ok();
    let page = checked_page(&scratch);
    assert!(page.len() < 4 * MEGABYTE, "{}", page.len());
    assert!(page.contains("all 150 lots") && page.contains("max=\"95\""));
}

#[test]
fn a_year_stays_small_and_says_what_it_skips() {
    let scratch = Scratch::new();
    scratch.write("year.toml", day("paper", 8760, 60) + &devices("d", 18, 8760));
    scratch.gridwolf(["evaluate", "year.toml", "--out", "out"]).ok();
    let page = checked_page(&scratch);
    assert!(page.len() < 3 * MEGABYTE, "{}", page.len());
    assert!(page.contains("the slider stops at one step in 6") && page.contains("time (days)"));
    assert_eq!(column(&scratch, "figures/loss.csv", "schedule", 2).len(), 8760);
}

#[test]
fn a_devices_name_stays_text_in_every_file() {
    let scratch = Scratch::new();
    scratch.write("day.toml", day("paper", 3, 60) + &devices(r"=<b>\input{x}", 18, 3));
    scratch.gridwolf(["evaluate", "day.toml", "--out", "out"]).ok();
    assert!(checked_page(&scratch).contains(r"=&lt;b&gt;\input{x}"));
    for entry in fs::read_dir(scratch.path("out/figures")).unwrap().map(Result::unwrap) {
        let markup = match entry.path().extension().unwrap().to_str() {
            Some("svg") => "<b>",
            Some("csv") => "\n=",
            _ => continue,
        };
        assert!(!fs::read_to_string(entry.path()).unwrap().contains(markup), "{entry:?}");
    }
    assert!(!scratch.read("out/tables/devices.tex").contains(r"\input"));
}

#[test]
fn a_study_is_drawn_and_its_tests_are_told() {
    let scratch = Scratch::new();
    let grid = "[grid]\ncase = ['dsr', 'base']\nlimits = 'ignore'\nswitching = 'daily'\n";
    scratch.write("one.toml", format!("seeds = 8\n{grid}population = 30\niterations = 10\n"));
    scratch.gridwolf(["study", "one.toml", "--out", "out"]).ok();
    // One side wins all 8 seeds, so p is 2 / 2⁸.
    let page = checked_page(&scratch);
    assert!(page.contains("case=dsr is better than case=base") && page.contains("(p = 0.0078)"));

    let scratch = Scratch::new();
    let keys = "population = [4, 8]\niterations = [2, 3, 4]\nloss_weight = [0.0, 1.0]\n";
    scratch.write("many.toml", format!("seeds = 2\n{grid}{keys}"));
    let found = scratch.gridwolf(["study", "many.toml", "--out", "out", "--json"]).json();
    assert!(checked_page(&scratch).contains("With 2 seeds, no test of two cells"));
    assert_figures(&scratch, "boxes-1 quality-time-1 budget-4 front-1 convergence-1");
    let is_first_map = |row: &&serde_json::Value| row["case"] == "dsr" && row["loss_weight"] == 0.0;
    let mut rows: Vec<_> = found["summary"].as_array().unwrap().iter().filter(is_first_map).collect();
    rows.sort_by_key(|row| (row["population"].as_u64(), row["iterations"].as_u64()));
    let means: Vec<f64> = rows.iter().map(|row| number(row, "mean")).collect();
    assert_eq!(column(&scratch, "figures/budget-1.csv", "", 2), means);
}

#[test]
fn robustness_counts_every_day_once() {
    let scratch = Scratch::new();
    scratch.gridwolf(["robustness", "--samples", "40", "--out", "out"]).ok();
    assert!(checked_page(&scratch).contains("Of 40 random days, 100.0 % violate a limit"));
    assert_figures(&scratch, "sun-loss loss-steps voltage-steps risk-steps risk-map");
    let shares = column(&scratch, "figures/loss-spread.csv", "random days", 2);
    assert_relative_eq!(shares.iter().sum::<f64>(), 100.0, epsilon = 1e-9);
}

#[test]
fn a_benchmark_plots_what_it_measured() {
    let scratch = Scratch::new();
    let arguments = "bench --backend cpu,reference --population 2,4 --seconds 0 --out out --json";
    let bench = scratch.gridwolf(arguments.split(' ')).json();
    assert!(checked_page(&scratch).contains("No hardware GPU was measured"));
    assert_figures(&scratch, "speed search-speed time-2 start-up");
    let rates: Vec<f64> =
        bench["results"].as_array().unwrap().iter().map(|row| number(row, "flows_per_second")).collect();
    assert_eq!(column(&scratch, "figures/speed.csv", "", 2), rates);
}
