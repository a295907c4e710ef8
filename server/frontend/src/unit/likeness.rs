//! What tells whether a function is the same in two versions of a file.

use super::{Refusal, Sliced, Subject, Unit};
use crate::annotation::Annotation;
use crate::preprocess::{Token, TokenKind};
use crate::syntax::words::is_name;
use rustc_hash::FxHashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

impl Unit {
    /// Equal only where the function and all that it reaches are, wherever they stand in their files.
    pub fn fingerprint(&self, function: &str) -> u64 {
        self.function_key(function).code
    }

    /// A digest of the function's tokens that renaming leaves alone. None if it is not defined.
    pub fn outline_digest(&self, function: &str) -> Option<u64> {
        let unit = &self.units[0];
        let (item, definition) = unit.outline.definition(function)?;
        let (tokens, mut names, mut hasher) = (&unit.preprocessed.tokens, FxHashMap::default(), DefaultHasher::new());
        for at in definition.name..unit.outline.items[item].tokens.end {
            let (Token { kind, text, .. }, count) = (&tokens[at], names.len());
            match kind {
                TokenKind::Identifier if is_name(tokens, at) => names.entry(text).or_insert(count).hash(&mut hasher),
                // `__FILE__` and `__LINE__` change with a move.
                TokenKind::String | TokenKind::Number if tokens[at].expanded => {}
                _ => text.hash(&mut hasher),
            }
        }
        Some(hasher.finish())
    }

    /// Whether the file, or one that is linked, has a body for the function.
    pub fn defines(&self, function: &str) -> bool {
        self.units.iter().any(|unit| unit.outline.definition(function).is_some())
    }

    /// [`Unit::slice`] without trying the guesses about the build the other way, which takes longest.
    pub fn slice_without_doubts(&self, annotation: &Annotation) -> Result<Sliced, Refusal> {
        self.slice_as_read(annotation, Subject::Annotated)
    }
}
