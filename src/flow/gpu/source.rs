//! Putting a shader together: constants from the host, then the WGSL in `shaders/`.

use std::fmt::Write;

use bytemuck::{Pod, Zeroable};

use crate::flow::balanced::tables::{COLLAPSE_EXCESS, TOLERANCE_SQ, narrow_range};
use crate::flow::{FlowModel, MAX_SWEEPS};
use crate::problem::Element;

pub const WORKGROUP_SIZE: usize = 64;

/// The shaders' `Params`.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct Params {
    pub first_flow: u32,
    pub flows: u32,
    pub first_cost: u32,
    pub first_topology: u32,
    pub topologies: u32,
    pub periods: u32,
    pub schedule_words: u32,
    pub site_start: u32,
    pub turns: u32,
    pub stamp: u32,
}

/// What a shader says of a flow.
pub mod status {
    /// Still sweeping. Zero, so that a cleared buffer is a fresh start.
    pub const MOVING: u32 = 0;
    /// The voltages stand, and the costs are yet to be summed.
    pub const SETTLED: u32 = 1;
    pub const SOLVED: u32 = 2;
    pub const COLLAPSED: u32 = 3;
    /// The sweeps ran away.
    pub const UNSETTLED: u32 = 4;
    /// A loop ended before its last node.
    pub const TRUNCATED: u32 = 5;
}

/// A value as WGSL spells it.
pub trait Literal {
    fn wgsl(&self) -> String;
}

macro_rules! literals {
    ($($type:ty => $format:literal),*) => {$(
        impl Literal for $type {
            fn wgsl(&self) -> String {
                format!($format, self)
            }
        }
    )*};
}
literals!(usize => "{}u", u32 => "{}u", bool => "{}", f32 => "{:e}f");

impl<const N: usize> Literal for [f32; N] {
    fn wgsl(&self) -> String {
        format!("vec{N}f({})", self.map(|part| part.wgsl()).join(", "))
    }
}

/// A call of a WGSL function, which can be another call's argument.
#[derive(Debug, Clone)]
pub struct Call(String);

impl Call {
    pub fn new(function: &str, arguments: &[&dyn Literal]) -> Self {
        Self(format!("{function}({})", arguments.iter().map(|argument| argument.wgsl()).collect::<Vec<_>>().join(", ")))
    }
}

impl Literal for Call {
    fn wgsl(&self) -> String {
        self.0.clone()
    }
}

#[derive(Debug, Clone)]
pub struct Source(pub String);

impl Source {
    /// `files` after the constants that they need. The status codes and the like are always given.
    pub fn new(files: &[&str], constants: &[(&str, &dyn Literal)]) -> Self {
        let common: [(&str, &dyn Literal); 10] = [
            ("WORKGROUP_SIZE", &WORKGROUP_SIZE),
            ("MAX_SWEEPS", &MAX_SWEEPS),
            ("TOLERANCE_SQ", &TOLERANCE_SQ),
            ("COLLAPSE_EXCESS", &COLLAPSE_EXCESS),
            ("MOVING", &status::MOVING),
            ("SETTLED", &status::SETTLED),
            ("SOLVED", &status::SOLVED),
            ("COLLAPSED", &status::COLLAPSED),
            ("UNSETTLED", &status::UNSETTLED),
            ("TRUNCATED", &status::TRUNCATED),
        ];
        Self(files.concat()).with_constants(constants).with_constants(&common)
    }

    /// The same text after the constants of the import's limit, and the shader's `import_ranges`.
    pub fn with_import_limit(self, model: &FlowModel) -> (Self, Vec<u8>) {
        let limits = &model.limits;
        let steps = if limits.limits_import() { model.steps() } else { 1 };
        let ranges: Vec<_> = (0..steps).map(|step| narrow_range(limits.range(step, Element::Import))).collect();
        let source = self.with_constants(&[
            ("HAS_IMPORT_LIMIT", &limits.limits_import()),
            ("IMPORT_RANGES", &steps),
            ("IMPORT_SHARE_PER_KW", &(limits.import_base_kw.recip() as f32)),
        ]);
        (source, bytemuck::cast_slice(&ranges).to_vec())
    }

    /// The same text after more constants.
    pub fn with_constants(self, constants: &[(&str, &dyn Literal)]) -> Self {
        Self(declarations(constants) + &self.0)
    }

    /// Appends a function that makes `calls` in order.
    pub fn add_pass(&mut self, name: &str, calls: impl IntoIterator<Item = Call>) {
        let body: String = calls.into_iter().map(|call| format!("    {};\n", call.0)).collect();
        // Writing to a string cannot fail.
        let _ = write!(self.0, "\nfn {name}() {{\n{body}}}\n");
    }
}

fn declarations(constants: &[(&str, &dyn Literal)]) -> String {
    constants.iter().map(|(name, value)| format!("const {name} = {};\n", value.wgsl())).collect()
}
