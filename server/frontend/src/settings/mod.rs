//! Everything outside a file's text that decides what it means.

mod abi;
mod build;
mod command;
mod compilation;
mod config;
mod database;
mod discover;
mod facts;
mod measured;
mod paths;
mod pattern;
mod policy;
mod quoting;
mod tables;
mod target;
#[cfg(test)]
mod tests;
mod traits;

pub use abi::{Abi, BitFields, Wide};
pub use build::Build;
pub use discover::SettingsProblem;
pub use policy::{Policy, PricedName};

pub(crate) use command::{Chain, Definition as MacroFlag, Forced};
pub(crate) use compilation::{Compilation, Trial, Variation};
pub(crate) use measured::stable_digest;
pub(crate) use paths::locate;
pub(crate) use pattern::Patterns;
pub(crate) use target::{Absence, Target, library_macros};

use costdist_algebra::Rat;
use std::collections::BTreeMap;
use std::path::PathBuf;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Settings {
    pub flags: Flags,
    pub data_model: DataModel,
    pub abi: Abi,
    /// The user's cost models, by name.
    pub models: BTreeMap<String, CostModel>,
    /// The other files of the compilation database, searched for functions that have no body here.
    pub other_units: Vec<(PathBuf, Flags)>,
    /// For those of them whose switches differ from this file's.
    pub other_abis: BTreeMap<PathBuf, Abi>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Flags {
    pub include_paths: Vec<PathBuf>,
    /// As after `-D`: `NAME`, `NAME=VALUE` or `NAME(x)=VALUE`.
    pub defines: Vec<String>,
    /// As after `-include`: read before the file itself.
    pub forced_includes: Vec<PathBuf>,
}

/// The widths of `int`, `long` and pointers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum DataModel {
    /// 16, 32 and 16 bits: AVR, MSP430.
    Ip16,
    /// 32, 32 and 32 bits: Cortex-M, RV32.
    Ilp32,
    /// 32, 64 and 64 bits: 64-bit Linux and macOS.
    #[default]
    Lp64,
    /// 32, 32 and 64 bits: 64-bit Windows.
    Llp64,
}

/// A model from `costdist.toml`. What it does not list costs nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct CostModel {
    pub unit: String,
    pub weights: BTreeMap<Operation, Rat>,
    /// Added when the second operation is the next one executed after the first.
    pub pairs: BTreeMap<(Operation, Operation), Rat>,
    /// For functions that have no body.
    pub functions: BTreeMap<String, Rat>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operation {
    /// Also subtraction, comparison, shifts and bit operations.
    IntAdd,
    IntMultiply,
    /// Also `%`.
    IntDivide,
    FloatAdd,
    FloatMultiply,
    FloatDivide,
    Load,
    Store,
    Branch,
    Call,
}

impl DataModel {
    /// As settings and the command line spell them.
    pub const NAMES: [(&str, DataModel); 4] = [
        ("ip16", DataModel::Ip16),
        ("ilp32", DataModel::Ilp32),
        ("lp64", DataModel::Lp64),
        ("llp64", DataModel::Llp64),
    ];

    pub fn named(name: &str) -> Option<DataModel> {
        DataModel::NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, model)| *model)
    }

    pub fn name(self) -> &'static str {
        DataModel::NAMES[self as usize].0
    }
}

impl Operation {
    /// As `costdist.toml` spells them.
    pub const NAMES: [(&str, Operation); 10] = [
        ("int_add", Operation::IntAdd),
        ("int_multiply", Operation::IntMultiply),
        ("int_divide", Operation::IntDivide),
        ("float_add", Operation::FloatAdd),
        ("float_multiply", Operation::FloatMultiply),
        ("float_divide", Operation::FloatDivide),
        ("load", Operation::Load),
        ("store", Operation::Store),
        ("branch", Operation::Branch),
        ("call", Operation::Call),
    ];
}

impl Flags {
    /// `stronger`'s folders are searched first, and its defines replace these.
    fn overridden_by(&self, stronger: &Flags) -> Flags {
        Flags {
            include_paths: [&stronger.include_paths[..], &self.include_paths].concat(),
            defines: [&self.defines[..], &stronger.defines].concat(),
            forced_includes: [&self.forced_includes[..], &stronger.forced_includes].concat(),
        }
    }
}
