//! Buses, branches and switches by name: in tables, scenarios, flags and reports.

use std::fs;

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::support::{Run, Scratch, fixture, number};

/// Of the 11 kV feeder in `tests/fixtures/networks`, by an independent power flow.
const LOSS_KW: f64 = 84.82714;
const SMALL: [&str; 6] = ["--population", "4", "--iterations", "2", "--backend", "reference"];

fn sample(name: &str) -> String {
    fs::read_to_string(fixture("networks").join(name)).unwrap()
}

/// The feeder with named buses, and switches `SW-1` to `SW-12`.
fn with_switches() -> String {
    let name = |row: usize| if row == 0 { "Switch".into() } else { format!("SW-{row}") };
    sample("text-names.csv").lines().enumerate().map(|(row, line)| format!("{},{line}\n", name(row))).collect()
}

fn flow(table: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    scratch.write("feeder.csv", table);
    scratch.gridwolf(["flow", "feeder.csv", "--kv", "11", "--json"].iter().chain(flags))
}

#[track_caller]
fn is_the_feeder(run: &Run) -> Value {
    assert_relative_eq!(number(&run.json(), "loss_kw"), LOSS_KW, max_relative = 1e-7);
    assert_eq!(run.json()["buses"], 11);
    run.json()
}

#[test]
fn text_is_numbered_as_it_first_appears() {
    let names = &is_the_feeder(&flow(&sample("text-names.csv"), &[]))["names"]["buses"];
    assert_eq!([&names["1"], &names["4"], &names["6"], &names["11"]], ["SUB_A", "Mühlweg 3", "Pump 1", "TX 7/b"]);
    let names = &is_the_feeder(&flow(&sample("two-prefixes.csv"), &[]))["names"]["buses"];
    assert_eq!([&names["3"], &names["11"]], ["B3", "N3"]);
}

#[test]
fn one_prefix_keeps_the_numbers() {
    let table = |[a, b, c]: [&str; 3]| format!("from,to,r_ohm,x_ohm,p_kw,q_kvar\n{a},{b},1,1,90,9\n{b},{c},1,1,90,9\n");
    let names = |labels| flow(&table(labels), &[]).json()["names"]["buses"].clone();
    assert_eq!(names(["B7", "B12", "B30"]), json!({"7": "B7", "12": "B12", "30": "B30"}));
    assert_eq!(names(["J-10", "J-1042", "2000"]), json!({"10": "J-10", "1042": "J-1042"}));
    assert_eq!(names(["7", "12", "30"]), json!({}));
    for labels in [["S1", "1", "2"], ["N1", "1", "2"], ["1", "1.1", "1.10"], ["1", "1E1", "1A"], ["a1", "A1", "a2"]] {
        assert_eq!(names(labels), json!({"1": labels[0], "2": labels[1], "3": labels[2]}));
    }
    flow(&table(["B1", "B2", "B3"]).replace("\nB2,", "\n2,"), &[]).ok().says(&["3 buses", "read as one bus"]);
}

#[test]
fn no_name_makes_its_row_a_total_or_a_comment() {
    let table = sample("text-names.csv");
    for name in
        ["Grand Avenue", "Total", "Mean Lane 2", "#3 Pump", "open", "Tie", "\"Farm, north\"", "12", "5 kW", "农场"]
    {
        is_the_feeder(&flow(&table.replace("Farm", name), &[]));
    }
    is_the_feeder(&flow(
        &format!("Feeder 7\n{table}Total,,8.41,4.74,2580,1032\nNote: loads are peak, not mean\n"),
        &[],
    ));
}

#[test]
fn a_table_of_loads_finds_its_buses() {
    let table = sample("text-names.csv");
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let branches: String = rows.iter().map(|row| format!("{},{}\n", row[..4].join(","), row[6])).collect();
    let loads = rows.iter().filter(|row| row[6] == "closed").zip(1..);
    let loads: String = loads.map(|(row, count)| format!("{count},{},{},{}\n", row[1], row[4], row[5])).collect();
    let both = |header: &str| {
        format!("from,to,r_ohm,x_ohm,status\n{branches}{header},p_kw,q_kvar\n{loads}Total load,,2580,1032")
    };
    for header in ["No.,Bus", "Bus,Name", "Bus no,Bus name", "No.,Name"] {
        is_the_feeder(&flow(&both(header), &[]));
    }
    flow(&both("No.,Bus").replace(",School,230", ",Shool,230"), &[]).refused(&["line 18", "bus \"Shool\" is not fed"]);
}

