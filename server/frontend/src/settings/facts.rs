//! What `costdist.toml` says of code that must not be edited.

use crate::annotation::LoopFact;
use crate::normalize;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default)]
pub struct Facts {
    pub counts_library: bool,
    pub loops: Vec<LoopFact>,
    /// Each with the C file that it is for.
    pub annotations: Vec<(PathBuf, String)>,
    /// The `costdist.toml`.
    pub home: PathBuf,
}

impl Facts {
    pub fn for_file(mut self, source: &Path) -> Facts {
        let source = normalize(source);
        self.annotations.retain(|(path, _)| *path == source);
        self
    }
}
