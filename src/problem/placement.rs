//! Where the devices that are to be placed stand and how large they are, and the scenario that follows from that.

use std::collections::HashSet;
use std::ops::Range;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Curtailment, Goal, Prices, Scenario, Schedule, Setpoints, Siting};
use crate::error::{Error, Result};
use crate::network::BusId;

/// The bus and the size that a schedule gives a device.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Placement {
    /// The id of its bus.
    pub bus: u64,
    /// The size of a PV plant.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rating_mw: Option<f64>,
    /// The size of a lot.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub capacity_mwh: Option<f64>,
}

/// What a scenario remembers of a device that has been placed in it.
#[derive(Debug, Clone, Copy)]
pub struct Placed {
    /// Its index among the scenario's devices.
    pub device: usize,
    pub placement: Placement,
    pub yearly_cost: f64,
}

/// The same as a placement, in the model's terms.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Place {
    /// Its index among the device's candidates.
    pub candidate: usize,
    /// Of its largest size.
    pub share: f64,
}

/// The devices of a scenario that are yet to be placed. A list of places has one for each, in their order.
#[derive(Debug, Clone)]
pub struct Unplaced<'a> {
    scenario: &'a Scenario,
    /// Each with its index among the scenario's devices.
    pub devices: Vec<(usize, &'a Siting)>,
}

impl<'a> Unplaced<'a> {
    /// `None` if there are none.
    pub fn of(scenario: &'a Scenario) -> Option<Self> {
        let devices: Vec<_> =
            scenario.devices.iter().enumerate().filter_map(|(index, device)| Some((index, device.siting()?))).collect();
        (!devices.is_empty()).then_some(Self { scenario, devices })
    }

    pub fn is_plant(&self, at: usize) -> bool {
        self.devices[at].1.is_plant()
    }

    /// Whether every plant of the scenario is among them.
    pub fn has_all_plants(&self) -> bool {
        self.scenario.devices.iter().all(|device| device.siting().is_some() || !device.follows_sun())
    }

    /// What two devices may not have in common.
    fn spot(&self, at: usize, candidate: usize) -> (bool, usize) {
        (self.is_plant(at), self.devices[at].1.candidates[candidate].node)
    }

    /// Whether no other device of its kind is at this candidate of device `at`.
    pub fn is_free(&self, places: &[Place], at: usize, candidate: usize) -> bool {
        places
            .iter()
            .enumerate()
            .all(|(other, place)| other == at || self.spot(other, place.candidate) != self.spot(at, candidate))
    }

    /// By how many MW the plants' ratings are above their limit, or below it if negative.
    fn excess_over_total_mw(&self, places: &[Place]) -> f64 {
        let plants = (0..places.len()).filter(|&at| self.is_plant(at));
        plants.map(|at| places[at].share * self.devices[at].1.most).sum::<f64>()
            - self.scenario.max_total_mw.unwrap_or(f64::INFINITY)
    }

    /// Whether sizes cost nothing under `goal` and all fit in the total, so that each device may be dispatched at its
    /// largest and cut down afterwards.
    pub fn sizes_are_free(&self, goal: Goal) -> bool {
        let (market, sitings) = (&self.scenario.market, || self.devices.iter().map(|(_, siting)| siting));
        let pays_for_sun = |prices: &Prices| prices.curtailment_per_mwh.iter().any(|&price| price != 0.0);
        let is_priced = match goal {
            Goal::Balanced => market.curtailment == Curtailment::Lost && sitings().any(|siting| siting.is_plant()),
            Goal::Cost => {
                market.prices.as_ref().is_some_and(pays_for_sun) || sitings().any(|one| one.yearly_cost > 0.0)
            }
            Goal::Emissions => false,
        };
        !is_priced && self.excess_over_total_mw(&vec![Place { candidate: 0, share: 1.0 }; self.devices.len()]) <= 0.0
    }

    /// `places` with all plants shrunk alike, as far as their total demands.
    pub fn within_total(&self, places: &[Place]) -> Vec<Place> {
        let excess_mw = self.excess_over_total_mw(places);
        let most_mw = self.scenario.max_total_mw.filter(|_| excess_mw > 0.0);
        let shrink = most_mw.map_or(1.0, |most_mw| most_mw / (most_mw + excess_mw));
        let shrunk = |(at, place): (usize, &Place)| Place {
            share: place.share * if self.is_plant(at) { shrink } else { 1.0 },
            ..*place
        };
        places.iter().enumerate().map(shrunk).collect()
    }

