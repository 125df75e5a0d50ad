//! Two-winding transformers.
//!
//! Taps change the rated voltage of their winding. The short-circuit impedance and the magnetising
//! admittance are referred to the tapped low-voltage winding, and form a T, which becomes an equal π.

use super::buses::{Buses, characteristic};
use super::frame::{Frame, Row};
use super::net::Net;
use super::switches::Switches;
use crate::error::Result;
use crate::network::windings::{magnetising_admittance, series_impedance};
use crate::network::{BranchId, BranchSpec, BusSpec, Complex, EndRatings, NetworkSpec};

pub fn add(spec: &mut NetworkSpec, net: &Net, buses: &Buses, switches: &Switches) -> Result<()> {
    let (table, characteristics) = (net.table("trafo")?, net.table("trafo_characteristic_table")?);
    for ((index, row), rated_degree) in
        table.elements()?.into_iter().zip(rated_shifts_degree(&table, "shift_degree", 0)?)
    {
        if !row.flag("in_service")? {
            continue;
        }
        let terminals = [buses.named(&row, "hv_bus")?, buses.named(&row, "lv_bus")?];
        let windings = windings(net, &row, &characteristics, terminals)?;
        let (mut branch, mut ratings) = windings.branch(net, BranchId::Transformer(index), terminals);
        branch.shift_degree += rated_degree;
        let ends = switches.ends(&branch)?;
        // Unlike a line, it is dead as a whole once it touches a bus that is out of service.
        if [branch.from, branch.to].into_iter().zip(ends.open).any(|(bus, open)| !open && !buses.is_in_service(bus)) {
            continue;
        }
        (branch.closed, branch.opens_at, branch.place) = (ends.is_closed(), ends.opens_at(), row.place());
        ratings.current_pu = [0, 1].map(|end| ratings.current_pu[end].min(ends.rating_pu[end]));
        branch.rate_ends(ratings);
        spec.names.branches.extend(row.name().map(|name| (branch.id, name)));
        spec.branches.push(branch);
    }
    Ok(())
}

pub fn windings(net: &Net, row: &Row, characteristics: &Frame, [high, low]: [&BusSpec; 2]) -> Result<TwoWindings> {
    refuse_splines(row)?;
    let tabled =
        row.is_set("tap_dependency_table").then(|| characteristic(characteristics, row, "tap_pos")).transpose()?;
    let rated_pu = [row.positive("vn_hv_kv")? / high.kv, row.positive("vn_lv_kv")? / low.kv];
    let (mut winding_pu, mut shift_degree) = (rated_pu, 0.0);
    for (changer, tabled) in [("tap", tabled.as_ref()), ("tap2", None)] {
        let (side, direction) = match row.text(&format!("{changer}_side")) {
            Some("hv") => (0, 1.0),
            Some("lv") => (1, -1.0),
            _ => continue,
        };
        let factor = tap_factor(net, row, changer, tabled)?;
        winding_pu[side] *= factor.norm();
        shift_degree += direction * factor.arg().to_degrees();
    }

    let (rated_mva, parallel) = (row.positive("sn_mva")?, row.parallel()?);
    let share = |part: &str| row.optional(&format!("leakage_{part}_ratio_hv")).map(|share| share.unwrap_or(0.5));
    Ok(TwoWindings {
        rated_pu,
        winding_pu,
        shift_degree,
        series_pu: TwoWindings::short_circuit(tabled.as_ref().unwrap_or(row), "")? / (rated_mva * parallel),
        no_load_mva: no_load_mva(row, rated_mva)? * parallel,
        high_share: [share("resistance")?, share("reactance")?],
        allowed_mva: rated_mva * parallel * allowed_share(row)?,
    })
}

/// Each transformer's rated phase shift in `column` of its `table`. Where the file leaves all of them at zero, a vector
/// group such as `Dyn11` or `YNyn0d5` gives it, by the clock number that has `from_last` others after it.
pub fn rated_shifts_degree(table: &Frame, column: &str, from_last: usize) -> Result<Vec<f64>> {
    let stated: Vec<f64> = table.rows().map(|row| Ok(row.optional(column)?.unwrap_or(0.0))).collect::<Result<_>>()?;
    let by_clock = |row: Row| {
        let numbers = row.text("vector_group").unwrap_or_default().rsplit(char::is_alphabetic);
        30.0 * f64::from(numbers.filter_map(|digits| digits.parse::<u8>().ok()).nth(from_last).unwrap_or(0))
    };
    Ok(if stated.iter().any(|degree| *degree != 0.0) { stated } else { table.rows().map(by_clock).collect() })
}

pub fn refuse_splines(row: &Row) -> Result<()> {
    match row.is_set("tap_dependent_impedance") {
        true => Err(row.unmodelled("spline characteristics of a transformer", "use tap_dependency_table instead")),
        false => Ok(()),
    }
}

/// The share of its rating that a line or a transformer may carry: its derating factor, times the allowed loading.
pub fn allowed_share(row: &Row) -> Result<f64> {
    let percent = row.optional("max_loading_percent")?.filter(|percent| *percent != 0.0).unwrap_or(100.0);
    Ok(row.optional("df")?.unwrap_or(1.0) * percent / 100.0)
}

