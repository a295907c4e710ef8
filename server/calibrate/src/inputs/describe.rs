//! Puts into memory what the annotation says of it.

use super::laws::{Draws, chances, clamped, count, integer, wrapped};
use super::memory::{Memory, Value};
use super::unknown::{Filler, Style};
use super::{Case, Domain, Generator, Miss, Scale};
use crate::Failure;
use crate::driver::{FLOAT_SCALE, RESULTS};
use costdist_analysis::lang::{Expr, Name};
use costdist_frontend::Span;
use costdist_frontend::annotation::{Form, Linked, Shape, Source};
use costdist_frontend::calibration::{CType, Place, Root, Step, TypeId, anchored};
use std::collections::BTreeMap;

struct Describer<'a, 'g> {
    generator: &'a mut Generator<'g>,
    draws: &'a Draws,
    scale: Scale,
    memory: Memory,
    /// The objects that names stand for.
    named: BTreeMap<Name, usize>,
    /// The greatest number so far that may be a length.
    greatest: usize,
    has_unknowns: bool,
    /// Of the shape that is being made.
    span: Span,
}

/// A larger number is taken for data, not for a length.
const MAX_LENGTH: usize = 1 << 16;

impl Generator<'_> {
    pub(super) fn build(&mut self, draws: &Draws, scale: Scale) -> Result<Case, Miss> {
        let (layout, specimen) = (self.layout, self.layout.specimen);
        let memory = Memory {
            objects: Vec::new(),
            arguments: vec![Value::Unset; specimen.arguments.len()],
            globals: vec![Value::Unset; specimen.globals.len()],
            stubs: vec![Default::default(); layout.stubs.len()],
        };
        let (named, greatest, has_unknowns, span) = Default::default();
        let mut describer = Describer { generator: self, draws, scale, memory, named, greatest, has_unknowns, span };
        // `[_]` goes as far as the sizes that the others give.
        let is_every = |place: &Place| place.steps.iter().any(|step| matches!(step, Step::Every(_)));
        for late in [false, true] {
            for (place, shape, span) in specimen.described.iter().filter(|it| is_every(&it.0) == late) {
                describer.span = *span;
                describer.describe(place, shape)?;
            }
        }
        describer.draw_results()?;
        let Describer { mut memory, greatest, has_unknowns, .. } = describer;
        let mut filler = Filler::new(self, scale, greatest);
        filler.fill(&mut memory)?;
        let (has_unknowns, is_bold) = (has_unknowns || filler.has_filled, filler.is_bold);
        let paint = [0, 255, 1, self.random.u8(..)];
        let case = memory.case(layout, paint[self.random.usize(..4)])?;
        Ok(Case {
            values: draws.summary.as_str().into(),
            is_lawful: scale != Scale::Shrunk,
            has_unknowns,
            is_bold,
            ..case
        })
    }
}

