//! Describes what an annotation reaches, for the driver of a calibration.

use super::Query;
use crate::annotation::{Annotation, Holder, Shape, Spanned};
use crate::calibration::{
    CType, CountedFile, Entry, Field, Global, Place, Recipe, Root, Routine, Specimen, Step, Stub, TypeId,
};
use crate::check::{Checker, Entity};
use crate::instrument::edges::{self, Edges};
use crate::instrument::{cast_to, print_counted};
use crate::typed::{
    Body, Expr, ExprKind, FunctionId, Kind, Operator, Precision, RecordId, StmtKind, Storage, Type, VariableId,
};
use crate::{Refusal, Span, Unit};
use costdist_algebra::Int;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;

/// What the code mentions.
#[derive(Default)]
struct Mentions {
    variables: BTreeSet<VariableId>,
    functions: BTreeSet<FunctionId>,
    fields: BTreeSet<(RecordId, usize)>,
    indexed: Vec<RecordId>,
    /// The type that a `void *` is converted to.
    casts: FxHashMap<VariableId, Type>,
    numbers: BTreeSet<Int>,
    addresses: BTreeSet<Int>,
    uses_floats: bool,
}

struct Describer<'a, 'c> {
    checker: &'c mut Checker<'a>,
    /// By name, as each file has types of its own.
    fields: FxHashSet<Arc<str>>,
    indexed: FxHashSet<Arc<str>>,
    types: Vec<CType>,
    records: FxHashMap<RecordId, TypeId>,
    globals: Vec<(VariableId, Global)>,
}

impl Query<'_> {
    pub(in crate::unit) fn specimen(mut self, unit: &Unit, recipe: &Recipe, entry: Entry) -> Result<Specimen, Refusal> {
        let (mut bodies, mut mentions) = (self.lowered.bodies.clone(), Mentions::default());
        bodies.retain(|id, _| self.checker.function(*id).definition.is_some());
        bodies.values().for_each(|body| mentions.add_body(body));
        self.with.iter().for_each(|state| mentions.add(&state.path));
        let named_functions = unit.named_functions(self.annotation);
        for name in &named_functions {
            if let Some(Entity::Function(id)) = self.checker.lookup(name) {
                mentions.functions.insert(id);
            }
        }
        let routine = |(id, body): (&FunctionId, &std::rc::Rc<Body>)| Routine {
            name: edges::label(*id, body, &self.checker),
            edges: Edges::of(body, &self.checker).list,
        };
        let routines = bodies.iter().map(routine).collect();
        let files = print_counted(&self.checker, &bodies)?.into_iter().map(|(index, counted)| {
            let (path, compilation) = (&unit.sources.file(unit.units[index].file).path, &unit.compilations[index]);
            let mut flags = unit.build.switches(path, &*unit.files);
            flags.extend(compilation.macro_flags().chain(compilation.header_flags(&*unit.files)));
            CountedFile { path: path.clone(), counted, flags }
        });
        let files = files.collect();
        let function = self.checker.function(self.function).name.to_string();
        let is_static = unit.units[0].outline.definition(&function).is_some_and(|it| it.1.is_static);
        let parameters = &bodies[&self.function].parameters;

        let mut describer = Describer::new(&mut self.checker, &mentions);
        let words = self.annotation.text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        describer.fields.extend(words.map(Arc::from));
        let strings = mentions.variables.iter().filter_map(|&id| describer.string(id)).collect();
        mentions.variables.iter().for_each(|&id| describer.global(id));
        let declared = |id: &VariableId| mentions.casts.get(id).unwrap_or(&describer.checker.variable(*id).ty).clone();
        let arguments = Vec::from_iter(parameters.iter().map(declared)).iter().map(|ty| describer.ty(ty)).collect();
        let (mut described, shapes) = (Vec::new(), shapes_of(self.annotation));
        for (holder, Spanned { value, span }) in &shapes {
            if let Holder::Argument(index) = *holder {
                described.push((Place { root: Root::Argument(index), steps: Vec::new() }, value.clone(), *span));
            }
        }
        for state in &self.with {
            let mut place = describer.place(&state.path, parameters, state.value.span())?;
            if let Some(step) = place.steps.iter_mut().rfind(|step| state.is_every && matches!(step, Step::Element(..)))
                && let Step::Element(_, ty) = *step
            {
                *step = Step::Every(ty);
            }
            let shape = shapes.iter().find(|(_, shape)| shape.span == state.value.span());
            described.extend(shape.map(|(_, shape)| (place, shape.value.clone(), shape.span)));
        }
        // What a pointer is given comes before what is said of its target.
        described.sort_by_key(|(place, ..)| place.steps.len());
        let stubs = mentions.functions.iter().filter_map(|&id| describer.stub(id)).collect();
        let Describer { types, globals, .. } = describer;
        Ok(Specimen {
            recipe: recipe.clone(),
            entry,
            annotation: self.annotation.clone(),
            constants: self.binder.constants,
            parameters: self.binder.parameters,
            function,
            is_static,
            files,
            routines,
            types,
            arguments,
            globals: globals.into_iter().map(|(_, global)| global).collect(),
            described,
            named_functions,
            stubs,
            numbers: mentions.numbers,
            strings,
            addresses: mentions.addresses,
            uses_floats: mentions.uses_floats,
        })
    }
}

