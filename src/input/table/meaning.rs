//! What the values of a column say where its header does not, and the columns that are left out.

use std::collections::HashSet;

use itertools::Itertools;

use super::columns::{Column, Role};
use super::layout::{Block, Kind};
use super::states::{bus_type, state_word, yes_or_no};
use crate::error::some_of;
use crate::input::sheet::{compact, is_number};

/// Corrects the columns whose header promises what they do not hold: `Switch` over names, `X` over the coordinates
/// of buses, `Bus name` beside `Bus`. `ends` are the buses of the branches, where those are known.
pub fn correct_headers(block: &mut Block, ends: &HashSet<String>) {
    let is_loads = block.kind == Some(Kind::Loads);
    for at in block.listed..block.columns.len() {
        let Some(column) = block.columns[at] else { continue };
        let role = match column.role {
            Role::Status if compact(block.heading(at)).contains("switch") => role_of_switches(block, at),
            Role::R | Role::X | Role::B | Role::Length | Role::Rating | Role::Switchable if is_loads => None,
            Role::SwitchName if is_loads => None,
            Role::Number if !is_loads && !block.values(at).all(is_number) => {
                block.values(at).all_unique().then_some(Role::Name)
            }
            // Such as `Load` over kinds of customer, beside `P (kW)`.
            role if role.usual_unit().is_some() && block.all(role).len() > 1 => {
                Some(role).filter(|_| column.unit.is_some() || block.values(at).any(is_number))
            }
            role => Some(role),
        };
        block.columns[at] = role.map(|role| Column { role, ..column });
    }
    for (key, name) in [(Role::From, Role::FromName), (Role::To, Role::ToName), (Role::Bus, Role::BusName)] {
        let mut columns = block.all(key);
        let have_numbers = columns.iter().filter(|&&at| block.values(at).any(is_number)).count();
        if is_loads && key == Role::Bus {
            columns.extend(block.all(Role::Name));
        }
        let rank = |at: &&usize| {
            let known = block.values(**at).filter(|cell| ends.contains(*cell)).count();
            let is_key = block.columns[**at].is_some_and(|column| column.role == key);
            (known, is_key, block.values(**at).any(is_number), !compact(block.heading(**at)).contains("name"))
        };
        // Of two columns of numbers, only the user can choose.
        if let Some(&chosen) = columns.iter().rev().max_by_key(rank).filter(|_| have_numbers < 2) {
            for (count, &at) in columns.iter().filter(|&&at| at != chosen).enumerate() {
                block.columns[at] = (count == 0).then_some(Column::of(name));
            }
            block.columns[chosen] = Some(Column::of(key));
        }
    }
}

/// Under a header such as `Switch` stand states, names, kinds of switch, or whether there is one.
fn role_of_switches(block: &Block, at: usize) -> Option<Role> {
    let is_state = |cell: &&str| state_word(cell).is_some() || yes_or_no(cell).is_some();
    let (all, states) = (block.values(at).count(), block.values(at).filter(is_state).count());
    if 2 * states < all {
        return block.values(at).all_unique().then_some(Role::SwitchName);
    }
    let is_answer = |cell: &str| !is_number(cell) && yes_or_no(cell).is_some();
    let says_yes = block.values(at).all(is_answer) && block.values(at).any(|cell| yes_or_no(cell) == Some(true));
    Some(if says_yes && block.all(Role::Status).len() > 1 { Role::Switchable } else { Role::Status })
}

/// A warning for every column that holds something and is not used, unless a flag skipped it.
pub fn unread_columns(block: &Block) -> Option<String> {
    let is_unread = |&at: &usize| match block.columns.get(at).copied().flatten().map(|column| column.role) {
        None => !block.repeated.contains(&at) && !counts_rows(block, at),
        Some(Role::Type) if block.kind == Some(Kind::Loads) => block.values(at).any(|cell| bus_type(cell).is_none()),
        Some(Role::Type) => !block.values(at).any(|cell| state_word(cell).is_some() && compact(cell).len() > 1),
        Some(_) => false,
    };
    let width = block.cells().map(|cells| cells.row.width()).max().unwrap_or(0).min(super::layout::MAX_COLUMNS);
    let is_filled = |&at: &usize| block.cells().any(|cells| !cells.cell(at).is_empty());
    let unread = some_of((block.listed..width).filter(is_unread).filter(is_filled).map(|at| block.title(at)));
    let cure = format!("to use one, put its name in its place in {}", block.flag());
    (!unread.is_empty()).then(|| format!("these columns are not known, and were left out: {unread}; {cure}"))
}

/// Such as the index that pandas writes, with no header.
fn counts_rows(block: &Block, at: usize) -> bool {
    let counts_from = |first: u64| block.values(at).zip(first..).all(|(cell, count)| cell.parse() == Ok(count));
    at == 0 && block.heading(at).is_empty() && (counts_from(0) || counts_from(1))
}