#[test]
fn names_beside_numbers_are_kept() {
    let table = "From,From name,To,To name,Line,r_ohm,x_ohm,p_kw,q_kvar\n4,Yard,9,Farm,Spur A,1,1,90,9\n";
    assert_eq!(
        flow(table, &[]).json()["names"],
        json!({"buses": {"4": "Yard", "9": "Farm"}, "branches": {"1": "Spur A"}})
    );
}

#[test]
fn slips_in_names_are_pointed_out() {
    let table = sample("text-names.csv");
    flow(&table.replace("School,Pump 1", "School,pump1"), &[]).says(&["\"pump1\"", "\"Pump 1\"", "spell them alike"]);
    flow(&table.replace("TX 7/b", "#REF!"), &[]).refused(&["line 13, column 2", "#REF!"]);
    let spaced = "from to r_ohm x_ohm p_kw q_kvar status\nA B 1 1 9 9 closed\nB Pump 1 1 1 9 0 closed\n";
    flow(spaced, &[]).refused(&["line 3", "if names have spaces"]);
}

#[test]
fn flags_take_names() {
    let table = with_switches();
    let by_id = flow(&table, &["--open", "4,11"]).json();
    assert_ne!(by_id["loss_kw"], flow(&table, &[]).json()["loss_kw"]);
    for list in ["SW-4,SW-11", "4, SW-11", "Mühlweg 3 - School,\"Farm - Pump 2\""] {
        assert_eq!(flow(&table, &["--open", list]).json(), by_id);
    }
    flow(&table, &["--open", "sw4,SW-11"]).refused(&["--open", "\"sw4\"", "the nearest is \"SW-4\""]);
    flow(&table, &["--open", "SW-1,SW-5,SW-8"]).refused(&["\"J-1042\"", "not fed"]);
    let two_sources = format!("{table}SW-13,SUB_B,Mill,1,1,50,20,closed\nSW-14,Mill,Farm,1,1,0,0,open\n");
    flow(&two_sources, &[]).refused(&["--sources \"SUB_A\",\"SUB_B\""]);
    flow(&two_sources, &["--sources", "SUB_A,SUB_B"]).ok().says(&["fed at buses \"SUB_A\", \"SUB_B\""]);
    let numbered = table.replace("SW-4,", "11,").replace("SW-11,", "40,");
    assert_eq!(flow(&numbered, &["--open", "\"11\",40"]).json()["open"], json!([4, 11]));
    flow(&numbered, &["--open", "4,11"]).ok().says(&["11 is the id of branch 11 (\"40\")"]);
    let numeric = table.replace("J-1042", "1");
    flow(&numeric, &["--sources", "1"]).refused(&["1 is the id of bus \"SUB_A\"", "in quotes"]);
    flow(&numeric, &["--sources", "\"1\""]).says(&["bus \"1\""]);
}

fn scenario(table: &str, keys: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("feeder.csv", table);
    scratch.write("meters.csv", "hour,School,Farm\n1,0.5,0.9\n2,1.0,0.3\n");
    scratch.write("day.toml", format!("network = 'feeder.csv'\n{keys}\n[table]\nkv = 11\nsources = ['SUB_A']"));
    scratch
}

fn solve(scratch: &Scratch, flags: &[&str]) -> Run {
    scratch.gridwolf(["solve", "day.toml"].iter().chain(&SMALL).chain(flags))
}

