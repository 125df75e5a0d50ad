//! Feeders at the edge of the model, which are no errors.
//!
//! Expected values are closed forms: a load `P` behind a resistance `R` has `V · (1 − V) = R · P` in per unit.

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::support::{Run, Scratch, number};

const BACKENDS: [&str; 3] = ["reference", "cpu", "gpu"];
const DEVICES: &str = "load = [1.0, 0.4]\npv = [{ bus = 2, rating_mw = 0.5, profile = [0, 1] }]\n\
                       lot = [{ bus = 2, capacity_mwh = 1, power_mw = 0.2 }]";

struct Feeder(Scratch);

impl Feeder {
    /// Bus 1 is the source. Branches are `(from, to, r_pu, is_closed)` on 1 MVA. `day.toml` holds `keys`.
    fn new(source_pu: f64, loads_mw: &[f64], branches: &[(usize, usize, f64, bool)], keys: &str) -> Self {
        let bus = |(id, mw)| format!("{id} {} {mw} 0 0 0 1 1 0 11 1 1.1 0.9\n", if id == 1 { 3 } else { 1 });
        let branch = |&(from, to, r, is_closed)| format!("{from} {to} {r} 0 0 0 0 0 0 0 {}\n", u8::from(is_closed));
        let buses: String = (1..).zip(loads_mw).map(bus).collect();
        let branches: String = branches.iter().map(branch).collect();
        let scratch = Scratch::new();
        let generator = format!("mpc.gen = [1 0 0 9 -9 {source_pu} 1 1 9 0];");
        scratch
            .write("net.m", format!("mpc.baseMVA = 1;\nmpc.bus = [{buses}];\n{generator}\nmpc.branch = [{branches}];"));
        scratch.write("day.toml", format!("network = 'net.m'\n{keys}"));
        Self(scratch)
    }

    fn run(&self, line: &str) -> Run {
        self.0.gridwolf(line.split(' ').chain(["--json"]))
    }

    /// The result of each backend, with its files written.
    fn solve(&self, line: &str) -> [Value; 3] {
        BACKENDS.map(|backend| self.run(&format!("solve {line} --iterations 5 --backend {backend} --out out")).json())
    }
}

fn voltage_pu(r_pu: f64, p_mw: f64) -> f64 {
    0.5 + (0.25 - r_pu * p_mw).sqrt()
}

fn loss_kw(r_pu: f64, p_mw: f64) -> f64 {
    1e3 * r_pu * (p_mw / voltage_pu(r_pu, p_mw)).powi(2)
}

#[test]
fn no_ties() {
    let feeder = Feeder::new(1.0, &[0.0, 1.0], &[(1, 2, 0.01, true)], DEVICES);
    feeder.run("solve net.m").ok().says(&["nothing to switch"]);
    for result in feeder.solve("day.toml") {
        assert!(number(&result, "objective") < 0.9 && result["switch_operations"] == 0, "{result}");
    }
}

#[test]
fn no_load() {
    let ring = [(1, 2, 0.01, true), (2, 3, 0.01, true), (1, 3, 0.01, false)];
    let feeder = Feeder::new(1.0, &[0.0; 3], &ring, DEVICES);
    let flow = feeder.run("flow net.m").json();
    assert_eq!([number(&flow, "loss_kw"), number(&flow, "min_voltage_pu")], [0.0, 1.0]);
    feeder.run("bench day.toml --population 4 --seconds 0").ok();
    for command in ["solve net.m", "evaluate day.toml", "solve day.toml --loss-weight 0"] {
        feeder.run(command).refused(&["zero loss and zero voltage deviation", "gridwolf flow"]);
    }

    let raised = Feeder::new(1.03, &[0.0; 3], &ring, DEVICES);
    raised.run("solve day.toml").refused(&["zero loss", "--loss-weight 0"]);
    for result in raised.solve("day.toml --loss-weight 0") {
        assert!(number(&result, "objective") <= 1.0 + 1e-9, "{result}");
    }
}

