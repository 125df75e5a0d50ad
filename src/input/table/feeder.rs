//! From a table's rows to branches and loads in per unit.

use std::collections::{BTreeMap, HashMap};

use super::cells::{Cells, Quantity};
use super::columns::Role;
use super::layout::{Block, Entry, Kind};
use super::numbering::Numbering;
use super::states::{BusType, bus_type};
use crate::caps;
use crate::error::{Error, Result};
use crate::input::TableOptions;
use crate::input::sheet::{Form, Measure, compact, is_number};
use crate::network::{BranchId, BranchSpec, BusId, BusSpec, Complex, Names, OpenEnd};

/// What the tables have said so far.
#[derive(Debug, Default)]
pub struct Feeder {
    /// The nominal voltage, or zero.
    pub kv: f64,
    base_mva: Option<f64>,
    ids: HashMap<String, BusId>,
    pub names: Names,
    pub buses: BTreeMap<BusId, BusSpec>,
    pub branches: Vec<BranchSpec>,
    /// Some row says whether its branch is closed.
    pub has_status: bool,
    pub powers: Vec<BusPower>,
    /// Buses whose type says that they are sources.
    pub sources: Vec<BusId>,
    /// Branches whose row stops before its loads, with the fault that this is unless they are ties.
    pub short_rows: Vec<(usize, Error)>,
    pub warnings: Vec<String>,
    /// A warning for the first row whose own number is not its branch's.
    pub renumbered: Option<String>,
}

/// What one row puts at one bus.
#[derive(Debug)]
pub struct BusPower {
    pub bus: BusId,
    pub load_mva: Complex,
    pub generated_mva: Complex,
    pub capacitor_mvar: f64,
    /// The branch on whose row it stands.
    pub branch: Option<usize>,
    pub place: String,
}

impl Feeder {
    pub fn new(options: &TableOptions, kv: Option<f64>, Numbering { ids, names, warnings, .. }: Numbering) -> Self {
        Self { kv: kv.unwrap_or(0.0), base_mva: options.base_mva, ids, names, warnings, ..Self::default() }
    }

    pub fn add(&mut self, block: &Block) -> Result<()> {
        let is_branches = block.kind == Some(Kind::Branches);
        let has_own_bus = block.find(Role::Bus).is_some();
        let (first_branch, mut states) = (self.branches.len(), Vec::new());
        for &Entry { row, is_tie } in &block.entries {
            let cells = Cells { block, row };
            check_width(cells, self.names.replace_bus_ids)?;
            let has_branch =
                is_branches && (!has_own_bus || [Role::From, Role::To, Role::R].iter().any(|&role| cells.has(role)));
            if has_branch {
                caps::check("branches", self.branches.len() + 1, caps::BRANCHES)?;
                self.add_branch(cells)?;
                states.push((cells, cells.closed()?.or(is_tie.then_some(false))));
            }
            match (has_own_bus, self.branches.last()) {
                (true, _) if is_branches && !cells.has(Role::Bus) && !cells.has(Role::P) => {}
                (true, _) if !is_branches && cells.closed()? == Some(false) => {}
                (false, Some(branch)) => self.add_power(cells, branch.to, Some(self.branches.len() - 1))?,
                _ => {
                    let bus = self.bus(cells, Role::Bus, Role::BusName)?;
                    self.add_power(cells, bus, None)?;
                }
            }
        }
        // Blanks are closed in a column that marks the ties only, and in one of switches, which not every branch has.
        let is_of_branches = |(at, _)| !compact(block.heading(at)).contains("switch");
        let marks_closed = block.find(Role::Status).is_some_and(is_of_branches)
            && states.iter().any(|(_, state)| *state == Some(true));
        for ((cells, state), branch) in states.iter().zip(&mut self.branches[first_branch..]) {
            if state.is_none() && marks_closed {
                return Err(cells.fault(Role::Status, "the cell is empty; write closed or open, or 1 or 0"));
            }
            branch.closed = state.unwrap_or(true);
            self.has_status |= state.is_some();
        }
        Ok(())
    }

