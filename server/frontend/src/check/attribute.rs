//! The attributes that change what a declaration means. All others are passed over.

use super::{Checked, Checker, Entity, span_of};
use crate::Refusal;
use crate::preprocess::{Token, TokenKind};
use crate::syntax::words::{Word, is_name, skip, skip_attributes, text, word};
use crate::typed::{IntType, Kind, Qualifiers, Rank, Storage, Type};
use std::ops::Range;

/// How the name of a type begins that is unknown because of an attribute.
pub const ATTRIBUTE_MARK: &str = "__attribute__";

pub const ALIGNMENTS: [&str; 3] = ["aligned", "Alignas", "align"];

/// Each is the index of an attribute's name, or of the `asm` of a label.
pub type Attributes = Vec<usize>;

/// The attributes in these specifiers or this declarator, but not those of its members and parameters.
pub fn attributes_in(tokens: &[Token], range: Range<usize>) -> Attributes {
    let (mut found, mut at) = (Vec::new(), range.start);
    let mut after_name = false;
    while at < range.end.min(tokens.len()) {
        let end = skip_attributes(tokens, at);
        if end > at {
            found.extend(names_in(tokens, at..end.min(tokens.len())));
            at = end;
            continue;
        }
        found.extend((word(&tokens[at]) == Some(Word::Asm)).then_some(at));
        let is_grouping = text(tokens, at) == "(" && !after_name;
        after_name = is_name(tokens, at) || (after_name && matches!(text(tokens, at), "(" | ")" | "["));
        at = if is_grouping { at + 1 } else { skip(tokens, at) };
    }
    found
}

/// Those of the declarator with these tokens, which leave out the attributes on either side.
pub fn attributes_around(tokens: &[Token], Range { mut start, mut end }: Range<usize>) -> Attributes {
    while let Some(earlier) = attribute_before(tokens, start) {
        start = earlier;
    }
    if tokens.get(end).and_then(word) == Some(Word::Asm) {
        end = skip(tokens, end + 1);
    }
    attributes_in(tokens, start..skip_attributes(tokens, end))
}

/// The start of the attribute that ends at `end`.
fn attribute_before(tokens: &[Token], end: usize) -> Option<usize> {
    let mut depth = 0;
    let open = tokens[..end].iter().rposition(|token| {
        depth += i32::from(&*token.text == ")") - i32::from(&*token.text == "(");
        depth <= 0
    })?;
    open.checked_sub(1).filter(|&keyword| open + 1 < end && word(&tokens[keyword]) == Some(Word::Attribute))
}

/// The names in a run of attributes, without their arguments.
fn names_in(tokens: &[Token], run: Range<usize>) -> Attributes {
    let (mut names, mut at) = (Vec::new(), run.start);
    while at < run.end {
        let is_list = word(&tokens[at]) == Some(Word::Attribute) && text(tokens, at) != "_Alignas";
        let is_attribute = tokens[at].kind == TokenKind::Identifier && !is_list;
        names.extend(is_attribute.then_some(at));
        at = if is_attribute && text(tokens, at + 1) == "(" { skip(tokens, at + 1) } else { at + 1 };
    }
    names
}

