//! Places in memory, and reading and writing them.

use super::address::{Route, Stride};
use super::alias::Write;
use super::memory::{Cell, Origin, RegionId};
use super::overlay::Spot;
use super::overrun::Overrun;
use super::pointer::Pointer;
use super::{ENTRY, Lowerer, Lowering, Value};
use crate::flow::build;
use crate::typed::{IntType, Kind, Qualifiers, Rank, RecordId, Storage, Type, VariableId, arithmetic};
use crate::{Refusal, Span};
use costdist_analysis::lang::{Builtin, Expr, Name};

/// How many fields a structure that is copied may have, those of inner structures included.
const MAX_FIELDS: usize = 5000;

/// A longer array is unknown in a copy of its structure.
const MAX_COPIED_ELEMENTS: u64 = 16;

#[derive(Clone, Debug)]
pub struct Place {
    pub pointer: Pointer,
    /// What it is accessed as.
    pub ty: Type,
    /// The field that it is reached as.
    pub field: Option<(RecordId, usize)>,
    /// None where the pointer is its own start.
    pub route: Option<Route>,
    pub overruns: Vec<Overrun>,
    pub span: Span,
}

impl Place {
    pub fn at(pointer: Pointer, ty: &Type, span: Span) -> Place {
        Place { pointer, ty: ty.clone(), field: None, route: None, overruns: Vec::new(), span }
    }

    pub fn whole(region: RegionId, ty: &Type, span: Span) -> Place {
        Place::at(Pointer::start_of(region), ty, span)
    }

    /// The member or element that lies this far into it.
    pub fn part(self, pointer: Pointer, ty: &Type, stride: Stride) -> Place {
        let mut route = self.route.unwrap_or(Route { start: self.pointer, strides: Vec::new() });
        route.strides.push(stride);
        Place { route: Some(route), overruns: self.overruns, ..Place::at(pointer, ty, self.span) }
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
        let object = self.memory.object(origin, &variable.name, &variable.ty, variable.span, owner);
        self.give_up_if_escaped(object);
        object
    }

    pub(super) fn variable(&mut self, id: VariableId, span: Span) -> Place {
        Place::whole(self.variable_region(id), &self.checker.variable(id).ty, span)
    }

