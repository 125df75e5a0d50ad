//! Charging logs as they are exported, and fleets from the command line.

use serde_json::{Value, json};

use crate::support::{Run, Scratch};

/// Charging on arrival on 14 May 2024, in hours.
fn on_arrival(scratch: &Scratch, sessions: &str, flags: &[&str]) -> Run {
    let day = "network = \"paper\"\ndate = \"2024-05-14\"\ntime_zone = \"Europe/Berlin\"\nload = 0.3";
    scratch.write("day.toml", format!("{day}\n[[fleet]]\nname = \"d\"\nbus = 9\ncharger_kw = 10\n{sessions}\n"));
    scratch.gridwolf(["evaluate", "day.toml", "--json"].iter().chain(flags))
}

/// For each session, the hours in which it draws, with its kW.
pub fn draws(result: &Value) -> Vec<Vec<(usize, f64)>> {
    let of_session = |series: &Value| {
        let drawn = series.as_array().unwrap().iter().map(|kw| (-kw.as_f64().unwrap() * 1e6).round() / 1e6);
        drawn.enumerate().filter(|(_, kw)| *kw != 0.0).collect()
    };
    result["schedule"]["vehicle_kw"]["d"].as_array().unwrap().iter().map(of_session).collect()
}

#[test]
fn logs_under_the_usual_headers_give_the_same_sessions() {
    let acn = |from: &str, to: &str, kwh: f64| {
        let time = |time: &str| format!("Tue, 14 May 2024 {time}:00 GMT");
        json!({"connectionTime": time(from), "disconnectTime": time(to), "doneChargingTime": time(from), "kWhDelivered": kwh, "timezone": "Europe/Berlin"})
    };
    let logs = [
        "arrival,departure,energy_kwh\n08:30,17:00,12.5\n13:00,15:00,4\n".into(),
"arrival,departure,Energy (k Wh)\n08:30,17:00,12.5\n13:00,15:00,4\n".into(),
"arrival,departure,energyWh\n08:30,17:00,12500\n13:00,15:00,4000\n".into(),
        "Station Name,Start Date,Start Time Zone,End Date,Total Duration (hh:mm:ss),Energy (kWh),Plug Type\n\
         A,5/14/2024 8:30,CEST,5/14/2024 17:00,8:30:00,12.5,J1772\nB,5/14/2024 13:00,CEST,5/14/2024 15:00,2:00:00,4,J1772\n".into(),
        "ChargingEvent,StartDate,StartTime,EndDate,EndTime,Energy,PluginDuration\n\
         1,2024-05-14,08:30:00,2024-05-14,17:00:00,12.5,8.5\n2,2024-05-14,13:00:00,2024-05-14,15:00:00,4,2\n".into(),
        "Ladevorgänge Mai\nAnkunft;Abfahrt;Energie [Wh]\n14.05.2024 08:30;14.05.2024 17:00;12500\n14.05.2024 13:00;14.05.2024 15:00;4000\n".into(),
        "TransactionId,UTCTransactionStart,UTCTransactionStop,ConnectedTime,TotalEnergy\n\
         1,2024-05-14 06:30:00,2024-05-14 15:00:00,8.5,12.5\n2,2024-05-14 11:00:00,2024-05-14 13:00:00,2,4\n".into(),
        json!({"_meta": {}, "_items": [acn("06:30", "15:00", 12.5), acn("11:00", "13:00", 4.0)]}).to_string(),
    ];
    for log in logs {
        let scratch = Scratch::new();
        scratch.write("log.csv", &log);
        assert_eq!(
            draws(&on_arrival(&scratch, "sessions = \"log.csv\"", &[]).json()),
            [vec![(8, 5.0), (9, 7.5)], vec![(13, 4.0)]],
            "{log}"
        );
    }
}

