//! The voltage and the current at each end of one of the file's branches.
//!
//! A power flow knows only the power that arrives through a series impedance, and takes branches in parallel as one.
//! Here each of them gets its own part of that, with its charging or magnetising current.

use super::{BranchSpec, Complex, Network, OpenEnd};

/// One end of a branch.
#[derive(Debug, Clone, Copy, Default)]
pub struct Terminal {
    pub voltage_pu: Complex,
    /// It flows into the branch.
    pub current_pu: Complex,
}

impl Terminal {
    /// What enters the branch here.
    pub fn power_mva(self) -> Complex {
        self.voltage_pu * self.current_pu.conj()
    }
}

impl Network {
    /// The from and the to end of the closed branch `member`, when the current `arriving_pu` reaches a node at `fed_pu`
    /// through `feed`. `member` runs the same way as the network's branch that stands for it. The result is linear in the
    /// two phasors.
    pub fn closed_terminals(
        &self,
        member: &BranchSpec,
        feed: u32,
        fed_pu: Complex,
        arriving_pu: Complex,
    ) -> [Terminal; 2] {
        let impedance_pu = self.feeds[feed as usize & !1].impedance_pu;
        let ratio = self.feeds[feed as usize | 1].gain.sqrt();
        let (from, to, joint_current) = match feed % 2 {
            0 => ((fed_pu + impedance_pu * arriving_pu) * ratio, fed_pu, arriving_pu),
            _ => (fed_pu, fed_pu / ratio + impedance_pu * arriving_pu * ratio, -arriving_pu * ratio),
        };
        let series = match member.impedance_pu {
            Complex::ZERO => joint_current,
            member_pu => (from * (member.ratio.recip() - ratio.recip()) + impedance_pu * joint_current) / member_pu,
        };
        let into_from_end = (series + member.shunt_pu[0] * from / member.ratio) / member.ratio;
        let into_to_end = member.shunt_pu[1] * to - series;
        [Terminal { voltage_pu: from, current_pu: into_from_end }, Terminal { voltage_pu: to, current_pu: into_to_end }]
    }
}

impl BranchSpec {
    /// The end from which it charges while it is open.
    pub fn live_end(&self) -> Option<usize> {
        match self.opens_at {
            OpenEnd::Both => None,
            OpenEnd::From => Some(1),
            OpenEnd::To => Some(0),
        }
    }

    /// The current through its impedance while it is closed, given its to end.
    pub fn series_current_pu(&self, to_end: Terminal) -> Complex {
        self.shunt_pu[1] * to_end.voltage_pu - to_end.current_pu
    }

    /// Its two ends while it only charges, from a node at `voltage_pu`. It is open, or else a bus switch bypasses it.
    pub fn charging_terminals(&self, is_closed: bool, voltage_pu: f64) -> [Terminal; 2] {
        let shunts = if is_closed { self.closed_shunts() } else { self.open_shunts() };
        shunts.map(|shunt| Terminal { voltage_pu: voltage_pu.into(), current_pu: shunt * voltage_pu })
    }
}
