//! Declaration specifiers, read from their tokens.

use super::attribute::{Attributes, attributes_in};
use super::word::Effects;
use super::{Checked, Checker, Entity};
use crate::preprocess::Token;
use crate::syntax::declarator::{declarator, operands_end};
use crate::syntax::dialect::{Keyword, keyword, says_layout};
use crate::syntax::words::{Word, is_name, skip, skip_attributes, tagged, text, word};
use crate::syntax::{Goal, Meaning};
use crate::typed::{FloatType, IntType, Kind, Precision, Qualifiers, Rank, Type};
use std::ops::Range;

pub const SIGNED: [&str; 3] = ["signed", "__signed", "__signed__"];

pub struct Specifiers {
    pub ty: Type,
    pub class: Class,
    /// `auto` or `__auto_type`: the type is that of the initialiser.
    pub inferred: bool,
    pub attributes: Attributes,
    pub never_returns: bool,
    /// See [`Effects::is_suspected`].
    pub is_suspected: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Class {
    #[default]
    Plain,
    Typedef,
    Static,
    Extern,
    Constexpr,
}

/// The specifiers, sorted by kind. All numbers are token indices.
#[derive(Default)]
struct Written<'a> {
    class: Class,
    qualifiers: Qualifiers,
    keywords: Vec<&'a str>,
    named: Option<Type>,
    /// The `struct`, `union` or `enum`.
    tag: Option<usize>,
    /// That of a `_BitInt`.
    width: Option<Range<usize>>,
    /// Those that are neither standard nor declared.
    words: Vec<usize>,
}

impl<'a> Checker<'a> {
    pub(super) fn specifiers(&mut self, range: Range<usize>) -> Checked<Specifiers> {
        let tokens = self.context.tokens;
        let Written { mut class, mut qualifiers, keywords, mut named, tag, width, mut words } =
            self.written(range.clone())?;
        if named.is_none() && tag.is_none() && keywords.is_empty() {
            named = type_among(tokens, &mut words).map(|at| Kind::Opaque(tokens[at].text.clone()).into());
        }
        let effects = self.effects(words);
        if let Some(at) = tag {
            let is_enum = text(tokens, at) == "enum";
            named =
                Some(if is_enum { self.enumeration(at, effects.packing)? } else { self.record(at, effects.packing)? });
        }
        let named = named.or(effects.ty.filter(|_| keywords.is_empty()));
        let auto = range.clone().find(|&at| text(tokens, at) == "auto" && named.is_none() && keywords.is_empty());
        let inferred = keywords.contains(&"__auto_type") || auto.is_some_and(|at| self.auto_infers(at));
        let mut ty = match (named, width) {
            (Some(ty), _) => ty,
            (None, Some(width)) => self.bit_precise(width, !keywords.contains(&"unsigned"))?,
            (None, None) => self.arithmetic_type(&keywords),
        };
        qualifiers.volatile |= effects.is_suspected;
        if effects.may_retype {
            ty = self.altered(ty, &keywords);
        }
        if effects.is_constexpr {
            class = Class::Constexpr;
        }
        // An atomic may be aligned to its size where the plain type is not.
        let is_atomic = qualifiers.volatile && range.clone().any(|at| text(tokens, at) == "_Atomic");
        qualifiers.realigned |= is_atomic && self.size(&ty) != self.alignment_asked(&ty, false);
        // What is packed is the member that is declared, unless a type is defined here.
        let defines = tag.is_some_and(|at| tagged(tokens, at).body.is_some());
        qualifiers.realigned |= effects.packing.is_some() && !defines;
        let own = Qualifiers { realigned: effects.qualifiers.realigned && !defines, ..effects.qualifiers };
        let attributes = attributes_in(tokens, range);
        let ty = self.retyped(ty.qualified(qualifiers).qualified(own), &attributes);
        let (never_returns, is_suspected) = (effects.never_returns, effects.is_suspected);
        Ok(Specifiers { ty, class, inferred, attributes, never_returns, is_suspected })
    }

