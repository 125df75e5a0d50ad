//! The order of switch operations: it keeps the limits between pairs, and it starts from the state in the file.

use serde_json::{Value, json};

use crate::support::{Run, Scratch, number};

/// The best topology opens 2 and 4. Bus 4 can take on bus 3 only once it has handed bus 5 to bus 7.
const TWO_PAIRS: &str = "from,to,r_ohm,x_ohm,p_kw,q_kvar,status,rating_a
1,2,1,1,200,0,closed,150
2,3,0.5,0.5,1000,0,closed,150
1,4,0.2,0.2,1500,0,closed,150
4,5,2,2,500,0,closed,150
1,6,0.2,0.2,1500,0,closed,150
6,7,0.2,0.2,500,0,closed,150
3,4,0.2,0.2,0,0,open,150
5,7,0.2,0.2,0,0,open,150
";

/// Two full feeders swap a load each. Whichever goes first overloads the feeder that takes it.
const SWAP: &str = "from,to,r_ohm,x_ohm,p_kw,q_kvar,status,rating_a
1,2,0.1,0.1,1500,0,closed,150
2,3,3,3,1000,0,closed,150
1,4,0.1,0.1,1500,0,closed,150
4,5,3,3,1000,0,closed,150
3,4,0.1,0.1,0,0,open,150
5,2,0.1,0.1,0,0,open,150
";

const RING: &str = "from,to,r_ohm,x_ohm,p_kw,q_kvar,status
1,2,0.5,0.4,300,100,closed
2,3,0.8,0.5,300,100,closed
3,4,0.8,0.5,900,100,closed
1,4,0.5,0.4,0,0,closed
";

/// Runs `line` on `table`, into the folder `out`, and returns the run and its result.
fn run(scratch: &Scratch, table: &str, line: &str) -> (Run, Value) {
    scratch.write("f.csv", table);
    let run = scratch.gridwolf(line.split(' ').chain(["f.csv", "--kv", "11", "--out", "out"]));
    run.ok();
    (run, serde_json::from_str(&scratch.read("out/result.json")).unwrap())
}

/// The action and the branch of each row of `switching.csv`.
fn exported(scratch: &Scratch) -> Vec<String> {
    let rows = csv::Reader::from_path(scratch.path("out/switching.csv")).unwrap().into_records().map(Result::unwrap);
    rows.map(|row| format!("{} {}", &row[3], &row[4])).collect()
}

#[test]
fn the_pair_that_makes_room_comes_first() {
    let scratch = Scratch::new();
    let (run, result) = run(&scratch, TWO_PAIRS, "solve");
    assert!(run.stdout.contains("close 8, open 4; close 7, open 2"), "{}", run.stdout);
    assert_eq!(exported(&scratch), ["close 8", "open 4", "close 7", "open 2"]);
    let pair = |close: &str, open: &str| json!({"step": 1, "close": close, "open": open, "violations": []});
    let pairs = [pair("branch 8", "branch 4"), pair("branch 7", "branch 2")];
    assert_eq!(
        result["switching_order"],
        json!({"keeps_limits": true, "none_exists": false, "worsens_violations": false, "pairs": pairs})
    );
    assert_eq!(scratch.read("out/tables/operations.csv"), "step,time,close,then open\n1,00:00,8,4\n1,00:00,7,2\n");
}

#[test]
fn each_step_is_checked_under_its_own_load() {
    let scratch = Scratch::new();
    scratch.write("f.csv", SWAP);
    scratch.write("day.toml", "network = 'f.csv'\nload = [0.5, 1.0]\n[table]\nkv = 11");
    let keeps_limits = |open: Value| {
        scratch.write("plan.json", json!({"schedule": {"open": open}}).to_string());
        let result = scratch.gridwolf(["evaluate", "day.toml", "--schedule", "plan.json", "--json"]).json();
        result["switching_order"]["keeps_limits"].clone()
    };
    assert_eq!([keeps_limits(json!([[2, 4], [2, 4]])), keeps_limits(json!([[5, 6], [2, 4]]))], [true, false]);
}

#[test]
fn where_no_order_keeps_the_limits_every_output_says_so() {
    let scratch = Scratch::new();
    let (run, result) = run(&scratch, SWAP, "solve");
    let order = &result["switching_order"];
    assert_eq!([&result["feasible"], &order["keeps_limits"], &order["none_exists"]], [true, false, true]);
    let page = scratch.read("out/report.html");
    assert!(page.contains("verdict bad"));
    for text in [&run.stdout, &page] {
        assert!(text.contains("NO ORDER KEEPS THE LIMITS"), "{text}");
    }
    assert!(scratch.read("out/switching.csv").contains("of its rating"));

    // `flow` finds the same overload in the state between the two pairs.
    let between = if order["pairs"][0]["open"] == "branch 2" { "2,6" } else { "4,5" };
    let flow = scratch.gridwolf(["flow", "f.csv", "--kv", "11", "--open", between, "--json"]).json();
    assert!(number(&flow["violations"][0], "value") > 1.2);
    assert_eq!(order["pairs"][0]["violations"], flow["violations"]);
}