#[test]
fn a_scenario_means_the_same_by_name_and_by_id() {
    let by_name = "load_profile = [{ buses = ['School', 'Farm'], profile = { file = 'meters.csv', column = '{bus}' } }]
        pv = [{ bus = 'J-1042', rating_mw = 1, profile = [0.2, 0.9] }]
        lot = [{ bus = 'Farm', capacity_mwh = 1, power_mw = 0.2 }]
        tie = [{ name = 'New', from = 'SUB_A', to = 'TX 7/b', r_ohm = 1, x_ohm = 1 }]
        switches = { open = ['SW-4', 'SW-8'], locked = ['SW-2'], limit = [{ branches = ['New'], max_per_switch = 1 }] }
        limits = { bus = [{ buses = ['Farm'], min_voltage_pu = 0.999 }], branch = [{ branches = ['SW-1'], rating_a = 9 }] }";
    let mut by_id = by_name.replace("['New']", "[13]");
    for (name, id) in [("School", 5), ("Farm", 10), ("J-1042", 2), ("SUB_A", 1), ("TX 7/b", 11)] {
        by_id = by_id.replace(&format!("'{name}'"), &id.to_string());
    }
    let by_id = [1, 2, 4, 8].iter().fold(by_id, |keys, id| keys.replace(&format!("'SW-{id}'"), &id.to_string()));
    let [result, same] =
        [by_name, &by_id].map(|keys| solve(&scenario(&with_switches(), keys), &["--json", "--no-refine"]).json());
    assert_eq!(result, same);
    assert_eq!(result["names"]["branches"]["13"], "New");
    let at_farm = result["violations"].as_array().unwrap().iter().find(|breach| breach["element"] == "bus 10");
    assert_eq!(at_farm.unwrap()["name"], "Farm");
}

#[test]
fn a_scenario_says_which_name_is_wrong() {
    let plant = |table: &str, bus: &str| {
        solve(&scenario(table, &format!("pv = [{{ bus = {bus}, rating_mw = 1, profile = 1 }}]")), &["--case", "base"])
    };
    let table = with_switches();
    plant(&table, "'J1043'").refused(&["day.toml", "line 2, pv[0].bus", "the nearest is \"J-1043\""]);
    plant(&table, "'5'").refused(&["an id without quotes"]);
    plant(&table.replace("Farm", "77"), "77").refused(&["write the name \"77\" in quotes"]);
    plant(&table.replace("Farm", "5"), "5").ok().says(&["5 is the id of bus \"School\""]);
    let twice = scenario(&table.replacen("Switch", "Name", 1).replace("SW-3,", "SW-2,"), "switches.locked = ['SW-2']");
    solve(&twice, &[]).refused(&["branches 2, 3 are all named \"SW-2\""]);
}

#[test]
fn reports_show_names_and_keep_them_as_text() {
    let odd = "=1+1</script><b>'&\u{1b}";
    let table = with_switches().replace("Pump 2", odd).replace("SW-8", &format!("{odd}8"));
    let scratch = scenario(&table, "load = [0.9, 1.0]\nlimits.min_voltage_pu = 0.99");
    let summary = solve(&scratch, &["--limits", "ignore", "--out", "out"]).ok().stdout.clone();
    assert!(
        summary.contains("close 8 (\"=1+1") && summary.contains("bus \"TX 7/b\": under") && !summary.contains('\u{1b}')
    );
    let order = scratch.read("out/switching.csv");
    assert!(
        order.contains("at_bus,branch_name,switch_name,from_bus_name,to_bus_name")
            && order.contains(",Mühlweg 3,'=1+1")
    );
    assert!(scratch.read("out/voltages.csv").starts_with("step,time,bus_SUB_A,bus_J-1042,"));
    for file in ["report.html", "figures/feeder.svg", "figures/voltage-map.svg"] {
        let text = scratch.read(&format!("out/{file}"));
        assert!(text.contains("Mühlweg 3") && !text.contains("</script><b>") && !text.contains('\u{1b}'), "{file}");
    }
    let case = scratch.gridwolf(["flow", "out/replay_case.m", "--json"]).json();
    assert_eq!(case["names"]["buses"]["9"], odd.replace('\u{1b}', "\\u{1b}"));
    let risk = scratch.gridwolf(["robustness", "day.toml", "--samples", "2"]);
    assert!(risk.ok().stdout.contains("bus \"J-1043\""), "{}", risk.stdout);
}

#[test]
fn init_writes_names_that_run() {
    let scratch = scenario(&with_switches().replace("TX 7/b", "\"TX \"\"7\"\" \\b\""), "");
    scratch.gridwolf(["init", "new.toml", "--network", "feeder.csv", "--kv", "11", "--sources", "SUB_A"]).ok();
    assert!(scratch.read("new.toml").contains("sources = [\"SUB_A\"]"));
    assert!(scratch.gridwolf(["solve", "new.toml", "--case", "base"]).ok().stdout.contains("11 buses"));
}