    /// The bus in the column of `role`. A column of `name_role` names it, if its label is a bare number.
    fn bus(&mut self, cells: Cells, role: Role, name_role: Role) -> Result<BusId> {
        let empty = || cells.fault(role, "the cell is empty; fill in a bus's number or name");
        let bus = self.ids.get(&cells.label(role)).copied().ok_or_else(empty)?;
        if cells.has(name_role) {
            self.names.buses.entry(bus).or_insert_with(|| cells.label(name_role));
        }
        Ok(bus)
    }

    fn add_branch(&mut self, cells: Cells) -> Result<()> {
        let number = self.branches.len() as u64 + 1;
        let (from, to) = (self.bus(cells, Role::From, Role::FromName)?, self.bus(cells, Role::To, Role::ToName)?);
        if from == to {
            let from = self.names.bus(from);
            let message =
                format!("branch {number} runs from bus {from} to itself; correct one of its ends or remove it");
            return Err(cells.fault(Role::To, message));
        }
        let [r, x] = [Role::R, Role::X].map(|role| self.per_unit(cells, role, cells.required(role)?));
        let mut branch = BranchSpec::line(BranchId::Branch(number), from, to, Complex::new(r?, x?));
        if branch.impedance_pu.re < 0.0 {
            return Err(cells.fault(Role::R, "the resistance is negative; correct it"));
        }
        branch.place = cells.place();
        branch.shunt_pu = [Complex::new(0.0, self.optional(cells, Role::B)? / 2.0); 2];
        // As in MATPOWER, a rating of zero is none.
        branch.rating_pu = Some(self.optional(cells, Role::Rating)?).filter(|&rating| rating != 0.0);
        if branch.rating_pu.is_some_and(|rating| rating < 0.0) {
            let message =
                format!("the rating {} is negative; give a positive one, or 0 for none", cells.text(Role::Rating));
            return Err(cells.fault(Role::Rating, message));
        }
        if cells.block.find(Role::Switchable).is_some() {
            branch.switchable = cells.yes(Role::Switchable, "write yes or no")?;
        }
        if let Some(own) = cells.text(Role::Number).parse::<u64>().ok().filter(|&own| own != number) {
            let (rule, place) = ("branches are numbered by their rows from 1", &branch.place);
            self.renumbered
                .get_or_insert_with(|| format!("{rule}, so the table's {own} in {place} is branch {number}"));
        }
        let stops_before = |role| cells.block.find(role).is_some_and(|(at, _)| at >= cells.row.length());
        let needs_loads = cells.block.sheet.form != Form::Workbook && cells.block.find(Role::Bus).is_none();
        if let Some(role) = [Role::P, Role::Q].into_iter().find(|&role| needs_loads && stops_before(role)) {
            let fault = cells.fault(role, "the row ends before this column; fill in every cell, with 0 for no load");
            self.short_rows.push((self.branches.len(), fault));
        }
        for bus in [from, to] {
            self.buses.entry(bus).or_insert_with(|| BusSpec { place: cells.place(), ..BusSpec::new(bus, self.kv) });
        }
        let name = |role| cells.has(role).then(|| cells.label(role));
        self.names.branches.extend(name(Role::Name).map(|name| (branch.id, name)));
        self.names.switches.extend(name(Role::SwitchName).map(|name| (branch.id, vec![(OpenEnd::Both, name)])));
        self.names.name_by_ends(&branch);
        self.branches.push(branch);
        Ok(())
    }

