//! The generators, storage, tap changers and bus switches that a scenario may schedule.

use super::buses::Buses;
use super::frame::Row;
use super::net::Net;
use super::{capabilities, switches, transformers};
use crate::error::Result;
use crate::input::controllable::{BusSwitch, Controllable, Offer, StorageSpec, TapSpec};
use crate::network::{BranchId, Complex, InjectionKind, NetworkSpec};
use crate::problem::GeneratorLimits;

/// Far more than any tap changer has.
const MAX_POSITIONS: f64 = 1000.0;
/// A limit this large stands for none.
const PLACEHOLDER_MVA: f64 = 1e5;

/// `spec` is what was read from `text`. Only what is in it is offered. Without `heeds_limits`, a generator
/// may go down to zero and keeps its reactive power, and storage may charge and discharge at its rating.
pub fn controllable(text: &str, spec: &NetworkSpec, heeds_limits: bool) -> Result<Controllable> {
    let net = Net::parse(text)?;
    let buses = Buses::read(&net)?;
    let injects = |kind, number| spec.injections.iter().any(|own| (own.kind, own.number) == (kind, number));
    let is_closed = |number| spec.branches.iter().any(|own| own.id == BranchId::Transformer(number) && own.closed);
    let bus_switch = |row: &Row| -> Result<Option<BusSwitch>> {
        if row.text("et") != Some("b") {
            return Ok(None);
        }
        let [from, to] = [buses.named(row, "bus")?, buses.named(row, "element")?];
        let is_live = from.id != to.id && [from, to].iter().all(|end| spec.buses.iter().any(|bus| bus.id == end.id));
        let (impedance_pu, rating_pu) = (switches::impedance_pu(&net, row, from)?, switches::rating_pu(row, from)?);
        let switch = BusSwitch { ends: [from.id, to.id], closed: row.flag("closed")?, impedance_pu, rating_pu };
        Ok((is_live && from.kv == to.kv).then_some(switch))
    };
    let mut taps = offers(&net, "trafo", |number, row| is_closed(number).then(|| tap(&net, row)).transpose())?;
    let has_three_windings = || Err("it is a three-winding transformer, whose tap stays where the file has it".into());
    taps.extend(offers(&net, "trafo3w", |_, row| Ok(row.flag("in_service")?.then(has_three_windings)))?);
    Ok(Controllable {
        generators: offers(&net, "sgen", |number, row| {
            injects(InjectionKind::Generator, number)
                .then(|| if heeds_limits { generator(&net, row).map(Ok) } else { Ok(Ok(GeneratorLimits::default())) })
                .transpose()
        })?,
        storage: offers(&net, "storage", |number, row| {
            injects(InjectionKind::Storage, number).then(|| storage(row, heeds_limits)).transpose()
        })?,
        taps,
        bus_switches: offers(&net, "switch", |_, row| Ok(bus_switch(row)?.map(Ok)))?,
    })
}

/// What scheduling needs of an element, or why it cannot be scheduled.
type Usable<T> = Result<T, String>;

fn offers<T>(net: &Net, table: &str, read: impl Fn(u64, &Row) -> Result<Option<Usable<T>>>) -> Result<Vec<Offer<T>>> {
    let (frame, mut offers) = (net.table(table)?, Vec::new());
    for (number, row) in frame.elements()? {
        offers.extend(read(number, &row)?.map(|spec| Offer { number, name: row.name(), spec }));
    }
    Ok(offers)
}

fn generator(net: &Net, row: &Row) -> Result<GeneratorLimits> {
    let scaling = row.number_or("scaling", 1.0)?;
    let given = |limit: Option<f64>| limit.filter(|limit| limit.abs() < PLACEHOLDER_MVA).map(|limit| limit * scaling);
    let [least, most] = capabilities::reactive_range(net, row)?.map(given);
    Ok(GeneratorLimits {
        least_mw: given(row.optional("min_p_mw")?).unwrap_or(0.0).max(0.0),
        range_mvar: Some([least.unwrap_or(0.0), most.unwrap_or(0.0)]).filter(|[least, most]| least < most),
        rating_mva: given(row.optional("sn_mva")?).filter(|&rating| rating > 0.0),
    })
}

