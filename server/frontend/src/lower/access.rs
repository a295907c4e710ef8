//! Places in memory, and reading and writing them.

use super::memory::{Cell, Origin, RegionId};
use super::pointer::Pointer;
use super::{ENTRY, Lowerer, Lowering, Value};
use crate::flow::build;
use crate::typed::{IntType, Kind, Qualifiers, Rank, RecordId, Storage, Type, VariableId, arithmetic};
use crate::{Refusal, Span};
use costdist_analysis::lang::{Builtin, Expr, Name};

/// How many fields a structure that is copied may have, those of inner structures included.
const MAX_FIELDS: usize = 5000;

#[derive(Clone, Debug)]
pub struct Place {
    pub pointer: Pointer,
    /// What it is accessed as.
    pub ty: Type,
    /// The field that it is reached as.
    pub field: Option<(RecordId, usize)>,
    pub span: Span,
}

impl Place {
    pub fn whole(region: RegionId, ty: &Type, span: Span) -> Place {
        Place { pointer: Pointer::start_of(region), ty: ty.clone(), field: None, span }
    }
}

impl Lowerer<'_, '_> {
    pub(super) fn variable_region(&mut self, id: VariableId) -> RegionId {
        let (variable, owner) = (self.checker.variable(id), self.owner());
        let (origin, owner) = match variable.storage {
            Storage::Automatic if variable.addressed && owner != ENTRY => (Origin::Addressed(id), Some(owner)),
            Storage::Automatic => (Origin::Private(id, self.frame.instance), Some(owner)),
            Storage::Static | Storage::External => (Origin::Static(id), None),
        };
        self.memory.object(origin, &variable.name, &variable.ty, variable.span, owner)
    }

    pub(super) fn variable(&mut self, id: VariableId, span: Span) -> Place {
        Place::whole(self.variable_region(id), &self.checker.variable(id).ty, span)
    }

    /// The field at this position; with none, a member that is not known.
    pub(super) fn member(&mut self, whole: Place, position: Option<usize>, ty: &Type, span: Span) -> Place {
        let field = if let Kind::Record(id) = whole.ty.kind { position.map(|index| (id, index)) } else { None };
        let mut pointer = Pointer { targets: Default::default(), ..Pointer::start_of(RegionId::NULL) };
        for (index, target) in whole.pointer.objects().into_iter().enumerate() {
            let inner = self.member_in(target, &whole, field, span);
            let (here, others) = (Value::Pointer(inner.clone()), Value::Pointer(pointer));
            pointer = match (index > 0).then(|| self.select(&whole.pointer.points_into(target), here, others, span)) {
                Some(Value::Pointer(either)) => either,
                _ => inner,
            };
        }
        if pointer.targets.len() > 1 {
            pointer = self.pin_pointer(pointer);
        }
        let is_union = field.is_some_and(|(id, _)| self.checker.is_union(id));
        Place { pointer, ty: ty.clone(), field: field.filter(|_| !is_union), span }
    }

    fn member_in(&mut self, target: RegionId, whole: &Place, field: Option<(RecordId, usize)>, span: Span) -> Pointer {
        let Some((record, index)) = field.filter(|&(record, _)| !self.checker.is_union(record)) else {
            return self.unknown_member(target, whole, span);
        };
        let (region, element, is_aligned) = match self.fit(target, &whole.ty) {
            Some(region) => (region, self.index_in(region, &whole.pointer), Expr::Bool(true)),
            None => match self.element_at(target, whole) {
                Some((element, is_aligned)) => (target, element, is_aligned),
                None => return self.unknown_member(target, whole, span),
            },
        };
        let (child, ty) = self.field_region(region, record, index);
        let member = self.advance(Pointer::start_of(child), element, &ty, span);
        if is_aligned == Expr::Bool(true) {
            return member;
        }
        let elsewhere = Value::Pointer(self.unknown_member(target, whole, span));
        let either = self.select(&is_aligned, Value::Pointer(member), elsewhere, span);
        self.as_pointer(either, &ty, span)
    }

