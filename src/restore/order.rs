//! An order of a plan's operations that keeps the network radial and within its limits at every stage.
//!
//! Switches between dark zones are opened first. Then each stage either moves load that has supply, by closing a switch
//! and opening another on its loop, or closes a switch onto a dark section. The search is depth first, and tries the
//! former first, while the dark load is still off.

use std::collections::HashSet;

use super::isolation::{Isolation, Supply, toggled};
use super::judge::Judge;
use crate::network::fingerprint;
use crate::problem::{Move, Setpoints};

/// It gives up after it has solved this many states.
const MOST_STATES: usize = 200;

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
    let is_dead = |&branch: &u32| {
        !isolation.is_open[branch as usize] && !isolation.is_spared[isolation.feeder.zones_at(branch)[0]]
    };
    let (mut first, mut left): (Vec<u32>, Vec<u32>) = operated.iter().partition(|branch| is_dead(branch));
    first.sort_unstable();
    left.sort_unstable();
    let supply = isolation.supply_under(&first)?;
    let rest = Ordering { isolation, judge, setpoints, tried: HashSet::new() }.go_on(&first, &supply, &left)?;
    Some(first.into_iter().map(|open| Move { close: None, open: Some(open) }).chain(rest).collect())
}

impl Ordering<'_, '_> {
    fn go_on(&mut self, done: &[u32], supply: &Supply, left: &[u32]) -> Option<Vec<Move>> {
        if left.is_empty() {
            return Some(Vec::new());
        }
        let feeder = self.isolation.feeder;
        let live_ends = |branch: u32| feeder.zones_at(branch).into_iter().filter(|&zone| supply.is_live(zone)).count();
        let (to_close, to_open): (Vec<u32>, Vec<u32>) =
            left.iter().partition(|&&branch| supply.is_open[branch as usize]);
        let loops = to_close.iter().filter(|&&close| live_ends(close) == 2 && !feeder.is_out_of_phase[close as usize]);
        let pairs = loops.flat_map(|&close| to_open.iter().map(move |&open| vec![close, open]));
        let closings = to_close.iter().filter(|&&close| live_ends(close) == 1).map(|&close| vec![close]);
        pairs.chain(closings).find_map(|switches| {
            let (done, left) = (toggled(done, &switches), toggled(left, &switches));
            let supply = self.isolation.supply_under(&done)?;
            let is_new = self.tried.len() < MOST_STATES && self.tried.insert(fingerprint(&done));
            let is_sound = left.is_empty() || is_new && self.judge.objective(&supply, self.setpoints).is_ok();
            let rest = is_sound.then(|| self.go_on(&done, &supply, &left))??;
            Some([Move { close: Some(switches[0]), open: switches.get(1).copied() }].into_iter().chain(rest).collect())
        })
    }
}
