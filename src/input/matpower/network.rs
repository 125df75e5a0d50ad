//! From a case's matrices to a network, as MATPOWER's `runpf` reads them.

use std::collections::{HashMap, HashSet};

use super::sheet::{Case, Row};
use crate::error::{Result, some_of};
use crate::input::network_file::{NetworkFile, Origin, says_pv};
use crate::network::{BranchId, BranchSpec, BusId, BusSpec, Complex, Injection, InjectionKind, NetworkSpec};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum BusType {
    Load,
    VoltageControlled,
    Reference,
}

#[derive(Default)]
struct Reader<'a> {
    spec: NetworkSpec,
    /// The type and the row of each bus in `spec`.
    bus_rows: Vec<(BusType, Row<'a>)>,
    position: HashMap<BusId, usize>,
    isolated: HashSet<BusId>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

pub fn read(case: &Case) -> Result<NetworkFile> {
    let (buses, branches) = (case.required("bus", 13)?, case.required("branch", 11)?);
    let base_mva = case.base_mva()?;
    refuse_what_the_model_lacks(case)?;
    let mut reader = Reader::default();
    let mut names = |field, rows: &[Row]| {
        let names = case.names(field, rows.len()).map_err(|warning| reader.warnings.push(warning)).unwrap_or_default();
        names.iter().map(|name| name.trim().to_owned()).enumerate().filter(|(_, name)| !name.is_empty())
    };
    let (bus_names, branch_names) = (names("bus_name", &buses), names("branch_name", &branches));
    reader.spec.names.buses =
        bus_names.map(|(row, name)| Ok((buses[row].bus("BUS_I")?, name))).collect::<Result<_>>()?;
    reader.spec.names.branches = branch_names.map(|(row, name)| (BranchId::Branch(row as u64 + 1), name)).collect();
    reader.buses(&buses)?;
    let generators = case.optional("gen", 8)?;
    reader.generators(&generators)?;
    reader.references_without_generators()?;
    reader.branches(&branches, base_mva)?;
    let Reader { spec, notes, warnings, .. } = reader;
    let kinds = ["gentype", "genfuel"].map(|field| case.names(field, generators.len()).unwrap_or_default());
    let is_pv = |own: &Injection| {
        own.kind == InjectionKind::Generator
            && kinds.iter().any(|texts| texts.get(own.number as usize - 1).is_some_and(|text| says_pv(text)))
    };
    let pv_plants = (0..spec.injections.len()).filter(|&at| is_pv(&spec.injections[at])).collect();
    Ok(NetworkFile { notes, warnings, pv_plants, ..NetworkFile::new(spec, Origin::Matpower { base_mva }) })
}

fn refuse_what_the_model_lacks(case: &Case) -> Result<()> {
    if let Some(row) = case.optional("dcline", 3)?.iter().find(|row| row.at(3) != 0.0) {
        let cure = "set its status to 0, and put a load and a generator at its ends";
        return Err(row.error(format!("gridwolf has no model of a DC line; {cure}")));
    }
    match case.optional("bus3p", 1)?.first() {
        Some(row) => Err(row.error("gridwolf has no model of three-phase buses; give a balanced case".into())),
        None => Ok(()),
    }
}

impl<'a> Reader<'a> {
    fn buses(&mut self, rows: &[Row<'a>]) -> Result<()> {
        let mut isolated = Vec::new();
        for row in rows {
            let id = row.bus("BUS_I")?;
            if self.position.contains_key(&id) || self.isolated.contains(&id) {
                return Err(row.error(format!("bus {id} is defined twice; give each bus a number of its own")));
            }
            let bus_type = match row.finite("BUS_TYPE")? {
                1.0 => BusType::Load,
                2.0 => BusType::VoltageControlled,
                3.0 => BusType::Reference,
                4.0 => {
                    self.isolated.insert(id);
                    isolated.push(self.spec.names.bus(id));
                    continue;
                }
                other => return Err(row.error(format!("bus {id} has type {other}; give 1, 2, 3 or 4"))),
            };
            let given = |column| row.finite(column).ok();
            self.position.insert(id, self.spec.buses.len());
            self.bus_rows.push((bus_type, *row));
            self.spec.buses.push(BusSpec {
                source_angle_degree: row.finite("VA").unwrap_or(0.0),
                shunt_pu: Complex::new(row.finite("GS")?, row.finite("BS")?),
                min_voltage_pu: given("VMIN"),
                max_voltage_pu: given("VMAX"),
                place: row.place(),
                ..BusSpec::new(id, row.finite("BASE_KV")?)
            });
            let demand_mva = Complex::new(row.finite("PD")?, row.finite("QD")?);
            if demand_mva != Complex::ZERO {
                self.spec.injections.push(Injection::new(InjectionKind::Load, id.0, id, demand_mva));
            }
        }
        if !isolated.is_empty() {
            self.notes
                .push(format!("left out as isolated (type 4), with all that is on them: buses {}", some_of(isolated)));
        }
        Ok(())
    }

    fn generators(&mut self, rows: &[Row]) -> Result<()> {
        for row in rows {
            let (number, bus) = (row.number(), row.bus("GEN_BUS")?);
            if row.finite("GEN_STATUS")? <= 0.0 || self.isolated.contains(&bus) {
                continue;
            }
            let Some(&position) = self.position.get(&bus) else {
                let cure = "add the bus or correct the number";
                return Err(row.error(format!("generator {number} is at bus {bus}, which does not exist; {cure}")));
            };
            let named = self.spec.names.bus(bus);
            match self.bus_rows[position].0 {
                BusType::Load => {
                    let demand_mva = -Complex::new(row.finite("PG")?, row.finite("QG")?);
                    self.spec.injections.push(Injection::new(InjectionKind::Generator, number, bus, demand_mva));
                }
                BusType::Reference => {
                    let voltage = row.finite("VG")?;
                    if self.spec.buses[position].source_voltage_pu.replace(voltage).is_some_and(|was| was != voltage) {
                        self.warnings.push(format!(
                            "the generators at bus {named} have different set voltages; the last, {voltage} pu, is used"
                        ));
                    }
                }
                BusType::VoltageControlled => {
                    return Err(self.bus_rows[position].1.error(format!(
                        "bus {named} is a voltage-controlled (PV) bus, held by generator {number}, and gridwolf has no \
                         model of that; give the bus type 1 to fix the generator's PG and QG, or type 3 for a source"
                    )));
                }
            }
        }
        Ok(())
    }

    /// MATPOWER takes such a bus for a load bus. Where that would leave no source at all, it is one.
    fn references_without_generators(&mut self) -> Result<()> {
        let has_source = self.spec.buses.iter().any(|bus| bus.source_voltage_pu.is_some());
        for (bus, (bus_type, row)) in self.spec.buses.iter_mut().zip(&self.bus_rows) {
            if *bus_type == BusType::Reference && bus.source_voltage_pu.is_none() {
                let reading = if has_source {
                    "a load bus".into()
                } else {
                    format!("a source at its own VM, {} pu", bus.source_voltage_pu.insert(row.finite("VM")?))
                };
                self.warnings.push(format!(
                    "reference bus {} has no generator in service, so it is {reading}",
                    self.spec.names.bus(bus.id)
                ));
            }
        }
        Ok(())
    }

    fn branches(&mut self, rows: &[Row], base_mva: f64) -> Result<()> {
        // The position of the first closed transformer between two buses.
        let mut transformers: HashMap<(BusId, BusId), usize> = HashMap::new();
        for row in rows {
            let (from, to) = (row.bus("F_BUS")?, row.bus("T_BUS")?);
            if self.isolated.contains(&from) || self.isolated.contains(&to) {
                continue;
            }
            let impedance_pu = Complex::new(row.finite("BR_R")?, row.finite("BR_X")?) / base_mva;
            let (tap, shift, rating) = (row.finite("TAP")?, row.finite("SHIFT")?, row.limit("RATE_A")?);
            let mut branch = BranchSpec {
                ratio: if tap == 0.0 { 1.0 } else { tap },
                shift_degree: shift,
                shunt_pu: [Complex::new(0.0, row.finite("BR_B")? * base_mva / 2.0); 2],
                rating_pu: (rating != 0.0 && rating != f64::INFINITY).then_some(rating),
                closed: match row.finite("BR_STATUS")? {
                    status @ (0.0 | 1.0) => status == 1.0,
                    other => return Err(row.error(format!("BR_STATUS is {other}; give 1 for closed or 0 for open"))),
                },
                place: row.place(),
                ..BranchSpec::line(BranchId::Branch(row.number()), from, to, impedance_pu)
            };
            let kv = |bus| self.position.get(&bus).map(|&position| self.spec.buses[position].kv);
            if branch.closed && (tap != 0.0 || shift != 0.0 || kv(from) != kv(to)) {
                let first = *transformers.entry((from.min(to), from.max(to))).or_insert(self.spec.branches.len());
                if let Some(partner) = self.spec.branches.get_mut(first) {
                    (partner.switchable, branch.switchable) = (false, false);
                }
            }
            self.spec.branches.push(branch);
        }
        Ok(())
    }
}
