//! C's keywords and the compilers' additions, and the token runs that they form.

use super::declarator::{leading_end, operands_end};
use super::dialect::{Keyword, keyword, says_layout};
use crate::preprocess::{Token, TokenKind};
use std::ops::Range;

/// What a reserved word does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Word {
    /// Part of an arithmetic type, or `void`.
    Type,
    /// `struct`, `union` or `enum`.
    Tag,
    /// A storage class, a qualifier or a vendor's decoration.
    Modifier,
    /// A decoration with an argument list.
    Attribute,
    Typeof,
    Asm,
    /// Begins a statement or an expression.
    Control,
}

pub fn word(token: &Token) -> Option<Word> {
    if token.kind != TokenKind::Identifier {
        return None;
    }
    // Bytes are matched one by one, where each string would be compared in turn.
    Some(match token.text.as_bytes() {
        b"void" | b"char" | b"short" | b"int" | b"long" | b"float" | b"double" | b"signed" | b"unsigned" | b"_Bool"
        | b"_Complex" | b"__complex__" | b"__signed" | b"__signed__" | b"__int8" | b"__int16" | b"__int32"
        | b"__int64" | b"__int128" | b"_Float16" | b"_Float32" | b"_Float64" | b"_Float128" | b"__fp16"
        | b"__float128" | b"__builtin_va_list" | b"__auto_type" | b"__int24" | b"_BitInt" => Word::Type,
        b"struct" | b"union" | b"enum" => Word::Tag,
        b"typedef" | b"extern" | b"static" | b"auto" | b"register" | b"inline" | b"const" | b"volatile"
        | b"restrict" | b"_Atomic" | b"_Noreturn" | b"_Thread_local" | b"__thread" | b"__inline" | b"__inline__"
        | b"__forceinline" | b"__const" | b"__const__" | b"__volatile" | b"__volatile__" | b"__restrict"
        | b"__restrict__" | b"__extension__" | b"_Nonnull" | b"_Nullable" | b"__cdecl" | b"__stdcall"
        | b"__fastcall" | b"__far" | b"__near" | b"__huge" | b"__flash" | b"__packed" | b"__weak" | b"__irq"
        | b"__ramfunc" | b"__no_init" | b"__root" | b"__noreturn" | b"__unaligned" => Word::Modifier,
        b"__attribute__" | b"__attribute" | b"__declspec" | b"_Alignas" | b"__pragma" => Word::Attribute,
        b"typeof" | b"__typeof" | b"__typeof__" | b"typeof_unqual" | b"__typeof_unqual__" => Word::Typeof,
        b"asm" | b"__asm" | b"__asm__" => Word::Asm,
        b"if" | b"else" | b"for" | b"while" | b"do" | b"switch" | b"case" | b"default" | b"break" | b"continue"
        | b"goto" | b"return" | b"sizeof" | b"_Alignof" | b"__alignof" | b"__alignof__" | b"_Generic" => Word::Control,
        _ => return None,
    })
}

/// An identifier that is no reserved word.
pub fn is_name(tokens: &[Token], at: usize) -> bool {
    tokens.get(at).is_some_and(|token| token.kind == TokenKind::Identifier && word(token).is_none())
}

/// Empty past the end.
pub fn text(tokens: &[Token], at: usize) -> &str {
    tokens.get(at).map_or("", |token| &token.text)
}

/// The index of the bracket that closes the one at `open`.
pub fn closing(tokens: &[Token], open: usize) -> Option<usize> {
    let opener = text(tokens, open);
    let closer = match opener {
        "(" => ")",
        "[" => "]",
        "{" => "}",
        _ => return None,
    };
    let mut depth = 0usize;
    for (at, token) in tokens.iter().enumerate().skip(open) {
        if *token.text == *opener {
            depth += 1;
        } else if *token.text == *closer {
            depth -= 1;
            if depth == 0 {
                return Some(at);
            }
        }
    }
    None
}

/// The index after the bracketed group at `at`, or after the single token there.
pub fn skip(tokens: &[Token], at: usize) -> usize {
    match text(tokens, at) {
        "(" | "[" | "{" => closing(tokens, at).map_or(tokens.len(), |close| close + 1),
        _ => at + 1,
    }
}

/// The first `separator` from `from` on that is outside all brackets, or the end.
pub fn find_outside(tokens: &[Token], from: usize, separator: &str) -> usize {
    let mut at = from;
    while at < tokens.len() && text(tokens, at) != separator {
        at = skip(tokens, at);
    }
    at
}

