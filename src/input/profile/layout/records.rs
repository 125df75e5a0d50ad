//! Formats whose fields are known by their position. Each gets the header that it lacks, and its station's
//! zone as a line above that.

use super::SAMPLE;
use crate::caps;
use crate::error::{Error, Result};
use crate::input::profile::time::{DAY, Millis, time_of_day};
use crate::input::sheet::{Row, Sheet, compact, is_digits, is_number};

/// The lines that say where a weather station is.
fn station(line: usize, latitude: &str, zone: &str, site_zone: &str) -> Vec<Row> {
    let facts = [["Latitude:", latitude], ["Time zone:", zone], ["Local time zone:", site_zone]];
    facts.into_iter().map(|cells| Row::of(line, cells)).collect()
}

/// An EnergyPlus weather file: eight lines from `LOCATION` to `DATA PERIODS`, then hours from 1 to 24.
pub fn epw(rows: &[Row]) -> Option<Vec<Row>> {
    const FIELDS: &str = "Month,Day,Hour ending,Minute,Flags,Dry bulb temperature,Dew point,Relative humidity,\
        Pressure,ETR (W/m2),ETRN (W/m2),Infrared (W/m2),GHI (W/m2),DNI (W/m2),DHI (W/m2),Global illuminance,\
        Direct illuminance,Diffuse illuminance,Zenith luminance,Wind direction,Wind speed,Sky cover,Opaque sky cover,\
        Visibility,Ceiling height,Weather observation,Weather codes,Precipitable water,Aerosol depth,Snow depth,\
        Days since snow,Albedo,Precipitation,Precipitation hours";
    let find = |name: &str| rows.iter().take(SAMPLE).position(|row| compact(row.cell(0)) == name);
    let (location, last) = (&rows[find("location")?], find("dataperiods")?);
    let (head, data) = rows.split_at(last + 1);
    // PVGIS names the site's zone, but writes its hours in UTC.
    let is_pvgis =
        location.cell(4) == "ECMWF/ERA" || head.iter().any(|row| row.text().contains("Irradiance Time Offset"));
    let site_zone = location.cell(8);
    let mut table = station(location.line, location.cell(6), if is_pvgis { "0" } else { site_zone }, site_zone);
    // The years say only where each month was taken from, unless the file is longer than one.
    let per_hour = rows[last].cell(2).parse::<usize>().unwrap_or(1);
    let year = if data.len() > per_hour.saturating_mul(367 * 24) { "Year" } else { "Taken from" };
    table.push(Row::of(rows[last].line, [year].into_iter().chain(FIELDS.split(','))));
    table.extend_from_slice(data);
    Some(table)
}

/// The NSRDB's TMY3: a line with the station's id, name, state, zone and place, then hours that end at 01:00 to 24:00.
pub fn tmy3(rows: &[Row]) -> Option<Vec<Row>> {
    let has = |row: &Row, name: &str| row.cells().any(|cell| compact(cell).starts_with(name));
    let at = rows.iter().take(SAMPLE).position(|row| has(row, "timehhmm") && has(row, "etrn") && has(row, "ghi"))?;
    let mut table = match rows[..at].iter().rfind(|row| is_number(row.cell(3)) && is_number(row.cell(4))) {
        Some(row) => station(row.line, row.cell(4), row.cell(3), row.cell(3)),
        None => Vec::new(),
    };
    let names = rows[at].cells().map(|cell| if compact(cell) == "timehhmm" { "End time" } else { cell });
    table.push(Row::of(rows[at].line, names));
    table.extend_from_slice(&rows[at + 1..]);
    Some(table)
}

/// The NSRDB's TMY2, whose fields have fixed widths and nothing between them.
pub fn tmy2_as_csv(text: &str) -> Option<String> {
    let mut lines = text.lines();
    let (zone, hemisphere) = lines.next().and_then(|station| station.get(33..36).zip(station.get(37..38)))?;
    let zone: i8 = zone.trim().parse().ok().filter(|_| ["N", "S"].contains(&hemisphere))?;
    let mut csv = format!("Time zone: {zone}\nMonth,Day,Hour ending,GHI (W/m2),DNI (W/m2),DHI (W/m2)");
    for line in lines.filter(|line| !line.trim().is_empty()) {
        line.get(1..21).filter(|digits| is_digits(digits))?;
        let fields = [3..5, 5..7, 7..9, 17..21, 23..27, 29..33].map(|range| line.get(range));
        csv += &format!("\n{}", fields.into_iter().collect::<Option<Vec<_>>>()?.join(","));
    }
    Some(csv)
}

/// AEMO's NEM12: a record 200 names a channel, each 300 after it has a day's values, and a 400 has the quality
/// of some of them. The quality N marks values that are missing. Its clock is UTC+10 all year.
pub fn nem12(sheet: &Sheet) -> Result<Option<Vec<Row>>> {
    let rows = &sheet.rows;
    let opens = |pair: &[Row]| pair[0].cell(0) == "200" && pair[1].cell(0) == "300" && pair[1].length() > 25;
    if !rows.windows(2).take(SAMPLE).any(|pair| opens(pair) && !is_number(pair[0].cell(7))) {
        return Ok(None);
    }
    let names = ["NMI", "Channel", "Unit", "Date", "Start time", "Value"];
    let (mut table, mut channel) = (vec![Row::of(1, ["Time zone:", "UTC+10"]), Row::of(1, names)], None);
    for (index, row) in rows.iter().enumerate() {
        channel = if row.cell(0) == "200" { Some(row) } else { channel };
        let Some(channel) = channel.filter(|_| row.cell(0) == "300") else { continue };
        let minutes = channel.cell(8).parse::<usize>().ok().filter(|&minutes| minutes > 0 && 1440 % minutes == 0);
        let count = minutes.map(|minutes| 1440 / minutes);
        let Some(count) = count.filter(|count| is_number(row.cell(count + 1)) && !is_number(row.cell(count + 2)))
        else {
            let message =
                format!("the day's values do not fit the interval length in {}; correct either", sheet.place(channel));
            return Err(Error::input(message).at(sheet.place(row)));
        };
        let events = rows[index + 1..].iter().take(count).take_while(|event| event.cell(0) == "400");
        let range = |event: &Row| Some(event.cell(1).parse::<usize>().ok()?..=event.cell(2).parse().ok()?);
        let missing: Vec<_> = events.filter(|event| event.cell(3) == "N").filter_map(range).collect();
        caps::check("rows", table.len() + count, caps::TABLE_ROWS)?;
        let is_known = |at: &usize| row.cell(count + 2) != "N" && !missing.iter().any(|gap| gap.contains(at));
        for interval in (1..=count).filter(is_known) {
            let start = time_of_day((interval as Millis - 1) * DAY / count as Millis);
            let cells = [channel.cell(1), channel.cell(4), channel.cell(7), row.cell(1), &start];
            table.push(row.part(cells, interval + 1));
        }
    }
    Ok(Some(table))
}
