//! Measures compiled code, and fits a weight to each edge of its control flow.
//!
//! A driver is built twice. One program counts the edges that each run takes, and the other is measured as it is.
//! Both read their inputs from the same tape.

mod counter;
mod driver;
mod fit;
mod inputs;
mod meter;
mod process;
mod search;
mod store;
mod study;
mod toolchain;

pub use store::LockFile;

use costdist_frontend::Span;
use costdist_frontend::calibration::{Entry, Specimen};
use std::path::Path;

/// Why there is no calibration.
#[derive(Clone, Debug)]
pub struct Failure {
    /// With the remedy.
    pub message: String,
    /// The part of the annotation that is to blame, if one is.
    pub span: Option<Span>,
    /// What a tool printed.
    pub output: String,
}

type Fallible<T> = Result<T, Failure>;

/// Compiles and runs the user's code. The driver and the programs are made in `keep`, or else in a temporary folder.
pub fn calibrate(specimen: &Specimen, keep: Option<&Path>) -> Result<Entry, Failure> {
    let temporary = tempfile::Builder::new().prefix("costdist-").tempdir()?;
    let folder = keep.unwrap_or(temporary.path());
    std::fs::create_dir_all(folder)?;
    study::run(specimen, folder)
}

impl Failure {
    fn new(message: impl Into<String>) -> Failure {
        Failure { message: message.into(), span: None, output: String::new() }
    }

    fn at(span: Span, message: impl Into<String>) -> Failure {
        Failure { span: Some(span), ..Failure::new(message) }
    }

    fn with_output(self, output: &str) -> Failure {
        Failure { output: output.trim_end().into(), ..self }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Failure {
        Failure::new(format!("the files of the driver cannot be written or read: {error}"))
    }
}