impl<'g> Describer<'_, 'g> {
    fn types(&self) -> &'g [CType] {
        &self.generator.layout.types
    }

    fn cannot(&self, why: &str) -> Miss {
        Miss::Never(Failure::at(self.span, format!("a driver cannot set this, as {why}")))
    }

    fn roots(&mut self, root: Root) -> (&mut Value, TypeId) {
        let specimen = self.generator.layout.specimen;
        match root {
            Root::Argument(at) => (&mut self.memory.arguments[at], specimen.arguments[at]),
            Root::Global(at) => (&mut self.memory.globals[at], specimen.globals[at].ty),
        }
    }

    fn describe(&mut self, place: &Place, shape: &Shape) -> Result<(), Miss> {
        if matches!(place.root, Root::Global(at) if self.generator.layout.specimen.globals[at].is_constant) {
            return Err(self.cannot("it is `const`"));
        }
        let (root, ty) = self.roots(place.root);
        let mut value = std::mem::take(root);
        self.follow(&mut value, ty, &place.steps, shape, true)?;
        *self.roots(place.root).0 = value;
        Ok(())
    }

    /// Unless it `replaces`, it leaves alone what has a value.
    fn follow(
        &mut self,
        value: &mut Value,
        ty: TypeId,
        steps: &[Step],
        shape: &Shape,
        replaces: bool,
    ) -> Result<(), Miss> {
        let Some((step, rest)) = steps.split_first() else {
            if replaces || matches!(value, Value::Unset) {
                *value = self.make(shape, ty, 0)?;
            }
            return Ok(());
        };
        let (wanted, element) = match (*step, &self.types()[ty]) {
            (Step::Field(at), CType::Record { fields, .. }) => {
                return self.follow(value.field(at), fields[at].ty, rest, shape, replaces);
            }
            (Step::Element(index, element), _) => (Some(index), element),
            (Step::Every(element), _) => (None, element),
            _ => return Err(self.cannot("its type is not known in this file")),
        };
        let indices = |first: usize, length: usize| wanted.map_or(first..length, |it| first + it..first + it + 1);
        let (replaces, room) =
            (replaces && wanted.is_some(), self.greatest.max(self.generator.size_at(self.scale) as usize) + 1);
        if let CType::Array { length, .. } = self.types()[ty] {
            let mut indices = indices(0, length.map_or(room, |it| it as usize));
            return indices.try_for_each(|at| self.follow(value.element(at), element, rest, shape, replaces));
        }
        if self.generator.layout.stored(element) != element {
            return Err(self.cannot("the type that it lies in has no name in this file"));
        }
        if matches!(value, Value::Unset) {
            *value = Value::Pointer(self.memory.add(element, false, Vec::new())?, 0);
        }
        let Value::Pointer(object, first @ 0..) = *value else { return Ok(()) };
        if self.memory.objects[object].ty != element {
            return Err(self.cannot("its object has another type too"));
        }
        for at in indices(first as usize, room) {
            let mut inner = std::mem::take(self.memory.objects[object].elements.element(at));
            self.follow(&mut inner, element, rest, shape, replaces)?;
            *self.memory.objects[object].elements.element(at) = inner;
        }
        Ok(())
    }

    /// `node` is the place in its list of the node that holds the value.
    fn make(&mut self, shape: &Shape, ty: TypeId, node: usize) -> Result<Value, Miss> {
        match shape {
            Shape::Formula(formula) => self.formula(formula, ty),
            Shape::Text(bytes) => self.text(bytes, ty),
            Shape::Previous => Ok(Value::Null),
            Shape::LengthOf(name) => {
                let length = self.line(name).map_or(0, <[u8]>::len);
                Ok(self.number(length as i64, ty))
            }
            Shape::Drawn(name) => Ok(self.drawn(name, ty).into_iter().nth(node).unwrap_or_default()),
            Shape::String { characters: Some(name), .. } => {
                let characters = self.drawn(name, self.generator.layout.byte);
                self.sequence(characters, ty, true)
            }
            Shape::String { length, characters: None } => {
                let (length, size) = (self.length(length)?, self.generator.size_at(self.scale));
                let style = Style::of_array(self.generator);
                let characters = style.numbers(self.generator, (1, 255), length, size);
                self.has_unknowns = true;
                self.sequence(characters, ty, true)
            }
            Shape::Array { length, .. } => {
                // The element after an array only ends a search that would run on.
                let mut elements = vec![Value::Unset; self.length(length)?];
                elements.push(self.zero(self.element_type(ty)?));
                self.sequence(elements, ty, false)
            }
            Shape::Linked(linked) if matches!(self.types()[ty], CType::Record { .. }) => self.head(linked, ty),
            Shape::Linked(linked) => self.linked(linked, ty),
        }
    }

    fn zero(&self, ty: TypeId) -> Value {
        match self.types()[ty] {
            CType::Pointer { .. } => Value::Null,
            CType::Int { .. } | CType::Float { .. } => Value::Number(0, None),
            CType::Record { is_union: false, .. } => {
                Value::Fields(self.generator.layout.fields(ty).map(|(at, field)| (at, self.zero(field.ty))).collect())
            }
            _ => Value::Unset,
        }
    }

    fn length(&mut self, formula: &Expr) -> Result<usize, Miss> {
        let length = count(formula, &self.draws.values)?;
        self.greatest = self.greatest.max(length);
        Ok(length)
    }

    fn number(&mut self, number: i64, ty: TypeId) -> Value {
        self.greatest = self.greatest.max(usize::try_from(number).ok().filter(|it| *it <= MAX_LENGTH).unwrap_or(0));
        let is_float = matches!(self.types()[ty], CType::Float { .. });
        Value::Number(if is_float { number.saturating_mul(FLOAT_SCALE) } else { number }, None)
    }

    fn formula(&mut self, formula: &Expr, ty: TypeId) -> Result<Value, Miss> {
        let layout = self.generator.layout;
        if let CType::Int { .. } | CType::Float { .. } = self.types()[ty] {
            let number = wrapped(&integer(formula, &self.draws.values)?);
            let shrinks = self.scale == Scale::Shrunk && number > 0 && self.generator.random.u8(..3) == 0;
            self.number(number, ty);
            let number = if shrinks { self.generator.spread(number.min(self.generator.size)) } else { number };
            let is_signed = matches!(&self.types()[ty], CType::Int { low, .. } if !low.is_zero());
            let is_negated = shrinks && is_signed && self.generator.random.u8(..4) == 0;
            return Ok(self.number(if is_negated { -number } else { number }, ty));
        }
        let Some((name, shift)) =
            anchored(formula).filter(|it| !layout.specimen.constants.iter().any(|known| known.0 == it.0))
        else {
            // Any other number only says that the pointer is not null.
            return Ok(if integer(formula, &self.draws.values)?.is_zero() { Value::Null } else { Value::Unset });
        };
        if let Some(number) = layout.named_function(&name) {
            return Ok(Value::Function(number));
        } else if let Some(line) = self.line(&name) {
            return self.text(line, ty);
        } else if let Some(number) = self.draws.values.get(&name) {
            return Ok(if number.is_zero() { Value::Null } else { Value::Unset });
        }
        let shift = clamped(&integer(&shift, &self.draws.values)?);
        self.number(shift, ty);
        if let Some(&object) = self.named.get(&name) {
            return Ok(Value::Pointer(object, shift));
        }
        let elements = self.elements_of(&name, self.element_type(ty)?)?;
        let value = self.sequence(elements, ty, false)?;
        let Value::Pointer(object, _) = value else { return Ok(value) };
        self.named.insert(name, object);
        Ok(Value::Pointer(object, shift))
    }

    /// Those that are drawn, whole or field by field.
    fn elements_of(&mut self, array: &Name, ty: TypeId) -> Result<Vec<Value>, Miss> {
        let mut elements = Value::Elements(self.drawn(array, ty));
        for field in self.generator.layout.specimen.annotation.fields.iter().filter(|field| field.array == *array) {
            let (path, inner) = self.path(ty, &field.path)?;
            for (at, value) in self.drawn(&field.input, inner).into_iter().enumerate() {
                *path.iter().fold(elements.element(at), |value, &position| value.field(position)) = value;
            }
        }
        Ok(std::mem::take(elements.elements()))
    }

    /// The elements of an array input. For an array of arrays they fill one row after another.
    fn drawn(&mut self, name: &Name, ty: TypeId) -> Vec<Value> {
        if let CType::Array { element, length: Some(length @ 1..) } = self.types()[ty] {
            return self.drawn(name, element).chunks(length as usize).map(|row| Value::Elements(row.into())).collect();
        }
        let Some((numbers, domain)) = self.draws.arrays.get(name) else { return Vec::new() };
        self.greatest = self.greatest.max(numbers.len());
        let value = |&number: &i64| match self.types()[ty] {
            CType::Float { .. } => Value::Number(number.saturating_mul(FLOAT_SCALE), None),
            _ => Value::Number(number, domain.clone()),
        };
        numbers.iter().map(value).collect()
    }

    fn line(&self, name: &Name) -> Option<&'g [u8]> {
        let inputs = &self.generator.layout.specimen.annotation.inputs;
        let lines = inputs.iter().find(|input| input.names[0].value == *name)?.lines.as_ref()?;
        lines.get(clamped(&self.draws.values.get(name)?.floor()) as usize).map(Vec::as_slice)
    }

    fn text(&mut self, bytes: &[u8], ty: TypeId) -> Result<Value, Miss> {
        // Outside the annotation the text is only a start, from which the search can reach what no line of it does.
        let domain = (self.scale == Scale::Shrunk).then_some(Domain::Range(1, 255));
        self.sequence(bytes.iter().map(|&byte| Value::Number(byte.into(), domain.clone())).collect(), ty, true)
    }

    fn element_type(&self, ty: TypeId) -> Result<TypeId, Miss> {
        match self.types()[ty] {
            CType::Array { element, .. } => Ok(element),
            CType::Pointer { target, .. } if !self.generator.layout.is_function(target) => {
                Ok(self.generator.layout.stored(target))
            }
            _ => Err(self.cannot("it is neither an array nor a pointer to data")),
        }
    }

    /// An array with these elements, or a pointer to one.
    fn sequence(&mut self, mut elements: Vec<Value>, ty: TypeId, is_string: bool) -> Result<Value, Miss> {
        self.greatest = self.greatest.max(elements.len());
        elements.extend(is_string.then_some(Value::Number(0, None)));
        match self.types()[ty] {
            CType::Array { length: Some(length @ 1..), .. } if elements.len() as u64 > length => {
                Err(Miss::Unlucky("what the annotation describes does not fit its array"))
            }
            CType::Array { .. } => Ok(Value::Elements(elements)),
            CType::Pointer { is_constant, .. } => {
                // A string that may be written to may grow.
                let object = self.memory.add(self.element_type(ty)?, is_string && is_constant, Vec::new())?;
                self.memory.objects[object].elements = Value::Elements(elements);
                Ok(Value::Pointer(object, 0))
            }
            _ => Err(self.cannot("it is neither an array nor a pointer")),
        }
    }

    /// The positions that lead to a field such as `link.next`, and its type.
    fn path(&self, ty: TypeId, written: &str) -> Result<(Vec<usize>, TypeId), Miss> {
        fn find(types: &[CType], ty: TypeId, name: &str) -> Option<(Vec<usize>, TypeId)> {
            let CType::Record { fields, .. } = &types[ty] else { return None };
            fields.iter().enumerate().find_map(|(at, field)| match &*field.name {
                "" => find(types, field.ty, name).map(|(rest, ty)| ([vec![at], rest].concat(), ty)),
                own => (own == name).then(|| (vec![at], field.ty)),
            })
        }
        let step = |(path, ty): (Vec<usize>, TypeId), name| {
            find(self.types(), ty, name).map(|it| ([path, it.0].concat(), it.1))
        };
        let found = written.split('.').try_fold((Vec::new(), ty), step);
        found.ok_or_else(|| self.cannot(&format!("this file has no name for a type with the field `{written}`")))
    }

    /// A structure that holds the link to the first node.
    fn head(&mut self, linked: &Linked, ty: TypeId) -> Result<Value, Miss> {
        if linked.form != Form::List {
            return Err(self.cannot("the ring closes inside a structure; describe a list that ends as the ring would"));
        }
        let ((path, link), mut fields) = (self.path(ty, &linked.links[0])?, Value::Unset);
        *path.iter().fold(&mut fields, |value, &position| value.field(position)) = self.linked(linked, link)?;
        Ok(fields)
    }

    fn linked(&mut self, linked: &Linked, ty: TypeId) -> Result<Value, Miss> {
        let (node, size, first) = (self.element_type(ty)?, self.length(&linked.size)?, self.memory.objects.len());
        (0..size).try_for_each(|_| self.memory.add(node, true, Vec::new()).map(drop))?;
        let mut children = vec![[None; 2]; size];
        match linked.form {
            Form::List => (1..size).for_each(|next| children[next - 1][0] = Some(next)),
            Form::Ring => (0..size).for_each(|at| children[at][0] = Some((at + 1) % size)),
            Form::Tree => {
                let height = linked.height.as_ref().map(|it| count(it, &self.draws.values)).transpose()?;
                self.grow_tree(&mut children, height.unwrap_or(size))?
            }
        }
        for (at, children) in children.into_iter().enumerate() {
            let mut fields = Value::Unset;
            let links = linked.links.iter().zip(children).map(|(name, child)| (name, Err(child)));
            for (name, content) in links.chain(linked.fields.iter().map(|(name, shape)| (name, Ok(shape)))) {
                let (name, subscript) = name.split_once('[').unwrap_or((name, ""));
                let (path, inner) = self.path(node, name)?;
                let field = path.iter().fold(&mut fields, |value, &position| value.field(position));
                let place = if subscript.is_empty() { field } else { field.element(usize::from(subscript == "1]")) };
                *place = match content {
                    Ok(Shape::Previous) if at > 0 => Value::Pointer(first + at - 1, 0),
                    Ok(shape) => self.make(shape, inner, at)?,
                    Err(child) => child.map_or(Value::Null, |child| Value::Pointer(first + child, 0)),
                };
            }
            self.memory.objects[first + at].elements = Value::Elements(vec![fields]);
        }
        Ok(if size == 0 { Value::Null } else { Value::Pointer(first, 0) })
    }

    /// Each node takes a free link of an earlier one. Some trees prefer the latest, and are nearly lists.
    fn grow_tree(&mut self, children: &mut [[Option<usize>; 2]], height: usize) -> Result<(), Miss> {
        let (mut open, is_thin) = (vec![(0, 0, 1), (0, 1, 1)], self.generator.random.u8(..3) == 0);
        for node in 1..children.len() {
            open.retain(|&(_, _, depth)| depth <= height);
            let from = if is_thin { open.len().saturating_sub(2) } else { 0 };
            let chosen = (!open.is_empty()).then(|| self.generator.random.usize(from..open.len()));
            let (parent, side, depth) =
                open.remove(chosen.ok_or(Miss::Unlucky("no tree of that height has so many nodes"))?);
            children[parent][side] = Some(node);
            open.extend([(node, 0, depth + 1), (node, 1, depth + 1)]);
        }
        Ok(())
    }

    /// What `draw:` says of stubs. A call's own arguments are not known yet, and are taken to be small.
    fn draw_results(&mut self) -> Result<(), Miss> {
        let layout = self.generator.layout;
        for draw in &layout.specimen.annotation.draws {
            let Source::Call { function, arguments } = &draw.value.source else { continue };
            let is_it = |stub: &crate::driver::StandIn| stub.declared.is_some_and(|stub| stub.name == *function);
            let Some(number) = layout.stubs.iter().position(is_it) else { continue };
            let mut values = self.draws.values.clone();
            values.extend(arguments.iter().map(|name| (name.clone(), self.generator.random.i64(1..4).into())));
            let chances = chances(&draw.value.law, &values, self.generator.size)?;
            let (numbers, domain) = self.generator.several(&chances, RESULTS);
            let results = numbers.into_iter().map(|number| Value::Number(number, domain.clone()));
            self.memory.stubs[number][0] = Value::Elements(results.collect());
            // The results come round again, which no law allows for.
            self.has_unknowns = true;
        }
        Ok(())
    }
}
