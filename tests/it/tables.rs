//! Networks typed as tables.

use approx::assert_relative_eq;

use crate::support::{Run, Scratch, corpus, gridwolf, number};

/// Every table here is one 10 kV feeder. pandapower 3.5's `runpp` gives it this loss.
const LOSS_KW: f64 = 50.787_721_945;

const PLAIN: &str = "from,to,r_ohm,x_ohm,p_kw,q_kvar
1,2,0.5,0.3,1200,600
2,3,1.125,0.6,800,300
2,4,0.8,0.5,500,250
";
const BARE: &str = "1 2 0.5 0.3 1200 600\n2 3 1.125 0.6 800 300\n2 4 0.8 0.5 500 250\n";
const COLUMNS: &str = "--kv 10 --columns from,to,r_ohm,x_ohm,p_kw,q_kvar";

fn flow(table: impl AsRef<[u8]>, flags: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("feeder.csv", table);
    scratch.write("loads.txt", "1 0 0\n2 1200 600\n3 800 300\n4 500 250\n");
    scratch.gridwolf(["flow", "feeder.csv", "--json"].into_iter().chain(flags.split_whitespace()))
}

/// The rows of `PLAIN` under another header.
fn under(header: &str) -> String {
    format!("{header}\n{}", PLAIN.split_once('\n').unwrap().1)
}

