//! The branches that scheduled bus switches, tap changers and tap controllers add to a network.

use std::collections::HashMap;

use crate::error::{Error, Result, some_of};
use crate::input::controllable::{BusSwitch, Offer, TapSpec};
use crate::network::{
    BranchId, BranchSpec, BusId, BusSpec, Complex, DisjointSets, EndRatings, NetworkSpec, TapController,
};
use crate::problem::{Positions, TapChanger};

fn rows(spec: &NetworkSpec) -> HashMap<BusId, usize> {
    spec.all_buses().map(|bus| bus.id).zip(0..).collect()
}

/// A closed switch on a loop of the file, such as that between two transformers in parallel, has to stay a coupler:
/// as a branch it would have to be opened, and the base would no longer be the file's.
pub fn rule_out_meshed(spec: &NetworkSpec, switches: &mut [Offer<BusSwitch>]) {
    let rows = rows(spec);
    let closed = spec.branches.iter().filter(|branch| branch.closed).map(|branch| [branch.from, branch.to]);
    let sources: Vec<BusId> =
        spec.all_buses().filter(|bus| bus.source_voltage_pu.is_some()).map(|bus| bus.id).collect();
    let between_sources = sources.windows(2).map(|pair| [pair[0], pair[1]]);
    let edges: Vec<[BusId; 2]> = closed.chain(spec.couplers.iter().copied()).chain(between_sources).collect();
    for offer in switches {
        let Ok(BusSwitch { ends, closed: true, .. }) = offer.spec else { continue };
        let (own, mut joined) = (edges.iter().position(|edge| *edge == ends), DisjointSets::new(rows.len()));
        for (_, edge) in edges.iter().enumerate().filter(|(index, _)| Some(*index) != own) {
            joined.join(edge.map(|bus| rows[&bus]));
        }
        if !joined.join(ends.map(|bus| rows[&bus])) {
            offer.spec =
                Err("it closes a loop in the file, and a schedule has none; open it there to schedule it".into());
        }
    }
}

pub fn add_bus_switch(spec: &mut NetworkSpec, number: u64, name: Option<String>, switch: BusSwitch) {
    let (id, [from, to]) = (BranchId::Switch(number), switch.ends);
    spec.names.branches.extend(name.map(|name| (id, name)));
    if let Some(branch) = spec.branches.iter_mut().find(|branch| branch.id == id) {
        branch.switchable = true;
        return;
    }
    if let Some(coupler) = spec.couplers.iter().position(|ends| *ends == switch.ends).filter(|_| switch.closed) {
        spec.couplers.remove(coupler);
    }
    let place = format!("switch {number}");
    let mut branch = BranchSpec { closed: switch.closed, place, ..BranchSpec::line(id, from, to, switch.impedance_pu) };
    branch.rate_ends(EndRatings { current_pu: [switch.rating_pu; 2], ..EndRatings::NONE });
    spec.branches.push(branch);
}

/// The rows of the closed transformers, in groups that lie between the same buses.
fn parallel_transformers(spec: &NetworkSpec) -> Vec<Vec<usize>> {
    let rows = rows(spec);
    let mut nodes = DisjointSets::new(rows.len());
    for coupler in &spec.couplers {
        nodes.join(coupler.map(|bus| rows[&bus]));
    }
    let mut parallel = indexmap::IndexMap::<[usize; 2], Vec<usize>>::new();
    for (row, branch) in
        spec.branches.iter().enumerate().filter(|(_, own)| own.closed && matches!(own.id, BranchId::Transformer(_)))
    {
        parallel.entry([branch.from, branch.to].map(|bus| nodes.find(rows[&bus]))).or_default().push(row);
    }
    parallel.into_values().collect()
}

/// Lets the file's tap controllers act, but for those whose taps are scheduled.
pub fn add_tap_controllers(spec: &mut NetworkSpec, offers: &[Offer<TapController>]) -> Result<()> {
    let refusal = |offer: &Offer<TapController>, why: &str| {
        let cure = "with --controls off, or controls = \"off\" in a scenario, all taps stay as saved";
        Error::input(format!("it cannot act, since {why}; {cure}")).at(offer.name.as_deref().unwrap_or_default())
    };
    if let Some(offer) = offers.iter().find(|offer| offer.spec.is_err() || spec.by_phase.is_some()) {
        return Err(refusal(offer, offer.spec.as_ref().err().map_or("the network is solved by phase", String::as_str)));
    }
    let offer_of = |number: u64| offers.iter().find(|offer| offer.number == number);
    for members in if offers.is_empty() { Vec::new() } else { parallel_transformers(spec) } {
        let numbers: Vec<u64> = members.iter().map(|&row| spec.branches[row].id.number()).collect();
        let is_scheduled = spec.branches.iter().any(|branch| branch.id == BranchId::TapChanger(numbers[0]));
        let Some(offer) = numbers.iter().find_map(|&number| offer_of(number)).filter(|_| !is_scheduled) else {
            continue;
        };
        let all: Option<Vec<&TapController>> =
            numbers.iter().map(|&number| offer_of(number)?.spec.as_ref().ok()).collect();
        let unlike = || {
            refusal(offer, &format!("transformers {} are in parallel and are not controlled alike", some_of(&numbers)))
        };
        let controller = all.and_then(|all| TapController::together(&all)).ok_or_else(unlike)?;
        insert_ideal_transformer(spec, &members, controller.end);
        spec.tap_controllers.push(controller);
    }
    Ok(())
}

