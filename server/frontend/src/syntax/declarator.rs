//! Tells the name in a declarator from the words around it: vendors' keywords, and macros whose header is missing.

use super::dialect::{Keyword, keyword, looks_reserved, says};
use super::words::{Word, is_name, skip, skip_attributes, text, word};
use crate::preprocess::{Token, TokenKind};
use std::ops::Range;

/// All numbers are token indices. Each word comes with its operands.
#[derive(Default)]
pub struct Declarator {
    pub name: Option<usize>,
    /// The words before the name, and those after it.
    pub leading: Vec<Range<usize>>,
    pub trailing: Vec<Range<usize>>,
    /// After its initialiser or its width.
    pub end: usize,
}

pub fn declarator(tokens: &[Token], mut at: usize) -> Declarator {
    let (mut found, mut depth, mut is_past_name) = (Declarator::default(), 0, false);
    loop {
        at = skip_attributes(tokens, at);
        at = match (text(tokens, at), tokens.get(at).and_then(word)) {
            ("" | ";" | "," | "{" | "}", _) => return Declarator { end: at, ..found },
            (")", _) if depth == 0 => return Declarator { end: at, ..found },
            ("=" | ":", _) => return Declarator { end: until(tokens, at, &[]), ..found },
            (")", _) => {
                (depth, is_past_name) = (depth - 1, true);
                at + 1
            }
            ("(", _) if !is_past_name && !begins_parameters(tokens, at + 1, &|_| false) => {
                depth += 1;
                at + 1
            }
            (_, Some(Word::Asm)) => skip(tokens, at + 1),
            (spelling, reserved) if is_name(tokens, at) || spelling == "@" || reserved == Some(Word::Modifier) => {
                let leading = if reserved.is_some() { Some(at + 1) } else { leading_end(tokens, at, true, &|_| false) };
                let (list, end) = match leading {
                    _ if is_past_name => (&mut found.trailing, trailing_end(tokens, at)),
                    Some(end) => (&mut found.leading, end),
                    None => {
                        (found.name, is_past_name, at) = (Some(at), true, at + 1);
                        continue;
                    }
                };
                list.push(at..end);
                end
            }
            _ => skip(tokens, at),
        };
    }
}

/// Those of the list that begins at `start`.
pub fn declarators(tokens: &[Token], start: usize) -> impl Iterator<Item = Declarator> {
    let next = |last: &Declarator| (text(tokens, last.end) == ",").then(|| declarator(tokens, last.end + 1));
    std::iter::successors(Some(declarator(tokens, start)), next)
}

/// The end of the name at `at` and its operands, if no declarator could hold it. `typed` says that a type came before.
pub fn leading_end(tokens: &[Token], at: usize, typed: bool, is_type: &dyn Fn(&str) -> bool) -> Option<usize> {
    let begins_type =
        |at: usize| matches!(tokens.get(at).and_then(word), Some(Word::Type | Word::Tag | Word::Modifier));
    let (name, next) = (text(tokens, at), at + 1);
    if let Some(end) = operands_end(tokens, at, is_type) {
        let after = skip_attributes(tokens, end);
        let is_type_next = begins_type(after)
            || is_type(text(tokens, after))
            || (is_name(tokens, after) && (is_name(tokens, after + 1) || text(tokens, after + 1) == "*"));
        let is_word = match (keyword(name), typed) {
            (Some(_), _) => is_type_next || is_name(tokens, after) || (typed && text(tokens, after) == "*"),
            (None, true) if text(tokens, at.wrapping_sub(1)) == "}" && text(tokens, after) == ";" => true,
            (None, true) => is_name(tokens, after) && !is_type_next && !looks_reserved(text(tokens, after)),
            (None, false) => is_type_next,
        };
        return is_word.then_some(end);
    }
    let is_word = (is_name(tokens, next) && !(typed && is_trailing(tokens, next)))
        || begins_type(next)
        || text(tokens, next) == "*"
        || (!typed && text(tokens, next) == "(" && text(tokens, next + 1) == "*");
    is_word.then_some(next)
}

/// The end of what the word at `at` takes, as in `using 2` and `ALIGNED(4)`.
pub fn operands_end(tokens: &[Token], at: usize, is_type: &dyn Fn(&str) -> bool) -> Option<usize> {
    let (name, next) = (text(tokens, at), tokens.get(at + 1)?);
    let takes_list = match keyword(name) {
        Some(Keyword::Inert | Keyword::Address) if next.kind == TokenKind::Number => return Some(at + 2),
        Some(Keyword::Aligned) => true,
        _ if name == "__interrupt" && text(tokens, at + 2) == ")" => true,
        _ => looks_reserved(name) && text(tokens, at + 2) != "*" && !begins_parameters(tokens, at + 2, is_type),
    };
    (takes_list && &*next.text == "(").then(|| skip(tokens, at + 1))
}

fn begins_parameters(tokens: &[Token], at: usize, is_type: &dyn Fn(&str) -> bool) -> bool {
    matches!(tokens.get(at).and_then(word), Some(Word::Type | Word::Tag))
        || matches!(text(tokens, at), ")" | "const")
        || is_type(text(tokens, at))
        || (is_name(tokens, at) && is_name(tokens, at + 1))
}

/// Whether, of two names in a row, this second one is the word and the first is what is declared.
fn is_trailing(tokens: &[Token], at: usize) -> bool {
    let (first, second) = (text(tokens, at - 1), text(tokens, at));
    if leading_end_is_sure(tokens, at) {
        return false;
    }
    let takes_operands = text(tokens, at + 1) == "(" || operands_end(tokens, at, &|_| false).is_some();
    match keyword(first) {
        _ if keyword(second) == Some(Keyword::Address) && takes_operands && second != "at" => true,
        // `void *data UNUSED` against `char data COUNT`.
        Some(_) => says(second, "unused") && looks_reserved(second),
        None if looks_reserved(first) || !looks_reserved(second) => false,
        None if takes_operands => operands_end(tokens, at, &|_| false).is_some(),
        None => text(tokens, at + 1) != "[",
    }
}

/// Whether a `*` or a plain name follows the name at `at` and its operands.
fn leading_end_is_sure(tokens: &[Token], at: usize) -> bool {
    let end = operands_end(tokens, at, &|_| false).unwrap_or(at + 1);
    let is_plain = !looks_reserved(text(tokens, end)) || keyword(text(tokens, at)).is_some();
    text(tokens, end) == "*" || (is_name(tokens, end) && is_plain)
}

fn trailing_end(tokens: &[Token], at: usize) -> usize {
    match keyword(text(tokens, at)) {
        Some(Keyword::Address) => until(tokens, at, &["=", "{"]),
        _ if text(tokens, at + 1) == "(" => skip(tokens, at + 1),
        _ => operands_end(tokens, at, &|_| false).unwrap_or(at + 1),
    }
}

/// The first token outside all brackets that ends a declarator or is one of `others`.
fn until(tokens: &[Token], mut at: usize, others: &[&str]) -> usize {
    while !matches!(text(tokens, at), "" | "," | ";" | ")" | "}") && !others.contains(&text(tokens, at)) {
        at = skip(tokens, at);
    }
    at
}
