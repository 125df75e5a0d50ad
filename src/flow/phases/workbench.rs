//! One flow after another on a circuit that is scheduled: its switches, powers and controls are set, and the nodal
//! equations solved.

use super::controls::{self, Positions, ROUGH_PU};
use super::figures::Figures;
use super::nodal::{EXACT_PU, Nodal};
use super::readings::PhaseFlow;
use super::spares::Spares;
use crate::flow::Stop;
use crate::network::phases::{Circuit, Load, Response, Wiring};
use crate::network::{Complex, InjectionKind, Network, Tree};
use crate::problem::{Conditions, Quantity, Site};

#[derive(Debug)]
pub struct Workbench {
    /// As it was last solved. Its last loads stand for the devices.
    pub circuit: Circuit,
    pub(super) nodal: Nodal,
    /// The open branches, unless they are no radial topology.
    open: Option<Vec<u32>>,
    /// The nodes that those leave dark, in rising order.
    dark: Vec<usize>,
    pub figures: Figures,
    /// The controls that did not come to rest.
    restless: Vec<String>,
}

impl Workbench {
    pub fn new(wiring: &Wiring) -> Self {
        let (circuit, nodal) = (wiring.circuit.clone(), Nodal::new(&wiring.circuit, &wiring.survey));
        Self { circuit, nodal, open: None, dark: Vec::new(), figures: Figures::default(), restless: Vec::new() }
    }

    /// Returns the number of iterations, or `None` for no solution. Controls stay at the `held` positions. Without those they
    /// act, if they are to, and start from where the file has them. So no flow depends on the one before.
    pub fn solve(
        &mut self,
        (network, spares): (&Network, &Spares),
        (open, conditions): (&[u32], &Conditions),
        held: Option<&Positions>,
        stop: Stop,
    ) -> Option<u32> {
        let wiring = network.wiring.as_deref()?;
        self.switch(network, wiring, open)?;
        let Self { circuit, nodal, figures, restless, dark, .. } = self;
        let is_dark = |node: usize| dark.binary_search(&node).is_ok();
        circuit.loads.truncate(wiring.circuit.loads.len());
        for share in &wiring.loads {
            let load = &mut circuit.loads[share.load];
            load.power_va = 1e6 * share.of(conditions.injections_mva[share.injection]) / load.legs.len() as f64;
        }
        for share in wiring.loads.iter().take_while(|_| !dark.is_empty()) {
            if network.node_of(network.spec.injections[share.injection].bus).is_some_and(is_dark) {
                circuit.loads[share.load].power_va = Complex::ZERO;
            }
        }
        let devices = conditions.devices.iter().filter(|(site, _)| !is_dark(site.node));
        circuit.loads.extend(devices.filter_map(|&(site, setpoint)| device(wiring, site, setpoint)));
        let rest = match held {
            None if wiring.has_controls => Some(spares.rest((open, conditions), || {
                Positions::of(&wiring.circuit).apply(circuit);
                nodal.restart(&wiring.survey);
                let restless = controls::solve(circuit, nodal, true, ROUGH_PU)?;
                Some((Positions::of(circuit), restless))
            })?),
            _ => None,
        };
        held.or(rest.as_ref().map(|(positions, _)| positions)).inspect(|positions| positions.apply(circuit));
        *restless = rest.map(|(_, names)| names).unwrap_or_default();
        nodal.restart(&wiring.survey);
        nodal.solve(circuit, stop.tolerance_pu.max(EXACT_PU)).then_some(())?;
        figures.read(wiring, circuit, &nodal.volts);
        dark.iter().for_each(|&node| figures.darken(wiring, node));
        let dark_meters: usize = dark.iter().map(|&node| wiring.voltmeters_at(node).len()).sum();
        let sound_meters = figures.voltages_pu.iter().filter(|&&voltage| voltage > stop.floor_pu).count();
        (sound_meters + dark_meters == figures.voltages_pu.len()).then_some(nodal.iterations)
    }

    fn switch(&mut self, network: &Network, wiring: &Wiring, open: &[u32]) -> Option<()> {
        if self.open.as_deref() == Some(open) {
            return Some(());
        }
        self.open = Some(open.into()).filter(|_| network.barred(open).is_none());
        self.dark.clear();
        if open.len() > network.loops() {
            let tree = Tree::new(network, open);
            self.dark.extend((0..network.nodes.len()).filter(|&node| tree.is_dark(node)));
        }
        for (branch, switch) in (0..).zip(&wiring.switches) {
            if let &Some((line, ends)) = switch {
                self.circuit.lines[line].is_open = if open.contains(&branch) { ends } else { [false; 2] };
            }
        }
        self.open.as_ref().map(|_| self.nodal.rewire(&self.circuit))
    }

    /// The last flow in detail.
    pub fn in_detail(&self, wiring: &Wiring) -> PhaseFlow {
        PhaseFlow::new(&self.circuit, &wiring.survey, &self.nodal, self.restless.clone())
    }
}

/// The load that stands for a device's control. Its power is constant down to a collapse, unless it is a susceptance.
pub fn device(wiring: &Wiring, site: Site, setpoint: f64) -> Option<Load> {
    let meters = wiring.survey.device_legs(wiring.buses[site.node]?, site.phases);
    let (legs, rated_volts) = (Vec::from_iter(meters.clone().map(|meter| meter.leg)), meters.last()?.base_volts);
    let shares = if site.quantity == Quantity::Susceptance { Response::IMPEDANCE } else { Response::POWER };
    let direction = if site.quantity == Quantity::Active { Complex::ONE } else { Complex::I };
    Some(Load {
        kind: InjectionKind::Generator,
        power_va: -1e6 * setpoint * direction / legs.len() as f64,
        legs,
        rated_volts,
        response: Response::unbounded([shares; 2]),
        is_balanced: false,
    })
}
