//! What tells whether a function is the same in two versions of a file.

use super::{Refusal, Sliced, Subject, Unit};
use crate::Span;
use crate::annotation::Annotation;
use crate::check::span_of;
use crate::preprocess::{Token, TokenKind};
use crate::syntax::words::is_name;
use costdist_analysis::lang::Expr;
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

    /// For two slices that are one program but for names: whether what they leave unknown is read from the same places.
    pub fn reads_alike(&self, own: &Sliced, other: &Unit, theirs: &Sliced) -> bool {
        let (here, there) = (self.unknown_reads(own), other.unknown_reads(theirs));
        let is_renamed = |(before, a): (&str, &str), b: &str, places: [Span; 2]| {
            let both = [(self, b, places[0]), (other, a, places[1])];
            let is_word = |word: &str| word.starts_with(|first: char| first.is_alphabetic() || first == '_');
            // Where each version also has the other's name, the two are different things.
            let is_swap = match before {
                "." | "->" => both.iter().all(|(unit, word, _)| unit.mentions_word(word)),
                _ => both.iter().all(|(unit, word, place)| unit.sees(word, *place)),
            };
            is_word(a) && is_word(b) && !is_swap
        };
        here.len() == there.len()
            && here.into_iter().zip(there).all(|((a, old), (b, new))| {
                let befores = std::iter::once("").chain(old.iter().copied());
                let mut pairs = befores.zip(old.iter().copied()).zip(&new);
                old.len() == new.len() && pairs.all(|(own, other)| own.1 == *other || is_renamed(own, other, [a, b]))
            })
    }

    /// The words of each test, each unknown and what feeds them, and the names of the inputs. Nothing if all is known.
    fn unknown_reads<'a>(&'a self, sliced: &'a Sliced) -> Vec<(Span, Vec<&'a str>)> {
        let (functions, mut sites, mut has_unknown) = (&sliced.problem.program.functions, Vec::new(), false);
        for body in functions.iter().map(|function| &function.body).chain([&sliced.problem.measured]) {
            body.any(&mut |part| {
                has_unknown |= matches!(part, Expr::Unknown(..));
                if let Expr::If(.., Some(site)) | Expr::Unknown(_, Some(site)) = part {
                    sites.push(sliced.span(*site));
                }
                false
            });
        }
        let inputs = functions
            .first()
            .and_then(|root| Some((sliced.span(root.site?), root.parameters.iter().map(|name| &**name).collect())));
        if !has_unknown {
            return Vec::new();
        }
        let read = Vec::from_iter(sites.into_iter().map(|span| (span, words(self.sources.text(span)))));
        let function = self.sources.text(sliced.span(sliced.problem.site));
        let feeding = self.feeding(function, read.iter().flat_map(|it| it.1.iter().copied()).collect());
        read.into_iter().chain(feeding).chain(inputs).collect()
    }

    /// Whether the name is declared at file scope, or occurs in the function around the place.
    fn sees(&self, name: &str, place: Span) -> bool {
        self.units.iter().any(|unit| {
            let tokens = &unit.preprocessed.tokens;
            let mut bodies = unit.outline.items.iter().filter(|item| item.definition.is_some());
            let around = bodies.find(|item| span_of(tokens, item.tokens.clone()).contains(place));
            unit.outline.names.contains_key(name)
                || around.is_some_and(|item| tokens[item.tokens.clone()].iter().any(|token| *token.text == *name))
        })
    }

    /// [`Unit::slice`] without trying the guesses about the build the other way, which takes longest.
    pub fn slice_without_doubts(&self, annotation: &Annotation) -> Result<Sliced, Refusal> {
        match self.recipe(annotation) {
            Some(_) => self.slice(annotation, Subject::Annotated),
            None => self.slice_as_read(annotation, Subject::Annotated),
        }
    }
}

/// Names, numbers and marks, without spaces, brackets and comments.
fn words(mut code: &str) -> Vec<&str> {
    let (mut words, is_word) = (Vec::new(), |letter: char| letter.is_alphanumeric() || letter == '_');
    while let Some(first) = code.chars().next() {
        let after = |end: &str| code.find(end).map_or(code.len(), |at| at + end.len());
        let (length, is_kept) = match first {
            _ if code.starts_with("//") => (after("\n"), false),
            _ if code.starts_with("/*") => (after("*/"), false),
            _ if code.starts_with("->") => (2, true),
            _ if is_word(first) => (code.find(|letter| !is_word(letter)).unwrap_or(code.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace() && !"(){}".contains(first)),
        };
        words.extend(is_kept.then(|| &code[..length]));
        code = &code[length..];
    }
    words
}
