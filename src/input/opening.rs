//! Opening the branches that a scenario or a flag lists.

use std::collections::HashMap;

use crate::error::Result;
use crate::network::{
    BranchId, Directory, FoundBranch, Label, Network, NetworkSpec, OpenEnd, Topology, split_outside_quotes,
};

/// Has each branch that was found by the name of a switch open at that switch.
pub fn open_at_switches(spec: &mut NetworkSpec, found: &[FoundBranch]) {
    let mut ends: HashMap<usize, OpenEnd> = HashMap::new();
    for (row, end) in found.iter().filter_map(|found| Some((found.row, found.switch?))) {
        let cut =
            *ends.entry(row).and_modify(|cut| *cut = if *cut == end { end } else { OpenEnd::Both }).or_insert(end);
        // A line that is out of service is dead, whatever its switches do.
        let branch = &mut spec.branches[row];
        branch.opens_at = if branch.switchable { cut } else { branch.opens_at };
    }
}

/// The topology in which the branches in the `lists` of a flag are open, and the network that opens them at the
/// switches that are named. A number that is no branch's id may be a name.
pub fn open_branches(
    mut spec: NetworkSpec,
    lists: &[String],
    warnings: &mut Vec<String>,
) -> Result<(Network, Topology)> {
    let directory = Directory::new(&spec);
    let mut found = Vec::new();
    for list in lists {
        for text in split_outside_quotes(list, ',') {
            let Ok(label) = text.parse();
            warnings.extend(directory.branch_mix_up(&label, BranchId::Branch, &spec.names));
            found.push(directory.branch(&label, BranchId::Branch).or_else(|error| {
                directory.branch(&Label::Name(text.trim().into()), BranchId::Branch).map_err(|_| error)
            })?);
        }
    }
    open_at_switches(&mut spec, &found);
    let ids: Vec<u64> = found.iter().map(|found| spec.branches[found.row].id.number()).collect();
    let network = Network::new(spec)?;
    Topology::from_ids(&network, &ids).map(|topology| (network, topology))
}
