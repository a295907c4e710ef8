//! `// Cost:` and `// Probability:` comments, and telling them from prose that starts with the same word.

use super::expand::Line;
use super::lexer::{Lexeme, lex};
use super::{Directive, DirectiveKind, Preprocessed, Token, TokenKind};
use crate::{Diagnostic, FileId, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::LazyCell;
use std::ops::Range;

/// Words that stand beside another word in an expression.
const KEYWORDS: [&str; 13] =
    ["sizeof", "struct", "union", "enum", "const", "unsigned", "signed", "long", "short", "and", "or", "not", "int"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Topic {
    Cost,
    Probability,
}

/// What a comment speaks of, and where in it the expression stands: up to the end of that line, or a `//`.
pub fn read(comment: &str) -> Option<(Topic, Range<usize>)> {
    let inside = if comment.starts_with("/*") { comment.strip_suffix("*/")? } else { comment };
    let text = inside.trim_start_matches(|c: char| matches!(c, '/' | '*' | '!') || c.is_whitespace());
    let (topic, rest) =
        [(Topic::Cost, "Cost"), (Topic::Probability, "Probability")].into_iter().find_map(|(topic, word)| {
            Some((topic, text.strip_prefix(word)?.trim_start().strip_prefix(':')?.trim_start()))
        })?;
    let start = inside.len() - rest.len();
    let line = rest.split(['\n', '\r']).next()?.split("//").next()?;
    Some((topic, start..start + line.trim_end().trim_end_matches([';', '.']).len()))
}

pub fn directive(comment: &str, span: Span, line: &mut Line) -> Option<DirectiveKind> {
    line.log.spend(comment.len(), span);
    let (topic, range) = read(comment)?;
    let expression = Span { start: span.start + range.start as u32, end: span.start + range.end as u32, ..span };
    Some(match topic {
        Topic::Cost => DirectiveKind::Cost(line.expand_text(&comment[range], expression)),
        Topic::Probability => {
            let (words, mut seen) = (lex(&comment[range], expression), FxHashSet::default());
            let names = words.into_iter().filter(|word| word.is_identifier() && seen.insert(word.text.clone()));
            let expansions = names.map(|name| (name.text.clone(), line.expand_text(&name.text, expression)));
            DirectiveKind::Probability(expression, expansions.collect())
        }
    })
}

/// The warning for a comment in a `#define`, unless it is prose.
pub fn in_definition(comment: &str, span: Span) -> Option<Diagnostic> {
    let lexemes = lex(&comment[read(comment)?.1], span).into_iter().filter(|lexeme| !lexeme.is("%"));
    let words: Vec<Token> = lexemes.filter_map(Lexeme::into_token).collect();
    let message = "this comment has no effect, as it is no part of the macro; put it where the macro is used";
    is_expression(&words).then(|| Diagnostic::warning(span, message))
}

/// Takes out the comments that were not written for costdist, and says so at each.
///
/// In a file with an annotation only what is plainly prose goes, so that a slip in an expression is an error
/// later. In any other file, all goes that is not a well-formed expression over the program's names.
pub fn drop_prose(unit: &mut Preprocessed) {
    let Preprocessed { sources, tokens, directives, diagnostics, .. } = unit;
    let names = LazyCell::new(|| tokens.iter().map(|token| &*token.text).collect::<FxHashSet<&str>>());
    let mut annotated: FxHashMap<FileId, bool> = FxHashMap::default();
    directives.retain(|directive| {
        let (words, fits) = match &directive.kind {
            DirectiveKind::LoopBound { .. } => return true,
            DirectiveKind::Cost(words) => {
                let known = |word: &Token| !is_name(word) || names.contains(&*word.text);
                (words.clone(), is_expression(words) && words.iter().all(known))
            }
            DirectiveKind::Probability(span, _) => {
                let lexemes = lex(sources.text(*span), *span).into_iter().filter(|lexeme| !lexeme.is("%"));
                let words: Vec<Token> = lexemes.filter_map(Lexeme::into_token).collect();
                let before_test = tokens[directive.before..]
                    .iter()
                    .take(2)
                    .any(|it| matches!(&*it.text, "if" | "while" | "do" | "for"));
                let fits = before_test && is_expression(&words);
                (words, fits)
            }
        };
        let text = &sources.file(directive.span.file).text;
        let mut is_annotated =
            || *annotated.entry(directive.span.file).or_insert_with(|| text.to_ascii_lowercase().contains("toanalyze"));
        let kept = fits || (!is_plainly_prose(&words) && is_annotated());
        if !kept {
            let message = "this comment is read as prose and has no effect, as it is not an expression that fits here";
            let meant = words.first().is_some_and(|first| first.kind == TokenKind::Number);
            diagnostics.push(if meant {
                Diagnostic::warning(directive.span, message)
            } else {
                Diagnostic::hint(directive.span, message)
            });
        } else if trails_a_statement(directive, tokens, text) {
            let message = "this comment applies to the code after it; put it above the statement that it speaks of";
            diagnostics.push(Diagnostic::warning(directive.span, message));
        }
        kept
    });
}

fn is_name(token: &Token) -> bool {
    token.kind == TokenKind::Identifier && !KEYWORDS.contains(&&*token.text)
}

fn is_operand(token: &Token) -> bool {
    is_name(token) || matches!(token.kind, TokenKind::Number | TokenKind::Character)
}

fn has_adjacent_operands(words: &[Token]) -> bool {
    words.windows(2).any(|pair| is_operand(&pair[0]) && is_operand(&pair[1]))
}

/// A rough test: the parser has the last word.
fn is_expression(words: &[Token]) -> bool {
    let count = |text: &str| words.iter().filter(|word| &*word.text == text).count();
    let ends_well = words.last().is_some_and(|last| is_operand(last) || matches!(&*last.text, ")" | "]"));
    ends_well && count("(") == count(")") && !has_adjacent_operands(words) && !is_plainly_prose(words)
}

/// Nothing, a sentence, or an order of growth such as `O(n)`.
fn is_plainly_prose(words: &[Token]) -> bool {
    match words {
        [] => true,
        [order, open, ..] if matches!(&*order.text, "O" | "Θ" | "Ω" | "Theta" | "Omega") && &*open.text == "(" => {
            true
        }
        [first, ..] => first.kind != TokenKind::Number && has_adjacent_operands(words),
    }
}

/// Whether the comment ends a line on which a statement ends.
fn trails_a_statement(directive: &Directive, tokens: &[Token], text: &str) -> bool {
    let comment = directive.span;
    let same_line =
        |from: u32, to: u32| text.get(from as usize..to as usize).is_some_and(|gap| !gap.contains(['\n', '\r']));
    let here = |token: &&Token| token.span.file == comment.file;
    let previous = tokens[..directive.before].last().filter(here);
    previous.is_some_and(|previous| &*previous.text == ";" && same_line(previous.span.end, comment.start))
        && !tokens.get(directive.before).filter(here).is_some_and(|next| same_line(comment.end, next.span.start))
}