    /// For structures that are also stepped through in smaller units: which of them the place is, and when it is one.
    fn element_at(&mut self, region: RegionId, place: &Place) -> Option<(Expr, Expr)> {
        let (own, offset) = (self.memory[region].ty.clone(), place.pointer.offset.clone());
        if self.memory.object_of(region).untracked || !self.same_type(&own, &place.ty) {
            return None;
        }
        let steps = self.checker.size(&own)?.checked_div(self.memory[region].unit).filter(|&steps| steps > 0)?;
        if !self.memory[region].is_array {
            return Some((Expr::integer(0), build::equals(offset, 0)));
        }
        let offset = self.pin(offset, None);
        let divided = |builtin: Builtin| build::builtin(builtin, vec![offset.clone(), Expr::integer(steps)]);
        Some((divided(Builtin::Quot), build::equals(divided(Builtin::Rem), 0)))
    }

    fn unknown_member(&mut self, target: RegionId, whole: &Place, span: Span) -> Pointer {
        let region = &self.memory[target];
        let is_plain = matches!(region.origin, Origin::Anywhere | Origin::Fresh(_) | Origin::Function(_));
        if is_plain || (region.parent.is_some() && region.field.is_none()) {
            return Pointer::to(target, self.unknown_number(span));
        }
        // A pointer to a field may be turned back into one to the structure around it.
        let around: Vec<RegionId> = std::iter::successors(region.parent, |&inner| self.memory[inner].parent).collect();
        let viewed = around.into_iter().find(|&outer| self.same_type(&self.memory[outer].ty.clone(), &whole.ty));
        let view = self.memory.child(viewed.unwrap_or(target), None, "", &Kind::Opaque("".into()).into());
        Pointer::to(view, self.unknown_number(span))
    }

    pub(super) fn field_region(&mut self, parent: RegionId, record: RecordId, index: usize) -> (RegionId, Type) {
        let field = self.checker.fields(record).expect("a field was found in it")[index].clone();
        let ty = field.ty.qualified(self.memory[parent].ty.qualifiers);
        (self.memory.child(parent, Some((record, index)), &field.name, &ty), ty)
    }

    fn index_in(&self, region: RegionId, pointer: &Pointer) -> Expr {
        if self.memory[region].unit == 0 { Expr::integer(0) } else { pointer.offset.clone() }
    }

    /// The region of this type that a pointer into `region` stands for, if accesses to it can be followed.
    pub(super) fn fit(&mut self, region: RegionId, ty: &Type) -> Option<RegionId> {
        let own = self.memory[region].ty.clone();
        let is_untyped = match own.kind {
            Kind::Record(id) => self.checker.fields(id).is_none(),
            _ => own.kind == Kind::Void,
        };
        match self.memory[region].origin {
            Origin::Null | Origin::Anywhere | Origin::Fresh(_) | Origin::Function(_) => return None,
            _ if self.memory.object_of(region).untracked => return None,
            Origin::Pointee(_) if is_untyped && own.kind != ty.kind && ty.kind != Kind::Void => {
                let aliasing = Qualifiers { aliasing: ty.element().qualifiers.aliasing, ..Qualifiers::default() };
                self.memory[region].ty = ty.element().unqualified().qualified(aliasing);
                self.memory.learned = true;
                return Some(region);
            }
            _ => {}
        }
        let unit = self.memory[region].unit;
        if self.same_type(&own, ty) {
            return (unit == 0 || self.checker.size(&own).is_none_or(|size| size == unit)).then_some(region);
        }
        // A structure and its first field have the same address.
        if self.memory[region].is_array || unit != 0 {
            return None;
        }
        if let (Some(parent), Some((record, 0))) = (self.memory[region].parent, self.memory[region].field)
            && self.same_type(&Kind::Record(record).into(), ty)
        {
            return Some(parent);
        }
        let Kind::Record(record) = own.kind else { return None };
        let first = self.checker.fields(record)?.first()?.ty.clone();
        (!self.checker.is_union(record) && self.same_type(&first, ty)).then(|| self.field_region(region, record, 0).0)
    }

    pub(super) fn same_type(&mut self, a: &Type, b: &Type) -> bool {
        match (&a.kind, &b.kind) {
            (Kind::Int(a), Kind::Int(b)) => a.bits == b.bits,
            (Kind::Pointer(_), Kind::Pointer(_)) => true,
            (Kind::Record(a), Kind::Record(b)) => self.checker.same_record(*a, *b),
            (Kind::Float(a), Kind::Float(b)) => a == b,
            (Kind::Opaque(a), Kind::Opaque(b)) => a == b && !a.is_empty(),
            _ => false,
        }
    }

