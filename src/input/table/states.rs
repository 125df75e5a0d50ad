//! The words for open and closed, and the search for the column that holds them.

use indexmap::IndexSet;

use super::columns::{Column, Role};
use super::layout::{Block, MAX_COLUMNS};
use crate::error::{Error, Result};
use crate::input::sheet::{compact, has_part, is_among};
use crate::network::DisjointSets;

/// The words for closed, then for open, that mean nothing else.
const CLEAR: [&str; 2] = [
    "closed close nc inservice sectionalizing sectionalising geschlossen cerrado cerrada fechado fechada fermé fermée \
     ferme chiuso gesloten",
    "open opened nop openpoint outofservice tie offen geöffnet abierto abierta aberto aberta ouvert ouverte aperto",
];
/// Those that need the header, or the shape of the network, to confirm them.
const UNCLEAR: [&str; 2] = [
    "c on in zu ein active connected energized energised",
    "o no off out auf aus inactive disconnected deenergized deenergised",
];
/// Parts of a header that suggest a state.
const HINTS: &str = "normal position state status stellung zustand open close nop energi connect service";

fn word_in(lists: [&str; 2], cell: &str) -> Option<bool> {
    // Brackets may hold a remark: `Open (tie)`.
    let before_remark = cell.split_once('(').map(|(before, _)| before).filter(|before| !before.is_empty());
    let word = compact(&before_remark.unwrap_or(cell).replace('/', ""));
    let word = ["normally", "normal", "norm"].iter().find_map(|start| word.strip_prefix(start)).unwrap_or(&word);
    let word = ["switch", "line", "branch"].iter().find_map(|end| word.strip_suffix(end)).unwrap_or(word);
    lists.iter().position(|list| is_among(word, list)).map(|list| list == 0)
}

/// Whether a cell means closed.
pub fn state_word(cell: &str) -> Option<bool> {
    word_in(CLEAR, cell).or_else(|| word_in(UNCLEAR, cell))
}

/// `N/O` and `N.O.` are clear, and `no` is not.
fn is_clear(cell: &str) -> bool {
    word_in(CLEAR, cell).is_some() || compact(&cell.replace('/', "")) == "no" && cell.contains(['/', '.'])
}

