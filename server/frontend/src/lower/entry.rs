//! The entry routine: the state in which the analysed function starts, and the call of it.

use super::access::Place;
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::question::Given;
use super::{ENTRY, Frame, Lowerer, Lowering, Value};
use crate::flow::build;
use crate::typed::{self, Body, Kind, Type, arithmetic};
use crate::{Driver, Refusal, Span};

use costdist_analysis::lang::{Builtin, Expr, Name, Op, Relation};

/// Pointers that are reached through more pointers than this, on entry, may point anywhere.
const MAX_POINTER_DEPTH: usize = 4;

/// A row of a larger array gets its input one element at a time.
const MAX_ROW: u64 = 256;

/// The array inputs and named objects so far, each with where it is held.
pub type Arrays = Vec<(Expr, Pointer)>;

impl Lowerer<'_, '_> {
    pub(super) fn add_entry(&mut self, root: &Body) {
        self.add_instance(None, ENTRY, root);
    }

    /// Gives the measured variable.
    pub(super) fn entry(&mut self, root: &Body) -> Lowering<Name> {
        self.frame = Frame { counting: self.question.inside.is_none(), ..Frame::default() };
        let counter = self.instances[0].counter.clone();
        let (measured, run) = self.nested(|this| this.run(root))?;
        let ((), mut body) = self.nested(|this| {
            this.assign(&counter, Expr::integer(0));
            this.assign(&this.last_operation.clone(), Expr::integer(0));
            for room in this.memory.token_rooms.clone() {
                this.assign(&room.bytes, Expr::Unknown(None, None));
            }
            this.memory.ids().try_for_each(|region| this.set_up(region))
        })?;
        body.extend(run);
        self.instances[0].routine.body = body;
        Ok(measured.unwrap_or(counter))
    }

    fn run(&mut self, root: &Body) -> Lowering<Option<Name>> {
        let question = self.question;
        let places: Vec<Place> =
            root.parameters.iter().map(|&id| self.variable(id, self.checker.variable(id).span)).collect();
        self.frame.describing = true;
        let mut arrays = Arrays::new();
        // A pointer can be made to point to a declared array, but not the other way round.
        let is_declared = |it: &&super::question::State| {
            let is_behind_pointer = self.checker.sources.text(it.path.span).contains("->");
            it.path.ty.is_array()
                && (!is_behind_pointer || matches!(it.value, super::question::Description::Formula(_)))
        };
        let (declared, mut others): (Vec<_>, Vec<_>) = question.with.iter().partition(is_declared);
        // A pointer has its value before a path goes through it.
        others.sort_by_key(|it| if it.path.ty.as_int().is_some() { usize::MAX } else { it.path.tokens.len() });
        (self.described_objects, self.described_chains) = (0, 0);
        for state in declared {
            let place = self.place(&state.path)?;
            self.describe(&place, state.is_every, &state.value, &mut arrays)?;
        }
        for (place, given) in places.iter().zip(&question.arguments) {
            given.iter().try_for_each(|given| self.describe(place, false, given, &mut arrays))?;
        }
        for state in others {
            let place = self.place(&state.path)?;
            self.describe(&place, state.is_every, &state.value, &mut arrays)?;
        }
        self.describe_loops()?;
        self.describe_draws()?;
        self.open_pools();
        self.frame.describing = false;
        let mut arguments = Vec::new();
        for place in places {
            arguments.push((self.load(&place)?, place.ty));
        }
        let result = self.enter(question.function, root, &arguments, root.name)?;
        self.warn_of_unused_draws();
        if !question.measures_return {
            return Ok(None);
        }
        let (measured, value) = (self.temporary("result", None), self.as_number(result, &root.result, root.name));
        self.assign(&measured, value);
        Ok(Some(measured))
    }