#[test]
fn one_bus() {
    let feeder = Feeder::new(1.02, &[0.5], &[], &DEVICES.replace("bus = 2", "bus = 1"));
    let flow = feeder.run("flow net.m").json();
    assert_eq!([number(&flow, "loss_kw"), number(&flow, "max_voltage_pu")], [0.0, 1.02]);
    feeder.run("bench day.toml --population 4 --seconds 0 --out bench").ok();
    feeder.run("bench net.m --population 4 --seconds 0").ok();
    feeder.run("robustness day.toml --samples 5").ok();
    feeder.run("evaluate day.toml").refused(&["zero loss", "--loss-weight 0"]);
    for result in ["net.m", "day.toml"].iter().flat_map(|input| feeder.solve(&format!("{input} --loss-weight 0"))) {
        assert_relative_eq!(number(&result, "objective"), 1.0, epsilon = 1e-12);
    }
}

#[test]
fn reverse_flow() {
    let feeder = Feeder::new(1.0, &[0.0, -2.0], &[(1, 2, 0.03, true), (1, 2, 0.01, false)], "");
    let flow = feeder.run("flow net.m").json();
    assert_relative_eq!(number(&flow, "max_voltage_pu"), voltage_pu(0.03, -2.0), epsilon = 1e-8);
    for result in feeder.solve("net.m") {
        assert_relative_eq!(number(&result, "loss_kwh"), loss_kw(0.01, -2.0), max_relative = 1e-7);
    }
}

#[test]
fn parallel_branches() {
    let branches = [(1, 2, 0.03, true), (2, 1, 0.01, true), (1, 2, 0.02, false)];
    let feeder = Feeder::new(1.0, &[0.0, 1.0], &branches, "switches.locked = [1, 2]");
    // With switches they are a loop, of which the best one stays. Without, they act as one.
    for result in feeder.solve("net.m") {
        assert_eq!(result["schedule"]["open"], json!([[1, 3]]));
    }
    let locked = feeder.run("evaluate day.toml").json();
    assert_relative_eq!(number(&locked, "loss_kwh"), loss_kw(0.0075, 1.0), max_relative = 1e-7);
}

#[test]
fn a_chain_ten_thousand_buses_deep() {
    let mut loads_mw = vec![0.0; 10_001];
    loads_mw[10_000] = 1.0;
    let mut branches: Vec<_> = (1..=10_000).map(|bus| (bus, bus + 1, 2e-6, true)).collect();
    branches.push((1, 10_001, 0.01, false));
    let feeder = Feeder::new(1.0, &loads_mw, &branches, "");
    assert_relative_eq!(number(&feeder.run("flow net.m").json(), "loss_kw"), loss_kw(0.02, 1.0), max_relative = 1e-7);
    for result in feeder.solve("net.m --population 4") {
        assert_relative_eq!(number(&result, "loss_kwh"), loss_kw(0.01, 1.0), max_relative = 1e-7);
    }
}

#[test]
fn fewer_trees_than_wolves_and_fewer_wolves_than_leaders() {
    let feeder = Feeder::new(1.0, &[0.0, 1.0], &[(1, 2, 0.03, true), (1, 2, 0.01, false)], "");
    for algorithm in ["egwo", "gwo", "pso"] {
        let solve =
            |wolves| feeder.run(&format!("solve net.m --algorithm {algorithm} --no-refine --population {wolves}"));
        assert_eq!(solve(200).json()["schedule"]["open"], json!([[1]]));
        assert_eq!([1, 2].map(|wolves| solve(wolves).json()["flows"].clone()), [100, 200]);
    }
}

/// Any share of this plant that a wolf draws is more than the feeder can carry.
#[test]
fn no_wolf_has_a_solution() {
    let branches = [(1, 2, 50.0, false), (1, 2, 0.01, true)];
    let feeder = Feeder::new(
        1.0,
        &[0.0, 1.0],
        &branches,
        "curtailment = 'free'\npv = [{ bus = 2, rating_mw = 1e30, profile = 1 }]",
    );
    let solve = |flags| feeder.solve(&format!("day.toml --population 2{flags}"));
    for result in solve(" --no-refine") {
        assert_relative_eq!(number(&result, "loss_kwh"), loss_kw(0.01, 1.0), max_relative = 1e-7);
        assert!(result["search"]["notes"][0].as_str().unwrap().contains("no wolf had"), "{result}");
    }
    for result in solve("") {
        assert!(number(&result, "objective") <= 1.0 + 1e-9, "{result}");
    }
}
