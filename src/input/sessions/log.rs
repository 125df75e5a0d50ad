//! From the rows of a charging log to its entries.

use itertools::Itertools;

use super::columns::{self, Columns, End};
use super::{Entry, LogKeys, times};
use crate::error::{Error, Result};
use crate::input::profile::{DateOrder, Log, Preamble, Stamp, Zone, header};
use crate::input::sheet::{self, Row, Sheet, compact, has_word, is_number, split_unit};
use crate::input::text::excerpt;

/// No vehicle takes more kWh or kW than this, so a larger number with no unit may be in Wh or W.
const MOST_KWH_OR_KW: f64 = 1000.0;
/// The header is among so many rows from the top.
const TITLE_ROWS: usize = 50;

struct Reader<'a> {
    sheet: &'a Sheet,
    header: &'a Row,
    columns: Columns,
    keys: &'a LogKeys,
    order: DateOrder,
    /// The zones that the key `time_zone`, the headers or the titles give to arrivals and to departures.
    stated: [Option<Zone>; 2],
}

/// `local` is the scenario's zone.
pub fn entries(bytes: &[u8], keys: &LogKeys, local: Option<&Zone>, log: &mut Log) -> Result<Vec<Entry>> {
    let sheets = sheet::read(bytes, keys.sheet.as_deref(), keys.decimal)?;
    let rows = sheets.iter().flat_map(|sheet| (0..TITLE_ROWS.min(sheet.rows.len() - 1)).map(move |at| (sheet, at)));
    let rank = |&(sheet, at): &(&Sheet, usize)| (columns::named_in(&sheet.rows[at], keys), sheet.rows[at].filled() > 2);
    let (sheet, at) = rows.rev().max_by_key(rank).ok_or_else(|| Error::input("it has no sessions under a header"))?;
    let (header, body) = (&sheet.rows[at], sheet.rows[at + 1..].iter().filter(|row| !row.is_comment).collect_vec());
    let columns = Columns::find(header, &body, keys).map_err(|error| error.at(sheet.place(header)))?;
    let used = |end: End| end.date.into_iter().chain([end.time]).map(|at| header.cell(at));
    let [from, to] = columns.ends.map(|end| used(end).map(excerpt).join(" and "));
    let amounts =
        [columns.energy].into_iter().chain(columns.max_kw).map(|at| excerpt(header.cell(at))).join(", at up to ");
    let until = if columns.ends[1].is_duration { "for" } else { "to" };
    log.notes.push(format!("{} rows, from {from} {until} {to}, with {amounts}", body.len()));

    let given = keys.time_zone.as_deref().map(Zone::parse).transpose()?;
    let of_header = |end: End| used(end).chain(used(columns.ends[0])).find_map(header::zone);
    let stated = columns.ends.map(|end| given.clone().or(of_header(end)).or(Preamble(&sheet.rows[..at]).zone()));
    let dates = columns.ends.map(|end| end.date.unwrap_or(end.time));
    let order = keys.date_order.or(header::date_order(header.cell(dates[0])));
    let order =
        order.map_or_else(|| times::date_order(body.iter().flat_map(|row| dates.map(|at| row.cell(at)))), Ok)?;
    let reader = Reader { sheet, header, columns, keys, order, stated };
    // If most energies lack their unit, the small ones lack it too.
    let doubts = body.iter().filter(|row| is_number(row.cell(reader.columns.energy)));
    let doubts = doubts.filter_map(|row| Some(reader.amounts(row).err()?.at(sheet.place(row)))).collect_vec();
    if 2 * doubts.len() > body.len() {
        return Err(doubts[0].clone());
    }
    Ok(body.iter().filter_map(|row| reader.entry(row, local)).collect())
}

