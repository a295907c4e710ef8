//! Tokens, read on demand, because a formula may be followed by text of another language.

use super::Relation;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    Name,
    Relation(Relation),
    And,
    Or,
    Not,
    /// Any other single character.
    Mark(char),
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub start: usize,
    pub end: usize,
}

const OPERATORS: [(&str, Kind); 14] = [
    ("<=", Kind::Relation(Relation::Le)),
    ("=<", Kind::Relation(Relation::Le)),
    (">=", Kind::Relation(Relation::Ge)),
    ("==", Kind::Relation(Relation::Eq)),
    ("!=", Kind::Relation(Relation::Ne)),
    ("≤", Kind::Relation(Relation::Le)),
    ("≥", Kind::Relation(Relation::Ge)),
    ("≠", Kind::Relation(Relation::Ne)),
    ("<", Kind::Relation(Relation::Lt)),
    (">", Kind::Relation(Relation::Gt)),
    ("=", Kind::Relation(Relation::Eq)),
    ("&&", Kind::And),
    ("||", Kind::Or),
    ("!", Kind::Not),
];

/// The first token at or after `from`. `//` comments are passed over if `comments` is set.
pub(super) fn token_at(text: &str, from: usize, comments: bool) -> Token {
    let is_space = |c: char| c.is_whitespace() || c == '\u{feff}';
    let mut rest = text[from..].trim_start_matches(is_space);
    while comments && rest.starts_with("//") {
        rest = rest.trim_start_matches(|c| c != '\n' && c != '\r').trim_start_matches(is_space);
    }
    let start = text.len() - rest.len();
    let (kind, length) = match rest.chars().next() {
        None => (Kind::End, 0),
        Some(_) if starts_number(rest) => (Kind::Number, number_length(rest)),
        Some(first) if first.is_alphabetic() || first == '_' => match &rest[..word_length(rest)] {
            "and" => (Kind::And, 3),
            "or" => (Kind::Or, 2),
            "not" => (Kind::Not, 3),
            name => (Kind::Name, name.len()),
        },
        Some(first) => match OPERATORS.iter().find(|(spelling, _)| rest.starts_with(spelling)) {
            Some((spelling, kind)) => (*kind, spelling.len()),
            None => (Kind::Mark(first), first.len_utf8()),
        },
    };
    Token { kind, start, end: start + length }
}

fn starts_number(text: &str) -> bool {
    text.strip_prefix('.').unwrap_or(text).starts_with(|c: char| c.is_ascii_digit())
}

fn word_length(text: &str) -> usize {
    text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())
}

/// Letters that touch the digits belong to the token, so that `2n` is one fault and not two tokens.
fn number_length(text: &str) -> usize {
    let mut length = word_length(text);
    if text[length..].starts_with('.') && starts_number(&text[length..]) {
        length += 1 + word_length(&text[length + 1..]);
    }
    let exponent = text[..length].ends_with(['e', 'E']) && !text.starts_with("0x") && !text.starts_with("0X");
    if exponent && text[length..].starts_with(['-', '+']) && starts_number(&text[length + 1..]) {
        length += 1 + word_length(&text[length + 1..]);
    }
    length
}
