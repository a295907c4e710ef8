//! What the address of a place is measured from.
//!
//! A pointer to a field points into that field's region, where the other fields take no room. That is right only while
//! the pointer stays on the field. Once one is seen to leave it, the field's address is measured from the start of what
//! holds it.

use super::access::Place;
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::probe::Check;
use super::{Lowerer, Lowering};
use crate::Span;
use crate::flow::build;
use crate::typed::{self, ExprKind, IntType, Kind, Operator, RecordId, Type, arithmetic};
use costdist_algebra::Int;
use costdist_analysis::lang::Expr;

/// A field, and where its object is declared. Unlike a region, it is the same in each attempt at lowering.
pub type FieldKey = (RecordId, usize, Span);

/// A count, and the bytes of each if they are known.
pub type Stride = (Expr, Option<u64>);

/// The way to a place from a variable or a pointer, by members and subscripts.
#[derive(Clone, Debug)]
pub struct Route {
    pub start: Pointer,
    pub strides: Vec<Stride>,
}

impl Lowerer<'_, '_> {
    pub(super) fn address_of(&mut self, operand: &typed::Expr) -> Lowering<Pointer> {
        if let ExprKind::Deref(pointer) = &operand.kind
            && subscript(pointer).is_none()
        {
            return self.pointer(pointer);
        }
        let place = self.place(operand)?;
        let walked = self.walked_to(&place);
        Ok(Pointer { walked, ..self.address_of_place(place) })
    }

    pub(super) fn address_of_place(&mut self, place: Place) -> Pointer {
        let is_left = |&target: &RegionId| {
            self.memory[target].origin == Origin::Fixed
                || self.field_key(target).is_some_and(|key| self.left_fields.contains(&key))
        };
        let Some(Route { mut start, strides }) = place.route.filter(|_| place.pointer.targets.iter().any(is_left))
        else {
            return place.pointer;
        };
        for (count, bytes) in strides.into_iter().filter(|(_, bytes)| *bytes != Some(0)) {
            let count = if bytes.is_some() { count } else { self.unknown_number(place.span) };
            let ty = Kind::Array(Type::from(IntType::char(false)).into(), Some(bytes.unwrap_or(1))).into();
            start = self.advance(start, count, &ty, place.span);
        }
        start
    }

    /// The place that `*pointer` names. A subscript of an array stays in that array, as C demands.
    pub(super) fn pointee(&mut self, pointer: &typed::Expr, ty: &Type, span: Span) -> Lowering<Place> {
        let Some((array, index)) = subscript(pointer) else {
            let pointer = self.pointer(pointer)?;
            return Ok(self.dereference(pointer, ty, span));
        };
        self.pay_for(pointer)?;
        let (array, count) = (self.place(array)?, self.number(index)?);
        let count = self.as_offset(count, &index.ty);
        for target in array.pointer.objects().into_iter().filter(|_| !build::is_zero(&count)) {
            if !self.confines(target) {
                self.leave_field(target);
            }
        }
        let element = self.element(array.pointer.clone(), count.clone(), ty, span);
        let stride = (count, self.checker.size(ty));
        Ok(Place { span, ..array.part(element, ty, stride) })
    }

    /// Whether the region is an array or a union, within which a pointer can move.
    pub(super) fn confines(&self, region: RegionId) -> bool {
        let it = &self.memory[region];
        it.is_declared_array || matches!(it.ty.kind, Kind::Record(id) if self.checker.is_union(id))
    }

    /// The pointer is moved, or measured against another.
    pub(super) fn note_movement(&mut self, pointer: &Pointer) {
        for target in pointer.objects() {
            if !self.confines(target) || self.memory.is_scattered(target) {
                self.leave_field(target);
            }
        }
    }

    /// Gives pointers into different parts of one object the same start.
    pub(super) fn relate(&mut self, left: &Pointer, right: &Pointer) {
        for &one in left.targets.difference(&right.targets) {
            for &other in right.targets.difference(&left.targets) {
                if self.memory[one].object == self.memory[other].object {
                    [one, other].into_iter().for_each(|field| self.leave_field(field));
                }
            }
        }
    }

    pub(super) fn leave_field(&mut self, region: RegionId) {
        self.memory.learned |= self.field_key(region).is_some_and(|key| self.left_fields.insert(key));
    }

    fn field_key(&self, region: RegionId) -> Option<FieldKey> {
        self.memory[region].field.map(|(record, position)| (record, position, self.memory[region].span))
    }

    /// A pointer to this address, as firmware makes to flash and to registers.
    pub(super) fn fixed_address(&mut self, address: &Int, span: Span) -> Pointer {
        let region = self.memory.object(Origin::Fixed, "", &Kind::Void.into(), Span::default(), None);
        let address =
            arithmetic::wrap(Expr::integer(address.clone()), IntType::pointer_sized(false, self.checker.model));
        let bytes = build::constant(&address).and_then(|address| u64::try_from(address).ok());
        let ty = Kind::Array(Type::from(IntType::char(false)).into(), bytes).into();
        self.element(Pointer::start_of(region), Expr::integer(u8::from(bytes != Some(0))), &ty, span)
    }

    /// A null pointer that a run can come to move is address 0. Most are moved only behind a test that fails.
    pub(super) fn before_moving(&mut self, pointer: Pointer, span: Span) -> Pointer {
        if pointer.is_only(RegionId::NULL) && self.confirms(Check::NullMoves, Expr::integer(0), span) {
            return self.fixed_address(&Int::ZERO, span);
        }
        pointer
    }

    /// A null pointer as address 0, if it is measured against a fixed address.
    pub(super) fn beside(&mut self, pointer: Pointer, other: &Pointer, span: Span) -> Pointer {
        let is_fixed = other.targets.iter().any(|&target| self.memory[target].origin == Origin::Fixed);
        if is_fixed && pointer.is_only(RegionId::NULL) { self.fixed_address(&Int::ZERO, span) } else { pointer }
    }
}

/// The array and the index, if this is the address that a subscript of an array computes.
fn subscript(pointer: &typed::Expr) -> Option<(&typed::Expr, &typed::Expr)> {
    let ExprKind::Binary(Operator::Index, start, index) = &pointer.kind else { return None };
    let ExprKind::Address(array) = &start.kind else { return None };
    let Kind::Array(element, _) = &array.ty.kind else { return None };
    (start.ty.pointee() == Some(element)).then_some((array, index))
}
