//! Charging on arrival, which is the base, and the most that any order of charging can fit in.

use std::collections::{HashMap, HashSet, VecDeque};

use super::Sessions;

/// Less power than this is rounding.
const NOTHING_MW: f64 = 1e-13;

/// Each vehicle charges at full power when it comes, as far as the site's connection allows. Earlier arrivals go first.
pub fn on_arrival(sessions: &Sessions) -> Vec<f64> {
    let mut room_mw = vec![sessions.connection_mw; sessions.bounds.len()];
    let mut sharing = vec![0.0; sessions.slots.len()];
    for stay in &sessions.stays {
        let mut left = stay.due / stay.efficiency;
        for (slot, power_mw) in sessions.slots[stay.slots.clone()].iter().zip(&mut sharing[stay.slots.clone()]) {
            let drawn = left.min(slot.most_mw).min(room_mw[slot.step]);
            (*power_mw, left, room_mw[slot.step]) = (0.0 - drawn, left - drawn, room_mw[slot.step] - drawn);
        }
    }
    sharing
}

/// A maximum flow from the vehicles to the steps. It starts from charging on arrival. A vehicle that is short then
/// takes the place of others, which charge in another step, so earlier arrivals lose nothing.
pub fn most_that_fits(sessions: &Sessions) -> Vec<f64> {
    let mut drawn: Vec<f64> = sessions.on_arrival.iter().map(|power_mw| -power_mw).collect();
    let mut room_mw: Vec<f64> =
        sessions.on_arrival_mw.iter().map(|power_mw| sessions.connection_mw + power_mw).collect();
    let mut present = vec![Vec::new(); room_mw.len()];
    for (index, stay) in sessions.stays.iter().enumerate() {
        stay.slots.clone().for_each(|slot| present[sessions.slots[slot].step].push((index, slot)));
    }
    for (index, stay) in sessions.stays.iter().enumerate() {
        let mut left = stay.due / stay.efficiency - drawn[stay.slots.clone()].iter().sum::<f64>();
        while left > NOTHING_MW {
            let Some(way) = way_to_room(sessions, &present, &drawn, &room_mw, index) else { break };
            let end = sessions.slots[way[0].0].step;
            let spare = |&(more, less): &Swap| {
                (sessions.slots[more].most_mw - drawn[more]).min(less.map_or(left, |less| drawn[less]))
            };
            let amount = way.iter().map(spare).fold(room_mw[end], f64::min);
            for (more, less) in way {
                drawn[more] += amount;
                less.into_iter().for_each(|less| drawn[less] -= amount);
            }
            (left, room_mw[end]) = (left - amount, room_mw[end] - amount);
        }
    }
    drawn.into_iter().map(|drawn| 0.0 - drawn).collect()
}

/// A slot that draws more, and the same vehicle's slot that draws less for it.
type Swap = (usize, Option<usize>);

/// The shortest chain of swaps from a step with room back to the stay `short`.
fn way_to_room(
    sessions: &Sessions,
    present: &[Vec<(usize, usize)>],
    drawn: &[f64],
    room_mw: &[f64],
    short: usize,
) -> Option<Vec<Swap>> {
    let mut reached_by = HashMap::<usize, Swap>::new();
    let (mut queue, mut seen) = (VecDeque::from([(short, None)]), HashSet::from([short]));
    while let Some((stay, less)) = queue.pop_front() {
        for more in
            sessions.stays[stay].slots.clone().filter(|&slot| sessions.slots[slot].most_mw - drawn[slot] > NOTHING_MW)
        {
            let step = sessions.slots[more].step;
            if reached_by.contains_key(&step) {
                continue;
            }
            reached_by.insert(step, (more, less));
            if room_mw[step] > NOTHING_MW {
                let before = |&(_, less): &Swap| Some(reached_by[&sessions.slots[less?].step]);
                return Some(std::iter::successors(Some((more, less)), before).collect());
            }
            let charging =
                present[step].iter().filter(|&&(other, slot)| drawn[slot] > NOTHING_MW && seen.insert(other));
            queue.extend(charging.map(|&(other, slot)| (other, Some(slot))));
        }
    }
    None
}
