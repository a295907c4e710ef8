//! Pointers that the annotation describes: to a function, to an object of its own, or to an array of structures.

use super::access::Place;
use super::entry::Arrays;
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::question::{Description, Given};
use super::{ENTRY, Lowerer, Lowering, Value};
use crate::check::Entity;
use crate::flow::{self, build};
use crate::typed::{Kind, RecordId, Type};
use crate::{Refusal, Span};
use costdist_analysis::lang::{Builtin, Expr, Name, Op, Relation};

/// The fields that lead from a structure to one of its parts.
pub type FieldPath = Vec<(RecordId, usize)>;

impl Lowerer<'_, '_> {
    /// With `is_every` the place stands for all elements of its array.
    pub(super) fn describe(
        &mut self,
        place: &Place,
        is_every: bool,
        value: &Description,
        arrays: &mut Arrays,
    ) -> Lowering<()> {
        let what = self.checker.sources.text(place.span);
        let value = match (value, &place.ty.kind) {
            (Description::Formula(given), Kind::Int(_)) if is_every => {
                Value::Int(self.described_number(given, &place.ty, what)?)
            }
            (Description::Formula(given), Kind::Pointer(_)) if is_every || self.is_named_pointer(given) => {
                self.named_pointer(given, &place.ty, what, arrays)?
            }
            (_, Kind::Array(..) | Kind::Record(_)) if is_every => {
                return Err(Refusal::error(place.span, "`[_]` can give every element a number or a pointer"));
            }
            (Description::Formula(given), _) => return self.describe_formula(place, given, arrays),
            (Description::String { length, characters }, Kind::Array(..)) => {
                return self.describe_buffer(place, length, characters);
            }
            (Description::Linked(linked), Kind::Record(_)) => return self.describe_head(place, linked, arrays),
            (Description::Structures { fields, .. }, Kind::Array(element, _)) => {
                let region = self.described_region(&place.pointer, element, place)?;
                return self.describe_fields(region, fields, place);
            }
            (shape, _) => self.shaped(shape, &place.ty, what, is_every, arrays)?,
        };
        self.give(place, is_every, value)
    }

    /// Makes this the only value of the place on entry.
    pub(super) fn give(&mut self, place: &Place, is_every: bool, value: Value) -> Lowering<()> {
        if self.has_nodes(&place.pointer) {
            return self.store(place, value);
        }
        let region = self.described_region(&place.pointer, &place.ty, place)?;
        let what = self.checker.sources.text(place.span);
        let it = &self.memory[region];
        if it.ty.qualifiers.volatile && !it.is_private() {
            let message = format!("`{what}` is volatile, so each read of it gives an unknown value");
            self.findings.ignored.push((place.span, message));
        } else if self.memory.find(Origin::Pointee(region)).is_some() && !it.is_given {
            let message = format!("`{what}` has a value already, as another clause goes through it");
            return Err(Refusal::error(place.span, message));
        }
        if is_every || !self.memory[region].is_array {
            self.memory.mark(region, |region| &mut region.is_given);
        }
        if is_every {
            self.set_all(region, value, place.span);
            return Ok(());
        }
        self.store(place, value)
    }

    /// The value of a pointer. With `is_many` it stands for many objects alike, which are not told apart.
    pub(super) fn shaped(
        &mut self,
        shape: &Description,
        ty: &Type,
        what: &str,
        is_many: bool,
        arrays: &mut Arrays,
    ) -> Lowering<Value> {
        let span = shape.span();
        Ok(match (shape, &ty.kind) {
            (Description::Formula(given), Kind::Int(_)) => Value::Int(self.described_number(given, ty, what)?),
            (Description::Formula(given), Kind::Pointer(_)) => self.named_pointer(given, ty, what, arrays)?,
            (Description::String { length, characters }, Kind::Pointer(_)) => {
                Value::Pointer(self.string_object(length, characters, (ty, what), is_many, arrays)?)
            }
            (Description::Array { length, is_table }, Kind::Pointer(_)) => {
                Value::Pointer(self.array_object(length, *is_table, (ty, what))?)
            }
            (Description::Linked(linked), Kind::Pointer(node)) => match self.node_type(node, &linked.links) {
                Some(node) => Value::Pointer(self.new_chain(linked, (&node, what), None, is_many, arrays)?),
                None => Value::Pointer(Pointer::unset()),
            },
            (Description::Structures { name, fields }, Kind::Pointer(_)) if !is_many => {
                let (start, shift) = anchored(&name.value).unwrap_or((Name::default(), Expr::integer(0)));
                let pointer = self.anchor(&start, (ty, what), span, arrays);
                self.describe_fields(pointer.objects()[0], fields, &Place::at(pointer.clone(), ty, span))?;
                Value::Pointer(self.advance(pointer, shift, ty.pointee().unwrap_or(ty), span))
            }
            (Description::Formula(_), _) => {
                return Err(Refusal::error(span, format!("`{what}` is neither an integer nor a pointer")));
            }
            _ => return Err(Refusal::error(span, format!("`{what}` is no pointer, so it cannot have this shape"))),
        })
    }

