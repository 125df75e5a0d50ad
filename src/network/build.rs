//! From a [`NetworkSpec`] to a [`Network`]: join what acts as one, and find the normal topology.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::phase_shift::apart_degree;
use super::phases::Wiring;
use super::tree::Mesh;
use super::{
    Branch, BranchSpec, BusId, DisjointSets, Names, Network, NetworkSpec, Node, Ratings, Shunt, Topology, TopologyFault,
};
use crate::error::{Error, Result};

impl Network {
    pub fn new(spec: NetworkSpec) -> Result<Self> {
        let (mut nodes, source_voltage_pu) = nodes(&spec)?;
        let node_of_bus: HashMap<BusId, usize> = (nodes.iter().enumerate())
            .flat_map(|(index, node)| node.buses.iter().map(move |&bus| (bus, index)))
            .collect();
        for inner in &spec.inner_buses {
            nodes[node_of_bus[&inner.id]].buses.retain(|&bus| bus != inner.id);
        }
        let ends = |branch: &BranchSpec| [node_of_bus[&branch.from], node_of_bus[&branch.to]];

        let (mut branches, mut feeds, mut locked_open) = (Vec::new(), Vec::new(), Vec::new());
        let (mut kept, mut ratings) = (Vec::new(), Ratings::default());
        spec.stubs.iter().for_each(|stub| ratings.add_idle(stub, &node_of_bus));
        for (branch, members) in join_parallels(&spec.branches, ends, &spec.names)? {
            let ends = ends(&branch);
            let stays_open = !branch.closed && !branch.switchable;
            let (closed, open) = (branch.closed_shunts(), branch.open_shunts());
            for (node, shunt) in ends.into_iter().zip(if stays_open { open } else { closed }) {
                nodes[node].shunt += Shunt::of_branch(shunt);
            }
            if stays_open {
                locked_open.push(branch.id);
                ratings.add_idle(&branch, &node_of_bus);
            } else if branch.switchable || ends[0] != ends[1] || branch.ratio != 1.0 {
                let shunt_change_pu = [open[0] - closed[0], open[1] - closed[1]];
                branches.push(Branch { id: branch.id, ends, switchable: branch.switchable, shunt_change_pu });
                feeds.extend(branch.feeds());
                ratings.add_branch(&branch, &members);
                kept.push(branch);
            } else {
                // A fixed line that a bus switch bypasses only charges.
                members.iter().for_each(|member| ratings.add_idle(member, &node_of_bus));
            }
        }

        let mesh = Mesh::new(nodes.len(), source_voltage_pu.len(), &branches);
        let normal = Topology::trusted(&[]);
        let mut network = Self {
            spec,
            nodes,
            source_voltage_pu,
            branches,
            feeds,
            ratings,
            locked_open,
            normal,
            opened: Vec::new(),
            open_at_start: Vec::new(),
            out_of_phase: Vec::new(),
            wiring: None,
            bars: Vec::new(),
            node_of_bus,
            mesh,
        };
        network.find_normal_topology(&kept)?;
        network.rate_sources();
        network.out_of_phase = network.ties_out_of_phase(&kept);
        if !network.spec.no_default_band {
            network.add_default_band();
        }
        network.wire().map(|()| network)
    }

    /// Ties the equivalent of a circuit to that circuit's conductors.
    fn wire(&mut self) -> Result<()> {
        let Some(by_phase) = &self.spec.by_phase else { return Ok(()) };
        let wiring = Wiring::new(self, by_phase)?;
        (self.bars, self.wiring) = (wiring.bars(self), Some(wiring.into()));
        self.barred(&self.normal).map_or(Ok(()), |fault| {
            let cure = "open other switches, so that one branch feeds all the phases of each bus";
            Err(Error::input(format!("{}; {cure}", fault.describe(self.names()))))
        })
    }

    /// Closes the fixed branches, then the file's other closed ones in order, unless they make a loop.
    fn find_normal_topology(&mut self, specs: &[BranchSpec]) -> Result<()> {
        let mut fed = DisjointSets::with_sources(self.nodes.len(), self.sources());
        let (fixed, switchable): (Vec<u32>, Vec<u32>) =
            (0..specs.len() as u32).partition(|&index| !specs[index as usize].switchable);
        let (mut closed, mut open) = (Vec::new(), Vec::new());
        for index in fixed.into_iter().chain(switchable) {
            let spec = &specs[index as usize];
            if spec.closed && fed.join(self.branches[index as usize].ends) {
                closed.push(index);
                continue;
            }
            if !spec.switchable {
                let fault = self.loop_through(index, &closed).describe(self.names());
                let message = format!("{fault}, and none of them can be switched; open one or make it switchable");
                return Err(Error::input(message).at(&spec.place));
            }
            open.push(index);
            if spec.closed {
                self.opened.push(index);
            } else {
                self.open_at_start.push(index);
            }
        }
        if let Some(TopologyFault::Unfed(buses)) = self.unfed(&mut fed) {
            let place = self.spec.buses.iter().find(|bus| Some(&bus.id) == buses.first()).map_or("", |bus| &bus.place);
            let cure = "close or add a branch to it, or take it out of service";
            return Err(
                Error::input(format!("{}; {cure}", TopologyFault::Unfed(buses).describe(self.names()))).at(place)
            );
        }
        self.normal = Topology::trusted(&open);
        Ok(())
    }
}