    pub(super) fn describe_formula(&mut self, place: &Place, given: &Given, arrays: &mut Arrays) -> Lowering<()> {
        let what = self.checker.sources.text(place.span);
        let fault = |message: String| Err(Refusal::error(given.span, message));
        match (&place.ty.kind, given.length.is_some()) {
            (Kind::Opaque(_), _) | (Kind::Float(_), false) => {
                self.findings
                    .ignored
                    .push((given.span, format!("`{what}` is not of a known integer type, so its value is not used")));
                Ok(())
            }
            (Kind::Int(_), false) => {
                let value = Value::Int(self.described_number(given, &place.ty, what)?);
                if self.has_nodes(&place.pointer) {
                    return self.store(place, value);
                }
                let region = self.described_region(&place.pointer, &place.ty, place)?;
                if self.memory[region].ty.qualifiers.volatile && !self.memory[region].is_private() {
                    self.findings
                        .ignored
                        .push((given.span, format!("`{what}` is volatile, so each read of it gives an unknown value")));
                }
                self.store(place, value)
            }
            (Kind::Pointer(_), true) => {
                if let Some((_, pointer)) = arrays.iter().find(|(input, _)| *input == given.value) {
                    let array = pointer.objects()[0];
                    let holder = self.described_region(&place.pointer, &place.ty, place)?;
                    self.memory.learned |= self.memory[holder].entry_target.replace(array) != Some(array);
                    return self.store(place, Value::Pointer(pointer.clone()));
                }
                let value = self.load(place)?;
                let pointer = self.as_pointer(value, &place.ty, place.span);
                self.describe_array(&pointer, place, given, arrays)
            }
            (Kind::Array(..), true) => self.describe_array(&place.pointer, place, given, arrays),
            (Kind::Pointer(_), false) if build::is_zero(&given.value) => {
                self.store(place, Value::Pointer(Pointer::start_of(RegionId::NULL)))
            }
            (Kind::Pointer(_) | Kind::Array(..), false) => Err(super::describe::not_a_pointer(given.span, what)),
            (_, true) => fault(format!("`{what}` is neither a pointer nor an array, so it cannot hold an array input")),
            (_, false) => {
                fault(format!("`{what}` is no integer: write `_` for it, and give its fields in a `with:` clause"))
            }
        }
    }

    /// The value as the integer type holds it.
    pub(super) fn described_number(&mut self, given: &Given, ty: &Type, what: &str) -> Lowering<Expr> {
        let Some(int) = ty.as_int().filter(|_| is_whole(&given.value) && given.length.is_none()) else {
            let message = format!(
                "`{what}` is an integer, and this may not be one; `/` is exact here, so round with `floor(...)`"
            );
            return Err(Refusal::error(given.span, message));
        };
        self.warn_of_overflow(given, int, what);
        let is_fitting = fits(given, int) == Expr::Bool(true);
        Ok(if is_fitting { given.value.clone() } else { arithmetic::admit(given.value.clone(), int) })
    }

    /// A signed type is taken as unbounded, which is no help to one who passes it a number that it cannot hold.
    fn warn_of_overflow(&mut self, given: &Given, ty: typed::IntType, what: &str) {
        let (least, most) = ty.limits();
        let mut ends = given.limits.iter().flat_map(|(low, high)| [low, high]).filter_map(build::constant);
        if let Some(end) = ends.find(|end| ty.range().is_none() && (**end < least || **end > most)) {
            let message = format!("`{what}` has {} bits and cannot hold {end}; the answer is as if it could", ty.bits);
            self.findings.ignored.push((given.span, message));
        }
    }

    pub(super) fn described_region(&mut self, pointer: &Pointer, ty: &Type, place: &Place) -> Lowering<RegionId> {
        // Later stores add targets to a pointer, but on entry it has the first.
        let region = pointer.objects().into_iter().find(|&target| target != RegionId::ANYWHERE);
        let fitting = region.and_then(|region| if ty.kind == Kind::Void { Some(region) } else { self.fit(region, ty) });
        fitting.ok_or_else(|| {
            let what = self.checker.sources.text(place.span);
            let cause = "it is in a union or behind an array of pointers, or it is also accessed as another type";
            Refusal::unsupported(
                place.span,
                format!("`{what}` is not tracked ({cause}); pass the value as an argument instead"),
            )
        })
    }