    /// The variables of an integer or pointer region.
    pub(super) fn cell(&mut self, region: RegionId) -> Option<Cell> {
        if self.memory[region].cell.is_none() && matches!(self.memory[region].ty.kind, Kind::Int(_) | Kind::Pointer(_))
        {
            let site = self.sites.at(self.memory[region].span);
            self.memory.add_cell(region, site);
            if let Some(pointer) = self.entry_pointer(region) {
                self.add_targets(region, &pointer.targets);
            }
        }
        if self.owner() == ENTRY && self.frame.describing {
            self.memory.mark(region, |region| &mut region.described);
            self.memory.mark(self.memory[region].object, |object| &mut object.described);
        }
        self.memory[region].cell.clone()
    }

    pub(super) fn load(&mut self, place: &Place) -> Lowering<Value> {
        if matches!(place.ty.kind, Kind::Record(_)) {
            self.leak(&place.pointer);
            let mut parts = Vec::new();
            for (path, part) in self.parts_of(place)? {
                if matches!(part.ty.kind, Kind::Int(_) | Kind::Pointer(_)) {
                    parts.push((path, self.load(&part)?));
                }
            }
            return Ok(Value::Record(parts));
        }
        let mut value = None;
        for target in place.pointer.objects() {
            let here = self.load_from(target, place);
            value = Some(match value {
                Some(others) => self.select(&place.pointer.points_into(target), here, others, place.span),
                None => here,
            });
        }
        // A choice that is not named would be copied into every choice that depends on it.
        if let Some(Value::Pointer(pointer)) = value.as_mut().filter(|_| place.pointer.objects().len() > 1) {
            *pointer = self.pin_pointer(pointer.clone());
        }
        Ok(value.unwrap_or_else(|| match place.ty.kind {
            Kind::Pointer(_) => {
                Value::Pointer(Pointer { targets: Default::default(), ..Pointer::start_of(RegionId::NULL) })
            }
            _ => self.unknown(&place.ty, place.span),
        }))
    }

    fn load_from(&mut self, target: RegionId, place: &Place) -> Value {
        let fitting = self.fit(target, &place.ty);
        // Nothing can change a volatile local that has no address.
        let is_volatile = |region: RegionId| {
            (place.ty.qualifiers.volatile || self.memory[region].ty.qualifiers.volatile)
                && !self.memory[region].is_private()
        };
        let Some((region, cell)) =
            fitting.filter(|&region| !is_volatile(region)).and_then(|it| Some((it, self.cell(it)?)))
        else {
            if !place.ty.is_float() {
                self.memory.mark(self.memory[target].object, |object| &mut object.leaks);
            }
            return self.unknown(&place.ty, place.span);
        };
        let (index, site) = (self.index_in(region, &place.pointer), self.sites.at(place.span));
        let read = |name: &Name| match self.memory[region].is_array {
            false => Expr::Var(name.clone()),
            true if self.memory.is_tracked(name) => {
                Expr::Builtin(Builtin::Get, vec![Expr::Var(name.clone()), index.clone()])
            }
            true => Expr::Unknown(self.memory[region].ty.as_int().and_then(IntType::range), Some(site)),
        };
        let Some(base) = &cell.base else {
            let own = &self.memory[region];
            let raw = read(&cell.value);
            let value = match own.ty.as_int() {
                Some(int) if own.unconverted => arithmetic::admit(raw, int),
                _ => raw,
            };
            return Value::Int(reinterpret(value, &own.ty, &place.ty));
        };
        let base = if let [only] = Vec::from_iter(&cell.targets)[..] { Expr::integer(only.0) } else { read(base) };
        let offset = if self.has_offsets(&cell.targets) { read(&cell.value) } else { Expr::integer(0) };
        Value::Pointer(Pointer { targets: cell.targets, base, offset })
    }

