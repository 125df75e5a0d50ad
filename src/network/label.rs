//! A bus or a branch as a scenario or a flag refers to it: by its id or by its name.

use std::collections::HashMap;
use std::convert::Infallible;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize};
use serde_untagged::UntaggedEnumVisitor;

use super::phases::ByPhase;
use super::{BranchId, BusId, Names, NetworkSpec, OpenEnd, quoted};
use crate::error::{Error, Result, some_of};

/// A whole number is an id, and a string is a name.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, schemars::JsonSchema)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Label {
    /// The number that the network file gives it.
    Id(u64),
    /// The name that the network file gives it.
    Name(String),
}

impl Label {
    fn text(&self) -> String {
        match self {
            Self::Id(id) => id.to_string(),
            Self::Name(name) => name.clone(),
        }
    }
}

/// On a command line, quotes make a name of a number.
impl FromStr for Label {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        let text = text.trim();
        let name = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
        Ok(text.parse().map_or_else(|_| Self::Name(name.into()), Self::Id))
    }
}

impl<'de> Deserialize<'de> for Label {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        UntaggedEnumVisitor::new()
            .expecting("a whole number from 0 up, or a name in quotes")
            .u64(|id| Ok(Self::Id(id)))
            .string(|name| Ok(Self::Name(name.into())))
            .deserialize(deserializer)
    }
}

/// Several buses or branches. As text they have commas between them, as in `"7,9".parse()`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Labels(pub Vec<Label>);

impl FromStr for Labels {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        split_outside_quotes(text, ',').map(str::parse).collect::<Result<_, _>>().map(Self)
    }
}

impl<'de> Deserialize<'de> for Labels {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        UntaggedEnumVisitor::new()
            .expecting("an id, a name, or a list of them")
            .u64(|id| Ok(Self(vec![Label::Id(id)])))
            .string(|text| Ok(text.parse().unwrap_or_default()))
            .seq(|list| list.deserialize().map(Self))
            .deserialize(deserializer)
    }
}

pub fn split_outside_quotes(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    line.split(move |character| {
        quoted ^= character == '"';
        character == separator && !quoted
    })
}

/// A branch that a label has found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FoundBranch {
    /// Its position among the network file's branches.
    pub row: usize,
    /// Where the label is the name of one of its switches: the end that this cuts.
    pub switch: Option<OpenEnd>,
}

/// Finds the buses and branches of one network.
#[derive(Debug, Default)]
pub struct Directory {
    bus_rows: HashMap<BusId, usize>,
    branch_rows: HashMap<BranchId, usize>,
    buses: HashMap<String, Vec<BusId>>,
    branches: HashMap<String, Vec<(BranchId, Option<OpenEnd>)>>,
    is_circuit: bool,
}

impl Directory {
    pub fn new(spec: &NetworkSpec) -> Self {
        let (names, mut all) = (&spec.names, Self::default());
        all.is_circuit = matches!(spec.by_phase, Some(ByPhase::Circuit(_)));
        for (row, bus) in spec.buses.iter().enumerate() {
            all.bus_rows.insert(bus.id, row);
            names.of_bus(bus.id).into_iter().for_each(|name| all.buses.entry(name.into()).or_default().push(bus.id));
        }
        for (row, id) in spec.branches.iter().map(|branch| branch.id).enumerate() {
            all.branch_rows.insert(id, row);
            let own = names.branches.get(&id).into_iter().chain(names.by_ends.get(&id)).map(|name| (name, None));
            let switches = names.switches.get(&id).into_iter().flatten().map(|(end, name)| (name, Some(*end)));
            for (name, switch) in own.chain(switches) {
                all.branches.entry(name.clone()).or_default().push((id, switch));
            }
        }
        all
    }

    /// The position of a bus among the network file's buses.
    pub fn bus_row(&self, bus: BusId) -> Option<usize> {
        self.bus_rows.get(&bus).copied()
    }

    /// OpenDSS has no ids and ignores case. So in its circuits a number is a name, if any of `named` has it.
    fn as_meant<T>(&self, label: &Label, named: &HashMap<String, T>) -> Label {
        let name = label.text().to_lowercase();
        if self.is_circuit && named.contains_key(&name) { Label::Name(name) } else { label.clone() }
    }

    pub fn bus(&self, label: &Label) -> Result<BusId> {
        let message = match &self.as_meant(label, &self.buses) {
            Label::Id(id) if self.bus_rows.contains_key(&BusId(*id)) => return Ok(BusId(*id)),
            Label::Id(id) => no_such_id(format!("bus {id}"), *id, self.bus_rows.keys().map(|bus| bus.0), &self.buses),
            Label::Name(name) => match self.buses.get(name).map(Vec::as_slice) {
                Some(&[bus]) => return Ok(bus),
                Some(buses) => format!("buses {} are all named {}; use the id of one", some_of(buses), quoted(name)),
                None => no_such_name("bus", name, self.buses.keys()),
            },
        };
        Err(Error::input(message))
    }

