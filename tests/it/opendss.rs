//! OpenDSS circuits: the corpus against OpenDSS's recorded answers, and scripts as people save them or get them wrong.
//! `tests/python/test_opendss.py` holds each of the reader's rules to OpenDSS itself.

use std::collections::HashMap;
use std::path::Path;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use serde_json::{Value, json};

use crate::support::{Run, Scratch, corpus, gridwolf, number, project};

type Row = HashMap<String, String>;

fn rows(path: &Path) -> Vec<Row> {
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

fn figure(row: &Row, key: &str) -> f64 {
    row[key].parse().unwrap()
}

fn flow(master: &Path, flags: &[&str]) -> Value {
    gridwolf(["flow", master.to_str().unwrap(), "--json"].iter().chain(flags)).json()
}

#[track_caller]
fn assert_totals(ours: &Value, theirs: &Row) {
    assert_relative_eq!(number(ours, "loss_kw"), figure(theirs, "loss_kw"), max_relative = 1e-5);
    for (key, column) in [("import_kw", "source_kw"), ("import_kvar", "source_kvar")] {
        assert_relative_eq!(number(ours, key), figure(theirs, column), max_relative = 1e-5, epsilon = 0.01);
    }
    for key in ["min_line_voltage_pu", "unbalance"] {
        assert_abs_diff_eq!(number(ours, key), figure(theirs, key), epsilon = 1e-5);
    }
}

/// Each voltage against those of OpenDSS's nodes.
fn assert_voltages(ours: &Value, nodes: &[Row]) {
    let phasor = |pu: f64, degrees: f64| num_complex::Complex64::from_polar(pu, degrees.to_radians());
    let theirs: HashMap<&str, _> =
        nodes.iter().map(|row| (&*row["node"], phasor(figure(row, "pu"), figure(row, "degrees")))).collect();
    for bus in ours["by_bus"].as_array().unwrap() {
        let name = ours["names"]["buses"][bus["bus"].to_string()].as_str().unwrap();
        for own in bus["phases"].as_array().unwrap() {
            let node = |letter: u8| theirs[&*format!("{name}.{}", letter - b'a' + 1)];
            let expected = match *own["phase"].as_str().unwrap().as_bytes() {
                [first, second] => (node(first) - node(second)) / 3f64.sqrt(),
                ref phase => node(phase[0]),
            };
            let error = phasor(number(own, "voltage_pu"), number(own, "angle_degree")) - expected;
            assert!(error.norm() < 1e-5, "{name}: {own}");
        }
    }
}

#[test]
fn every_feeder_of_the_corpus_has_opendss_flow_taps_and_hours() {
    let Some(corpus) = corpus() else { return };
    let expected = rows(&corpus.join("opendss/expected.csv"));
    assert_eq!(expected.len(), 38);
    for row in expected {
        let (master, controls) = (corpus.join("opendss").join(&row["file"]), &*row["controls"]);
        let beside = |name| Some(master.with_file_name(name)).filter(|path| path.exists());
        println!("{} {controls}", row["file"]);
        let ours = flow(&master, &["--controls", controls]);
        assert_totals(&ours, &row);
        assert_eq!(number(&ours, "buses"), figure(&row, "buses"));
        if let Some(states) = beside("controls.json") {
            let states: Value = serde_json::from_slice(&std::fs::read(states).unwrap()).unwrap();
            for (name, tap) in states[controls]["taps"].as_object().unwrap() {
                assert_eq!(number(&ours["taps"], name), number(tap, "step"), "{name}");
            }
            for (name, steps) in states[controls]["capacitors"].as_object().unwrap() {
                assert_eq!(ours["capacitor_steps"].get(name).unwrap_or(&steps[0]), &steps[0], "{name}");
            }
        }
        if controls == "off" {
            beside("voltages.csv").iter().for_each(|nodes| assert_voltages(&ours, &rows(nodes)));
            for hour in beside("steps.csv").iter().flat_map(|steps| rows(steps)) {
                assert_totals(&flow(&master, &["--controls", "off", "--hour", &hour["hour"]]), &hour);
            }
        }
    }
}

#[test]
fn the_best_known_switching_has_its_loss() {
    let Some(corpus) = corpus() else { return };
    let optima = rows(&corpus.join("opendss/optima.csv"));
    // In the others, lines that are no switches are open too.
    for row in optima.iter().filter(|row| ["made", "ieee1", "iowa"].iter().any(|start| row["file"].starts_with(start)))
    {
        let flags = ["--controls", "off", "--open", &row["best_open"].replace(' ', ",")];
        let ours = flow(&corpus.join("opendss").join(&row["file"]), &flags);
        assert_relative_eq!(number(&ours, "loss_kw"), figure(row, "best_loss_kw"), max_relative = 1e-5);
    }
}

fn orchard() -> String {
    std::fs::read_to_string(project("examples/orchard.dss")).unwrap()
}

/// The example, with `more` lines after it.
fn with(more: &str, flags: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("more.dss", more);
    scratch.write("orchard.dss", orchard() + "Redirect more.dss\n");
    scratch.gridwolf(["flow", "orchard.dss", "--json"].into_iter().chain(flags.split_whitespace()))
}

#[test]
fn a_script_from_windows_gives_the_same_flow() {
    let (scratch, text) = (Scratch::new(), orchard());
    let (head, tail) = text.split_at(text.find("New Line.main").unwrap());
    let utf_16: Vec<u8> = format!("\u{feff}{tail}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    scratch.write("Model/Parts/Lines.DSS", utf_16);
    scratch.write("Model/Parts/none.dss", "");
    let redirects =
        "/* old\nClear */\nredirect parts\\NONE\0\nRedirect (.\\PARTS\\lines.dss) // Caf\u{e9}\nsolve\nplot circuit\n";
    scratch.write("Model/master.txt", format!("{}{redirects}", head.to_uppercase()).replace('\n', "\r\n"));
    scratch.write("run.dss", "Compile model\\Master.txt\nRedirect parts/none.dss\nShow voltages LN nodes");
    for master in ["Model/master.txt", "run.dss"] {
        assert_eq!(scratch.gridwolf(["flow", master, "--json"]).json(), with("", "").json());
    }
}

#[test]
fn no_command_runs_a_program_or_writes_a_file() {
    let scratch = Scratch::new();
    let commands =
        "DOScmd touch ran\nSave circuit dir=saved\nExport voltages out.csv\nset editor=touch\nFileEdit x\nDump";
    scratch.write("orchard.dss", orchard() + commands);
    assert_eq!(scratch.gridwolf(["flow", "orchard.dss", "--json"]).json(), with("", "").json());
    assert_eq!(scratch.folder().read_dir().unwrap().count(), 1);
}

#[test]
fn what_is_wrong_or_not_modelled_is_refused_with_its_file_and_line() {
    for (line, cause) in [
        ("New AutoTrans.a", "autotrans.a: this class would change the power flow"),
        ("New Generator.g bus1=mill model=3", "generator.g: holding a voltage"),
        ("New Load.l bus1=mill model=6", "load.l: model=6 would change"),
        ("New PVSystem.p bus1=mill usermodel=evil.dll", "pvsystem.p: usermodel: this would change"),
        ("New Fuse.f monitoredobj=Line.lane state=[open]", "fuse.f: state: protection that starts open"),
        ("Open Line.main 1 2", "one conductor alone"),
        ("AllocateLoads", "the command allocateloads"),
        ("Set year=3", "year: this would change"),
        ("Lod.mill.kw=5", "no class \"lod\""),
        ("Load.mill.kvr=5", "no property \"kvr\"; did you mean kv"),
        ("Load.mill.kw=abc", "load.mill: kw: \"abc\" is not a number"),
        ("Load.mill.kw=1,5", "pf: \"5\" is not a power factor"),
        ("Load.mill.kw=(1 0 /)", "is not a number"),
        ("Line.main.linecode=lost", "there is no linecode \"lost\""),
        ("Line.main.rmatrix=[1 2 3]", "a matrix for 3 phases"),
        ("New Line.l bus1=mill bus2=x length=0", "line.l: its impedance is zero"),
        ("New Line.l bus1=mill.a bus2=x", "numbers of its nodes"),
        ("New Line.l bus1=mill bus2=x phases=99", "from 1 to 24"),
        ("New Line.l bus1=mill bus2=x basefreq=50", "50 Hz in a circuit of 60 Hz"),
        ("New Load.l kw=5", "load.l: it has no bus"),
        ("New Circuit.again", "a second circuit"),
        ("Redirect lost.dss", "\"lost.dss\" was not found"),
        ("Redirect .", "no ordinary file"),
        ("Redirect ORCHARD.dss", "run in a loop"),
    ] {
        with(&format!("! first\n{line}"), "--controls off").refused(&["more.dss: line 2: ", cause]);
    }
    assert_eq!(with("New AutoTrans.a enabled=no\nNew Monitor.m Line.main 1", "").json(), with("", "").json());
}

#[test]
fn a_control_that_is_not_modelled_matters_only_while_controls_act() {
    for control in ["New InvControl.i mode=voltvar", "CapControl.mill.type=time"] {
        with(control, "").refused(&["more.dss: line 1", "with --controls off"]);
        assert_eq!(with(control, "--controls off").json(), with("", "--controls off").json());
    }
}

#[test]
fn a_script_that_multiplies_itself_is_refused() {
    let doubling: String = (0..40).map(|_| "Edit Load.mill like=mill\n").collect();
    with(&doubling, "").refused(&["properties that are set are more than the limit"]);
    let scratch = Scratch::new();
    for level in 0..40 {
        scratch.write(&format!("{level}.dss"), format!("Redirect {}.dss\n", level + 1).repeat(2));
    }
    scratch.write("40.dss", "");
    scratch.gridwolf(["flow", "0.dss"]).refused(&["redirects are more than the limit"]);
}

#[test]
fn switching_must_feed_every_phase_and_says_what_runs_backwards() {
    let one_phase = "New Line.jumper phases=1 bus1=cottages.2 bus2=packhouse.2 switch=yes enabled=no";
    with(one_phase, "--open gate,tie").refused(&["--open", "packhouse.1, packhouse.3", "farm.3"]);
    with("", "--open nothing").refused(&["no line \"nothing\""]);
    let by_id = with("", "--open 8").json();
    assert_eq!((&by_id["open"], &by_id["names"]["branches"]["8"]), (&json!([8]), &json!("gate")));
    assert_eq!(with("", "--open Line.GATE").json(), by_id);

    let three_phases = "New Line.back bus1=crossing bus2=packhouse switch=yes enabled=no";
    with(three_phases, "--open gate,tie").ok().says(&["fed backwards: \"boost_a\", \"boost_b\", \"boost_c\""]);
    assert!(!with(three_phases, "").ok().stderr.contains("backwards"));
}

#[test]
fn a_dark_load_is_named_and_draws_nothing() {
    let dark = with("Open Line.track 1", "--controls off");
    dark.says(&["no supply, and are left out, at farm.3"]);
    let without = with("Disable Line.track\nDisable Load.farm", "--controls off").json();
    for key in ["loss_kw", "min_voltage_pu", "buses"] {
        assert_relative_eq!(number(&dark.json(), key), number(&without, key), max_relative = 1e-9);
    }
}

#[test]
fn limits_hold_for_each_phase_and_between_lines_where_there_is_no_earth() {
    let places = |more: &str| -> Vec<String> {
        let place = |own: &Value| ["kind", "name", "phase"].map(|key| own[key].as_str().unwrap()).join(" ");
        with(more, "").json()["violations"].as_array().unwrap().iter().map(place).collect()
    };
    assert!(places("").is_empty());
    assert_eq!(places("Line.lane.normamps=40"), ["overload lane b"]);
    let delta = "New Transformer.d buses=[station pump] conns=[delta delta] kvs=[12.47 0.48] taps=[1 0.92]\n\
                 Set VoltageBases=[69 12.47 0.48]";
    assert!(places(delta).is_empty());
    let tighter = places(&format!("{delta} NormVminpu=0.93"));
    assert!(
        ["ab", "bc", "ca"].iter().all(|pair| tighter.contains(&format!("undervoltage pump {pair}"))),
        "{tighter:?}"
    );
}

#[test]
fn a_file_with_no_voltage_bases_takes_its_ratings_and_hunting_controls_are_named() {
    assert_eq!(with("Set VoltageBases=[]", "").json()["min_voltage_pu"], with("", "").json()["min_voltage_pu"]);
    with("CapControl.mill.offsetting=9000", "").ok().says(&["do not come to rest", "\"mill\""]);
}

#[test]
fn flags_that_do_not_apply_say_so() {
    let unproved = gridwolf(["solve", "examples/orchard.dss", "--prove"]);
    assert!(unproved.ok().stdout.contains("the relaxation knows no phases"));
    with("", "--phases balanced").refused(&["solved by phase"]);
    with("", "--hour -1").refused(&["--hour is -1"]);
    gridwolf(["flow", "--hour", "3"]).refused(&["for an OpenDSS circuit"]);
}
