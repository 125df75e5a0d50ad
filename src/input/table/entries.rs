//! Which rows of a table are branches and loads, and which are titles, totals and notes.
//!
//! Any text may name a bus, so a row's words do not settle this. It counts whether other rows know them as buses.

use std::collections::HashSet;

use super::cells::Cells;
use super::columns::Role;
use super::layout::{Block, Entry, Kind, announces_ties};
use super::numbering::numbered;
use crate::input::sheet::{compact, is_among, is_number};

/// The words of a label such as `Grand total` or `Sum of all loads`.
const SUM_WORDS: &str = "total totals totale subtotal grand sum summe suma gesamt average mean σ 合计 of all load loads \
                         power demand loss losses feeder system network kw kvar mw mvar";

/// The labels at the ends of the rows that are surely branches.
pub fn branch_ends(branches: &[Block]) -> HashSet<String> {
    let rows = branches.iter().flat_map(|block| block.data().map(move |row| Cells { block, row }));
    let is_branch = |cells: &Cells| !cells.row.is_total() || is_branch_despite_its_label(*cells);
    let ends = rows.filter(is_branch).flat_map(|cells| [Role::From, Role::To].map(|role| cells.label(role)));
    ends.filter(|label| !label.is_empty()).collect()
}

fn first_text<'a>(cells: Cells<'a>) -> &'a str {
    cells.row.cells().find(|cell| !cell.is_empty() && !is_number(cell)).unwrap_or_default()
}

/// A row that begins with `Grand Avenue`, or that leads to a bus called `Total`.
fn is_branch_despite_its_label(cells: Cells) -> bool {
    let label = first_text(cells);
    let is_sum = |word: String| word.is_empty() || is_among(&word, SUM_WORDS);
    let has_both_ends = cells.has(Role::From) && cells.has(Role::To) && cells.has(Role::R);
    has_both_ends && (label == cells.text(Role::To) || !label.split_whitespace().map(compact).all(is_sum))
}

/// Fills the block's entries, and returns a warning for a row that was taken for totals by its shape alone.
pub fn find(block: &mut Block, ends: &HashSet<String>) -> Option<String> {
    let is_branches = block.kind == Some(Kind::Branches);
    let keys: &[Role] = if is_branches { &[Role::From, Role::To, Role::Bus] } else { &[Role::Bus] };
    let (mut entries, mut warning, last) = (Vec::new(), None, block.data().last());
    let mut is_tie = block.titles().any(|title| announces_ties(&title));
    for row in block.rows {
        let cells = Cells { block, row };
        let is_known = |&role: &Role| row.filled() > 1 && ends.contains(&cells.label(role));
        let is_key = |role: &Role| is_known(role) || numbered(cells, *role).is_some_and(|label| label.is_plain());
        let has_numbers = row.numbers() > 1 || is_number(row.cell(0)) || is_number(cells.text(Role::P));
        let is_entry = if row.is_comment {
            // Such as the bus `#3 Pump`.
            keys.iter().any(|role| block.find(*role).is_some_and(|(at, _)| at == 0) && is_known(role))
        } else if row.is_total() {
            ends.contains(first_text(cells)) || is_branches && is_branch_despite_its_label(cells)
        } else {
            has_numbers || keys.iter().any(is_key)
        };
        let is_last = last.is_some_and(|last| std::ptr::eq(row, last));
        if !is_entry {
            is_tie |= announces_ties(&row.text());
        } else if is_last && keys.iter().chain(&[Role::R, Role::X]).all(|&role| !cells.has(role)) {
            warning = Some(format!("{} names no bus, so it is taken for a row of totals", cells.place()));
        } else {
            entries.push(Entry { row, is_tie });
        }
    }
    block.entries = entries;
    warning
}
