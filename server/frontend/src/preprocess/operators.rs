//! The `#` and `##` operators.

use super::TokenKind;
use super::lexer::{Kind, Lexeme, lex};
use super::log::Log;
use crate::{Diagnostic, Span};

pub fn drop_placemarkers(lexemes: &mut Vec<Lexeme>) {
    let mut owed_space = false;
    lexemes.retain_mut(|lexeme| {
        let is_kept = lexeme.kind != Kind::Placemarker;
        lexeme.after_space |= owed_space;
        owed_space = lexeme.after_space && !is_kept;
        is_kept
    });
}

/// Joins the token at `right` to the one before it.
pub fn paste(lexemes: &mut Vec<Lexeme>, right: usize, span: Span, log: &mut Log) {
    if let Some(empty) = [right, right - 1].into_iter().find(|&side| lexemes[side].kind == Kind::Placemarker) {
        let after_space = lexemes[right - 1].after_space;
        lexemes.remove(empty);
        lexemes[right - 1].after_space = after_space;
        return;
    }
    let text = format!("{}{}", lexemes[right - 1].text, lexemes[right].text);
    match <[Lexeme; 1]>::try_from(lex(&text, span)) {
        Ok([joined]) if joined.text.len() == text.len() => {
            log.pasted.extend(joined.is_identifier().then(|| joined.text.clone()));
            lexemes[right - 1] = Lexeme { after_space: lexemes[right - 1].after_space, ..joined };
            lexemes.remove(right);
        }
        _ => log.report(Diagnostic::hint(
            span,
            format!("`##` gives `{text}`, which is not one token, so it is kept as two"),
        )),
    }
}

pub fn quote(lexemes: &[Lexeme], span: Span) -> Lexeme {
    let mut text = String::from('"');
    for (index, lexeme) in lexemes.iter().filter(|lexeme| lexeme.is_code()).enumerate() {
        if lexeme.after_space && index > 0 {
            text.push(' ');
        }
        match lexeme.kind {
            Kind::Code(TokenKind::String | TokenKind::Character) => text.push_str(&escape(&lexeme.text)),
            _ => text.push_str(&lexeme.text),
        }
    }
    Lexeme::new(TokenKind::String, text + "\"", span)
}

pub fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"")
}