#[test]
fn clock_times_go_on_at_the_start_and_dates_count_where_they_fall() {
    let list = r#"sessions = [
        { arrival = "23:00", departure = "07:00", energy_kwh = 25, max_kw = 20 },
        { arrival = "2024-05-13 08:00", departure = "2024-05-13 12:00", energy_kwh = 9 },
        { arrival = "2024-05-14 22:00", departure = "2024-05-15 06:00", energy_kwh = 24 },
    ]"#;
    let run = on_arrival(&Scratch::new(), list, &[]);
    assert_eq!(draws(&run.json()), [vec![(0, 5.0), (23, 20.0)], vec![], vec![(22, 6.0)]]);
    run.says(&["1 of 3 sessions lie outside", "reach past the scenario's start or end"]);
}

#[test]
fn a_faulty_log_is_refused_with_its_place() {
    for (log, keys, parts) in [
        (
            "arrival,departure,energy_kwh\n08:00,17:00,5\n08:00,soon,5\n",
            "",
            ["log.csv", "line 3", "\"soon\" is not a time"],
        ),
        ("arrival,departure,energy_kwh\n08:00,17:00,-5\n", "", ["log.csv", "line 2", "energy_kwh is -5"]),
        ("arrival,departure,energy_kwh\n08:00,17:00,5\n", "v2g = true", ["line 2", "battery_kwh", "v2g"]),
        ("start,end,energy AC,energy DC\n08:00,17:00,5,4\n", "", ["log.csv", "could be the energy", "energy = "]),
        (
            "start,end,kWh\n03/05/2024 08:00,03/05/2024 17:00,5\n",
            "",
            ["log.csv", "day or the month first", "date_order"],
        ),
    ] {
        let scratch = Scratch::new();
        scratch.write("log.csv", log);
        on_arrival(&scratch, &format!("sessions = \"log.csv\"\n{keys}"), &[]).refused(&parts);
    }
}

#[test]
fn a_given_schedule_is_judged_by_its_vehicles() {
    let (scratch, list) =
        (Scratch::new(), r#"sessions = [{ arrival = "01:00", departure = "03:00", energy_kwh = 15 }]"#);
    let judged = |key: &str, first: [f64; 3]| {
        let series: Vec<f64> = first.into_iter().chain([0.0; 21]).collect();
        scratch.write(
            "plan.json",
            json!({"schedule": {key: {"d": if key == "fleet_mw" { json!(series) } else { json!([series]) }}}})
                .to_string(),
        );
        on_arrival(&scratch, list, &["--schedule", "plan.json"])
    };
    let kinds = |run: Run| {
        run.json()["violations"].as_array().unwrap().iter().map(|one| one["kind"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(
        draws(&judged("fleet_mw", [0.0, -0.006, -0.009]).json())
            .concat()
            .iter()
            .map(|(_, kw)| kw.round())
            .collect::<Vec<_>>(),
        [6.0, 9.0]
    );
    assert!(kinds(judged("fleet_mw", [0.0, -0.006, -0.009])).is_empty());
    assert_eq!(kinds(judged("vehicle_kw", [0.0, -11.0, -1.0])), ["vehicle_power", "session_energy"]);
    judged("vehicle_kw", [-5.0, -5.0, -5.0]).refused(&["schedule.vehicle_kw.d", "session 1", "away"]);
}

#[test]
fn a_workbook_with_a_title_and_date_cells_is_read() {
    let key = format!("sessions = {:?}", crate::support::fixture("operate/sessions.xlsx"));
    assert_eq!(draws(&on_arrival(&Scratch::new(), &key, &[]).json()), [vec![(8, 5.0), (9, 7.5)], vec![(13, 4.0)]]);
}

#[test]
fn a_first_energy_that_is_no_number_is_refused_by_its_line() {
    let scratch = Scratch::new();
    scratch.write("log.csv", "arrival,departure,energy_kwh\n08:30,17:00,n/a\n13:00,15:00,4\n");
    on_arrival(&scratch, "sessions = \"log.csv\"", &[]).refused(&["log.csv", "line 2", "energy_kwh"]);
}
