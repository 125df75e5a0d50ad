//! What a scenario changes in its network: ties, switches and limits.

use super::keys::{LimitKeys, SwitchKeys, TieKeys};
use crate::error::{Error, Result};
use crate::input::opening::open_at_switches;
use crate::input::{Document, Label};
use crate::network::phases::ByPhase;
use crate::network::{BranchId, BranchSpec, BusId, BusSpec, Complex, Names, NetworkSpec};
use crate::network::{Directory, FoundBranch};
use crate::problem::{SwitchRules, require};

pub struct Editor<'a> {
    spec: &'a mut NetworkSpec,
    document: Document<'a>,
    directory: Directory,
    /// The branches from this row on are the scenario's ties.
    first_tie: usize,
    pub warnings: Vec<String>,
}

impl<'a> Editor<'a> {
    pub fn new(spec: &'a mut NetworkSpec, document: Document<'a>) -> Self {
        Self { first_tie: spec.branches.len(), directory: Directory::new(spec), spec, document, warnings: Vec::new() }
    }

    /// Adds the ties, and returns their numbers.
    pub fn add_ties(&mut self, ties: &[TieKeys]) -> Result<Vec<u64>> {
        let lines = self.spec.branches.iter().filter(|branch| matches!(branch.id, BranchId::Branch(_)));
        let last = lines.map(|branch| branch.id.number()).max().unwrap_or(0);
        let original =
            if let Some(ByPhase::Circuit(original)) = &self.spec.by_phase { Some(original.clone()) } else { None };
        let last = original.as_ref().map_or(last, |original| original.circuit.lines.len() as u64);
        let mut numbers = Vec::new();
        for (index, tie) in ties.iter().enumerate() {
            let key = format!("tie[{index}]");
            let ends = [self.bus_row(&tie.from, &format!("{key}.from"))?, self.bus_row(&tie.to, &format!("{key}.to"))?];
            let id = BranchId::Branch(last.saturating_add(index as u64 + 1));
            let mut line = tie_line(id, tie, ends.map(|row| &self.spec.buses[row]), &self.spec.names)
                .map_err(|error| error.at(self.document.place(&key)))?;
            if let Some(original) = &original {
                let conductors = original.tie(&line, None).map_err(|error| error.at(self.document.place(&key)))?;
                line.shift_degree = original.angle_across_degree(&conductors);
            }
            self.spec.names.branches.extend(tie.name.clone().map(|name| (id, name)));
            self.spec.names.name_by_ends(&line);
            self.spec.branches.push(line);
            numbers.push(id.number());
        }
        if !ties.is_empty() {
            self.directory = Directory::new(self.spec);
        }
        Ok(numbers)
    }

    pub fn set_switches(&mut self, keys: &SwitchKeys) -> Result<SwitchRules> {
        let first_tie = self.first_tie;
        if let Some(labels) = &keys.open {
            let found = self.branches(labels, BranchId::Branch, "switches.open")?;
            self.spec.branches[..first_tie].iter_mut().for_each(|branch| branch.closed |= branch.switchable);
            found.iter().for_each(|found| self.spec.branches[found.row].closed = false);
            open_at_switches(self.spec, &found);
        }
        if let Some(labels) = &keys.switchable {
            let mut found = self.branches(labels, BranchId::Branch, "switches.switchable")?;
            self.spec.branches[..first_tie].iter_mut().for_each(|branch| branch.switchable = false);
            found.iter().for_each(|found| self.spec.branches[found.row].switchable = true);
            found.retain(|found| self.spec.branches[found.row].closed);
            open_at_switches(self.spec, &found);
        }
        for found in self.branches(&keys.locked, BranchId::Branch, "switches.locked")? {
            self.spec.branches[found.row].switchable = false;
        }
        let cost_per_operation_kwh = keys.cost_per_operation_kwh.unwrap_or(0.0);
        if !(0.0..f64::INFINITY).contains(&cost_per_operation_kwh) {
            let message = format!("the cost is {cost_per_operation_kwh}; give a finite one that is not negative");
            return Err(Error::input(message).at(self.document.place("switches.cost_per_operation_kwh")));
        }
        if let Some(degree) = keys.max_closing_angle_degree {
            require((0.0..=180.0).contains(&degree), "the angle", degree, "one from 0 to 180")
                .map_err(|error| error.at(self.document.place("switches.max_closing_angle_degree")))?;
        }
        let mut rules =
            SwitchRules { max_per_switch: keys.max_per_switch, cost_per_operation_kwh, ..Default::default() };
        for (index, limit) in keys.limit.iter().enumerate() {
            for FoundBranch { row, .. } in
                self.branches(&limit.branches, BranchId::Branch, &format!("switches.limit[{index}].branches"))?
            {
                rules.max_of_branch.insert(self.spec.branches[row].id, limit.max_per_switch);
            }
        }
        Ok(rules)
    }

