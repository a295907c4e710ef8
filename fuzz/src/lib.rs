//! What the fuzz targets share.

use costdist_frontend::preprocess::{Preprocessed, preprocess};
use costdist_frontend::{DataModel, Files, Flags, ReadError};
use std::path::Path;
use std::sync::Arc;

/// A folder in which every file with a one-letter stem has the same text.
pub struct Folder(pub Arc<str>);

impl Files for Folder {
    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        path.file_stem().filter(|stem| stem.len() == 1).map(|_| self.0.clone()).ok_or(ReadError::NotFound)
    }
}

/// Preprocesses the input up to its first `@@`. The rest is the text of the headers and histograms.
pub fn open(input: &str) -> (Preprocessed, Folder) {
    let (main, other) = input.split_once("@@").unwrap_or((input, ""));
    let folder = Folder(other.into());
    (preprocess(Path::new("main.c"), main.into(), &Flags::default(), DataModel::Lp64, &folder), folder)
}
