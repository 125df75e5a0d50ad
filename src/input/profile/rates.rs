//! Prices and emission factors, whose unit is an amount over an energy:
//!
//! ```text
//! unit   = amount [per] energy  |  per energy [in] amount
//! amount = currency | subunit | mass
//! ```

use super::source::Purpose;
use crate::error::{Error, Result};
use crate::input::review::rounded;
use crate::input::sheet::{compact, is_among, words};
use crate::input::text::excerpt;

const CURRENCIES: &str = "currency eur euro euros usd dollar dollars gbp pound pounds chf fr nok sek dkk isk kr pln zł czk \
    kč huf ron lei bgn rsd uah try rub cad aud nzd mxn brl clp cop ars pen jpy yen cny rmb yuan krw twd hkd sgd inr rs \
    php thb myr idr vnd zar ils aed sar";
/// Hundredths of a currency. The abbreviations may also be the names of zones.
const SUBUNITS: &str =
    "cent cents eurocent eurocents centime centimes céntimos centavos pence penny gbx øre öre ore rappen grosz paise";
const ABBREVIATIONS: &str = "c ct cts p rp gr snt";
const MASSES: [(&str, f64); 4] =
    [("g gram grams", 1e-3), ("kg", 1.0), ("t tonne tonnes", 1e3), ("lb lbs", 0.453_592_37)];
/// Symbols as words, and the units that [`words`] would cut at their capitals.
const SPELLINGS: &str = "kWh=kwh MWh=mwh ₂=2 GBp=pence c€=cent ¢=cent C$=cad k€=keur k$=kusd €=eur $=usd £=gbp /=per";

fn spelt(text: &str) -> Vec<String> {
    let spellings = SPELLINGS.split(' ').filter_map(|pair| pair.split_once('='));
    words(&spellings.fold(text.to_owned(), |text, (symbol, word)| text.replace(symbol, &format!(" {word} "))))
}

/// How many of the energy in `word` make a MWh.
fn per_energy(word: &str) -> Option<f64> {
    [("wh", 1e6), ("kwh", 1e3), ("mwh mwhr", 1.0)].iter().find(|(names, _)| is_among(word, names)).map(|unit| unit.1)
}

/// For each unit in `text`, what turns a value into money or kilograms per MWh.
pub fn units_in(text: &str, purpose: Purpose) -> Vec<f64> {
    let (mut words, is_price) = (spelt(text), purpose == Purpose::Price);
    // What a mass is of changes no unit: `gCO2eq/kWh`.
    words.retain(|word| is_price || !is_among(word, "co 2 e eq"));
    let word = |at: usize| words.get(at).map_or("", String::as_str);
    let unit = |at: usize| {
        let (energy, has_per) = (per_energy(word(at))?, is_among(word(at.wrapping_sub(1)), "per pro je par por"));
        let before = at.wrapping_sub(1 + usize::from(has_per));
        let after = at + 1 + usize::from(is_among(word(at + 1), "in en"));
        let amount =
            |at: usize| amount([word(at.wrapping_sub(1)), word(at), word(at.wrapping_add(1))], energy, purpose);
        // Nobody prices a MWh in cents, so `Price per MWh` needs no currency.
        let is_plain = is_price && energy == 1.0 && is_among(word(before), "price prices import export");
        let behind = amount(after).or(is_plain.then_some(1.0)).filter(|_| has_per);
        Some(amount(before).filter(|_| !is_among(word(after), SUBUNITS)).or(behind)? * energy)
    };
    (0..words.len()).filter_map(unit).collect()
}

/// The money or the kilograms in `word`, which stands between two others, over an `energy`.
fn amount([before, word, after]: [&str; 3], energy: f64, purpose: Purpose) -> Option<f64> {
    if purpose != Purpose::Price {
        return MASSES.iter().find(|(names, _)| is_among(word.trim_end_matches("co"), names)).map(|mass| mass.1);
    }
    let is_short = |word: &str| energy > 1.0 && is_among(word, ABBREVIATIONS);
    if is_among(word, CURRENCIES) && !is_short(before) {
        // `cents €/kWh` and `euro cents`
        return Some(if is_among(before, SUBUNITS) || is_among(after, SUBUNITS) { 0.01 } else { 1.0 });
    }
    (is_among(word, SUBUNITS) || is_short(word)).then_some(0.01)
}

/// What turns a profile's values into amounts per MWh. The unit is the `given` one, or else that in the first of the
/// file's `labels` to name an energy, a power or a subunit. A list has no labels, and is per MWh.
pub fn scale(given: Option<&str>, labels: &[String], largest: f64, purpose: Purpose) -> Result<f64> {
    let speaks = |text: &&str| {
        spelt(text).iter().any(|word| is_among(word, "wh kwh mwh mwhr kw mw") || is_among(word, SUBUNITS))
    };
    let text = given.or_else(|| labels.iter().map(String::as_str).find(speaks));
    let mut units = text.map_or(Vec::new(), |text| units_in(text, purpose));
    let is_price = purpose == Purpose::Price;
    // The key may leave the currency out.
    units.extend(given.filter(|_| is_price).and_then(|text| per_energy(compact(text).trim_start_matches("per"))));
    units.dedup();
    let cause = match (text, &units[..]) {
        (_, &[scale]) => return Ok(scale),
        (Some(text), _) => format!("{} does not give one unit of an amount over energy", excerpt(text)),
        (None, _) if labels.is_empty() || largest == 0.0 || !is_price && largest >= 2.0 => return Ok(1.0),
        (None, _) => format!("nothing says whether the values, up to {}, are per MWh or per kWh", rounded(largest)),
    };
    let examples = if is_price { "EUR/MWh, USD/kWh or ct/kWh" } else { "kg/MWh, g/kWh or lb/MWh" };
    Err(Error::input(format!("{cause}; set unit to one such as {examples}")))
}
