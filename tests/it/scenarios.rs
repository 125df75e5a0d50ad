//! Scenario files.

use approx::assert_abs_diff_eq;

use crate::support::{gridwolf, number};

/// The paper's Table 5 prints 208.46 kW and 0.9108 pu for its peak hour, in which no PV plant delivers.
#[test]
fn the_built_in_feeder_has_the_papers_peak_loss() {
    let flow = gridwolf(["flow", "paper", "--json"]).json();
    assert_abs_diff_eq!(number(&flow, "loss_kw"), 208.46, epsilon = 0.005);
    assert_abs_diff_eq!(number(&flow, "min_voltage_pu"), 0.9108, epsilon = 5e-5);
}
