//! Where each of a topology's open branches can be. A *slot* is an open branch's place in the sorted list.

use super::Loops;
use crate::network::Network;

/// For each slot, the segments that its open branch can lie in. A column of `B` must fit one word.
///
/// Open branches are sorted, so slot `j` can hold a branch only if `j` earlier branches and the right
/// number of later ones can be open too. Their columns of `B` must be independent, which bounds both.
pub fn places(network: &Network, loops: &Loops) -> Vec<Vec<usize>> {
    let can_open = |&branch: &usize| network.branches[branch].switchable && loops.columns[branch].nonzero != 0;
    let branches: Vec<usize> = (0..network.branches.len()).filter(can_open).collect();
    let columns = || branches.iter().map(|&branch| loops.columns[branch].nonzero);
    let (before, after) = (ranks_so_far(columns()), ranks_so_far(columns().rev()));
    let mut places = vec![Vec::new(); loops.ties.len()];
    for ((&branch, before), after) in branches.iter().zip(before).zip(after.into_iter().rev()) {
        let first = loops.ties.len().saturating_sub(after + 1);
        for segments in places.iter_mut().take(before + 1).skip(first) {
            segments.push(loops.row_of_branch[branch].segment);
        }
    }
    for segments in &mut places {
        segments.sort_unstable();
        segments.dedup();
    }
    places
}

/// For each column, the rank modulo 2 of those before it.
fn ranks_so_far(columns: impl Iterator<Item = u32>) -> Vec<usize> {
    let mut basis: Vec<u32> = Vec::new();
    let rank = |column: u32| {
        let (rank, rest) = (basis.len(), basis.iter().fold(column, |rest, known| rest.min(rest ^ known)));
        basis.extend((rest != 0).then_some(rest));
        rank
    };
    columns.map(rank).collect()
}
