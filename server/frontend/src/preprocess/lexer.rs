//! From text to preprocessing tokens.

use super::{Token, TokenKind};
use crate::{FileId, Span};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::sync::Arc;

/// A token on its way through the preprocessor.
#[derive(Clone, Debug)]
pub struct Lexeme {
    pub kind: Kind,
    pub text: Arc<str>,
    pub span: Span,
    pub after_space: bool,
    pub expanded: bool,
    /// It was met inside the expansion of the macro that it names, so it is never expanded.
    pub painted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Code(TokenKind),
    /// A `Cost:` or `Probability:` comment, which travels with the tokens so that it keeps its place among them.
    Remark,
    /// The text of a `#pragma` line, which travels likewise.
    Pragma,
    /// Stands for an empty argument while a macro's body is put together.
    Placemarker,
}

/// What the lexer finds.
pub enum Found {
    Lexeme(Lexeme),
    Comment(Span),
    UnclosedComment(Span),
    LineEnd,
}

/// A text without its backslash-newline pairs.
pub struct Spliced<'a> {
    text: Cow<'a, str>,
    /// For each splice: its offset in `text`, and the bytes removed up to and including it.
    gaps: Vec<(u32, u32)>,
}

pub struct Lexer<'a> {
    source: &'a Spliced<'a>,
    at: usize,
    after_space: bool,
    words: FxHashMap<&'a str, Arc<str>>,
    /// Most tokens are one character long, and these need no hashing.
    characters: [Option<Arc<str>>; 128],
}

impl Lexeme {
    pub fn new(kind: TokenKind, text: impl Into<Arc<str>>, span: Span) -> Lexeme {
        Lexeme { kind: Kind::Code(kind), text: text.into(), span, after_space: false, expanded: false, painted: false }
    }

    pub fn is(&self, punctuation: &str) -> bool {
        self.kind == Kind::Code(TokenKind::Punctuation) && &*self.text == punctuation
    }

    pub fn is_identifier(&self) -> bool {
        self.kind == Kind::Code(TokenKind::Identifier)
    }

    pub fn is_code(&self) -> bool {
        matches!(self.kind, Kind::Code(_))
    }

    pub fn into_token(self) -> Option<Token> {
        let Kind::Code(kind) = self.kind else { return None };
        Some(Token { kind, text: self.text, span: self.span, expanded: self.expanded })
    }
}

/// The tokens of `text`, all placed at `span`.
pub fn lex(text: &str, span: Span) -> Vec<Lexeme> {
    let spliced = Spliced::new(text);
    let lexemes = Lexer::new(&spliced).filter_map(|found| match found {
        Found::Lexeme(lexeme) => Some(Lexeme { span, ..lexeme }),
        _ => None,
    });
    lexemes.collect()
}

/// The text of `lexemes`, with one space wherever there was any.
pub fn spell(lexemes: &[Lexeme]) -> String {
    let mut text = String::new();
    for lexeme in lexemes {
        if lexeme.after_space && !text.is_empty() {
            text.push(' ');
        }
        text.push_str(&lexeme.text);
    }
    text
}