    pub(super) fn describe_array(
        &mut self,
        pointer: &Pointer,
        place: &Place,
        given: &Given,
        arrays: &mut Arrays,
    ) -> Lowering<()> {
        let region = self.described_region(pointer, place.ty.pointee().unwrap_or(&place.ty).element(), place)?;
        let first = self.index_in(region, pointer);
        arrays.push((given.value.clone(), Pointer::to(region, first.clone())));
        self.memory.mark(self.memory[region].object, |object| &mut object.described);
        self.memory.make_array(region);
        let what = self.checker.sources.text(place.span);
        let (Some(cell), Some(int)) = (self.cell(region), self.memory[region].ty.as_int()) else {
            self.findings
                .ignored
                .push((given.span, format!("`{what}` does not hold integers, so its elements are unknown")));
            return Ok(());
        };
        self.warn_of_overflow(given, int, what);
        let is_row = self.memory[region].count != place.ty.count()
            || self.memory.is_scattered(region)
            || (self.memory[region].parent.is_none() && matches!(self.memory[region].origin, Origin::Pointee(_)));
        if place.ty.is_array() && is_row {
            if !build::is_zero(&first) {
                self.memory.mark(region, |region| &mut region.has_later_rows);
            }
            match (place.ty.count(), &given.length) {
                // Alone at the start, the input can stand for the whole array, which formulas follow best.
                (Some(count), Some(length))
                    if !self.memory[region].has_later_rows
                        && build::constant(length).is_none_or(|it| *it <= count.into()) =>
                {
                    let fits = build::compare(Relation::Le, length.clone(), Expr::integer(count));
                    self.findings.conditions.extend((fits != Expr::Bool(true)).then_some((fits, given.span)));
                }
                (Some(count @ ..=MAX_ROW), _) => return self.describe_row(place, count, given),
                _ => {
                    let message = format!(
                        "`{what}` is part of a larger array, and has more than the limit of {MAX_ROW} elements, so they are unknown"
                    );
                    self.findings.ignored.push((given.span, message));
                    return Ok(());
                }
            }
        }
        match fits(given, int) {
            Expr::Bool(true) => {}
            Expr::Bool(false) => {
                self.memory.mark(region, |region| &mut region.unconverted);
                self.memory.variables.remove_range(&cell.value);
            }
            condition => self.findings.conditions.push((condition, given.span)),
        }
        self.assign(&cell.value, given.value.clone());
        Ok(())
    }

    /// One row of an array of arrays, or the array in one element of an array of structures.
    fn describe_row(&mut self, row: &Place, count: u64, given: &Given) -> Lowering<()> {
        let (ty, site) = (row.ty.element(), Some(self.sites.at(row.span)));
        let (Some(int), Some(length)) = (ty.as_int(), &given.length) else { return Ok(()) };
        for index in (0..count).map(Expr::integer) {
            let mut value = Expr::Builtin(Builtin::Get, vec![given.value.clone(), index.clone()]);
            if fits(given, int) != Expr::Bool(true) {
                value = arithmetic::admit(value, int);
            }
            let is_given = build::compare(Relation::Gt, length.clone(), index.clone());
            let value = build::choose(is_given, value, self.unknown_int(int, row.span), site);
            let element = self.element(row.pointer.clone(), index, ty, row.span);
            self.store(&Place::at(element, ty, row.span), Value::Int(value))?;
        }
        Ok(())
    }

    /// Whether the object exists before the call.
    pub(super) fn is_there_on_entry(&self, region: RegionId) -> bool {
        matches!(self.memory[region].origin, Origin::Static(_) | Origin::Pointee(_) | Origin::Private(_, 0))
    }

    /// A static local has no name that an annotation could use.
    pub(super) fn can_be_named(&self, region: RegionId) -> bool {
        match self.memory[region].origin {
            Origin::Pointee(pointer) => self.can_be_named(pointer),
            Origin::Static(id) => {
                let span = self.checker.variable(id).span;
                let holds = |body: Span| body.file == span.file && body.start <= span.start && span.end <= body.end;
                !self.bodies.values().flatten().any(|body| holds(body.statement.span))
            }
            _ => true,
        }
    }

    pub(super) fn initializer_of(&self, region: RegionId) -> Option<&typed::Variable> {
        let Origin::Static(id) = self.memory[region].origin else { return None };
        Some(self.checker.variable(id)).filter(|variable| variable.initializer.is_some())
    }

