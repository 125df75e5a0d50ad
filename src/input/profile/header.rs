//! What the words of a header say: a unit, the start or the end of a step, a zone, an order of dates.

use super::keys::{DateOrder, Stamps};
use super::time::Zone;
use crate::input::sheet::{Measure, Unit, compact, has_word, is_among, words};

const TIME_WORDS: &str = "time date datetime timestamp stamp day year month hour interval period zeit uhrzeit \
                          zeitstempel zeitpunkt datum intervall fecha hora heure";

pub fn names_a_time(header: &str) -> bool {
    has_word(header, TIME_WORDS)
}

/// Whether the header puts its times at the start or at the end of their steps. One that names both heads ranges.
pub fn stamps(header: &str) -> Option<Stamps> {
    let says = |list: &str| {
        let is_joined = |word: &str, known: &str| {
            let rest = word.strip_prefix(known).or(word.strip_suffix(known));
            rest.is_some_and(|rest| rest.is_empty() || is_among(rest, TIME_WORDS))
        };
        words(header).iter().any(|word| list.split(' ').any(|known| is_joined(word, known)))
    };
    if says("start starts starting started begin begins beginning beginn ladebeginn from von ab début debut inicio van")
    {
        Some(Stamps::Start)
    } else {
        const ENDS: &str = "end ends ending ended stop stopped finish finished he to until till bis ende ladeende fin hasta eind einde tot";
        says(ENDS).then_some(Stamps::End)
    }
}

/// The zone of `Time (UTC)`, `Start GMT+1`, `Time [Europe/Berlin]` or `MTU (CET/CEST)`. `GMT/BST` is a local time.
pub fn zone(header: &str) -> Option<Zone> {
    let parts = header.split(|character: char| character.is_whitespace() || "()[],".contains(character));
    let european = ["CET", "EET", "WET"]
        .into_iter()
        .filter(|name| has_word(header, &name.to_lowercase()) && header.contains(name));
    if let Some(named) = parts.filter(|part| part.contains('/')).chain(european).find_map(|name| Zone::parse(name).ok())
    {
        return Some(named);
    }
    let upper = header.to_uppercase().replace(' ', "");
    let after = upper.split_once("UTC").or(upper.split_once("GMT"))?.1;
    let length = after.find(|character: char| !character.is_ascii_digit() && !"+-:".contains(character));
    let offset = after[..length.unwrap_or(after.len())].trim_end_matches(['-', ':']);
    let name = compact(header);
    let is_named = has_word(header, "utc gmt") || name.starts_with("utc") || name.ends_with("utc");
    if has_word(header, "bst") || !(is_named || name.ends_with("gmt")) {
        return None;
    }
    Zone::parse(offset).or_else(|_| Zone::parse("UTC")).ok()
}

/// The order in `Date (MM/DD/YYYY)`.
pub fn date_order(header: &str) -> Option<DateOrder> {
    let words = words(header);
    let position = |list: &str| words.iter().position(|word| is_among(word, list));
    let (day, month) = (position("dd tt")?, position("mm")?);
    let is_year_first = position("yyyy yy jjjj").is_some_and(|year| year < day);
    (!is_year_first).then_some(if day < month { DateOrder::DayFirst } else { DateOrder::MonthFirst })
}

/// `Load (kW)` and `load_kw` as `Load` and kW.
pub fn split(header: &str) -> (&str, Option<Unit>) {
    let with_unit = |(at, mark): (usize, &str)| {
        let rest = &header[at + mark.len()..];
        // The last letter of a name such as `H0-A` or `phase_a` is no unit.
        let is_letter = |unit: &Unit| compact(rest).len() == 1 && unit.name != "W" && !"([".contains(mark);
        Some((&header[..at], Some(Unit::parse(rest).filter(|unit| !is_letter(unit))?)))
    };
    let whole = || Some((header, Some(Unit::parse(header).filter(|unit| unit.name.len() > 1 || unit.name == "%")?)));
    header
        .match_indices(['(', '[', '_', ' ', '/'])
        .take(20)
        .find_map(with_unit)
        .or_else(whole)
        .unwrap_or((header, None))
}

/// The unit at a header's end, or else within it.
pub fn unit(header: &str) -> Option<Unit> {
    split(header).1.or_else(|| unit_within(header))
}

/// The unit of power or energy in `Load [MW] - North` or `kWh import`. That of `a 5 kW plant` belongs to the 5,
/// and that of `share of peak kW` to the peak.
pub fn unit_within(text: &str) -> Option<Unit> {
    if has_word(text, "share fraction factor pu normalised normalized relative percent") || text.contains('%') {
        return None;
    }
    let parts = text.split(|character: char| character.is_whitespace() || "()[]_,;:".contains(character));
    let parts: Vec<&str> = parts.filter(|part| !part.is_empty()).collect();
    (0..parts.len()).find_map(|at| {
        let (part, before) = (parts[at], at.checked_sub(1).map_or("", |before| parts[before]));
        let is_marked = before == "in" || text.contains(&format!("({part})")) || text.contains(&format!("[{part}]"));
        let is_size = before.ends_with(|last: char| last.is_ascii_digit()) || before == "per";
        Unit::parse(part).filter(|&unit| is_electric(unit) && (is_marked || !is_size && part.len() > 1 && part != "VA"))
    })
}

/// Whether it is a unit of power or of energy.
pub fn is_electric(unit: Unit) -> bool {
    matches!(unit.measure, Measure::Active | Measure::Reactive | Measure::Apparent) || is_energy(unit)
}

pub fn is_energy(unit: Unit) -> bool {
    matches!(unit.measure, Measure::Energy | Measure::ReactiveEnergy)
}

/// Whether this header, or this key above the table, stands over a unit.
pub fn names_a_unit(header: &str) -> bool {
    const NAMES: &str = "unit units uom unitofmeasure unitofmeasurement measurementunit valueunit dataunit readingunit \
                         einheit maßeinheit unité unite unidad eenheid";
    is_among(&compact(header), NAMES)
}
