//! Loads and generators that a file gives phase by phase. The balanced model holds for them only if the phases agree.

use indexmap::IndexMap;

use super::{BusId, Complex, InjectionKind, NetworkSpec};

/// A phase may differ from the mean by this share of it, which allows for thirds that are rounded to three digits.
const ROUNDING: f64 = 0.005;

/// What one element draws from each phase.
#[derive(Debug, Clone)]
pub struct PhasePowers {
    pub kind: InjectionKind,
    pub number: u64,
    pub bus: BusId,
    pub demand_mva: [Complex; 3],
    /// Where the file defines it, for messages.
    pub place: String,
}

impl NetworkSpec {
    /// The place of an element at the first bus whose loads together, or whose generators together, differ between the phases.
    pub fn first_unbalanced(&self) -> Option<&str> {
        let mut groups: IndexMap<_, Vec<&PhasePowers>> = IndexMap::new();
        for element in &self.phase_powers {
            groups.entry((element.bus, element.kind)).or_default().push(element);
        }
        let total_mva = |group: &[&PhasePowers]| [0, 1, 2].map(|at| group.iter().map(|one| one.demand_mva[at]).sum());
        let unbalanced = groups.values().filter(|group| !is_balanced(total_mva(group))).flatten();
        unbalanced.into_iter().find(|element| !is_balanced(element.demand_mva)).map(|element| &element.place[..])
    }
}

fn is_balanced(phases: [Complex; 3]) -> bool {
    let mean = phases.iter().sum::<Complex>() / 3.0;
    phases.iter().all(|phase| (phase - mean).norm() <= ROUNDING * mean.norm())
}
