//! Finds the fields that a place stands for, also through a pointer that was made to something else.

use super::access::Place;
use super::memory::RegionId;
use super::pointer::Pointer;
use super::{Lowerer, Value};
use crate::Span;
use crate::flow::build;
use crate::typed::{Kind, RecordId, Type};
use costdist_analysis::lang::{Builtin, Expr, Op, Relation};

/// An access that may be to more fields than this is to none that is known.
const MAX_CANDIDATES: usize = 8;

/// An element of a region, and when it is the one that is meant.
#[derive(Clone)]
pub struct Candidate {
    pub when: Expr,
    pub region: RegionId,
    pub index: Expr,
}

impl Lowerer<'_, '_> {
    /// The field at this position; with none, a member that is not known.
    pub(super) fn member(&mut self, whole: Place, position: Option<usize>, ty: &Type, span: Span) -> Place {
        let field = if let Kind::Record(id) = whole.ty.kind { position.map(|index| (id, index)) } else { None };
        let is_union = field.is_some_and(|(id, _)| self.checker.is_union(id));
        let pointer = match is_union {
            true => whole.pointer.clone(),
            false => self.for_each_target(&whole.pointer, span, |this, it| this.member_in(it, &whole, field, span)),
        };
        let bytes = if is_union { Some(0) } else { field.and_then(|(id, index)| self.checker.offset(id, index)) };
        Place { field: field.filter(|_| !is_union), span, ..whole.part(pointer, ty, (Expr::integer(1), bytes)) }
    }

    /// What the pointer points to, as a thing of this type.
    pub(super) fn dereference(&mut self, pointer: Pointer, ty: &Type, span: Span) -> Place {
        let size = self.checker.size(ty).unwrap_or(1);
        let overruns = self.overruns(&pointer, Some(Expr::integer(size)), span);
        let is_scalar = matches!(ty.kind, Kind::Int(_) | Kind::Pointer(_) | Kind::Float(_));
        let mut found = Vec::new();
        for target in pointer.objects().into_iter().filter(|_| is_scalar) {
            if self.fit(target, ty).is_none() {
                found.extend(self.locate(target, &pointer, 0, ty).into_iter().map(|it| (target, it)));
            }
        }
        let mut resolved = pointer.clone();
        let mut holders = Vec::from_iter(found.iter().map(|it| it.0));
        holders.dedup();
        for holder in holders {
            self.stay_inside_at(holder, &pointer, self.index_in(holder, &pointer), span);
        }
        for (target, Candidate { when, region, index }) in found {
            let element = self.element(Pointer::start_of(region), index, ty, span);
            resolved = self.either(&build::and(pointer.points_into(target), when), element, resolved, span);
        }
        if resolved.targets != pointer.targets {
            resolved = self.pin_pointer(resolved);
        }
        Place { overruns, ..Place::at(resolved, ty, span) }
    }

    pub(super) fn for_each_target(
        &mut self,
        pointer: &Pointer,
        span: Span,
        mut make: impl FnMut(&mut Self, RegionId) -> Pointer,
    ) -> Pointer {
        let mut all = None;
        for target in pointer.objects() {
            let here = make(self, target);
            all = Some(match all {
                Some(others) => self.either(&pointer.points_into(target), here, others, span),
                None => here,
            });
        }
        match all {
            Some(all) if all.targets.len() > 1 => self.pin_pointer(all),
            all => all.unwrap_or_else(Pointer::unset),
        }
    }

    fn either(&mut self, condition: &Expr, then: Pointer, otherwise: Pointer, span: Span) -> Pointer {
        if *condition == Expr::Bool(true) {
            return then;
        }
        let either = self.select(condition, Value::Pointer(then), Value::Pointer(otherwise), span);
        self.as_pointer(either, &Kind::Void.into(), span)
    }

    fn member_in(&mut self, target: RegionId, whole: &Place, field: Option<(RecordId, usize)>, span: Span) -> Pointer {
        if let Some(node) = self.node_of(target) {
            return self.node_member(node, &whole.pointer, field, span);
        }
        let Some((record, position)) = field else { return self.unknown_member(target, whole, span) };
        let mut found = match self.fit(target, &whole.ty) {
            Some(region) => {
                vec![Candidate { when: Expr::Bool(true), region, index: self.index_in(region, &whole.pointer) }]
            }
            None => self.locate(target, &whole.pointer, 0, &whole.ty),
        };
        let declared = self.checker.fields(record).expect("a field was found in it")[position].clone();
        found.iter_mut().for_each(|it| it.region = self.field_region(it.region, record, position).0);
        if found.is_empty() && self.enclosing(target, &whole.ty).is_some() {
            self.leave_field(target);
            return self.unknown_member(target, whole, span);
        }
        // Another structure lies there, which may have a field of this type in the same place.
        if found.is_empty()
            && !declared.is_bit_field()
            && let Some(bytes) = self.checker.offset(record, position)
        {
            found = self.locate(target, &whole.pointer, bytes, &declared.ty);
        }
        let mut pointer = None;
        for Candidate { when, region, index } in found {
            let member = self.element(Pointer::start_of(region), index, &declared.ty, span);
            if when == Expr::Bool(true) {
                return member;
            }
            let others = pointer.unwrap_or_else(|| self.unknown_member(target, whole, span));
            pointer = Some(self.either(&when, member, others, span));
        }
        pointer.unwrap_or_else(|| self.unknown_member(target, whole, span))
    }