    pub fn set_limits(&mut self, keys: &LimitKeys) -> Result<()> {
        if let Some(most) = keys.max_unbalance {
            let checked = match self.spec.by_phase {
                Some(_) => require((0.0..1.0).contains(&most), "the limit", most, "a ratio, as 0.02 for 2 %"),
                None => Err(Error::input("this network is solved as a balanced one, so it has none; remove the key")),
            };
            checked.map_err(|error| error.at(self.document.place("limits.max_unbalance")))?;
            self.spec.max_unbalance = Some(most);
        }
        let all = (0..self.spec.buses.len()).collect();
        self.set_band(all, [keys.min_voltage_pu, keys.max_voltage_pu], "limits")?;
        for (index, limit) in keys.bus.iter().enumerate() {
            let (key, buses_key) = (format!("limits.bus[{index}]"), format!("limits.bus[{index}].buses"));
            let rows: Vec<usize> =
                limit.buses.iter().map(|bus| self.bus_row(bus, &buses_key)).collect::<Result<_>>()?;
            for bus in rows.iter().map(|&row| &self.spec.buses[row]).filter(|bus| bus.source_voltage_pu.is_some()) {
                let (place, bus) = (self.document.place(&buses_key), self.spec.names.bus(bus.id));
                self.warnings
                    .push(format!("{place}: bus {bus} is a source, whose voltage is given, so no band applies to it"));
            }
            self.set_band(rows, [limit.min_voltage_pu, limit.max_voltage_pu], &key)?;
        }
        for (index, limit) in keys.branch.iter().enumerate() {
            let key = format!("limits.branch[{index}]");
            let rows = match (limit.branches.as_deref(), limit.transformers.as_deref()) {
                (None, None) => {
                    let is_own = |row: &usize| !matches!(self.spec.branches[*row].id, BranchId::Source(_));
                    (0..self.spec.branches.len()).filter(is_own).collect::<Vec<_>>()
                }
                (lines, transformers) => [
                    self.branches(lines.unwrap_or_default(), BranchId::Branch, &key)?,
                    self.branches(transformers.unwrap_or_default(), BranchId::Transformer, &key)?,
                ]
                .iter()
                .flatten()
                .map(|found| found.row)
                .collect(),
            };
            for row in rows {
                let branch = &mut self.spec.branches[row];
                // A star point has the level of the bus that leads to it.
                let bus = self.directory.bus_row(branch.to).or(self.directory.bus_row(branch.from));
                let kv = bus.map_or(0.0, |row| self.spec.buses[row].kv);
                let rating = rating_pu(limit.rating_mva, limit.rating_a, kv)
                    .and_then(|rating| rating.ok_or_else(|| Error::input("add rating_mva or rating_a")));
                branch.set_rating(rating.map_err(|error| error.at(self.document.place(&key)))?);
            }
        }
        Ok(())
    }

