//! Transformers of two and of three windings, and generic branches. None of them is switched.
//!
//! Each is an ideal transformer at the from end, and then a π section at the tapped voltage of the to end.

use super::dataset::{Component, Dataset};
use super::{Reader, connected};
use crate::error::Result;
use crate::network::windings::{magnetising_admittance, series_impedance, star_impedances};
use crate::network::{BranchId, BranchSpec, BusId, BusSpec, Complex, EndRatings};

pub fn add(reader: &mut Reader, dataset: &Dataset) -> Result<()> {
    for component in [dataset.components("transformer")?, dataset.components("generic_branch")?].concat() {
        let read = if component.kind == "transformer" { two_windings } else { generic_branch };
        let branch = read(&component, reader.ends(&component)?)?;
        reader.add_branch(&component, branch, connected(&component)?);
    }
    dataset
        .components("three_winding_transformer")?
        .iter()
        .try_for_each(|transformer| add_three_windings(reader, transformer))
}

struct Tap {
    /// The winding that it is on, from 0.
    side: usize,
    volts: f64,
    /// How far it is from its nominal position towards `tap_max`, or towards `tap_min` if negative, as a share.
    share: f64,
}

impl Tap {
    fn read(transformer: &Component, windings: i64) -> Result<Self> {
        let side = Some(transformer.integer("tap_side")?).filter(|side| (0..windings).contains(side));
        let side = side.ok_or_else(|| transformer.wrong("tap_side", &format!("0 to {}", windings - 1)))?;
        let (first, last) = (transformer.integer("tap_min")?, transformer.integer("tap_max")?);
        let nominal = transformer.optional_integer("tap_nom")?.unwrap_or(0);
        let position =
            transformer.optional_integer("tap_pos")?.unwrap_or(nominal).clamp(first.min(last), first.max(last));
        let direction = if last > first { 1 } else { -1 };
        let steps = direction * (position - nominal);
        let reach = (if steps > 0 { last } else { first } - nominal).abs();
        let share = if reach == 0 { 0.0 } else { steps as f64 / reach as f64 };
        Ok(Self { side: side as usize, volts: steps as f64 * transformer.number("tap_size")?, share })
    }

    /// `attribute` at this position, on the line to its value at the end of the range.
    fn value(&self, transformer: &Component, attribute: &str) -> Result<f64> {
        let nominal = transformer.number(attribute)?;
        let at_end = transformer.optional(&format!("{attribute}_{}", if self.share > 0.0 { "max" } else { "min" }))?;
        Ok(nominal + self.share.abs() * (at_end.unwrap_or(nominal) - nominal))
    }

    fn winding_kv(&self, transformer: &Component, side: usize) -> Result<f64> {
        Ok((transformer.positive(&format!("u{}", side + 1))? + if side == self.side { self.volts } else { 0.0 }) / 1e3)
    }
}

/// `series` and `magnetising` are on the rating, and `winding_kv` are the voltages with the tap.
fn leg(
    id: BranchId,
    ends: [&BusSpec; 2],
    winding_kv: [f64; 2],
    rated_mva: f64,
    [series, magnetising]: [Complex; 2],
) -> BranchSpec {
    let [from_pu, to_pu] = [0, 1].map(|end| winding_kv[end] / ends[end].kv);
    let base_pu = to_pu * to_pu / rated_mva;
    let line = BranchSpec::line(id, ends[0].id, ends[1].id, series * base_pu);
    BranchSpec { ratio: from_pu / to_pu, shunt_pu: [magnetising / base_pu / 2.0; 2], switchable: false, ..line }
}

