//! What is left of a network after a fault.

use std::collections::{BTreeSet, HashSet};

use super::supply::keep_only;
use super::tree::Mesh;
use super::{Branch, BranchId, BranchSpec, BusId, Complex, DisjointSets, Feed, Network, OpenEnd, Topology};
use crate::error::Result;

/// How the part that has supply came from the whole network.
#[derive(Debug, Clone)]
pub struct Outage {
    pub faulted: Vec<BranchId>,
    /// Every branch of the whole network. The lines that a fault takes with it are cut at both ends.
    pub branches: Vec<BranchSpec>,
    pub dark_buses: BTreeSet<BusId>,
    /// The dark buses that no open switch parts from a fault.
    pub faulted_buses: BTreeSet<BusId>,
}

impl BranchSpec {
    /// Takes it out, so that it does not even charge.
    pub fn disconnect(&mut self) {
        (self.closed, self.opens_at) = (false, OpenEnd::Both);
    }
}

impl Network {
    /// The part that has supply while just the switches in `open` are open, with no switch left to operate. Loads and
    /// generators at dark buses keep their places in the list, with no power. If no source is left, the first one's
    /// bus stays, with nothing on it.
    pub fn after_outage(&self, faulted: &[BranchId], open: &[BranchId]) -> Result<Self> {
        let mut spec = self.spec.clone();
        let ends = |branch: &BranchSpec| [branch.from, branch.to].map(|bus| self.node_of_bus[&bus]);
        let mut islands = DisjointSets::new(self.nodes.len());
        for branch in &mut spec.branches {
            branch.closed = if branch.switchable { !open.contains(&branch.id) } else { branch.closed };
            if faulted.contains(&branch.id) && (branch.switchable || !branch.closed) {
                branch.disconnect();
            } else if branch.closed {
                islands.join(ends(branch));
            }
        }
        let island_of = Vec::from_iter((0..self.nodes.len()).map(|node| islands.find(node)));
        let island = |bus: BusId| island_of[self.node_of_bus[&bus]];
        let faults = spec.branches.iter().filter(|branch| branch.closed && faulted.contains(&branch.id));
        let faulted_islands: Vec<usize> = faults.map(|branch| island(branch.from)).collect();
        let is_faulted = |bus: &BusId| faulted_islands.contains(&island(*bus));
        let is_dark = |bus: &BusId| island(*bus) >= self.sources() || is_faulted(bus);
        let open = Vec::from_iter(spec.branches.iter().filter(|branch| !branch.closed).map(|branch| branch.id));
        let lines = spec.branches.iter_mut().filter(|branch| matches!(branch.id, BranchId::Branch(_)));
        lines.filter(|line| is_faulted(&line.from) && is_faulted(&line.to)).for_each(BranchSpec::disconnect);

        let buses = || self.spec.buses.iter().map(|bus| bus.id);
        spec.outage = Some(Outage {
            faulted: faulted.into(),
            branches: spec.branches.clone(),
            dark_buses: buses().filter(is_dark).collect(),
            faulted_buses: buses().filter(is_faulted).collect(),
        });
        let mut stays: HashSet<BusId> = spec.all_buses().map(|bus| bus.id).filter(|bus| !is_dark(bus)).collect();
        if stays.is_empty() {
            stays = self.first_source();
        }
        keep_only(&mut spec, &stays);
        spec.stubs.retain(|stub| stays.contains(&stub.from) || stays.contains(&stub.to));
        spec.branches.iter_mut().for_each(|branch| branch.switchable = false);
        spec.injections.iter_mut().filter(|own| is_dark(&own.bus)).for_each(|own| own.demand_mva = Complex::ZERO);
        spec.tap_controllers.retain(|controller| !is_dark(&controller.bus));
        Self::new(spec).map(|live| Self { locked_open: open, ..live })
    }

    /// The buses of the first source, on both sides of its impedance.
    fn first_source(&self) -> HashSet<BusId> {
        let is_its_own = |branch: &&Branch| matches!(branch.id, BranchId::Source(_)) && branch.ends[0] == 0;
        let terminal = self.branches.iter().find(is_its_own).map_or(0, |branch| branch.ends[1]);
        self.node_of_bus.iter().filter(|(_, node)| [0, terminal].contains(node)).map(|(&bus, _)| bus).collect()
    }

    /// The balanced network with one more branch for each node but the sources, in the order of the nodes. It has no
    /// impedance, and feeds its node from the first source at a voltage within the node's band. A dark node that hangs
    /// from it, with all its other branches open, loads nothing and violates nothing. So the kernels, which know only
    /// whole trees, can solve any outage.
    pub fn with_virtual_branches(&self) -> Self {
        let mut all = self.clone();
        let source_pu = self.source_voltage_pu[0];
        for (node, own) in self.nodes.iter().enumerate().skip(self.sources()) {
            let gain =
                (source_pu.clamp(own.min_voltage_pu, own.max_voltage_pu.max(own.min_voltage_pu)) / source_pu).powi(2);
            let feed = |gain| Feed { impedance_pu: Complex::ZERO, lossy_pu: 0.0, gain, per_rating: 0.0 };
            let id = BranchId::Switch(u64::MAX - node as u64);
            all.branches.push(Branch { id, ends: [0, node], switchable: true, shunt_change_pu: [Complex::ZERO; 2] });
            all.feeds.extend([feed(gain), feed(gain.recip())]);
            all.ratings.of_branch.push(0..0);
        }
        all.branches.iter_mut().for_each(|branch| branch.switchable = true);
        // The first source supplies the dark nodes too, so its limits do not hold.
        all.ratings.sources.clear();
        let added = self.branches.len() as u32..all.branches.len() as u32;
        all.open_at_start = self.normal.iter().copied().chain(added).collect();
        all.normal = Topology::trusted(&all.open_at_start);
        all.mesh = Mesh::new(all.nodes.len(), all.sources(), &all.branches);
        all
    }
}
