//! pandapower files through the command line. `tests/python` holds the flows against `runpp` itself.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Run, Scratch, number, project};

#[derive(Clone)]
pub struct Net(pub Value);

impl Net {
    /// The file at `path` in the project.
    pub fn open(path: &str) -> Self {
        Self(serde_json::from_slice(&fs::read(project(path)).unwrap()).unwrap())
    }

    fn new() -> Self {
        Self::open("tests/cases/open-ends/network.json")
    }

    /// A ring of 13 cables with no switches. The first has much charging, and a rating just above it.
    fn ring() -> Self {
        Self::open("tests/fixtures/networks/charged-ring.json")
    }

    pub fn edit(mut self, table: &str, change: impl FnOnce(&mut Value)) -> Self {
        let saved = &mut self.0["_object"][table]["_object"];
        let empty = json!({"columns": [], "index": [], "data": []});
        let mut frame = saved.as_str().map_or(empty, |text| serde_json::from_str(text).unwrap());
        change(&mut frame);
        *saved = frame.to_string().into();
        self
    }

    /// Sets a cell, and adds its column if the table lacks that.
    pub fn set(self, table: &str, row: usize, column: &str, value: Value) -> Self {
        self.edit(table, |frame| {
            let columns = frame["columns"].as_array_mut().unwrap();
            let at = columns.iter().position(|name| name == column).unwrap_or(columns.len());
            if at == columns.len() {
                columns.push(column.into());
                frame["data"].as_array_mut().unwrap().iter_mut().for_each(|row| push(row, Value::Null));
            }
            frame["data"][row][at] = value;
        })
    }

    /// Adds a row that is like the table's last, but for the cells in the object `cells`.
    pub fn add(self, table: &str, cells: Value) -> Self {
        let mut row = 0;
        let net = self.edit(table, |frame| {
            let rows = frame["data"].as_array_mut().unwrap();
            row = rows.len();
            rows.push(rows.last().cloned().unwrap_or(json!([])));
            push(&mut frame["index"], row.into());
        });
        cells.as_object().unwrap().iter().fold(net, |net, (column, value)| net.set(table, row, column, value.clone()))
    }

    /// Runs the words of `line` with `--json`, in a folder with this network as `net.json`, and a scenario on it with
    /// `keys` as `day.toml`.
    pub fn run(&self, line: &str, keys: &str) -> Run {
        let scratch = Scratch::new();
        scratch.write("net.json", self.0.to_string());
        scratch.write("day.toml", format!("network = 'net.json'\n{keys}"));
        scratch.gridwolf(line.split(' ').chain(["--json"]))
    }

    fn flow(&self, flags: &[&str]) -> Run {
        flow(&self.0.to_string(), flags)
    }

    fn loss_kw(&self) -> f64 {
        number(&self.flow(&[]).json(), "loss_kw")
    }
}

fn push(list: &mut Value, item: Value) {
    list.as_array_mut().unwrap().push(item);
}

fn flow(text: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    scratch.write("net.json", text);
    scratch.gridwolf(["flow", "net.json", "--json"].iter().chain(flags))
}

#[test]
fn only_lines_with_switches_are_switchable() {
    let net = Net::new();
    assert_eq!(net.flow(&[]).json()["open"], json!([6, 7, 8, 9]));
    assert_eq!(net.flow(&["--open", "2,7,8"]).json()["open"], json!([2, 7, 8, 9]));
    net.flow(&["--open", "3,7,8"]).refused(&["branch 3 cannot be switched"]);
}

#[test]
fn with_no_line_switches_every_line_is() {
    let mut net = (6..9).fold(Net::new(), |net, line| net.set("line", line, "in_service", json!(false)));
    net.0["_object"].as_object_mut().unwrap().remove("switch");
    assert_eq!(net.flow(&["--open", "3,6,7,9"]).json()["open"], json!([3, 6, 7, 9]));
}

#[test]
fn a_tap_needs_a_changer_type_from_version_3_on() {
    let mut untyped = Net::new().set("trafo", 0, "tap_changer_type", Value::Null);
    assert_eq!(untyped.loss_kw(), Net::new().set("trafo", 0, "tap_pos", json!(0)).loss_kw());
    assert_ne!(untyped.loss_kw(), Net::new().loss_kw());
    untyped.0["_object"]["version"] = "2.14.11".into();
    assert_eq!(untyped.loss_kw(), Net::new().loss_kw());
}

