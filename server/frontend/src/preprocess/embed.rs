//! `#embed`, which stands for the bytes of a file as a list of numbers.

use super::TokenKind;
use super::condition::{Surroundings, count};
use super::expand::Line;
use super::include::Header;
use super::lexer::{Lexeme, spell};
use crate::Span;

/// More would crowd out the tokens of the code.
pub const MAX_EMBEDDED_BYTES: usize = 256 << 10;

pub struct Embed {
    pub resource: Header,
    limit: usize,
    prefix: Vec<Lexeme>,
    suffix: Vec<Lexeme>,
    if_empty: Vec<Lexeme>,
}

impl Embed {
    pub fn read(operand: &[Lexeme], line: &mut Line, around: &mut Surroundings) -> Result<Embed, String> {
        let is_macro = operand.first().is_some_and(Lexeme::is_identifier);
        let operand = if is_macro { line.expand(operand.to_vec()) } else { operand.to_vec() };
        let is_bracketed = operand.first().is_some_and(|first| first.is("<"));
        let last = operand.iter().position(|lexeme| !is_bracketed || lexeme.is(">"));
        let (name, mut rest) = operand.split_at(last.map_or(0, |last| last + 1));
        let resource = Header::read(name, false, line).ok_or("`#embed` needs \"a name\" or <a name>")?;
        let mut embed =
            Embed { resource, limit: usize::MAX, prefix: Vec::new(), suffix: Vec::new(), if_empty: Vec::new() };
        while let [parameter, after @ ..] = rest {
            let mut depth = 0;
            let close = after.iter().position(|lexeme| {
                depth += i32::from(lexeme.is("(")) - i32::from(lexeme.is(")"));
                depth <= 0
            });
            let unknown = || format!("`{}` is not a parameter of `#embed` that costdist knows", spell(rest));
            let close = close.filter(|&close| close > 0).ok_or_else(unknown)?;
            let inside = after[1..close].to_vec();
            match parameter.text.trim_matches('_') {
                "limit" => embed.limit = count(inside, line, around)?,
                "prefix" => embed.prefix = inside,
                "suffix" => embed.suffix = inside,
                "if_empty" => embed.if_empty = inside,
                _ => return Err(unknown()),
            }
            rest = &after[close + 1..];
        }
        Ok(embed)
    }

    pub fn taken<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        &bytes[..bytes.len().min(self.limit)]
    }

    pub fn lexemes(self, taken: &[u8], span: Span) -> Vec<Lexeme> {
        if taken.is_empty() {
            return self.if_empty;
        }
        let comma = Lexeme::new(TokenKind::Punctuation, ",", span);
        let numbers =
            taken.iter().flat_map(|byte| [comma.clone(), Lexeme::new(TokenKind::Number, byte.to_string(), span)]);
        self.prefix.into_iter().chain(numbers.skip(1)).chain(self.suffix).collect()
    }
}
