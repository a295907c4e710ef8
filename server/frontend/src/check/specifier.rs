//! Declaration specifiers, read from their tokens, and enumerations.

use super::attribute::{Attributes, attributes_in};
use super::{Checked, Checker, Entity};
use crate::syntax::words::{Word, find_outside, is_name, skip, skip_attributes, tagged, text, word};
use crate::syntax::{Goal, Meaning};
use crate::typed::{FloatType, IntType, Kind, Precision, Qualifiers, Rank, Type};
use costdist_algebra::Int;
use std::ops::Range;

pub const SIGNED: [&str; 3] = ["signed", "__signed", "__signed__"];

pub struct Specifiers {
    pub ty: Type,
    pub class: Class,
    /// `__auto_type`: the type is that of the initialiser.
    pub inferred: bool,
    pub attributes: Attributes,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Plain,
    Typedef,
    Static,
    Extern,
}

impl Checker<'_> {
    pub(super) fn specifiers(&mut self, range: Range<usize>) -> Checked<Specifiers> {
        let tokens = self.context.tokens;
        let (mut class, mut qualifiers) = (Class::Plain, Qualifiers::default());
        let (mut keywords, mut named, mut undeclared) = (Vec::new(), None, None);
        let mut at = skip_attributes(tokens, range.start);
        while at < range.end {
            let (token, mut next) = (&tokens[at], at + 1);
            let spelling = &*token.text;
            match word(token) {
                Some(Word::Type) => keywords.push(spelling),
                Some(Word::Tag) => {
                    next = tagged(tokens, at).end;
                    self.require_no_gap(at..next)?;
                    named = Some(if spelling == "enum" { self.enumeration(at)? } else { self.record(at)? });
                }
                Some(Word::Typeof | Word::Modifier) if next < range.end && text(tokens, next) == "(" => {
                    next = skip(tokens, next);
                    let operand = self.parse(at + 1..next, Goal::Operand)?;
                    named = Some(self.operand_type(&operand)?);
                }
                None if named.is_none() && self.meaning(spelling) == Meaning::Type => {
                    named = Some(match self.lookup(spelling) {
                        Some(Entity::Typedef(ty)) => ty,
                        _ => Kind::Opaque(token.text.clone()).into(),
                    });
                }
                None => undeclared = Some(token.text.clone()),
                _ => {}
            }
            match spelling {
                "typedef" => class = Class::Typedef,
                "static" => class = Class::Static,
                "extern" => class = Class::Extern,
                _ => add_qualifier(&mut qualifiers, spelling),
            }
            at = skip_attributes(tokens, next);
        }
        let ty = match (named, undeclared) {
            (Some(ty), _) => ty,
            (None, Some(name)) if keywords.is_empty() => Kind::Opaque(name).into(),
            (None, _) => self.arithmetic_type(&keywords),
        };
        // An atomic may be aligned to its size where the plain type is not.
        let is_atomic = qualifiers.volatile && range.clone().any(|at| text(tokens, at) == "_Atomic");
        qualifiers.realigned |= is_atomic && self.size(&ty) != self.alignment_asked(&ty, false);
        let attributes = attributes_in(tokens, range);
        let ty = self.retyped(ty.qualified(qualifiers), &attributes);
        Ok(Specifiers { ty, class, inferred: keywords.contains(&"__auto_type"), attributes })
    }

    /// The qualifiers that follow the `*` at this index.
    pub(super) fn pointer_qualifiers(&self, star: usize) -> Qualifiers {
        let mut qualifiers = Qualifiers::default();
        let following = self.context.tokens[star + 1..].iter().take_while(|token| word(token) == Some(Word::Modifier));
        following.for_each(|token| add_qualifier(&mut qualifiers, &token.text));
        qualifiers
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

    fn enumeration(&mut self, keyword: usize) -> Checked<Type> {
        let specifier = tagged(self.context.tokens, keyword);
        let name = specifier.name.map(|at| self.context.tokens[at].text.clone());
        let Some(body) = specifier.body else {
            let name = name.unwrap_or_default();
            if let Some(&(item, _)) = self.unit().outline.tags.get(&name) {
                self.check_item(self.context.unit, item);
            }
            return Ok(self.tag(&name).unwrap_or_else(|| Kind::Opaque(format!("enum {name}").into()).into()));
        };
        let values = self.enumerators(body + 1..specifier.end - 1)?;
        let signed = values.iter().any(|value| *value < Int::ZERO);
        let attributes =
            attributes_in(self.context.tokens, keyword..skip_attributes(self.context.tokens, specifier.end));
        let is_short = self.abi().short_enums || self.find_attribute(&attributes, &["packed"]).is_some();
        let least = if is_short { Rank::Char } else { Rank::Int };
        let ty = self.retyped(self.smallest_holding(&values, least, signed).into(), &attributes);
        let ty = self.realigned(&ty, &attributes);
        if let Some(name) = name {
            self.scope().tags.insert(name, ty.clone());
        }
        Ok(ty)
    }

    /// Declares them and gives their values. One whose value is unknown stays undeclared.
    fn enumerators(&mut self, range: Range<usize>) -> Checked<Vec<Int>> {
        let tokens = &self.context.tokens[..range.end];
        let (mut values, mut next, mut at) = (Vec::new(), Some(Int::ZERO), range.start);
        while is_name(tokens, at) {
            let (equals, end) = (skip_attributes(tokens, at + 1), find_outside(tokens, at, ","));
            if text(tokens, equals) == "=" {
                next = self.expression_at(equals + 1..end)?.as_int().cloned();
            }
            if let Some(value) = next.take() {
                let ty = self.smallest_holding(std::slice::from_ref(&value), Rank::Int, value <= self.int().limits().1);
                self.scope().names.insert(tokens[at].text.clone(), Entity::Constant(value.clone(), ty));
                next = Some(&value + 1);
                values.push(value);
            }
            at = end + 1;
        }
        Ok(values)
    }

    fn smallest_holding(&self, values: &[Int], least: Rank, signed: bool) -> IntType {
        let ranks = [Rank::Char, Rank::Short, Rank::Int, Rank::Long].into_iter().filter(|rank| *rank >= least);
        let holds = |ty: &IntType| {
            let (low, high) = ty.limits();
            values.iter().all(|value| low <= *value && *value <= high)
        };
        let mut types = ranks.map(|rank| IntType::new(rank, signed, self.model));
        types.find(holds).unwrap_or(IntType::new(Rank::LongLong, signed, self.model))
    }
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
