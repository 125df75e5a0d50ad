//! Loads and generators that a file gives phase by phase. The balanced model holds for them only if the phases agree.

use indexmap::IndexMap;

use super::{BusId, Complex, InjectionKind, NetworkSpec};
use crate::error::{Error, Result};

/// A phase may differ from the mean by this share of it, which allows for thirds that are rounded to three digits.
const ROUNDING: f64 = 0.005;

/// What one element draws from each phase.
#[derive(Debug, Clone)]
pub struct PhasePowers {
    pub kind: InjectionKind,
    pub bus: BusId,
    pub demand_mva: [Complex; 3],
    /// Where the file defines it, for messages.
    pub place: String,
}

impl NetworkSpec {
    /// Refuses a bus whose loads together, or whose generators together, differ between the phases.
    pub fn check_balanced(&self) -> Result<()> {
        let mut groups: IndexMap<_, Vec<&PhasePowers>> = IndexMap::new();
        for element in &self.phase_powers {
            groups.entry((element.bus, element.kind as u8)).or_default().push(element);
        }
        let total_mva = |group: &[&PhasePowers]| [0, 1, 2].map(|at| group.iter().map(|one| one.demand_mva[at]).sum());
        let unbalanced = groups.values().filter(|group| !is_balanced(total_mva(group))).flatten();
        let Some(element) = unbalanced.into_iter().find(|element| !is_balanced(element.demand_mva)) else {
            return Ok(());
        };
        let cure = "to sum the phases, which hides the worst phase's voltage and current, give --phases balanced, or \
                    phases = \"balanced\" in a scenario";
        Err(Error::input(format!("it is unbalanced, and gridwolf solves only balanced networks; {cure}"))
            .at(&element.place))
    }
}

fn is_balanced(phases: [Complex; 3]) -> bool {
    let mean = phases.iter().sum::<Complex>() / 3.0;
    phases.iter().all(|phase| (phase - mean).norm() <= ROUNDING * mean.norm())
}
