//! Writes that cover fields without being of their type, as when a loop clears a structure byte by byte.

use super::access::Place;
use super::member::Candidate;
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::{Lowerer, Lowering, Value};
use crate::flow::build;
use crate::typed::{IntType, Operator, arithmetic};
use costdist_analysis::lang::{Builtin, Expr, Op, Relation};

/// The most pairs of a written byte and a field that it may belong to.
const MAX_PAIRS: usize = 48;

/// Where a write starts.
pub enum Spot {
    /// Where the place's pointer into this region points.
    Into(RegionId),
    /// So many bytes into this object.
    Bytes(RegionId, Expr),
}

/// A byte that may be written.
struct Hit {
    cell: Candidate,
    /// Its place in the element, unless that is no plain integer.
    position: Option<Expr>,
    byte: Expr,
}

impl Lowerer<'_, '_> {
    /// Writes the value's bytes into what lies there. Gives the cells that are no plain
    /// integers, each with when it is hit, or None if nothing could be done.
    pub(super) fn overlay(
        &mut self,
        spot: Spot,
        place: &Place,
        value: &Value,
    ) -> Lowering<Option<Vec<(RegionId, Expr)>>> {
        let (Value::Int(value), Some(int)) = (value, place.ty.as_int().filter(|_| self.is_plain(place))) else {
            return Ok(None);
        };
        let (Spot::Into(target) | Spot::Bytes(target, _)) = spot;
        let object = self.memory.object_of(target);
        // What an argument points into may reach back before it.
        if !object.origin.is_tracked() || (object.is_array && matches!(object.origin, Origin::Pointee(_))) {
            return Ok(None);
        }
        let (value, mut hits) = (self.pin(value.clone(), Some(int)), Vec::new());
        let pointer = self.pin_pointer(place.pointer.clone());
        for further in 0..int.bytes() {
            let found = match &spot {
                Spot::Into(_) => self.outermost(target, &pointer, further),
                Spot::Bytes(_, bytes) => {
                    let whole = Candidate { when: Expr::Bool(true), region: target, index: Expr::integer(0) };
                    Some((whole, build::add(bytes.clone(), Expr::integer(further))))
                }
            };
            let Some((top, bytes)) = found else { return Ok(None) };
            let byte = extract(value.clone(), self.shift(Expr::integer(further), int));
            self.find_hits(top, bytes, &byte, &mut hits);
            if hits.len() > MAX_PAIRS {
                return Ok(None);
            }
        }
        let mut others = Vec::new();
        for Hit { cell: Candidate { when, region, index }, position, byte } in hits {
            let ty = self.memory[region].ty.clone();
            let (Some(position), Some(int)) = (position, ty.as_int()) else {
                others.push((region, when));
                continue;
            };
            self.when(when, place.span, |this| {
                let element =
                    Place::at(this.element(Pointer::start_of(region), index, &ty, place.span), &ty, place.span);
                let (old, shift) = (this.load(&element)?, this.shift(position, int));
                let old = this.as_number(old, &ty, place.span);
                let old = if int.bytes() == 1 { Expr::integer(0) } else { this.pin(old, Some(int)) };
                let change = build::binary(Op::Sub, byte, extract(old.clone(), shift.clone()));
                let new = build::add(old, build::builtin(Builtin::Shl, vec![change, shift]));
                this.store(&element, Value::Int(arithmetic::wrap(new, int)))
            })?;
        }
        Ok(Some(others))
    }

    /// Whether all its bits are its own.
    fn is_plain(&mut self, place: &Place) -> bool {
        let field = place.field.and_then(|(record, position)| Some(self.checker.fields(record)?[position].clone()));
        place.ty.as_int().is_some_and(|int| int.bits % 8 == 0) && !field.is_some_and(|field| field.is_bit_field())
    }

    /// The cells that may hold the byte that lies this far into an element.
    fn find_hits(&mut self, within: Candidate, bytes: Expr, byte: &Expr, hits: &mut Vec<Hit>) {
        let it = &self.memory[within.region];
        let (ty, field, children, has_cell) = (it.ty.clone(), it.field, it.children.clone(), it.cell.is_some());
        if has_cell {
            let place = Place { field, ..Place::whole(within.region, &ty, it.span) };
            let is_followed = self.is_plain(&place) && self.fit(within.region, &ty) == Some(within.region);
            // A bit-field may start in the last bit of its first byte.
            let size = self.checker.size(&ty).unwrap_or(1) + u64::from(ty.as_int().is_some() && !self.is_plain(&place));
            let is_inside = build::and(
                build::compare(Relation::Ge, bytes.clone(), Expr::integer(0)),
                build::compare(Relation::Lt, bytes.clone(), Expr::integer(size)),
            );
            let cell = Candidate { when: build::and(within.when, is_inside), ..within };
            let position = is_followed.then_some(if size == 1 { Expr::integer(0) } else { bytes });
            return hits.extend((cell.when != Expr::Bool(false)).then(|| Hit { cell, position, byte: byte.clone() }));
        }
        for child in children {
            match self.memory[child].field.map(|field| self.descend(&within, &bytes, field)) {
                Some(Some((inner, rest))) if inner.when != Expr::Bool(false) => self.find_hits(inner, rest, byte, hits),
                Some(None) => hits.extend(self.memory.cells_in(child).into_iter().map(|region| Hit {
                    cell: Candidate { region, ..within.clone() },
                    position: None,
                    byte: byte.clone(),
                })),
                _ => {}
            }
        }
    }

    /// How many bits lie below the byte at this position.
    fn shift(&self, position: Expr, int: IntType) -> Expr {
        let from_end = build::binary(Op::Sub, Expr::integer(int.bytes() - 1), position.clone());
        build::times(if self.checker.units[0].abi.big_endian { from_end } else { position }, 8)
    }
}

fn extract(value: Expr, shift: Expr) -> Expr {
    let byte = IntType::char(false);
    arithmetic::wrap(arithmetic::binary(Operator::ShiftRight, value, shift, byte), byte)
}
