//! How much of its rating a branch carries.
//!
//! MATPOWER cases and tables rate the current through the series impedance. pandapower and power-grid-model rate
//! what passes each end, which includes the charging or magnetising current. So they also load a branch that is open
//! at one end and charges from the other.

use std::collections::HashMap;
use std::ops::Range;

use super::{BranchId, BranchSpec, BusId, Complex, Link, Network, OpenEnd};

/// The limits at the from end and at the to end of a branch. Infinity is no limit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct EndRatings {
    /// In MVA at the nominal voltage of that end's bus.
    pub current_pu: [f64; 2],
    pub power_mva: [f64; 2],
    /// A line's switch at that end. While it is closed, it is held to the larger of the line's two currents.
    pub switch_pu: [f64; 2],
}

impl EndRatings {
    pub const NONE: Self =
        Self { current_pu: [f64::INFINITY; 2], power_mva: [f64::INFINITY; 2], switch_pu: [f64::INFINITY; 2] };

    pub(super) fn reversed(self) -> Self {
        let swap = |[from, to]: [f64; 2]| [to, from];
        Self { current_pu: swap(self.current_pu), power_mva: swap(self.power_mva), switch_pu: swap(self.switch_pu) }
    }

    /// The largest share of a limit at one end, which has this current and voltage.
    fn loading(&self, end: usize, current_pu: f64, voltage_pu: f64) -> f64 {
        (current_pu / self.current_pu[end]).max(current_pu * voltage_pu / self.power_mva[end])
    }
}

impl BranchSpec {
    /// Rates the branch at its ends. The search's kernels know only the current through the impedance, and get the
    /// rating that this would have with no charging and at nominal voltage.
    pub fn rate_ends(&mut self, ratings: EndRatings) {
        let switch_pu = ratings.switch_pu[0].min(ratings.switch_pu[1]);
        let [from, to] = ratings.current_pu.map(|current_pu| current_pu.min(switch_pu));
        let series_pu = (from * self.ratio).min(to).min(ratings.power_mva[0]).min(ratings.power_mva[1]);
        self.rating_pu = (series_pu != f64::INFINITY).then_some(series_pu);
        self.end_ratings = self.rating_pu.map(|_| ratings);
    }

    /// Replaces every rating of the branch by one for the current through its impedance, or the like at its ends.
    pub fn set_rating(&mut self, rating_pu: f64) {
        self.rating_pu = Some(rating_pu);
        let at_ends = EndRatings { current_pu: [rating_pu / self.ratio, rating_pu], ..EndRatings::NONE };
        self.end_ratings = self.end_ratings.map(|_| at_ends);
    }
}

/// A branch of the file that has a rating.
#[derive(Debug, Clone)]
pub struct Rated {
    pub id: BranchId,
    /// `None` where the series current is rated, as [`super::Feed::per_rating`] says.
    ends: Option<Box<RatedEnds>>,
}

#[derive(Debug, Clone)]
struct RatedEnds {
    ratings: EndRatings,
    /// Of branches in parallel, each runs the way that the first does.
    own: BranchSpec,
    /// The ratio and the impedance of the one branch that stands for all that are in parallel with it.
    joint: (f64, Complex),
}

/// A branch that is never part of a tree. It only charges, from `node`.
#[derive(Debug, Clone, Copy)]
struct Idle {
    rated: usize,
    node: usize,
}

/// One of several sources, with the most that it may supply and take. A limit on their sum would not hold it to those.
#[derive(Debug, Clone, Copy)]
struct LimitedSource {
    rated: usize,
    node: usize,
    limits_mw: [Option<f64>; 2],
}

#[derive(Debug, Clone, Default)]
pub struct Ratings {
    pub all: Vec<Rated>,
    /// The part of `all` that each of the network's branches stands for.
    of_branch: Vec<Range<usize>>,
    idle: Vec<Idle>,
    sources: Vec<LimitedSource>,
    /// Whether any branch is rated at its ends, or any source on its own. The kernels know neither.
    pub at_ends: bool,
}

impl Ratings {
    /// Adds the network's next branch, which stands for `members`.
    pub(super) fn add_branch(&mut self, joint: &BranchSpec, members: &[BranchSpec]) {
        let first = self.all.len();
        members.iter().for_each(|member| self.add_ends(member, joint));
        if self.all.len() == first && joint.rating_pu.is_some() {
            self.all.push(Rated { id: joint.id, ends: None });
        }
        self.of_branch.push(first..self.all.len());
    }

    /// Adds a branch that stays open, leads to a dead bus, or is bypassed.
    pub(super) fn add_idle(&mut self, branch: &BranchSpec, node_of_bus: &HashMap<BusId, usize>) {
        let live = if branch.closed { Some(0) } else { live_end(branch) };
        let node = live.and_then(|end| node_of_bus.get(&[branch.from, branch.to][end]));
        if let Some(&node) = node.filter(|_| branch.end_ratings.is_some()) {
            self.idle.push(Idle { rated: self.all.len(), node });
            self.add_ends(branch, branch);
        }
    }

    fn add_ends(&mut self, own: &BranchSpec, joint: &BranchSpec) {
        if let Some(ratings) = own.end_ratings {
            let ends = RatedEnds { ratings, own: own.clone(), joint: (joint.ratio, joint.impedance_pu) };
            self.all.push(Rated { id: own.id, ends: Some(ends.into()) });
            self.at_ends = true;
        }
    }
}

