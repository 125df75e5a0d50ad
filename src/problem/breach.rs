//! A limit or a rule that a schedule violates.

use serde::Serialize;

use super::is_violated;

/// What was violated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BreachKind {
    /// The step's power flow has no solution.
    NoSolution,
    /// A bus is under its band, in per unit.
    Undervoltage,
    /// A bus is over its band, in per unit.
    Overvoltage,
    /// A branch carries more than its rating, as a share of it.
    Overload,
    /// A PV plant or a generator delivers less than its least power or more than the sun gives, in MW.
    PvPower,
    /// A lot charges or discharges faster than its vehicles can, in MW.
    LotPower,
    /// A lot's state of charge leaves its range.
    Soc,
    /// A lot ends with less charge than it began with.
    EndSoc,
    /// A switch, or all of them together, is operated too often.
    SwitchOperations,
    /// The sources together supply more than `max_import_mw`, in MW.
    Import,
    /// The sources together take more than `max_export_mw`, in MW.
    Export,
    /// An inverter passes more than its rating, in MVA.
    ApparentPower,
    /// An inverter's reactive power is more than its power factor allows, in Mvar.
    PowerFactor,
    /// A generator's reactive power is outside the range that the network file gives it, in Mvar.
    ReactivePower,
    /// A capacitor or a tap changer is outside its range of positions.
    Position,
    /// A capacitor or a tap changer is operated too often.
    Operations,
    /// A fleet's power is more than its connection takes, or cannot be shared among its vehicles, in MW.
    FleetPower,
    /// A vehicle charges or discharges faster than it can, or while it is away, in kW.
    VehiclePower,
    /// A vehicle's battery leaves its range, in kWh.
    VehicleBattery,
    /// A vehicle leaves with other energy than its session asks for, in kWh at the meter.
    SessionEnergy,
    /// A bus has more than `max_unbalance` of negative over positive sequence voltage, as a ratio.
    Unbalance,
}

/// One limit or rule that a schedule violates in one step.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Breach {
    /// What was violated.
    pub kind: BreachKind,
    /// The step, counted from 1.
    pub step: usize,
    /// Where, in the user's own ids: `bus 18`, `branch 7`, or a device's name.
    pub element: String,
    /// The name of that bus or branch, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Its phase on an unbalanced network, such as `a`, or `ab` on an ungrounded section.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase: Option<&'static str>,
    /// The value reached, in the unit that [`BreachKind`] gives; not a number where there is none.
    pub value: f64,
    /// The limit that it violates.
    pub limit: f64,
}

impl Breach {
    /// The breach in the 0-based `step`, if `value` violates its range.
    pub(crate) fn outside(
        kind: BreachKind,
        step: usize,
        element: impl ToString,
        value: f64,
        [low, high]: [f64; 2],
    ) -> Option<Self> {
        let limit = value.max(low).min(high);
        is_violated(value, [low, high]).then(|| Self {
            kind,
            step: step + 1,
            element: element.to_string(),
            name: None,
            phase: None,
            value,
            limit,
        })
    }

    /// The 0-based `step` has no power-flow solution.
    pub(crate) fn no_solution(step: usize) -> Self {
        let (kind, element) = (BreachKind::NoSolution, "the network".into());
        Self { kind, step: step + 1, element, name: None, phase: None, value: f64::NAN, limit: f64::NAN }
    }

    pub(crate) fn named(self, name: Option<&str>) -> Self {
        Self { name: name.map(String::from), ..self }
    }
}