#[test]
fn a_violation_that_no_switch_affects_is_not_blamed_on_the_order() {
    let scratch = Scratch::new();
    let (_, result) = run(&scratch, &format!("{TWO_PAIRS}1,8,0.2,0.2,4000,0,closed,150\n"), "solve");
    assert_eq!([&result["feasible"], &result["switching_order"]["keeps_limits"]], [false, true]);
    assert_eq!(exported(&scratch), ["close 8", "open 4", "close 7", "open 2"]);
}

/// Branch 9 is overloaded until both of its spurs have gone to other feeders, so some state between pairs violates it.
#[test]
fn an_overload_that_was_there_before_does_not_excuse_a_new_one() {
    let spurs = "1,8,0.1,0.1,2700,0,closed,150\n8,9,0.1,0.1,900,0,closed,150\n8,10,0.1,0.1,900,0,closed,150\n\
                 1,9,0.1,0.1,0,0,open,150\n1,10,0.1,0.1,0,0,open,150\n";
    let scratch = Scratch::new();
    scratch.write("plan.json", json!({"schedule": {"open": [[2, 4, 10, 11]]}}).to_string());
    let (run, result) = run(&scratch, &format!("{TWO_PAIRS}{spurs}"), "evaluate --schedule plan.json");
    let order = &result["switching_order"];
    assert_eq!([&result["feasible"], &order["none_exists"], &order["worsens_violations"]], [true, true, false]);
    let violations = order["pairs"].as_array().unwrap().iter().flat_map(|pair| pair["violations"].as_array().unwrap());
    let mut overloaded = Vec::from_iter(violations.map(|violation| &violation["element"]));
    overloaded.dedup();
    assert_eq!(overloaded, ["branch 9"]);
    assert!(run.stdout.contains("No violation is larger than before"), "{}", run.stdout);
}

/// Twenty more feeders, whose pairs are harmless, give far more states than can be tried.
#[test]
fn a_search_that_gives_up_does_not_claim_that_no_order_exists() {
    let (mut table, mut open) = (SWAP.to_owned(), vec![2, 4]);
    for feeder in 0..20 {
        let (near, far) = (10 + 2 * feeder, 11 + 2 * feeder);
        table += &format!("1,{near},1,1,10,0,closed,150\n{near},{far},1,1,10,0,closed,150\n1,{far},1,1,0,0,open,150\n");
        open.push(8 + 3 * feeder);
    }
    let scratch = Scratch::new();
    scratch.write("plan.json", json!({"schedule": {"open": [open]}}).to_string());
    let (run, result) = run(&scratch, &table, "evaluate --schedule plan.json");
    assert_eq!([&result["switching_order"]["keeps_limits"], &result["switching_order"]["none_exists"]], [false, false]);
    assert!(run.stdout.contains("NO ORDER WAS FOUND"), "{}", run.stdout);
    assert_eq!(exported(&scratch).len(), 44);
}

#[test]
fn a_closed_ring_is_only_opened_and_no_saving_is_claimed() {
    let scratch = Scratch::new();
    let (run, result) = run(&scratch, RING, "solve");
    assert_eq!((&result["switch_operations"], exported(&scratch)), (&json!(1), vec!["open 3".to_owned()]));
    assert!(run.stdout.contains("00:00   open 3\n") && !run.stdout.contains("change"), "{}", run.stdout);
    let steps = csv::Reader::from_path(scratch.path("out/steps.csv")).unwrap().into_records().next().unwrap().unwrap();
    assert_eq!(&steps[9], "1");
    let page = scratch.read("out/report.html");
    assert!(page.contains("It takes 1 switch operation.") && page.contains("no saving is given"));
    assert!(!page.contains("less than") && !page.contains("ncontrolled"));
}

#[test]
fn rings_are_opened_before_any_pair_and_nobody_is_cut_off() {
    let scratch = Scratch::new();
    // Branch 5 feeds a spur, which the tie 6 can feed instead. It must not be opened until that is closed.
    let table = format!("{RING}2,5,1,1,100,0,closed\n4,5,1,1,0,0,open\n");
    scratch.write("plan.json", json!({"schedule": {"open": [[2, 5]]}}).to_string());
    let (_, result) = run(&scratch, &table, "evaluate --schedule plan.json");
    assert_eq!(result["switch_operations"], 3);
    assert_eq!(exported(&scratch), ["open 2", "close 6", "open 5"]);
}

#[test]
fn a_limit_on_operations_counts_from_the_closed_ring() {
    let (_, one) = run(&Scratch::new(), RING, "solve --max-switch-operations 1");
    assert_eq!((&one["feasible"], &one["schedule"]["open"]), (&json!(true), &json!([[3]])));
    let (_, none) = run(&Scratch::new(), RING, "solve --max-switch-operations 0");
    assert_eq!(none["violations"][0]["kind"], "switch_operations");
}
