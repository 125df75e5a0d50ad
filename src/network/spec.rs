//! A network as a reader hands it over: in the user's ids, in per unit on 1 MVA, not yet checked.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::phases::ByPhase;
use super::{Complex, EndRatings, LoadModel, Names, Outage, PhasePowers, TapController};

/// A bus's number in the user's file. It is never an index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct BusId(pub u64);

impl BusId {
    /// An id for the `count`th of [`NetworkSpec::inner_buses`], far from those that files use.
    pub fn inner(count: usize) -> Self {
        Self(u64::MAX - count as u64)
    }
}

impl fmt::Display for BusId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What the user calls a branch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum BranchId {
    /// A 1-based row, pandapower's line index, or the id of power-grid-model's line or link. Schedules list these.
    Branch(u64),
    /// The transformers of these two tools have numbers of their own, and are never switched.
    Transformer(u64),
    /// So do three-winding transformers. This is one of the windings, which count from 1.
    Winding(u64, u8),
    /// So do pandapower's impedance elements, and power-grid-model's generic branches.
    Impedance(u64),
    /// So do pandapower's bus switches, where they have an impedance or are scheduled.
    Switch(u64),
    /// The ideal transformer that stands for the scheduled tap of this transformer.
    TapChanger(u64),
    /// The impedance of the grid behind a source. What it loses is no loss of this network.
    Source(u64),
}

impl BranchId {
    /// How a list of branches shows it: `7`, or `switch 3`.
    pub fn in_list(self) -> String {
        if let Self::Branch(number) = self { number.to_string() } else { self.to_string() }
    }

    pub fn number(self) -> u64 {
        let (Self::Branch(number)
        | Self::Transformer(number)
        | Self::Winding(number, _)
        | Self::Impedance(number)
        | Self::Switch(number)
        | Self::TapChanger(number)
        | Self::Source(number)) = self;
        number
    }
}

impl fmt::Display for BranchId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Branch(number) => write!(f, "branch {number}"),
            Self::Transformer(number) => write!(f, "transformer {number}"),
            Self::Winding(number, winding) => write!(f, "three-winding transformer {number}, winding {winding}"),
            Self::TapChanger(number) => write!(f, "transformer {number}, tapped winding"),
            Self::Source(number) => write!(f, "source {number}"),
            Self::Impedance(number) => write!(f, "impedance {number}"),
            Self::Switch(number) => write!(f, "switch {number}"),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct NetworkSpec {
    pub buses: Vec<BusSpec>,
    /// Points that are no bus of the user's: the star point of a transformer, or a source behind its impedance.
    pub inner_buses: Vec<BusSpec>,
    pub branches: Vec<BranchSpec>,
    /// Open branches that lead to no live bus. What they draw is in [`BusSpec::stub_pu`].
    pub stubs: Vec<BranchSpec>,
    /// Pairs of buses joined by a closed bus switch.
    pub couplers: Vec<[BusId; 2]>,
    pub injections: Vec<Injection>,
    /// Those loads and generators that the file gives phase by phase. Elsewhere they are the sum of their phases.
    pub phase_powers: Vec<PhasePowers>,
    /// The shares that a scenario gives all loads, in place of the file's. [`Self::set_load_model`] applies them.
    pub load_model: Option<LoadModel>,
    pub names: Names,
    /// Whether a side of a band that is not given stays unlimited.
    pub no_default_band: bool,
    /// The largest angle across a tie that may be closed, in place of the usual one.
    pub max_closing_angle_degree: Option<f64>,
    /// Those that act. Each has a [`BranchId::TapChanger`].
    pub tap_controllers: Vec<TapController>,
    /// Set if it is solved by phase. All the above is then its balanced equivalent.
    pub by_phase: Option<ByPhase>,
    /// The most that a bus may then have of negative over positive sequence voltage.
    pub max_unbalance: Option<f64>,
    /// Set if it is the part of a network that has supply after a fault.
    pub outage: Option<Outage>,
}

impl NetworkSpec {
    /// Has every load follow its voltage by `model`, and everything else keep its power.
    pub fn set_load_model(&mut self, model: LoadModel) {
        self.load_model = Some(model);
        for injection in &mut self.injections {
            injection.model = if injection.kind == InjectionKind::Load { model } else { LoadModel::CONSTANT_POWER };
        }
    }

