//! Structures and unions.

use super::attribute::{ALIGNMENTS, attributes_in};
use super::layout::{Layout, Packing};
use super::specifier::SIGNED;
use super::{Checked, Checker};
use crate::preprocess::Pack;
use crate::syntax::words::{Word, skip_attributes, tagged, text, word};
use crate::syntax::{Goal, Node};
use crate::typed::{IntType, Kind, Qualifiers, Rank, RecordId, Type};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

/// The name of a type that is unknown because of this flag.
pub const UNSIGNED_BIT_FIELDS: &str = "-funsigned-bitfields";

#[derive(Clone)]
pub struct Record {
    /// `struct list`.
    spelling: Arc<str>,
    /// The first `typedef` of one that has no tag.
    alias: Option<Arc<str>>,
    is_union: bool,
    /// The unit and the item that define it, if it was mentioned before that was checked.
    defined_in: Option<(usize, usize)>,
    definition: Option<Definition>,
    /// The inner value is None where the layout is not known.
    pub(super) layout: Option<Option<Rc<Layout>>>,
    values: Option<Values>,
}

/// A number of integers, floats and pointers.
#[derive(Clone, Copy, Default)]
pub struct Values {
    all: u64,
    pub in_arrays: u64,
}

#[derive(Clone)]
struct Definition {
    fields: Rc<[Field]>,
    unit: usize,
    packing: Packing,
}

#[derive(Clone, Debug)]
pub struct Field {
    /// Empty for padding and for an anonymous structure or union.
    pub name: Arc<str>,
    /// A bit-field's type has its width.
    pub ty: Type,
    /// The declared type of a bit-field, and its width.
    pub(super) bits: Option<(IntType, u64)>,
}

impl Field {
    pub fn is_bit_field(&self) -> bool {
        self.bits.is_some()
    }

    pub fn is_padding(&self) -> bool {
        self.name.is_empty() && self.bits.is_some()
    }
}

