//! The words and keys that stored files, flags and results use for the library's types.

use std::fmt::Debug;
use std::path::PathBuf;

use clap::{Parser, ValueEnum};
use gridwolf::{
    Algorithm, Backend, BreachKind, Case, Decimal, Error, Label, Leaders, Limits, Listing, Settings, Switching,
    TableOptions,
};
use indexmap::IndexMap;
use schemars::{JsonSchema, schema_for};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::assert_values_are_kept;

/// Checks the variants of an enum against their names in flags and files. Each function after `by` checks one use of a name.
macro_rules! assert_variants {
    ($type:ident { $($variant:ident = $name:literal),+ $(,)? } by $($check:ident),+) => {
        for (variant, name) in [$(($type::$variant, $name)),+] {
            $($check(variant, name);)+
        }
    };
}

fn is_parsed<T: ValueEnum + DeserializeOwned + PartialEq + Debug>(variant: T, name: &str) {
    assert_eq!(T::from_str(name, false).unwrap(), variant);
    assert_eq!(variant.to_possible_value().unwrap().get_name(), name);
    assert_eq!(serde_json::from_value::<T>(json!(name)).unwrap(), variant);
}

fn is_written<T: Serialize>(variant: T, name: &str) {
    assert_eq!(json!(variant), name);
}

fn is_in_schema<T: JsonSchema>(_: T, name: &str) {
    assert!(json!(schema_for!(T)).to_string().contains(&format!("\"{name}\"")), "{name}");
}

#[test]
fn variants_keep_their_names() {
    assert_variants!(Algorithm { Egwo = "egwo", Gwo = "gwo", Pso = "pso", Exhaustive = "exhaustive" }
        by is_parsed, is_written);
    assert_variants!(Backend { Auto = "auto", Gpu = "gpu", Cpu = "cpu", Reference = "reference" }
        by is_parsed, is_written);
    assert_variants!(Case { Full = "full", Base = "base", Dsr = "dsr", Pv = "pv", DsrPv = "dsr-pv" }
        by is_parsed, is_written, is_in_schema);
    assert_variants!(Decimal { Point = "point", Comma = "comma" } by is_parsed, is_in_schema);
    assert_variants!(Leaders { PerPeriod = "per-period", Global = "global" } by is_parsed, is_written);
    assert_variants!(Limits { Enforce = "enforce", Penalty = "penalty", Ignore = "ignore" } by is_parsed, is_written);
    assert_variants!(Switching { Daily = "daily", Hourly = "hourly" } by is_parsed, is_written, is_in_schema);
    assert_variants!(BreachKind {
        NoSolution = "no_solution",
        Undervoltage = "undervoltage",
        Overvoltage = "overvoltage",
        Overload = "overload",
        PvPower = "pv_power",
        LotPower = "lot_power",
        Soc = "soc",
        EndSoc = "end_soc",
        SwitchOperations = "switch_operations",
    } by is_written);
}

#[test]
fn an_error_displays_as_its_message() {
    let variants: [fn(String) -> Error; 2] = [Error::Input, Error::Run];
    assert_eq!(variants.map(|variant| variant("the cause".into()).to_string()), ["the cause"; 2]);
}

#[test]
fn a_listing_is_built_written_and_read() {
    let mut listing = Listing::default();
    assert_eq!(serde_json::from_value::<Listing>(json!({})).unwrap(), listing);
    listing.open = Vec::<Vec<u64>>::from([vec![9, 10]]);
    listing.pv_mw = IndexMap::<String, Vec<f64>>::from([("barn".into(), vec![0.5])]);
    listing.lot_mw = IndexMap::<String, Vec<f64>>::from([("depot".into(), vec![-0.25])]);
    let document = json!({"open": [[9, 10]], "pv_mw": {"barn": [0.5]}, "lot_mw": {"depot": [-0.25]}});
    assert_values_are_kept(&document, &json!(listing), 0.0, "listing");
    assert_eq!(serde_json::from_value::<Listing>(document).unwrap(), listing);
}

/// The flags of the settings and of the tables, parsed together as `gridwolf solve` parses them.
#[derive(Debug, Default, PartialEq, Parser)]
struct Program {
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    tables: TableOptions,
}