/// The magnetising admittance at rated voltage.
pub fn no_load_mva(row: &Row, rated_mva: f64) -> Result<Complex> {
    Ok(magnetising_admittance(row.number("i0_percent")? / 100.0 * rated_mva, row.number("pfe_kw")? / 1e3))
}

/// A transformer of two windings, or one leg of a three-winding one. Pairs have the high-voltage side first.
pub struct TwoWindings {
    /// Each winding's rated voltage over that of its bus, without and with its tap.
    pub rated_pu: [f64; 2],
    pub winding_pu: [f64; 2],
    /// The phase shift that the taps add to the rated one.
    pub shift_degree: f64,
    /// At rated voltage.
    pub series_pu: Complex,
    pub no_load_mva: Complex,
    /// The shares of the resistance and of the reactance that lie on the high-voltage side of the T.
    pub high_share: [f64; 2],
    /// Zero is no rating.
    pub allowed_mva: f64,
}

impl TwoWindings {
    /// The impedance of the short-circuit test in `vk{side}_percent`, on the rating.
    pub fn short_circuit(row: &Row, side: &str) -> Result<Complex> {
        let [size, real] = [format!("vk{side}_percent"), format!("vkr{side}_percent")];
        let (vk, vkr) = (row.number(&size)? / 100.0, row.number(&real)? / 100.0);
        if vkr.abs() > vk.abs() {
            return Err(row.wrong(&real, &format!("no more than {size}")));
        }
        Ok(series_impedance(vk, vkr))
    }

    /// The closed branch, and the ratings that its windings give it.
    pub fn branch(&self, net: &Net, id: BranchId, [high, low]: [&BusSpec; 2]) -> (BranchSpec, EndRatings) {
        let referred = self.winding_pu[1].powi(2);
        let (series, magnetising) = (self.series_pu * referred, self.no_load_mva / referred);
        let option = |name: &str| net.option(name).and_then(|value| value.as_str());
        let (impedance_pu, shunt_pu) = match option("trafo_model") {
            Some("pi") => (series, [magnetising / 2.0; 2]),
            _ => pi_from_t(self.high_share, series, magnetising),
        };
        let ratings = match (self.allowed_mva, option("trafo_loading")) {
            (0.0, _) => EndRatings::NONE,
            (mva, Some("power")) => EndRatings { power_mva: [mva; 2], ..EndRatings::NONE },
            (mva, _) => EndRatings { current_pu: self.rated_pu.map(|voltage| mva / voltage), ..EndRatings::NONE },
        };
        let (line, ratio) =
            (BranchSpec::line(id, high.id, low.id, impedance_pu), self.winding_pu[0] / self.winding_pu[1]);
        (BranchSpec { ratio, shift_degree: self.shift_degree, shunt_pu, switchable: false, ..line }, ratings)
    }
}

/// What one tap changer multiplies its winding's voltage by.
pub fn tap_factor(net: &Net, row: &Row, changer: &str, tabled: Option<&Row>) -> Result<Complex> {
    if let Some(step) = tabled {
        return Ok(Complex::from_polar(step.positive("voltage_ratio")?, step.number("angle_deg")?.to_radians()));
    }
    tap_factor_at(net, row, changer, row.optional(&format!("{changer}_pos"))?)
}

/// The same at any position, for a changer with no table.
pub fn tap_factor_at(net: &Net, row: &Row, changer: &str, position: Option<f64>) -> Result<Complex> {
    let number = |column: &str| row.optional(&format!("{changer}_{column}"));
    let steps = position.zip(number("neutral")?).map_or(0.0, |(position, neutral)| position - neutral);
    let step = number("step_percent")?.unwrap_or(0.0) / 100.0;
    let angle = number("step_degree")?.unwrap_or(0.0).to_radians();
    // pandapower 1 and 2 had no types. Version 3 gives them to an old file by which steps are set.
    let type_column = format!("{changer}_changer_type");
    let is_old = net.major_version().is_none() || row.has_column(&format!("{changer}_phase_shifter"));
    let has_no_types = net.major_version().is_some_and(|major| major < 3) || (is_old && !row.has_column(&type_column));
    let inferred = if step == 0.0 { "Ideal" } else { "Ratio" };
    Ok(match if has_no_types { Some(inferred) } else { row.text(&type_column) } {
        Some("Ratio" | "Symmetrical") => 1.0 + Complex::from_polar(steps * step, angle),
        Some("Ideal") if angle == 0.0 => Complex::cis(2.0 * (steps * step / 2.0).asin()),
        Some("Ideal") => Complex::cis(steps * angle),
        _ => Complex::ONE,
    })
}

/// The star-delta transform of a T whose middle leg is `magnetising`.
fn pi_from_t(high_share: [f64; 2], series: Complex, magnetising: Complex) -> (Complex, [Complex; 2]) {
    let high = Complex::new(series.re * high_share[0], series.im * high_share[1]);
    let low = series - high;
    let across = series + high * low * magnetising;
    if across == Complex::ZERO {
        return (across, [magnetising / 2.0; 2]);
    }
    (across, [low * magnetising / across, high * magnetising / across])
}