/// All that is said of arguments and places, formulas too.
fn shapes_of(annotation: &Annotation) -> Vec<(Holder, Spanned<Shape>)> {
    let arguments = annotation.arguments.iter().enumerate();
    let arguments = arguments.filter_map(|(at, it)| Some((Holder::Argument(at), it.value.clone()?, it.span)));
    let with = annotation.with.iter().map(|(place, it)| (Holder::Place(*place), it.value.clone(), it.span));
    let formulas =
        arguments.chain(with).map(|(holder, it, span)| (holder, Spanned { value: Shape::Formula(it), span }));
    formulas.chain(annotation.shapes.iter().cloned()).collect()
}

impl Mentions {
    fn add_body(&mut self, body: &Body) {
        body.statement.walk(&mut |statement| {
            statement.parts().expressions.into_iter().for_each(|expression| self.add(expression));
            if let StmtKind::Switch(switch) = &statement.kind {
                self.numbers.extend(switch.cases.iter().flat_map(|case| &case.0).map(|(low, _)| low.clone()));
            }
        });
    }

    fn add(&mut self, expression: &Expr) {
        self.uses_floats |= expression.ty.is_float();
        let record_behind = |pointer: &Expr| match pointer.ty.pointee()?.kind {
            Kind::Record(id) => Some(id),
            _ => None,
        };
        match &expression.kind {
            ExprKind::Int(value) => drop(self.numbers.insert(value.clone())),
            ExprKind::Variable(id) => drop(self.variables.insert(*id)),
            ExprKind::Function(id) => drop(self.functions.insert(*id)),
            ExprKind::Member(whole, Some(field)) => {
                if let Kind::Record(id) = whole.ty.kind {
                    self.fields.insert((id, *field));
                }
            }
            ExprKind::Binary(_, pointer, _) => self.indexed.extend(record_behind(pointer)),
            ExprKind::Update(update) => self.indexed.extend(record_behind(&update.target)),
            ExprKind::Convert(operand) if expression.ty.pointee().is_some() => match &operand.kind {
                ExprKind::Int(address) if !address.is_zero() => drop(self.addresses.insert(address.clone())),
                ExprKind::Variable(id)
                    if operand.ty.pointee().is_some_and(|it| it.kind == Kind::Void)
                        && expression.ty.pointee().is_some_and(|it| it.kind != Kind::Void) =>
                {
                    self.casts.entry(*id).or_insert_with(|| expression.ty.clone());
                }
                _ => {}
            },
            _ => {}
        }
        expression.parts().expressions.into_iter().for_each(|operand| self.add(operand));
    }
}

