//! Charging logs and price files in the layouts that cities and markets publish. All their numbers are made up.

use serde_json::{Value, json};

use crate::sessions::draws;
use crate::support::{Run, Scratch, command, fixture, number};

fn in_fixtures(arguments: &[&str]) -> Run {
    Run::of(command().current_dir(fixture("exports")).args(arguments))
}

fn texts(list: &Value) -> Vec<&str> {
    list.as_array().into_iter().flatten().map(|text| text.as_str().unwrap()).collect()
}

#[test]
fn sample_files_give_their_value_or_their_question() {
    let rows: Vec<Value> = serde_json::from_slice(&std::fs::read(fixture("exports/expected.json")).unwrap()).unwrap();
    for row in rows {
        let run = in_fixtures(&texts(&row["args"]));
        run.exits(row["exit"].as_i64().unwrap_or(0) as i32).says(&texts(&row["stderr_contains"]));
        if let Some(path) = row["path"].as_str() {
            let found = run.json().pointer(&format!("/{}", path.replace('.', "/"))).unwrap().as_f64().unwrap();
            assert!((found - number(&row, "value")).abs() <= number(&row, "tolerance"), "{row}: {found}");
        }
    }
}

#[test]
fn the_sample_files_questions_have_answers() {
    for (file, key, path, value) in [
        ("log-first-date-column", "date = 'Charge date'", "/schedule/fleet_mw/site/18", -0.016),
        ("log-watt-hours", "energy_unit = 'Wh', power_unit = 'W'", "/schedule/fleet_mw/site/9", -0.0037),
        ("price-hours-across", "where.Series = 'Precio norte (EUR/MWh)'", "/cost/import", 3407.988081),
        ("price-no-energy-unit", "unit = 'p/kWh'", "/cost/import", 3407.988081),
    ] {
        let scenario = std::fs::read_to_string(fixture(&format!("exports/{file}.toml"))).unwrap();
        let (before, name) = scenario.trim_end().trim_end_matches("\" }").split_once("file = \"").unwrap();
        let scratch = Scratch::new();
        scratch.write("day.toml", format!("{before}file = {:?}, {key} }}", fixture("exports").join(name)));
        let found =
            scratch.gridwolf(["evaluate", "day.toml", "--json"]).json().pointer(path).unwrap().as_f64().unwrap();
        assert!((found / value - 1.0).abs() < 1e-8, "{file}: {found}");
    }
}

/// Charging on arrival at 10 kW on 18 June 2025, unless `scenario` names another day.
fn charge(scenario: &str, keys: &str, log: impl AsRef<[u8]>) -> Run {
    let scratch = Scratch::new();
    scratch.write("log.csv", log);
    let date = if scenario.contains("date") { "" } else { "date = 2025-06-18" };
    let fleet = format!("[[fleet]]\nname = 'd'\nbus = 2\ncharger_kw = 10\nsessions = {{ file = 'log.csv', {keys} }}");
    scratch.write("day.toml", format!("network = 'paper'\nload = 0.3\n{date}\n{scenario}\n{fleet}"));
    scratch.gridwolf(["evaluate", "day.toml", "--json"])
}

