//! Telling the user of an infeasible answer what else might have cured it.

use super::Solution;

/// Adds a note to an infeasible answer. `unused` names the controls of the network file that were not scheduled.
pub fn with_unused_controls(mut solution: Solution, unused: impl FnOnce() -> Option<String>) -> Solution {
    let is_infeasible = !solution.assessment.feasible();
    if let Some(search) = solution.search.as_mut().filter(|_| is_infeasible) {
        search.notes.extend(unused().map(|unused| {
            format!(
                "the search was not allowed to use these controls of the network file: {unused}. Set each to true under \
                 [control] in a scenario to schedule them"
            )
        }));
    }
    solution
}
