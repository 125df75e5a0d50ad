//! How much of its rating a branch carries.
//!
//! MATPOWER cases and tables rate the current through the series impedance. pandapower and power-grid-model rate
//! what passes each end, which includes the charging or magnetising current. So they also load a branch that is open
//! at one end and charges from the other.

use std::collections::HashMap;
use std::ops::Range;

use super::{BranchId, BranchSpec, BusId, Complex, Link, Network, Terminal};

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

    /// The limit on the current at one end, with that of the switches through which it passes.
    pub fn most_current_pu(&self, end: usize, is_closed: bool) -> f64 {
        let switch_pu = if is_closed { self.switch_pu[0].min(self.switch_pu[1]) } else { self.switch_pu[end] };
        self.current_pu[end].min(switch_pu)
    }

    /// The largest share of any limit.
    pub fn loading(&self, terminals: [Terminal; 2], is_closed: bool) -> f64 {
        let squared_at = |end: usize| {
            let Terminal { voltage_pu, current_pu } = terminals[end];
            let of_power = voltage_pu.norm_sqr() / self.power_mva[end].powi(2);
            current_pu.norm_sqr() * of_power.max(self.most_current_pu(end, is_closed).powi(-2))
        };
        squared_at(0).max(squared_at(1)).sqrt()
    }
}

