//! What the words in a declaration mean that are neither standard nor declared.
//!
//! A word that is not known is a guess. It is read in the likeliest way, or in the most harmful one while it is
//! suspected, and the answer rests on it if the two differ.

use super::layout::Packing;
use super::{Checker, span_of};
use crate::Diagnostic;
use crate::preprocess::TokenKind;
use crate::syntax::dialect::{Keyword, keyword, says};
use crate::syntax::words::{text, word};
use crate::typed::{IntType, Kind, Qualifiers, Rank, Type};

#[derive(Default)]
pub struct Guesses {
    /// Each as the doubt that it would be.
    pub made: Vec<Diagnostic>,
    pub suspected: Vec<Diagnostic>,
}

/// What some words say together.
#[derive(Default)]
pub struct Effects {
    pub qualifiers: Qualifiers,
    /// For a structure or an enumeration that is defined beside them.
    pub packing: Option<Packing>,
    pub ty: Option<Type>,
    pub is_constexpr: bool,
    pub never_returns: bool,
    /// One of them is not known, and is to be read in the most harmful way.
    pub is_suspected: bool,
}

impl Checker<'_> {
    /// Records a guess about the token, and tells whether to read it the other way.
    pub(super) fn guess(&self, at: usize, message: String) -> bool {
        let guess = Diagnostic::warning(span_of(self.context.tokens, at..at + 1), message);
        let mut guesses = self.guesses.borrow_mut();
        let is_suspected = guesses.suspected.contains(&guess);
        guesses.made.push(guess);
        is_suspected
    }

    /// The message about a word that the answer rests on.
    pub(super) fn undeclared(&self, name: &str) -> String {
        let remedy = Some(self.missing_headers()).filter(|remedy| !remedy.is_empty());
        let remedy = remedy.unwrap_or("; include its header, or define it with `-D`".into());
        format!("`{name}` is not declared, and the answer rests on a guess at what it means{remedy}")
    }

    /// `words` are token indices.
    pub(super) fn effects(&self, words: impl IntoIterator<Item = usize>) -> Effects {
        let (tokens, mut effects) = (self.context.tokens, Effects::default());
        for at in words {
            let (name, qualifiers) = (text(tokens, at), &mut effects.qualifiers);
            let known = keyword(name);
            qualifiers.in_space |=
                matches!(known, Some(Keyword::Space | Keyword::ReadOnlySpace | Keyword::VolatileSpace));
            match known {
                Some(Keyword::Inert | Keyword::Space) => {}
                Some(Keyword::ReadOnlySpace) => qualifiers.constant = true,
                Some(Keyword::VolatileSpace) => qualifiers.volatile = true,
                // A string names a section.
                Some(Keyword::Address) => {
                    qualifiers.volatile |= tokens.get(at + 1).is_some_and(|next| next.kind != TokenKind::String)
                }
                Some(Keyword::Packed) => drop(effects.packing.get_or_insert(Packing::Packed)),
                Some(Keyword::Aligned) => (qualifiers.realigned, effects.packing) = (true, Some(Packing::Unknown)),
                Some(Keyword::NoReturn) => effects.never_returns = true,
                Some(Keyword::Constexpr) => (qualifiers.constant, effects.is_constexpr) = (true, true),
                Some(Keyword::Bit) => effects.ty = Some(self.bit(at).into()),
                Some(Keyword::Register(bits)) => {
                    qualifiers.volatile = true;
                    let rank = match bits {
                        1 => Rank::Bool,
                        8 => Rank::Char,
                        16 => Rank::Short,
                        _ => Rank::Long,
                    };
                    effects.ty = Some(IntType { bits, ..IntType::new(rank, false, self.model) }.into());
                }
                None if word(&tokens[at]).is_some() => {}
                None => self.read_unknown(at, &mut effects),
            }
        }
        effects
    }

    fn read_unknown(&self, at: usize, effects: &mut Effects) {
        let name = text(self.context.tokens, at);
        let is_suspected = self.guess(at, self.undeclared(name));
        effects.is_suspected |= is_suspected;
        effects.qualifiers.realigned |= is_suspected;
        effects.never_returns |= is_suspected && says(&name.replace('_', ""), "noreturn");
        match (says(name, "packed"), is_suspected) {
            (true, false) => drop(effects.packing.get_or_insert(Packing::Packed)),
            (true, true) => effects.packing = Some(Packing::Doubtful),
            (false, true) => effects.packing = Some(Packing::Unknown),
            (false, false) => {}
        }
    }

    /// XC8 keeps the lowest bit of a value. Keil and SDCC test it against 0.
    fn bit(&self, at: usize) -> IntType {
        let message = "the compiler is not known, and `bit` is taken for `_Bool`, though XC8 keeps only the lowest bit; \
                       name the compiler in the compilation database";
        let keeps_lowest = self.unit().dialect.bit_keeps_lowest.unwrap_or_else(|| self.guess(at, message.into()));
        IntType { bits: 1, ..IntType::new(if keeps_lowest { Rank::Char } else { Rank::Bool }, false, self.model) }
    }

    /// What a suspected word among these keywords could make of their type.
    pub(super) fn altered(&self, ty: Type, keywords: &[&str]) -> Type {
        let has = |names: &[&str]| keywords.iter().any(|keyword| names.contains(keyword));
        let Some(int) = ty.as_int().filter(|int| !keywords.is_empty() && int.rank != Rank::Bool) else { return ty };
        if !has(&["char", "int", "short"]) {
            return Kind::Opaque("".into()).into();
        }
        let rank = if matches!(int.rank, Rank::Int | Rank::Long) { Rank::LongLong } else { int.rank };
        IntType::new(rank, int.signed == has(&["signed", "unsigned"]), self.model).into()
    }
}

/// What the compiler's own macros tell of its language.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Dialect {
    pub is_c23: bool,
    /// None if the compiler is not one that is known to have `bit`.
    pub bit_keeps_lowest: Option<bool>,
}

impl Dialect {
    pub fn of(preprocessed: &crate::preprocess::Preprocessed) -> Dialect {
        let value = |name: &str| {
            let tokens = preprocessed.expand(name, Default::default());
            Some(text(&tokens, 0).to_owned()).filter(|value| value != name)
        };
        let is_any = |names: &[&str]| names.iter().any(|name| value(name).is_some());
        let version = value("__STDC_VERSION__").and_then(|it| it.trim_end_matches('L').parse::<u32>().ok());
        let keeps_lowest = is_any(&["__XC8", "HI_TECH_C"]);
        Dialect {
            is_c23: version.is_some_and(|version| version >= 202000),
            bit_keeps_lowest: (keeps_lowest || is_any(&["__SDCC", "__C51__", "__CX51__"])).then_some(keeps_lowest),
        }
    }
}
