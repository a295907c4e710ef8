//! Parts the expanded stream into tokens and the directives between them.

use super::expand::{Expander, Host};
use super::lexer::{Kind, Lexeme};
use super::limits::MAX_TOKENS;
use super::reader::Reader;
use super::{Directive, DirectiveKind, Pragmas, Preprocessed, Token, remark};
use crate::{Diagnostic, Span};

pub fn collect(mut reader: Reader, mut tokens: Vec<Token>) -> Preprocessed {
    let mut expander = Expander::default();
    let (mut directives, mut pragmas) = (Vec::new(), Pragmas::default());
    while let Some(lexeme) = expander.next(&mut reader) {
        let span = lexeme.span;
        if tokens.len() + directives.len() >= MAX_TOKENS {
            reader.line().log.refuse(span, format!("the file and its headers pass the limit of {MAX_TOKENS} tokens"));
        }
        let mut pragma = |text: &str, span: Span, reader: &mut Reader| {
            pragmas.obey(text, tokens.len());
            pragma(text, span, reader)
        };
        let directive = match lexeme.kind {
            Kind::Remark => {
                remark::directive(&lexeme.text, span, &mut reader.line()).map(|kind| (span, kind, Vec::new()))
            }
            Kind::Pragma => pragma(&lexeme.text, span, &mut reader),
            Kind::Code(_) if &*lexeme.text == "_Pragma" => pragma_operand(span, &mut expander, &mut reader)
                .and_then(|(text, span)| pragma(&text, span, &mut reader)),
            Kind::Code(_) | Kind::Placemarker => {
                tokens.extend(lexeme.into_token());
                super::widen_room(&mut tokens);
                if expander.is_idle() {
                    reader.copy_plain(&mut tokens);
                }
                continue;
            }
        };
        directives.extend(directive.map(|(span, kind, limit)| Directive { before: tokens.len(), span, kind, limit }));
    }
    widen_invocations(&mut tokens);
    // Unused room takes no memory, but it counts against a cap on the address space.
    tokens.shrink_to(tokens.len() + tokens.len() / 8);
    Preprocessed { tokens, directives, pragmas, ..reader.finish() }
}

/// Reads the `("text")` after `_Pragma`, and gives the text and the span of the whole.
fn pragma_operand(keyword: Span, expander: &mut Expander, reader: &mut Reader) -> Option<(String, Span)> {
    let mut next = |wanted: fn(&Lexeme) -> bool| expander.next(reader).filter(wanted);
    let operand = next(|open| open.is("(")).and_then(|_| {
        let string = next(|string| string.text.ends_with('"'))?;
        let close = next(|close| close.is(")"))?;
        let text = string.text.split_once('"')?.1.strip_suffix('"')?.replace("\\\"", "\"").replace("\\\\", "\\");
        let end = if close.span.file == keyword.file { close.span.end.max(keyword.end) } else { keyword.end };
        Some((text, Span { end, ..keyword }))
    });
    if operand.is_none() {
        reader.line().log.report(Diagnostic::error(keyword, "`_Pragma` needs one string in brackets"));
    }
    operand
}

fn pragma(text: &str, span: Span, reader: &mut Reader) -> Option<(Span, DirectiveKind, Vec<Token>)> {
    reader.line().log.spend(text.len(), span);
    reader.pragma(text, span);
    let limits = text.trim_start().strip_prefix("loopbound").filter(|rest| !rest.starts_with(char::is_alphanumeric))?;
    let tokens = reader.line().expand_text(limits, span);
    let words: Vec<&str> = tokens.iter().map(|token| &*token.text).filter(|word| !matches!(*word, "(" | ")")).collect();
    let count = |word: &str| word.trim_end_matches(['u', 'U', 'l', 'L']).parse::<u64>().ok();
    let bounds = match words[..] {
        ["min", min, "max", max] => count(min).zip(count(max)),
        ["max", max] => Some(0).zip(count(max)),
        _ => None,
    };
    let most = tokens.iter().position(|token| &*token.text == "max").map(|at| &tokens[at + 1..]);
    if let Some(most) = most.filter(|most| bounds.is_none() && !most.is_empty() && matches!(words[0], "min" | "max")) {
        return Some((span, DirectiveKind::LoopBound { min: 0, max: u64::MAX }, most.to_vec()));
    }
    let fault = match bounds {
        Some((min, max)) if min <= max => return Some((span, DirectiveKind::LoopBound { min, max }, Vec::new())),
        Some(_) => "its `min` is above its `max`",
        None => "write it as `loopbound min 1 max 16`",
    };
    reader.line().log.report(Diagnostic::warning(span, format!("this loop bound is not used: {fault}")));
    None
}

/// An expansion may end in the name of a macro whose arguments follow it, which makes one invocation of the two.
fn widen_invocations(tokens: &mut [Token]) {
    for index in (1..tokens.len()).rev() {
        let (later, earlier) = (tokens[index].span, &mut tokens[index - 1].span);
        if (earlier.file, earlier.start) == (later.file, later.start) {
            earlier.end = earlier.end.max(later.end);
        }
    }
}
