//! A network as people type it: one table of branches with their loads, or branches and loads apart.
//!
//! What a table cannot show (its kV, a column without a header or a unit, several sources) is asked for.

mod cells;
mod columns;
mod entries;
mod feeder;
mod layout;
mod meaning;
mod numbering;
mod states;
mod wiring;

use std::collections::HashSet;
use std::path::Path;

use cells::Cells;
use columns::{Column, Role};
use feeder::Feeder;
use layout::{Block, Kind};
use numbering::Numbering;
use states::{BusType, bus_type};

use super::profile::Log;
use super::sheet::{self, Sheet, has_word};
use super::text::excerpt;
use super::{NetworkFile, Origin, TableOptions, read_bytes};
use crate::caps;
use crate::error::{Error, Result};

/// Reads the tables in `bytes`, which are the file at `path`, and in the file of `--loads`.
pub fn read(path: &Path, bytes: &[u8], options: &TableOptions) -> Result<NetworkFile> {
    for (flag, value) in [("--kv", options.kv), ("--base-mva", options.base_mva)] {
        if let Some(value) = value.filter(|value| !(1e-6..=1e6).contains(value)) {
            return Err(Error::input(format!("{flag} is {value}; give a finite, positive number")));
        }
    }
    if let Some(kv) = options.kv.filter(|&kv| kv > 1200.0) {
        return Err(Error::input(format!("--kv {kv} looks like volts; give kilovolts, such as --kv {}", kv / 1e3)));
    }
    let here = |error: Error| error.in_file(path);
    let loads_path = options.loads.as_deref().unwrap_or(path);
    let there = |error: Error| error.in_file(loads_path);
    let sheets = read_sheets(bytes, options).map_err(here)?;
    let load_sheets = match &options.loads {
        Some(loads) => read_sheets(&read_bytes(loads)?, options).map_err(there)?,
        None => Vec::new(),
    };

    let mut log = Log::default();
    let Log { notes, warnings, .. } = &mut log;
    let mut blocks: Vec<Block> = sheets.iter().flat_map(layout::blocks).collect();
    let mut branches = take(&mut blocks, Kind::Branches, options.columns.as_deref(), warnings).map_err(here)?;
    if branches.is_empty() {
        return Err(here(no_columns(&sheets, Kind::Branches)));
    }
    if options.loads.is_some() {
        warnings.extend(blocks.iter().filter_map(unread_table));
        blocks = load_sheets.iter().flat_map(layout::blocks).collect();
    }
    let mut loads = take(&mut blocks, Kind::Loads, options.load_columns.as_deref(), warnings).map_err(there)?;
    if loads.is_empty() && (options.loads.is_some() || options.load_columns.is_some()) {
        return Err(there(no_columns(&load_sheets, Kind::Loads)));
    }
    let sources = options.sources.clone();
    // What the tables hold settles their columns and their rows.
    branches.iter_mut().for_each(|block| meaning::correct_headers(block, &HashSet::new()));
    let ends = entries::branch_ends(&branches);
    loads.iter_mut().for_each(|block| meaning::correct_headers(block, &ends));
    warnings.extend(branches.iter_mut().chain(&mut loads).filter_map(|block| entries::find(block, &ends)));
    let is_source = |cells: &Cells| bus_type(cells.text(Role::Type)) == Some(BusType::Source);
    let count =
        sources.as_ref().map_or_else(|| loads.iter().flat_map(Block::cells).filter(is_source).count(), Vec::len);
    for block in &mut branches {
        warnings.extend(states::choose_column(block, count.max(1), notes).map_err(here)?);
    }
    branches.iter().try_for_each(refuse_twins).map_err(here)?;
    loads.iter().try_for_each(refuse_twins).map_err(there)?;
    check_columns(&branches, &loads, warnings).map_err(here)?;
    loads.iter().skip(usize::from(loads.len() == 1)).try_for_each(refuse_generation).map_err(there)?;
    warnings.extend(blocks.iter().filter_map(unread_table));

    let kv = match (options.kv, stated_kv(branches.iter().chain(&loads))) {
        (None, stated) => stated.map_err(here)?,
        (given, Ok(stated)) if stated.is_none() || stated == given => given,
        (Some(given), _) => {
            warnings.push(format!("the table's column of voltages differs from --kv {given}, and was left out"));
            Some(given)
        }
    };
    let mut in_order: Vec<&Block> = branches.iter().chain(&loads).collect();
    let position = |block: &Block| sheets.iter().chain(&load_sheets).position(|sheet| std::ptr::eq(sheet, block.sheet));
    in_order.sort_by_cached_key(|block| (position(block), block.rows.first().map(|row| row.line)));
    let file_of = |block: &Block| if position(block) < Some(sheets.len()) { path } else { loads_path };
    let numbering = Numbering::new(&in_order, file_of)?;
    let look_alikes = numbering.look_alikes.clone();
    let hinted = |error: Error| match &look_alikes {
        Some(hint) => Error::input(format!("{error}. Note that {hint}")),
        None => error,
    };
    notes.extend_from_slice(&numbering.notes);
    let mut feeder = Feeder::new(options, kv, numbering);
    for block in branches.iter().chain(&loads) {
        feeder.add(block).map_err(|error| hinted(error).in_file(file_of(block)))?;
        let what = if block.kind == Some(Kind::Branches) { "branches" } else { "loads" };
        let at_kv = kv.filter(|_| what == "branches").map(|kv| format!(", at {kv} kV")).unwrap_or_default();
        let of_sheet =
            if block.sheet.name.is_empty() { String::new() } else { format!(" of {}", excerpt(&block.sheet.name)) };
        notes.push(format!("{what} were read from the columns {}{of_sheet}{at_kv}", block.listing(false)));
        warnings.extend(meaning::unread_columns(block));
    }
    notes.dedup();
    if feeder.branches.is_empty() {
        return Err(here(Error::input("the table has no branches; add a row for each")));
    }
    let spec = feeder.finish(sources.as_deref(), &mut log).map_err(hinted).map_err(here)?;
    log.warnings.extend(look_alikes);
    Ok(NetworkFile { notes: log.notes, warnings: log.warnings, ..NetworkFile::new(spec, Origin::Table) })
}