    fn add_power(&mut self, cells: Cells, bus: BusId, branch: Option<usize>) -> Result<()> {
        let [p, q, s, generated_p, generated_q, capacitor_mvar] =
            [Role::P, Role::Q, Role::S, Role::GeneratedP, Role::GeneratedQ, Role::Capacitor]
                .map(|role| self.optional(cells, role));
        let has_column = |role| cells.block.find(role).is_some();
        let (mut p, mut q, s) = (p?, q?, s?);
        if has_column(Role::Q) && has_column(Role::P) {
            let is_blank = |role| cells.block.find(role).is_some_and(|(at, _)| cells.row.cell(at).is_empty());
            let blank = if p == 0.0 { Role::P } else { Role::Q };
            if is_blank(blank) && (p != 0.0 || q != 0.0) {
                return Err(cells.fault(blank, "the cell is empty; fill in a number, 0 for none"));
            }
        } else if has_column(Role::PowerFactor) && (p != 0.0 || s != 0.0) {
            let factor = cells.required(Role::PowerFactor)?.value;
            if !(factor > 0.0 && factor <= 1.0) {
                return Err(
                    cells.fault(Role::PowerFactor, format!("{factor} is no power factor; give one above 0, at most 1"))
                );
            }
            p = if has_column(Role::P) { p } else { s * factor };
            q = p * factor.acos().tan();
        } else if s != 0.0 {
            return Err(cells.fault(Role::S, "apparent power needs a power factor; add a column pf, or give P and Q"));
        }
        let (load_mva, generated_mva) = (Complex::new(p, q), Complex::new(generated_p?, generated_q?));
        let power =
            BusPower { bus, load_mva, generated_mva, capacitor_mvar: capacitor_mvar?, branch, place: cells.place() };
        let has_power = load_mva != Complex::ZERO || generated_mva != Complex::ZERO || power.capacitor_mvar != 0.0;
        let Some(spec) = self.buses.get_mut(&bus) else {
            let bus = self.names.bus(bus);
            let message = format!("bus {bus} is not fed: no branch reaches it; add its branch, or correct this cell");
            return Err(cells.fault(Role::Bus, message));
        };
        spec.min_voltage_pu = cells.quantity(Role::MinVoltage)?.map(|low| low.value).or(spec.min_voltage_pu);
        spec.max_voltage_pu = cells.quantity(Role::MaxVoltage)?.map(|high| high.value).or(spec.max_voltage_pu);
        let kind = bus_type(cells.text(Role::Type)).filter(|_| branch.is_none());
        if kind == Some(BusType::Source) {
            self.sources.push(bus);
        } else if kind == Some(BusType::VoltageControlled) {
            let bus = self.names.bus(bus);
            let message = format!("bus {bus} is voltage-controlled, which the model lacks; make it a PQ bus");
            return Err(cells.fault(Role::Type, message));
        }
        self.powers.extend(has_power.then_some(power));
        Ok(())
    }

    /// Zero for a blank cell.
    fn optional(&self, cells: Cells, role: Role) -> Result<f64> {
        cells.quantity(role)?.map_or(Ok(0.0), |quantity| self.per_unit(cells, role, quantity))
    }

    /// On the base of 1 MVA.
    fn per_unit(&self, cells: Cells, role: Role, Quantity { mut value, unit }: Quantity) -> Result<f64> {
        if value == 0.0 {
            return Ok(0.0);
        }
        if let Some((_, per_km)) = unit.per {
            if cells.block.find(Role::Length).is_none() {
                return Err(cells.fault(role, "the unit is per length, but no column has the length; add length_km"));
            }
            value *= cells.required(Role::Length)?.value / per_km;
        }
        let kv = || {
            let ask = "the table does not give the nominal voltage; give it with --kv, such as --kv 12.66 (in a \
                       scenario, kv under [table])";
            if self.kv > 0.0 { Ok(self.kv) } else { Err(Error::input(ask)) }
        };
        let base_mva = || {
            self.base_mva.ok_or_else(|| cells.fault(role, "the column is in per unit; give its base with --base-mva"))
        };
        Ok(match (unit.measure, role) {
            (Measure::Impedance, _) => value / kv()?.powi(2),
            (Measure::Susceptance, _) => value * kv()?.powi(2),
            (Measure::Current, _) => value * kv()? * 3_f64.sqrt(),
            (Measure::Share, Role::R | Role::X) => value / base_mva()?,
            (Measure::Share, _) => value * base_mva()?,
            _ => value,
        })
    }
}

/// A number past the last column means that the row's cells have shifted. Where buses `have_names`, so does
/// any cell there, since a name may hold the mark that parts the cells.
fn check_width(cells: Cells, have_names: bool) -> Result<()> {
    let Cells { block, row } = cells;
    let width = block.columns.len().max(block.header.map_or(0, |header| header.width()));
    let may_shift = have_names && block.sheet.form == Form::Plain;
    match (width..row.length()).find(|&at| is_number(row.cell(at)) || may_shift && !row.cell(at).is_empty()) {
        Some(at) => Err(Error::input(format!(
            "the row has more cells than the table's {width} columns; remove the extra one, put a number or a name \
             with a comma in quotes, and put commas between the cells if names have spaces"
        ))
        .at(block.sheet.cell_place(row, at))),
        None => Ok(()),
    }
}