#[test]
fn pythons_nan_and_numpys_numbers_are_read() {
    let mut net = Net::new();
    net.0["_object"]["f_hz"] = json!({"_module": "numpy", "_class": "float64", "_object": "50.0"});
    let text = net.0.to_string().replace("\"version\"", "\"std_types\": [NaN, -Infinity, \"\\\"NaN\"], \"version\"");
    assert_eq!(number(&flow(&text, &[]).json(), "loss_kw"), Net::new().loss_kw());
}

#[test]
fn each_fault_is_named_with_its_place() {
    for (table, row, column, value, cause) in [
        ("load", 2, "p_mw", Value::Null, "p_mw is empty, NaN or infinite"),
        ("load", 2, "bus", json!(70), "70, which does not exist"),
        ("load", 1, "const_z_p_percent", json!(130), "sum to 130.0 %"),
        ("bus", 3, "vn_kv", json!(0), "vn_kv is 0"),
        ("line", 3, "max_i_ka", json!(-1), "give a positive rating"),
        ("line", 3, "to_bus", json!(1), "to itself"),
        ("line", 3, "length_km", json!("far"), "length_km is \"far\""),
        ("line", 3, "parallel", json!(0), "parallel is 0"),
        ("trafo", 0, "vkr_percent", json!(50), "no more than vk_percent"),
        ("switch", 0, "bus", json!(7), "an end of its element"),
    ] {
        let place = format!("net.{table}, index {row}");
        Net::new().set(table, row, column, value).flow(&[]).refused(&["net.json", &place, cause]);
    }
    Net::new().set("line", 2, "in_service", json!(false)).flow(&[]).refused(&["bus 4 is not fed"]);
    Net::new().edit("bus", |frame| frame["index"][2] = json!(1)).flow(&[]).refused(&["index 1", "used twice"]);
    Net::new().edit("line", |frame| frame["data"][2] = json!([])).flow(&[]).refused(&["table line", "do not match"]);
    flow(&Net::new().0.to_string()[..3000], &[]).refused(&["line 1 column 3000", "truncated"]);
}

/// The loss is that of pandapower 3.5.6.
#[test]
fn a_star_point_is_no_bus() {
    let flow = flow(&fs::read_to_string(project("tests/fixtures/networks/three-windings.json")).unwrap(), &[]).json();
    assert!((number(&flow, "loss_kw") - 100.16939).abs() < 1e-5);
    assert_eq!((&flow["buses"], flow["voltage_pu"].as_object().unwrap().len()), (&json!(13), 13));
}

#[test]
fn a_line_opens_at_the_switch_that_is_named() {
    let switch = |bus: u64, line: u64, closed: bool, name: &str| json!([bus, line, "l", closed, name]);
    let with = |states: [bool; 3]| {
        Net::ring().edit("switch", |frame| {
            let rows = [switch(0, 0, states[0], "A"), switch(1, 0, states[1], "B"), switch(2, 2, states[2], "C")];
            *frame = json!({"columns": ["bus", "element", "et", "closed", "name"], "index": [0, 1, 2], "data": rows});
        })
    };
    let opened = |name: &str| number(&with([true, true, false]).flow(&["--open", name]).json(), "loss_kw");
    assert_eq!(opened("A"), with([false, true, true]).loss_kw());
    assert_eq!(opened("B"), with([true, false, true]).loss_kw());
    assert_eq!(opened("A,B"), with([false, false, true]).loss_kw());
    assert_ne!(opened("A"), opened("B"));
}

/// The loadings are those of pandapower 3.5.6. In its middle the first cable is within its rating in every topology.
#[test]
fn refinement_finds_the_topology_that_holds_at_the_ends() {
    let overload = &Net::ring().flow(&["--open", "11"]).json()["violations"][0];
    assert!(overload["element"] == "branch 0" && (number(overload, "value") - 1.1371).abs() < 1e-4, "{overload}");
    let scratch = Scratch::new();
    scratch.write("net.json", Net::ring().0.to_string());
    let solve = |flags: &[&str]| scratch.gridwolf(["solve", "net.json", "--json"].iter().chain(flags)).json();
    assert_eq!(solve(&["--limits", "ignore", "--algorithm", "exhaustive"])["schedule"]["open"], json!([[11]]));
    for flags in [&["--algorithm", "exhaustive"][..], &["--population", "4", "--iterations", "2"]] {
        let result = solve(flags);
        assert_eq!((&result["feasible"], &result["schedule"]["open"]), (&json!(true), &json!([[2]])));
    }
}
