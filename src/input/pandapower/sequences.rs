//! What `runpp_3ph` reads besides that which `runpp` does: the zero sequence, and how loads are connected.

use std::collections::HashMap;
use std::f64::consts::TAU;

use super::buses::Buses;
use super::frame::Row;
use super::net::Net;
use super::transformers;
use crate::error::Result;
use crate::input::network_file::JsonFile;
use crate::network::phases::{BranchPhases, Connection, Sequences, ZeroSequence};
use crate::network::windings::series_impedance;
use crate::network::{BranchId, BranchSpec, BusId, BusSpec, Complex, LoadModel, NetworkSpec};

/// The voltage factor with which `runpp_3ph` turns a fault power into an impedance.
const VOLTAGE_FACTOR: f64 = 1.1;
/// `runpp_3ph` multiplies the zero-sequence admittance of a zigzag by this, and by the network's `sn_mva`.
const ZIGZAG_FACTOR: f64 = 1.1547;

/// `spec` is what was read from `file`. Its sources are put behind branches, and its loads lose their dependence on the
/// voltage, which `runpp_3ph` does not have.
pub fn sequences(file: &JsonFile, spec: &mut NetworkSpec) -> Result<Sequences> {
    let (net, mut all) = (Net::parse(&file.json)?, Sequences::default());
    let buses = Buses::read(&net)?;
    for (table, what) in
        [("trafo3w", "a three-winding transformer"), ("impedance", "an impedance"), ("gen", "a slack generator")]
    {
        if let Some(row) = net.table(table)?.rows().find(|row| row.is_set("in_service")) {
            return Err(row.error(format!("{what} is not solved by phase")));
        }
    }
    let known: HashMap<BranchId, &BranchSpec> =
        spec.branches.iter().chain(&spec.stubs).map(|own| (own.id, own)).collect();
    for (index, row) in net.table("line")?.elements()? {
        if known.contains_key(&BranchId::Branch(index)) {
            all.branches
                .insert(BranchId::Branch(index), BranchPhases::Zero(line(&net, &row, buses.named(&row, "from_bus")?)?));
        }
    }
    for (index, row) in net.table("trafo")?.elements()? {
        if let Some(branch) = known.get(&BranchId::Transformer(index)) {
            all.branches.insert(branch.id, BranchPhases::Zero(transformer(&net, &row, &buses, branch)?));
        }
    }
    for (index, row, position) in buses.connected(&net.table("ext_grid")?)? {
        add_source(spec, &mut all, (index, &row), buses.specs[position].id)?;
    }
    for name in ["load", "sgen", "asymmetric_load", "asymmetric_sgen"] {
        let table = net.table(name)?;
        let deltas: Vec<u64> =
            table.rows().filter(|row| row.text("type") == Some("delta")).filter_map(|row| row.index()).collect();
        for (injection, _) in
            spec.injections.iter().zip(&file.elements).filter(|(_, own)| own.0 == name && deltas.contains(&own.1))
        {
            all.connections.insert((injection.kind, injection.number), Connection { is_delta: true, demand_mva: None });
        }
    }
    spec.injections.iter_mut().for_each(|injection| injection.model = LoadModel::CONSTANT_POWER);
    Ok(all)
}

fn line(net: &Net, row: &Row, from: &BusSpec) -> Result<ZeroSequence> {
    let (length_km, parallel, base_ohm) = (row.number("length_km")?, row.parallel()?, from.kv.powi(2));
    let ohm_per_km = Complex::new(row.number("r0_ohm_per_km")?, row.number("x0_ohm_per_km")?);
    let siemens_per_km = Complex::new(0.0, TAU * net.frequency_hz()? * row.number("c0_nf_per_km")? * 1e-9);
    Ok(ZeroSequence::through(
        ohm_per_km * length_km / parallel / base_ohm,
        siemens_per_km * length_km * parallel * base_ohm / 2.0,
    ))
}

