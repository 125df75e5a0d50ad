//! Seeded random scenarios for tests, with everything that the model allows.

use std::sync::Arc;

use proptest::prop_compose;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{
    Battery, Capacitor, Clock, Curtailment, Defaults, Depot, Device, Fleet, Goal, Inverter, Lot, Market, Positions,
    Prices, Profile, PvPlant, Scenario, Series, Session, TapChanger,
};
use crate::network::{
    BranchId, BranchSpec, BusId, BusSpec, Complex, EndRatings, Injection, InjectionKind, LoadModel, Network,
    NetworkSpec, OpenEnd,
};

#[derive(Debug, Clone, Copy)]
pub struct Shape {
    /// Sources included.
    pub buses: usize,
    pub sources: usize,
    pub ties: usize,
    pub steps: usize,
    pub step_minutes: f64,
    /// This many PV plants, and as many lots.
    pub devices: usize,
    /// Whether it also has a plant with an inverter; a fleet; a capacitor and a tap changer.
    pub inverter: bool,
    pub fleet: bool,
    pub equipment: bool,
    /// Whether it has prices, which it minimises, and limits on its import.
    pub priced: bool,
    /// Whether it has shunts, charging, taps, ratings and branches that cannot be switched.
    pub rich: bool,
    /// Whether a rich network is rated at its branches' ends, and whether its loads follow their voltage.
    pub end_ratings: bool,
    pub dependent_loads: bool,
    /// About the largest voltage drop of the normal topology at peak.
    pub drop_pu: f64,
}

impl Default for Shape {
    fn default() -> Self {
        Self {
            buses: 12,
            sources: 1,
            ties: 3,
            steps: 1,
            step_minutes: 60.0,
            devices: 0,
            inverter: false,
            fleet: false,
            equipment: false,
            priced: false,
            rich: false,
            end_ratings: false,
            dependent_loads: false,
            drop_pu: 0.06,
        }
    }
}

impl Shape {
    /// A small feeder whose size, sources, ties and loading follow from `seed`.
    pub fn varied(seed: u64) -> Self {
        let pick = |choices: &[usize]| choices[seed as usize % choices.len()];
        Self {
            buses: pick(&[8, 14, 20, 26, 32]),
            sources: pick(&[1, 1, 2, 3]),
            ties: pick(&[3, 4, 5, 2, 4, 5, 1]),
            rich: seed % 2 == 1,
            drop_pu: 0.04 + 0.02 * (seed % 7) as f64,
            ..Self::default()
        }
    }
}

prop_compose! {
    pub fn shapes()(buses in 2..30usize, sources in 1..4usize, ties in 0..9usize, steps in 1..14usize, devices in 0..4usize, inverter: bool, rich: bool) -> Shape {
        Shape { buses, sources: sources.min(buses - 1), ties, steps, step_minutes: 30.0, devices, inverter, rich, ..Shape::default() }
    }
}

