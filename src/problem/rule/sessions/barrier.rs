//! The vehicles' part of an interior-point method, for a caller that puts a price `y` on the site's power in each step.
//!
//! Each slot has a charge and perhaps a discharge, and each stay has bounds on what it has gained. Once the bounds'
//! multipliers are eliminated, a Newton step of one stay is a chain of springs, which a scalar Riccati recursion solves.
//! So the site's draw answers a change of prices as `−M · Δy`, and the caller sees only the small matrix `M`.

use std::ops::Range;

use super::{Sessions, Sharing, Skyline};

/// A stay must end with exactly the energy that is due. The Newton step treats that equation as a penalty with this
/// weight, and the equation's multiplier removes the small error that is left.
const FIRMNESS: f64 = 1e12;
/// Keeps the rounding of a price from becoming a large step, where a value is far from both of its bounds.
const LEAST_CURVATURE: f64 = 1e-6;
/// Bounds are this much apart at least, so that there is room between them.
const LEAST_ROOM: f64 = 1e-10;

/// A value with two bounds, their slacks and their multipliers.
#[derive(Debug, Clone, Copy, Default)]
struct Bounded {
    value: f64,
    bounds: [f64; 2],
    slacks: [f64; 2],
    duals: [f64; 2],
    /// The value's Newton step.
    step: f64,
}

impl Bounded {
    fn new(value: f64, [low, high]: [f64; 2], mu: f64) -> Self {
        let bounds = [low - LEAST_ROOM, high + LEAST_ROOM];
        let least = 0.25 * (high - low).max(1e-3 * high.abs().max(low.abs())).max(LEAST_ROOM);
        let slacks = [value - bounds[0], bounds[1] - value].map(|slack| slack.max(least));
        Self { value, bounds, slacks, duals: slacks.map(|slack| mu / slack), step: 0.0 }
    }

    /// By how much each slack falls short of the room that the value leaves.
    #[inline]
    fn shortfalls(&self) -> [f64; 2] {
        [self.value - self.bounds[0] - self.slacks[0], self.bounds[1] - self.value - self.slacks[1]]
    }

    /// The slope and the curvature that the bounds add.
    #[inline]
    fn pull(&self, mu: f64) -> (f64, f64) {
        let ([low, high], per) = (self.shortfalls(), self.slacks.map(f64::recip));
        let slope = (mu - self.duals[1] * high) * per[1] - (mu - self.duals[0] * low) * per[0];
        (slope, LEAST_CURVATURE + self.duals[0] * per[0] + self.duals[1] * per[1])
    }

    /// The changes of the slacks and of the multipliers.
    #[inline]
    fn changes(&self, mu: f64) -> [[f64; 2]; 2] {
        let [low, high] = self.shortfalls();
        let slacks = [low + self.step, high - self.step];
        [slacks, [0, 1].map(|at| (mu - self.duals[at] * slacks[at]) / self.slacks[at] - self.duals[at])]
    }
}

/// One slot that may change.
#[derive(Debug, Clone, Default)]
struct Link {
    slot: usize,
    /// Its step, among the caller's prices.
    row: usize,
    /// Charge, discharge and the gain so far, as indices of [`Barrier::all`].
    parts: [Option<u32>; 3],
    /// At no price, the step of the draw and of the gain. Per price: those of the draw by `y`, of either by the price of
    /// the other, and of the gain by its own price.
    free: [f64; 2],
    give: [f64; 3],
    /// The slope that the bounds on the gain add, and the curvature of all that follows in that gain.
    slope: f64,
    stiffness: f64,
    /// The price of gain.
    price: f64,
}

#[derive(Debug, Clone)]
struct Chain {
    links: Range<usize>,
    efficiency: f64,
    /// What these links must gain, and the multiplier of that rule.
    due: f64,
    dual: f64,
    dual_step: f64,
}

#[derive(Debug, Clone)]
pub struct Barrier {
    all: Vec<Bounded>,
    links: Vec<Link>,
    chains: Vec<Chain>,
    /// The powers of all slots, of which those outside the steps stay as they are.
    held: Sharing,
}