impl Reader<'_> {
    /// `None` for a footnote, a row of totals or a repeated header.
    fn entry(&self, row: &Row, local: Option<&Zone>) -> Option<Entry> {
        // ACN-Data writes its times in UTC, beside the zone in which they are local.
        let site =
            self.columns.ends[0].zone.map(|at| row.cell(at)).filter(|name| local.is_none() && name.contains('/'));
        let site = site.and_then(|name| Zone::parse(name).ok());
        let local = local.or(site.as_ref());
        let arrival = self.stamp(row, 0, None, local);
        let departure = match self.columns.ends[1] {
            End { time, is_duration: true, .. } => arrival.clone().and_then(|arrival| {
                let length = times::duration(row.cell(time), self.header.cell(time)).map_err(self.in_column(time))?;
                Ok(times::later(times::on_clock(arrival, None, local), length))
            }),
            _ => self.stamp(row, 1, arrival.clone().ok(), local),
        };
        let has_energy = is_number(row.cell(self.columns.energy)) && row.filled() > 2 && !row.is_total();
        let is_session = arrival.is_ok() || departure.is_ok() || has_energy;
        is_session.then(|| Entry::new(self.sheet.place(row), [arrival, departure], self.amounts(row), local))
    }

    fn in_column(&self, at: usize) -> impl Fn(Error) -> Error {
        move |error| error.at(format!("column {}", excerpt(self.header.cell(at))))
    }

    /// The arrival (0) or the departure (1), with its date and its offset from UTC as far as the log gives them.
    fn stamp(&self, row: &Row, side: usize, arrival: Option<Stamp>, local: Option<&Zone>) -> Result<Stamp> {
        let End { time, date, zone, .. } = self.columns.ends[side];
        let mut stamp = times::time(row.cell(time), self.order).map_err(self.in_column(time))?;
        if let Some(at) = date.filter(|_| stamp.day.is_none()) {
            let unread = || Error::input(format!("{} is not a date; correct it", excerpt(row.cell(at))));
            let day = times::stamp(row.cell(at), self.order).and_then(|date| date.day);
            stamp.day = Some(day.ok_or_else(unread).map_err(self.in_column(at))?);
        }
        let suffix = row.cell(time).rsplit(' ').next().filter(|word| word.len() < 5 && word.ends_with(['T', 'Z']));
        let name =
            suffix.or(zone.map(|at| row.cell(at))).filter(|name| !name.is_empty() && local.is_some() || *name == "UTC");
        let whole = times::following(stamp, arrival);
        let offset = match (&self.stated[side], name) {
            _ if stamp.offset.is_some() || whole.day.is_none() => stamp.offset,
            (Some(zone), _) => Some(whole.wall() - zone.to_utc(whole.wall(), false)),
            (None, Some(name)) => Some(times::offset(name, whole.wall(), local)?),
            (None, None) => whole.offset,
        };
        Ok(Stamp { offset, ..whole })
    }

    /// The energy, the most power, the battery's capacity and what it holds on arrival, in kWh and kW.
    fn amounts(&self, row: &Row) -> Result<[Option<f64>; 4]> {
        let read = |column: Option<usize>, (key, given, unit): (&str, &Option<String>, &str)| {
            let Some(at) = column.filter(|&at| !row.cell(at).is_empty()) else { return Ok(None) };
            let (digits, in_cell) = split_unit(row.cell(at));
            let value = self
                .sheet
                .marks(at)
                .parse(digits, "set decimal to \"point\" or \"comma\"")
                .map_err(self.in_column(at))?;
            let units = [in_cell.map(|unit| unit.name), given.as_deref(), Some(self.header.cell(at))];
            match units.into_iter().flatten().find_map(scale_in) {
                None if value > MOST_KWH_OR_KW => Err(self.in_column(at)(Error::input(format!(
                    "{value} has no unit, and no vehicle takes so many k{unit}; name the unit: sessions = {{ file = …, \
                     {key} = \"{unit}\" }}"
                )))),
                scale => Ok(Some(value * scale.unwrap_or(1.0))),
            }
        };
        let (kwh, kw) = (("energy_unit", &self.keys.energy_unit, "Wh"), ("power_unit", &self.keys.power_unit, "W"));
        let Columns { energy, max_kw, battery, on_arrival, .. } = self.columns;
        Ok([read(Some(energy), kwh)?, read(max_kw, kw)?, read(battery, kwh)?, read(on_arrival, kwh)?])
    }
}

/// What turns a value into kW or kWh, if `text` has a unit. That may be joined to a name, as in `energyWh`.
fn scale_in(text: &str) -> Option<f64> {
    let (name, text) = (compact(text), text.to_lowercase());
    let is_mega = has_word(&text, "mw mwh") || name.ends_with("mwh") && !has_word(&text, "wh");
    let scales = [(name.contains("kw"), 1.0), (is_mega, 1e3), (has_word(&text, "w wh") || name.ends_with("wh"), 1e-3)];
    scales.into_iter().find_map(|(fits, scale)| fits.then_some(scale))
}
