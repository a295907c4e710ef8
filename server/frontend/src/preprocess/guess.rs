//! Which of the conditionals that were guessed a piece of code depends on.

use super::Preprocessed;
use super::macros::Item;
use crate::{Sources, Span};
use rustc_hash::FxHashSet;

impl Preprocessed {
    /// The reasons of those that overlap `code`, or that define a macro which it uses, directly or through others.
    pub fn guesses_behind(&self, code: Span, sources: &Sources) -> Vec<&str> {
        let around = self.guesses.iter().filter(|(_, span)| span.overlaps(code));
        let mut reasons: Vec<&str> = around.map(|(reason, _)| &**reason).collect();
        if self.guessed_macros.is_empty() {
            return reasons;
        }
        let words = sources.text(code).rsplit(|letter: char| !letter.is_alphanumeric() && letter != '_');
        let (mut pending, mut seen) = (Vec::from_iter(words), FxHashSet::default());
        while let Some(name) = pending.pop() {
            if !seen.insert(name) {
                continue;
            }
            reasons.extend(self.guessed_macros.get(name).map(|&guess| &*self.guesses[guess].0));
            for item in self.macros.get(name).iter().flat_map(|definition| &definition.body) {
                if let Item::Lexeme(lexeme) = item {
                    pending.push(&lexeme.text);
                }
            }
        }
        reasons
    }
}
