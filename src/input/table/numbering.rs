//! From the labels of a table's buses to ids and names.
//!
//! If every label is a whole number, with at most one common prefix, the numbers are the ids. Otherwise labels are
//! exact text, and are numbered from 1 as they first appear.

use std::collections::HashMap;
use std::path::Path;

use indexmap::IndexMap;

use super::cells::Cells;
use super::columns::Role;
use super::layout::Block;
use crate::error::Result;
use crate::input::sheet::{SPREADSHEET_ERRORS, compact, is_number};
use crate::input::text::excerpt;
use crate::network::{BusId, DisjointSets, Names, quoted};

/// Prefixes that only say "bus", each with the one that it counts as.
const PLAIN_PREFIXES: [(&str, &str); 6] = [("", ""), ("b", "b"), ("bus", "b"), ("n", "n"), ("node", "n"), ("k", "k")];

/// A label such as `18`, `18.0`, `Bus 18` or `J-18`.
#[derive(Debug, Clone)]
pub struct Numbered {
    prefix: String,
    number: u64,
}

impl Numbered {
    pub fn is_plain(&self) -> bool {
        PLAIN_PREFIXES.iter().any(|(_, prefix)| self.prefix == *prefix)
    }
}

pub fn numbered(cells: Cells, role: Role) -> Option<Numbered> {
    let label = cells.label(role);
    // `1E2` is a name, and `1.0E+02` a number.
    let is_name = label.contains(char::is_alphabetic) && !label.contains(['.', '+']);
    let value = cells.parse(role, &label).ok().filter(|value| value.fract() == 0.0 && (0.0..9e15).contains(value));
    if let Some(number) = label.parse().ok().or(value.filter(|_| !is_name).map(|value| value as u64)) {
        return Some(Numbered { prefix: String::new(), number });
    }
    let prefix = label.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let number = label[prefix.len()..].parse().ok().filter(|&number| number < 9e15 as u64)?;
    let word = prefix.trim_end_matches([' ', '_', '#']).to_lowercase();
    let plain = PLAIN_PREFIXES.iter().find(|(spelling, _)| *spelling == word).map(|(_, prefix)| *prefix);
    let prefix = plain.or(prefix.contains(char::is_alphabetic).then_some(prefix))?;
    Some(Numbered { prefix: prefix.into(), number })
}

/// Where a label first stands.
#[derive(Clone)]
struct Mention<'a> {
    cells: Cells<'a>,
    role: Role,
    numbered: Option<Numbered>,
}

#[derive(Debug, Default)]
pub struct Numbering {
    pub ids: HashMap<String, BusId>,
    pub names: Names,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// Two names that differ only in case and spacing, which would explain a bus that is not fed.
    pub look_alikes: Option<String>,
}