impl Barrier {
    /// The slots in `steps`, near the central path at `mu`. `direction` says of a slot whether it may charge, and discharge.
    pub fn new(sessions: &Sessions, held: &Sharing, steps: Range<usize>, direction: &[[bool; 2]], mu: f64) -> Self {
        let mut new = Self { all: Vec::new(), links: Vec::new(), chains: Vec::new(), held: held.clone() };
        for stay in &sessions.stays {
            let is_free = |&slot: &usize| steps.contains(&sessions.slots[slot].step);
            let (first, mut fixed, mut gained) = (new.links.len(), 0.0, 0.0);
            let due = stay.due
                - stay.slots.clone().filter(|slot| !is_free(slot)).map(|slot| stay.gain(held[slot])).sum::<f64>();
            let room: f64 = stay.slots.clone().filter(is_free).map(|slot| sessions.slots[slot].most_mw).sum();
            let even = (due / (stay.efficiency * room)).clamp(-0.9, 0.9);
            // For each link, the bounds on the links' own gain up to the next.
            let mut ranges: Vec<(f64, [f64; 2])> = Vec::new();
            for slot in stay.slots.clone() {
                if !is_free(&slot) {
                    fixed += stay.gain(held[slot]);
                    if let Some((_, [low, high])) = ranges.last_mut() {
                        (*low, *high) = (low.max(stay.range[0] - fixed), high.min(stay.range[1] - fixed));
                    }
                    continue;
                }
                let (most_mw, [charges, discharges]) = (sessions.slots[slot].most_mw, direction[slot]);
                let shares = if stay.discharges { [0.5 + even / 2.0, 0.5 - even / 2.0] } else { [even.max(0.1), 0.0] };
                let [charge, discharge] = [(charges, shares[0]), (discharges && stay.discharges, shares[1])]
                    .map(|(may, share)| may.then(|| new.add(Bounded::new(share * most_mw, [0.0, most_mw], mu))));
                let link = Link {
                    slot,
                    row: sessions.slots[slot].step - steps.start,
                    parts: [charge, discharge, None],
                    ..Link::default()
                };
                gained += new.value(&link, 0) * stay.efficiency - new.value(&link, 1) / stay.efficiency;
                ranges.push((gained, stay.range.map(|bound| bound - fixed)));
                new.links.push(link);
            }
            // What is due settles the last gain.
            ranges.pop();
            for (link, (gained, range)) in (first..).zip(ranges).filter(|_| stay.discharges) {
                new.links[link].parts[2] = Some(new.add(Bounded::new(gained, range, mu)));
            }
            let links = first..new.links.len();
            new.chains.extend((!links.is_empty()).then_some(Chain {
                links,
                efficiency: stay.efficiency,
                due,
                dual: 0.0,
                dual_step: 0.0,
            }));
        }
        new
    }

    fn add(&mut self, bounded: Bounded) -> u32 {
        self.all.push(bounded);
        self.all.len() as u32 - 1
    }

    #[inline]
    fn value(&self, link: &Link, part: usize) -> f64 {
        link.parts[part].map_or(0.0, |at| self.all[at as usize].value)
    }

    /// The sum of the products of slack and multiplier, and their number.
    pub fn gap(&self) -> (f64, usize) {
        (
            self.all.iter().map(|one| one.slacks[0] * one.duals[0] + one.slacks[1] * one.duals[1]).sum(),
            2 * self.all.len(),
        )
    }

    /// About the work of one Newton step.
    pub fn work(&self) -> usize {
        self.chains.iter().map(|chain| chain.links.len() * (12 + chain.links.len() / 4)).sum()
    }

    /// For each of so many steps, the first that a stay ties it to.
    pub fn first_columns(&self, steps: usize) -> Vec<usize> {
        let mut first: Vec<usize> = (0..steps).collect();
        for links in self.chains.iter().map(|chain| &self.links[chain.links.clone()]) {
            let least = links.iter().map(|link| link.row).min().unwrap_or(0);
            links.iter().for_each(|link| first[link.row] = first[link.row].min(least));
        }
        first
    }

    /// Adds `M` to `matrix`, with its first row at `offset`, and to `draws` what the vehicles would draw after a Newton
    /// step at `prices`.
    pub fn linearise(&mut self, mu: f64, prices: &[f64], matrix: &mut Skyline, offset: usize, draws: &mut [f64]) {
        let mut couplings: Vec<(usize, f64)> = Vec::new();
        for index in 0..self.chains.len() {
            self.prepare(index, mu);
            self.respond(index, mu, prices);
            couplings.clear();
            let (links, mut give_before) = (&self.links[self.chains[index].links.clone()], 0.0);
            for (at, link) in links.iter().enumerate() {
                let ([own, mixed, stored], row) = (link.give, offset + link.row);
                draws[link.row] += self.value(link, 0) - self.value(link, 1) + link.free[0]
                    - own * prices[link.row]
                    - mixed * link.price;
                let others = link.stiffness.recip() + give_before;
                // This form keeps its digits where one slot takes up all that the others change.
                matrix.add(row, row, (own * others + (own * stored - mixed * mixed).max(0.0)) / (others + stored));
                for &(earlier, coupling) in &couplings {
                    matrix.add(row, earlier, -mixed * coupling * if row == earlier { 2.0 } else { 1.0 });
                }
                couplings.push((row, mixed / (others + stored)));
                let Some(next) = links.get(at + 1) else { break };
                let passed_on = next.stiffness / (1.0 + next.stiffness * next.give[2]);
                give_before += stored;
                if link.parts[2].is_some() {
                    couplings.iter_mut().for_each(|(_, coupling)| *coupling *= passed_on / link.stiffness);
                    give_before /= 1.0 + (link.stiffness - passed_on).max(0.0) * give_before;
                }
            }
        }
    }

