//! What `costdist.toml` says about judging budgets. No answer depends on it.

use super::config;
use crate::{Files, normalize};
use std::ops::Range;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Policy {
    /// A budget that would hold with a warning is undecided.
    pub strict: bool,
    /// The names under `[models.X.functions]`, in every model.
    pub priced: Vec<PricedName>,
    /// The files under `[annotations]`, by their absolute paths.
    pub annotated: Vec<PricedName>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PricedName {
    pub name: String,
    /// The `costdist.toml`, and the name's bytes in it.
    pub path: PathBuf,
    pub range: Range<usize>,
}

impl Policy {
    pub fn annotates(&self, path: &Path) -> bool {
        self.annotated.iter().any(|file| Path::new(&file.name) == normalize(path))
    }

    /// That of the C file at the absolute `path`. [`super::Settings::discover`] reports the faults.
    pub fn discover(path: &Path, files: &dyn Files) -> Policy {
        let read = |file: PathBuf| files.read(&file).ok().map(|text| config::read(&file, &text, &mut Vec::new()));
        let config = normalize(path).ancestors().skip(1).find_map(|folder| read(folder.join("costdist.toml")));
        config.map(|config| config.policy).unwrap_or_default()
    }
}