impl BranchSpec {
    /// Rates the branch at its ends. Estimates know only the current through the impedance, and get the rating that
    /// this would have with no charging and at nominal voltage.
    pub fn rate_ends(&mut self, ratings: EndRatings) {
        let [from, to] = [0, 1].map(|end| ratings.most_current_pu(end, true));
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

/// A branch of the file that has a rating, or a source that has a limit of its own.
#[derive(Debug, Clone)]
pub struct Rated {
    pub id: BranchId,
    /// `None` where the series current is rated, as [`super::Feed::per_rating`] says. Of branches in parallel, each
    /// runs the way that the first does.
    pub at_ends: Option<Box<(EndRatings, BranchSpec)>>,
}

/// A rated branch that only charges, from `node`.
#[derive(Debug, Clone, Copy)]
pub struct Charging {
    /// Its index in [`Ratings::all`].
    pub rated: usize,
    pub node: usize,
    /// Whether it is closed, and bypassed by a bus switch.
    pub is_closed: bool,
    /// The network's branch whose opening leaves it so. Without one it is never part of a tree.
    pub while_open: Option<u32>,
}

/// One of several sources, with a limit on what it supplies or takes. A limit on their sum would not hold it to that.
#[derive(Debug, Clone, Copy)]
pub struct LimitedSource {
    /// Its index in [`Ratings::all`].
    pub rated: usize,
    pub node: usize,
    /// Its loading for each MW that it supplies, and for each that it takes; zero with no limit.
    pub loading_per_mw: [f64; 2],
}

#[derive(Debug, Clone, Default)]
pub struct Ratings {
    pub all: Vec<Rated>,
    /// The part of `all` that each of the network's branches stands for.
    pub of_branch: Vec<Range<usize>>,
    idle: Vec<Charging>,
    pub sources: Vec<LimitedSource>,
}

impl Ratings {
    /// Adds the network's next branch, which stands for `members`.
    pub(super) fn add_branch(&mut self, joint: &BranchSpec, members: &[BranchSpec]) {
        let first = self.all.len();
        members.iter().for_each(|member| self.add_ends(member));
        if self.all.len() == first && joint.rating_pu.is_some() {
            self.all.push(Rated { id: joint.id, at_ends: None });
        }
        self.of_branch.push(first..self.all.len());
    }

    /// Adds a branch that stays open, leads to a dead bus, or is bypassed.
    pub(super) fn add_idle(&mut self, branch: &BranchSpec, node_of_bus: &HashMap<BusId, usize>) {
        let live = if branch.closed { Some(0) } else { branch.live_end() };
        let node = live.and_then(|end| node_of_bus.get(&[branch.from, branch.to][end]));
        if let Some(&node) = node.filter(|_| branch.end_ratings.is_some()) {
            self.idle.push(Charging { rated: self.all.len(), node, is_closed: branch.closed, while_open: None });
            self.add_ends(branch);
        }
    }

    fn add_ends(&mut self, branch: &BranchSpec) {
        let rated = |ratings| Rated { id: branch.id, at_ends: Some((ratings, branch.clone()).into()) };
        self.all.extend(branch.end_ratings.map(rated));
    }
}

impl Network {
    /// Rates each source that has limits, where there are several. It goes by the number of its bus.
    pub(super) fn rate_sources(&mut self) {
        /// Stands for a limit of zero, of which there is no share.
        const LEAST_MW: f64 = 1e-3;
        let several = if self.sources() > 1 { self.sources() } else { 0 };
        for node in 0..several {
            let limits_mw = self.exchange_limits_at(|other| other == node);
            if let Some(bus) = self.nodes[node].buses.first().filter(|_| limits_mw != [None; 2]) {
                let loading_per_mw = limits_mw.map(|limit| limit.map_or(0.0, |most| most.max(LEAST_MW).recip()));
                self.ratings.sources.push(LimitedSource { rated: self.ratings.all.len(), node, loading_per_mw });
                self.ratings.all.push(Rated { id: BranchId::Source(bus.0), at_ends: None });
            }
        }
    }

    /// Each rated source, by its index in [`Ratings::all`], with its node and the share of its limit that it supplies
    /// or takes.
    pub fn source_loadings(&self, supplied_mva: &[Complex]) -> impl Iterator<Item = (usize, usize, f64)> {
        self.ratings.sources.iter().map(move |source| {
            let supplied_mw = supplied_mva[source.node].re;
            (source.rated, source.node, supplied_mw.abs() * source.loading_per_mw[usize::from(supplied_mw < 0.0)])
        })
    }

    /// Each rated branch that `link` stands for, by its index in [`Ratings::all`], with its loading. The link delivers
    /// `power_mva` to a node whose squared voltage is `voltage_sq`.
    #[inline]
    pub fn closed_loadings(
        &self,
        link: Link,
        power_mva: Complex,
        voltage_sq: f64,
    ) -> impl Iterator<Item = (usize, f64)> {
        self.ratings.of_branch[link.branch() as usize].clone().map(move |index| {
            match &self.ratings.all[index].at_ends {
                None => (index, (power_mva.norm_sqr() / voltage_sq).sqrt() * self.feeds[link.feed as usize].per_rating),
                Some(at_ends) => (index, self.loading_at_ends(at_ends, link, power_mva, voltage_sq.sqrt())),
            }
        })
    }

    #[inline(never)]
    fn loading_at_ends(
        &self,
        (ratings, member): &(EndRatings, BranchSpec),
        link: Link,
        power_mva: Complex,
        voltage_pu: f64,
    ) -> f64 {
        ratings
            .loading(self.closed_terminals(member, link.feed, voltage_pu.into(), power_mva.conj() / voltage_pu), true)
    }

    /// The rated branches that only charge while those in `open` are open.
    pub fn charging(&self, open: &[u32]) -> impl Iterator<Item = Charging> {
        let Ratings { all, of_branch, idle, .. } = &self.ratings;
        let opened = open.iter().flat_map(|&branch| of_branch[branch as usize].clone().map(move |at| (branch, at)));
        let opened = opened.filter_map(|(branch, rated)| {
            let node = self.branches[branch as usize].ends[all[rated].at_ends.as_ref()?.1.live_end()?];
            Some(Charging { rated, node, is_closed: false, while_open: Some(branch) })
        });
        opened.chain(idle.iter().copied())
    }

    /// Each of those, by its index in [`Ratings::all`], with the node that it charges from and its loading.
    pub fn charging_loadings(&self, open: &[u32], voltage_sq: &[f64]) -> impl Iterator<Item = (usize, usize, f64)> {
        self.charging(open).filter_map(|Charging { rated, node, is_closed, .. }| {
            let (ratings, branch) = self.ratings.all[rated].at_ends.as_deref()?;
            let terminals = branch.charging_terminals(is_closed, voltage_sq[node].sqrt());
            Some((rated, node, ratings.loading(terminals, is_closed)))
        })
    }
}