impl<'a, 'c> Describer<'a, 'c> {
    fn new(checker: &'c mut Checker<'a>, mentions: &Mentions) -> Describer<'a, 'c> {
        let name = |&(id, field): &(RecordId, usize)| Some(checker.fields(id)?.get(field)?.name.clone());
        let fields = mentions.fields.iter().filter_map(name).collect();
        let indexed = mentions.indexed.iter().map(|&id| checker.record_spelling(id)).collect();
        Describer { checker, fields, indexed, types: Vec::new(), records: FxHashMap::default(), globals: Vec::new() }
    }

    fn ty(&mut self, ty: &Type) -> TypeId {
        let described = match &ty.kind {
            Kind::Void | Kind::Opaque(_) => CType::Void,
            Kind::Int(int) => {
                let ((low, high), cast) = (int.limits(), cast_to(*int));
                CType::Int { spelling: if int.is_plain { "char" } else { &cast[1..cast.len() - 1] }.into(), low, high }
            }
            Kind::Float(float) => {
                let spelling = match float.precision {
                    Precision::Single => "float",
                    Precision::Double => "double",
                    Precision::Long => "long double",
                    Precision::Half | Precision::Fixed => &format!("_Float{}", 8 * u32::from(float.bytes)),
                };
                CType::Float { spelling: format!("{spelling}{}", if float.is_complex { " _Complex" } else { "" }) }
            }
            Kind::Pointer(target) => {
                let is_single = matches!(target.kind, Kind::Record(id) if !self.indexed.contains(&self.checker.record_spelling(id)));
                let is_constant = target.element().qualifiers.constant;
                CType::Pointer { target: self.ty(target), is_indexed: !is_single, is_constant }
            }
            Kind::Array(element, length) => CType::Array { element: self.ty(element), length: *length },
            Kind::Function(signature) => CType::Function { result: self.ty(&signature.result) },
            Kind::Record(id) => return self.record(*id),
        };
        self.types.iter().position(|known| *known == described).unwrap_or_else(|| {
            self.types.push(described);
            self.types.len() - 1
        })
    }

    fn record(&mut self, id: RecordId) -> TypeId {
        if let Some(&known) = self.records.get(&id) {
            return known;
        }
        let Some(declared) = self.checker.fields(id) else { return self.ty(&Kind::Void.into()) };
        let (place, is_union, spelling) = (self.types.len(), self.checker.is_union(id), self.spelling(id));
        self.records.insert(id, place);
        self.types.push(CType::Record { spelling: spelling.clone(), is_union, fields: Vec::new() });
        let describe = |field: &crate::check::Field| Field {
            name: field.name.to_string(),
            ty: self.ty(&field.ty),
            is_used: !field.is_padding() && (field.name.is_empty() || self.fields.contains(&field.name)),
            is_constant: field.ty.element().qualifiers.constant,
        };
        let fields = declared.iter().map(describe).collect();
        self.types[place] = CType::Record { spelling, is_union, fields };
        place
    }

    /// What the first file calls the type.
    fn spelling(&mut self, id: RecordId) -> Option<String> {
        let (written, outline) = (self.checker.record_spelling(id), &self.checker.units[0].outline);
        if !written.ends_with("{...}") {
            return outline.tags.contains_key(written.rsplit(' ').next()?).then(|| written.to_string());
        }
        let tokens = &self.checker.units[0].preprocessed.tokens;
        let first = self.checker.fields(id)?.iter().map(|field| field.name.clone()).find(|name| !name.is_empty());
        let has_field = |item: &usize| {
            let mut words = tokens[outline.items[*item].tokens.clone()].iter();
            first.as_ref().is_none_or(|name| words.any(|token| token.text == *name))
        };
        let likely =
            outline.typedefs.iter().filter(|name| outline.names.get(*name).is_some_and(|it| it.iter().any(has_field)));
        BTreeSet::from_iter(likely).into_iter().find_map(|name| {
            let Some(Entity::Typedef(ty)) = self.checker.lookup(name) else { return None };
            match (&ty.kind, ty.pointee().map(|target| &target.kind)) {
                (Kind::Record(other), _) if *other == id => Some(name.to_string()),
                (_, Some(Kind::Record(other))) if *other == id => Some(format!("__typeof__(*({name})0)")),
                _ => None,
            }
        })
    }