    pub(super) fn index_in(&self, region: RegionId, pointer: &Pointer) -> Expr {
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
            origin if !origin.is_tracked() || self.memory.object_of(region).untracked => return None,
            Origin::Pointee(_) if is_untyped && own.kind != ty.kind && ty.kind != Kind::Void => {
                let aliasing = Qualifiers { aliasing: ty.element().qualifiers.aliasing, ..Qualifiers::default() };
                self.memory[region].ty = ty.element().unqualified().qualified(aliasing);
                self.memory.learned = true;
                if let (Kind::Void, Kind::Record(id), false) = (&own.kind, &ty.kind, self.memory[region].is_own) {
                    let holder = self.memory[region].spelling.replacen('*', "", 1);
                    self.memory[region].spelling = format!("*(({} *){holder})", self.checker.record_name(*id));
                }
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
                // An array input may be shorter than its field.
                let is_input = part.pointer.targets.iter().any(|&target| self.memory[target].described);
                if matches!(part.ty.kind, Kind::Int(_) | Kind::Pointer(_)) {
                    parts.push((path, self.load(&part)?));
                } else if let Some(elements) = self.elements_of(&part).filter(|_| !is_input) {
                    let values: Vec<Value> =
                        elements.iter().map(|element| self.load(element)).collect::<Lowering<_>>()?;
                    if values.iter().any(|value| !matches!(value, Value::Int(Expr::Unknown(..)))) {
                        parts.push((path, Value::Record((0..).map(|index| vec![index]).zip(values).collect())));
                    }
                }
            }
            return Ok(Value::Record(parts));
        }
        let mut value = None;
        for target in place.pointer.objects() {
            let here = self.load_from(target, place)?;
            value = Some(match value {
                Some(others) => self.select(&place.pointer.points_into(target), here, others, place.span),
                None => here,
            });
        }
        // A choice that is not named would be copied into every choice that depends on it.
        if let Some(Value::Pointer(pointer)) = value.as_mut().filter(|_| place.pointer.objects().len() > 1) {
            *pointer = self.pin_pointer(pointer.clone());
        }
        if let Some(Value::Pointer(pointer)) = &mut value {
            self.follow_link(place, pointer);
        }
        Ok(match (value, &place.ty.kind) {
            (Some(value), _) => self.unless_overrun(place, value),
            (None, Kind::Pointer(_)) => Value::Pointer(Pointer::unset()),
            (None, _) => self.unknown(&place.ty, place.span),
        })
    }

    fn load_from(&mut self, target: RegionId, place: &Place) -> Lowering<Value> {
        match (self.node_of(target), self.drawn_read(target, place)?) {
            (_, Some(drawn)) => Ok(drawn),
            (Some(node), _) => self.load_node(target, node, place),
            _ => {
                self.stay_inside(target, place);
                Ok(self.load_cell(target, place))
            }
        }
    }

    fn load_cell(&mut self, target: RegionId, place: &Place) -> Value {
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
        if let Some(character) = self.character(region, &cell.value, index.clone(), place.span) {
            return Value::Int(reinterpret(character, &self.memory[region].ty, &place.ty));
        }
        self.clues.pointer_reads.extend(cell.base.as_ref().map(|_| region));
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
            let value = Value::Int(reinterpret(value, &own.ty, &place.ty));
            return self.unless_closing(region, index, value, place);
        };
        let base = if let [only] = cell.targets[..] { Expr::integer(only.0) } else { read(base) };
        let offset = if self.has_offsets(&cell.targets) { read(&cell.value) } else { Expr::integer(0) };
        let subtree = cell.subtree.filter(|_| !self.memory[region].is_array);
        let [levels, split] = [0, 1].map(|at| subtree.as_ref().map(|names| Expr::Var(names[at].clone())));
        let has_height =
            cell.targets.iter().filter_map(|&it| self.node_of(it)).all(|it| self.memory.chains[it.0].has_height);
        let (targets, levels) = (cell.targets, levels.filter(|_| has_height));
        let holder = Some(region).filter(|&it| self.memory[it].is_private() && !self.memory[it].is_array);
        let pointer = Pointer { targets, base, offset, levels, split: split.map(Box::new), walked: None, holder };
        self.unless_closing(region, index, Value::Pointer(pointer), place)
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

    /// The elements of a short array of integers, which is copied with its structure.
    fn elements_of(&mut self, array: &Place) -> Option<Vec<Place>> {
        let ty = array.ty.element();
        let count = array.ty.count().filter(|&count| count <= MAX_COPIED_ELEMENTS && ty.as_int().is_some())?;
        let element = |index: u64| {
            let pointer = self.element(array.pointer.clone(), Expr::integer(index), ty, array.span);
            Place { overruns: array.overruns.clone(), ..Place::at(pointer, ty, array.span) }
        };
        Some((0..count).map(element).collect())
    }

    fn store_elements(&mut self, array: &Place, values: Vec<Value>) -> Lowering<()> {
        // One assignment is what an argument needs, and leaves no trace of the old contents.
        if let [region] = array.pointer.objects()[..]
            && self.memory[region].count == array.ty.count()
            && self.memory[region].ty.kind == array.ty.element().kind
            && !self.memory.is_scattered(region)
            && self.memory[region].field == array.field
            && self.fit(region, array.ty.element()) == Some(region)
            && let Some(cell) = self.cell(region)
        {
            let elements = values.into_iter().map(|value| self.as_number(value, array.ty.element(), array.span));
            let elements = Expr::Array(elements.collect());
            self.assign(&cell.value, elements);
            self.forget_aliases(region, array, Write::AS_DECLARED);
            return Ok(());
        }
        let elements = self.elements_of(array).unwrap_or_default();
        elements.iter().zip(values).try_for_each(|(element, value)| self.store(element, value))
    }

    /// The value has the place's type.
    pub(super) fn store(&mut self, place: &Place, mut value: Value) -> Lowering<()> {
        self.note_self_link(place, &value);
        let (targets, mut place) = (place.pointer.objects(), place.clone());
        let is_record = matches!(place.ty.kind, Kind::Record(id) if !self.checker.is_union(id) && self.checker.fields(id).is_some());
        if targets.len() > 1 || is_record || !place.overruns.is_empty() {
            (place.pointer, value) = (self.pin_pointer(place.pointer), self.pin_value(value, place.ty.as_int()));
        }
        self.spill(&place, &value)?;
        place.overruns.clear();
        if is_record {
            let mut given = if let Value::Record(parts) = value { parts } else { Vec::new() };
            for (path, part) in self.parts_of(&place)? {
                let known = given.iter().position(|(other, _)| *other == path).map(|at| given.swap_remove(at).1);
                match known {
                    Some(Value::Record(elements)) => {
                        self.store_elements(&part, elements.into_iter().map(|it| it.1).collect())?
                    }
                    known => self.store(&part, known.unwrap_or(Value::Untracked))?,
                }
            }
            return Ok(());
        }
        for &target in &targets {
            let condition = if targets.len() > 1 { place.pointer.points_into(target) } else { Expr::Bool(true) };
            self.when(condition, place.span, |this| this.store_into(target, &place, value.clone()))?;
        }
        Ok(())
    }

    fn store_into(&mut self, target: RegionId, place: &Place, value: Value) -> Lowering<()> {
        let pointer = if let Value::Pointer(pointer) = &value { Some(pointer.clone()) } else { None };
        self.store_beside_links(target, place, &value);
        if !matches!(value, Value::Untracked) {
            self.disturb_tokens(target, place.span);
        }
        let successor = match self.node_of(target) {
            Some(node) => self.store_node(node, place, value)?,
            None => self.store_cell(target, place, value).map(|()| None)?,
        };
        pointer.iter().for_each(|pointer| self.relink(target, place, pointer));
        successor.into_iter().for_each(|rank| self.set_successor(&place.pointer, rank));
        Ok(())
    }

    fn store_cell(&mut self, target: RegionId, place: &Place, value: Value) -> Lowering<()> {
        let is_null = matches!(&value, Value::Pointer(pointer) if pointer.is_only(RegionId::NULL));
        let fitting = self.fit(target, place.ty.element());
        match fitting.filter(|_| !place.ty.is_array()).and_then(|region| Some((region, self.cell(region)?))) {
            Some((region, _)) => {
                let value = match value {
                    Value::Int(number) => Value::Int(reinterpret(number, &place.ty, &self.memory[region].ty)),
                    other => other,
                };
                let index = self.index_in(region, &place.pointer);
                let mut updates = self.contents(region, value, place.span);
                let has_several = updates.len() > 1;
                for (_, value) in updates.iter_mut().filter(|it| has_several && !matches!(it.1, Expr::Unknown(..))) {
                    *value = self.pin(build::take(value), None);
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
            None => match self.overlay(Spot::Into(target), place, &value)? {
                Some(others) => {
                    for (cell, is_hit) in others {
                        self.when(is_hit, place.span, |this| {
                            this.forget(cell, place.span);
                            Ok(())
                        })?;
                    }
                }
                None => {
                    self.lose(&value);
                    self.forget(fitting.unwrap_or_else(|| self.extent(target)), place.span);
                }
            },
        }
        self.forget_aliases(fitting.unwrap_or(target), place, Write { is_as_declared: fitting.is_some(), is_null });
        Ok(())
    }

    /// What the variables of the region's cell must hold for one element to have this value.
    pub(super) fn contents(&mut self, region: RegionId, value: Value, span: Span) -> Vec<(Name, Expr)> {
        let ty = self.memory[region].ty.clone();
        let value = match (value, &ty.kind) {
            (value @ Value::Int(_), Kind::Int(_)) | (value @ Value::Pointer(_), Kind::Pointer(_)) => value,
            (other, _) => {
                self.lose(&other);
                // Only what code that is not seen hands back is stored in a local like this.
                if self.memory[region].is_private() && self.frame.instance != 0 {
                    self.meet_node(&other, &ty);
                }
                self.unknown(&ty, span)
            }
        };
        match (value, self.cell(region)) {
            (Value::Int(number), Some(cell)) => vec![(cell.value, number)],
            (Value::Pointer(pointer), Some(Cell { value, base: Some(base), .. })) => {
                self.share(&pointer, region);
                self.reopen_table(region);
                let walked = self.walked_for(region, &pointer);
                let targets = self.add_targets(region, &pointer.targets);
                let mut pointer = self.widen(pointer, &targets, span);
                let subtree = self.subtree_of(region, &targets).map(|[levels, split]| {
                    let known = pointer.levels.clone().unwrap_or_else(|| self.unknown_number(span));
                    [(levels, known), (split.clone(), self.split_for(&split, &mut pointer, span))]
                });
                let successor = self.memory[region].successor.clone().map(|name| {
                    pointer.offset = self.stable(build::take(&mut pointer.offset));
                    (name, build::add(pointer.offset.clone(), Expr::integer(-1)))
                });
                let offset = self.has_offsets(&targets).then_some((value, pointer.offset));
                let base = (targets.len() > 1).then_some((base, pointer.base));
                Vec::from_iter(
                    offset.into_iter().chain(base).chain(subtree.into_iter().flatten()).chain(walked).chain(successor),
                )
            }
            _ => Vec::new(),
        }
    }
}

/// The same bits as another type of the same width.
pub(super) fn reinterpret(value: Expr, from: &Type, to: &Type) -> Expr {
    match (from.as_int(), to.as_int()) {
        (Some(from), Some(to)) if from.signed != to.signed && to.rank != Rank::Bool => {
            arithmetic::convert(value, from, to)
        }
        _ => value,
    }
}