/// The nodes, sources first, and the sources' voltages.
fn nodes(spec: &NetworkSpec) -> Result<(Vec<Node>, Vec<f64>)> {
    let rows = spec.check()?;
    let mut joined = DisjointSets::new(rows.len());
    for coupler in &spec.couplers {
        joined.join(coupler.map(|bus| rows[&bus]));
    }
    let mut groups: Vec<(Node, Option<f64>)> = Vec::new();
    let mut group_of_row = vec![0; rows.len()];
    for (row, bus) in spec.all_buses().enumerate() {
        let first = joined.find(row);
        if first == row {
            group_of_row[row] = groups.len();
            let node =
                Node { buses: Vec::new(), shunt: Shunt::default(), min_voltage_pu: 0.0, max_voltage_pu: f64::INFINITY };
            groups.push((node, None));
        }
        let (node, source) = &mut groups[group_of_row[first]];
        if source.zip(bus.source_voltage_pu).is_some_and(|(a, b)| a != b) {
            let message = format!(
                "buses {} and {} are joined but held at different voltages; open the switch between them",
                spec.names.bus(node.buses[0]),
                spec.names.bus(bus.id)
            );
            return Err(Error::input(message).at(&bus.place));
        }
        *source = source.or(bus.source_voltage_pu);
        node.buses.push(bus.id);
        node.shunt.admittance_pu += bus.shunt_pu;
        node.shunt += Shunt::of_branch(bus.stub_pu);
        node.min_voltage_pu = node.min_voltage_pu.max(bus.min_voltage_pu.unwrap_or(0.0));
        node.max_voltage_pu = node.max_voltage_pu.min(bus.max_voltage_pu.unwrap_or(f64::INFINITY));
    }
    groups.sort_by_key(|(_, source)| source.is_none());
    let voltages: Vec<f64> = groups.iter().filter_map(|(_, source)| *source).collect();
    if voltages.is_empty() {
        return Err(Error::input("the network has no source; mark the substation's bus as the reference (slack) bus"));
    }
    let mut nodes: Vec<Node> = groups.into_iter().map(|(node, _)| node).collect();
    for source in &mut nodes[..voltages.len()] {
        (source.min_voltage_pu, source.max_voltage_pu) = (0.0, f64::INFINITY);
    }
    Ok((nodes, voltages))
}

/// Replaces each group of fixed, closed branches between the same two nodes by one. Beside it stand its members
/// that are rated at their ends, turned its way.
fn join_parallels(
    specs: &[BranchSpec],
    ends: impl Fn(&BranchSpec) -> [usize; 2],
    names: &Names,
) -> Result<Vec<(BranchSpec, Vec<BranchSpec>)>> {
    let mut joined: Vec<(BranchSpec, Vec<BranchSpec>)> = Vec::with_capacity(specs.len());
    let mut first_between = HashMap::new();
    for spec in specs {
        let [from, to] = ends(spec);
        if spec.closed && !spec.switchable {
            match first_between.entry((from.min(to), from.max(to))) {
                Entry::Vacant(slot) => drop(slot.insert(joined.len())),
                Entry::Occupied(slot) => {
                    let (first, members) = &mut joined[*slot.get()];
                    let aligned = if ends(first)[0] == from { spec.clone() } else { spec.reversed() };
                    let pair = [first.id, spec.id].map(|id| names.branch(id)).join(" and ");
                    let refusal = |fault: &str| Error::input(format!("{pair} {fault}")).at(&spec.place);
                    if apart_degree(first.shift_degree, aligned.shift_degree) > 1e-7 {
                        return Err(refusal(&format!(
                            "are in parallel with different phase shifts, {:.1}° and {:.1}°, which gridwolf has no \
                             model of; open one of them",
                            first.shift_degree, aligned.shift_degree
                        )));
                    }
                    let both = first.beside(&aligned);
                    *first = both.ok_or_else(|| refusal("short each other out; check their impedances and taps"))?;
                    members.extend(aligned.end_ratings.is_some().then_some(aligned));
                    continue;
                }
            }
        }
        joined.push((spec.clone(), Vec::from_iter(spec.end_ratings.map(|_| spec.clone()))));
    }
    Ok(joined)
}
