//! An order of a plan's operations that keeps the network radial and within its limits at every stage.
//!
//! A stage operates a switch between dark zones, closes one onto a dark section, or moves load that has supply by closing a
//! switch and opening another on its loop. The search is depth first. It divides the dark sections first, and then moves
//! live load while the dark load is still off.

use std::collections::HashSet;

use super::isolation::{Isolation, Supply, toggled};
use super::judge::Judge;
use crate::network::fingerprint;
use crate::problem::{Move, Setpoints};

/// It gives up after this many states.
const MOST_STATES: usize = 1000;

struct Ordering<'a, 'b> {
    isolation: &'a Isolation<'b>,
    judge: &'a mut Judge<'b>,
    setpoints: &'a Setpoints,
    tried: HashSet<u64>,
}

/// The state that `operated` leads to is known to keep the limits.
pub fn find<'a>(
    isolation: &Isolation<'a>,
    judge: &mut Judge<'a>,
    setpoints: &Setpoints,
    operated: &[u32],
) -> Option<Vec<Move>> {
    let mut left = operated.to_vec();
    left.sort_unstable();
    Ordering { isolation, judge, setpoints, tried: HashSet::new() }.go_on(&[], &isolation.isolated(), &left)
}

impl Ordering<'_, '_> {
    fn go_on(&mut self, done: &[u32], before: &Supply, left: &[u32]) -> Option<Vec<Move>> {
        if left.is_empty() {
            return Some(Vec::new());
        }
        let feeder = self.isolation.feeder;
        let those = |is_open: bool, live_ends: usize| {
            let is_one = move |&branch: &u32| {
                let live = feeder.zones_at(branch).into_iter().filter(|&zone| before.is_live(zone));
                before.is_open[branch as usize] == is_open && live.count() == live_ends
            };
            left.iter().copied().filter(is_one)
        };
        let closing = |close| Move { close: Some(close), open: None };
        let pairs = those(true, 2).filter(|&close| !feeder.is_out_of_phase[close as usize]);
        let pairs =
            pairs.flat_map(|close| those(false, 2).map(move |open| Move { open: Some(open), ..closing(close) }));
        let openings = those(false, 0).map(|open| Move { close: None, open: Some(open) });
        openings.chain(pairs).chain(those(true, 1).chain(those(true, 0)).map(closing)).find_map(|stage| {
            let switches = Vec::from_iter(stage.close.into_iter().chain(stage.open));
            let (done, left) = (toggled(done, &switches), toggled(left, &switches));
            (self.tried.len() < MOST_STATES && self.tried.insert(fingerprint(&done))).then_some(())?;
            let supply = self.isolation.supply_under(&done)?;
            let is_known = left.is_empty() || supply.fed_by == before.fed_by;
            let is_sound = is_known || self.judge.objective(&supply, self.setpoints).is_ok();
            let rest = is_sound.then(|| self.go_on(&done, &supply, &left))??;
            Some([stage].into_iter().chain(rest).collect())
        })
    }
}