impl<'a> Spliced<'a> {
    pub fn new(original: &'a str) -> Spliced<'a> {
        let (mut text, mut gaps, mut copied) = (String::new(), Vec::new(), 0);
        for (backslash, _) in original.match_indices('\\') {
            let rest = original[backslash + 1..].trim_start_matches([' ', '\t']);
            let Some(rest) = rest.strip_prefix("\r\n").or_else(|| rest.strip_prefix(['\n', '\r'])) else { continue };
            text.push_str(&original[copied..backslash]);
            copied = original.len() - rest.len();
            gaps.push((text.len() as u32, (copied - text.len()) as u32));
        }
        if gaps.is_empty() {
            return Spliced { text: Cow::Borrowed(original), gaps };
        }
        text.push_str(&original[copied..]);
        Spliced { text: Cow::Owned(text), gaps }
    }

    fn span(&self, start: usize, end: usize) -> Span {
        let original = |offset: u32| match self.gaps.partition_point(|gap| gap.0 <= offset) {
            0 => offset,
            passed => offset + self.gaps[passed - 1].1,
        };
        Span { file: FileId::MAIN, start: original(start as u32), end: original(end as u32 - 1) + 1 }
    }
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Spliced<'a>) -> Lexer<'a> {
        Lexer { source, at: 0, after_space: false, words: FxHashMap::default(), characters: [const { None }; 128] }
    }

    /// Reads `<name>` or `"name"` as one string if that comes next. In it, `\` and `//` mean nothing.
    pub fn header_name(&mut self) -> Option<Lexeme> {
        let text: &'a str = &self.source.text;
        let rest = text[self.at..].trim_start_matches([' ', '\t']);
        let close = match rest.bytes().next()? {
            b'<' => '>',
            b'"' => '"',
            _ => return None,
        };
        let last = rest[1..].find([close, '\n', '\r']).map(|at| at + 1).filter(|&at| rest[at..].starts_with(close))?;
        let start = text.len() - rest.len();
        self.at = start + last + 1;
        Some(self.lexeme(TokenKind::String, start, &rest[..=last]))
    }

    fn lexeme(&mut self, kind: TokenKind, start: usize, text: &'a str) -> Lexeme {
        let text = match text.as_bytes() {
            [byte] => self.characters[usize::from(*byte)].get_or_insert_with(|| text.into()).clone(),
            _ => self.words.entry(text).or_insert_with(|| text.into()).clone(),
        };
        let after_space = std::mem::take(&mut self.after_space);
        Lexeme { after_space, ..Lexeme::new(kind, text, self.source.span(start, self.at)) }
    }

    fn comment(&mut self, length: Option<usize>) -> Found {
        let start = self.at;
        self.at = length.map_or(self.source.text.len(), |length| start + length);
        self.after_space = true;
        let span = self.source.span(start, self.at);
        if length.is_some() { Found::Comment(span) } else { Found::UnclosedComment(span) }
    }
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Found;

    fn next(&mut self) -> Option<Found> {
        let text: &'a str = &self.source.text;
        loop {
            let rest = &text[self.at..];
            let (kind, length) = match rest.as_bytes() {
                [] => return None,
                [b'\n' | b'\r', ..] => {
                    self.at += 1;
                    self.after_space = true;
                    return Some(Found::LineEnd);
                }
                [0..=b' ', ..] => {
                    self.at += 1;
                    self.after_space = true;
                    continue;
                }
                [0x80..=0xff, ..] if rest.starts_with(is_wide_space) => {
                    self.at += rest.chars().next().map_or(1, char::len_utf8);
                    self.after_space = true;
                    continue;
                }
                [b'/', b'/', ..] => return Some(self.comment(Some(line_length(rest)))),
                [b'/', b'*', ..] => return Some(self.comment(rest[2..].find("*/").map(|at| at + 4))),
                [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (TokenKind::Number, number_length(rest.as_bytes())),
                [b'"' | b'\'', ..] => quoted(rest, 0),
                [b'L' | b'u' | b'U', b'"' | b'\'', ..] => quoted(rest, 1),
                [b'u', b'8', b'"' | b'\'', ..] => quoted(rest, 2),
                [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$' | 0x80..=0xff, ..] => {
                    (TokenKind::Identifier, word_length(rest))
                }
                bytes => (TokenKind::Punctuation, punctuation_length(bytes)),
            };
            let start = self.at;
            self.at += length;
            let spelling = if kind == TokenKind::Punctuation { undigraph(&rest[..length]) } else { &rest[..length] };
            return Some(Found::Lexeme(self.lexeme(kind, start, spelling)));
        }
    }
}

/// Such spaces come with code that was pasted from a web page or a PDF.
fn is_wide_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}')
}

fn line_length(text: &str) -> usize {
    text.bytes().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(text.len())
}

fn word_length(text: &str) -> usize {
    let continues =
        |c: char| if c.is_ascii() { c.is_ascii_alphanumeric() || c == '_' || c == '$' } else { !is_wide_space(c) };
    text.find(|character| !continues(character)).unwrap_or(text.len())
}

fn number_length(bytes: &[u8]) -> usize {
    let continues = |at: usize| match bytes[at] {
        b'+' | b'-' => matches!(bytes[at - 1], b'e' | b'E' | b'p' | b'P'),
        b'\'' => bytes.get(at + 1).is_some_and(u8::is_ascii_alphanumeric),
        byte => byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.'),
    };
    (1..bytes.len()).find(|&at| !continues(at)).unwrap_or(bytes.len())
}

/// A quote that is never closed, as in `#error don't`, makes one stray token of the rest of its line.
fn quoted(text: &str, open: usize) -> (TokenKind, usize) {
    let bytes = text.as_bytes();
    let mut escaped = false;
    for (at, &byte) in bytes.iter().enumerate().skip(open + 1) {
        match byte {
            b'\n' | b'\r' => return (TokenKind::Punctuation, at),
            b'"' if !escaped && bytes[open] == byte => return (TokenKind::String, at + 1),
            b'\'' if !escaped && bytes[open] == byte => return (TokenKind::Character, at + 1),
            _ => escaped = !escaped && byte == b'\\',
        }
    }
    (TokenKind::Punctuation, bytes.len())
}

fn punctuation_length(bytes: &[u8]) -> usize {
    match bytes {
        [b'%', b':', b'%', b':', ..] => 4,
        [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] | [b'.', b'.', b'.', ..] => 3,
        [b'<' | b'>' | b'=' | b'!' | b'+' | b'-' | b'*' | b'/' | b'%' | b'&' | b'|' | b'^', b'=', ..] => 2,
        [first @ (b'<' | b'>' | b'+' | b'-' | b'&' | b'|' | b'#'), second, ..] if first == second => 2,
        [b'-' | b':' | b'%', b'>', ..] | [b'<', b':' | b'%', ..] | [b'%', b':', ..] => 2,
        _ => 1,
    }
}

fn undigraph(punctuation: &str) -> &str {
    match punctuation {
        "<:" => "[",
        ":>" => "]",
        "<%" => "{",
        "%>" => "}",
        "%:" => "#",
        "%:%:" => "##",
        other => other,
    }
}
