//! From a table's rows to branches and loads in per unit.

use std::collections::BTreeMap;

use super::cells::{Cells, Quantity};
use super::columns::Role;
use super::layout::{Block, Kind, announces_ties};
use crate::caps;
use crate::error::{Error, Result};
use crate::input::TableOptions;
use crate::input::sheet::{Form, Measure, compact, is_number};
use crate::network::{BranchId, BranchSpec, BusId, BusSpec, Complex};

/// What the tables have said so far.
#[derive(Debug, Default)]
pub struct Feeder {
    /// The nominal voltage, or zero.
    pub kv: f64,
    base_mva: Option<f64>,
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
    is_renumbered: bool,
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
    pub fn new(options: &TableOptions, kv: Option<f64>) -> Self {
        Self { kv: kv.unwrap_or(0.0), base_mva: options.base_mva, ..Self::default() }
    }

    pub fn add(&mut self, block: &Block) -> Result<()> {
        let is_branches = block.kind == Some(Kind::Branches);
        let has_own_bus = block.find(Role::Bus).is_some();
        let (first_branch, mut is_tie, mut states) =
            (self.branches.len(), block.titles().any(|title| announces_ties(&title)), Vec::new());
        for row in block.rows {
            let cells = Cells { block, row };
            let keys: &[Role] = if is_branches { &[Role::From, Role::To, Role::Bus] } else { &[Role::Bus] };
            let has_key = keys.iter().any(|&role| cells.bus(role).is_ok());
            let has_numbers = row.numbers() > 1 || is_number(row.cell(0)) || is_number(cells.text(Role::P));
            if row.is_comment || row.is_total() || !has_key && !has_numbers {
                is_tie |= announces_ties(&row.text());
                continue;
            }
            if keys.iter().chain(&[Role::R, Role::X]).all(|&role| !cells.has(role))
                && std::ptr::eq(row, block.data().last().unwrap_or(row))
                && row.numbers() > 1
            {
                self.warnings.push(format!("{} names no bus, so it is taken for a row of totals", cells.place()));
                continue;
            }
            check_width(cells)?;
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
                _ => self.add_power(cells, cells.bus(Role::Bus)?, None)?,
            }
        }
        // Blanks are closed in a column that marks the ties only.
        let marks_closed = block.find(Role::Status).is_some() && states.iter().any(|(_, state)| *state == Some(true));
        for ((cells, state), branch) in states.iter().zip(&mut self.branches[first_branch..]) {
            if state.is_none() && marks_closed {
                return Err(cells.fault(Role::Status, "the cell is empty; write closed or open, or 1 or 0"));
            }
            branch.closed = state.unwrap_or(true);
            self.has_status |= state.is_some();
        }
        Ok(())
    }

    fn add_branch(&mut self, cells: Cells) -> Result<()> {
        let number = self.branches.len() as u64 + 1;
        let (from, to) = (cells.bus(Role::From)?, cells.bus(Role::To)?);
        if from == to {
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
        if !self.is_renumbered && cells.text(Role::Number).parse::<u64>().is_ok_and(|own| own != number) {
            self.is_renumbered = true;
            self.warnings.push(format!(
                "branches are numbered by their rows from 1, so the table's {} in {} is branch {number}",
                cells.text(Role::Number),
                cells.place()
            ));
        }
        let stops_before = |role| cells.block.find(role).is_some_and(|(at, _)| at >= cells.row.length());
        if let Some(role) = [Role::P, Role::Q].into_iter().find(|&role| {
            stops_before(role) && cells.block.sheet.form != Form::Workbook && cells.block.find(Role::Bus).is_none()
        }) {
            let fault = cells.fault(role, "the row ends before this column; fill in every cell, with 0 for no load");
            self.short_rows.push((self.branches.len(), fault));
        }
        for bus in [from, to] {
            self.buses.entry(bus).or_insert_with(|| BusSpec { place: cells.place(), ..BusSpec::new(bus, self.kv) });
        }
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
            if let Some((blank, _)) = [(Role::P, q), (Role::Q, p)].into_iter().find(|&(role, other)| {
                other != 0.0 && cells.block.find(role).is_some_and(|(at, _)| cells.row.cell(at).is_empty())
            }) {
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
            let message = format!("bus {bus} is not fed: no branch reaches it; add its branch, or correct the number");
            return Err(cells.fault(Role::Bus, message));
        };
        spec.min_voltage_pu = cells.quantity(Role::MinVoltage)?.map(|low| low.value).or(spec.min_voltage_pu);
        spec.max_voltage_pu = cells.quantity(Role::MaxVoltage)?.map(|high| high.value).or(spec.max_voltage_pu);
        const SOURCES: [&str; 7] = ["slack", "swing", "ref", "reference", "source", "substation", "sw"];
        let kind = compact(cells.text(Role::Type));
        if branch.is_none() && SOURCES.contains(&kind.trim_end_matches("bus")) {
            self.sources.push(bus);
        } else if branch.is_none() && kind == "pv" {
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
        if let Some(per_km) = unit.per_km {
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

/// A number past the last column means that the row's cells have shifted.
fn check_width(cells: Cells) -> Result<()> {
    let Cells { block, row } = cells;
    let width = block.columns.len().max(block.header.map_or(0, |header| header.width()));
    match (width..row.length()).find(|&at| is_number(row.cell(at))) {
        Some(at) => Err(Error::input(format!(
            "the row has more cells than the table's {width} columns; remove the extra one, and put a number with a \
             comma in quotes"
        ))
        .at(block.sheet.cell_place(row, at))),
        None => Ok(()),
    }
}