fn two_windings(transformer: &Component, ends: [&BusSpec; 2]) -> Result<BranchSpec> {
    let (tap, rated_va) = (Tap::read(transformer, 2)?, transformer.positive("sn")?);
    let series = series_impedance(tap.value(transformer, "uk")?, tap.value(transformer, "pk")? / rated_va);
    let magnetising = magnetising_admittance(transformer.number("i0")?, transformer.number("p0")? / rated_va);
    let winding_kv = [tap.winding_kv(transformer, 0)?, tap.winding_kv(transformer, 1)?];
    let mut branch =
        leg(BranchId::Transformer(transformer.id), ends, winding_kv, rated_va / 1e6, [series, magnetising]);
    branch.rate_ends(EndRatings { power_mva: [rated_va / 1e6; 2], ..EndRatings::NONE });
    Ok(BranchSpec { shift_degree: 30.0 * transformer.integer("clock")? as f64, ..branch })
}

fn generic_branch(generic: &Component, [from, to]: [&BusSpec; 2]) -> Result<BranchSpec> {
    let (impedance_ohm, base_ohm) = (Complex::new(generic.number("r1")?, generic.number("x1")?), to.kv * to.kv);
    let mut branch = BranchSpec {
        ratio: generic.optional("k")?.unwrap_or(1.0),
        shift_degree: generic.optional("theta")?.unwrap_or(0.0).to_degrees(),
        shunt_pu: [Complex::new(generic.number("g1")?, generic.number("b1")?) * base_ohm / 2.0; 2],
        switchable: false,
        ..BranchSpec::line(BranchId::Impedance(generic.id), from.id, to.id, impedance_ohm / base_ohm)
    };
    if let Some(rated_va) = generic.optional("sn")?.filter(|rated_va| *rated_va != 0.0) {
        branch.rate_ends(EndRatings { power_mva: [rated_va / 1e6; 2], ..EndRatings::NONE });
    }
    Ok(branch)
}

/// Each winding runs from its node to a star point at the level of the first, which has the magnetising admittance.
fn add_three_windings(reader: &mut Reader, transformer: &Component) -> Result<()> {
    let tap = Tap::read(transformer, 3)?;
    let rated_va = [transformer.positive("sn_1")?, transformer.positive("sn_2")?, transformer.positive("sn_3")?];
    let test = |pair: &str, first: usize| {
        let (size, loss_w) =
            (tap.value(transformer, &format!("uk_{pair}"))?, tap.value(transformer, &format!("pk_{pair}"))?);
        Ok([size, loss_w / rated_va[first].min(rated_va[(first + 1) % 3])])
    };
    let tests: Result<[[f64; 2]; 3]> = (|| Ok([test("12", 0)?, test("23", 1)?, test("13", 2)?]))();
    // power-grid-model splits the sizes and the resistances, not the impedances.
    let parts = star_impedances(tests?.map(|[size, resistance]| Complex::new(size, resistance)), rated_va);
    let no_load = magnetising_admittance(transformer.number("i0")?, transformer.number("p0")? / rated_va[0]);
    let (id, kv) = (BusId::inner(reader.spec.inner_buses.len()), reader.node(transformer, "node_1")?.kv);
    let star = BusSpec { place: transformer.place(), ..BusSpec::new(id, kv) };
    for (side, number) in (1..=3).enumerate() {
        let node = reader.node(transformer, &format!("node_{number}"))?;
        let winding_kv = [tap.winding_kv(transformer, side)?, transformer.positive("u1")? / 1e3];
        let circuit =
            [series_impedance(parts[side].re, parts[side].im), if side == 0 { no_load } else { Complex::ZERO }];
        let rated_mva = rated_va[side] / 1e6;
        let mut branch = leg(BranchId::Winding(transformer.id, number), [node, &star], winding_kv, rated_mva, circuit);
        branch.shift_degree = -30.0 * transformer.optional_integer(&format!("clock_1{number}"))?.unwrap_or(0) as f64;
        branch.rate_ends(EndRatings { power_mva: [rated_mva, f64::INFINITY], ..EndRatings::NONE });
        reader.add_branch(transformer, branch, [transformer.is_on(&format!("status_{number}"))?, true]);
    }
    reader.spec.inner_buses.push(star);
    Ok(())
}
