//! What `costdist calibrate` starts from, and what it leaves behind for the analysis.

mod lock;
mod specimen;

pub use crate::instrument::edges::{Edge, ROUND_CLASSES, Role, RoundTerm};
pub use crate::preprocess::standard_headers;
pub use lock::{Entry, LOCK_FILE, Lock};
pub use specimen::*;

use crate::Diagnostic;
use std::path::PathBuf;

/// A model's `calibration` table in `costdist.toml`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Recipe {
    /// The program and its flags.
    pub compiler: Vec<String>,
    pub meter: Instrument,
    /// For a meter of the user's: more files of its program, and flags for linking that.
    pub sources: Vec<PathBuf>,
    pub link: Vec<String>,
    /// How often such a meter reads each call.
    pub repeats: Option<u64>,
    /// The greatest value of a parameter in the runs that are fitted.
    pub size: Option<u64>,
    /// In seconds, for each program that is started.
    pub timeout: Option<u64>,
    /// That of `costdist.toml`.
    pub folder: PathBuf,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Instrument {
    #[default]
    Callgrind,
    Qemu,
    Command(Vec<String>),
}

/// How far an answer in a calibrated model can be trusted.
#[derive(Clone, Debug, PartialEq)]
pub struct Calibrated {
    /// How many runs were measured and not fitted, and the greatest relative error among them.
    pub runs: usize,
    pub worst_error: f64,
    /// The same among the fitted runs.
    pub fitted_error: f64,
    /// How far a reading lay from the median of its repeats, at most.
    pub spread: f64,
    /// The digest of the code and the flags as they are now, and whether they have changed since.
    pub key: String,
    pub is_stale: bool,
    /// The inputs that were measured, if they are not this annotation's.
    pub other_inputs: Option<String>,
    /// A warning at each edge that no run took. They count 0 in the answer.
    pub never_run: Vec<Diagnostic>,
}

/// As it stands, for its own annotation and code.
impl From<&Entry> for Calibrated {
    fn from(&Entry { runs, worst_error, fitted_error, spread, ref key, .. }: &Entry) -> Calibrated {
        let (key, (is_stale, other_inputs, never_run)) = (key.clone(), Default::default());
        Calibrated { runs, worst_error, fitted_error, spread, key, is_stale, other_inputs, never_run }
    }
}

impl Instrument {
    pub fn name(&self) -> String {
        match self {
            Instrument::Callgrind => "callgrind".into(),
            Instrument::Qemu => "qemu".into(),
            Instrument::Command(words) => words.join(" "),
        }
    }
}