    fn string(&self, id: VariableId) -> Option<Vec<u8>> {
        let variable = self.checker.variable(id);
        let is_text = variable.ty.is_array() && variable.ty.element().as_int().is_some_and(|int| int.is_plain);
        let byte = |(_, value): &(_, Expr)| i16::try_from(value.as_int()?).ok().map(|it| it as u8);
        let bytes = variable.initializer.as_ref().filter(|_| is_text)?.iter().filter_map(byte);
        Some(Vec::from_iter(bytes.take_while(|it| *it != 0))).filter(|bytes| !bytes.is_empty())
    }

    fn global(&mut self, id: VariableId) {
        let variable = self.checker.variable(id).clone();
        let is_own = variable.storage != Storage::Automatic && !self.checker.sources.file(variable.span.file).synthetic;
        if is_own && self.checker.lookup(&variable.name) == Some(Entity::Variable(id)) {
            let (ty, bytes) = (self.ty(&variable.ty), self.checker.size(&variable.ty));
            let is_constant = variable.ty.element().qualifiers.constant;
            self.globals.push((id, Global { name: variable.name.to_string(), ty, is_constant, bytes }));
        }
    }

    fn stub(&mut self, id: FunctionId) -> Option<Stub> {
        let function = self.checker.function(id);
        if function.definition.is_some() || edges::is_measured(&function.name) {
            return None;
        }
        let (name, signature) = (function.name.to_string(), function.signature.clone());
        let (is_standard, never_returns) = (function.is_standard, edges::halts(function));
        let parameters = signature.parameters.iter().map(|ty| self.ty(ty)).collect();
        Some(Stub { name, result: self.ty(&signature.result), parameters, is_standard, never_returns })
    }

    fn place(&mut self, path: &Expr, parameters: &[VariableId], span: Span) -> Result<Place, Refusal> {
        let unreachable = |why: &str| Refusal::unsupported(span, format!("a driver cannot set this, as {why}"));
        let (inner, step) = match &path.kind {
            ExprKind::Variable(id) => {
                let argument = parameters.iter().position(|it| it == id).map(Root::Argument);
                let root = argument.or(self.globals.iter().position(|it| it.0 == *id).map(Root::Global));
                let root =
                    root.ok_or_else(|| unreachable("only its own function can name it; move it to file scope"))?;
                return Ok(Place { root, steps: Vec::new() });
            }
            ExprKind::Convert(inner) => return self.place(inner, parameters, span),
            ExprKind::Address(array) if array.ty.is_array() => return self.place(array, parameters, span),
            ExprKind::Member(whole, Some(field)) => (&**whole, Step::Field(*field)),
            ExprKind::Deref(pointer) => {
                let (base, index) = match &pointer.kind {
                    ExprKind::Binary(Operator::Add | Operator::Index, base, index) => {
                        (&**base, index.as_int().and_then(|index| usize::try_from(index).ok()))
                    }
                    _ => (&**pointer, Some(0)),
                };
                let index = index.ok_or_else(|| unreachable("its subscript is no number"))?;
                (base, Step::Element(index, self.ty(&path.ty)))
            }
            _ => return Err(unreachable("it does not start from an argument or a global")),
        };
        let mut place = self.place(inner, parameters, span)?;
        place.steps.push(step);
        Ok(place)
    }
}