fn read_sheets(bytes: &[u8], options: &TableOptions) -> Result<Vec<Sheet>> {
    if !sheet::is_workbook(bytes) {
        let lines = bytes.iter().filter(|&&byte| byte == b'\n').count();
        caps::check("lines of branches and buses", lines, caps::NETWORK_LINES)?;
    }
    sheet::read(bytes, None, options.decimal)
}

/// Takes the tables of one kind out of `blocks`. `names` gives their columns, and can make a table of
/// the first block that has none.
fn take<'a>(
    blocks: &mut Vec<Block<'a>>,
    kind: Kind,
    names: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Block<'a>>> {
    let mut taken: Vec<Block> = blocks.extract_if(.., |block| block.kind == Some(kind)).collect();
    // Beside a whole table of branches, one with too few numbers for an impedance lists something else.
    let is_whole = |block: &Block| block.find(Role::R).is_some() || block.data().any(|row| row.numbers() > 3);
    if kind == Kind::Branches && taken.iter().any(is_whole) {
        let left_out =
            |block: Block| format!("the table at {} has no impedances, and was left out", block.header_place());
        warnings.extend(taken.extract_if(.., |block| !is_whole(block)).map(left_out));
    }
    if let Some(names) = names {
        let listed = Column::list(names, kind.flag())?;
        let unnamed = || (0..blocks.len()).filter(|&at| blocks[at].kind.is_none());
        let fitting = unnamed().find(|&at| blocks[at].used_columns().len() == listed.len()).or(unnamed().next());
        if let Some(at) = fitting.filter(|_| taken.is_empty()) {
            taken.push(blocks.remove(at));
        }
        for block in &mut taken {
            warnings.extend(block.name_columns(kind, &listed)?);
        }
    }
    Ok(taken)
}