    /// What a pointer that nothing is known of points to on entry: an object of its own, where that can be told apart.
    pub(super) fn entry_pointer(&mut self, region: RegionId) -> Option<Pointer> {
        let holder = &self.memory[region];
        if holder.is_given {
            return None;
        }
        if let Some(target) = holder.entry_target.filter(|_| !holder.is_array) {
            return Some(Pointer::start_of(target));
        }
        let ty = holder
            .ty
            .pointee()
            .filter(|_| self.is_there_on_entry(region) && self.initializer_of(region).is_none())?
            .clone();
        let (hint, spelling, span) = (holder.hint.clone(), format!("*{}", holder.spelling), holder.span);
        let chain = std::iter::successors(Some(region), |&at| match self.memory[at].origin {
            Origin::Pointee(outer) => Some(outer),
            _ => None,
        });
        let links: Vec<RegionId> = chain.collect();
        let is_linked = links.iter().any(|&link| {
            let outer = self.memory.object_of(link);
            matches!(outer.origin, Origin::Pointee(_)) && matches!(ty.kind, Kind::Record(_)) && outer.ty.kind == ty.kind
        });
        let is_on_a_path = self.frame.describing || self.memory.find(Origin::Pointee(region)).is_some();
        if holder.is_array
            || (!is_on_a_path && (is_linked || links.len() > MAX_POINTER_DEPTH))
            || matches!(ty.kind, Kind::Function(_))
        {
            return Some(Pointer::to(RegionId::ANYWHERE, self.unknown_number(span)));
        }
        let object = self.memory.object(Origin::Pointee(region), &hint, &ty, span, None);
        self.memory[object].spelling = spelling;
        Some(Pointer::start_of(object))
    }

    fn set_up(&mut self, region: RegionId) -> Lowering<()> {
        let span = self.memory[region].span;
        for name in [self.memory[region].presence.clone(), self.memory[region].address.clone()].into_iter().flatten() {
            self.assign(&name, self.memory.variables.unknown(&name, None));
        }
        if let Some(variable) = self.initializer_of(region).cloned() {
            let is_needed = self.memory[region].parent.is_none() && !self.memory.cells_in(region).is_empty();
            return variable
                .initializer
                .filter(|_| is_needed)
                .map_or(Ok(()), |parts| self.initialize(region, &variable.ty, &parts, span));
        }
        let it = &self.memory[region];
        if self.is_there_on_entry(region) && it.cell.is_some() && !(it.is_given && it.ty.pointee().is_some()) {
            let value = self.entry_pointer(region).map_or(Value::Untracked, Value::Pointer);
            self.set_all(region, value, span);
        }
        Ok(())
    }

    pub(super) fn drivers(&self, root: &Body) -> Vec<(Name, Driver)> {
        let driver = |&region: &RegionId| {
            let it = &self.memory[region];
            let is_number = it.ty.as_int().is_some() && !it.is_array && self.initializer_of(region).is_none();
            let name = it
                .cell
                .as_ref()
                .filter(|_| is_number && self.is_there_on_entry(region) && self.can_be_named(region))?
                .value
                .clone();
            let position =
                root.parameters.iter().position(|&id| self.memory.find(Origin::Private(id, 0)) == Some(region));
            Some((name, position.map_or_else(|| Driver::State(it.spelling.clone()), Driver::Argument)))
        };
        self.memory.cells.iter().filter_map(driver).collect()
    }
}

/// Whether the formula is an integer whenever its names are.
pub fn is_whole(formula: &Expr) -> bool {
    match formula {
        Expr::Number(_) => build::constant(formula).is_some(),
        Expr::Builtin(Builtin::Floor, _) | Expr::Indicator(_) => true,
        Expr::Binary(Op::Div, ..) | Expr::Builtin(Builtin::Harmonic, _) => false,
        _ => formula.children().into_iter().all(is_whole),
    }
}

/// A condition on the parameters under which the type surely holds the value.
fn fits(given: &Given, ty: typed::IntType) -> Expr {
    let Some((least, most)) = ty.range() else { return Expr::Bool(true) };
    let Some((low, high)) = given.limits.clone() else { return Expr::Bool(false) };
    build::and(
        build::compare(Relation::Ge, low, Expr::integer(least)),
        build::compare(Relation::Le, high, Expr::integer(most)),
    )
}
