//! The search for one outage's plan. It is asked for trials and told their costs, so that many can share a batch.

use std::collections::HashSet;
use std::sync::Arc;

use super::help::Shortfalls;
use super::isolation::{Isolation, Supply, toggled};
use super::judge::Judge;
use super::moves::{self, Kind};
use super::pool::{Pool, Rank, State};
use super::screen::{Screen, sure_violation};
use super::{causes, help, order};
use crate::error::Result;
use crate::flow::StepCost;
use crate::network::fingerprint;
use crate::problem::{Limits, Move, Plan, Setpoints};
use crate::search::Observer;

/// The search ends after this many trials with no gain for each loop of the feeder, or after that many nodes times trials.
const PATIENCE: usize = 7000;
const PATIENCE_WORK: usize = 20_000_000;
/// The reference's flows for one trial count as no more trials than this, so a long schedule is searched as well as a short one.
const MOST_CHARGED: usize = 200;
/// Plans that tie in all but the objective are solved in every step, up to this many nodes times flows in all.
const TIE_WORK: usize = 20_000_000;
/// It moves on from no more states in a round once its trials have this many nodes in all.
const ROUND_NODES: usize = 200_000;
/// How often it searches again under the setpoints that a dispatch has found.
const RESTARTS: usize = 2;

/// The best plan so far.
pub struct Incumbent {
    pub operated: Vec<u32>,
    pub rank: Rank,
    objective: f64,
    order: Vec<Move>,
    /// Where they are not the uncontrolled ones.
    pub setpoints: Option<Setpoints>,
}

pub struct Search<'a> {
    pub(super) isolation: Arc<Isolation<'a>>,
    pub(super) judge: Judge<'a>,
    pub(super) best: Incumbent,
    /// Those of the trials, where they are not the uncontrolled ones.
    setpoints: Option<Setpoints>,
    pool: Pool,
    /// The states that were taken from the pool and did not fit into the last batch, the next one last.
    taken: Vec<State>,
    seen: HashSet<u64>,
    /// The trials whose costs it waits for.
    asked: Vec<State>,
    /// `None` where no device could help.
    shortfalls: Option<Shortfalls>,
    /// The trials since the last gain, each as often as it is slower than a kernel's.
    fruitless: usize,
    tie_work: usize,
    restarts: usize,
    /// Whether it has left out anything that could be better.
    has_doubt: bool,
    pub is_over: bool,
}

impl<'a> Search<'a> {
    pub fn new(isolation: Isolation<'a>) -> Result<Self> {
        let isolation = Arc::new(isolation);
        let (judge, feeder) = (Judge::new(isolation.clone())?, isolation.feeder);
        let (rank, objective) = ((isolation.unserved(&isolation.isolated()), 0), judge.isolated_objective);
        let has_devices =
            feeder.task.config.limits != Limits::Ignore && feeder.task.scheduled_controls().next().is_some();
        let mut search = Self {
            isolation,
            judge,
            best: Incumbent { operated: Vec::new(), rank, objective, order: Vec::new(), setpoints: None },
            setpoints: None,
            pool: Pool::default(),
            taken: Vec::new(),
            seen: HashSet::new(),
            asked: Vec::new(),
            shortfalls: has_devices.then(Shortfalls::default),
            fruitless: 0,
            tie_work: 0,
            restarts: 0,
            has_doubt: false,
            is_over: false,
        };
        search.begin();
        Ok(search)
    }

    fn begin(&mut self) {
        let unserved = self.isolation.unserved(&self.isolation.isolated());
        (self.pool, self.taken, self.seen, self.fruitless) = Default::default();
        self.pool.push(State { operated: Vec::new(), unserved, violation: 0.0, only_picks_up: true });
    }