    /// The things of this type that may start `further` bytes after where the pointer points into `target`.
    pub(super) fn locate(&mut self, target: RegionId, pointer: &Pointer, further: u64, ty: &Type) -> Vec<Candidate> {
        let mut found = Vec::new();
        if let Some((top, bytes)) = self.outermost(target, pointer, further).filter(|_| !ty.is_array()) {
            self.search(top, bytes, ty, &mut found);
        }
        if found.len() > MAX_CANDIDATES { Vec::new() } else { found }
    }

    /// The same place as so many bytes into an element of the largest region that the pointer can move in.
    pub(super) fn outermost(&mut self, target: RegionId, pointer: &Pointer, further: u64) -> Option<(Candidate, Expr)> {
        let it = &self.memory[target];
        if !it.origin.is_tracked() || it.is_view() || self.memory.object_of(target).untracked {
            return None;
        }
        let (own, unit) = (it.ty.clone(), it.unit);
        let size = self.checker.size(&own).filter(|&size| size > 0)?;
        let (mut region, mut bytes) = (target, Expr::integer(further));
        let mut index = self.index_in(target, pointer);
        if self.memory.is_scattered(target) {
            if further >= size || (unit != 0 && unit != size) {
                return None;
            }
        } else if !self.memory[target].is_array || further >= size || unit != size {
            bytes = build::add(build::times(index, unit), bytes);
            while let Some(parent) = self.memory[region].parent.filter(|_| !self.confines(region)) {
                (bytes, region) = (build::add(bytes, Expr::integer(self.start_in_parent(region)?)), parent);
            }
            (index, bytes) = if self.memory[region].is_array { divide(bytes, size) } else { (Expr::integer(0), bytes) };
        }
        Some((Candidate { when: Expr::Bool(true), region, index }, bytes))
    }

    fn search(&mut self, within: Candidate, bytes: Expr, ty: &Type, found: &mut Vec<Candidate>) {
        let own = self.memory[within.region].ty.clone();
        if self.same_type(&own, ty) {
            let when = build::and(within.when, build::equals(bytes, 0));
            return found.extend((when != Expr::Bool(false)).then_some(Candidate { when, ..within }));
        }
        let Kind::Record(record) = own.kind else { return };
        let fields = self.checker.fields(record).filter(|_| !self.checker.is_union(record)).unwrap_or_default();
        for (position, field) in fields.iter().enumerate().filter(|(_, field)| !field.is_bit_field()) {
            let element = field.ty.element();
            if (matches!(element.kind, Kind::Record(_)) || self.same_type(element, ty))
                && found.len() <= MAX_CANDIDATES
                && let Some((inner, rest)) = self.descend(&within, &bytes, (record, position))
                && inner.when != Expr::Bool(false)
            {
                self.search(inner, rest, ty, found);
            }
        }
    }

    /// From bytes into a structure to bytes into an element of its field. None if the layout is not known.
    pub(super) fn descend(
        &mut self,
        within: &Candidate,
        bytes: &Expr,
        (record, position): (RecordId, usize),
    ) -> Option<(Candidate, Expr)> {
        let (region, ty) = self.field_region(within.region, record, position);
        let rest = build::binary(Op::Sub, bytes.clone(), Expr::integer(self.checker.offset(record, position)?));
        if !ty.is_array() {
            return Some((Candidate { region, ..within.clone() }, rest));
        }
        let (size, count) = (self.checker.size(ty.element()).filter(|&size| size > 0)?, ty.count()?);
        let is_inside = build::and(
            build::compare(Relation::Ge, rest.clone(), Expr::integer(0)),
            build::compare(Relation::Lt, rest.clone(), Expr::integer(size.saturating_mul(count))),
        );
        let (at, rest) = divide(rest, size);
        let index = build::add(build::times(within.index.clone(), count), at);
        Some((Candidate { when: build::and(within.when.clone(), is_inside), region, index }, rest))
    }

    pub(super) fn start_in_parent(&mut self, region: RegionId) -> Option<u64> {
        let (record, position) = self.memory[region].field?;
        self.checker.offset(record, position)
    }

    /// A pointer to a field may be turned back into one to a structure around it.
    fn enclosing(&mut self, field: RegionId, ty: &Type) -> Option<RegionId> {
        let around: Vec<RegionId> = self.memory.outwards(field).skip(1).collect();
        around.into_iter().find(|&outer| self.same_type(&self.memory[outer].ty.clone(), ty))
    }

    fn unknown_member(&mut self, target: RegionId, whole: &Place, span: Span) -> Pointer {
        let region = &self.memory[target];
        if !region.origin.is_tracked() || region.is_view() {
            return Pointer::to(target, self.unknown_number(span));
        }
        let viewed = self.enclosing(target, &whole.ty);
        let view = self.memory.child(viewed.unwrap_or(target), None, "", &Kind::Opaque("".into()).into());
        Pointer::to(view, self.unknown_number(span))
    }

    pub(super) fn field_region(&mut self, parent: RegionId, record: RecordId, index: usize) -> (RegionId, Type) {
        let field = self.checker.fields(record).expect("a field was found in it")[index].clone();
        let ty = field.ty.qualified(self.memory[parent].ty.qualifiers);
        (self.memory.child(parent, Some((record, index)), &field.name, &ty), ty)
    }
}

/// The element that holds this byte, and the place in it.
fn divide(bytes: Expr, size: u64) -> (Expr, Expr) {
    if size == 1 {
        return (bytes, Expr::integer(0));
    }
    let [element, rest] =
        [Builtin::Quot, Builtin::Rem].map(|it| build::builtin(it, vec![bytes.clone(), Expr::integer(size)]));
    (element, rest)
}