/// A tap changer for each of the `wanted` transformers. Those in parallel with one move with it.
pub fn add_tap_changers(
    spec: &mut NetworkSpec,
    wanted: &[u64],
    offers: &[Offer<TapSpec>],
    max_operations: Option<usize>,
    notes: &mut Vec<String>,
) -> Result<Vec<TapChanger>> {
    let mut changers = Vec::new();
    for members in parallel_transformers(spec) {
        let numbers: Vec<u64> = members.iter().map(|&row| spec.branches[row].id.number()).collect();
        if !numbers.iter().any(|number| wanted.contains(number)) {
            continue;
        }
        let tap_of = |&number: &u64| offers.iter().find(|offer| offer.number == number)?.spec.as_ref().ok();
        let taps: Option<Vec<&TapSpec>> = numbers.iter().map(tap_of).collect();
        let Some((positions, end)) =
            taps.and_then(|taps| Some((common_positions(&taps, &numbers, max_operations)?, taps[0].end)))
        else {
            let all = some_of(&numbers);
            return Err(Error::input(format!(
                "transformers {all} are in parallel and their taps differ, so they cannot move together; list only others"
            )));
        };
        notes.extend(
            (numbers.len() > 1)
                .then(|| format!("transformers {} are in parallel, so their taps move together", some_of(&numbers))),
        );
        let bus = insert_ideal_transformer(spec, &members, end);
        changers.push(TapChanger { name: format!("trafo{}", numbers[0]), bus, transformer: numbers[0], positions });
    }
    Ok(changers)
}

/// The moves that all of `taps` can make, if those change all of them alike.
fn common_positions(taps: &[&TapSpec], numbers: &[u64], max_operations: Option<usize>) -> Option<Positions> {
    let below = taps.iter().map(|tap| tap.position - tap.first).min()?;
    let above = taps.iter().map(|tap| tap.first + tap.factors.len() as i64 - 1 - tap.position).min()?;
    let factors = |tap: &TapSpec| {
        tap.factors[(tap.position - tap.first - below) as usize..][..=(below + above) as usize].to_vec()
    };
    let (leader, own) = (taps[0], factors(taps[0]));
    let is_alike =
        |tap: &&TapSpec| tap.end == leader.end && factors(tap).iter().zip(&own).all(|(a, b)| (a - b).abs() < 1e-9);
    let follower = |(tap, number): (&&TapSpec, &u64)| (format!("trafo{number}"), tap.position - leader.position);
    (own.len() > 1 && taps.iter().all(is_alike)).then(|| Positions {
        setpoints: own.iter().map(|factor| factor - 1.0).collect(),
        first: leader.position - below,
        start: below as usize,
        max_operations,
        followers: taps.iter().zip(numbers).skip(1).map(follower).collect(),
    })
}

/// Puts an ideal transformer between the tapped windings and their bus, and returns that bus. The current there changes
/// with the tap, so the ratings of that end move to the new branch.
fn insert_ideal_transformer(spec: &mut NetworkSpec, members: &[usize], end: usize) -> BusId {
    let leader = spec.branches[members[0]].clone();
    let (bus, mut rating_pu) = ([leader.from, leader.to][end], 0.0);
    let inner = BusId(spec.inner_buses.iter().map(|bus| bus.id.0 - 1).min().unwrap_or(BusId::inner(0).0));
    let kv = spec.all_buses().find(|own| own.id == bus).map_or(0.0, |own| own.kv);
    spec.inner_buses.push(BusSpec::new(inner, kv));
    for &row in members {
        let branch = &mut spec.branches[row];
        *[&mut branch.from, &mut branch.to][end] = inner;
        let mut ratings = branch.end_ratings.unwrap_or(EndRatings::NONE);
        rating_pu += std::mem::replace(&mut ratings.current_pu[end], f64::INFINITY);
        branch.rate_ends(ratings);
    }
    let id = BranchId::TapChanger(leader.id.number());
    let mut ideal =
        BranchSpec { switchable: false, place: leader.place, ..BranchSpec::line(id, bus, inner, Complex::ZERO) };
    ideal.rate_ends(EndRatings { current_pu: [rating_pu; 2], ..EndRatings::NONE });
    spec.names.branches.extend(spec.names.branches.get(&leader.id).cloned().map(|name| (id, name)));
    spec.branches.push(ideal);
    bus
}