    /// Moves on from the most promising states, and returns the records of the new ones if there is a `screen`.
    pub fn ask(&mut self, screen: Option<&Screen>, observer: &dyn Observer) -> Vec<u32> {
        let (mut words, network) = (Vec::new(), self.isolation.feeder.network);
        let patience = (PATIENCE * network.loops().max(1)).min(PATIENCE_WORK / network.nodes.len());
        while self.asked.is_empty() && !self.is_over {
            if self.taken.is_empty() {
                self.taken = self.pool.take(self.best.rank);
            }
            if self.taken.is_empty() || self.fruitless > patience {
                self.has_doubt |= !self.taken.is_empty();
                self.is_over = !self.is_helped(observer);
            }
            while let Some(state) =
                self.taken.pop_if(|_| !self.is_over && self.asked.len() * network.nodes.len() < ROUND_NODES)
            {
                self.move_on(&state, screen, &mut words);
            }
        }
        words
    }

    fn move_on(&mut self, from: &State, screen: Option<&Screen>, words: &mut Vec<u32>) {
        let (isolation, feeder, best) = (&*self.isolation, self.isolation.feeder, self.best.rank);
        let Some(supply) = isolation.supply_under(&from.operated) else { return };
        let setpoints = self.setpoints.as_ref().unwrap_or(&feeder.uncontrolled);
        // A device can mend a violation where no move does.
        let has_focus = from.violation > 0.0 && feeder.has_several_feeders && self.shortfalls.is_none();
        let focus = has_focus.then(|| self.judge.violated_feeder(&supply, setpoints)).flatten();
        let matters = |branch: u32| {
            focus
                .as_ref()
                .is_none_or(|focus| feeder.network.branches[branch as usize].ends.iter().any(|&node| focus[node]))
        };
        let most_operations = feeder.task.config.max_switch_operations.unwrap_or(usize::MAX);
        let (own_print, mut next) = (fingerprint(&from.operated), Supply::default());
        moves::for_each(isolation, &supply, matters, |kind, switches, added| {
            let only_picks_up = from.only_picks_up && kind == Kind::PickUp;
            let is_wanted = |rank: Rank| rank.1 <= most_operations && (only_picks_up || rank <= best);
            let undone = switches.iter().filter(|branch| from.operated.contains(branch)).count();
            // Shedding can make earlier operations needless, and the rounding of its energy must not lose a tie.
            let least = match added {
                0.0 if switches.len() == 2 => (from.unserved, from.operated.len() + 2 - 2 * undone),
                _ => ((from.unserved as f64 + added - 1.0) as i64, 0),
            };
            // A state that was reached in another way first is still needed as one that only picks up.
            let print = own_print ^ fingerprint(switches) ^ u64::from(only_picks_up);
            if !is_wanted(least) || !self.seen.insert(print) {
                return;
            }
            let mut operated = toggled(&from.operated, switches);
            let (count, is_sound) = (operated.len(), isolation.supply(&mut operated, &mut next));
            // The only way to a plan could lead through an exchange that is barred.
            self.has_doubt |= feeder.has_bars && added == 0.0 && (!is_sound || operated.len() != count);
            if !is_sound {
                return;
            }
            operated.retain(|&branch| feeder.zones_at(branch).iter().any(|&zone| next.is_live(zone)));
            let state = State { operated, unserved: isolation.unserved(&next), violation: 0.0, only_picks_up };
            let settled_print = fingerprint(&state.operated) ^ u64::from(only_picks_up);
            if is_wanted(state.rank()) && (settled_print == print || self.seen.insert(settled_print)) {
                screen.inspect(|screen| screen.write(isolation, &next, setpoints, words));
                self.asked.push(state);
            }
        });
    }