    /// The branches in the state that the file, or a restoration plan, gives them. Those to dark buses are among them.
    pub fn all_branches(&self) -> &[BranchSpec] {
        self.outage.as_ref().map_or(&self.branches, |outage| &outage.branches)
    }

    pub fn is_dark(&self, bus: BusId) -> bool {
        self.outage.as_ref().is_some_and(|outage| outage.dark_buses.contains(&bus))
    }

    pub fn all_buses(&self) -> impl Iterator<Item = &BusSpec> + Clone {
        self.buses.iter().chain(&self.inner_buses)
    }
}

#[derive(Debug, Clone)]
pub struct BusSpec {
    pub id: BusId,
    /// Nominal voltage; zero where the file does not give it.
    pub kv: f64,
    /// Set at a source.
    pub source_voltage_pu: Option<f64>,
    pub source_angle_degree: f64,
    /// The most that its source may supply, and may take.
    pub exchange_limits_mw: [Option<f64>; 2],
    /// Admittance to earth. What it draws is demand, not loss.
    pub shunt_pu: Complex,
    /// Admittance of branches that hang from it and lead to no live bus. What it draws is loss.
    pub stub_pu: Complex,
    pub min_voltage_pu: Option<f64>,
    pub max_voltage_pu: Option<f64>,
    /// The file's coordinates, with y upwards.
    pub position: Option<[f64; 2]>,
    /// Where the file defines it, for messages: `line 12`.
    pub place: String,
}

impl BusSpec {
    /// A load bus with no shunt and no band.
    pub fn new(id: BusId, kv: f64) -> Self {
        Self {
            id,
            kv,
            source_voltage_pu: None,
            source_angle_degree: 0.0,
            exchange_limits_mw: [None; 2],
            shunt_pu: Complex::ZERO,
            stub_pu: Complex::ZERO,
            min_voltage_pu: None,
            max_voltage_pu: None,
            position: None,
            place: String::new(),
        }
    }
}

/// Where a branch is cut when it is open. Cut at one end, it still charges from the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OpenEnd {
    Both,
    From,
    To,
}

impl OpenEnd {
    /// Whether the from end and the to end are cut.
    pub fn cut_ends(self) -> [bool; 2] {
        [self != Self::To, self != Self::From]
    }
}

/// An ideal transformer at the from end, then a π section.
#[derive(Debug, Clone)]
pub struct BranchSpec {
    pub id: BranchId,
    pub from: BusId,
    pub to: BusId,
    pub impedance_pu: Complex,
    /// The from bus's voltage over the voltage that the π section sees.
    pub ratio: f64,
    /// By how much the to end lags the from end at no load. In a radial network it changes no magnitude, so it only
    /// decides which ties may be closed.
    pub shift_degree: f64,
    /// The π section's admittances to earth, on its from and to sides. What they draw is loss.
    pub shunt_pu: [Complex; 2],
    /// The largest current through the impedance, which is also MVA at nominal voltage.
    pub rating_pu: Option<f64>,
    /// Where these are given, they decide whether it is overloaded, and `rating_pu` only guides estimates.
    pub end_ratings: Option<EndRatings>,
    pub closed: bool,
    pub switchable: bool,
    pub opens_at: OpenEnd,
    /// Where the file defines it, for messages.
    pub place: String,
}

impl BranchSpec {
    /// A closed, switchable line with no charging and no rating.
    pub fn line(id: BranchId, from: BusId, to: BusId, impedance_pu: Complex) -> Self {
        Self {
            id,
            from,
            to,
            impedance_pu,
            ratio: 1.0,
            shift_degree: 0.0,
            shunt_pu: [Complex::ZERO; 2],
            rating_pu: None,
            end_ratings: None,
            closed: true,
            switchable: true,
            opens_at: OpenEnd::Both,
            place: String::new(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum InjectionKind {
    Load,
    Generator,
    Storage,
}

/// A load, a generator or a store of the network file.
#[derive(Debug, Clone)]
pub struct Injection {
    pub kind: InjectionKind,
    /// Its index or row among its kind in the file.
    pub number: u64,
    pub bus: BusId,
    /// MW and Mvar drawn from the bus at 1 pu, so a generator's are negative.
    pub demand_mva: Complex,
    pub model: LoadModel,
}

impl Injection {
    /// One of constant power.
    pub fn new(kind: InjectionKind, number: u64, bus: BusId, demand_mva: Complex) -> Self {
        Self { kind, number, bus, demand_mva, model: LoadModel::CONSTANT_POWER }
    }
}