/// Asserts that each table is read as the feeder, and names all that are not.
#[track_caller]
fn all_read(tables: &[impl AsRef<[u8]>], flags: &str) {
    let fault = |table: &[u8]| {
        let run = flow(table, flags);
        let is_right = run.code == Some(0) && (number(&run.json(), "loss_kw") / LOSS_KW - 1.0).abs() < 1e-7;
        (!is_right).then(|| format!("{}\n=> {}", String::from_utf8_lossy(table), run.stderr))
    };
    let faults: Vec<String> = tables.iter().filter_map(|table| fault(table.as_ref())).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn separators_and_numbers() {
    let german = PLAIN.replace(',', ";").replace('.', ",");
    let tables = [
        PLAIN.into(),
        PLAIN.replace(',', "\t"),
        PLAIN.replace(',', " | "),
        PLAIN.replace(',', "   "),
        PLAIN.replace(',', ", "),
        PLAIN.replace('\n', ",\n"),
        PLAIN.replace('\n', "\r"),
        PLAIN.replace(',', "\t").replace("0.5\t0.3", "0.5\t\t0.3"),
        PLAIN.replace(',', "\t").replace("0.5\t0.3", "0.5  0.3"),
        PLAIN.replace("1200", "\"1,200\""),
        PLAIN.replace("1200", "1.2E+03").replace("1,2,", "1.0,2.0,"),
        PLAIN.replace("1200", "１２００"),
        german.replace("1200", "1.200"),
        german.replace("1200", "1\u{a0}200"),
        german.replace("1;2;", "1.0;2.0;"),
        german.replace(';', " "),
        format!("sep=;\n{german}"),
        "| from | to | R (ohm) | X (ohm) | P (kW) | Q (kvar) |\n|---|---|---|---|---|---|\n".to_owned()
            + &BARE.lines().map(|line| format!("| {} |\n", line.replace(' ', " | "))).collect::<String>(),
    ];
    all_read(&tables, "--kv 10");
}

#[test]
fn encodings() {
    let text = under("From,To,R [Ω],X [Ω],P [kW],Q [kvar]").replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    let tables: [Vec<u8>; 4] = [
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [b"Netz S\xfcd\n", PLAIN.as_bytes(), b"\x1a"].concat(),
    ];
    all_read(&tables, "--kv 10");
}

#[test]
fn headers() {
    let headers = [
        "From Bus,To Bus,R (Ohm),X (Ohm),P (kW),Q (kVAr)",
        "FromBus,ToBus,Rohm,Xohm,PkW,QkVAr",
        "fbus,tbus,R/Ω,X/Ω,Pd/kW,Qd/kvar",
        "Sending end,Receiving end,Resistance (ohms),Reactance (ohms),Real power load (kW),Reactive power load (kVAR)",
        "Sending bus no.,Receiving bus no.,R in ohm,X in ohm,PL (kW),QL (kVAr)",
        "Bus i,Bus j,Rij (Ω),Xij (Ω),Load at receiving end (kW),Load at receiving end (kvar)",
        "Start node,End node,Line resistance (ohm),Line reactance (ohm),kW,kVAr",
        "Von,Nach,R [Ohm],X [Ohm],Wirkleistung [kW],Blindleistung [kvar]",
        "From,To,R,X,P,Q\n-,-,ohm,ohm,kW,kvar",
        "Bus,,Impedance,,Load,\nFrom,To,R (ohm),X (ohm),P (kW),Q (kvar)",
        "From,To,R,X,P,Q\nbus,bus,(ohm),(ohm),(kW),(kvar)",
        "From,To,\"R\n(ohm)\",\"X\n(ohm)\",P (kW),Q (kvar)",
        "Feeder 7\nBase kV,10,Base MVA,100\n\n# from,to,r_ohm,x_ohm,p_kw,q_kvar",
    ];
    all_read(&headers.map(under), "--kv 10");
    let spaced = ["From bus  To bus  R (ohm)  X (ohm)  P (kW)  Q (kvar)", "% from to R(ohm) X(ohm) P [kW] Q [kvar]"];
    all_read(&spaced.map(|header| format!("{header}\n{BARE}")), "--kv 10");
}

#[test]
fn units_and_layouts() {
    let lines = "from,to,r_ohm,x_ohm\n1,2,0.5,0.3\n2,3,1.125,0.6\n2,4,0.8,0.5\n";
    let tables = [
        "to,from,q_mvar,p_w,x_mohm,r_ohm\n1,0,0.6,1200000,300,0.5\n2,1,0.3,800000,600,1.125\n3,1,0.25,500000,500,0.8".into(),
        "from,to,Length (m),R (Ω/km),X (Ω/km),p_kw,q_kvar\n1,2,500,1,0.6,1200,600\n2,3,2000,0.5625,0.3,800,300\n2,4,1000,0.8,0.5,500,250".into(),
        "from,to,r_pu,x_pu,p_pu,q_pu\n1,2,0.5,0.3,0.012,0.006\n2,3,1.125,0.6,0.008,0.003\n2,4,0.8,0.5,0.005,0.0025".into(),
        "from,to,R,X,P,Q\n1,2,0.5 Ω,0.3 Ω,1.2 MW,600 kvar\n2,3,1.125 Ω,0.6 Ω,800 kW,300 kvar\n2,4,0.8 Ω,0.5 Ω,500 kW,250 kvar".into(),
        "from,to,r_ohm,x_ohm,p_kw,pf\n1,2,0.5,0.3,1200,0.894427191\n2,3,1.125,0.6,800,0.936329178\n2,4,0.8,0.5,500,0.894427191".into(),
        "from,to,r_ohm,x_ohm,p_kw,q_kvar\nB1,B2,0.5,0.3,1200,600\nB2,Bus 3,1.125,0.6,800,300\nB2,B4,0.8,0.5,500,250".into(),
        "from,to,r_ohm,x_ohm,p_kw,q_kvar\n20,7,1.125,0.6,800,300\n900,20,0.5,0.3,1200,600\n20,5,0.8,0.5,500,250".into(),
        "from,to,r_ohm,x_ohm,,bus,p_kw,q_kvar\n1,2,0.5,0.3,,1,0,0\n2,3,1.125,0.6,,2,1200,600\n2,4,0.8,0.5,,3,800,300\n,,,,,4,500,250".into(),
        format!("Line data\n{lines}\nLoad data\nBus,P (kW),Q (kvar)\n2,1200,600\n3,800,300\n4,500,250\nTotal,2500,1150"),
        format!("No.,P (kW),Q (kvar)\n2,1200,600\n3,800,300\n4,500,250\n\n{}", lines.replace("2,3,", "3,2,")),
        format!("{PLAIN}Total,9,2.425,1.4,2500,1150\nSource: a survey"),
        format!("{PLAIN},,,,2500,1150"),
        PLAIN.replace("2,4,", "from,to,r_ohm,x_ohm,p_kw,q_kvar\n# 2,4,9,9,9,9\n2,4,"),
    ];
    all_read(&tables, "--kv 10 --base-mva 100");
    all_read(&[format!("{lines}bus,kV,p_kw,q_kvar\n2,10,1200,600\n3,10,800,300\n4,10,500,250")], "");
}

#[test]
fn flags_name_columns() {
    let tables = [
        BARE.into(),
        BARE.replace(' ', ","),
        BARE.replace('\n', ";\n"),
        format!("Feeder with 4 buses at 10 kV\n{BARE}"),
        format!("clear;\n% data\ndata = [{}];\nkv = 10;", BARE.replace('\n', "; % a line\n")),
        under("a,b,c,d,e,f"),
        under("From,To,R,X,P,Q"),
    ];
    all_read(&tables, COLUMNS);
    let lines = "7 1 2 0.5 0.3\n8 2 3 1.125 0.6\n9 2 4 0.8 0.5\n";
    let flags = "--kv 10 --columns _,from,to,r_ohm,x_ohm --load-columns bus,p_kw,q_kvar";
    all_read(&[lines.into(), format!("% no from to R X\n{lines}")], &format!("{flags} --loads loads.txt"));
    all_read(&[format!("loads = [2, 1200, 600; 3, 800, 300; 4, 500, 250];\nlines = [\n{lines}];")], flags);
}

#[test]
fn ties() {
    let with = |name: &str, closed: &str, open: &str| {
        let mut lines = PLAIN.lines();
        let header = lines.next().unwrap();
        format!(
            "{header},{name}\n4,3,2,2,0,0,{open}\n{}",
            lines.map(|line| format!("{line},{closed}\n")).collect::<String>()
        )
    };
    let tables = [
        with("status", "1", "0"),
        with("Switch", "N.C.", "N.O."),
        with("In service", "TRUE", "FALSE"),
        with("Tie", "no", "yes"),
        with("Normally open", "", "x"),
        with("Type", "sectionalizing", "tie line"),
        with("Status (1 = open)", "0", "1"),
        format!("{PLAIN}4,3,2,2,0,0"),
        format!("{PLAIN}4,3,2,2,-,-"),
        format!("{PLAIN}Tie lines\n4,3,2,2"),
        format!("{PLAIN}4,3,2,2,800,300"),
    ];
    all_read(&tables, "--kv 10");
    flow(&tables[7], "--kv 10").says(&[
        "4 buses",
        "1 tie (4)",
        "2500 kW and 1150 kvar",
        "r_ohm",
        "10 kV",
        "close a loop",
    ]);
    flow(with("status", "1", "1"), "--kv 10").refused(&["meshed"]);
}

#[test]
fn workbooks() {
    let run = gridwolf(["flow", "tests/fixtures/feeder.xlsx", "--kv", "10", "--json"]);
    assert_relative_eq!(number(&run.says(&["1 tie (4)"]).json(), "loss_kw"), LOSS_KW, max_relative = 1e-7);
    let bytes = std::fs::read(crate::support::fixture("feeder.xlsx")).unwrap();
    flow(&bytes[..bytes.len() / 2], "--kv 10").refused(&["feeder.csv", "truncated"]);
}

#[test]
fn what_cannot_be_known_is_asked_for() {
    flow(format!("A 10 kV feeder\n{PLAIN}"), "").refused(&["feeder.csv", "--kv"]);
    flow(PLAIN, "--kv 10000").refused(&["looks like volts"]);
    flow(BARE, "--kv 10").refused(&["line 1", "6 columns", "--columns"]);
    flow(BARE, "--kv 10 --columns from,to,r_ohm,x_ohm").refused(&["6 columns", "names 4"]);
    flow(BARE, "--kv 10 --columns from,to,r_ohm,x_ohm,p_kw,kwar").refused(&["kwar"]);
    flow(under("From,To,R,X,P,Q"), "--kv 10").refused(&["no unit", "--columns from,to,r_ohm,x_ohm,p_kw,q_kvar"]);
    flow(under("from,to,r_pu,x_pu,p_kw,q_kvar"), "--kv 10").refused(&["--base-mva"]);
    flow("from,to,r_ohm,x_ohm\n1,2,1,1", "--kv 10").refused(&["--loads"]);
    let unclear = "from;to;r_ohm;x_ohm;p_kw;q_kvar\n1;2;1;1;1,200;600";
    flow(unclear, "--kv 10").refused(&["line 2, column 5", "1200 or 1.2", "--decimal"]);
    flow(unclear, "--kv 10 --decimal point").ok().says(&["1200 kW"]);
    let two_sources = format!("{PLAIN}9,8,1,1,100,50\n8,4,1,1,0,0");
    flow(&two_sources, "--kv 10").refused(&["bus 9", "--sources 1,9"]);
    flow(&two_sources, "--kv 10 --sources 1,9").ok().says(&["fed at buses 1, 9", "1 tie (5)"]);
}

#[test]
fn faults_name_their_place_and_cause() {
    for (from, to, parts) in [
        ("0.8,0.5", "0.8,abc", ["line 4, column 4", "not a number"]),
        ("0.8,0.5", "NaN,0.5", ["line 4, column 3", "finite"]),
        ("0.8,0.5", ",0.5", ["line 4, column 3", "empty"]),
        ("0.8,0.5", "-0.8,0.5", ["line 4", "negative"]),
        ("0.8,0.5", "0,8,0.5", ["line 4", "more cells"]),
        ("0.8,0.5", "\"0.8,0.5", ["line 4", "column 3"]),
        ("2,4,", "4,4,", ["line 4", "to itself"]),
        ("2,4,", "2,4.5,", ["line 4", "not a bus number"]),
        ("2,4,", "7,4,", ["line 4", "bus 7 is not fed"]),
        (",500,250", "", ["line 4", "ends before"]),
        (",250", "", ["line 4", "column 6"]),
        ("p_kw,q_kvar", "p_mw,q_mvar", ["feeder.csv", "look like watts"]),
        ("x_ohm", "r_ohm", ["line 1", "two columns"]),
    ] {
        flow(PLAIN.replace(from, to), "--kv 10").refused(&parts);
    }
    flow(format!("{PLAIN}bus,p_kw,q_kvar\n9,1,1"), "--kv 10").refused(&["line 6", "bus 9 is not fed"]);
    let generation = "from,to,r_ohm,x_ohm\n1,2,1,1\nbus,p_kw,q_kvar\n2,90,0\nPV units\nbus,p_kw,q_kvar\n2,50,0";
    flow(generation, "--kv 10").refused(&["line 6", "PV units", "pg_kw"]);
    flow(generation.replace("units\nbus,p_kw,q_kvar", "units\nbus,pg_kw,qg_kvar"), "--kv 10").ok().says(&["90 kW"]);
    flow(format!("{PLAIN}4,3,2,2,70,30"), "--kv 10").refused(&["line 3 and line 5", "differ"]);
    flow(format!("d = [{BARE}];\nd(:, 5) = d(:, 5) / 1e3;"), COLUMNS).refused(&["line 5", "changes a matrix"]);
    flow(format!("d = [{BARE}"), COLUMNS).refused(&["truncated"]);
    flow("", "").refused(&["empty"]);
    flow(b"\x7fELF\0\0\x01\x02\0\0\0", "").refused(&["binary"]);
}

#[test]
fn an_overloaded_feeder_is_a_result() {
    flow(PLAIN.replace("1200", "120000"), "--kv 10").ok().says(&["no solution"]);
}

#[test]
fn a_file_past_the_cap_is_refused_unread() {
    let scratch = Scratch::new();
    std::fs::File::create(scratch.path("huge.csv")).unwrap().set_len(600 << 20).unwrap();
    scratch.gridwolf(["flow", "huge.csv"]).refused(&["huge.csv", "limit of 512 MiB"]);
}

/// Each is MATPOWER's `case33bw`, for which MATPOWER 8.1 gives these figures.
#[test]
fn the_typed_corpus() {
    let Some(corpus) = corpus() else { return };
    for args in [
        "headerless.txt --columns from,to,p_kw,q_kvar,r_ohm,x_ohm",
        "loads-on-branch-rows.csv",
        "semicolons-title-crlf.csv",
        "two-files-lines.m --columns _,from,to,r_ohm,x_ohm --loads two-files-loads.m --load-columns bus,p_kw,q_kvar",
        "two-files-lines.m --columns _,from,to,r_ohm,x_ohm --loads two-files-loads.m",
        "two-sheets.xlsx",
        "zero-based-mw.tsv",
    ] {
        let mut command = crate::support::command();
        command.current_dir(corpus.join("typed")).args(["flow", "--kv", "12.66", "--json"]).args(args.split(' '));
        let flow = Run::of(&mut command).json();
        assert_relative_eq!(number(&flow, "loss_kw"), 202.677126, max_relative = 1e-8);
        assert_relative_eq!(number(&flow, "min_voltage_pu"), 0.91309048, max_relative = 1e-8);
    }
}