    /// `P`, `P + N`, `A + N` or the name of a function.
    fn is_named_pointer(&self, given: &Given) -> bool {
        anchored(&given.value).is_some_and(|(_, shift)| given.length.is_none() || !build::is_zero(&shift))
    }

    fn named_pointer(&mut self, given: &Given, ty: &Type, what: &str, arrays: &mut Arrays) -> Lowering<Value> {
        let (span, element) = (given.span, ty.pointee().unwrap_or(ty));
        if build::is_zero(&given.value) {
            return Ok(Value::Pointer(Pointer::start_of(RegionId::NULL)));
        }
        let is_random = |name: &Name| given.length.is_none() && self.question.inputs.contains(name);
        let Some((name, shift)) = anchored(&given.value).filter(|it| !is_random(&it.0)) else {
            return Err(not_a_pointer(span, what));
        };
        self.findings.objects.push((name.clone(), span));
        let start = match self.checker.lookup(&name).filter(|_| given.length.is_none()) {
            Some(Entity::Function(id)) if !matches!(element.kind, Kind::Record(_) | Kind::Int(_)) => {
                Pointer::start_of(self.memory.object(Origin::Function(id), "", &Kind::Void.into(), span, None))
            }
            _ if matches!(element.kind, Kind::Function(_)) => {
                return Err(Refusal::error(
                    span,
                    format!("`{what}` points to a function, and none is called `{name}`"),
                ));
            }
            Some(Entity::Variable(id)) if self.checker.variable(id).ty.is_array() => self.variable(id, span).pointer,
            _ => {
                let is_new = arrays.iter().all(|(known, _)| *known != Expr::Var(name.clone()));
                let start = self.anchor(&name, (ty, what), span, arrays);
                if is_new && given.length.is_some() {
                    let whole = Given {
                        value: Expr::Var(name),
                        length: given.length.clone(),
                        limits: given.limits.clone(),
                        span,
                    };
                    self.describe_array(&start, &Place::at(start.clone(), ty, span), &whole, arrays)?;
                }
                start
            }
        };
        let shift = self.shared("offset", shift);
        Ok(Value::Pointer(self.advance(start, shift, element, span)))
    }

    /// The object that the annotation calls by this name.
    fn anchor(&mut self, name: &Name, holder: (&Type, &str), span: Span, arrays: &mut Arrays) -> Pointer {
        let key = Expr::Var(name.clone());
        self.findings.objects.push((name.clone(), span));
        if let Some((_, known)) = arrays.iter().find(|(known, _)| *known == key) {
            return known.clone();
        }
        let pointer = Pointer::start_of(self.own_object(holder, None));
        arrays.push((key, pointer.clone()));
        pointer
    }

    /// A new object for a pointer of this type to point to. It is the same one in each pass.
    pub(super) fn own_object(&mut self, (ty, what): (&Type, &str), element: Option<Type>) -> RegionId {
        self.described_objects += 1;
        let span = self.question_span();
        let origin = Origin::Temporary(0, Span::default(), self.described_objects, usize::MAX);
        let holder = self.memory.object(origin, what, ty, span, Some(ENTRY));
        let element = element.or(ty.pointee().cloned()).unwrap_or(Kind::Void.into());
        let object =
            self.memory.object(Origin::Pointee(holder), &flow::identifier(last_word(what)), &element, span, None);
        self.memory[object].spelling = format!("*{}", self.c_spelling(what));
        self.memory.mark(object, |object| &mut object.described);
        self.memory.mark(object, |object| &mut object.is_own);
        object
    }

    fn question_span(&self) -> Span {
        self.sites.spans[self.instances[0].routine.site.0 as usize]
    }

    pub(super) fn c_spelling(&self, what: &str) -> String {
        what.split_whitespace().collect()
    }

    fn describe_fields(&mut self, array: RegionId, fields: &[(String, Given)], place: &Place) -> Lowering<()> {
        let ty = self.memory[array].ty.clone();
        if self.memory.is_scattered(array) || !build::is_zero(&self.index_in(array, &place.pointer)) {
            return Err(Refusal::unsupported(
                place.span,
                "this is part of a larger array, whose fields cannot be drawn",
            ));
        }
        self.element(Pointer::start_of(array), Expr::integer(1), &ty, place.span);
        for (name, given) in fields {
            let (path, field) = self.field_path(&ty, name, given.span)?;
            if field.as_int().is_none() {
                return Err(Refusal::error(given.span, format!("`{name}` is no integer, so it cannot be drawn")));
            }
            let region = path.into_iter().fold(array, |outer, (record, at)| self.field_region(outer, record, at).0);
            let pointer = Pointer::start_of(region);
            let column = Place::at(pointer.clone(), &Type::pointer_to(field), place.span);
            self.describe_array(&pointer, &column, given, &mut Arrays::new())?;
        }
        Ok(())
    }