    fn set_band(&mut self, rows: Vec<usize>, [low, high]: [Option<f64>; 2], key: &str) -> Result<()> {
        for (name, value, largest) in [("min_voltage_pu", low, 2.0), ("max_voltage_pu", high, 10.0)] {
            if let Some(value) = value.filter(|value| !(0.0..=largest).contains(value)) {
                let message = format!("{value} is not a voltage in per unit; give a share of nominal, such as 0.95");
                return Err(Error::input(message).at(self.document.place(&format!("{key}.{name}"))));
            }
        }
        for row in rows.into_iter().filter(|_| low.or(high).is_some()) {
            let bus = &mut self.spec.buses[row];
            // A source's voltage is given, and files often close its band around that voltage.
            let (own_low, own_high) =
                if bus.source_voltage_pu.is_some() { (None, None) } else { (bus.min_voltage_pu, bus.max_voltage_pu) };
            (bus.min_voltage_pu, bus.max_voltage_pu) = (low.or(own_low), high.or(own_high));
            if let Some((low, high)) = bus.min_voltage_pu.zip(bus.max_voltage_pu).filter(|(low, high)| low > high) {
                let message = format!(
                    "bus {} would have the band {low} to {high} pu; give both, the lower first",
                    self.spec.names.bus(bus.id)
                );
                return Err(Error::input(message).at(self.document.place(key)));
            }
        }
        Ok(())
    }

    /// The bus that the scenario names at `key`.
    pub fn bus(&mut self, label: &Label, key: &str) -> Result<BusId> {
        let bus = self.directory.bus(label).map_err(|error| error.at(self.document.place(key)))?;
        self.warnings.extend(self.directory.bus_mix_up(label, &self.spec.names).map(|text| format!("{key}: {text}")));
        Ok(bus)
    }

    fn bus_row(&mut self, label: &Label, key: &str) -> Result<usize> {
        self.bus(label, key).map(|bus| self.directory.bus_row(bus).expect("the directory has found the bus"))
    }

    fn branches(&mut self, labels: &[Label], kind: fn(u64) -> BranchId, key: &str) -> Result<Vec<FoundBranch>> {
        let mix_up = labels.iter().find_map(|label| self.directory.branch_mix_up(label, kind, &self.spec.names));
        self.warnings.extend(mix_up.map(|text| format!("{key}: {text}")));
        let found = labels.iter().map(|label| self.directory.branch(label, kind));
        found.collect::<Result<_>>().map_err(|error| error.at(self.document.place(key)))
    }
}

fn tie_line(id: BranchId, tie: &TieKeys, [from, to]: [&BusSpec; 2], names: &Names) -> Result<BranchSpec> {
    let impedance_ohm = Complex::new(tie.r_ohm, tie.x_ohm);
    let fault = if from.id == to.id {
        format!("the tie runs from bus {} to itself; correct one of its ends", names.bus(from.id))
    } else if from.kv <= 0.0 {
        format!("the network gives bus {} no nominal voltage, which ohms need; set its baseKV", names.bus(from.id))
    } else if (from.kv - to.kv).abs() > 1e-6 * from.kv {
        format!(
            "bus {} is at {} kV and bus {} at {} kV; a tie joins buses of one level",
            names.bus(from.id),
            from.kv,
            names.bus(to.id),
            to.kv
        )
    } else if !impedance_ohm.is_finite() || tie.r_ohm < 0.0 {
        format!("the impedance is {impedance_ohm} ohm; give finite numbers, and a resistance that is not negative")
    } else {
        return Ok(BranchSpec {
            closed: false,
            rating_pu: rating_pu(tie.rating_mva, tie.rating_a, from.kv)?,
            place: "a tie of the scenario".into(),
            ..BranchSpec::line(id, from.id, to.id, impedance_ohm / (from.kv * from.kv))
        });
    };
    Err(Error::input(fault))
}

fn rating_pu(mva: Option<f64>, amperes: Option<f64>, kv: f64) -> Result<Option<f64>> {
    match (mva, amperes) {
        (Some(_), Some(_)) => Err(Error::input("give rating_mva or rating_a, not both")),
        (Some(value), _) | (_, Some(value)) if !(value > 0.0 && value.is_finite()) => {
            Err(Error::input(format!("the rating is {value}; give a finite, positive one")))
        }
        (_, Some(_)) if kv <= 0.0 => Err(Error::input("the network gives no nominal voltage; use rating_mva")),
        _ => Ok(mva.or(amperes.map(|amperes| 3_f64.sqrt() * kv * amperes / 1e3))),
    }
}
