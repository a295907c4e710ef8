//! What the words in a declaration mean that are neither standard nor declared.
//!
//! A word that is not known is a guess. It is read in the likeliest way, or in the most harmful one while it is
//! suspected, and the answer rests on it if the two differ.

use super::layout::Packing;
use super::{Checker, span_of};
use crate::Diagnostic;
use crate::preprocess::TokenKind;
use crate::syntax::Node;
use crate::syntax::dialect::{Keyword, has_part, keyword, looks_reserved, says};
use crate::syntax::words::{text, word};
use crate::typed::{Expr, ExprKind, IntType, Kind, Qualifiers, Rank, Type};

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
    /// That one may also be a part of the type, such as `unsigned`.
    pub may_retype: bool,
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
        let is_linkage =
            says(name, "inline") || has_part(name, &["api", "export", "extern", "static", "unused", "weak"]);
        effects.may_retype |= is_suspected && !is_linkage;
        effects.qualifiers.in_space |= is_suspected && !is_linkage;
        effects.qualifiers.realigned |= is_suspected;
        effects.never_returns |= is_suspected && says(&name.replace('_', ""), "noreturn");
        match (says(name, "packed"), is_suspected) {
            (true, false) => drop(effects.packing.get_or_insert(Packing::Packed)),
            (true, true) => effects.packing = Some(Packing::Doubtful),
            (false, true) => effects.packing = Some(Packing::Unknown),
            (false, false) => {}
        }
    }

    /// Whether a structure at this token is to be taken for packed by a pragma that a macro hides.
    pub(super) fn may_be_packed(&self, keyword: usize) -> bool {
        self.unit().dialect().packing_word.as_ref().is_some_and(|name| self.guess(keyword, self.undeclared(name)))
    }

    /// A call of an undeclared name may be a macro that assigns to its arguments. If so suspected, it gets their addresses.
    pub(super) fn macro_arguments(&mut self, callee: &Node, arguments: Vec<Expr>) -> Vec<Expr> {
        let name = self.text(callee);
        let only_reads = ["unused", "assert", "log", "trace", "debug", "print"].iter().any(|part| says(name, part));
        let is_variable = |argument: &Expr| matches!(argument.kind, ExprKind::Variable(_) | ExprKind::Member(..));
        let may_assign = looks_reserved(name) && !name.starts_with("__") && !only_reads;
        if !may_assign || !arguments.iter().any(is_variable) || !self.guess(callee.tokens.start, self.undeclared(name))
        {
            return arguments;
        }
        let lend = |argument: Expr| {
            let ty = Type::pointer_to(argument.ty.clone());
            if is_variable(&argument) { self.address(argument, ty) } else { argument }
        };
        arguments.into_iter().map(lend).collect()
    }

    /// XC8 keeps the lowest bit of a value. Keil and SDCC test it against 0.
    fn bit(&self, at: usize) -> IntType {
        let message = "the compiler is not known, and `bit` is taken for `_Bool`, though XC8 keeps only the lowest bit; \
                       name the compiler in the compilation database";
        let keeps_lowest = self.unit().dialect().bit_keeps_lowest.unwrap_or_else(|| self.guess(at, message.into()));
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