    /// Says so where the id in `label` is also the name of another bus, in a file that shows no ids.
    pub fn bus_mix_up(&self, label: &Label, names: &Names) -> Option<String> {
        let Label::Id(id) = self.as_meant(label, &self.buses) else { return None };
        let namesakes = self.buses.get(&id.to_string()).filter(|_| names.replace_bus_ids)?;
        (!namesakes.contains(&BusId(id))).then(|| {
            format!("{id} is the id of bus {}; for the bus named {id}, write \"{id}\" in quotes", names.bus(BusId(id)))
        })
    }

    /// The same for a branch of this `kind`.
    pub fn branch_mix_up(&self, label: &Label, kind: fn(u64) -> BranchId, names: &Names) -> Option<String> {
        let &Label::Id(id) = label else { return None };
        self.branches.get(&id.to_string())?;
        let rows =
            [label, &Label::Name(id.to_string())].map(|label| self.branch(label, kind).ok().map(|found| found.row));
        (rows[0]? != rows[1]?).then(|| {
            format!("{id} is the id of {}; for the one named {id}, write \"{id}\" in quotes", names.branch(kind(id)))
        })
    }

    /// A bus as a flag gives it, where a number that is no id may be a name.
    pub fn flagged_bus(&self, label: &Label) -> Result<BusId> {
        self.bus(label).or_else(|error| self.bus(&Label::Name(label.text())).map_err(|_| error))
    }

    /// A branch of any kind. A number is a line's id, or else a name. The others go by their names, or as `transformer 1`.
    pub fn any_branch(&self, label: &Label) -> Result<usize> {
        let error = match self.branch(label, BranchId::Branch) {
            Ok(line) => return Ok(line.row),
            Err(error) => error,
        };
        let name = if self.is_circuit { label.text().to_lowercase() } else { label.text() };
        let named = self.branches.get(&name).into_iter().flatten().map(|&(id, _)| id);
        let spelt = self.branch_rows.keys().copied().filter(|id| id.to_string() == name);
        let found: Vec<BranchId> = named.chain(spelt).filter(|id| !matches!(id, BranchId::TapChanger(_))).collect();
        let is_one = |first: &&BranchId| found.iter().all(|id| is_same_element(**first, *id));
        found.first().filter(is_one).map(|id| self.branch_rows[id]).ok_or(error)
    }

    /// `kind` is the variant that an id stands for, and that a name must belong to.
    pub fn branch(&self, label: &Label, kind: fn(u64) -> BranchId) -> Result<FoundBranch> {
        let is_of_kind = |id: &BranchId| *id == kind(id.number());
        let message = match &self.as_meant(label, &self.branches) {
            Label::Id(id) => match self.branch_rows.get(&kind(*id)) {
                Some(&row) => return Ok(FoundBranch { row, switch: None }),
                None => {
                    let ids = self.branch_rows.keys().copied().filter(is_of_kind).map(BranchId::number);
                    no_such_id(kind(*id).to_string(), *id, ids, &self.branches)
                }
            },
            Label::Name(name) => {
                let all = self.branches.get(name).map_or(&[][..], Vec::as_slice);
                let mut found: Vec<_> = all.iter().copied().filter(|(id, _)| is_of_kind(id)).collect();
                found.dedup_by(|later, first| {
                    // A name that the branch shares with a switch, or two switches share, picks no end.
                    first.1 = first.1.filter(|_| later.0 != first.0);
                    later.0 == first.0
                });
                match (&found[..], all.first()) {
                    (&[(id, switch)], _) => return Ok(FoundBranch { row: self.branch_rows[&id], switch }),
                    ([], None) => no_such_name("branch or switch on a branch", name, self.branches.keys()),
                    ([], Some((other, _))) => format!("{} is {other}, which cannot be listed here", quoted(name)),
                    _ => {
                        let ids = some_of(found.iter().map(|(id, _)| id.number()));
                        format!("branches {ids} are all named {}; use the id of one", quoted(name))
                    }
                }
            }
        };
        Err(Error::input(message))
    }
}

/// The windings of one transformer share its name.
fn is_same_element(a: BranchId, b: BranchId) -> bool {
    a == b || matches!(b, BranchId::Winding(number, _) if number == a.number())
}

fn no_such_id<T>(what: String, id: u64, ids: impl Iterator<Item = u64> + Clone, named: &HashMap<String, T>) -> String {
    let span = ids.clone().min().zip(ids.max()).map_or("it has none".into(), |(low, high)| format!("{low} to {high}"));
    let or_name = match named.contains_key(&id.to_string()) {
        true => format!(", or write the name \"{id}\" in quotes"),
        false if named.is_empty() => String::new(),
        false => ", or a name in quotes".into(),
    };
    format!("{what} does not exist in the network; use one of its numbers ({span}){or_name}")
}

fn no_such_name<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a String>) -> String {
    let compact = |text: &str| text.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
    let wanted = compact(name);
    let cure = match known.min_by_key(|other| (strsim::levenshtein(&format!("{wanted:.100}"), &compact(other)), *other))
    {
        _ if name.parse::<u64>().is_ok() => "write an id without quotes".into(),
        Some(nearest) => format!("names are exact text, and the nearest is {}", quoted(nearest)),
        None => "the network has no such names, so use a number".into(),
    };
    format!("no {what} is named {}; {cure}", quoted(name))
}
