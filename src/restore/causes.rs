//! Why the buses that a plan leaves dark stay so.

use std::collections::BTreeMap;

use super::isolation::{Isolation, Supply, toggled};
use super::judge::{Judge, Violation};
use crate::network::DisjointSets;
use crate::problem::{Cause, DarkSection, Setpoints};

/// The sections that are dark once the switches in `operated` are operated, the one with the most load first.
pub fn dark_sections(
    isolation: &Isolation,
    judge: &mut Judge,
    operated: &[u32],
    setpoints: &Setpoints,
) -> Vec<DarkSection> {
    let (feeder, supply) = (isolation.feeder, isolation.supply_under(operated).expect("a plan is radial"));
    let dark = Vec::from_iter(isolation.interrupted.iter().copied().filter(|&zone| !supply.is_live(zone)));
    let mut joined = DisjointSets::new(feeder.zones.count());
    for &zone in &dark {
        for gate in feeder.zones.gates[zone].iter().filter(|gate| !supply.is_open[gate.branch as usize]) {
            joined.join([zone, gate.zone]);
        }
    }
    let mut sections: BTreeMap<usize, (Vec<usize>, Vec<_>)> = BTreeMap::new();
    dark.iter().for_each(|&zone| sections.entry(joined.find(zone)).or_default().0.push(zone));
    for (node, &zone) in feeder.network.nodes.iter().zip(&feeder.zones.of_node) {
        sections.entry(joined.find(zone)).and_modify(|(_, buses)| buses.extend(&node.buses));
    }
    let section = |(zones, mut buses): (Vec<usize>, Vec<_>)| {
        let gates = zones.iter().flat_map(|&zone| &feeder.zones.gates[zone]);
        let ties = gates.filter(|gate| supply.is_live(gate.zone) && isolation.may_operate[gate.branch as usize]);
        let is_faulted = isolation.fault.zones.contains(&zones[0]);
        let has_load = zones.iter().any(|&zone| feeder.weights[zone] > 0.0);
        let trials = ties.filter(|_| has_load).map(|tie| {
            let trial = pick_up(isolation, &supply, operated, tie.branch)?;
            Some((tie.branch, trial.iter().find_map(|supply| judge.objective(supply, setpoints).err())))
        });
        let trials: Vec<Option<(u32, Option<Violation>)>> = trials.collect();
        let violations = trials.iter().flatten().filter_map(|&(tie, violation)| Some((tie, violation?)));
        let nearest = violations.min_by(|(_, a), (_, b)| a.size.total_cmp(&b.size));
        let cause = match nearest {
            _ if is_faulted => Cause::Faulted,
            _ if !has_load => Cause::NoLoad,
            Some(_) => Cause::Limit,
            None if trials.is_empty() => Cause::NoTie,
            None if trials.iter().all(Option::is_none) => Cause::Phases,
            None => Cause::Operations,
        };
        buses.sort_unstable();
        let unserved_kwh = zones.iter().fold(0.0, |sum, &zone| sum + feeder.demand_kwh[zone]);
        DarkSection {
            buses,
            unserved_kwh,
            cause,
            limit: nearest.map(|(tie, violation)| (tie, judge.breach(violation))),
        }
    };
    let mut all: Vec<DarkSection> = sections.into_values().map(section).collect();
    all.sort_by(|a, b| b.unserved_kwh.total_cmp(&a.unserved_kwh));
    all
}

/// The states in which `tie` supplies the nearest load of a section, and all that it can. `None` if it can supply no load.
fn pick_up(isolation: &Isolation, before: &Supply, operated: &[u32], tie: u32) -> Option<Vec<Supply>> {
    let (mut operated, mut whole) = (toggled(operated, &[tie]), Supply::default());
    isolation.supply(&mut operated, &mut whole).then_some(())?;
    let gained = Vec::from_iter(whole.order.iter().copied().filter(|&zone| !before.is_live(zone)));
    let (nearest, further) = gained.split_at(1 + gained.iter().position(|&zone| isolation.feeder.weights[zone] > 0.0)?);
    let cuts = further.iter().filter_map(|&zone| whole.above(zone)).filter(|(_, parent)| nearest.contains(parent));
    let cuts = Vec::from_iter(cuts.map(|(branch, _)| branch).filter(|&branch| isolation.may_operate[branch as usize]));
    Some(isolation.supply_under(&toggled(&operated, &cuts)).into_iter().chain([whole]).collect())
}