#[test]
fn matpower_names_its_buses() {
    let case = "mpc.baseMVA = 1;\nmpc.bus = [4 3 0 0 0 0 1 1 0 11 1 0 0; 9 1 1 0 0 0 1 1 0 11 1 0 0];
        mpc.gen = [4 0 0 0 0 1 1 1];\nmpc.branch = [4 9 0.01 0 0 0 0 0 0 0 1];\n";
    let named = flow(&format!("{case}mpc.bus_name = {{\n'Yard  ';  % the source\n'St Mary''s, 50%';\n}};"), &[]);
    assert_eq!(
        named.says(&["fed at bus 4 (\"Yard\")"]).json()["names"]["buses"],
        json!({"4": "Yard", "9": "St Mary's, 50%"})
    );
    flow(&format!("{case}mpc.bus_name = {{'Yard'}};"), &[]).ok().says(&["1 names for 2 rows"]);
}

#[test]
fn the_state_is_found_by_its_values() {
    let (position, slashed) = (sample("normal-position.csv"), sample("slashed-status.csv"));
    let with = |header: &str, closed: &str, open: &str| {
        position.replace("Normal position", header).replace("Closed", closed).replace("Open", open)
    };
    let tables = [
        position.clone(),
        slashed.replace("Status", "Remark"),
        slashed.replace("Status", "Type"),
        slashed.replace("Status", "Switch").replacen("N/C", "", 2),
        slashed.clone(),
        with("Schaltstellung", "geschlossen", "offen"),
        with("Pos.", "C", "O"),
        with("Energised", "1", "0"),
        with("NOP", "", "x"),
        with("Mode", "Closed (NC)", "Open (tie)"),
        with("Normally open", "", "N.O."),
        with("Tie", "NC", "NO"),
        with("N/O", "no", "yes"),
        with("", "normally closed", "normally open"),
        with("In service,Normal position", "yes,Closed", "yes,Open"),
        with("In service,Tie", "1,0", "1,1"),
        with("In service,Status", "1,closed", "1,open"),
        with("Earthed,Setting", "no,closed", "no,open"),
        with("Remarks", "relaid in 1998", "normally open"),
        with("Earthing,Setting", "open,closed", "open,open"),
    ];
    for table in &tables {
        assert_eq!(is_the_feeder(&flow(table, &[]))["open"], json!([5, 8]), "{table}");
    }
    flow(&position.replacen("Closed", "Clsoed", 1), &[]).refused(&["line 2, column 7", "Clsoed"]);
    flow(&position.replace("0.66,0.54", "0,66,0.54"), &[]).refused(&["line 5"]);
    let headless = position.split_once('\n').unwrap().1;
    is_the_feeder(&flow(headless, &["--columns", "from,to,r_ohm,x_ohm,p_kw,q_kvar"]));

    let today = |header| {
        with(header, "Closed,closed", "Open,open")
            .replace("open\n2,6", "closed\n2,6")
            .replace("60,Closed,closed\n8,10", "60,Closed,open\n8,10")
    };
    flow(&today("Summer,Winter"), &[]).refused(&["line 1", "\"Summer\" and \"Winter\"", "--columns"]);
    is_the_feeder(flow(&today("Normal position,Today"), &[]).says(&["\"Today\" has other branches open"]));
}

#[test]
fn no_column_is_left_out_in_silence() {
    let beside = |header: &str, cell: &str| {
        let table = sample("slashed-status.csv").replace('\n', &format!(",{cell}\n"));
        table.replacen(&format!("Status,{cell}"), &format!("Status,{header}"), 1)
    };
    for (header, cell, shown) in [
        ("Load", "shops", "\"Load\""),
        ("Phases", "AB", "\"Phases\""),
        ("Circuits", "2", "\"Circuits\""),
        ("Type", "regulator", "\"Type\""),
        ("", "AB", "column 8"),
    ] {
        is_the_feeder(flow(&beside(header, cell), &[]).says(&["left out", shown, "--columns"]));
    }
    flow(&beside("kV", "20"), &[]).ok().says(&["differs from --kv 11"]);
    let skipped = flow(&beside("Phases", "AB"), &["--columns", "from,to,r_ohm,x_ohm,p_kw,q_kvar,status,_"]);
    assert!(!skipped.ok().stderr.contains("warning"), "{}", skipped.stderr);
    let by_name = "Name,from,to,r_ohm,x_ohm,p_kw,q_kvar\nA,1,2,1,1,9,9\nTie 1,1,3,1,1,0,0\nB,2,3,1,1,9,9\n";
    flow(by_name, &[]).ok().says(&["1 tie (2"]);
}
