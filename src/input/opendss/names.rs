//! What OpenDSS's words mean, also where a script shortens them.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::syntax::begins_with;
use crate::error::{Error, Result};
use crate::input::text::excerpt;

/// Meters, protection, and curves that only those or other kinds of study use.
const PASSED_OVER: [&str; 8] =
    ["monitor", "energymeter", "sensor", "tcc_curve", "spectrum", "growthshape", "priceshape", "dynamicexp"];
const PROTECTION: [&str; 3] = ["fuse", "relay", "recloser"];
const OTHER_CONTROLS: [&str; 6] =
    ["invcontrol", "expcontrol", "storagecontroller", "gendispatcher", "espvlcontrol", "upfccontrol"];
const OTHER_ELEMENTS: [&str; 11] = [
    "isource",
    "vccs",
    "fault",
    "upfc",
    "indmach012",
    "gicsource",
    "autotrans",
    "gicline",
    "gictransformer",
    "vsconverter",
    "windgen",
];

#[derive(Debug, Clone, Copy)]
pub struct Name {
    pub word: &'static str,
    pub is_passed_over: bool,
}

static LISTS: LazyLock<HashMap<&str, Vec<Name>>> = LazyLock::new(|| {
    let (mut lists, mut title) = (HashMap::<_, Vec<_>>::new(), "");
    let lines = include_str!("names.txt").lines().filter(|line| !line.starts_with('#'));
    for word in lines.flat_map(str::split_whitespace) {
        match word.strip_suffix(':') {
            Some(next) => title = next,
            None => {
                let name = Name { word: word.trim_start_matches('-'), is_passed_over: word.starts_with('-') };
                lists.entry(title).or_default().push(name);
            }
        }
    }
    lists
});

/// The commands, the options, or the properties of a class.
pub fn list(title: &str) -> &'static [Name] {
    &LISTS[title]
}

/// The place of the name that is `text`, or else of the first that begins with it. `what` says what the list holds.
pub fn find(names: &[Name], text: &str, what: &str) -> Result<usize> {
    let begins = |name: &Name| begins_with(name.word, text);
    let exact = names.iter().position(|name| name.word.eq_ignore_ascii_case(text));
    exact.or_else(|| names.iter().position(begins).filter(|_| !text.is_empty())).ok_or_else(|| {
        let distance = |name: &&Name| strsim::levenshtein(name.word, &format!("{text:.40}").to_lowercase());
        let close = names.iter().min_by_key(distance).filter(|name| distance(name) <= 2);
        let cure = close.map(|name| format!("; did you mean {}?", name.word)).unwrap_or_default();
        Error::input(format!("there is no {what} {}{cure}", excerpt(text)))
    })
}

/// What gridwolf makes of a class.
#[derive(Debug, Clone, Copy)]
pub enum Treatment {
    Read(&'static [Name]),
    PassedOver,
    /// Passed over, unless it starts open.
    Protection,
    /// It is not modelled, which matters only while controls act.
    OtherControl,
    OtherElement,
}

pub fn class(text: &str) -> Result<(&'static str, Treatment)> {
    let text = text.to_ascii_lowercase();
    let others = [
        (&PASSED_OVER[..], Treatment::PassedOver),
        (&PROTECTION, Treatment::Protection),
        (&OTHER_CONTROLS, Treatment::OtherControl),
        (&OTHER_ELEMENTS, Treatment::OtherElement),
    ];
    let read = LISTS.get_key_value(text.as_str()).filter(|(title, _)| !["commands", "options"].contains(title));
    let other = || others.into_iter().find_map(|(all, how)| Some((*all.iter().find(|name| **name == text)?, how)));
    let found = read.map(|(class, properties)| (*class, Treatment::Read(properties))).or_else(other);
    found.ok_or_else(|| Error::input(format!("OpenDSS has no class {}", excerpt(&text))))
}
