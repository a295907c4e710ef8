//! Structures and unions, and the sizes of types.

use super::attribute::{ALIGNMENTS, attributes_in};
use super::{Checked, Checker, span_of};
use crate::syntax::words::{skip_attributes, tagged, text};
use crate::syntax::{Goal, Node};
use crate::typed::{IntType, Kind, Qualifiers, Rank, RecordId, Type};
use crate::{SourceFile, Span};
use std::rc::Rc;
use std::sync::Arc;

pub struct Record {
    /// `struct list`.
    spelling: Arc<str>,
    is_union: bool,
    /// The unit and the item that define it, if it was mentioned before that was checked.
    defined_in: Option<(usize, usize)>,
    definition: Option<Definition>,
    /// The inner value is None where the layout is not known.
    layout: Option<Option<Rc<Layout>>>,
}

struct Definition {
    fields: Rc<[Field]>,
    span: Span,
    packing: Packing,
}

#[derive(Clone, Copy, PartialEq)]
enum Packing {
    Natural,
    Packed,
    /// `#pragma pack` may be in force, so only a layout with no padding is certain.
    Doubtful,
    /// An alignment or another compiler's layout is asked for.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Field {
    /// Empty for padding and for an anonymous structure or union.
    pub name: Arc<str>,
    /// A bit-field's type has its width.
    pub ty: Type,
    /// The declared type of a bit-field, and its width.
    bits: Option<(IntType, u64)>,
}

struct Layout {
    size: u64,
    alignment: u64,
    offsets: Vec<u64>,
}

/// Whether the file may hold a `#pragma pack`.
pub fn may_pack(file: &SourceFile) -> bool {
    let follows_pragma = |at: usize| file.text[..at].trim_end().ends_with("pragma") || file.text[..at].ends_with('"');
    file.text.match_indices("pack").any(|(at, _)| follows_pragma(at))
}

impl Field {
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

    pub fn is_union(&self, id: RecordId) -> bool {
        self.records[id.0].is_union
    }

    pub fn record_spelling(&self, id: RecordId) -> Arc<str> {
        self.records[id.0].spelling.clone()
    }

    /// Two translation units share a type by including the same definition.
    pub fn same_record(&mut self, a: RecordId, b: RecordId) -> bool {
        let mut place = |id: RecordId| {
            let names: Vec<Arc<str>> = self.fields(id)?.iter().map(|field| field.name.clone()).collect();
            let record = &self.records[id.0];
            Some((record.definition.as_ref()?.span, record.spelling.clone(), names))
        };
        a == b || place(a).is_some_and(|first| Some(first) == place(b))
    }

    pub fn size(&mut self, ty: &Type) -> Option<u64> {
        match &ty.kind {
            Kind::Void | Kind::Function(_) => Some(1),
            Kind::Int(int) => Some(int.bytes()),
            Kind::Float(bytes) => Some(u64::from(*bytes)),
            Kind::Pointer(_) => Some(IntType::pointer_sized(false, self.model).bytes()),
            Kind::Array(element, length) => self.size(element)?.checked_mul((*length)?),
            Kind::Record(id) => Some(self.layout(*id)?.size),
            Kind::Opaque(_) => None,
        }
    }

    pub(super) fn alignment(&mut self, ty: &Type) -> Option<u64> {
        match &ty.element().kind {
            _ if ty.element().qualifiers.realigned => None,
            Kind::Record(id) => Some(self.layout(*id)?.alignment),
            _ => Some(self.size(ty.element())?.min(if self.int().bits == 16 { 2 } else { 16 })),
        }
    }

    pub(super) fn offset(&mut self, id: RecordId, field: usize) -> Option<u64> {
        Some(self.layout(id)?.offsets[field])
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

    /// The specifier that begins with `struct` or `union` at this index.
    pub(super) fn record(&mut self, keyword: usize) -> Checked<Type> {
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
            let aliasing = self.find_attribute(&attributes, &["may_alias"]).is_some();
            for field in &mut fields {
                field.ty = field.ty.qualified(Qualifiers { aliasing, ..Qualifiers::default() });
            }
            let (span, packing) = (span_of(tokens, body..specifier.end), self.packing(keyword, specifier.end));
            self.records[id.0].definition = Some(Definition { fields: fields.into(), span, packing });
            self.records[id.0].layout = None;
        }
        Ok(Kind::Record(id).into())
    }

    fn declare_record(&mut self, keyword: &str, name: Option<Arc<str>>, has_body: bool) -> RecordId {
        let (id, unit) = (RecordId(self.records.len()), self.context.unit);
        let elsewhere = name.as_ref().filter(|_| !has_body).and_then(|name| self.unit().outline.tags.get(name));
        self.records.push(Record {
            spelling: format!("{keyword} {}", name.as_deref().unwrap_or("{...}")).into(),
            is_union: keyword == "union",
            defined_in: elsewhere.map(|&(item, _)| (unit, item)),
            definition: None,
            layout: None,
        });
        if let Some(name) = name {
            let scope = if elsewhere.is_some() { &mut self.file_scopes[unit] } else { self.scope() };
            scope.tags.insert(name, Kind::Record(id).into());
        }
        id
    }