/// Its zero sequence is a T, whose middle leg magnetises. An end with no earthed neutral leaves its leg open, and a delta
/// shorts it.
fn transformer(net: &Net, row: &Row, buses: &Buses, branch: &BranchSpec) -> Result<ZeroSequence> {
    let group = row
        .text("vector_group")
        .unwrap_or_default()
        .trim_end_matches(|letter: char| letter.is_ascii_digit())
        .to_lowercase();
    if ["yy", "yd", "dy", "dd"].contains(&&*group) {
        return Ok(ZeroSequence::default());
    }
    if !["dyn", "ynyn", "yzn", "ynd", "yyn"].contains(&&*group) {
        return Err(row.wrong("vector_group", "Dyn, YNyn, Yzn, Yyn, YNd, Yy, Yd, Dy or Dd"));
    }
    let terminals = [buses.named(row, "hv_bus")?, buses.named(row, "lv_bus")?];
    let low_pu = transformers::windings(net, row, &net.table("trafo_characteristic_table")?, terminals)?.winding_pu[1];
    let share = |part: &str| {
        Ok(Some(row.number(&format!("{part}0_percent"))?)
            .filter(|own| *own != 0.0)
            .map_or(row.number(&format!("{part}_percent")), Ok)?
            / 100.0)
    };
    let leakage =
        series_impedance(share("vk")?, share("vkr")?) * low_pu.powi(2) / (row.positive("sn_mva")? * row.parallel()?);
    let direction = Complex::new(row.number("mag0_rx")?, 1.0);
    let magnetising = leakage.norm() * row.positive("mag0_percent")? / 100.0 * direction / direction.norm();
    let neutral_ohm = Complex::new(row.optional("rn_ohm")?.unwrap_or(0.0), row.optional("xn_ohm")?.unwrap_or(0.0));
    let earthed = terminals[usize::from(!group.starts_with("yn"))];
    let (leakage, high_share) = (leakage + neutral_ohm / earthed.kv.powi(2), row.number("si0_hv_partial")?);
    // The three admittances of the equal π.
    let (high, low) = (high_share * leakage, (1.0 - high_share) * leakage);
    let sum = high * low + (high + low) * magnetising;
    let (across, at_high, at_low) = (magnetising / sum, low / sum, high / sum);
    let (per_high, to_earth) =
        (branch.ratio.powi(-2), |series| ZeroSequence { series, earths: [false, true], ..ZeroSequence::default() });
    Ok(match &*group {
        "dyn" => to_earth(across + at_low),
        "yyn" => to_earth((low + magnetising).inv()),
        "yzn" => to_earth((across * at_high / (across + at_high) + at_low) * ZIGZAG_FACTOR * net.base_mva()),
        "ynd" => ZeroSequence {
            shunts: [(across + at_high) * per_high, Complex::ZERO],
            earths: [true, false],
            ..ZeroSequence::default()
        },
        _ => {
            let passes = if (branch.shift_degree / 60.0).round() % 2.0 == 0.0 { 1.0 } else { -1.0 };
            ZeroSequence { series: across, passes, shunts: [at_high * per_high, at_low], earths: [false; 2] }
        }
    })
}

/// An external grid holds the positive sequence at its bus, and has an impedance to the other two.
fn add_source(spec: &mut NetworkSpec, all: &mut Sequences, (index, row): (u64, &Row), bus: BusId) -> Result<()> {
    let Some(own) = spec.buses.iter_mut().find(|own| own.id == bus && own.source_voltage_pu.is_some()) else {
        return Ok(());
    };
    let direction = Complex::new(row.number("rx_max")?, 1.0);
    let negative = VOLTAGE_FACTOR / row.positive("s_sc_max_mva")? * direction / direction.norm();
    let zero = Complex::new(row.number("r0x0_max")?, 1.0) * row.number("x0x_max")? * negative.im;
    let (id, inner) = (BranchId::Source(index), BusId::inner(spec.inner_buses.len()));
    let (source_voltage_pu, exchange_limits_mw) =
        (own.source_voltage_pu.take(), std::mem::take(&mut own.exchange_limits_mw));
    [own.min_voltage_pu, own.max_voltage_pu] = [None; 2];
    spec.inner_buses.push(BusSpec {
        source_voltage_pu,
        exchange_limits_mw,
        source_angle_degree: own.source_angle_degree,
        ..BusSpec::new(inner, own.kv)
    });
    spec.branches.push(BranchSpec {
        switchable: false,
        place: row.place(),
        ..BranchSpec::line(id, inner, bus, Complex::ZERO)
    });
    all.stiff_sources.insert(id, negative);
    all.branches.insert(id, BranchPhases::Zero(ZeroSequence::through(zero, Complex::ZERO)));
    Ok(())
}
