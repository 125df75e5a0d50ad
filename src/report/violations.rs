//! Violations, grouped and put into words.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::problem::{Breach, BreachKind};

/// How far a limit is exceeded, in its own unit. No power-flow solution is worse than any other.
pub fn excess(breach: &Breach) -> f64 {
    if breach.value.is_nan() { f64::INFINITY } else { (breach.value - breach.limit).abs() }
}

pub fn worst<'a>(breaches: impl IntoIterator<Item = &'a Breach>) -> Option<&'a Breach> {
    breaches.into_iter().max_by(|a, b| excess(a).total_cmp(&excess(b)))
}

/// The violations of each kind at each element.
pub fn by_place(breaches: &[Breach]) -> BTreeMap<(BreachKind, &str), Vec<&Breach>> {
    let mut places: BTreeMap<_, Vec<&Breach>> = BTreeMap::new();
    for breach in breaches {
        places.entry((breach.kind, breach.element.as_str())).or_default().push(breach);
    }
    places
}

/// For each kind and element, the worst violation and the steps of all. The worst come first.
pub fn worst_first(breaches: &[Breach]) -> Vec<(&Breach, Vec<usize>)> {
    // Each phase has a violation of its own.
    let steps = |same: &[&Breach]| same.iter().map(|breach| breach.step).dedup().collect();
    let mut rows: Vec<(&Breach, Vec<usize>)> = by_place(breaches)
        .into_values()
        .filter_map(|same| Some((worst(same.iter().copied())?, steps(&same))))
        .collect();
    rows.sort_by(|(a, _), (b, _)| excess(b).total_cmp(&excess(a)));
    rows
}

/// What is violated, at its worst.
pub fn describe(breach: &Breach) -> String {
    let Breach { value, limit, .. } = breach;
    let by = (value - limit).abs();
    match breach.kind {
        BreachKind::NoSolution => "no power-flow solution".into(),
        BreachKind::Undervoltage => format!("under {limit} pu by up to {by:.5} pu"),
        BreachKind::Overvoltage => format!("over {limit} pu by up to {by:.5} pu"),
        BreachKind::Overload => format!("up to {:.1} % of its rating", 100.0 * value),
        BreachKind::Unbalance => format!("an unbalance of up to {:.2} % against {:.2} %", 100.0 * value, 100.0 * limit),
        BreachKind::ApparentPower => format!("{value:.4} MVA against a rating of {limit} MVA"),
        BreachKind::PowerFactor => format!("{value:.4} Mvar against the {limit:.4} Mvar that its power factor allows"),
        BreachKind::ReactivePower => format!("{value:.4} Mvar against a limit of {limit:.4} Mvar"),
        BreachKind::Position => format!("position {value} against a limit of {limit}"),
        BreachKind::Import => format!("an import of {value:.4} MW against a limit of {limit} MW"),
        BreachKind::Export => format!("an export of {value:.4} MW against a limit of {limit} MW"),
        BreachKind::FleetPower => format!("{value:.4} MW where its connection and its vehicles allow {limit:.4} MW"),
        BreachKind::VehiclePower => format!("{value:.2} kW against a limit of {limit:.2} kW"),
        BreachKind::VehicleBattery => format!("holds {value:.2} kWh against a limit of {limit:.2} kWh"),
        BreachKind::SessionEnergy => format!("leaves with {value:.2} of its {limit:.2} kWh"),
        BreachKind::PvPower | BreachKind::LotPower => format!("{value:.4} MW against a limit of {limit:.4} MW"),
        BreachKind::Soc => format!("SOC {value:.4} against a limit of {limit}"),
        BreachKind::EndSoc => format!("ends at SOC {value:.4}, under its start of {limit},"),
        BreachKind::SwitchOperations | BreachKind::Operations => {
            format!("{value} operations against a limit of {limit}")
        }
    }
}
