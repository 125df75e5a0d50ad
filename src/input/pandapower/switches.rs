//! Switches: between two buses, or at one end of a line or a transformer.

use std::collections::HashMap;

use super::buses::Buses;
use super::frame::{Frame, Row};
use super::net::{Net, number};
use crate::error::Result;
use crate::network::{BranchId, BranchSpec, BusId, Complex, OpenEnd};

pub struct Switches<'a> {
    /// Closed bus switches with no impedance.
    pub couplers: Vec<[BusId; 2]>,
    /// Those with one.
    pub branches: Vec<BranchSpec>,
    pub any_on_lines: bool,
    on_branch: HashMap<BranchId, Vec<Row<'a>>>,
}

/// Which ends of a branch, from then to, have a switch and which have an open one.
#[derive(Debug, Clone, Copy, Default)]
pub struct Ends {
    pub switched: [bool; 2],
    pub open: [bool; 2],
}

impl<'a> Switches<'a> {
    pub fn read(net: &Net, table: &'a Frame, buses: &Buses) -> Result<Self> {
        let r_over_x = net.option("switch_rx_ratio").and_then(number).unwrap_or(2.0);
        let mut all =
            Self { couplers: Vec::new(), branches: Vec::new(), any_on_lines: false, on_branch: HashMap::new() };
        for (index, row) in table.elements()? {
            let element = row.reference("element")?;
            match row.text("et") {
                Some("l") => {
                    all.any_on_lines = true;
                    all.on_branch.entry(BranchId::Branch(element)).or_default().push(row);
                }
                Some("t") => all.on_branch.entry(BranchId::Transformer(element)).or_default().push(row),
                Some("t3") => {}
                Some("b") if !row.flag("closed")? => {}
                Some("b") => all.add_bus_switch(index, &row, buses, r_over_x)?,
                _ => return Err(row.wrong("et", "b, l, t or t3")),
            }
        }
        Ok(all)
    }

    fn add_bus_switch(&mut self, index: u64, row: &Row, buses: &Buses, r_over_x: f64) -> Result<()> {
        let (from, to) = (buses.named(row, "bus")?, buses.named(row, "element")?);
        if from.id == to.id || !buses.is_in_service(from.id) || !buses.is_in_service(to.id) {
            return Ok(());
        }
        let z_ohm = row.optional("z_ohm")?.unwrap_or(0.0);
        if z_ohm > 0.0 {
            let impedance_pu = Complex::new(r_over_x, 1.0) / r_over_x.hypot(1.0) * z_ohm / from.kv.powi(2);
            let line = BranchSpec::line(BranchId::Switch(index), from.id, to.id, impedance_pu);
            self.branches.push(BranchSpec { switchable: false, place: row.place(), ..line });
        } else if from.kv == to.kv {
            self.couplers.push([from.id, to.id]);
        } else {
            return Err(row.error(format!(
                "it joins bus {} at {} kV to bus {} at {} kV; correct their vn_kv, or open it",
                from.id, from.kv, to.id, to.kv
            )));
        }
        Ok(())
    }

    pub fn ends(&self, branch: &BranchSpec) -> Result<Ends> {
        let mut ends = Ends::default();
        for row in self.on_branch.get(&branch.id).into_iter().flatten() {
            let bus = BusId(row.reference("bus")?);
            let Some(end) = [branch.from, branch.to].iter().position(|end| *end == bus) else {
                return Err(row.wrong("bus", &format!("an end of its element, {} or {}", branch.from, branch.to)));
            };
            ends.switched[end] = true;
            ends.open[end] |= !row.flag("closed")?;
        }
        Ok(ends)
    }
}

impl Ends {
    pub fn is_closed(self) -> bool {
        self.open == [false; 2]
    }

    /// Where it is open now. If it is closed, one switch will do: the one at its to end if there is a choice.
    pub fn opens_at(self) -> OpenEnd {
        match (self.open, self.switched) {
            ([true, true], _) | (_, [false, false]) => OpenEnd::Both,
            ([true, false], _) | (_, [true, false]) => OpenEnd::From,
            _ => OpenEnd::To,
        }
    }
}