impl Checker<'_> {
    /// None for a type that is only declared.
    pub fn fields(&mut self, id: RecordId) -> Option<Rc<[Field]>> {
        if let Some((unit, item)) = self.records[id.0].defined_in.take() {
            self.check_item(unit, item);
        }
        self.records[id.0].definition.as_ref().map(|definition| definition.fields.clone())
    }

    /// What an object of this type holds, once [`Self::count_values`] has seen the type.
    pub fn values(&self, ty: &Type) -> Values {
        let each = match ty.element().kind {
            Kind::Record(id) => self.records[id.0].values.unwrap_or_default(),
            _ => Values { all: 1, in_arrays: 0 },
        };
        let all = each.all.saturating_mul(ty.count().unwrap_or(0));
        Values { all, in_arrays: if ty.is_array() { all } else { each.in_arrays } }
    }

    /// A union counts as its first member.
    pub(super) fn count_values(&mut self, ty: &Type) {
        let Kind::Record(id) = ty.element().kind else { return };
        if self.records[id.0].values.is_some() {
            return;
        }
        // A structure that holds itself meets this.
        let mut sum = *self.records[id.0].values.insert(Values::default());
        let (fields, most) = (self.fields(id).unwrap_or_default(), if self.is_union(id) { 1 } else { usize::MAX });
        for field in fields.iter().filter(|field| !field.is_padding()).take(most) {
            self.count_values(&field.ty);
            let Values { all, in_arrays } = self.values(&field.ty);
            sum = Values { all: sum.all.saturating_add(all), in_arrays: sum.in_arrays.saturating_add(in_arrays) };
        }
        self.records[id.0].values = Some(sum);
    }

    pub fn is_union(&self, id: RecordId) -> bool {
        self.records[id.0].is_union
    }

    pub fn record_spelling(&self, id: RecordId) -> Arc<str> {
        self.records[id.0].spelling.clone()
    }

    /// As a cast would name it.
    pub fn record_name(&self, id: RecordId) -> Arc<str> {
        self.records[id.0].alias.clone().unwrap_or_else(|| self.record_spelling(id))
    }

    pub(super) fn note_typedef(&mut self, name: &Arc<str>, ty: &Type) {
        if let Kind::Record(id) = ty.kind
            && self.records[id.0].spelling.ends_with("{...}")
        {
            self.records[id.0].alias.get_or_insert_with(|| name.clone());
        }
    }

    pub(super) fn packing_of(&self, id: RecordId) -> Option<Packing> {
        Some(self.records[id.0].definition.as_ref()?.packing)
    }

    /// Two translation units share a type by defining it alike.
    pub fn same_record(&mut self, a: RecordId, b: RecordId) -> bool {
        if a == b || !self.may_be_same_record(a, b) {
            return a == b;
        }
        if let Some(&known) = self.compatible.get(&(a, b)) {
            return known;
        }
        // A structure that holds itself meets this.
        self.compatible.insert((a, b), false);
        let (first, second) = (self.fields(a).unwrap_or_default(), self.fields(b).unwrap_or_default());
        let is_same = self.packing_of(a) == self.packing_of(b)
            && first.iter().zip(&*second).all(|(a, b)| a.bits == b.bits && self.same_member(&a.ty, &b.ty));
        self.compatible.insert((a, b), is_same);
        is_same
    }

    /// By names alone, since a missing header may hide the type of a member from one unit.
    pub fn may_be_same_record(&mut self, a: RecordId, b: RecordId) -> bool {
        if a == b || self.records[a.0].spelling != self.records[b.0].spelling {
            return a == b;
        }
        let (Some(first), Some(second)) = (self.fields(a), self.fields(b)) else { return false };
        let unit = |id: RecordId| self.records[id.0].definition.as_ref().map(|definition| definition.unit);
        unit(a) != unit(b) && first.iter().map(|field| &field.name).eq(second.iter().map(|field| &field.name))
    }

    fn same_member(&mut self, a: &Type, b: &Type) -> bool {
        match (&a.kind, &b.kind) {
            (Kind::Record(a), Kind::Record(b)) => self.same_record(*a, *b),
            (Kind::Array(a, length), Kind::Array(b, other)) => length == other && self.same_member(a, b),
            (Kind::Pointer(_), Kind::Pointer(_)) => true,
            (a, b) => a == b,
        }
    }

    /// The indices that lead to the member, through anonymous members.
    pub(super) fn member_path(&mut self, id: RecordId, name: &str) -> Option<Vec<usize>> {
        self.fields(id)?.iter().enumerate().find_map(|(index, field)| match field.ty.kind {
            _ if &*field.name == name => Some(vec![index]),
            Kind::Record(inner) if field.name.is_empty() && inner > id => {
                Some([vec![index], self.member_path(inner, name)?].concat())
            }
            _ => None,
        })
    }

    /// The specifier that begins with `struct` or `union` at this index. `worded` is what words beside it ask for.
    pub(super) fn record(&mut self, keyword: usize, worded: Option<Packing>) -> Checked<Type> {
        let tokens = self.context.tokens;
        let specifier = tagged(tokens, keyword);
        let name = specifier.name.map(|at| tokens[at].text.clone());
        let known = match (&name, specifier.body) {
            (Some(name), None) => self.tag(name),
            (Some(name), Some(_)) => self.scope().tags.get(name).cloned(),
            (None, _) => None,
        };
        let id = match known.map(|ty| ty.kind) {
            Some(Kind::Record(id)) => id,
            _ => self.declare_record(text(tokens, keyword), name, specifier.body.is_some()),
        };
        if let Some(body) = specifier.body {
            let list = self.parse(body..specifier.end, Goal::Fields)?;
            let mut fields = Vec::new();
            for declaration in &list.children {
                self.add_fields(declaration, &mut fields)?;
            }
            let attributes = attributes_in(tokens, keyword..skip_attributes(tokens, specifier.end));
            // A store to one member of a union changes the others, whatever their types.
            let aliasing = self.is_union(id) || self.find_attribute(&attributes, &["may_alias"]).is_some();
            for field in &mut fields {
                field.ty = field.ty.qualified(Qualifiers { aliasing, ..Qualifiers::default() });
            }
            let (unit, packing) = (self.context.unit, self.packing(keyword, specifier.end, worded));
            self.records[id.0].definition = Some(Definition { fields: fields.into(), unit, packing });
            self.records[id.0].layout = None;
        }
        Ok(Kind::Record(id).into())
    }

    fn declare_record(&mut self, keyword: &str, name: Option<Arc<str>>, has_body: bool) -> RecordId {
        let (id, unit) = (RecordId(self.records.len()), self.context.unit);
        let elsewhere = name.as_ref().filter(|_| !has_body).and_then(|name| self.unit().outline.tags.get(name));
        self.records.push(Record {
            spelling: format!("{keyword} {}", name.as_deref().unwrap_or("{...}")).into(),
            alias: None,
            is_union: keyword == "union",
            defined_in: elsewhere.map(|&(item, _)| (unit, item)),
            definition: None,
            layout: None,
            values: None,
        });
        if let Some(name) = name {
            let scope = if elsewhere.is_some() { &mut self.file_scopes[unit] } else { self.scope() };
            scope.tags.insert(name, Kind::Record(id).into());
        }
        id
    }

    fn packing(&self, keyword: usize, end: usize, worded: Option<Packing>) -> Packing {
        let tokens = self.context.tokens;
        let range = keyword.saturating_sub(1)..skip_attributes(tokens, end).min(tokens.len());
        let asked = match self.unit().preprocessed.pragmas.packs_in(keyword..end)[..] {
            [(_, Pack::Off)] => self.abi().member_alignment.map_or(Packing::Natural, Packing::Limited),
            [(_, Pack::To(bytes))] => Packing::Limited(bytes),
            _ => Packing::Doubtful,
        };
        let is_packed = self.abi().packs
            || worded == Some(Packing::Packed)
            || self.has_attribute(keyword..keyword + 2, &["packed"])
            || self.has_attribute(end..(end + 1).min(tokens.len()), &["packed"]);
        match () {
            _ if worded == Some(Packing::Unknown) => Packing::Unknown,
            _ if self.has_attribute(range.clone(), &ALIGNMENTS) => Packing::Unknown,
            _ if self.has_attribute(range.clone(), &["ms_struct", "randomize_layout"]) => Packing::Unknown,
            _ if is_packed && asked == Packing::Natural => Packing::Packed,
            // Together they place bit-fields in a way of their own.
            _ if is_packed => Packing::Limited(1),
            _ if worded.is_some() || self.may_be_packed(keyword) => Packing::Doubtful,
            _ if tokens[range].iter().any(|token| token.text.to_lowercase().contains("packed")) => Packing::Doubtful,
            _ => asked,
        }
    }

    fn add_fields(&mut self, declaration: &Node, fields: &mut Vec<Field>) -> Checked<()> {
        let specifiers = self.part(declaration, "type")?.tokens.clone();
        let base = self.specifiers(specifiers.clone())?.ty;
        // A macro may stand for members.
        if let (Kind::Opaque(name), 1) = (&base.kind, declaration.tokens.len().saturating_sub(1))
            && self.guess(specifiers.start, self.undeclared(name))
        {
            fields.push(Field { name: name.clone(), ty: base.clone(), bits: None });
        }
        for part in &declaration.children {
            if part.field == "declarator" {
                let declared = self.declarator(Some(part), base.clone())?;
                self.require_plain_lengths(&declared)?;
                fields.push(Field { name: declared.name.unwrap_or_default(), ty: declared.ty, bits: None });
            } else if let ("bitfield_clause", Some(field)) = (part.kind, fields.last_mut()) {
                let width = self.expression(&part.children[0])?;
                match (field.ty.as_int(), width.as_int().and_then(|width| u8::try_from(width).ok())) {
                    (Some(declared), Some(bits)) => {
                        let is_promoted = bits < self.int().bits && !declared.is_precise;
                        let rank = if is_promoted { declared.rank.min(Rank::Short) } else { declared.rank };
                        field.ty.kind = match self.bit_field_sign(declared, specifiers.clone()) {
                            Some(signed) => {
                                Kind::Int(IntType { bits: bits.max(1), rank, signed, is_plain: false, ..declared })
                            }
                            None => Kind::Opaque(UNSIGNED_BIT_FIELDS.into()),
                        };
                        field.bits = Some((declared, u64::from(bits)));
                    }
                    _ => field.ty.kind = Kind::Opaque(self.name(&part.children[0])),
                }
            }
        }
        Ok(())
    }

    /// None where it turns on whether a typedef says `signed`.
    fn bit_field_sign(&self, declared: IntType, specifiers: Range<usize>) -> Option<bool> {
        let tokens = &self.context.tokens[specifiers];
        let says_signed = tokens.iter().any(|token| SIGNED.contains(&&*token.text));
        if !self.abi().unsigned_bit_fields || !declared.signed || says_signed {
            return Some(declared.signed);
        }
        tokens.iter().any(|token| word(token) == Some(Word::Type)).then_some(false)
    }
}
