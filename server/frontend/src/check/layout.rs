//! The sizes of types, and where the members of a structure lie.

use super::Checker;
use super::record::Field;
use crate::typed::{Kind, RecordId, Type};
use crate::{BitFields, DataModel};
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq)]
pub enum Packing {
    Natural,
    Packed,
    /// No member is aligned to more bytes than these.
    Limited(u8),
    /// It may be packed, so only a layout with no padding is certain.
    Doubtful,
    /// An alignment or another compiler's layout is asked for.
    Unknown,
}

pub struct Layout {
    size: u64,
    alignment: u64,
    /// Otherwise `alignment` is the most that it can be.
    is_alignment_known: bool,
    offsets: Vec<u64>,
}

impl Checker<'_> {
    pub fn size(&mut self, ty: &Type) -> Option<u64> {
        match &ty.kind {
            Kind::Void | Kind::Function(_) => Some(1),
            // Targets differ on these.
            Kind::Int(int) if int.is_precise && int.bits > if self.model == DataModel::Ip16 { 16 } else { 64 } => None,
            Kind::Pointer(target) if target.element().qualifiers.in_space => None,
            Kind::Int(int) => Some(int.bytes()),
            Kind::Float(float) => Some(u64::from(float.bytes) << u8::from(float.is_complex)),
            Kind::Pointer(_) => Some(self.abi().pointer(self.model).into()),
            Kind::Array(element, length) => self.size(element)?.checked_mul((*length)?),
            Kind::Record(id) => Some(self.layout(*id)?.size),
            Kind::Opaque(_) => None,
        }
    }

    /// What `_Alignof` gives, or `__alignof__` if it `is_preferred`.
    pub(super) fn alignment_asked(&mut self, ty: &Type, is_preferred: bool) -> Option<u64> {
        let alignment = self.alignment(ty).filter(|_| self.is_alignment_known(ty))?;
        let is_capped =
            !matches!(ty.element().kind, Kind::Record(_)) && self.size(ty.element())? % (2 * alignment) == 0;
        // On 32-bit x86 a `double` prefers more than it needs.
        (!(is_preferred && is_capped && alignment == 4)).then_some(alignment)
    }

    fn is_alignment_known(&mut self, ty: &Type) -> bool {
        let Kind::Record(id) = ty.element().kind else { return true };
        self.layout(id).is_some_and(|layout| layout.is_alignment_known)
    }

    fn alignment(&mut self, ty: &Type) -> Option<u64> {
        let size = match &ty.element().kind {
            _ if ty.element().qualifiers.realigned => return None,
            Kind::Record(id) => return Some(self.layout(*id)?.alignment),
            Kind::Float(float) => float.bytes.into(),
            _ => self.size(ty.element())?,
        };
        let lowest_bit = size & size.wrapping_neg();
        Some(lowest_bit.min(self.abi().alignment(self.model).into()))
    }

    pub fn offset(&mut self, id: RecordId, field: usize) -> Option<u64> {
        Some(self.layout(id)?.offsets[field])
    }

    fn layout(&mut self, id: RecordId) -> Option<Rc<Layout>> {
        let fields = self.fields(id)?;
        if self.records[id.0].layout.is_none() {
            // A structure that holds itself meets this, and has no layout.
            self.records[id.0].layout = Some(None);
            let (is_union, packing) = (self.is_union(id), self.packing_of(id)?);
            let layout = match packing {
                Packing::Unknown => None,
                Packing::Doubtful => self.without_padding(&fields, is_union),
                Packing::Limited(_) if fields.iter().any(|field| field.bits.is_some()) => {
                    self.without_padding(&fields, is_union)
                }
                _ => self.lay_out(&fields, is_union, packing),
            };
            self.records[id.0].layout = Some(layout.map(Rc::new));
        }
        self.records[id.0].layout.clone()?
    }

    /// The layout, if packing could change only its alignment.
    fn without_padding(&mut self, fields: &[Field], is_union: bool) -> Option<Layout> {
        let tight = self.lay_out(fields, is_union, Packing::Packed)?;
        let natural = self.lay_out(fields, is_union, Packing::Natural)?;
        let has_break = fields.iter().any(|field| matches!(field.bits, Some((_, 0))));
        (tight.size == natural.size && !has_break)
            .then_some(Layout { is_alignment_known: natural.alignment == 1, ..natural })
    }

    /// As the System V ABI does, counting in bits.
    fn lay_out(&mut self, fields: &[Field], is_union: bool, packing: Packing) -> Option<Layout> {
        let packed = packing == Packing::Packed;
        let (mut end, mut alignment, mut offsets) = (0u64, 1, Vec::new());
        let mut is_alignment_known = true;
        let rule = self.abi().bit_fields(self.model);
        let is_tight = packed || rule == BitFields::Tight;
        for (index, field) in fields.iter().enumerate() {
            let declared = field.bits.map_or(field.ty.clone(), |(int, _)| int.into());
            let natural = self.alignment(&declared.qualified(field.ty.qualifiers))?.max(1);
            if !self.is_placed_plainly(field, natural, packed) {
                return None;
            }
            let boundary = match packing {
                Packing::Packed => 8,
                Packing::Limited(bytes) => 8 * natural.min(bytes.into()),
                _ => 8 * natural,
            };
            let is_sure = packed || self.is_alignment_known(&field.ty);
            is_alignment_known &= is_sure;
            let from = if is_union { 0 } else { end };
            let (start, width) = match field.bits {
                Some((_, 0)) => (from.checked_next_multiple_of(8 * natural)?, 0),
                Some((_, width)) if is_tight || from % boundary + width <= boundary => (from, width),
                Some((_, width)) => (from.checked_next_multiple_of(boundary)?, width),
                None => {
                    let is_flexible = index + 1 == fields.len() && matches!(field.ty.kind, Kind::Array(_, None));
                    let bytes = if is_flexible { 0 } else { self.size(&field.ty)? };
                    (from.checked_next_multiple_of(boundary)?, bytes.checked_mul(8)?)
                }
            };
            if !is_sure && field.bits.is_none() && start != from {
                return None;
            }
            offsets.push(start / 8);
            end = end.max(start.checked_add(width)?);
            if !field.is_padding() || rule == BitFields::Arm {
                alignment = alignment.max(boundary / 8);
            }
        }
        let size = end.div_ceil(8).checked_next_multiple_of(alignment)?;
        (is_alignment_known || size == end.div_ceil(8)).then_some(Layout {
            size,
            alignment,
            is_alignment_known,
            offsets,
        })
    }

    /// False for a bit-field whose place follows rules of the target that are not known here.
    fn is_placed_plainly(&self, field: &Field, alignment: u64, packed: bool) -> bool {
        let Some((declared, width)) = field.bits else { return true };
        match self.abi().bit_fields(self.model) {
            BitFields::Tight => true,
            BitFields::Unknown => false,
            BitFields::Arm if packed && width == 0 => false,
            BitFields::Arm | BitFields::SystemV => alignment == declared.bytes(),
        }
    }
}
