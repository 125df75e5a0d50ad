//! What stands at one node: sources, loads, generators and shunts.

use std::collections::BTreeMap;

use super::Reader;
use super::dataset::{Component, Dataset};
use crate::error::Result;
use crate::network::{BranchId, BranchSpec, BusId, BusSpec, Complex, Injection, InjectionKind, LoadModel, PhasePowers};

/// The format's defaults for a source.
const SHORT_CIRCUIT_VA: f64 = 1e10;
const R_OVER_X: f64 = 0.1;
/// A source with less impedance than this holds its node itself.
const NEGLIGIBLE_PU: f64 = 1e-11;

const POWERS: [(&str, InjectionKind); 4] = [
    ("sym_load", InjectionKind::Load),
    ("asym_load", InjectionKind::Load),
    ("sym_gen", InjectionKind::Generator),
    ("asym_gen", InjectionKind::Generator),
];

/// Returns each injection that it adds, with its kind of component and its name.
pub fn add(reader: &mut Reader, dataset: &Dataset) -> Result<Vec<(&'static str, Injection, Option<String>)>> {
    add_sources(reader, dataset)?;
    for (shunt, row) in in_service(reader, dataset, "shunt")? {
        let bus = &mut reader.spec.buses[row];
        bus.shunt_pu += Complex::new(shunt.number("g1")?, shunt.number("b1")?) * bus.kv * bus.kv;
    }
    let mut elements = Vec::new();
    for (name, kind) in POWERS {
        for (appliance, row) in in_service(reader, dataset, name)? {
            let per_watt = if kind == InjectionKind::Load { 1e-6 } else { -1e-6 };
            let bus = reader.spec.buses[row].id;
            let demand_mva = if name.starts_with("asym") {
                let (p, q) = (appliance.phases("p_specified")?, appliance.phases("q_specified")?);
                let demand_mva = [0, 1, 2].map(|phase| Complex::new(p[phase], q[phase]) * per_watt);
                reader.spec.phase_powers.push(PhasePowers {
                    kind,
                    number: appliance.id,
                    bus,
                    demand_mva,
                    place: appliance.place(),
                });
                demand_mva.iter().sum()
            } else {
                Complex::new(appliance.number("p_specified")?, appliance.number("q_specified")?) * per_watt
            };
            let model = match appliance.integer("type")? {
                0 => LoadModel::CONSTANT_POWER,
                1 => LoadModel::uniform(1.0, 0.0),
                2 => LoadModel::uniform(0.0, 1.0),
                _ => return Err(appliance.wrong("type", "0, 1 or 2")),
            };
            let injection = Injection { kind, number: appliance.id, bus, demand_mva, model };
            elements.push((name, injection, appliance.name()));
        }
    }
    reader.spec.injections = elements.iter().map(|(_, injection, _)| injection.clone()).collect();
    Ok(elements)
}

/// Each with the position of its node.
fn in_service<'a>(reader: &Reader, dataset: &'a Dataset, kind: &'a str) -> Result<Vec<(Component<'a>, usize)>> {
    let mut all = Vec::new();
    for appliance in dataset.components(kind)? {
        if appliance.is_on("status")? {
            all.push((appliance, reader.row(&appliance, "node")?));
        }
    }
    Ok(all)
}

/// A source is a voltage behind an impedance. Those at one node act as one, by the sum of their Norton equivalents.
fn add_sources(reader: &mut Reader, dataset: &Dataset) -> Result<()> {
    let mut at_node: BTreeMap<usize, (Component, Complex, Complex)> = BTreeMap::new();
    for (source, row) in in_service(reader, dataset, "source")? {
        let short_circuit_mva = source.optional("sk")?.unwrap_or(SHORT_CIRCUIT_VA).min(1e50) / 1e6;
        if short_circuit_mva <= 0.0 {
            return Err(source.wrong("sk", "a positive number"));
        }
        let direction = Complex::new(source.optional("rx_ratio")?.unwrap_or(R_OVER_X).min(1e50), 1.0);
        let admittance_pu = short_circuit_mva * direction.norm() / direction;
        let voltage_pu = Complex::from_polar(source.positive("u_ref")?, source.optional("u_ref_angle")?.unwrap_or(0.0));
        let (_, admittance, current) = at_node.entry(row).or_insert((source, Complex::ZERO, Complex::ZERO));
        (*admittance, *current) = (*admittance + admittance_pu, *current + admittance_pu * voltage_pu);
    }
    for (row, (first, admittance_pu, current_pu)) in at_node {
        let (voltage_pu, impedance_pu) = (current_pu.norm() / admittance_pu.norm(), admittance_pu.inv());
        if !(0.5..=1.5).contains(&voltage_pu) {
            return Err(first.wrong("u_ref", "a voltage from 0.5 to 1.5 per unit"));
        }
        let (spec, source_angle_degree) = (&mut reader.spec, (current_pu * impedance_pu).arg().to_degrees());
        if impedance_pu.norm() < NEGLIGIBLE_PU {
            spec.buses[row].source_voltage_pu = Some(voltage_pu);
            spec.buses[row].source_angle_degree = source_angle_degree;
            continue;
        }
        let (node, inner) = (&spec.buses[row], BusId::inner(spec.inner_buses.len()));
        let line = BranchSpec::line(BranchId::Source(first.id), inner, node.id, impedance_pu);
        let source_voltage_pu = Some(voltage_pu);
        spec.inner_buses.push(BusSpec { source_voltage_pu, source_angle_degree, ..BusSpec::new(inner, node.kv) });
        reader.add_branch(&first, BranchSpec { switchable: false, ..line }, [true; 2]);
    }
    Ok(())
}