    /// `costs` are those of the records that [`Self::ask`] returned. Without a screen there are none.
    pub fn tell(&mut self, costs: &[StepCost], observer: &dyn Observer) {
        let (feeder, mut asked) = (self.isolation.feeder, std::mem::take(&mut self.asked));
        for (state, costs) in asked.iter_mut().zip(costs.chunks(feeder.critical_steps.len())) {
            state.violation = sure_violation(feeder, &self.judge, costs).unwrap_or(0.0);
        }
        self.fruitless += asked.len();
        asked.sort_by_key(State::rank);
        for mut state in asked {
            if state.violation == 0.0 && state.rank() <= self.best.rank {
                if observer.should_stop() {
                    self.has_doubt = true;
                    return;
                }
                let setpoints = self.setpoints.take();
                state.violation = self.offer(&state, setpoints.as_ref()).err().unwrap_or(0.0);
                self.setpoints = setpoints;
            }
            if state.violation > 0.0 && state.rank() < self.best.rank {
                self.shortfalls.iter_mut().for_each(|shortfalls| shortfalls.note(&state));
            }
            self.pool.push(state);
        }
    }

    /// Keeps `state` if it is the best plan so far. An error has the size of its violation.
    pub(super) fn offer(&mut self, state: &State, own: Option<&Setpoints>) -> Result<(), f64> {
        let (isolation, judge) = (&*self.isolation, &mut self.judge);
        let (setpoints, is_tie) = (own.unwrap_or(&isolation.feeder.uncontrolled), state.rank() == self.best.rank);
        let supply = isolation.supply_under(&state.operated).ok_or(f64::INFINITY)?;
        if is_tie && self.tie_work > TIE_WORK {
            self.has_doubt = true;
            return Ok(());
        }
        let before = judge.flows;
        let objective = judge.objective(&supply, setpoints);
        let work = (judge.flows - before) as usize * judge.model.flow_weight(true);
        self.fruitless += work.min(MOST_CHARGED);
        let objective = objective.map_err(|violation| violation.size)?;
        self.tie_work += work * isolation.feeder.network.nodes.len();
        if is_tie && objective >= self.best.objective {
            return Ok(());
        }
        // A state that no order of operations reaches within the limits is no plan.
        let order = order::find(isolation, judge, setpoints, &state.operated).ok_or(f64::MIN_POSITIVE)?;
        if !is_tie {
            (self.fruitless, self.tie_work) = (0, 0);
        }
        let (operated, rank) = (state.operated.clone(), state.rank());
        self.best = Incumbent { operated, rank, objective, order, setpoints: own.cloned() };
        Ok(())
    }

    /// Lets the devices try to make a plan of a better state. If they do, the search begins again under their setpoints.
    fn is_helped(&mut self, observer: &dyn Observer) -> bool {
        let Some(shortfalls) = self.shortfalls.as_mut().map(std::mem::take) else { return false };
        let (before, states) = (self.best.rank, shortfalls.front(self.best.rank));
        self.has_doubt |= !states.is_empty();
        help::bisect(self, &states, observer);
        self.restarts += 1;
        let goes_on = self.best.rank < before && self.restarts <= RESTARTS && self.best.rank != states[0].rank();
        if goes_on {
            self.setpoints.clone_from(&self.best.setpoints);
            self.begin();
        }
        goes_on
    }

    /// The best plan so far, and how many flows the reference has solved.
    pub fn finish(mut self) -> (Plan, u64) {
        let (isolation, feeder) = (&*self.isolation, self.isolation.feeder);
        let supply = isolation.supply_under(&self.best.operated).expect("the best plan is radial");
        let setpoints = self.best.setpoints.as_ref().unwrap_or(&feeder.uncontrolled);
        let plan = Plan {
            isolating: isolation.opened.clone(),
            open: isolation.open_ids(&supply),
            interrupted_kwh: isolation.interrupted.iter().fold(0.0, |sum, &zone| sum + feeder.demand_kwh[zone]),
            dark_sections: causes::dark_sections(isolation, &mut self.judge, &self.best.operated, setpoints),
            violation: self.judge.worst_breach(&supply, setpoints),
            is_proven: self.is_over && !self.has_doubt,
            order: self.best.order,
            setpoints: self.best.setpoints,
        };
        (plan, self.judge.flows)
    }
}
