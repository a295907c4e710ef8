//! What a store or a call may change besides what it names. docs/c-support.md states the rules.

use super::access::Place;
use super::memory::{Origin, RegionId, Targets};
use super::pointer::Pointer;
use super::reliance::Reliance;
use super::{Lowerer, Value};
use crate::Span;
use crate::flow::build;
use crate::typed::{FunctionId, Kind, RecordId, Storage, Type};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Overlap {
    No,
    /// Possible in C, but taken not to happen, and said so.
    Assumed,
    May,
}

/// What is known of a store.
#[derive(Clone, Copy, Default)]
pub struct Write {
    /// It has the type of the region that it goes to.
    pub is_as_declared: bool,
    pub is_null: bool,
}

impl Write {
    pub const AS_DECLARED: Write = Write { is_as_declared: true, is_null: false };
}

/// The type of an access, and the field that it is.
type Access<'t> = (&'t Type, Option<(RecordId, usize)>);

impl Lowerer<'_, '_> {
    pub(super) fn escape(&mut self, targets: &Targets) {
        for &target in targets.iter().filter(|&&target| target > RegionId::ANYWHERE) {
            self.memory.mark(self.memory[target].object, |object| &mut object.escaped);
            self.give_up_if_escaped(self.memory[target].object);
            self.untrack_if_reentered(target);
        }
    }

    /// Code that is not seen gets the pointer. Where that is into an array of numbers in a structure, it is taken to
    /// keep to that array, as C demands.
    pub(super) fn hand_over(&mut self, pointer: &Pointer, callee: &str) {
        for target in pointer.objects() {
            let it = &self.memory[target];
            let is_buffer = it.is_declared_array && it.field.is_some() && it.ty.as_int().is_some();
            if !is_buffer || self.memory.is_scattered(target) {
                self.escape(&[target].into());
                continue;
            }
            let (object, note) = (it.object, format!("{callee} is assumed to stay inside `{}`", it.spelling));
            self.memory.mark(target, |buffer| &mut buffer.escaped);
            self.untrack_if_reentered(target);
            let others = self.memory.cells_in(object).into_iter().filter(|&cell| !self.memory.has_escaped(cell));
            Vec::from_iter(others).into_iter().for_each(|cell| self.assume(cell, note.clone()));
        }
    }

    /// The value goes where the analysis cannot follow it.
    pub(super) fn lose(&mut self, value: &Value) {
        match value {
            Value::Pointer(pointer) => self.escape(&pointer.targets),
            Value::Record(parts) => parts.iter().for_each(|(_, part)| self.lose(part)),
            Value::Int(_) | Value::Untracked => {}
        }
    }

    /// The pointers in the arrays of what this points to are copied unseen.
    pub(super) fn leak(&mut self, pointer: &Pointer) {
        for region in pointer.objects().into_iter().flat_map(|target| self.memory.cells_in(target)).collect::<Vec<_>>()
        {
            if let Some(cell) = self.memory[region].cell.clone().filter(|_| self.memory[region].is_array) {
                self.escape(&cell.targets);
            }
        }
    }

    /// The pointer is stored in `holder`.
    pub(super) fn share(&mut self, pointer: &Pointer, holder: RegionId) {
        if matches!(self.memory[holder].origin, Origin::Static(_) | Origin::Pointee(_)) && !self.is_link(holder) {
            self.clues.inserted.extend(pointer.targets.iter().filter(|_| self.frame.instance != 0));
        }
        if !self.memory[holder].is_private() {
            pointer.targets.iter().for_each(|&target| self.untrack_if_reentered(target));
        }
    }

    /// A local of a recursive function cannot be one variable once another call of that function can reach it.
    pub(super) fn untrack_if_reentered(&mut self, region: RegionId) {
        if let Origin::Lent(local) = self.memory[region].origin {
            self.memory.mark(self.memory[region].object, |object| &mut object.untracked);
            return self.untrack_if_reentered(local);
        }
        let object = self.memory.object_of(region);
        if let (Origin::Addressed(_), Some(owner)) = (object.origin, object.owner)
            && self.recursive.contains_key(&FunctionId(owner.0))
        {
            self.memory.mark(self.memory[region].object, |object| &mut object.untracked);
        }
    }

    /// Gives all the targets of the pointer cell.
    pub(super) fn add_targets(&mut self, region: RegionId, more: &Targets) -> Targets {
        let mut targets = self.memory[region].cell.as_ref().map(|cell| cell.targets.clone()).unwrap_or_default();
        self.unite(&mut targets, more);
        if let Some(cell) = self.memory[region].cell.as_mut().filter(|cell| cell.targets != targets) {
            cell.targets.clone_from(&targets);
            self.memory.learned = true;
        }
        targets
    }