    /// The fields of a structure, through inner structures. Arrays and unions are not taken apart.
    fn parts_of(&mut self, place: &Place) -> Lowering<Vec<(Vec<usize>, Place)>> {
        let (mut parts, mut pending, mut seen) = (Vec::new(), vec![(Vec::new(), place.clone())], 0);
        while let Some((path, whole)) = pending.pop() {
            let fields = match whole.ty.kind {
                Kind::Record(id) if !self.checker.is_union(id) => self.checker.fields(id),
                _ => None,
            };
            let Some(fields) = fields else {
                parts.push((path, whole));
                continue;
            };
            seen += fields.len();
            if seen > MAX_FIELDS {
                let message = format!("this copies a structure with more than the limit of {MAX_FIELDS} fields");
                return Err(Refusal::unsupported(place.span, message));
            }
            for (index, field) in fields.iter().enumerate().rev() {
                let ty = field.ty.qualified(whole.ty.qualifiers);
                pending
                    .push(([&path[..], &[index]].concat(), self.member(whole.clone(), Some(index), &ty, whole.span)));
            }
        }
        Ok(parts)
    }

    /// The value has the place's type.
    pub(super) fn store(&mut self, place: &Place, mut value: Value) -> Lowering<()> {
        let (targets, mut place) = (place.pointer.objects(), place.clone());
        let is_record = matches!(place.ty.kind, Kind::Record(id) if !self.checker.is_union(id) && self.checker.fields(id).is_some());
        if targets.len() > 1 || is_record {
            (place.pointer, value) = (self.pin_pointer(place.pointer), self.pin_value(value, place.ty.as_int()));
        }
        if is_record {
            let mut given = if let Value::Record(parts) = value { parts } else { Vec::new() };
            for (path, part) in self.parts_of(&place)? {
                let known = given.iter().position(|(other, _)| *other == path).map(|at| given.swap_remove(at).1);
                self.store(&part, known.unwrap_or(Value::Untracked))?;
            }
            return Ok(());
        }
        for &target in &targets {
            let condition = if targets.len() > 1 { place.pointer.points_into(target) } else { Expr::Bool(true) };
            self.when(condition, place.span, |this| {
                this.store_into(target, &place, value.clone());
                Ok(())
            })?;
        }
        Ok(())
    }

    fn store_into(&mut self, target: RegionId, place: &Place, value: Value) {
        let fitting = self.fit(target, place.ty.element());
        match fitting.filter(|_| !place.ty.is_array()).and_then(|region| Some((region, self.cell(region)?))) {
            Some((region, _)) => {
                let value = match value {
                    Value::Int(number) => Value::Int(reinterpret(number, &place.ty, &self.memory[region].ty)),
                    other => other,
                };
                let index = self.index_in(region, &place.pointer);
                let mut updates = self.contents(region, value, place.span);
                if let [(_, first), (_, second)] = &mut updates[..] {
                    (*first, *second) = (self.pin(build::take(first), None), self.pin(build::take(second), None));
                }
                for (name, value) in updates {
                    let whole = Expr::Var(name.clone());
                    let is_array = self.memory[region].is_array;
                    self.assign(
                        &name,
                        if is_array { Expr::Builtin(Builtin::Set, vec![whole, index.clone(), value]) } else { value },
                    );
                }
            }
            None => {
                self.lose(&value);
                self.forget(fitting.unwrap_or_else(|| self.extent(target)), place.span);
            }
        }
        self.forget_aliases(fitting.unwrap_or(target), place, fitting.is_some());
    }

    /// What the variables of the region's cell must hold for one element to have this value.
    pub(super) fn contents(&mut self, region: RegionId, value: Value, span: Span) -> Vec<(Name, Expr)> {
        let ty = self.memory[region].ty.clone();
        let value = match (value, &ty.kind) {
            (value @ Value::Int(_), Kind::Int(_)) | (value @ Value::Pointer(_), Kind::Pointer(_)) => value,
            (other, _) => {
                self.lose(&other);
                self.unknown(&ty, span)
            }
        };
        match (value, self.cell(region)) {
            (Value::Int(number), Some(cell)) => vec![(cell.value, number)],
            (Value::Pointer(pointer), Some(Cell { value, base: Some(base), .. })) => {
                self.share(&pointer, region);
                let targets = self.add_targets(region, &pointer.targets);
                let pointer = self.widen(pointer, &targets, span);
                let offset = self.has_offsets(&targets).then_some((value, pointer.offset));
                offset.into_iter().chain((targets.len() > 1).then_some((base, pointer.base))).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// The same bits as another type of the same width.
fn reinterpret(value: Expr, from: &Type, to: &Type) -> Expr {
    match (from.as_int(), to.as_int()) {
        (Some(from), Some(to)) if from.signed != to.signed && to.rank != Rank::Bool => {
            arithmetic::convert(value, from, to)
        }
        _ => value,
    }
}