impl Checker<'_> {
    pub(super) fn find_attribute(&self, attributes: &[usize], names: &[&str]) -> Option<usize> {
        attributes.iter().copied().find(|&at| names.contains(&text(self.context.tokens, at).trim_matches('_')))
    }

    /// The type of the specifiers as the attributes change it.
    pub(super) fn retyped(&self, mut ty: Type, attributes: &[usize]) -> Type {
        let tokens = self.context.tokens;
        let unknown = |at: usize| Kind::Opaque(format!("{ATTRIBUTE_MARK}(({}))", text(tokens, at)).into());
        if let Some(at) = self.find_attribute(attributes, &["mode"]) {
            let resized = ty.as_int().and_then(|int| self.in_mode(int, text(tokens, at + 2).trim_matches('_')));
            ty.kind = resized.map_or_else(|| unknown(at), Kind::Int);
        }
        let others = ["vector_size", "ext_vector_type", "neon_vector_type", "matrix_type", "hardbool"];
        if let Some(at) = self.find_attribute(attributes, &others) {
            ty.kind = unknown(at);
        }
        let aliasing = self.find_attribute(attributes, &["may_alias"]).is_some();
        ty.qualified(Qualifiers { aliasing, ..Qualifiers::default() })
    }

    fn in_mode(&self, int: IntType, mode: &str) -> Option<IntType> {
        let bits = match mode {
            "QI" | "byte" => 8,
            "HI" => 16,
            "SI" => 32,
            "DI" => 64,
            "TI" => 128,
            "word" | "pointer" => IntType::pointer_sized(false, self.model).bits,
            _ => return None,
        };
        let ranks = [Rank::Char, Rank::Int, Rank::Short, Rank::Long, Rank::LongLong, Rank::Int128];
        ranks.into_iter().map(|rank| IntType::new(rank, int.signed, self.model)).find(|ty| ty.bits == bits)
    }

    /// The type of a declared name as the attributes change it.
    pub(super) fn realigned(&self, ty: &Type, attributes: &[usize]) -> Type {
        let realigned = self.find_attribute(attributes, &ALIGNMENTS).is_some();
        ty.qualified(Qualifiers { realigned, ..Qualifiers::default() })
    }

    /// Takes in what the attributes say of a name that has just been declared.
    pub(super) fn apply_attributes(&mut self, name: &str, attributes: &[usize], is_defined: bool) -> Checked<()> {
        let tokens = self.context.tokens;
        let refusal = |at: usize, why: &str| {
            let end = if text(tokens, at + 1) == "(" { skip(tokens, at + 1) } else { at + 1 };
            Refusal::unsupported(span_of(tokens, at..end), format!("`{name}` {why}"))
        };
        if let Some(at) = self.find_attribute(attributes, &["cleanup"]) {
            return Err(refusal(at, "has a `cleanup` function, which is not handled; call that function instead"));
        }
        let Some(entity) = self.scope().names.get(name).cloned() else { return Ok(()) };
        let label = self.find_attribute(attributes, &["asm"]).filter(|&at| self.names_another(at, name, &entity));
        if let Some(at) = self.find_attribute(attributes, &["alias", "weakref", "ifunc"]).or(label) {
            if self.unit().is_weak(name) && self.units.iter().any(|unit| unit.exports(name) && !unit.is_weak(name)) {
                return Ok(());
            }
            let why = "stands for something else, which is not handled; use the name of that instead";
            self.unhandled.push((entity, refusal(at, why)));
        } else if let Some(at) = self.find_attribute(attributes, &["returns_twice"]) {
            let why = "can return twice, which is not handled; annotate a function that does not call it";
            self.unhandled.push((entity, refusal(at, why)));
        } else if !is_defined
            && (self.find_attribute(attributes, &["weak", "weak_import"]).is_some() || self.unit().is_weak(name))
        {
            self.weak.push(entity);
        }
        Ok(())
    }

    /// Whether the `asm` label here is the symbol of another variable, or of a function with a body.
    fn names_another(&self, label: usize, name: &str, entity: &Entity) -> bool {
        let tokens = self.context.tokens;
        let strings = tokens.iter().skip(label + 2).take_while(|token| token.kind == TokenKind::String);
        let symbol: String = strings.map(|token| token.text.trim_matches('"')).collect();
        let outline = &self.unit().outline;
        symbol != name
            && match *entity {
                Entity::Variable(id) => {
                    self.variable(id).storage != Storage::Automatic && outline.names.contains_key(&*symbol)
                }
                _ => outline.definition(&symbol).is_some(),
            }
    }

    pub(super) fn require_handled(&self, entity: &Entity) -> Checked<()> {
        self.unhandled.iter().find(|(other, _)| other == entity).map_or(Ok(()), |(_, refusal)| Err(refusal.clone()))
    }

    /// Whether the linker may leave it out, so that its address is null.
    pub(super) fn may_be_absent(&self, entity: &Entity) -> bool {
        self.weak.contains(entity) && !matches!(*entity, Entity::Function(id) if self.function(id).definition.is_some())
    }
}