pub fn scenario(seed: u64, shape: Shape) -> Scenario {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut spec = network(random, shape);
    let load_mw: f64 = spec.injections.iter().map(|injection| injection.demand_mva.re.abs()).sum::<f64>().max(0.1);
    let buses: Vec<BusId> = (0..2 * shape.devices).map(|_| id(random.random_range(0..shape.buses))).collect();
    let mut series = |range: std::ops::Range<f64>| -> Vec<f64> {
        (0..shape.steps).map(|_| random.random_range(range.clone()).clamp(0.0, 1.0)).collect()
    };
    let shared: [Series; 3] = [0; 3].map(|_| Arc::from(series(0.4..1.1)));
    let profile = |index: usize| Profile { active: shared[index % 3].clone(), reactive: shared[index % 2].clone() };
    let size_mw = 0.1 * load_mw / shape.devices.max(1) as f64;
    let [mut pv, mut lots]: [Vec<Arc<dyn Device>>; 2] = Default::default();
    for (index, buses) in buses.chunks(2).enumerate() {
        pv.push(Arc::new(PvPlant {
            name: format!("pv{index}"),
            bus: buses[0],
            rating_mw: 2.0 * size_mw,
            profile: series(-0.5..1.0),
            inverter: None,
            file_element: None,
        }));
        lots.push(Arc::new(Lot {
            name: format!("lot{index}"),
            bus: buses[1],
            capacity_mwh: size_mw * (1.0 + index as f64),
            power_mw: [size_mw; 2],
            cycle: shape.steps,
            step_hours: shape.step_minutes / 60.0,
            degradation_per_mwh: 5.0,
            inverter: None,
            file_element: None,
            round_trip_efficiency: 0.9,
            soc_min: 0.2,
            soc_start: [0.5, 1.0, 0.2][(seed as usize % 3 + index) % 3],
            available: series(-0.3..2.0),
        }));
    }
    let (clock, mut others) = (Clock::regular(shape.steps, shape.step_minutes), Vec::<Arc<dyn Device>>::new());
    // They share a bus with a plant, if there is one.
    let bus = buses.first().copied().unwrap_or(id(shape.buses - 1));
    if shape.inverter {
        let inverter = Inverter::new(Some(0.1 * load_mw), (seed % 3 == 2).then_some(0.6));
        let profile = vec![1.0; shape.steps];
        others.push(Arc::new(PvPlant {
            name: "inverter".into(),
            bus,
            rating_mw: 0.03 * load_mw,
            profile,
            inverter,
            file_element: None,
        }));
    }
    if shape.fleet {
        others.push(Arc::new(fleet(random, bus, &clock, 0.1 * load_mw, seed % 2 == 1)));
    }
    if shape.equipment {
        let budget = |own: u64| (!own.is_multiple_of(3)).then_some(own as usize % 3 + 1);
        others
            .push(Arc::new(Capacitor::new("bank".into(), bus, 0.08 * load_mw, 2, budget(seed)).expect("a valid bank")));
        others.push(Arc::new(tap_changer(&mut spec, budget(seed / 3))));
    }
    let scenario = Scenario {
        clock,
        market: if shape.priced { market(random, shape.steps, load_mw) } else { Market::NONE },
        profiles: (0..spec.injections.len()).map(profile).collect(),
        devices: [pv, lots, others].concat(),
        defaults: Defaults { objective: if shape.priced { Goal::Cost } else { Goal::Balanced }, ..Defaults::default() },
        ..Scenario::bare(format!("random {seed}"), Network::new(spec).expect("a valid network"))
    };
    scenario.checked().expect("a valid scenario")
}

/// Six vehicles, of which some stay past the end. Half of the depots have a connection that binds.
pub fn fleet(random: &mut Xoshiro256PlusPlus, bus: BusId, clock: &Clock, size_mw: f64, v2g: bool) -> Fleet {
    let (steps, max_kw) = (clock.steps as f64, 1e3 * size_mw / 6.0);
    let session = |_| {
        let (from, length) = (random.random_range(0.0..steps), random.random_range(0.2..0.8) * steps);
        let most_kwh = max_kw * length * clock.step_hours();
        let battery =
            Battery { capacity_kwh: most_kwh, arrival_kwh: 0.4 * most_kwh, soc_min: 0.2, round_trip_efficiency: 0.9 };
        let spans = [[from, (from + length).min(steps)], [0.0, (from + length - steps).max(0.0)]];
        Session {
            visits: vec![(spans, 1.0)],
            energy_kwh: random.random_range(0.0..0.4) * most_kwh,
            max_kw,
            battery: v2g.then_some(battery),
        }
    };
    let sessions: Vec<Session> = (0..6).map(session).collect();
    let depot = Depot {
        name: "depot".into(),
        bus,
        power_mw: random.random_bool(0.5).then_some(0.35 * size_mw),
        degradation_per_mwh: 2.0,
    };
    Fleet::new(depot, &sessions, clock).expect("a valid fleet")
}

/// Puts an ideal transformer at the from end of the first branch, so that it is fed from either side as the seed has it.
fn tap_changer(spec: &mut NetworkSpec, max_operations: Option<usize>) -> TapChanger {
    let bus = std::mem::replace(&mut spec.branches[0].from, BusId::inner(0));
    spec.inner_buses.push(BusSpec::new(BusId::inner(0), 11.0));
    spec.branches.push(BranchSpec {
        switchable: false,
        ..BranchSpec::line(BranchId::TapChanger(0), bus, BusId::inner(0), Complex::ZERO)
    });
    let positions = Positions {
        setpoints: vec![-0.03, -0.015, 0.0, 0.015],
        first: -2,
        start: 2,
        max_operations,
        followers: Vec::new(),
    };
    TapChanger { name: "trafo0".into(), bus, transformer: 0, positions }
}

fn market(random: &mut Xoshiro256PlusPlus, steps: usize, load_mw: f64) -> Market {
    let mut series =
        |range: std::ops::Range<f64>| (0..steps).map(|_| random.random_range(range.clone())).collect::<Vec<f64>>();
    let prices = Prices {
        currency: "EUR".into(),
        import_per_mwh: series(40.0..250.0),
        export_per_mwh: series(0.0..40.0),
        curtailment_per_mwh: series(0.0..10.0),
        per_switch_operation: 0.0,
    };
    let (import_kg_per_mwh, max_import_mw) = (Some(series(100.0..600.0)), Some(series(0.75 * load_mw..1.5 * load_mw)));
    Market {
        prices: Some(prices),
        import_kg_per_mwh,
        max_import_mw,
        max_export_mw: None,
        curtailment: Curtailment::Lost,
    }
}