impl Network {
    /// Rates each source that has limits, where there are several. It goes by the number of its bus.
    pub(super) fn rate_sources(&mut self) {
        let several = if self.sources() > 1 { self.sources() } else { 0 };
        for node in 0..several {
            let limits_mw = self.exchange_limits_at(|own| own == node);
            if let Some(bus) = self.nodes[node].buses.first().filter(|_| limits_mw != [None; 2]) {
                let Ratings { all, sources, at_ends, .. } = &mut self.ratings;
                sources.push(LimitedSource { rated: all.len(), node, limits_mw });
                all.push(Rated { id: BranchId::Source(bus.0), ends: None });
                *at_ends = true;
            }
        }
    }

    /// Each rated source, by its index in [`Ratings::all`], with the share of its limit that it supplies or takes.
    pub fn source_loadings(&self, supplied_mva: &[Complex]) -> impl Iterator<Item = (usize, f64)> {
        /// Stands for a limit of zero, of which there is no share.
        const LEAST_MW: f64 = 1e-3;
        self.ratings.sources.iter().map(move |source| {
            let supplied_mw = supplied_mva[source.node].re;
            let limit_mw = source.limits_mw[usize::from(supplied_mw < 0.0)];
            (source.rated, limit_mw.map_or(0.0, |most| supplied_mw.abs() / most.max(LEAST_MW)))
        })
    }

    /// Each rated branch that `link` stands for, by its index in [`Ratings::all`], with its loading. The link delivers
    /// `power_mva` to a node whose squared voltage is `voltage_sq`.
    pub fn closed_loadings(
        &self,
        link: Link,
        power_mva: Complex,
        voltage_sq: f64,
    ) -> impl Iterator<Item = (usize, f64)> {
        self.ratings.of_branch[link.branch() as usize].clone().map(move |index| {
            let loading = match &self.ratings.all[index].ends {
                Some(ends) => ends.closed_loading(link.feed % 2 == 1, power_mva, voltage_sq.sqrt()),
                None => (power_mva.norm_sqr() / voltage_sq).sqrt() * self.feeds[link.feed as usize].per_rating,
            };
            (index, loading)
        })
    }

    /// The same for the branches that only charge while those in `open` are open.
    pub fn charging_loadings(&self, open: &[u32], voltage_sq: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let Ratings { all, of_branch, idle, .. } = &self.ratings;
        let opened = open.iter().flat_map(|&branch| of_branch[branch as usize].clone().map(move |at| (branch, at)));
        let opened = opened.filter_map(|(branch, rated)| {
            let end = live_end(&all[rated].ends.as_ref()?.own)?;
            Some((Idle { rated, node: self.branches[branch as usize].ends[end] }, false))
        });
        let idle = idle.iter().map(|&idle| (idle, all[idle.rated].ends.as_ref().is_some_and(|ends| ends.own.closed)));
        opened.chain(idle).filter_map(|(Idle { rated, node }, is_bypassed)| {
            Some((rated, all[rated].ends.as_ref()?.charging_loading(is_bypassed, voltage_sq[node].sqrt())))
        })
    }
}

/// The end from which a branch charges while it is open.
fn live_end(branch: &BranchSpec) -> Option<usize> {
    match branch.opens_at {
        OpenEnd::Both => None,
        OpenEnd::From => Some(1),
        OpenEnd::To => Some(0),
    }
}

impl RatedEnds {
    fn closed_loading(&self, feeds_from_end: bool, power_mva: Complex, voltage_pu: f64) -> f64 {
        // Angles are measured from the fed node, and currents flow from the from end to the to end.
        let (ratio, impedance_pu) = self.joint;
        let (fed, arriving) = (Complex::from(voltage_pu), power_mva.conj() / voltage_pu);
        let (from, to, joint_current) = match feeds_from_end {
            false => ((fed + impedance_pu * arriving) * ratio, fed, arriving),
            true => (fed, fed / ratio + impedance_pu * arriving * ratio, -arriving * ratio),
        };
        let own = &self.own;
        let series = match own.impedance_pu {
            Complex::ZERO => joint_current,
            own_pu => (from * (own.ratio.recip() - ratio.recip()) + impedance_pu * joint_current) / own_pu,
        };
        let currents = [(series + own.shunt_pu[0] * from / own.ratio) / own.ratio, series - own.shunt_pu[1] * to];
        let size = |phasor: Complex| phasor.norm_sqr().sqrt();
        self.larger_loading(currents.map(size), [from, to].map(size))
    }

    fn charging_loading(&self, is_bypassed: bool, voltage_pu: f64) -> f64 {
        let drawn = |shunts: [Complex; 2]| shunts.map(|shunt| shunt.norm() * voltage_pu);
        match live_end(&self.own) {
            Some(end) if !is_bypassed => {
                let current_pu = drawn(self.own.open_shunts())[end];
                self.ratings.loading(end, current_pu, voltage_pu).max(current_pu / self.ratings.switch_pu[end])
            }
            _ => self.larger_loading(drawn(self.own.closed_shunts()), [voltage_pu; 2]),
        }
    }

    fn larger_loading(&self, current_pu: [f64; 2], voltage_pu: [f64; 2]) -> f64 {
        let [from, to] = [0, 1].map(|end| self.ratings.loading(end, current_pu[end], voltage_pu[end]));
        let [from_switch, to_switch] = self.ratings.switch_pu;
        from.max(to).max(current_pu[0].max(current_pu[1]) / from_switch.min(to_switch))
    }
}