/// The index after the attributes that begin at `at`, if any do.
pub fn skip_attributes(tokens: &[Token], mut at: usize) -> usize {
    loop {
        if text(tokens, at) == "[" && text(tokens, at + 1) == "[" {
            at = skip(tokens, at);
        } else if tokens.get(at).and_then(word) == Some(Word::Attribute) && text(tokens, at + 1) == "(" {
            at = skip(tokens, at + 1);
        } else {
            return at;
        }
    }
}

/// Whether the `switch` at this index has a body without braces.
pub fn lacks_braces(tokens: &[Token], switch: usize) -> bool {
    text(tokens, skip_attributes(tokens, skip(tokens, switch + 1))) != "{"
}

/// A `struct`, `union` or `enum` specifier, as token indices.
pub struct Tagged {
    pub name: Option<usize>,
    /// The words before the name.
    pub words: Vec<usize>,
    /// The type of an enumeration, after its `:`.
    pub underlying: Option<Range<usize>>,
    /// The `{`.
    pub body: Option<usize>,
    pub end: usize,
}

pub fn tagged(tokens: &[Token], keyword: usize) -> Tagged {
    let (mut at, mut words) = (skip_attributes(tokens, keyword + 1), Vec::new());
    loop {
        let end = operands_end(tokens, at, &|_| false).unwrap_or(at + 1);
        let is_untagged = text(tokens, end) == "{" && (end > at + 1 || says_layout(text(tokens, at)));
        if text(tokens, at) != "__packed" && !(is_name(tokens, at) && (is_untagged || opens_body(tokens, end))) {
            break;
        }
        words.push(at);
        at = skip_attributes(tokens, end);
    }
    let name = is_name(tokens, at).then_some(at);
    at += usize::from(name.is_some());
    let underlying = underlying_type(tokens, at).filter(|_| text(tokens, keyword) == "enum");
    at = underlying.as_ref().map_or(at, |ty| ty.end);
    let body = (text(tokens, at) == "{").then_some(at);
    Tagged { name, words, underlying, body, end: if body.is_some() { skip(tokens, at) } else { at } }
}

/// A `:` may also begin the width of a bit-field.
fn underlying_type(tokens: &[Token], colon: usize) -> Option<Range<usize>> {
    let is_part = |at: &usize| is_name(tokens, *at) || matches!(word(&tokens[*at]), Some(Word::Type | Word::Modifier));
    let start = (text(tokens, colon) == ":").then_some(colon + 1)?;
    let end = start + (start..tokens.len()).take_while(is_part).count();
    let is_type = !is_name(tokens, start) || text(tokens, start).ends_with("_t");
    (start < end && (text(tokens, end) == "{" || (text(tokens, end) == ";" && is_type))).then_some(start..end)
}

fn opens_body(tokens: &[Token], at: usize) -> bool {
    is_name(tokens, at) && text(tokens, at + 1) == "{"
}

/// The end of the declaration specifiers that begin at `start`. A name that no declarator could hold is taken for a
/// type or a decoration from a missing header.
pub fn specifiers_end(tokens: &[Token], start: usize, is_type: &dyn Fn(&str) -> bool) -> usize {
    let (mut at, mut typed) = (start, false);
    loop {
        at = skip_attributes(tokens, at);
        let Some(token) = tokens.get(at) else { return tokens.len() };
        let takes_argument = text(tokens, at + 1) == "(";
        (at, typed) = match word(token) {
            Some(Word::Modifier) if &*token.text == "_Atomic" && takes_argument => (skip(tokens, at + 1), true),
            Some(Word::Modifier) => (at + 1, typed),
            Some(Word::Type) if &*token.text == "_BitInt" && takes_argument => (skip(tokens, at + 1), true),
            Some(Word::Type) => (at + 1, true),
            Some(Word::Tag) => (tagged(tokens, at).end, true),
            Some(Word::Typeof) => (skip(tokens, at + 1).min(tokens.len()), true),
            None if token.kind == TokenKind::Identifier => {
                if !typed && is_type(&token.text) {
                    (at + 1, true)
                } else if let Some(end) = leading_end(tokens, at, typed, is_type) {
                    (end, typed || matches!(keyword(&token.text), Some(Keyword::Bit | Keyword::Register(_))))
                } else {
                    return at;
                }
            }
            _ => return at,
        };
    }
}