fn storage(row: &Row, heeds_limits: bool) -> Result<Usable<StorageSpec>> {
    let positive =
        |column: &str, sign: f64| Ok(row.optional(column)?.map(|value| sign * value).filter(|value| *value > 0.0));
    let Some(capacity_mwh) = positive("max_e_mwh", 1.0)? else { return Ok(Err("it has no max_e_mwh".into())) };
    let rated = positive("sn_mva", 1.0)?.or(positive("p_mw", 1.0)?).or(positive("p_mw", -1.0)?);
    // SimBench leaves max_p_mw at zero, though its storage charges.
    let most_drawn = row.optional("max_p_mw")?.filter(|&mw| mw != 0.0 || !row.has_column("profile"));
    let limits = [most_drawn, row.optional("min_p_mw")?.map(|mw| 0.0 - mw)];
    let is_limit = |mw: &f64| if heeds_limits { *mw < PLACEHOLDER_MVA } else { *mw > 0.0 };
    let [Some(charging), Some(discharging)] = limits.map(|limit| limit.filter(is_limit).or(rated)) else {
        return Ok(Err("it has neither max_p_mw and min_p_mw nor sn_mva".into()));
    };
    if charging < 0.0 || discharging < 0.0 {
        return Ok(Err("its min_p_mw and max_p_mw do not let it idle".into()));
    }
    let scaling = if heeds_limits { row.number_or("scaling", 1.0)?.abs() } else { 1.0 };
    Ok(Ok(StorageSpec {
        capacity_mwh,
        power_mw: [charging * scaling, discharging * scaling],
        soc_min: positive("min_e_mwh", 1.0)?.unwrap_or(0.0) / capacity_mwh,
        soc_start: row.optional("soc_percent")?.map(|percent| percent / 100.0),
        round_trip_efficiency: positive("efficiency_percent", 1.0)?
            .map(|value| if value > 1.0 { value / 100.0 } else { value }),
    }))
}

fn tap(net: &Net, row: &Row) -> Result<Usable<TapSpec>> {
    let refused = |why: &str| Ok(Err(why.into()));
    let Some(end) = ["hv", "lv"].iter().position(|side| row.text("tap_side") == Some(side)) else {
        return refused("it has no tap_side");
    };
    if row.is_set("tap_dependency_table") {
        return refused("its impedance follows a tap_dependency_table");
    }
    // `runpp` takes a tap with no type to be neutral. To schedule one, it is given the type "Ratio".
    let neutral = row.optional("tap_neutral")?;
    let is_typeless = row.text("tap_changer_type").is_none()
        && transformers::tap_factor_at(net, row, "tap", neutral.map(|neutral| neutral + 1.0))? == Complex::ONE;
    let position = if is_typeless { neutral } else { row.optional("tap_pos")?.or(neutral) };
    let [Some(first), Some(position), Some(last)] = [row.optional("tap_min")?, position, row.optional("tap_max")?]
    else {
        return refused("it lacks tap_min, tap_pos or tap_max");
    };
    let is_whole = [first, position, last].iter().all(|value| value.fract() == 0.0 && value.abs() < MAX_POSITIONS);
    if !is_whole || !(first..=last).contains(&position) || first == last {
        return refused("its tap_pos is not one of several whole positions from tap_min to tap_max");
    }
    let number = |column: &str| row.optional(column).map(Option::unwrap_or_default);
    let step = Complex::from_polar(number("tap_step_percent")? / 100.0, number("tap_step_degree")?.to_radians());
    let factor = move |other: i64| match is_typeless {
        true => Ok((1.0 + (other as f64 - position) * step).norm()),
        false => Ok(transformers::tap_factor_at(net, row, "tap", Some(other as f64))?.norm()),
    };
    let (first, position, last) = (first as i64, position as i64, last as i64);
    let factors: Vec<f64> =
        (first..=last).map(|other| Ok(factor(other)? / factor(position)?)).collect::<Result<_>>()?;
    let is_steady = |sign: f64| factors.windows(2).all(|pair| sign * (pair[1] - pair[0]) > 1e-9);
    match is_steady(1.0) || is_steady(-1.0) {
        true => Ok(Ok(TapSpec { end, first, position, factors, is_typeless })),
        false => refused("its tap does not raise or lower the voltage steadily"),
    }
}