    fn packing(&self, keyword: usize, end: usize) -> Packing {
        let tokens = self.context.tokens;
        let range = keyword.saturating_sub(1)..skip_attributes(tokens, end).min(tokens.len());

        match () {
            _ if self.has_attribute(range.clone(), &ALIGNMENTS) => Packing::Unknown,
            _ if self.has_attribute(range.clone(), &["ms_struct", "randomize_layout"]) => Packing::Unknown,
            _ if self.has_attribute(keyword..keyword + 2, &["packed"]) => Packing::Packed,
            _ if self.has_attribute(end..(end + 1).min(tokens.len()), &["packed"]) => Packing::Packed,
            _ if tokens[range].iter().any(|token| token.text.to_lowercase().contains("packed")) => Packing::Doubtful,
            _ if may_pack(self.sources.file(tokens[keyword].span.file)) => Packing::Doubtful,
            _ => Packing::Natural,
        }
    }

    fn add_fields(&mut self, declaration: &Node, fields: &mut Vec<Field>) -> Checked<()> {
        let base = self.specifiers(self.part(declaration, "type")?.tokens.clone())?.ty;
        for part in &declaration.children {
            if part.field == "declarator" {
                let declared = self.declarator(Some(part), base.clone())?;
                self.require_plain_lengths(&declared)?;
                fields.push(Field { name: declared.name.unwrap_or_default(), ty: declared.ty, bits: None });
            } else if let ("bitfield_clause", Some(field)) = (part.kind, fields.last_mut()) {
                let width = self.expression(&part.children[0])?;
                match (field.ty.as_int(), width.as_int().and_then(|width| u8::try_from(width).ok())) {
                    (Some(declared), Some(bits)) => {
                        let rank = if bits < self.int().bits { declared.rank.min(Rank::Short) } else { declared.rank };
                        field.ty.kind = Kind::Int(IntType { bits: bits.max(1), rank, ..declared });
                        field.bits = Some((declared, u64::from(bits)));
                    }
                    _ => field.ty.kind = Kind::Opaque(self.name(&part.children[0])),
                }
            }
        }
        Ok(())
    }

    fn layout(&mut self, id: RecordId) -> Option<Rc<Layout>> {
        let fields = self.fields(id)?;
        if self.records[id.0].layout.is_none() {
            // A structure that holds itself meets this, and has no layout.
            self.records[id.0].layout = Some(None);
            let (is_union, packing) = (self.is_union(id), self.records[id.0].definition.as_ref()?.packing);
            let layout = self.lay_out(&fields, is_union, packing == Packing::Packed).filter(|layout| match packing {
                Packing::Natural | Packing::Packed => true,
                Packing::Doubtful => {
                    self.lay_out(&fields, is_union, true).is_some_and(|tight| tight.size == layout.size)
                }
                Packing::Unknown => false,
            });
            self.records[id.0].layout = Some(layout.map(Rc::new));
        }
        self.records[id.0].layout.clone()?
    }

    /// As the System V ABI does, counting in bits.
    fn lay_out(&mut self, fields: &[Field], is_union: bool, packed: bool) -> Option<Layout> {
        let (mut end, mut alignment, mut offsets) = (0u64, 1, Vec::new());
        for (index, field) in fields.iter().enumerate() {
            let declared = field.bits.map_or(field.ty.clone(), |(int, _)| int.into());
            let natural = self.alignment(&declared.qualified(field.ty.qualifiers))?.max(1);
            let boundary = if packed { 8 } else { 8 * natural };
            let from = if is_union { 0 } else { end };
            let (start, width) = match field.bits {
                Some((_, 0)) => (from.checked_next_multiple_of(8 * natural)?, 0),
                Some((_, width)) if packed || from % boundary + width <= boundary => (from, width),
                Some((_, width)) => (from.checked_next_multiple_of(boundary)?, width),
                None => {
                    let is_flexible = index + 1 == fields.len() && matches!(field.ty.kind, Kind::Array(_, None));
                    let bytes = if is_flexible { 0 } else { self.size(&field.ty)? };
                    (from.checked_next_multiple_of(boundary)?, bytes.checked_mul(8)?)
                }
            };
            offsets.push(start / 8);
            end = end.max(start.checked_add(width)?);
            alignment = if field.is_padding() { alignment } else { alignment.max(boundary / 8) };
        }
        Some(Layout { size: end.div_ceil(8).checked_next_multiple_of(alignment)?, alignment, offsets })
    }
}
