//! The structs that the host shares with `shaders/search/common.wgsl`.

use bytemuck::{Pod, Zeroable};

use crate::problem::Cost;

/// Stands for no gene, and for no wolf.
pub const NONE: u32 = u32::MAX;

macro_rules! rows {
    ($($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $type:ty,)* })*) => {
        $(
            $(#[$doc])*
            #[repr(C)]
            #[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
            pub struct $name { $($(#[$field_doc])* pub $field: $type,)* }
        )*

        /// Each struct's name and size, and the name and offset of each of its fields.
        #[cfg(test)]
        pub const LAYOUTS: &[(&str, usize, &[(&str, usize)])] = &[$(
            (stringify!($name), size_of::<$name>(), &[$((stringify!($field), std::mem::offset_of!($name, $field))),*]),
        )*];
    };
}

rows! {
    /// What may change without a new compile.
    Sizes {
        runs: u32,
        wolves: u32,
        /// The [`crate::search::pack::Roles`] of every iteration but the first.
        roles: u32,
        /// The iterations that the ring of curve points holds.
        history: u32,
        /// Which of how many slices of a stage a dispatch takes.
        slice: u32,
        slices: u32,
    }
    GeneRow {
        low: f32,
        high: f32,
        /// Whose leaders it follows.
        group: u32,
        /// Its [`crate::search::prior::Levels`], where there is a prior.
        levels: u32,
    }
    PeriodRow {
        first_gene: u32,
        end_step: u32,
    }
    /// A chain's branches among the members, and the junctions at its ends.
    ChainRow {
        first_member: u32,
        end_member: u32,
        start: u32,
        end: u32,
    }
    /// A control's site, and its [`crate::problem::Rule`]. Each rule reads only its own fields.
    ControlRow {
        site: u32,
        rule: u32,
        /// Where its positions, stays or candidates begin in `numbers`, and how many there are.
        first_number: u32,
        count: u32,
        /// Of a storage.
        charging: f32,
        discharging: f32,
        soc_min: f32,
        soc_start: f32,
        /// Of sessions: the site's connection, negative for none, and which of the scratch memories is theirs.
        connection_mw: f32,
        scratch: u32,
        /// Of an inverter: its rating, and the most `|Q| / |P|`. A negative one is no limit.
        rating_mva: f32,
        slope: f32,
        /// Of positions: the one before the first step, and the most operations.
        start_position: u32,
        max_operations: u32,
        /// Of a location: the first control of its device, whether that counts in the total, and its largest size.
        first_control: u32,
        is_plant: u32,
        largest: f32,
    }
    /// One control in one step: its gene, the setpoint of a gene of 1, its bounds, and what one MW that it delivers adds
    /// to `F`. With no gene its setpoint is `full`.
    SetpointRow {
        gene: u32,
        full: f32,
        least: f32,
        most: f32,
        per_delivered_mw: f32,
    }
    /// The objective's terms in one step.
    TermsRow {
        weight: f32,
        constant_term: f32,
        per_import_kw: [f32; 2],
    }
    /// The settings of one run, and how far it has come.
    RunRow {
        key: [u32; 2],
        iterations: u32,
        /// Zero where the run does not stop early.
        stall: u32,
        per_loss_kw: f32,
        per_deviation_pu: f32,
        lambda0: f32,
        /// The weight in [`crate::problem::Ranking::FeasibleFirst`], or zero under another ranking.
        violation_weight: f32,
        /// The optimizer's own. Its state starts as zeros.
        parameters: [f32; 8],
        state: [f32; 2],
        /// How many have been scored.
        iteration: u32,
        status: u32,
    }
    /// A [`Cost`]. It has a solution if no step is `unsolved`.
    CostRow {
        objective: f32,
        violation: f32,
        unsolved: u32,
    }
    /// The elite of one group of genes, and the entrants that the last ranking chose for it.
    GroupRow {
        leaders: [CostRow; 3],
        incumbent: CostRow,
        leader_count: u32,
        chosen: [u32; 3],
        winner: u32,
    }
    /// One iteration of one run.
    PointRow {
        answer: CostRow,
        fittest: CostRow,
    }
}

/// The variants of [`crate::problem::Rule`]. `BOUNDS` also serves a control that is not scheduled.
pub mod rule {
    pub const BOUNDS: u32 = 0;
    pub const STORAGE: u32 = 1;
    pub const POSITIONS: u32 = 2;
    pub const SESSIONS: u32 = 3;
    /// It is the reactive power that goes with the control before it.
    pub const INVERTER: u32 = 4;
    /// It is the bus of a placed device, or its size, which comes next.
    pub const LOCATION: u32 = 5;
    pub const SIZE: u32 = 6;
}

/// What a shader says of a run.
pub mod status {
    pub const RUNNING: u32 = 0;
    pub const FINISHED: u32 = 1;
    pub const STALLED: u32 = 2;
    /// A flow's totals were not written.
    pub const STALE: u32 = 3;
    /// A loop ended before its work was done.
    pub const CUT_SHORT: u32 = 4;
}

impl From<CostRow> for Cost {
    fn from(row: CostRow) -> Self {
        match row.unsolved {
            0 => Self::Solved { objective: row.objective.into(), violation: row.violation.into() },
            steps => Self::NoSolution { steps },
        }
    }
}
