//! One bus's capacity, from a few steps to all.

use super::probe::{Capacity, Probe};
use super::topology::{Switching, capacity};
use crate::network::Topology;
use crate::search::Observer;
use crate::vectors::LANES;

/// Stands for a capacity that nothing has bound so far, when the other steps are tried.
const UNBOUND_MW: f64 = 1e6;
/// So many of the steps that violate a limit are added at a time.
const ADDED_STEPS: usize = 3;
/// If the reference would have to look at more than this share of all steps, the kernels solve them all again.
const SHARE_FOR_KERNELS: usize = 16;

pub struct Bus<'a> {
    pub probe: Probe<'a>,
    /// The steps that the capacity is found from.
    pub steps: Vec<usize>,
    pub topology: Topology,
    pub capacity: Capacity,
    /// Whether it holds in all steps.
    pub is_settled: bool,
}

impl<'a> Bus<'a> {
    pub fn new(probe: Probe<'a>, steps: Vec<usize>) -> Self {
        let topology = probe.grid.model.network().normal.clone();
        Self { probe, steps, topology, capacity: Capacity::UNLIMITED, is_settled: false }
    }

    /// Finds the capacity in its steps. With `switching`, it chooses the topology too.
    pub fn propose(&mut self, switching: Option<&Switching>, observer: &dyn Observer) {
        let Self { probe, steps, topology, .. } = self;
        match switching {
            Some(switching) => (self.topology, self.capacity) = switching.best(probe, steps, topology, observer),
            None => self.capacity = capacity(probe, topology, steps),
        }
        self.is_settled =
            (self.capacity.mw == 0.0 || self.steps.len() == self.probe.grid.model.steps()) && !observer.should_stop();
    }

    /// The MW that must hold in every step: the capacity, and nothing at all unless the topology is the normal one.
    pub fn claims_mw(&self) -> Vec<f64> {
        let is_switched = self.topology != self.probe.grid.model.network().normal;
        [self.capacity.mw.min(UNBOUND_MW)].into_iter().chain(is_switched.then_some(0.0)).collect()
    }

    /// Tries each claim in its `suspects`, and takes up the steps in which it fails. It is not settled if the claims have
    /// changed so much that it needs new suspects.
    pub fn confirm(&mut self, suspects: &[Vec<usize>], switching: Option<&Switching>, observer: &dyn Observer) {
        let (topology, all_steps) = (self.topology.clone(), self.probe.grid.model.steps());
        let has_kernels = self.probe.grid.suits_kernels();
        for (claim, suspects) in suspects.iter().enumerate() {
            for (tried, steps) in (0..).step_by(LANES).zip(suspects.chunks(LANES)) {
                loop {
                    let mw = self.claims_mw()[claim];
                    let trials =
                        Vec::from_iter(steps.iter().filter(|step| !self.steps.contains(step)).map(|&step| (step, mw)));
                    let sizes = self.probe.violations(&topology, &trials);
                    let failing = trials.iter().zip(sizes).filter(|(_, size)| *size > 0.0).map(|(&(step, _), _)| step);
                    let failing = Vec::from_iter(failing.take(ADDED_STEPS));
                    if observer.should_stop() {
                        return;
                    } else if failing.is_empty() {
                        break;
                    }
                    self.take_up(&failing, switching, observer);
                    let is_many =
                        has_kernels && suspects.len() - tried > (all_steps / SHARE_FOR_KERNELS).max(2 * LANES);
                    if self.is_settled || self.topology != topology || is_many {
                        return;
                    }
                }
            }
        }
        self.is_settled = true;
    }

    fn take_up(&mut self, steps: &[usize], switching: Option<&Switching>, observer: &dyn Observer) {
        self.steps.splice(..0, steps.iter().copied());
        if switching.is_some() {
            return self.propose(switching, observer);
        }
        self.capacity = steps.iter().fold(self.capacity, |own, &step| self.probe.lowered(&self.topology, step, own));
        self.is_settled = self.capacity.mw == 0.0;
    }
}
