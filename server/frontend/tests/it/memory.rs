//! Files that exist only in a test.

use costdist_frontend::preprocess::{Preprocessed, preprocess};
use costdist_frontend::{DataModel, Files, Flags, ReadError};
use std::path::Path;
use std::sync::Arc;

pub struct Memory<'a>(pub &'a [(&'a str, &'a str)]);

impl Files for Memory<'_> {
    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        self.0
            .iter()
            .find(|(name, _)| Path::new(name) == path)
            .map(|(_, text)| Arc::from(*text))
            .ok_or(ReadError::NotFound)
    }
}

impl Memory<'_> {
    /// Preprocesses `text` as `/src/main.c`.
    pub fn preprocess(&self, text: &str) -> Preprocessed {
        preprocess(Path::new("/src/main.c"), text.into(), &Flags::default(), DataModel::Lp64, self)
    }
}

pub fn words(unit: &Preprocessed) -> String {
    unit.tokens.iter().map(|token| &*token.text).collect::<Vec<_>>().join(" ")
}