pub fn yes_or_no(cell: &str) -> Option<bool> {
    match (cell.replace(',', ".").parse::<f64>(), compact(cell).as_str()) {
        _ if is_clear(cell) => None,
        (Ok(1.0), _) | (Err(_), "true" | "yes" | "y" | "x" | "ja" | "wahr") => Some(true),
        (Ok(0.0), _) | (Err(_), "false" | "no" | "n" | "nein" | "falsch") => Some(false),
        _ => None,
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BusType {
    Source,
    VoltageControlled,
    Load,
}

pub fn bus_type(cell: &str) -> Option<BusType> {
    match compact(cell).trim_end_matches("bus") {
        "slack" | "swing" | "ref" | "reference" | "source" | "substation" | "sw" => Some(BusType::Source),
        "pv" => Some(BusType::VoltageControlled),
        "pq" | "load" => Some(BusType::Load),
        _ => None,
    }
}

/// A column that may say which branches are open.
struct Candidate {
    at: usize,
    role: Role,
    /// For each branch.
    open: Vec<bool>,
    is_by_header: bool,
}

/// The branches of one table, as pairs of bus positions.
struct Graph {
    ends: Vec<[usize; 2]>,
    buses: usize,
    sources: usize,
}

impl Graph {
    /// Whether loops are left with these branches open, and whether there are more parts than sources.
    fn faults(&self, open: &[bool]) -> [bool; 2] {
        let (mut parts, mut closed, mut joins) = (DisjointSets::new(self.buses), 0, 0);
        for (&ends, _) in self.ends.iter().zip(open).filter(|(_, open)| !**open) {
            (closed, joins) = (closed + 1, joins + usize::from(parts.join(ends)));
        }
        [closed + self.sources > self.buses, self.buses - joins > self.sources]
    }
}

/// Leaves one column of a branch table to give the states, be it known by its header or by its values. Returns
/// warnings. The network has so many `sources`.
pub fn choose_column(block: &mut Block, sources: usize, notes: &mut Vec<String>) -> Result<Vec<String>> {
    let branches: Vec<_> = block.cells().filter(|cells| cells.has(Role::From)).collect();
    let mut positions = IndexSet::new();
    let mut position = |label: String| positions.insert_full(label).0;
    let ends = branches.iter().map(|cells| [Role::From, Role::To].map(|role| position(cells.label(role)))).collect();
    let graph = Graph { ends, buses: positions.len(), sources };
    let width = branches.iter().map(|cells| cells.row.width()).max().unwrap_or(0).min(MAX_COLUMNS);
    let column = |at: usize| branches.iter().map(|cells| cells.cell(at)).collect::<Vec<_>>();
    let mut all: Vec<Candidate> = (0..width).filter_map(|at| candidate(block, at, &column(at), &graph)).collect();

    // A column with no open branch, such as `In service`, says nothing about a network that has loops.
    let has_loops = graph.faults(&vec![false; branches.len()])[0];
    let rank = |one: &Candidate| {
        let is_mute = has_loops && !one.open.contains(&true);
        let is_unnamed = !one.is_by_header && !has_part(block.heading(one.at), "norm");
        (is_mute, !one.is_by_header, one.role == Role::Type, is_unnamed, one.role == Role::Tie)
    };
    all.sort_by_key(rank);
    let Some((first, others)) = all.split_first() else { return Ok(Vec::new()) };
    let differs = |other: &&Candidate| other.open != first.open && other.open.contains(&true);
    let chosen = block.title(first.at);
    let rival = others.iter().filter(differs).find(|other| rank(other) == rank(first));
    let differing: Vec<String> = others.iter().filter(differs).map(|other| block.title(other.at)).collect();
    let rival = rival.map(|other| block.title(other.at));

    block.columns.resize(block.columns.len().max(first.at + 1), None);
    for other in others.iter().filter(|other| other.role != Role::Type) {
        block.columns.get_mut(other.at).map(Option::take);
        block.repeated.push(other.at);
    }
    block.columns[first.at] = Some(Column::of(first.role));
    let flag = block.flag();
    if let Some(rival) = rival {
        let cure = format!("choose one with its place in {flag}");
        let message = format!("two columns, {chosen} and {rival}, have different branches open; {cure}");
        return Err(Error::input(message).at(block.header_place()));
    }
    let left_out =
        |other| format!("{other} has other branches open than {chosen}, and was left out; to use it, change {flag}");
    let mut warnings: Vec<String> = differing.into_iter().map(left_out).collect();
    if !first.is_by_header && block.values(first.at).any(is_clear) {
        notes.push(format!("{chosen} holds the states of the branches"));
    } else if !first.is_by_header {
        warnings.push(format!(
            "{chosen} is read as the states of the branches, as that makes the network radial; if it is not, put _ in \
             its place in {flag}"
        ));
    }
    Ok(warnings)
}

fn candidate(block: &Block, at: usize, cells: &[&str], graph: &Graph) -> Option<Candidate> {
    let open_if = |is_open: &dyn Fn(&str) -> bool| cells.iter().map(|cell| is_open(cell)).collect::<Vec<bool>>();
    let as_status = open_if(&|cell| state_word(cell).or(yes_or_no(cell)) == Some(false));
    let as_tie = open_if(&|cell| yes_or_no(cell).or(state_word(cell).map(|closed| !closed)) == Some(true));
    let as_type = open_if(&|cell| state_word(cell) == Some(false) && compact(cell).len() > 1);
    let by_header = |role, open| Some(Candidate { at, role, open, is_by_header: true });
    // Beside `NC`, `NO` is no answer to the header.
    let has_nc = cells.iter().all(|cell| state_word(cell).is_some()) && cells.iter().any(|cell| compact(cell) == "nc");
    match block.columns.get(at).copied().flatten().map(|column| column.role) {
        Some(Role::Status) => return by_header(Role::Status, as_status),
        Some(Role::Tie) if has_nc => return by_header(Role::Status, as_status),
        Some(Role::Tie) => return by_header(Role::Tie, as_tie),
        Some(Role::Type) => return if as_type.contains(&true) { by_header(Role::Type, as_type) } else { None },
        None | Some(Role::Number | Role::Name) if at >= block.listed => {}
        _ => return None,
    }

    // Past the header, the word may be the end of a row whose cells have shifted.
    let is_stray = cells.contains(&"")
        && (block.find(Role::Status).is_some() || cells.iter().any(|cell| state_word(cell) == Some(true)));
    if at >= block.columns.len() && is_stray {
        return None;
    }
    let heading = compact(&block.heading(at).replace('/', ""));
    let is_hinted = heading == "no" || has_part(&heading, HINTS);
    let filled = || cells.iter().filter(|cell| !cell.is_empty());
    let by_values = |role, open| Some(Candidate { at, role, open, is_by_header: false });
    let (count, states) = (filled().count(), filled().filter(|cell| state_word(cell).is_some()).count());
    let (are_states, has_clear_word) = (states == count, filled().any(|cell| is_clear(cell)));
    // A mistyped cell among them is then refused.
    if has_clear_word && 2 * states > count && (is_hinted || !graph.faults(&as_status)[1]) {
        return by_values(Role::Status, as_status);
    }
    // Such as remarks, of which some say `normally open`.
    if has_clear_word && as_type.contains(&true) && graph.faults(&as_type) == [false; 2] {
        return by_values(Role::Type, as_type);
    }
    // One mark on a loop may well be chance.
    let is_radial = |open: &[bool]| {
        open.iter().filter(|open| **open).count() > usize::from(!is_hinted) && graph.faults(open) == [false; 2]
    };
    let are_answers = filled().all(|cell| yes_or_no(cell).is_some());
    if (are_states || are_answers) && is_radial(&as_status) {
        by_values(Role::Status, as_status)
    } else if are_answers && is_radial(&as_tie) {
        by_values(Role::Tie, as_tie)
    } else {
        None
    }
}