impl Numbering {
    /// `blocks` are in file order.
    pub fn new<'a>(blocks: &[&Block], file_of: impl Fn(&Block) -> &'a Path) -> Result<Self> {
        let mut labels: IndexMap<String, Mention> = IndexMap::new();
        let mut branches = Vec::new();
        for block in blocks {
            let mut roles = [Role::From, Role::To, Role::Bus];
            roles.sort_by_key(|&role| block.find(role).map(|(at, _)| at));
            for cells in block.cells() {
                for role in roles.into_iter().filter(|&role| cells.has(role)) {
                    let mention = || Mention { cells, role, numbered: numbered(cells, role) };
                    labels.entry(cells.label(role)).or_insert_with(mention);
                }
                let [from, to] = [Role::From, Role::To].map(|role| labels.get_index_of(&cells.label(role)));
                branches.extend(from.zip(to).map(<[usize; 2]>::from));
            }
        }
        if let Some((at, message)) = slip(&labels, blocks) {
            return Err(at.cells.fault(at.role, message).in_file(file_of(at.cells.block)));
        }
        let mut numbering = Self::default();
        match numbering.why_text(&labels, &branches) {
            Some(why) => numbering.count(labels, &why),
            None => numbering.take_numbers(labels),
        }
        Ok(numbering)
    }

    /// Why the labels are no numbers, if they are not. `branches` hold positions in `labels`.
    fn why_text(&mut self, labels: &IndexMap<String, Mention>, branches: &[[usize; 2]]) -> Option<String> {
        let mut all = Vec::new();
        for (label, mention) in labels {
            let Some(numbered) = &mention.numbered else { return Some(format!("{} is no number", quoted(label))) };
            all.push((label, numbered));
        }
        let mut prefixed = all.iter().filter(|(_, numbered)| !numbered.prefix.is_empty());
        let (first, common) = prefixed.next()?;
        if let Some((other, _)) = prefixed.find(|(_, numbered)| numbered.prefix != common.prefix) {
            return Some(format!("{} and {} have different prefixes", quoted(first), quoted(other)));
        }

        // The branches may have both `S1` and `1`.
        let (mut apart, mut first_with, mut twins) = (DisjointSets::new(all.len()), HashMap::new(), Vec::new());
        for at in branches.iter().flatten().copied() {
            let first = *first_with.entry(all[at].1.number).or_insert(at);
            twins.extend(
                (first != at && (!common.is_plain() || all[first].1.prefix != all[at].1.prefix)).then_some([first, at]),
            );
        }
        let pair = twins.first()?.map(|at| quoted(all[at].0)).join(" and ");
        for &ends in branches {
            apart.join(ends);
        }
        let are_connected = twins.iter().all(|&[first, second]| apart.find(first) == apart.find(second));
        let are_neighbours = branches.iter().any(|&[from, to]| from != to && all[from].1.number == all[to].1.number);
        let are_several = twins.iter().any(|twin| *twin != twins[0]);
        if !common.is_plain() || are_connected && (are_neighbours || are_several) {
            return Some(format!("{pair} are two buses"));
        }
        self.warnings.push(format!("{pair} are read as one bus; if they are two, rename one of them"));
        None
    }

    fn take_numbers(&mut self, labels: IndexMap<String, Mention>) {
        for (label, mention) in labels {
            let Some(Numbered { prefix, number }) = mention.numbered else { continue };
            if !prefix.is_empty() {
                self.names.buses.entry(BusId(number)).or_insert_with(|| label.clone());
            }
            self.ids.insert(label, BusId(number));
        }
    }

    fn count(&mut self, labels: IndexMap<String, Mention>, why: &str) {
        self.notes.push(format!("buses are known by name, as {why}; their ids count from 1 as they first appear"));
        self.names.replace_bus_ids = true;
        let mut spellings: HashMap<String, &String> = HashMap::new();
        let loosely = |label: &str| label.to_lowercase().replace([' ', '_', '-'], "");
        let alike = labels.keys().find_map(|label| Some((spellings.insert(loosely(label), label)?, label)));
        self.look_alikes = alike.map(|(first, second)| {
            let (first, place, second) = (quoted(first), labels[second].cells.place(), quoted(second));
            format!("{first}, and {second} in {place}, are two buses; if they are one, spell them alike")
        });
        for (label, id) in labels.into_keys().zip((1..).map(BusId)) {
            self.names.buses.insert(id, label.clone());
            self.ids.insert(label, id);
        }
    }
}

/// What a spreadsheet's formula or a slip of the hand has left in place of a bus, and the message for it.
fn slip<'a, 'b>(labels: &'a IndexMap<String, Mention<'b>>, blocks: &[&Block]) -> Option<(&'a Mention<'b>, String)> {
    let is_error = |label: &str| SPREADSHEET_ERRORS.contains(&label) || ["NaN", "nan"].contains(&label);
    if let Some((label, at)) = labels.iter().find(|(label, _)| is_error(label)) {
        return Some((at, format!("{} is no bus; fill in its number or its name", excerpt(label))));
    }
    let is_bare = |mention: &Mention| mention.numbered.as_ref().is_some_and(|numbered| numbered.prefix.is_empty());
    let odd: Vec<_> = labels.iter().filter(|(_, mention)| !is_bare(mention)).take(2).collect();
    let is_decimal = |label: &str| is_number(label) && !compact(label).contains(char::is_alphabetic);
    let rows_with = |label: &str| {
        let holds = |cells: &Cells| [Role::From, Role::To, Role::Bus].iter().any(|&role| cells.label(role) == label);
        blocks.iter().flat_map(|block| block.cells()).filter(holds).count()
    };
    match odd[..] {
        [(label, at)] if is_decimal(label) && rows_with(label) < 2 => {
            let cure = "use a whole number from 0 up, as the other rows do, or a name with a letter in it";
            Some((at, format!("{} is not a bus number; {cure}", excerpt(label))))
        }
        _ => None,
    }
}