    /// Finds `a.b` in a structure, and gives its type.
    pub(super) fn field_path(&mut self, whole: &Type, written: &str, span: Span) -> Lowering<(FieldPath, Type)> {
        let (mut path, mut ty) = (FieldPath::new(), whole.clone());
        for name in written.split('.') {
            let Kind::Record(record) = ty.kind else {
                return Err(Refusal::error(
                    span,
                    format!("there is no structure here that could have a field `{name}`"),
                ));
            };
            ty = self.find_field(record, name, &mut path).ok_or_else(|| {
                let fields = self.checker.fields(record).unwrap_or_default();
                let advice =
                    crate::suggest::advice(name, fields.iter().map(|it| &*it.name).filter(|it| !it.is_empty()));
                Refusal::error(
                    span,
                    format!("`{}` has no field `{name}`; {advice}", self.checker.record_spelling(record)),
                )
            })?;
        }
        Ok((path, ty))
    }

    /// Looks into members that have no name, too.
    fn find_field(&mut self, record: RecordId, name: &str, path: &mut FieldPath) -> Option<Type> {
        for (position, field) in self.checker.fields(record)?.iter().enumerate() {
            path.push((record, position));
            let found = match field.ty.kind {
                Kind::Record(inner) if field.name.is_empty() => self.find_field(inner, name, path),
                _ => (*field.name == *name).then(|| field.ty.clone()),
            };
            if found.is_some() {
                return found;
            }
            path.pop();
        }
        None
    }

    /// The value in a variable that every routine can read, as only the entry sees the annotation's names.
    pub(super) fn shared(&mut self, hint: &str, value: Expr) -> Expr {
        if matches!(value, Expr::Number(_)) { value } else { Expr::Var(self.shared_variable(hint, value)) }
    }

    pub(super) fn shared_variable(&mut self, hint: &str, value: Expr) -> Name {
        let name = self.memory.variables.add(hint, flow::Variable::default());
        self.assign(&name, value);
        name
    }

    /// A size is taken as not negative: by a condition on the parameters, or where it is random by rounding up to 0.
    pub(super) fn size_of(&mut self, given: &Given) -> Lowering<Expr> {
        if given.length.is_some() || !super::entry::is_whole(&given.value) {
            return Err(Refusal::error(
                given.span,
                "a size is one whole number; `/` is exact here, so round with `floor(...)`",
            ));
        }
        let is_random = given.value.free_variables().iter().any(|name| self.question.inputs.contains(name));
        let least = given.limits.as_ref().map(|(low, _)| low).or((!is_random).then_some(&given.value));
        let least = least.map(|low| build::compare(Relation::Ge, low.clone(), Expr::integer(0)));
        match least {
            Some(Expr::Bool(true)) => {}
            Some(Expr::Bool(false)) if !is_random => {
                return Err(Refusal::error(given.span, "a size cannot be negative"));
            }
            Some(_) if !is_random => {
                let condition = Expr::compare(Relation::Le, Expr::integer(0), given.value.clone());
                self.findings.conditions.push((condition, given.span));
            }
            _ => return Ok(Expr::Builtin(Builtin::Max, vec![Expr::integer(0), given.value.clone()])),
        }
        Ok(given.value.clone())
    }
}

pub fn not_a_pointer(span: Span, what: &str) -> Refusal {
    let forms = "`_`, a shape such as `string(L)`, or an array input such as `A[N] ~ uniform(0, 255)`";
    Refusal::error(span, format!("`{what}` is no integer: write {forms} for it"))
}

/// `P + N - 1` as `P` and `N - 1`.
pub fn anchored(formula: &Expr) -> Option<(Name, Expr)> {
    match formula {
        Expr::Var(name) => Some((name.clone(), Expr::integer(0))),
        Expr::Binary(op @ (Op::Add | Op::Sub), start, more) => {
            anchored(start).map(|(name, shift)| (name, build::binary(*op, shift, (**more).clone())))
        }
        _ => None,
    }
}

pub fn last_word(place: &str) -> &str {
    let mut words = place.rsplit(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    words.find(|word| word.contains(char::is_alphabetic) && !word.starts_with(char::is_numeric)).unwrap_or("x")
}