    /// Works out all of a chain's step that does not depend on the prices.
    fn prepare(&mut self, index: usize, mu: f64) {
        let Self { all, links, chains, .. } = self;
        let Chain { links: own, efficiency, due, dual, .. } = chains[index].clone();
        let rates = [(1.0, efficiency), (-1.0, -efficiency.recip())];
        let (mut gained, mut later) = (0.0, 0.0);
        for link in links[own.clone()].iter_mut().rev() {
            (link.free, link.give) = ([0.0; 2], [0.0; 3]);
            for (part, (drawn, stored)) in
                link.parts.iter().zip(rates).filter_map(|(part, rates)| Some((&all[(*part)? as usize], rates)))
            {
                let (slope, curvature) = part.pull(mu);
                let give = curvature.recip();
                link.free = [link.free[0] - drawn * slope * give, link.free[1] - stored * slope * give];
                link.give =
                    [link.give[0] + give, link.give[1] + drawn * stored * give, link.give[2] + stored * stored * give];
                gained += stored * part.value;
            }
            let (slope, curvature) = link.parts[2].map_or((0.0, 0.0), |at| all[at as usize].pull(mu));
            let firm = if later == 0.0 { FIRMNESS } else { 0.0 };
            (link.slope, link.stiffness) = (slope, later + curvature + firm);
            later = link.stiffness / (1.0 + link.stiffness * link.give[2]);
        }
        let last = &mut links[own.end - 1];
        last.slope = dual + last.stiffness * (gained - due);
    }

    /// Finds the price of gain at each link, and with it every step of a chain.
    fn respond(&mut self, index: usize, mu: f64, prices: &[f64]) {
        let Self { all, links, chains, .. } = self;
        let (chain, mut later) = (&mut chains[index], 0.0);
        let links = &mut links[chain.links.clone()];
        for link in links.iter_mut().rev() {
            let pushed = link.free[1] - link.give[1] * prices[link.row];
            later = (link.stiffness * pushed + link.slope + later) / (1.0 + link.stiffness * link.give[2]);
            link.price = later;
        }
        let mut gain = 0.0;
        for link in links.iter_mut() {
            link.price += gain * link.stiffness / (1.0 + link.stiffness * link.give[2]);
            for (part, (drawn, stored)) in
                link.parts.iter().zip([(1.0, chain.efficiency), (-1.0, -chain.efficiency.recip())])
            {
                let Some(part) = part.map(|at| &mut all[at as usize]) else { continue };
                let (slope, curvature) = part.pull(mu);
                part.step = -(slope + drawn * prices[link.row] + stored * link.price) / curvature;
                gain += stored * part.step;
            }
            link.parts[2].into_iter().for_each(|at| all[at as usize].step = gain);
            chain.dual_step = link.price - chain.dual;
        }
    }

    /// Takes the final prices. Returns the largest share of a slack or a multiplier that a full step would take away.
    pub fn find_step(&mut self, mu: f64, prices: &[f64]) -> f64 {
        (0..self.chains.len()).for_each(|index| self.respond(index, mu, prices));
        let shrink = |one: &Bounded| {
            let [slacks, duals] = one.changes(mu);
            (-slacks[0] / one.slacks[0])
                .max(-slacks[1] / one.slacks[1])
                .max(-duals[0] / one.duals[0])
                .max(-duals[1] / one.duals[1])
        };
        self.all.iter().map(shrink).fold(0.0, f64::max)
    }

    pub fn advance(&mut self, mu: f64, length: f64) {
        for one in &mut self.all {
            let [slacks, duals] = one.changes(mu);
            one.slacks = [0, 1].map(|at| one.slacks[at] + length * slacks[at]);
            one.duals = [0, 1].map(|at| one.duals[at] + length * duals[at]);
            one.value += length * one.step;
        }
        self.chains.iter_mut().for_each(|chain| chain.dual += length * chain.dual_step);
    }

    pub fn sharing(&self) -> Sharing {
        let mut sharing = self.held.to_vec();
        let within = |link: &Link, part: usize| {
            link.parts[part]
                .map(|at| self.all[at as usize])
                .map_or(0.0, |one| one.value.min(one.bounds[1] - LEAST_ROOM).max(0.0))
        };
        for link in &self.links {
            let power_mw = within(link, 1) - within(link, 0);
            sharing[link.slot] = if power_mw.abs() < 10.0 * LEAST_ROOM { 0.0 } else { power_mw };
        }
        sharing.into()
    }

    /// No vehicle can charge and discharge at once. Where one does, or `everywhere` once any does, this leaves only the
    /// stronger direction, and says so.
    pub fn keep_one_way(&self, direction: &mut [[bool; 2]], everywhere: bool) -> bool {
        let wastes = |link: &&Link| self.value(link, 0).min(self.value(link, 1)) > 1e-7;
        let any = self.links.iter().any(|link| wastes(&link));
        for link in self.links.iter().filter(|link| any && link.parts[1].is_some() && (everywhere || wastes(link))) {
            let charges = self.value(link, 0) >= self.value(link, 1);
            direction[link.slot] = [charges, !charges];
        }
        any
    }
}
