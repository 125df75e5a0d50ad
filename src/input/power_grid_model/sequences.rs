//! What the asymmetric power flow reads besides that which the symmetric one does: the zero sequence, and lines by phase.

use std::collections::HashMap;

use super::branches::{coupled, section};
use super::dataset::{Component, Dataset};
use crate::error::Result;
use crate::input::network_file::JsonFile;
use crate::network::phases::{BranchPhases, Sequences, ZeroSequence};
use crate::network::{BranchId, BranchSpec, BusId, BusSpec, Complex, NetworkSpec};

// The format's numbers for the windings that the zero sequence can enter.
const WYE_N: i64 = 1;
const DELTA: i64 = 2;
const ZIGZAG_N: i64 = 4;
/// A zigzag's zero-sequence impedance, as a share of the positive one.
const ZIGZAG_SHARE: f64 = 0.1;

/// `spec` is what was read from `file`. A source that has no impedance is put behind a branch.
pub fn sequences(file: &JsonFile, spec: &mut NetworkSpec) -> Result<Sequences> {
    let (dataset, mut all) = (Dataset::parse(&file.json)?, Sequences::default());
    if let Some(own) =
        [dataset.components("three_winding_transformer")?, dataset.components("generic_branch")?].concat().first()
    {
        return Err(own.error("this kind of component is not solved by phase"));
    }
    let kv: HashMap<u64, f64> = dataset
        .components("node")?
        .iter()
        .map(|node| Ok((node.id, node.positive("u_rated")? / 1e3)))
        .collect::<Result<_>>()?;
    let base_ohm =
        |component: &Component, attribute: &str| component.integer(attribute).map(|node| kv[&(node as u64)].powi(2));
    for source in dataset.components("source")? {
        let node = BusId(source.integer("node")? as u64);
        if let Some(own) = spec.buses.iter_mut().find(|own| own.id == node && own.source_voltage_pu.is_some()) {
            let (inner, source_voltage_pu) = (BusId::inner(spec.inner_buses.len()), own.source_voltage_pu.take());
            spec.inner_buses.push(BusSpec {
                source_voltage_pu,
                source_angle_degree: own.source_angle_degree,
                ..BusSpec::new(inner, own.kv)
            });
            spec.branches.push(BranchSpec {
                switchable: false,
                ..BranchSpec::line(BranchId::Source(source.id), inner, node, Complex::ZERO)
            });
        }
    }
    let known: HashMap<BranchId, &BranchSpec> =
        spec.branches.iter().chain(&spec.stubs).map(|own| (own.id, own)).collect();
    for (kind, id) in [
        ("source", BranchId::Source as fn(u64) -> BranchId),
        ("line", BranchId::Branch),
        ("asym_line", BranchId::Branch),
        ("transformer", BranchId::Transformer),
    ] {
        for own in dataset.components(kind)? {
            let Some(branch) = known.get(&id(own.id)) else { continue };
            let phases = match kind {
                "source" => BranchPhases::Zero(ZeroSequence::through(
                    branch.impedance_pu * own.optional("z01_ratio")?.unwrap_or(1.0),
                    Complex::ZERO,
                )),
                "line" => {
                    let [impedance, shunt] = section(&own, "0", base_ohm(&own, "from_node")?)?;
                    BranchPhases::Zero(ZeroSequence::through(impedance, shunt))
                }
                "asym_line" => BranchPhases::Coupled(coupled(&own, base_ohm(&own, "from_node")?)?),
                _ => BranchPhases::Zero(transformer(
                    &own,
                    branch,
                    [base_ohm(&own, "from_node")?, base_ohm(&own, "to_node")?],
                )?),
            };
            all.branches.insert(branch.id, phases);
        }
    }
    for shunt in dataset.components("shunt")?.iter().filter(|shunt| shunt.is_on("status") == Ok(true)) {
        let admittance = Complex::new(shunt.number("g0")?, shunt.number("b0")?) * base_ohm(shunt, "node")?;
        *all.shunts.entry(BusId(shunt.integer("node")? as u64)).or_default() += admittance;
    }
    Ok(all)
}

/// Between two earthed wyes it is the positive sequence. An earthed wye opposite a delta, and an earthed zigzag, earth their
/// own side.
fn transformer(transformer: &Component, branch: &BranchSpec, base_ohm: [f64; 2]) -> Result<ZeroSequence> {
    let (windings, per_from) =
        ([transformer.integer("winding_from")?, transformer.integer("winding_to")?], branch.ratio.powi(-2));
    let neutral = |end: usize| {
        let ohms = |part: &str| {
            transformer.optional(&format!("{part}_grounding_{}", ["from", "to"][end])).map(Option::unwrap_or_default)
        };
        Ok(3.0 * Complex::new(ohms("r")?, ohms("x")?) / base_ohm[end] * [per_from, 1.0][end])
    };
    let (neutrals, shunt): ([Result<Complex>; 2], _) = ([0, 1].map(neutral), branch.shunt_pu[1]);
    let neutrals = [neutrals[0].clone()?, neutrals[1].clone()?];
    if windings == [WYE_N; 2] {
        let passes = if transformer.integer("clock")?.rem_euclid(4) == 2 { -1.0 } else { 1.0 };
        let series = (branch.impedance_pu + neutrals[0] + neutrals[1]).inv();
        return Ok(ZeroSequence { series, passes, shunts: [shunt * per_from, shunt], earths: [false; 2] });
    }
    let [from, to] = [0, 1].map(|end| match (windings[end], windings[1 - end]) {
        (WYE_N, DELTA) => Some(((branch.impedance_pu + neutrals[end]).inv(), 2.0 * shunt)),
        (ZIGZAG_N, _) => Some(((ZIGZAG_SHARE * branch.impedance_pu + neutrals[end]).inv(), Complex::ZERO)),
        _ => None,
    });
    let (earths, [from, to]) = ([from.is_some(), to.is_some()], [from, to].map(Option::unwrap_or_default));
    Ok(ZeroSequence { series: to.0, passes: 0.0, shunts: [(from.0 + from.1) * per_from, to.1], earths })
}