    /// The ways to change the size of device `at` by a share of its largest. A plant that grows past the total takes
    /// from each of the others in turn, and last from none, so that all shrink alike.
    pub fn resized(&self, places: &[Place], at: usize, change: f64) -> Vec<Vec<Place>> {
        let mut resized = places.to_vec();
        resized[at].share = (places[at].share + change).clamp(0.0, 1.0);
        let excess_mw = self.excess_over_total_mw(&resized);
        let taken_from = |giver: usize| {
            let mut places = resized.clone();
            places[giver].share = (places[giver].share - excess_mw / self.devices[giver].1.most).max(0.0);
            places
        };
        let givers = (0..places.len()).filter(|&other| excess_mw > 0.0 && other != at && self.is_plant(other));
        givers.map(taken_from).chain([resized.clone()]).filter(|_| resized != places).collect()
    }

    /// Candidates for all, as near to `wished` as a bus for each allows. `None` if there are not enough.
    pub fn apart(&self, wished: &[usize]) -> Option<Vec<usize>> {
        let mut chosen = Vec::new();
        for &own in wished {
            chosen.push(own);
            self.make_room(&mut chosen, &mut HashSet::new(), None)?;
        }
        Some(chosen)
    }

    /// Finds a spot for the last of `chosen`, or for `moved`, and moves others if it must.
    fn make_room(&self, chosen: &mut [usize], tried: &mut HashSet<(bool, usize)>, moved: Option<usize>) -> Option<()> {
        let at = moved.unwrap_or(chosen.len() - 1);
        let (first, count) = (chosen[at], self.devices[at].1.candidates.len());
        let holder = |chosen: &[usize], candidate: usize| {
            (0..chosen.len() - 1)
                .find(|&other| other != at && self.spot(other, chosen[other]) == self.spot(at, candidate))
        };
        let mut candidates: Vec<usize> = (first..first + count).map(|candidate| candidate % count).collect();
        candidates.sort_by_key(|&candidate| holder(chosen, candidate).is_some());
        for candidate in candidates {
            if tried.insert(self.spot(at, candidate))
                && holder(chosen, candidate).is_none_or(|other| self.make_room(chosen, tried, Some(other)).is_some())
            {
                chosen[at] = candidate;
                return Some(());
            }
        }
        None
    }

    /// The scenario with every device in its place.
    pub fn scenario(&self, places: &[Place]) -> Scenario {
        let mut scenario = self.scenario.clone();
        for (at, (&(device, siting), place)) in self.devices.iter().zip(places).enumerate() {
            let (bus, size) = (siting.candidates[place.candidate].bus, place.share * siting.most);
            let placement = Placement {
                bus: bus.0,
                rating_mw: self.is_plant(at).then_some(size),
                capacity_mwh: (!self.is_plant(at)).then_some(size),
            };
            scenario.devices[device] = siting.built(bus, place.share);
            scenario.placed.push(Placed { device, placement, yearly_cost: place.share * siting.yearly_cost });
        }
        scenario
    }

    /// Where each one's location is among the controls. Its size comes next.
    fn locations(&self) -> Vec<usize> {
        self.scenario
            .device_controls()
            .filter(|(device, _)| device.siting().is_some())
            .map(|(_, controls)| controls.end - 2)
            .collect()
    }

    /// The places that `schedule` gives, and the rest of it as a schedule of [`Self::scenario`].
    pub fn split(&self, schedule: &Schedule) -> (Vec<Place>, Schedule) {
        let (locations, old) = (self.locations(), &schedule.setpoints);
        let wished = |(&(_, siting), &location): (&(usize, &Siting), &usize)| {
            siting.candidates.iter().position(|candidate| candidate.node as f64 == old[location][0]).unwrap_or(0)
        };
        let candidates = self.apart(&self.devices.iter().zip(&locations).map(wished).collect::<Vec<_>>());
        let candidates = candidates.expect("a checked scenario has a bus for each device");
        let places = candidates
            .into_iter()
            .zip(&locations)
            .map(|(candidate, location)| Place { candidate, share: old[location + 1][0] });
        let is_own = |control: usize| locations.iter().any(|&location| (location..location + 2).contains(&control));
        let kept: Vec<usize> = (0..old.len()).filter(|&control| !is_own(control)).collect();
        let mut setpoints: Setpoints = kept.iter().map(|&control| old[control].clone()).collect();
        setpoints.sharings =
            (0..).zip(&kept).filter_map(|(new, control)| Some((new, old.sharings.get(control)?.clone()))).collect();
        (places.collect(), Schedule { topologies: schedule.topologies.clone(), setpoints })
    }