    fn written(&mut self, range: Range<usize>) -> Checked<Written<'a>> {
        let (tokens, mut written) = (self.context.tokens, Written::default());
        let mut at = skip_attributes(tokens, range.start);
        while at < range.end {
            let (token, mut next) = (&tokens[at], at + 1);
            let (spelling, takes_argument) = (&*token.text, next < range.end && text(tokens, next) == "(");
            match word(token) {
                Some(Word::Type) if takes_argument => {
                    next = skip(tokens, next);
                    written.keywords.push(spelling);
                    written.width = Some(at + 2..next - 1);
                }
                Some(Word::Type) => written.keywords.push(spelling),
                Some(Word::Tag) => {
                    let specifier = tagged(tokens, at);
                    (next, written.tag) = (specifier.end, Some(at));
                    self.require_no_gap(at..next)?;
                    written.words.extend(specifier.words);
                    let after = skip_attributes(tokens, next);
                    written
                        .words
                        .extend((specifier.body.is_some() && self.may_be_word(after, range.clone())).then_some(after));
                }
                Some(Word::Typeof | Word::Modifier) if takes_argument => {
                    next = skip(tokens, next);
                    let operand = self.parse(at + 1..next, Goal::Operand)?;
                    let ty = self.operand_type(&operand)?;
                    written.named = Some(if spelling.contains("unqual") { ty.unqualified() } else { ty });
                }
                None if written.named.is_none() && self.meaning(spelling) == Meaning::Type => {
                    written.named = Some(match self.lookup(spelling) {
                        Some(Entity::Typedef(ty)) => ty,
                        _ => Kind::Opaque(token.text.clone()).into(),
                    });
                }
                None => {
                    next = operands_end(&tokens[..range.end], at, &|_| false).unwrap_or(next);
                    written.words.push(at);
                }
                Some(_) => written.words.extend(keyword(spelling).map(|_| at)),
            }
            match spelling {
                "typedef" => written.class = Class::Typedef,
                "static" => written.class = Class::Static,
                "extern" => written.class = Class::Extern,
                _ => add_qualifier(&mut written.qualifiers, spelling),
            }
            at = skip_attributes(tokens, next);
        }
        Ok(written)
    }

    /// Whether what reads as the only declarator may be a macro, as in `struct wire { ... } PACKED;`.
    fn may_be_word(&self, at: usize, specifiers: Range<usize>) -> bool {
        let (tokens, name) = (self.context.tokens, text(self.context.tokens, at));
        let end = operands_end(tokens, at, &|_| false).unwrap_or(at + 1);
        let needs_name = |at: usize| matches!(text(tokens, at), "typedef" | "static" | "extern");
        let may_be_macro = says_layout(name) || self.unit().dialect().lone_words.contains(name);
        at == specifiers.end
            && is_name(tokens, at)
            && may_be_macro
            && text(tokens, end) == ";"
            && !specifiers.into_iter().any(needs_name)
    }

    /// Before C23 an `auto` with no type declares an `int`.
    fn auto_infers(&self, at: usize) -> bool {
        let message =
            "`auto` is taken to infer a type as in C23, where older C has an `int`; add `-std=c23` to the flags";
        self.unit().dialect().is_c23 || !self.guess(at, message.into())
    }

    fn bit_precise(&mut self, width: Range<usize>, signed: bool) -> Checked<Type> {
        let width = self.expression_at(width)?;
        Ok(match width.as_int().and_then(|bits| u8::try_from(bits).ok()).filter(|bits| (1..=128).contains(bits)) {
            Some(bits) => IntType::precise(bits, signed).into(),
            None => Kind::Opaque(format!("_BitInt({})", self.sources.text(width.span)).into()).into(),
        })
    }

    /// The qualifiers that follow the `*` at this index.
    pub(super) fn pointer_qualifiers(&self, star: usize) -> Qualifiers {
        let (tokens, mut words, mut at) =
            (self.context.tokens, Vec::new(), skip_attributes(self.context.tokens, star + 1));
        for word in declarator(tokens, star).leading {
            if word.start == at {
                words.push(at);
                at = skip_attributes(tokens, word.end);
            }
        }
        let Effects { mut qualifiers, is_suspected, .. } = self.effects(words.iter().copied());
        words.iter().for_each(|&at| add_qualifier(&mut qualifiers, text(tokens, at)));
        Qualifiers { volatile: qualifiers.volatile || is_suspected, ..qualifiers }
    }

    /// Whether one of `names` is among the attributes in `range`.
    pub(super) fn has_attribute(&self, range: Range<usize>, names: &[&str]) -> bool {
        let tokens = self.context.tokens;
        range.into_iter().any(|at| {
            let attributes = &tokens[at..skip_attributes(tokens, at).min(tokens.len())];
            attributes.iter().any(|token| names.contains(&token.text.trim_matches('_')))
        })
    }

    fn arithmetic_type(&self, keywords: &[&str]) -> Type {
        let has = |names: &[&str]| keywords.iter().any(|keyword| names.contains(keyword));
        let longs = keywords.iter().filter(|keyword| **keyword == "long").count();
        let is_complex = has(&["_Complex", "__complex__"]);
        let float = |precision, bytes| Kind::Float(FloatType { is_complex, precision, bytes }).into();
        let rank = match () {
            _ if has(&["void"]) => return Kind::Void.into(),
            _ if has(&["__builtin_va_list"]) => return Type::pointer_to(Kind::Void.into()),
            _ if has(&["_Float16", "__fp16"]) => return float(Precision::Half, 2),
            _ if has(&["float", "_Float32"]) => return float(Precision::Single, 4),
            _ if has(&["_Float64"]) => return float(Precision::Fixed, 8),
            _ if has(&["_Float128", "__float128"]) => return float(Precision::Fixed, 16),
            _ if has(&["double"]) && longs > 0 => return float(Precision::Long, self.abi().long_double(self.model)),
            _ if has(&["double", "_Complex"]) => return float(Precision::Double, self.abi().double()),
            _ if has(&["_Bool"]) => return IntType::new(Rank::Bool, false, self.model).into(),
            _ if has(&["char"]) && !has(&SIGNED) && !has(&["unsigned"]) => {
                return IntType::char(!self.abi().unsigned_char).into();
            }
            _ if has(&["__int24"]) || (has(&["short"]) && longs == 1) => {
                return IntType::int24(!has(&["unsigned"]), self.model).into();
            }
            _ if has(&["char", "__int8"]) => Rank::Char,
            _ if has(&["short", "__int16"]) => Rank::Short,
            _ if has(&["__int128"]) => Rank::Int128,
            _ if longs > 1 || has(&["__int64"]) => Rank::LongLong,
            _ if longs == 1 => Rank::Long,
            _ => Rank::Int,
        };
        IntType::new(rank, !has(&["unsigned"]), self.model).into()
    }

    /// The type that a tag names in the scopes around the checker.
    pub(super) fn tag(&mut self, name: &str) -> Option<Type> {
        let blocks = self.context.blocks.iter().rev();
        blocks.chain([&self.file_scopes[self.context.unit]]).find_map(|scope| scope.tags.get(name)).cloned()
    }
}

/// Takes out the word that must be the name of a type from a missing header, where nothing else gives one.
fn type_among(tokens: &[Token], words: &mut Vec<usize>) -> Option<usize> {
    let meaning = |at: &usize| keyword(text(tokens, *at));
    let is_name =
        |at: &usize| is_name(tokens, *at) && !matches!(meaning(at), Some(Keyword::Constexpr | Keyword::Inert));
    let is_type = |at: &usize| matches!(meaning(at), Some(Keyword::Bit | Keyword::Register(_)));
    let unknown = words.iter().rposition(|at| meaning(at).is_none());
    let index = unknown.or_else(|| words.iter().rposition(is_name))?;
    (!words.iter().any(is_type)).then(|| words.remove(index))
}

fn add_qualifier(qualifiers: &mut Qualifiers, spelling: &str) {
    match spelling {
        "const" | "__const" | "__const__" => qualifiers.constant = true,
        // Another thread may change an atomic at any time, as hardware may a volatile.
        "volatile" | "__volatile" | "__volatile__" | "_Atomic" => qualifiers.volatile = true,
        "restrict" | "__restrict" | "__restrict__" => qualifiers.restrict = true,
        _ => {}
    }
}
