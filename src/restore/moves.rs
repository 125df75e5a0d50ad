//! The states that are one move away from another.

use super::isolation::{Isolation, Supply};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A switch is closed onto a dark section, which gets supply as a whole.
    PickUp,
    /// Any other move.
    Other,
}

/// Shows `offer` each move from `supply`: the switches that it operates, and at least how much unserved energy it adds.
/// `matters` says whether a move at a branch could mend the state's violation.
pub fn for_each(
    isolation: &Isolation,
    supply: &Supply,
    matters: impl Fn(u32) -> bool,
    mut offer: impl FnMut(Kind, &[u32], f64),
) {
    let (feeder, may_operate) = (isolation.feeder, |branch: u32| isolation.may_operate[branch as usize]);
    let mut depths = vec![0_u32; supply.fed_by.len()];
    for &zone in &supply.order {
        depths[zone] = supply.above(zone).map_or(0, |(_, parent)| depths[parent] + 1);
    }
    for close in
        (0..supply.is_open.len() as u32).filter(|&branch| supply.is_open[branch as usize] && may_operate(branch))
    {
        let mut ends = feeder.zones_at(close);
        match ends.map(|zone| supply.is_live(zone)) {
            [false, false] => {}
            // An exchange opens another switch on the loop.
            [true, true] => {
                while ends[0] != ends[1] && matters(close) {
                    let deeper = usize::from(depths[ends[1]] > depths[ends[0]]);
                    let Some((open, parent)) = supply.above(ends[deeper]) else { break };
                    ends[deeper] = parent;
                    if may_operate(open) {
                        offer(Kind::Other, &[close, open], 0.0);
                    }
                }
            }
            [is_first_live, _] => {
                offer(Kind::PickUp, &[close], f64::MIN);
                // The nearest zone alone is picked up by opening the switches behind it.
                let gates = feeder.zones.gates[ends[usize::from(is_first_live)]].iter().map(|gate| gate.branch);
                let behind = gates.filter(|&branch| !supply.is_open[branch as usize] && may_operate(branch));
                let switches = Vec::from_iter([close].into_iter().chain(behind));
                if switches.len() > 1 {
                    offer(Kind::Other, &switches, f64::MIN);
                }
            }
        }
    }
    // Opening a switch sheds all that it feeds, none of which may have been spared by the fault.
    let mut shed = vec![0.0; supply.fed_by.len()];
    for &zone in supply.order.iter().rev() {
        shed[zone] += if isolation.is_spared[zone] { f64::INFINITY } else { feeder.weights[zone] };
        let Some((open, parent)) = supply.above(zone) else { continue };
        shed[parent] += shed[zone];
        if shed[zone].is_finite() && may_operate(open) && matters(open) {
            offer(Kind::Other, &[open], shed[zone]);
        }
    }
}