    /// What can be reached from an object that has escaped, or from a global that other code can see, has too.
    pub(super) fn spread_escapes(&mut self) {
        for region in self.memory.cells.clone() {
            let object = self.memory.object_of(region);
            let is_open = object.escaped || object.leaks || object.untracked;
            let is_visible = match object.origin {
                Origin::Static(id) => {
                    self.checker.variable(id).storage == Storage::External || self.is_pointed_to(region)
                }
                origin => matches!(origin, Origin::Pointee(_)),
            };
            let mut targets = self.memory[region].cell.as_ref().map(|cell| cell.targets.clone()).unwrap_or_default();
            targets.retain(|&target| {
                is_open
                    || (is_visible
                        && self.memory[target].origin != Origin::Pointee(region)
                        && !self.memory.object_of(target).is_own)
            });
            self.escape(&targets);
        }
    }

    /// What a write into the region may reach when it is not of the region's type.
    pub(super) fn extent(&self, region: RegionId) -> RegionId {
        let this = &self.memory[region];
        match (this.parent, this.field) {
            (Some(viewed), None) => self.extent(viewed),
            _ if self.confines(region) => region,
            _ => this.object,
        }
    }

    /// Makes all that the region holds unknown.
    pub(super) fn forget(&mut self, region: RegionId, span: Span) {
        for region in self.memory.cells_in(region) {
            if !self.is_constant(region) && !self.memory.object_of(region).untracked {
                self.count_forgotten();
                let unknown = self.unknown(&self.memory[region].ty.clone(), span);
                self.set_all(region, unknown, span);
            }
        }
    }

    /// Gives every element of a cell this value.
    pub(super) fn set_all(&mut self, region: RegionId, value: Value, span: Span) {
        for (name, value) in self.contents(region, value, span) {
            self.assign(&name, if self.memory[region].is_array { build::fill(value) } else { value });
        }
    }

    /// After a write to `written`, forgets what may be the same memory under another name.
    pub(super) fn forget_aliases(&mut self, written: RegionId, place: &Place, write: Write) {
        match self.memory[written].origin {
            _ if self.frame.instance == 0 => return,
            Origin::Anywhere | Origin::Pointee(_) | Origin::Static(_) => {
                self.touch_nodes(written, place, write.is_null)
            }
            Origin::Fresh(_) if self.memory[written].may_be_old => self.touch_nodes(written, place, write.is_null),
            Origin::Node(..) => {}
            _ => return,
        }
        let field = if write.is_as_declared { self.memory[written].field } else { place.field };
        for other in self.memory.cells.clone() {
            if self.memory[other].object == self.memory[written].object || self.memory[other].is_private() {
                continue;
            }
            let (other_ty, other_field) = (self.memory[other].ty.clone(), self.memory[other].field);
            let is_same_field = field.is_some() && field == other_field;
            let mut overlap = self.overlap(written, other, is_same_field);
            let is_within_reach = written == RegionId::ANYWHERE && (is_same_field || self.memory.has_escaped(other));
            if self.memory[other].is_given && (!is_within_reach || (self.is_bound_function(other) && !is_same_field)) {
                overlap = overlap.min(Overlap::Assumed);
            }
            if overlap == Overlap::No || !self.may_alias((place.ty.element(), field), (&other_ty, other_field)) {
                continue;
            }
            if overlap == Overlap::May {
                self.forget(other, place.span);
            } else if !self.question.wants_leads {
                let what = &self.memory[other].spelling;
                self.assume(other, Reliance::Unaliased(what.to_string()));
            }
        }
    }

    /// After a call of code that is not seen, forgets all that it can reach.
    pub(super) fn forget_reachable(&mut self, callee: &str, may_be_ours: bool, span: Span) {
        self.touch_reachable_nodes(callee, span);
        let is_callback =
            |id: RegionId| matches!(self.memory[id].origin, Origin::Function(_)) && self.memory[id].escaped;
        let may_be_ours = may_be_ours || self.memory.ids().any(is_callback);
        for region in self.memory.cells.clone() {
            let overlap = match self.memory[region].origin {
                _ if self.is_constant(region) => Overlap::No,
                _ if self.is_bound_function(region) => Overlap::Assumed,
                _ if self.memory.has_escaped(region) => Overlap::May,
                Origin::Static(_) if self.memory[region].is_given => Overlap::Assumed,
                Origin::Static(id) if self.checker.variable(id).storage == Storage::External => Overlap::May,
                Origin::Static(_) if may_be_ours || self.is_pointed_to(region) => Overlap::May,
                Origin::Static(_) => Overlap::Assumed,
                Origin::Pointee(_) if self.counts_as_described(region) => Overlap::Assumed,
                Origin::Pointee(_) => Overlap::May,
                _ => Overlap::No,
            };
            match overlap {
                Overlap::May if self.drop_first_nodes(region, callee, span) => {}
                Overlap::May => self.forget(region, span),
                Overlap::Assumed if !self.question.wants_leads => {
                    let object = self.memory[region].spelling.to_string();
                    self.assume(region, Reliance::Spared { object, call: callee.to_string() })
                }
                Overlap::Assumed | Overlap::No => {}
            }
        }
    }