/// Every field, each with a value of its own.
fn program_with_every_field() -> Program {
    let mut program = Program::default();
    let Program { settings, tables } = &mut program;
    settings.case = Some(Case::DsrPv);
    settings.algorithm = Some(Algorithm::Pso);
    settings.switching = Some(Switching::Hourly);
    settings.leaders = Some(Leaders::Global);
    settings.limits = Some(Limits::Penalty);
    settings.backend = Some(Backend::Reference);
    settings.no_refine = true;
    settings.population = Some(11_usize);
    settings.iterations = Some(12_usize);
    settings.seed = Some(13_u64);
    settings.threads = Some(14_usize);
    settings.stall = Some(15_usize);
    settings.loss_weight = Some(0.25_f64);
    settings.max_switch_operations = Some(16_usize);
    settings.lambda0 = Some(17.5_f64);
    settings.neighbourhood = Some(false);
    settings.rho = Some(1.5_f64);
    settings.neighbour_sample = Some(18_usize);
    settings.adaptive_a = Some(true);
    settings.window = Some(19_usize);
    settings.epsilon = Some(0.125_f64);
    settings.eta_fast = Some(4.5_f64);
    settings.eta_normal = Some(3.5_f64);
    settings.eta_slow = Some(2.5_f64);
    settings.inertia = Some(0.75_f64);
    settings.acceleration = Some(1.25_f64);
    tables.kv = Some(12.5_f64);
    tables.columns = Some(String::from("from,to"));
    tables.loads = Some(PathBuf::from("loads.txt"));
    tables.load_columns = Some(String::from("bus,p_kw"));
    tables.base_mva = Some(10.5_f64);
    tables.sources = Some(vec![Label::Id(1), Label::Id(2)]);
    tables.decimal = Some(Decimal::Comma);
    program
}

const EVERY_FLAG: &str = "program --case dsr-pv --algorithm pso --switching hourly --leaders global --limits penalty \
    --backend reference --no-refine --population 11 --iterations 12 --seed 13 --threads 14 --stall 15 \
    --loss-weight 0.25 --max-switch-operations 16 --lambda0 17.5 --neighbourhood false --rho 1.5 \
    --neighbour-sample 18 --adaptive-a true --window 19 --epsilon 0.125 --eta-fast 4.5 --eta-normal 3.5 \
    --eta-slow 2.5 --inertia 0.75 --acceleration 1.25 --kv 12.5 --columns from,to --loads loads.txt \
    --load-columns bus,p_kw --base-mva 10.5 --sources 1,2 --decimal comma";

/// The keys of `Settings` and of `TableOptions`, with the same values as the flags above.
fn every_key() -> [Value; 2] {
    let settings = json!({
        "case": "dsr-pv", "algorithm": "pso", "switching": "hourly", "leaders": "global", "limits": "penalty",
        "backend": "reference", "no_refine": true, "population": 11, "iterations": 12, "seed": 13, "threads": 14,
        "stall": 15, "loss_weight": 0.25, "max_switch_operations": 16, "lambda0": 17.5, "neighbourhood": false,
        "rho": 1.5, "neighbour_sample": 18, "adaptive_a": true, "window": 19, "epsilon": 0.125, "eta_fast": 4.5,
        "eta_normal": 3.5, "eta_slow": 2.5, "inertia": 0.75, "acceleration": 1.25,
    });
    let tables = json!({
        "kv": 12.5, "columns": "from,to", "loads": "loads.txt", "load_columns": "bus,p_kw", "base_mva": 10.5,
        "sources": [1, 2], "decimal": "comma",
    });
    [settings, tables]
}

#[test]
fn every_flag_sets_its_field() -> Result<(), clap::Error> {
    assert_eq!(Program::try_parse_from(["program"])?, Program::default());
    assert_eq!(Program::try_parse_from(EVERY_FLAG.split(' '))?, program_with_every_field());
    let parsed = Program::try_parse_from("program --loss-weight -1 --sources 1 --sources 2,3".split(' '))?;
    assert_eq!(
        (parsed.settings.loss_weight, parsed.tables.sources),
        (Some(-1.0), Some([1, 2, 3].map(Label::Id).to_vec()))
    );
    Ok(())
}

#[test]
fn an_update_changes_only_the_flags_that_it_gives() -> Result<(), clap::Error> {
    let (mut program, mut expected) = (Program::default(), program_with_every_field());
    program.try_update_from(EVERY_FLAG.split(' '))?;
    assert_eq!(program, expected);
    program.try_update_from("program --no-refine --seed 2 --kv 20".split(' '))?;
    (expected.settings.seed, expected.tables.kv) = (Some(2), Some(20.0));
    assert_eq!(program, expected);
    Ok(())
}

#[test]
fn settings_and_table_options_keep_their_keys() -> Result<(), serde_json::Error> {
    let ([settings, tables], program) = (every_key(), program_with_every_field());
    assert_values_are_kept(&settings, &json!(program.settings), 0.0, "settings");
    let schema = json!(schema_for!(TableOptions));
    for key in tables.as_object().unwrap().keys() {
        assert!(schema["properties"].get(key).is_some(), "{key} is not in the schema");
    }
    assert_eq!(serde_json::from_value::<Settings>(settings)?, program.settings);
    assert_eq!(serde_json::from_value::<TableOptions>(tables)?, program.tables);
    assert_eq!(serde_json::from_value::<Settings>(json!({}))?, Settings::default());
    assert_eq!(serde_json::from_value::<Settings>(json!({"seed": null}))?, Settings::default());
    assert_eq!(serde_json::from_value::<TableOptions>(json!({}))?, TableOptions::default());
    Ok(())
}