    /// The reverse of [`Self::split`].
    pub fn join(&self, places: &[Place], schedule: &Schedule) -> Schedule {
        let (locations, steps, mut series) = (self.locations(), self.scenario.steps(), schedule.setpoints.to_vec());
        for ((&location, place), (_, siting)) in locations.iter().zip(places).zip(&self.devices) {
            series.splice(
                location..location,
                [siting.candidates[place.candidate].node as f64, place.share].map(|own| vec![own; steps]),
            );
        }
        let mut setpoints: Setpoints = series.into_iter().collect();
        let moved = |control: usize| {
            locations.iter().fold(control, |control, &location| control + if location <= control { 2 } else { 0 })
        };
        setpoints.sharings =
            schedule.setpoints.sharings.iter().map(|(&control, sharing)| (moved(control), sharing.clone())).collect();
        Schedule { topologies: schedule.topologies.clone(), setpoints }
    }

    /// A schedule of [`Self::scenario`] for the sizes of `old`, with each device's powers in proportion to its `new` size.
    pub fn rescaled(&self, schedule: &Schedule, old: &[Place], new: &[Place]) -> Schedule {
        let mut schedule = schedule.clone();
        for (at, powers) in self.powers().enumerate().filter(|&(at, _)| old[at].share > 0.0) {
            // Rounding must not leave a power a hair under the bound at which it stood.
            let factor =
                if new[at].share == old[at].share { 1.0 } else { new[at].share / old[at].share * (1.0 + 1e-12) };
            schedule.setpoints[powers].iter_mut().flatten().for_each(|power| *power *= factor);
        }
        schedule
    }

    /// Each one's controls in a schedule of [`Self::scenario`].
    fn powers(&self) -> impl Iterator<Item = Range<usize>> {
        let own = self.scenario.device_controls().filter(|(device, _)| device.siting().is_some()).enumerate();
        own.map(|(at, (_, controls))| controls.start - 2 * at..controls.end - 2 * (at + 1))
    }

    /// `places` with none larger than `schedule` needs. That is a schedule of [`Self::scenario`].
    pub fn trimmed(&self, places: &[Place], schedule: &Schedule) -> Vec<Place> {
        let trimmed = |(at, powers): (usize, Range<usize>)| {
            let needed = self.devices[at].1.needed_share(&schedule.setpoints[powers.start]);
            Place { share: needed.min(places[at].share), ..places[at] }
        };
        self.powers().enumerate().map(trimmed).collect()
    }

    /// The same for a schedule that has its places in it.
    pub fn trim(&self, schedule: &Schedule) -> Schedule {
        let (places, rest) = self.split(schedule);
        self.join(&self.trimmed(&places, &rest), &rest)
    }

    /// The places that a listing gives, by name. One that is left out has no size.
    pub fn read(&self, listed: &IndexMap<String, Placement>) -> Result<Vec<Place>> {
        let name = |at: usize| self.scenario.devices[self.devices[at].0].name();
        let place = |at: usize| {
            let (siting, here) = (self.devices[at].1, |message: String| {
                Error::input(message).at(format!("schedule.placement.{}", name(at)))
            });
            let Some(given) = listed.get(name(at)) else { return Ok(Place { candidate: 0, share: 0.0 }) };
            let node = self.scenario.network.node_of(BusId(given.bus));
            let candidate = siting.candidates.iter().position(|candidate| Some(candidate.node) == node);
            let candidate = candidate
                .ok_or_else(|| here(format!("bus {} is not among its candidates; choose one that is", given.bus)))?;
            let (key, size) =
                if self.is_plant(at) { ("rating_mw", given.rating_mw) } else { ("capacity_mwh", given.capacity_mwh) };
            let size = size
                .filter(|size| (0.0..=siting.most + 1e-9).contains(size))
                .ok_or_else(|| here(format!("give it a {key} from 0 to {}", siting.most)))?;
            Ok(Place { candidate, share: size / siting.most })
        };
        let places: Vec<Place> = (0..self.devices.len()).map(place).collect::<Result<_>>()?;
        let refused = |message: String| Err(Error::input(message).at("schedule.placement"));
        let given: Vec<usize> = (0..places.len()).filter(|&at| listed.contains_key(name(at))).collect();
        let mut spots = HashSet::new();
        match given.into_iter().find(|&at| !spots.insert(self.spot(at, places[at].candidate))) {
            Some(at) => refused(format!("{:?} shares its bus with another of its kind; move one of them", name(at))),
            None if self.excess_over_total_mw(&places) > 1e-6 => {
                refused("the plants' ratings sum to more than max_total_mw; lower them".into())
            }
            None => Ok(places),
        }
    }
}