/// Bus numbers have gaps, so that none can be mistaken for an index.
fn id(index: usize) -> BusId {
    BusId(100 + 3 * index as u64)
}

fn network(random: &mut Xoshiro256PlusPlus, shape: Shape) -> NetworkSpec {
    let mut spec = NetworkSpec::default();
    // Mostly chains, with a fork now and then.
    let parent_of = |bus: usize| if random.random_bool(0.7) { bus - 1 } else { random.random_range(0..bus) };
    let parents: Vec<usize> = (shape.sources..shape.buses).map(parent_of).collect();
    let mut ends: Vec<[usize; 2]> = (shape.sources..).zip(&parents).map(|(bus, &parent)| [parent, bus]).collect();
    for _ in (0..shape.ties).filter(|_| shape.buses > 1) {
        let from = random.random_range(0..shape.buses);
        ends.push([from, (from + random.random_range(1..shape.buses)) % shape.buses]);
    }

    // Scales impedances so that the deepest bus sees the wanted drop.
    let load_mw = 4.0 / shape.buses as f64;
    let (mut fed, mut moment) = (vec![1.0; shape.buses], vec![0.0_f64; shape.buses]);
    ends[..parents.len()].iter().rev().for_each(|&[parent, bus]| fed[parent] += fed[bus]);
    ends[..parents.len()].iter().for_each(|&[parent, bus]| moment[bus] = moment[parent] + fed[bus]);
    let r_pu = shape.drop_pu / (1.4 * load_mw * moment.iter().copied().fold(1.0, f64::max));

    for index in 0..shape.buses {
        let mut bus =
            BusSpec { min_voltage_pu: Some(0.95), max_voltage_pu: Some(1.05), ..BusSpec::new(id(index), 11.0) };
        bus.source_voltage_pu = (index < shape.sources).then(|| random.random_range(1.0..1.04));
        if shape.rich && random.random_bool(0.2) {
            bus.shunt_pu = load_mw * Complex::new(random.random_range(0.0..0.2), random.random_range(-0.5..1.0));
        }
        spec.buses.push(bus);
        let (kind, sign) =
            if random.random_bool(0.1) { (InjectionKind::Generator, -1.0) } else { (InjectionKind::Load, 1.0) };
        let demand_mva = sign * load_mw * Complex::new(random.random_range(0.3..2.0), random.random_range(0.0..1.0));
        let mut injection = Injection::new(kind, index as u64, id(index), demand_mva);
        if shape.dependent_loads {
            let [impedance, current] = [0; 2].map(|_| [0; 2].map(|_| random.random_range(-0.1..0.5)));
            injection.model = LoadModel { impedance, current };
        }
        spec.injections.push(injection);
    }
    for (row, mut ends) in ends.into_iter().enumerate() {
        let carried_mw = load_mw * fed[ends[1]];
        ends.rotate_left(random.random_range(0..2));
        let impedance_pu = r_pu * Complex::new(random.random_range(0.2..1.8), random.random_range(0.1..1.6));
        let mut branch = BranchSpec::line(BranchId::Branch(row as u64 + 1), id(ends[0]), id(ends[1]), impedance_pu);
        branch.closed = row < parents.len();
        if shape.rich {
            branch.shunt_pu =
                [0; 2].map(|_| load_mw * Complex::new(random.random_range(0.0..0.004), random.random_range(0.0..0.1)));
            branch.opens_at = [OpenEnd::Both, OpenEnd::From, OpenEnd::To][random.random_range(0..3)];
            branch.rating_pu = random.random_bool(0.3).then(|| carried_mw * random.random_range(1.0..4.0));
            branch.switchable = random.random_bool(0.9);
            if random.random_bool((4.0 / shape.buses as f64).min(0.3)) {
                branch.ratio = random.random_range(0.97..1.03);
            }
        }
        if shape.end_ratings {
            let mut limits = || {
                [0; 2].map(|_| {
                    if random.random_bool(0.4) { carried_mw * random.random_range(0.4..2.0) } else { f64::INFINITY }
                })
            };
            branch.rate_ends(EndRatings { current_pu: limits(), power_mva: limits(), switch_pu: limits() });
        }
        spec.branches.push(branch);
    }
    spec
}
