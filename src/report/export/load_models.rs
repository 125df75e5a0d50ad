//! What a replay needs so that loads follow their voltage in the other tool as they do here.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::flow::Assessment;
use crate::input::JsonFile;
use crate::network::{BusId, Complex, LoadModel};
use crate::problem::{Scenario, Schedule};

/// The scenario's `[load_model]`.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Shares {
    impedance: f64,
    current: f64,
}

impl Shares {
    pub fn of(scenario: &Scenario) -> Option<Self> {
        let LoadModel { impedance: [impedance, _], current: [current, _] } = scenario.network.spec.load_model?;
        Some(Self { impedance, current })
    }
}

/// pandapower scales all that a bus draws and is fed by the shares of its loads, a scheduled plant too. A correction is a
/// small generator that takes this back, at the voltages that gridwolf found.
#[derive(Debug, Serialize)]
pub struct Correction {
    bus: BusId,
    p_mw: Vec<f64>,
    q_mvar: Vec<f64>,
}

impl Correction {
    /// One for each node that has something which follows the voltage otherwise than pandapower would have it.
    pub fn all(file: &JsonFile, scenario: &Scenario, schedule: &Schedule, assessment: &Assessment) -> Vec<Self> {
        let (network, injections) = (&scenario.network, &scenario.network.spec.injections);
        let mut of_node = vec![LoadModel::CONSTANT_POWER; network.nodes.len()];
        for (_, load) in file.elements.iter().zip(injections).filter(|((table, _), _)| *table == "load") {
            network.node_of(load.bus).inspect(|&node| of_node[node] = load.model);
        }
        let mut corrections = BTreeMap::new();
        let mut add = |node: usize, model: LoadModel, drawn_mva: &dyn Fn(usize) -> Complex| {
            let Some(&bus) = network.nodes[node].buses.first().filter(|_| model != of_node[node]) else { return };
            let zeros = || vec![0.0; scenario.steps()];
            let correction = corrections.entry(node).or_insert_with(|| Self { bus, p_mw: zeros(), q_mvar: zeros() });
            for step in 0..scenario.steps() {
                let voltage_pu = assessment.voltages_pu(step).map_or(1.0, |all| all[node]);
                let factors = |model: LoadModel| model.of(Complex::new(1.0, 1.0)).extra_mva(voltage_pu * voltage_pu);
                let (wanted, applied, drawn_mva) = (factors(model), factors(of_node[node]), drawn_mva(step));
                correction.p_mw[step] += drawn_mva.re * (applied.re - wanted.re) / (1.0 + applied.re);
                correction.q_mvar[step] += drawn_mva.im * (applied.im - wanted.im) / (1.0 + applied.im);
            }
        };
        for (index, injection) in injections.iter().enumerate() {
            let drawn_mva = |step| scenario.injection_mva(index, step);
            network.node_of(injection.bus).inspect(|&node| add(node, injection.model, &drawn_mva));
        }
        let powers = scenario.sites().into_iter().zip(schedule.setpoints.iter());
        for (site, series) in powers.filter(|(site, _)| site.quantity.is_power()) {
            let unit = if site.is_reactive() { -Complex::I } else { -Complex::ONE };
            add(site.node, LoadModel::CONSTANT_POWER, &|step| unit * series[step]);
        }
        corrections.into_values().collect()
    }
}
