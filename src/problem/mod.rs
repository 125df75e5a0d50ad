//! The scheduling problem: a scenario and its devices, a schedule, the limits, and the objective.

mod addition;
mod breach;
mod choice;
mod cost;
mod demand;
mod device;
mod forecast;
mod limits;
mod listing;
mod market;
mod objective;
mod periods;
mod placement;
pub mod polygon;
#[cfg(test)]
pub mod random;
mod rates;
mod restoration;
mod rule;
mod scenario;
mod schedule;
mod scope;
mod setpoints;
mod site;
mod switching;
#[cfg(test)]
mod tests;
mod uncertainty;

pub use addition::{Addition, HostingKind};
pub use breach::{Breach, BreachKind};
pub use choice::Choice;
pub(crate) use choice::choice;
pub use cost::{Cost, Merit, Ranking};
pub use demand::Demand;
pub use device::{
    Candidate, Capacitor, Depot, Device, FileElement, Fleet, GeneratorLimits, Lot, Placeable, PvPlant, Siting, Sizable,
    TapChanger,
};
pub use forecast::Errors;
pub use limits::{Element, LimitTable, Limits, NEGLIGIBLE_VIOLATION, TOLERANCE, excess, is_violated, within};
pub use listing::Listing;
pub use market::{Curtailment, Goal, Market, Prices};
pub use objective::{Objective, StepTerms, StepTotals};
pub use periods::{Clock, Periods, priced_operations};
pub use placement::{Place, Placed, Placement, Unplaced};
pub use rates::{Bill, Rates, emissions_kg};
pub use restoration::{Cause, DarkSection, Move, Plan, Restoration};
pub use rule::{
    Barrier, Battery, Control, Inverter, Positions, Rule, Session, Sessions, Sharing, Skyline, StepParts, Storage,
};
pub use scenario::{Profile, Scenario, Series};
pub use scenario::{check_series, require};
pub use schedule::Schedule;
pub use scope::{Case, Defaults, Switching};
pub use setpoints::Setpoints;
pub use site::{Conditions, Quantity, Site};
pub use switching::{SwitchLimits, SwitchRules};
pub use uncertainty::{PvRule, SunModel, Uncertainty};
