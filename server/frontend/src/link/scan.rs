//! What the linker can tell from tokens and texts, without parsing them.

use crate::check::Translation;
use crate::preprocess::TokenKind;
use crate::syntax::Item;
use crate::syntax::words::{Word, is_name, text, word};
use std::sync::Arc;

/// A name, and whether it is called there.
pub type Use = (Arc<str>, bool);

/// The names in its body or its initialiser.
pub fn uses<'a>(unit: &'a Translation, name: &'a str) -> impl Iterator<Item = Use> {
    let tokens = &unit.preprocessed.tokens;
    let defines = move |item: &&Item| item.definition.is_some() || unit.initialises(item, name);
    let words = unit.items_of(name).filter(defines).flat_map(|item| item.tokens.clone());
    let names = words.filter(|&at| tokens[at].kind == TokenKind::Identifier);
    names.map(|at| (tokens[at].text.clone(), text(tokens, at + 1) == "("))
}

/// It errs towards yes, as for a name that is not declared.
pub fn calls_through_pointer(unit: &Translation, function: &str) -> bool {
    let Some((item, definition)) = unit.outline.definition(function) else { return false };
    let tokens = &unit.preprocessed.tokens;
    let begins_type = |at: usize| {
        matches!(tokens.get(at).and_then(word), Some(Word::Type | Word::Tag | Word::Modifier))
            || unit.outline.typedefs.contains(text(tokens, at))
    };
    let mut open = Vec::new();
    (definition.body..unit.outline.items[item].tokens.end).any(|at| {
        open.extend((text(tokens, at) == "(").then_some(at));
        let is_callee = match text(tokens, at) {
            ")" => open.pop().is_some_and(|open| !begins_type(open + 1)),
            "]" => true,
            _ if text(tokens, at + 1) != "(" || !is_name(tokens, at) || begins_type(at) => false,
            _ if matches!(text(tokens, at - 1), "." | "->") => true,
            name => !name.starts_with("__builtin_") && !declares_function(unit, name),
        };
        is_callee && text(tokens, at + 1) == "("
    })
}

pub fn declares_function(unit: &Translation, name: &str) -> bool {
    let tokens = &unit.preprocessed.tokens;
    let takes_arguments = |at: usize| {
        text(tokens, at + 1) == "(" || (text(tokens, at.wrapping_sub(1)) == "(" && text(tokens, at + 1) == ")")
    };
    let declares = |item: &Item| item.tokens.clone().any(|at| text(tokens, at) == name && takes_arguments(at));
    !unit.outline.typedefs.contains(name) && unit.items_of(name).any(declares)
}

/// It errs towards yes, as for a pointer to `const`.
pub fn declares_constant(unit: &Translation, name: &str) -> bool {
    let says_const = |name: &str| unit.items_of(name).any(|item| unit.words_before(item, name).any(|it| it == "const"));
    let is_constant_type = |word: &str| unit.outline.typedefs.contains(word) && says_const(word);
    let is_constant = |item: &Item| unit.words_before(item, name).any(|word| word == "const" || is_constant_type(word));
    !unit.outline.typedefs.contains(name) && !declares_function(unit, name) && unit.items_of(name).any(is_constant)
}

pub fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// What follows a name, after any `)` around it.
pub fn after_name<'a>(before: &str, after: &'a str) -> &'a str {
    let after = after.trim_start();
    after.strip_prefix(')').filter(|_| before.trim_end().ends_with('(')).unwrap_or(after).trim_start()
}

pub fn mentions(text: &str, name: &str) -> bool {
    let mut places = text.match_indices(name);
    places.any(|(at, _)| !text[..at].ends_with(is_word) && !text[at + name.len()..].starts_with(is_word))
}
