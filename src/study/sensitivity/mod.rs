//! Which keys of a grid matter, and how they act together.
//!
//! A test of two cells has to share Holm's correction with hundreds of others. These questions are few, and each draws
//! on many cells: it compares [`Pool`]s, seed by seed. They are a family of their own.

#[cfg(test)]
mod tests;

use itertools::Itertools;

use super::compare::{ALL_PAIRS_UP_TO, paired, ranked, rounding};
use super::statistics::holm;
use super::{Budget, CellFindings, Grid, LEVEL, Pool};

/// One question about the cells whose objectives can be compared, with the evidence against "no effect".
#[derive(Debug, Clone)]
pub struct Effect {
    /// One of those cells.
    pub cell: usize,
    pub question: Question,
    /// NaN where every run ties.
    pub p_value: f64,
    /// Corrected over all questions of the study.
    pub p_holm: f64,
}

impl Effect {
    pub fn is_clear(&self) -> bool {
        self.p_holm < LEVEL
    }
}

/// `ends` are the pools with the lowest and the highest mean.
#[derive(Debug, Clone)]
pub enum Question {
    /// Does a key change the objective? For a budget, `enough` is the least value that no larger one clearly beats.
    Objective { axis: usize, ends: [Pool; 2], enough: Option<Pool> },
    /// Does a key change the time of a run?
    Time { axis: usize, ends: [Pool; 2] },
    /// Does doubling the population lower the objective by more or by less than doubling the iterations?
    Doubling { gains: [f64; 2] },
    /// Does it matter how one number of `schedules` is split into population and iterations?
    Split { schedules: usize, ends: [Pool; 2] },
    /// Does one value of a key beat its `rival` at one value of the key `along`, and lose to it at another? `won` and
    /// `lost` are cells of its own at those two. It `crosses_all` if it has the best mean there, and the worst here.
    Flip { axis: usize, along: usize, won: usize, lost: usize, rival: usize, crosses_all: bool },
}

/// Asks each question that the grid can answer.
pub fn effects(grid: &Grid, cells: &[CellFindings]) -> Vec<Effect> {
    let (axes, mut effects) = (grid.comparable_axes(), Vec::new());
    for set in grid.sets(&axes) {
        let asker = Asker { grid, cells, set: &set, rounding: rounding(grid, &set) };
        if asker.pools(&set, |_| ())[0].mean().is_nan() {
            continue;
        }
        let is_few = |axis: usize| grid.axes[axis].values.len() <= ALL_PAIRS_UP_TO;
        let crossed = axes.iter().copied().sorted_by_key(|&axis| grid.axes[axis].budget().is_some());
        let crossed = crossed.filter(|&axis| is_few(axis) && !grid.axes[axis].is_hardware()).collect_vec();
        let flips = crossed.iter().enumerate().filter(|&(_, &axis)| grid.axes[axis].budget().is_none());
        let asked = (axes.iter().map(|&axis| asker.objective(axis)))
            .chain(axes.iter().filter(|&&axis| grid.axes[axis].is_hardware()).map(|&axis| asker.time(axis)))
            .chain(asker.doubling())
            .chain(asker.splits())
            .chain(flips.flat_map(|(place, &axis)| {
                crossed[place + 1..].iter().map(|&along| asker.flip(axis, along)).collect_vec()
            }));
        effects.extend(asked.map(|(question, p_value)| Effect { cell: set[0], question, p_value, p_holm: f64::NAN }));
    }
    let corrected = holm(&effects.iter().map(|effect| effect.p_value).collect_vec());
    effects.iter_mut().zip(corrected).for_each(|(effect, p_holm)| effect.p_holm = p_holm);
    effects
}

/// Asks about one set of comparable cells. Each method returns a question with its p-value.
struct Asker<'a> {
    grid: &'a Grid,
    cells: &'a [CellFindings],
    set: &'a [usize],
    rounding: f64,
}