fn refuse_twins(block: &Block) -> Result<()> {
    let mut roles = block.columns.iter().flatten().map(|column| column.role);
    let is_twin = |&role: &Role| !matches!(role, Role::Number | Role::Name | Role::Type) && block.all(role).len() > 1;
    let Some(role) = roles.find(is_twin) else { return Ok(()) };
    let cure = format!("list the columns with _ for the one to skip, starting from {}", block.flag());
    Err(Error::input(format!("two columns are read as {}; {cure}", role.name())).at(block.header_place()))
}

fn no_columns(sheets: &[Sheet], kind: Kind) -> Error {
    let (needed, example) = match kind {
        Kind::Branches => ("from, to, R and X", "from,to,r_ohm,x_ohm,p_kw,q_kvar"),
        Kind::Loads => ("bus, P and Q", "bus,p_kw,q_kvar"),
    };
    let first = sheets.iter().find_map(|sheet| Some((sheet, sheet.rows.iter().find(|row| row.numbers() > 1)?)));
    match first {
        None if kind == Kind::Loads => Error::input("there is no table of loads; name its file with --loads"),
        None => Error::input(
            "the file has no rows of numbers, and is no MATPOWER case, pandapower network or scenario; a table \
             needs a row for each branch",
        ),
        Some((sheet, row)) => Error::input(format!(
            "no header names the columns {needed}; name the {} columns in their order with {}, such as {example} (_ \
             skips one)",
            row.width(),
            kind.flag()
        ))
        .at(sheet.place(row)),
    }
}

fn check_columns(branches: &[Block], loads: &[Block], warnings: &mut Vec<String>) -> Result<()> {
    for block in branches {
        if let Some(name) = [Role::R, Role::X].into_iter().find(|&role| block.find(role).is_none()).map(Role::name) {
            let message =
                format!("no column is known as {name}_ohm; add it, or put it in its place in {}", block.flag());
            return Err(Error::input(message).at(block.header_place()));
        }
    }
    let has = |role| branches.iter().chain(loads).any(|block| block.find(role).is_some());
    if !has(Role::P) && !has(Role::S) {
        return Err(Error::input(
            "the table has no loads; add the columns p_kw and q_kvar, or name a second table with --loads (and \
             --load-columns if it has no header)",
        ));
    }
    if !has(Role::Q) && !has(Role::PowerFactor) {
        warnings.push("no column holds reactive power (q_kvar) or a power factor (pf), so the loads have none".into());
    }
    Ok(())
}

/// The voltage in a kV column. A table has no transformers, so it has one level.
fn stated_kv<'a>(blocks: impl Iterator<Item = &'a Block<'a>>) -> Result<Option<f64>> {
    let mut found = None;
    for cells in blocks.flat_map(|block| block.data().map(move |row| Cells { block, row })) {
        let Some(kv) = cells.quantity(Role::Kv)?.map(|kv| kv.value) else { continue };
        if *found.get_or_insert(kv) != kv || kv <= 0.0 {
            let message = "a table has one positive voltage level; give a network with transformers as a MATPOWER case";
            return Err(cells.fault(Role::Kv, message));
        }
    }
    Ok(found)
}

/// Beside a table of loads, one with the same columns and a title such as `PV units` holds no loads.
fn refuse_generation(block: &Block) -> Result<()> {
    const WORDS: &str =
        "gen sgen generation generator generators dg dgs der pv solar wind storage shunt capacitors res results";
    let is_other = |title: &String| has_word(&title.to_lowercase(), WORDS);
    let Some(title) = block.titles().find(is_other).filter(|_| block.find(Role::P).is_some()) else { return Ok(()) };
    let cure = "head generation pg_kw and qg_kvar, capacitors capacitor_kvar, or remove the table";
    Err(Error::input(format!("the table {} would be read as loads; {cure}", excerpt(&title))).at(block.header_place()))
}

fn unread_table(block: &Block) -> Option<String> {
    let is_table = block.data().filter(|row| row.numbers() > 2).count() > usize::from(block.sheet.name.is_empty());
    let first = block.data().next().filter(|_| is_table)?;
    Some(format!(
        "the table at {} was left out; give it a header if it is part of the network",
        block.sheet.place(first)
    ))
}