    pub(super) fn assume(&mut self, region: RegionId, note: impl Into<Reliance>) {
        let (it, note) = (&self.memory[region], note.into());
        let names = it.cell.iter().map(|cell| &cell.value).chain(it.text.iter().map(|text| &text.length));
        self.findings.assumptions.extend(names.map(|name| (name.clone(), note.clone())));
    }

    /// Inference must see which numbers would bound a loop once they were described.
    fn counts_as_described(&self, region: RegionId) -> bool {
        let it = &self.memory[region];
        it.described || (self.question.wants_leads && matches!(it.origin, Origin::Pointee(_)) && !it.is_array)
    }

    /// Were it forgotten, the calls through it would go uncounted, which is a worse guess than that it stays.
    fn is_bound_function(&self, region: RegionId) -> bool {
        let it = &self.memory[region];
        it.is_given && it.ty.pointee().is_some_and(|target| matches!(target.kind, Kind::Function(_)))
    }

    fn is_constant(&self, region: RegionId) -> bool {
        matches!(self.memory[region].origin, Origin::Static(_)) && self.memory.object_of(region).ty.qualifiers.constant
    }

    /// Whether the file may make a pointer to this part of a global.
    fn is_pointed_to(&self, region: RegionId) -> bool {
        let Origin::Static(id) = self.memory[region].origin else { return false };
        self.memory[region].is_array || self.checker.variable(id).addressed
    }

    /// Whether two objects can be the same, by where they come from.
    fn overlap(&self, written: RegionId, other: RegionId, is_same_field: bool) -> Overlap {
        let is_described = self.counts_as_described(other);
        let global = |region: RegionId, id| match self.checker.variable(id).storage {
            _ if self.is_constant(region) => Overlap::No,
            _ if self.is_pointed_to(region) => Overlap::May,
            Storage::External => Overlap::Assumed,
            _ => Overlap::No,
        };
        let spared = if is_described { Overlap::Assumed } else { Overlap::May };
        // A node is an object that the annotation describes, as is what an argument points to.
        let origin = self.node_of(written).map_or(self.memory[written].origin, |_| Origin::Pointee(written));
        match (origin, self.memory[other].origin) {
            _ if self.is_constant(other) || self.is_restricted(written) => Overlap::No,
            (Origin::Fresh(_), _) => self.overlap(RegionId::ANYWHERE, other, is_same_field).min(Overlap::Assumed),
            (Origin::Anywhere, _) if self.memory.has_escaped(other) => Overlap::May,
            (Origin::Anywhere, Origin::Addressed(_)) if self.memory.object_of(other).was_shown => Overlap::May,
            _ if self.is_restricted(other) => Overlap::No,
            (Origin::Anywhere, Origin::Pointee(_)) if is_same_field => Overlap::May,
            (Origin::Anywhere | Origin::Pointee(_), Origin::Pointee(_)) => spared,
            (Origin::Pointee(_), Origin::Static(id)) if self.memory[other].is_array => global(other, id).min(spared),
            (Origin::Anywhere | Origin::Pointee(_), Origin::Static(id)) => global(other, id),
            (Origin::Static(id), Origin::Pointee(_)) => global(written, id).min(spared),
            _ => Overlap::No,
        }
    }

    fn is_restricted(&self, region: RegionId) -> bool {
        matches!(self.memory[region].origin, Origin::Pointee(holder) if self.memory[holder].ty.qualifiers.restrict)
    }

    /// C's rule of effective types, with different fields kept apart.
    pub(super) fn may_alias(&mut self, (a, a_field): Access, (b, b_field): Access) -> bool {
        let is_raw = |ty: &Type, field: Option<_>| match ty.kind {
            _ if ty.qualifiers.aliasing => true,
            Kind::Int(int) => int.bits == 8 && field.is_none(),
            Kind::Opaque(_) | Kind::Void | Kind::Record(_) => field.is_none(),
            _ => false,
        };
        match (a_field, b_field) {
            _ if is_raw(a, a_field) || is_raw(b, b_field) => true,
            (Some((first, at)), Some((second, other_at))) => {
                if self.checker.may_be_same_record(first, second) {
                    at == other_at
                } else {
                    self.checker.units.iter().any(|unit| unit.abi.types_alias)
                }
            }
            _ if self.checker.units.iter().any(|unit| unit.abi.types_alias) => true,
            _ => self.same_type(a, b) || matches!(a.kind, Kind::Opaque(_) | Kind::Record(_)),
        }
    }
}