impl Asker<'_> {
    fn pools<K: Ord>(&self, cells: &[usize], key: impl Fn(usize) -> K) -> Vec<Pool> {
        Pool::split(cells, key, |cell| &self.cells[cell].objectives)
    }

    fn objective(&self, axis: usize) -> (Question, f64) {
        let pools = self.pools(self.set, |cell| self.grid.order(cell, axis));
        let enough = self.grid.axes[axis].budget().and_then(|_| self.enough(&pools)).cloned();
        (Question::Objective { axis, ends: ends(&pools), enough }, any_difference(&pools, self.rounding))
    }

    /// The first of the rising `pools` that none after it clearly beats, if one before it is beaten.
    fn enough<'p>(&self, pools: &'p [Pool]) -> Option<&'p Pool> {
        let is_beaten = |place: usize| {
            let later = &pools[place + 1..];
            let mut tried = later.iter().rev().step_by(later.len().div_ceil(ALL_PAIRS_UP_TO).max(1));
            let tests = tried.len() as f64;
            tried.any(|more| 2.0 * self.p_lower(more, &pools[place]) * tests < LEVEL)
        };
        pools.get((0..pools.len()).rfind(|&place| is_beaten(place))? + 1)
    }

    /// The one-sided p-value of `a` being lower than `b`.
    fn p_lower(&self, a: &Pool, b: &Pool) -> f64 {
        let (test, _) = paired(&a.by_seed, &b.by_seed, self.rounding);
        if test.rank_biserial < 0.0 { test.p_value / 2.0 } else { 1.0 }
    }

    fn time(&self, axis: usize) -> (Question, f64) {
        let pools = Pool::split(self.set, |cell| self.grid.order(cell, axis), |cell| &self.cells[cell].seconds);
        (Question::Time { axis, ends: ends(&pools) }, any_difference(&pools, 0.0))
    }

    fn doubling(&self) -> Option<(Question, f64)> {
        let [population, iterations] = Budget::BOTH.map(|budget| self.gains_by_doubling(budget));
        let gains = [population?, iterations?];
        let p_value = any_difference(&gains, self.rounding);
        Some((Question::Doubling { gains: gains.map(|pool| pool.mean()) }, p_value))
    }

    /// For each seed, how fast the least-squares line of the objective over log₂ of the budget falls.
    fn gains_by_doubling(&self, budget: Budget) -> Option<Pool> {
        let size = |cell: usize| budget.of(&self.grid.cells[cell]);
        let pools = Some(self.pools(self.set, size)).filter(|pools| pools.len() > 1)?;
        let mut doublings = pools.iter().map(|pool| (size(pool.cells[0]) as f64).log2()).collect_vec();
        let middle = doublings.iter().sum::<f64>() / pools.len() as f64;
        doublings.iter_mut().for_each(|x| *x -= middle);
        let squares: f64 = doublings.iter().map(|x| x * x).sum();
        let gain = |seed: usize| -pools.iter().zip(&doublings).map(|(pool, x)| x * pool.by_seed[seed]).sum::<f64>();
        Some(Pool { cells: Vec::new(), by_seed: (0..self.grid.seeds.len()).map(|seed| gain(seed) / squares).collect() })
    }

    fn splits(&self) -> Vec<(Question, f64)> {
        let ask = |(schedules, pools): (usize, Vec<Pool>)| {
            (Question::Split { schedules, ends: ends(&pools) }, any_difference(&pools, self.rounding))
        };
        equal_budgets(self.grid, self.cells, self.set).into_iter().map(ask).collect()
    }

    /// A flip needs a win and a loss, so its p-value is the larger of theirs. Bonferroni's correction pays for the
    /// choice of the two rivals, and of the places.
    fn flip(&self, axis: usize, along: usize) -> (Question, f64) {
        let (grid, values) = (self.grid, self.grid.axes[axis].values.len());
        let pools = self.pools(self.set, |cell| [along, axis].map(|axis| grid.cells[cell].at[axis]));
        let places = pools.chunks(values).collect_vec();
        let means = places.iter().map(|place| place.iter().map(Pool::mean).collect_vec()).collect_vec();
        // Where `a` is most clearly lower than `b`, and then by most.
        let win = |a: usize, b: usize| {
            let at = |at: usize| ((self.p_lower(&places[at][a], &places[at][b]), means[at][a] - means[at][b]), at);
            let ((p, _), at) = (0..places.len()).map(at).reduce(lesser).expect("a key has values");
            (p, at)
        };
        let wins = (0..values).map(|a| (0..values).map(|b| win(a, b)).collect_vec()).collect_vec();
        // Of flips that are equally clear, the one told is of the value that moves most against the others.
        let lead = |at: usize, value: usize| means[at].iter().map(|mean| mean - means[at][value]).sum::<f64>();
        let candidate = |pair: Vec<usize>| {
            let [(p_won, won), (p_lost, lost)] = [wins[pair[0]][pair[1]], wins[pair[1]][pair[0]]];
            ((p_won.max(p_lost), lead(lost, pair[0]) - lead(won, pair[0])), [pair[0], pair[1], won, lost])
        };
        let best = (0..values).permutations(2).map(candidate).reduce(lesser).expect("a key that varies has two values");
        let ((p, _), [value, rival, won, lost]) = best;
        let is_between =
            |other: usize| means[won][value] <= means[won][other] && means[lost][other] <= means[lost][value];
        let crosses_all = values > 2 && (0..values).all(is_between);
        let [won, lost, rival] = [(won, value), (lost, value), (won, rival)].map(|(at, own)| places[at][own].cells[0]);
        let choices = places.len() * values * (values - 1) / 2;
        (Question::Flip { axis, along, won, lost, rival, crosses_all }, (p * choices as f64).min(1.0))
    }
}

/// Each number of schedules that `set` splits in more than one way, with a pool for each split by rising population.
pub fn equal_budgets(grid: &Grid, cells: &[CellFindings], set: &[usize]) -> Vec<(usize, Vec<Pool>)> {
    let sizes = |cell: usize| Budget::BOTH.map(|budget| budget.of(&grid.cells[cell]));
    let by_budget = set.iter().copied().into_group_map_by(|&cell| sizes(cell).iter().product::<usize>());
    let splits =
        |(budget, own): (usize, Vec<usize>)| (budget, Pool::split(&own, sizes, |cell| &cells[cell].objectives));
    by_budget.into_iter().sorted().map(splits).filter(|(_, pools)| pools.len() > 1).collect()
}

/// Of two things with a score, the one with the lower; the first if they tie.
fn lesser<S: PartialOrd, T>(a: (S, T), b: (S, T)) -> (S, T) {
    if b.0 < a.0 { b } else { a }
}

fn ends(pools: &[Pool]) -> [Pool; 2] {
    let by_mean = |sign: f64| pools.iter().map(|pool| (sign * pool.mean(), pool)).reduce(lesser);
    [1.0, -1.0].map(|sign| by_mean(sign).expect("a set has cells").1.clone())
}

/// The p-value of Wilcoxon's test for two pools, and of Friedman's for more.
fn any_difference(pools: &[Pool], rounding: f64) -> f64 {
    match pools {
        [_] => f64::NAN,
        [a, b] => paired(&a.by_seed, &b.by_seed, rounding).0.p_value,
        _ => ranked(&pools.iter().map(|pool| &pool.by_seed[..]).collect_vec(), rounding).p_value,
    }
}
