//! How a flow by phase answers a change of some setpoints.
//!
//! Each setpoint's change of the voltages comes from the factors of the solved flow. Meters that read the changed voltages
//! give the slopes. The loss is a quadratic form `Vᴴ G V`, so its curvature in two setpoints is `2 Re(dV₁ᴴ G dV₂)`.
//!
//! A regulator that acts takes back what a setpoint does to the voltage that it controls, on average over its steps. So that
//! much is taken off the slope of every voltage behind it.

use super::controls::controlled_pu;
use super::figures::Figures;
use super::nodal::Voltages;
use super::workbench::{Workbench, device};
use crate::flow::{Linear, Solved};
use crate::network::phases::{Circuit, Coupling, Part, Wiring};
use crate::network::{Complex, Link};
use crate::problem::Site;

/// Far under any power that matters, and far above the rounding of the voltages.
const NUDGE_MW: f64 = 1e-5;

#[derive(Debug)]
pub struct Slopes<'a> {
    wiring: &'a Wiring,
    pub loss_kw: Linear<'static>,
    pub import_kw: Linear<'static>,
    /// Of the loss in kW, columns by columns.
    curvature: Vec<f64>,
    /// All that has a limit, with its range. The voltages start at `first_voltage`.
    limited: Vec<(f64, [f64; 2])>,
    first_voltage: usize,
    /// By entry of `limited`, and then by column.
    slopes: Vec<f64>,
}

impl<'a> Slopes<'a> {
    pub fn new(solved: Solved, (wiring, bench): (&'a Wiring, &Workbench), sites: &[Option<Site>]) -> Self {
        let (Workbench { circuit, nodal, figures, .. }, Solved { model, step, .. }) = (bench, solved);
        let (limits, count) = (&model.limits, sites.len());
        let limited =
            Vec::from_iter(figures.limited(wiring, limits).map(|(own, _, value)| (value, limits.range(step, own))));
        let (mut slopes, mut nudged) = (vec![0.0; limited.len() * count], Figures::default());
        let (mut loss_kw, mut import_kw, mut curvature) =
            (vec![0.0; count], vec![0.0; count], vec![0.0; count * count]);
        let mut changes: Vec<(usize, Vec<Complex>)> = Vec::new();
        for (column, load) in
            sites.iter().enumerate().filter_map(|(at, site)| Some((at, device(wiring, (*site)?, NUDGE_MW)?)))
        {
            let change = nodal.change_by(circuit, &load);
            let volts = Vec::from_iter(nodal.volts.iter().zip(&change).map(|(volts, more)| volts + more));
            nudged.read(wiring, circuit, &volts);
            if wiring.has_controls {
                regulate(wiring, circuit, solved.flow.tree().links(), [&nodal.volts, &volts], &mut nudged.voltages_pu);
            }
            for (row, (_, _, value)) in nudged.limited(wiring, limits).enumerate() {
                slopes[row * count + column] = (value - limited[row].0) / NUDGE_MW;
            }
            let mut currents = vec![Complex::ZERO; change.len()];
            circuit.lossy_couplings(&mut |Coupling { through, across, siemens }| {
                let current = siemens.re * (change[across[0]] - change[across[1]]);
                currents[through[0]] += current;
                currents[through[1]] -= current;
            });
            changes.push((column, change));
            for (other, change) in &changes {
                let watts: f64 = change.iter().zip(&currents).map(|(volts, current)| (volts.conj() * current).re).sum();
                [curvature[column * count + other], curvature[other * count + column]] =
                    [2e-3 * watts / NUDGE_MW.powi(2); 2];
            }
            let bend = 0.5 * NUDGE_MW * curvature[column * count + column];
            loss_kw[column] = (nudged.loss_kw - figures.loss_kw) / NUDGE_MW - bend;
            import_kw[column] = (nudged.import_kw - figures.import_kw) / NUDGE_MW - bend;
        }
        Self {
            wiring,
            loss_kw: Linear { value: figures.loss_kw, slopes: loss_kw.into() },
            import_kw: Linear { value: figures.import_kw, slopes: import_kw.into() },
            curvature,
            limited,
            first_voltage: usize::from(limits.limits_import()),
            slopes,
        }
    }

    fn line(&self, row: usize) -> Linear<'_> {
        let count = self.loss_kw.slopes.len();
        Linear { value: self.limited[row].0, slopes: self.slopes[row * count..][..count].into() }
    }

    /// One for each phase of a node.
    pub fn voltages_pu(&self, node: usize) -> impl ExactSizeIterator<Item = Linear<'_>> {
        self.wiring.voltmeters_at(node).map(|at| self.line(self.first_voltage + at))
    }

    pub fn add_curvature(&self, per_loss_kw: f64, hessian: &mut [f64]) {
        hessian.iter_mut().zip(&self.curvature).for_each(|(sum, own)| *sum += per_loss_kw * own);
    }

    pub fn for_each_limited<'b>(&'b self, mut each: impl FnMut(Linear<'b>, [f64; 2])) {
        self.limited.iter().enumerate().for_each(|(row, &(_, range))| each(self.line(row), range));
    }
}

/// Takes off `voltages_pu` what the regulators above each would take back of the change from the first `volts` to the second.
fn regulate(wiring: &Wiring, circuit: &Circuit, links: &[Link], volts: [&[Complex]; 2], voltages_pu: &mut [f64]) {
    let mut taken_pu = vec![0.0; voltages_pu.len()];
    for link in links.iter().rev() {
        let (own, above) = (wiring.voltmeters_at(link.node as usize), wiring.voltmeters_at(link.parent as usize));
        for at in own.clone() {
            let same_phase = above.clone().find(|&other| wiring.voltmeters[other].phase == wiring.voltmeters[at].phase);
            taken_pu[at] = same_phase.or(above.clone().next()).map_or(0.0, |other| taken_pu[other]);
        }
        for regulator in circuit
            .regulators
            .iter()
            .filter(|own| wiring.parts[link.branch() as usize].contains(&Part::Transformer(own.transformer)))
        {
            let windings = &circuit.transformers[regulator.transformer].windings;
            let (measured, tapped) = (&windings[regulator.winding], &windings[regulator.tap_winding]);
            let is_free = tapped.tap_range.iter().all(|end| (end - tapped.tap).abs() > 0.5 * tapped.tap_step);
            let [before, after] = volts.map(|volts| controlled_pu(circuit, Voltages(volts), regulator));
            let is_regulated =
                |&at: &usize| is_free && measured.coils.as_flattened().contains(&wiring.voltmeters[at].leg[0]);
            own.clone().filter(is_regulated).for_each(|at| taken_pu[at] = after - before);
        }
    }
    voltages_pu.iter_mut().zip(taken_pu).for_each(|(voltage, taken)| *voltage -= taken);
}