/// In each log one vehicle stays from 08:30 to 17:00 local time on 18 June, and takes 12.5 kWh. The other rows are of
/// other days, and have the faults that such logs have.
#[test]
fn public_charging_logs() {
    let logs = [
        // ChargePoint, as Palo Alto publishes it
        ("America/Los_Angeles", "Station Name,MAC Address,Start Date,Start Time Zone,End Date,End Time Zone,Transaction Date (Pacific Time),Total Duration (hh:mm:ss),Charging Time (hh:mm:ss),Energy (kWh),GHG Savings (kg),Plug Type,Fee,Ended By,Plug In Event Id
TOWN / HALL #1,000D:6F00:0000:0001,6/18/2025 15:30,UTC,6/18/2025 17:00,PDT,6/18/2025 17:01,8:30:00,1:54:03,12.5,2.6,J1772,0,Plug Out at Vehicle,412345678
TOWN / HALL #2,000D:6F00:0000:0002,6/20/2025 9:00,PDT,45828.5,PDT,,3:00:00,1:00:00,4.25,1,J1772,0,Customer,412345679
TOWN / HALL #2,000D:6F00:0000:0002,6/21/2025 9:00,PDT,,,,3:00:00,1:00:00,4.25,1,J1772,0,Customer,412345680"),
        // Boulder
        ("America/Denver", "ObjectId2,Station_Name,Start_Date___Time,Start_Time_Zone,End_Date___Time,End_Time_Zone,Total_Duration__hh_mm_ss_,Charging_Time__hh_mm_ss_,Energy__kWh_,Gasoline_Savings__gallons_,Port_Type
1,PARK / ST1,1/2/2025 17:49,MDT,1/2/2025 19:52,MDT,2:03:02,2:02:44,6.504,0.816,Level 2
2,PARK / ST1,2025-06-18 08:30:00,MDT,2025-06-18 17:00:00,MDT,8:30:00,2:00:00,12.5,1.5,Level 2
3,PARK / ST2,3/25/2025 8:00,MDT,,MDT,0:00:00,0:00:00,0,0,Level 2"),
        // Dundee
        ("Europe/London", "_id,CP ID,Connector,Start Date,Start Time,End Date,End Time,Total kWh,Site,Model
1,50001,2,18/06/2025,08:30,18/06/2025,17:00,12.5,\"Grand Street, Town\",APT 7kW Dual
2,50001,1,18/06/2025,10:00,01/01/1970,00:00,0,Market,APT 7kW Dual
3,50002,1,19/06/2025,10:00,,,,Market,APT 7kW Dual"),
        ("Europe/London", "SDR ID,Site,CP ID,Connector Type,Start,Duration,End,Consum(kWh),Postcode
9000001,Total Energies,50001,ac,18/06/2025 08:30,08:30:00,18/06/2025 17:00,12.5,AB1 2CD"),
        ("Europe/London", "CPID,Start Time,Duration,Consumed(kWh),Paid(GBP)\n50001,2025-06-18 08:30:00,08:30:00,12.5,3.2\n50001,2025-06-20 08:30:00,31:30:00,9,2"),
        // Perth and Kinross
        ("Europe/London", "_id,CP ID,Connector,Start Date,Start Time,End Date,End Time,Total kWh,Site,Model
1,50001,1,2025-06-18T00:00:00,08:30,2025-06-18T00:00:00,17:00,12.5,Mill Street,APT 22kW
2,50001,1,2025-06-25T00:00:00,08:30,2025-06-25T00:00:00,09:00,-3.1,Mill Street,APT 22kW"),
        // ElaadNL
        ("Europe/Amsterdam", "TransactionId;ChargePoint;Connector;UTCTransactionStart;UTCTransactionStop;StartCard;ConnectedTime;ChargeTime;TotalEnergy;MaxPower
3000001;0a1b2c;1;18/06/2025 06:30;18/06/2025 15:00;9f8e7d;8,5;1,25;12,5;10
3000002;0a1b2c;2;19/06/2025 06:30;19/06/2025 07:00;9f8e7e;0,5;0,5;1,75;3,68"),
        // Norwegian apartment buildings
        ("Europe/Oslo", "session_ID;Garage_ID;User_ID;User_type;Shared_ID;Start_plugin;Start_plugin_hour;End_plugout;End_plugout_hour;El_kWh;Duration_hours;month_plugin;weekdays_plugin;Plugin_category;Duration_category
1;A1;A1-4;Private;NA;18.06.2025 08:30;8;18.06.2025 17:00;17;12,5;8,5;Jun;Wednesday;early morning (6-9);Between 6 and 9 hours
2;A1;A1-4;Private;NA;20.06.2025 10:24;10;NA;NA;0,87;NA;Jun;Friday;late morning (9-12);NA"),
        // ACN-Data, saved from pandas
        ("America/Los_Angeles", ",_id,clusterID,connectionTime,disconnectTime,doneChargingTime,kWhDelivered,sessionID,timezone,WhPerMile,kWhRequested,requestedDeparture
0,5bc9,39,2025-06-18 15:30:00+00:00,2025-06-19 00:00:00+00:00,2025-06-18 18:00:00+00:00,12.5,2_39_78,America/Los_Angeles,250,20,2025-06-18 22:00:00+00:00"),
        ("Europe/Paris", "Borne;Date de début;Heure de début;Date de fin;Heure de fin;Durée (min);Énergie (Wh)\nFR*X01;18/06/2025;08:30;18/06/2025;17:00;510;12500"),
        ("Europe/Berlin", "Ladevorgänge von Juni bis Juli\nZeitzone: UTC\nDatum;Beginn;Ende;Ladedauer;Verbrauch (kWh)\n18.06.2025;06:30;15:00;01:15;12,5\nSumme;;;01:15;12,5\nErstellt am 1. Juli"),
        ("Europe/Berlin", "Date,Start,End,Connected time,kWh\n2025-06-18,08:30,17:00,08:30,12.5"),
        ("Europe/Berlin", "Started,ConnectedTime (h),kWh\n2025-06-18 08:30,8.5,12.5"),
        ("Europe/Berlin", "Date,Connection time,Disconnect time,kWh\n2025-06-18,08:30,17:00,12.5"),
        ("America/Denver", "Start,End,kWh\n2025-06-18 07:30 PDT,2025-06-18 19:00 EDT,12.5"),
        ("Europe/Berlin", r#"{"data": [{"start_date_time": "2025-06-18T06:30:00Z", "end_date_time": "2025-06-18T15:00:00Z", "kwh": 12.5}]}"#),
    ];
    let read = |(zone, log): &(&str, &str)| {
        let run = charge(&format!("time_zone = '{zone}'"), "", log);
        let is_right = run.code == Some(0)
            && draws(&run.json()).concat() == [(8, 5.0), (9, 7.5)]
            && !run.stderr.contains("warning");
        (!is_right).then(|| format!("{log}\n=> {}", run.stderr))
    };
    let faults: Vec<String> = logs.iter().filter_map(read).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_sessions_fault_counts_only_on_the_chosen_days() {
    let log = "Start,End,kWh\n2025-06-17 08:00,,5\n2025-06-18 09:00,2025-06-18 12:00,7";
    assert_eq!(
        draws(&charge("", "", log).says(&["1 of 2 sessions have faults", "line 2"]).json()),
        [vec![], vec![(9, 7.0)]]
    );
    charge("date = 2025-06-17", "", log).refused(&["log.csv", "line 2", "\"End\""]);
    charge("", "", log.replace(",,5", ",2025-06-18 08:00,")).refused(&["line 2", "energy"]);
    charge("", "", "Start date,End date,kWh\n2025-06-18,2025-06-19,5").refused(&["no column", "arrival"]);
    charge(
        "",
        "",
        "Start,End,Energy\n2025-06-18 09:00,12:00,900\n2025-06-19 09:00,12:00,7400\n2025-06-20 09:00,12:00,8100",
    )
    .refused(&["line 3", "energy_unit = \"Wh\""]);
}

#[test]
fn sessions_keep_their_place_when_the_clocks_go_back() {
    let day = "date = 2025-11-02\ntime_zone = 'America/Los_Angeles'";
    for (row, expected) in [
        ("2025-11-02T08:30Z,2025-11-02T09:15Z,7", vec![(1, 5.0), (2, 2.0)]),
        ("2025-11-02 01:30,2025-11-02 01:15,7", vec![(1, 5.0), (2, 2.0)]),
        ("2025-11-02 01:30 PST,2025-11-02 03:00 PST,7", vec![(2, 5.0), (3, 2.0)]),
    ] {
        assert_eq!(draws(&charge(day, "", format!("Start,End,kWh\n{row}")).json()), [expected], "{row}");
    }
    let in_utc = charge(day, "time_zone = 'UTC'", "Start,End,kWh\n2025-11-02 09:30,2025-11-02 11:00,7");
    assert_eq!(draws(&in_utc.json()), [vec![(2, 5.0), (3, 2.0)]]);
}

/// A day on which 1 MW is drawn in the hour from 08:00, and nothing else.
fn pay(scenario: &str, keys: &str, prices: impl AsRef<[u8]>) -> Run {
    let scratch = Scratch::new();
    scratch.write("line.csv", "from,to,r_pu,x_pu,p_mw,q_mvar\n1,2,0,0.0001,1,0");
    scratch.write("prices.csv", prices);
    let load: Vec<u32> = (0..24).map(|hour| u32::from(hour == 8)).collect();
    let date = if scenario.contains("date") { "" } else { "date = 2025-06-18" };
    let prices = format!("[prices]\nimport_per_mwh = {{ file = 'prices.csv', {keys} }}");
    scratch.write(
        "day.toml",
        format!("network = 'line.csv'\ntable.base_mva = 1\nload = {load:?}\n{date}\n{scenario}\n{prices}"),
    );
    scratch.gridwolf(["evaluate", "day.toml", "--json"])
}

/// What is wrong, unless the hour costs `price`.
fn misprice(run: &Run, price: f64) -> Option<String> {
    let cost = (run.code == Some(0)).then(|| number(&run.json()["cost"], "import"));
    cost.is_none_or(|cost| (cost / price - 1.0).abs() > 1e-6).then(|| format!("{cost:?}, not {price}: {}", run.stderr))
}

/// The price in the hour from 08:00 on 18 June, local time, is 48. `row` gets a step's start, its end and its price.
fn market(
    header: &str,
    minutes: i64,
    row: impl Fn(&dyn Fn(&str) -> String, &dyn Fn(&str) -> String, i64) -> String,
) -> String {
    let time = |minute: i64| jiff::civil::date(2025, 6, 17).at(0, 0, 0, 0) + jiff::SignedDuration::from_mins(minute);
    let step = |minute: i64| {
        let (start, end) = (time(minute), time(minute + minutes));
        row(&|form| start.strftime(form).to_string(), &|form| end.strftime(form).to_string(), 16 + minute / 60)
    };
    (0..4320 / minutes).fold(header.to_owned(), |text, at| text + "\n" + &step(at * minutes))
}

#[test]
fn market_downloads() {
    let entsoe = market(
        "\"MTU (CET/CEST)\",\"Area\",\"Sequence\",\"Day-ahead Price (EUR/MWh)\",\"Intraday Price (EUR/MWh)\"",
        15,
        |from, to, price| {
            format!(
                "\"{} - {}\",\"BZN|XX\",\"Without Sequence\",\"{price}.00\",\"\"",
                from("%d/%m/%Y %T"),
                to("%d/%m/%Y %T")
            )
        },
    );
    let nord_pool =
        market("Delivery Start (CET);Delivery End (CET);NO1 Price (EUR);SE3 Price (EUR)", 60, |from, to, price| {
            format!("{};{};{price}.00;7.50", from("%d.%m.%Y %T"), to("%d.%m.%Y %T"))
        });
    let elspot =
        market("Elspot Prices in EUR/MWh\nData was last updated 20-06-2025\n;Hours;SYS;SE1", 60, |from, to, price| {
            format!("{};{}\u{a0}-\u{a0}{};{price},00;7,50", from("%d-%m-%Y"), from("%H"), to("%H"))
        });
    let epex = market("Date,Hours,Volume (MWh),Price (€/MWh)", 60, |from, to, price| {
        format!("{},{} - {},3100.5,{price}", from("%F"), from("%H"), to("%H"))
    });
    let smard = market(
        "\u{feff}Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;Belgien [€/MWh] Originalauflösungen",
        60,
        |from, to, price| format!("{};{};{price},00;7,50", from("%d.%m.%Y %R"), to("%d.%m.%Y %R")),
    );
    let elexon = market("SettlementDate,SettlementPeriod,SystemSellPrice,SystemBuyPrice", 30, |from, _, price| {
        let period = 2 * from("%H").parse::<u32>().unwrap() + from("%M").parse::<u32>().unwrap() / 30 + 1;
        format!("{},{period},7.5,{price}", from("%F"))
    });
    let octopus = market("", 30, |from, to, price| {
        let (from, to, pence) = (from("%FT%T+01:00"), to("%FT%T+01:00"), price as f64 / 10.0);
        json!({"value_exc_vat": 1, "value_inc_vat": pence, "valid_from": from, "valid_to": to, "payment_method": null})
            .to_string()
    });
    let octopus = format!("{{\"count\": 144, \"results\": [{}]}}", octopus.trim().replace('\n', ","));
    let aemo = market("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", 5, |_, to, price| {
        format!("XX1,{},7000.5,{price},TRADE", to("%Y/%m/%d %T"))
    });
    let pjm = market(
        "datetime_beginning_ept,pnode_id,pnode_name,type,system_energy_price_da,total_lmp_da,row_is_current",
        60,
        |from, _, price| format!("{},1,RTO,ZONE,7.5,{price},True", from("%-m/%-d/%Y %-I:%M:%S %p")),
    );
    let hour_ending = |from: &dyn Fn(&str) -> String| from("%H").parse::<u32>().unwrap() + 1;
    let ercot = market("DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag", 60, |from, _, price| {
        let time = format!("{},{:02}:00", from("%m/%d/%Y"), hour_ending(from));
        format!("{time},HB_EAST,7.5,N\n{time},HB_NORTH, {price},N")
    });
    let caiso = market(
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,LMP_TYPE,POS,MW,GROUP",
        60,
        |from, to, price| {
            let time =
                format!("{},{},{},{},0,N1", from("%FT%T-00:00"), to("%FT%T-00:00"), from("%F"), hour_ending(from));
            format!("{time},LMP,1,{},1\n{time},MCC,1,7.5,2", price - 7)
        },
    );
    let nyiso = market("Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)", 60, |from, _, price| {
        format!("{0},N.Y.C.,61761,{price},1.5\n{0},WEST,61752,7.5,1.5", from("%m/%d/%Y %R"))
    });
    let across = |cell: &dyn Fn(u32) -> String| (0..96).map(cell).collect::<Vec<_>>().join(";");
    let omie = format!(
        "Mercado;Fecha Emisión :17/06/2025 - 13:10;;18/06/2025;Precio del mercado diario (EUR/MWh);;\n\n;{};\nPrecio marginal (EUR/MWh);{};\nPotencia total (MW);{};",
        across(&|at| format!("H{}Q{}", at / 4 + 1, at % 4 + 1)),
        across(&|at| format!("{},00", 40 + at / 4)),
        across(&|_| "21000,5".into())
    );
    let zone = |name: &str| format!("time_zone = '{name}'");
    let files = [
        (String::new(), "", &entsoe, 48.0),
        (zone("Europe/Lisbon"), "", &entsoe, 49.0),
        (zone("Europe/Oslo"), "column = 'NO1 Price', unit = 'EUR/MWh'", &nord_pool, 48.0),
        (String::new(), "column = 'SYS'", &elspot, 48.0),
        (String::new(), "", &epex, 48.0),
        (String::new(), "column = 'Deutschland/Luxemburg'", &smard, 48.0),
        (zone("Europe/London"), "column = 'SystemBuyPrice', unit = '£/MWh'", &elexon, 48.0),
        (zone("Europe/London"), "column = 'value_inc_vat', unit = 'p/kWh'", &octopus, 48.0),
        (String::new(), "column = 'RRP', unit = '$/MWh'", &aemo, 48.0),
        (zone("Australia/Perth"), "column = 'RRP', unit = '$/MWh'", &aemo, 50.0),
        (String::new(), "column = 'total_lmp_da', unit = '$/MWh'", &pjm, 48.0),
        (zone("America/Chicago"), "where.SettlementPoint = 'HB_NORTH', unit = '$/MWh'", &ercot, 48.0),
        (zone("America/Los_Angeles"), "column = 'MW', where.LMP_TYPE = 'LMP', unit = '$/MWh'", &caiso, 48.0),
        (String::new(), "column = 'LBMP', where.Name = 'N.Y.C.'", &nyiso, 48.0),
        (String::new(), "where.Series = 'Precio marginal (EUR/MWh)'", &omie, 48.0),
    ];
    let fault = |(zone, keys, file, price): &(String, &str, &String, f64)| {
        Some(format!("{file:.200}\n=> {}", misprice(&pay(zone, keys, file), *price)?))
    };
    let faults: Vec<String> = files.iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    pay("", "column = 'value_inc_vat'", &octopus).refused(&["prices.csv", "set unit"]);
    pay("", "where.Series = 'Potencia total (MW)'", &omie).refused(&["(MW)", "set unit"]);
    pay("", "column = 'Volume'", &epex).refused(&["Volume (MWh)", "set unit"]);
}

fn hourly(head: &str, rest: &str) -> String {
    market(head, 60, |from, _, price| format!("{},{price}{rest}", from("%F %R")))
}

#[test]
fn a_prices_unit_is_money_over_energy() {
    let per_mwh = [
        "EUR/MWh",
        "Zone C ($/MWh)",
        "CT $/MWh",
        "P (£/MWh)",
        "price_eur_per_mwh",
        "PriceEurPerMWh",
        "Price per MWh",
        "Preis in Euro pro MWh",
        "Price [Currency/MWh]",
        "GR price (EUR/MWh)",
    ];
    let per_kwh = ["SEK_per_kWh", "Price (€/kWh)", "Price per kWh (USD)", "C$/kWh", "Price per kWh in EUR"];
    let in_cents = [
        "ct/kWh",
        "c€/kWh",
        "€ct/kWh",
        "US cents/kWh",
        "¢/kWh",
        "Price (GBp/kWh)",
        "Unit rate (p/kWh)",
        "øre/kWh",
        "Rp./kWh",
        "Price per kWh in euro cents",
        "snt/kWh",
        "Price (pence) per kWh",
    ];
    for (headers, scale) in [(&per_mwh[..], 1.0), (&per_kwh, 1e3), (&in_cents, 10.0)] {
        for header in headers {
            assert_eq!(misprice(&pay("", "", hourly(&format!("time,{header}"), "")), 48.0 * scale), None, "{header}");
        }
    }
    for (head, rest) in
        [("time,price\n,ct/kWh", ""), ("time,price,unit", ",ct/kWh"), ("All prices in ct/kWh\ntime,price", "")]
    {
        assert_eq!(misprice(&pay("", "", hourly(head, rest)), 480.0), None, "{head}");
    }
    for header in
        ["price", "Price (EUR)", "Price per kWh", "k€/MWh", "EUR/100 kWh", "fils/kWh", "EUR/MWh or ct/kWh", "EUR/MW"]
    {
        pay("", "", hourly(&format!("time,{header}"), "")).refused(&["prices.csv", "set unit"]);
    }
    pay("", "", hourly("Cap in EUR/MWh\ntime,Price (cents)", "")).refused(&["set unit"]);
    assert_eq!(misprice(&pay("", "unit = 'kWh'", hourly("time,price", "")), 48e3), None);
}

#[test]
fn a_profiles_fault_counts_only_on_the_chosen_days() {
    let clean = hourly("time,EUR/MWh", "");
    for (good, bad, cause) in [
        ("2025-06-19 00:00,64", "2025-06-19 00:00,64\n2025-06-19 00:00,65", "same time as line 50"),
        ("2025-06-19 05:00", "2025-06-39 05:00", "line 55, column 1"),
    ] {
        let file = clean.replace(good, bad);
        assert_eq!(misprice(pay("", "", &file).says(&[cause]), 48.0), None);
        pay("date = 2025-06-19", "", &file).refused(&[cause]);
    }
}

#[test]
fn short_files_from_excel_keep_their_letters() {
    let windows_1252 = |text: &str| encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
    for (header, price) in [("€/MWh", 48.0), ("£/MWh", 48.0), ("øre/kWh", 480.0), ("¢/kWh", 480.0)] {
        assert_eq!(
            misprice(&pay("", "", windows_1252(&hourly(&format!("time,{header}"), ""))), price),
            None,
            "{header}"
        );
    }
    for name in ["Süd", "Tromsø", "Liège", "Peñón", "Château", "São João", "Forlì", "Straße", "Ö"] {
        let table = format!("from,to,r_ohm,x_ohm,p_kw,q_kvar\n{name},B,1,1,100,10");
        let utf_16: Vec<u8> = format!("\u{feff}{table}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [windows_1252(&table), utf_16, table.into_bytes()] {
            let scratch = Scratch::new();
            scratch.write("feeder.csv", bytes);
            scratch.gridwolf(["flow", "feeder.csv", "--kv", "10"]).ok().says(&[name]);
        }
    }
}
