//! The states that have been solved and not yet moved on from, and which of them to take next.

/// The range of unserved energy that would beat the best plan is cut into this many bands.
const BANDS: i64 = 5;
/// Each niche gives one more state to a round after every so many rounds.
const ROUNDS_PER_WIDENING: usize = 6;
/// While any state could supply more, only one round in so many looks for fewer operations too.
const ROUNDS_PER_THRIFT: usize = 3;

/// By what plans rank first: the unserved energy, and then the operations.
pub type Rank = (i64, usize);

#[derive(Debug, Clone)]
pub struct State {
    /// The switches that differ from the isolated state.
    pub operated: Vec<u32>,
    pub unserved: i64,
    /// Zero if none is known.
    pub violation: f64,
    /// Whether it was reached only by picking up whole sections. Every plan can be reached through such a state.
    pub only_picks_up: bool,
}

impl State {
    pub fn rank(&self) -> Rank {
        (self.unserved, self.operated.len())
    }
}

/// States compete only within their niche. Otherwise those that shed much, or operate much, would always win.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Niche {
    PicksUp,
    Unserved(i64),
    Operations(usize),
}

#[derive(Debug, Default)]
pub struct Pool {
    states: Vec<State>,
    least_unserved: Option<i64>,
    rounds: usize,
}

impl Pool {
    pub fn push(&mut self, state: State) {
        self.least_unserved = Some(self.least_unserved.map_or(state.unserved, |least| least.min(state.unserved)));
        self.states.push(state);
    }

    /// Takes the states with the least violation from each niche, and drops those that cannot lead to a plan as
    /// good as the `best`. Nothing comes back once the pool is empty.
    pub fn take(&mut self, best: Rank) -> Vec<State> {
        self.states.retain(|own| own.only_picks_up || own.rank() < best || own.rank() == best && own.violation == 0.0);
        let count = 1 + self.rounds / ROUNDS_PER_WIDENING;
        let is_thrifty =
            self.rounds.is_multiple_of(ROUNDS_PER_THRIFT) || self.states.iter().all(|own| own.unserved >= best.0);
        self.rounds += 1;
        let least = self.least_unserved.unwrap_or(0);
        let mut niches: Vec<(Niche, Vec<(f64, usize)>)> = Vec::new();
        let mut enter = |niche: Niche, key: f64, at: usize| {
            let known = niches.iter().position(|(own, _)| *own == niche).unwrap_or(niches.len());
            if known == niches.len() {
                niches.push((niche, Vec::new()));
            }
            let leaders = &mut niches[known].1;
            if leaders.get(count - 1).is_none_or(|&(last, _)| key < last) {
                leaders.insert(leaders.partition_point(|&(other, _)| other <= key), (key, at));
                leaders.truncate(count);
            }
        };
        for (at, state) in self.states.iter().enumerate() {
            let (unserved, operations) = state.rank();
            if state.only_picks_up {
                enter(Niche::PicksUp, unserved as f64, at);
            }
            if unserved < best.0 {
                let band = if unserved == least { -1 } else { BANDS * (unserved - least) / (best.0 - least) };
                enter(Niche::Unserved(band), state.violation, at);
            }
            if is_thrifty && unserved <= best.0 && operations <= best.1 {
                enter(Niche::Operations(operations), state.violation, at);
            }
        }
        let mut chosen = Vec::from_iter(niches.into_iter().flat_map(|(_, leaders)| leaders).map(|(_, at)| at));
        chosen.sort_unstable();
        chosen.dedup();
        chosen.into_iter().rev().map(|at| self.states.swap_remove(at)).collect()
    }
}
