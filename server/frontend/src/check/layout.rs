//! The sizes of types, and where the members of a structure lie.

use super::Checker;
use super::record::Field;
use crate::BitFields;
use crate::typed::{IntType, Kind, RecordId, Type};
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq)]
pub enum Packing {
    Natural,
    Packed,
    /// `#pragma pack` may be in force, so only a layout with no padding is certain.
    Doubtful,
    /// An alignment or another compiler's layout is asked for.
    Unknown,
}

pub struct Layout {
    size: u64,
    alignment: u64,
    offsets: Vec<u64>,
}

impl Checker<'_> {
    pub fn size(&mut self, ty: &Type) -> Option<u64> {
        match &ty.kind {
            Kind::Void | Kind::Function(_) => Some(1),
            Kind::Int(int) => Some(int.bytes()),
            Kind::Float(float) => Some(u64::from(float.bytes) << u8::from(float.is_complex)),
            Kind::Pointer(_) => Some(IntType::pointer_sized(false, self.model).bytes()),
            Kind::Array(element, length) => self.size(element)?.checked_mul((*length)?),
            Kind::Record(id) => Some(self.layout(*id)?.size),
            Kind::Opaque(_) => None,
        }
    }

    pub(super) fn alignment(&mut self, ty: &Type) -> Option<u64> {
        let size = match &ty.element().kind {
            _ if ty.element().qualifiers.realigned => return None,
            Kind::Record(id) => return Some(self.layout(*id)?.alignment),
            Kind::Float(float) => float.bytes.into(),
            _ => self.size(ty.element())?,
        };
        let lowest_bit = size & size.wrapping_neg();
        Some(lowest_bit.min(self.abi.alignment(self.model).into()))
    }

    pub(super) fn offset(&mut self, id: RecordId, field: usize) -> Option<u64> {
        Some(self.layout(id)?.offsets[field])
    }

    fn layout(&mut self, id: RecordId) -> Option<Rc<Layout>> {
        let fields = self.fields(id)?;
        if self.records[id.0].layout.is_none() {
            // A structure that holds itself meets this, and has no layout.
            self.records[id.0].layout = Some(None);
            let (is_union, packing) = (self.is_union(id), self.packing_of(id)?);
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
        let rule = self.abi.bit_fields(self.model);
        let is_tight = packed || rule == BitFields::Tight;
        for (index, field) in fields.iter().enumerate() {
            let declared = field.bits.map_or(field.ty.clone(), |(int, _)| int.into());
            let natural = self.alignment(&declared.qualified(field.ty.qualifiers))?.max(1);
            if !self.is_placed_plainly(field, natural, packed) {
                return None;
            }
            let boundary =
                if packed { 8 } else { 8 * natural.min(self.abi.member_alignment.map_or(natural, u64::from)) };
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
            offsets.push(start / 8);
            end = end.max(start.checked_add(width)?);
            if !field.is_padding() || rule == BitFields::Arm {
                alignment = alignment.max(boundary / 8);
            }
        }
        Some(Layout { size: end.div_ceil(8).checked_next_multiple_of(alignment)?, alignment, offsets })
    }

    /// False for a bit-field whose place follows rules of the target that are not known here.
    fn is_placed_plainly(&self, field: &Field, alignment: u64, packed: bool) -> bool {
        let Some((declared, width)) = field.bits else { return true };
        match self.abi.bit_fields(self.model) {
            BitFields::Tight => true,
            BitFields::Unknown => false,
            BitFields::Arm if packed && width == 0 => false,
            BitFields::Arm | BitFields::SystemV => self.abi.member_alignment.is_none() && alignment == declared.bytes(),
        }
    }
}
