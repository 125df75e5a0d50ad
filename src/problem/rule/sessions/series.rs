//! A sharing as users read and write it: a series in kW for each session.
//!
//! A vehicle can be there twice within one step, when it leaves and comes back for its next stay or for the start of the
//! same one. Its series has only the sum for that step. The parts share that by their length, unless [`StepParts`] say
//! otherwise.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Sessions, Sharing};
use crate::error::{Error, Result};

/// Powers that differ by less than this are the same.
const ROUNDING_KW: f64 = 1e-9;
/// The tolerance of a given power.
const TOLERANCE_KW: f64 = 1e3 * crate::problem::TOLERANCE;

/// What a vehicle delivers in a step in which it leaves and comes back.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct StepParts {
    /// Counted from 1, in file order.
    pub session: usize,
    /// Counted from 1.
    pub step: usize,
    /// Its power in each part of the step, in the order of time, as a mean over the whole step. They sum to its series.
    pub kw: Vec<f64>,
}

/// A series in kW for each session, in the order of the file.
pub fn vehicle_kw(sessions: &Sessions, sharing: &[f64]) -> Vec<Vec<f64>> {
    let mut all = vec![vec![0.0; sessions.bounds.len()]; sessions.count];
    for stay in &sessions.stays {
        stay.slots.clone().for_each(|slot| all[stay.session][sessions.slots[slot].step] += 1e3 * sharing[slot]);
    }
    all
}

/// What [`vehicle_kw`] alone does not say of `sharing`.
pub fn step_parts(sessions: &Sessions, sharing: &[f64]) -> Vec<StepParts> {
    let by_length = shared_by_length(sessions, &vehicle_kw(sessions, sharing));
    let differs =
        |slots: &[usize]| slots.iter().any(|&slot| 1e3 * (sharing[slot] - by_length[slot]).abs() > ROUNDING_KW);
    let parts = |((session, step), slots): ((usize, usize), Vec<usize>)| StepParts {
        session: session + 1,
        step: step + 1,
        kw: slots.into_iter().map(|slot| 1e3 * sharing[slot]).collect(),
    };
    slots_by_step(sessions).into_iter().filter(|(_, slots)| differs(slots)).map(parts).collect()
}

/// The reverse of those two. There is a whole series for each session.
pub fn sharing_of(sessions: &Sessions, vehicle_kw: &[Vec<f64>], parts: &[StepParts]) -> Result<Sharing> {
    let slots = slots_by_step(sessions);
    for (session, series) in vehicle_kw.iter().enumerate() {
        let is_stray = |&step: &usize| series[step].abs() > TOLERANCE_KW && !slots.contains_key(&(session, step));
        if let Some(step) = (0..series.len()).find(is_stray) {
            let [session, step] = [session + 1, step + 1];
            return Err(Error::input(format!(
                "session {session} has a power in step {step}, when its vehicle is away; make it zero"
            )));
        }
    }
    let mut sharing = shared_by_length(sessions, vehicle_kw);
    for StepParts { session, step, kw } in parts {
        let at = (session.wrapping_sub(1), step.wrapping_sub(1));
        let fits = |slots: &&Vec<usize>| {
            slots.len() == kw.len() && (kw.iter().sum::<f64>() - vehicle_kw[at.0][at.1]).abs() <= TOLERANCE_KW
        };
        let Some(slots) = slots.get(&at).filter(fits) else {
            return Err(Error::input(format!(
                "session {session} in step {step} does not agree with its entry in vehicle_parts; correct that entry, or leave it out"
            )));
        };
        slots.iter().zip(kw).for_each(|(&slot, kw)| sharing[slot] = 1e-3 * kw);
    }
    Ok(sharing.into())
}

/// The slots of each session and step, in the order of time.
fn slots_by_step(sessions: &Sessions) -> BTreeMap<(usize, usize), Vec<usize>> {
    let mut all = BTreeMap::<_, Vec<usize>>::new();
    for stay in &sessions.stays {
        stay.slots
            .clone()
            .for_each(|slot| all.entry((stay.session, sessions.slots[slot].step)).or_default().push(slot));
    }
    all.values_mut()
        .for_each(|slots| slots.sort_by(|&a, &b| sessions.slots[a].start.total_cmp(&sessions.slots[b].start)));
    all
}

fn shared_by_length(sessions: &Sessions, given_kw: &[Vec<f64>]) -> Vec<f64> {
    let room_kw = vehicle_kw(sessions, &sessions.slots.iter().map(|slot| slot.most_mw).collect::<Vec<_>>());
    let slots = sessions
        .stays
        .iter()
        .flat_map(|stay| sessions.slots[stay.slots.clone()].iter().map(|slot| (stay.session, slot)));
    slots.map(|(session, slot)| given_kw[session][slot.step] * slot.most_mw / room_kw[session][slot.step]).collect()
}
