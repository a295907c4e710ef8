//! From the annotation to the question that is lowered, and what must hold of its names afterwards.

use crate::annotation::{self, Annotation, Holder, LoopFact, Rounds, Shape, Spanned};
use crate::check::Checker;
use crate::lower::question::{Draw, Source, State};
use crate::lower::{Lowered, Question, anchored, one_line};
use crate::preprocess::Token;
use crate::typed::{self, Body, ExprKind, FunctionId, Kind};
use crate::unit::bind::Binder;
use crate::{Refusal, Span, Unit};
use costdist_analysis::lang::Name;

/// A piece of C in the annotation.
pub struct Path {
    span: Span,
    tokens: Vec<Token>,
    /// It had `[_]`, which is now `[1]`.
    is_every: bool,
}

pub fn paths(unit: &Unit, annotation: &Annotation) -> Result<Vec<Path>, Refusal> {
    let path = |span: Span| {
        let text: String = one_line(unit.sources.text(span)).replace("[ _ ]", "[_]");
        let is_every = text.contains("[_]");
        if is_every
            && (text.matches('[').count() > 1 || text.split("[_]").nth(1).is_some_and(|rest| rest.contains("->")))
        {
            return Err(Refusal::error(span, "`[_]` must be the only subscript, and only fields may follow it"));
        }
        Ok(Path { span, tokens: unit.units[0].preprocessed.expand(&text.replace("[_]", "[1]"), span), is_every })
    };
    annotation.places().into_iter().map(path).collect()
}

pub fn question<'a>(
    unit: &Unit,
    annotation: &Annotation,
    (function, body): (FunctionId, &Body),
    paths: &'a [Path],
    binder: &mut Binder,
    checker: &mut Checker<'a>,
) -> Result<Question, Refusal> {
    let formula = |it: &Spanned<_>| Spanned { value: Shape::Formula(Clone::clone(&it.value)), span: it.span };
    let mut shapes = annotation.shapes.clone();
    for (position, Spanned { value, span }) in annotation.arguments.iter().enumerate() {
        shapes
            .extend(value.clone().map(|value| (Holder::Argument(position), formula(&Spanned { value, span: *span }))));
    }
    shapes.extend(annotation.with.iter().map(|(place, value)| (Holder::Place(*place), formula(value))));
    shapes.sort_by_key(|(_, shape)| shape.span.start);
    let mut checked = |span: Span| {
        let path = paths.iter().find(|path| path.span == span).expect("each place has a path");
        let place = checker.entry_path(&path.tokens, function, &body.parameters)?;
        check_path(&place, span, checker).map(|()| (place, path))
    };
    let (mut arguments, mut with) = (Vec::from_iter(annotation.arguments.iter().map(|_| None)), Vec::new());
    let mut spellings = Vec::new();
    for (holder, shape) in shapes {
        let value = binder.described(&shape.value, shape.span)?;
        match holder {
            Holder::Argument(position) => arguments[position] = Some(value),
            Holder::Place(span) => {
                let (path, Path { tokens, is_every, .. }) = checked(span)?;
                let spelling = (Vec::from_iter(tokens.iter().map(|token| token.text.clone())), is_every);
                if spellings.contains(&spelling) {
                    return Err(Refusal::error(span, format!("`{}` has a value already", unit.sources.text(span))));
                }
                spellings.push(spelling);
                with.push(State { path, is_every: *is_every, value });
            }
        }
    }
    // One element may differ from all the others.
    with.sort_by_key(|state| !state.is_every);
    let mut draws = Vec::new();
    for Spanned { value: annotation::Draw { source, law }, span } in &annotation.draws {
        let (source, law) = match source {
            annotation::Source::Read(place) => (Source::Read(checked(*place)?.0), binder.law(law)),
            annotation::Source::Call { function, arguments } => {
                let real = unit.expansion(function).last().map_or(function.as_str().into(), |token| token.text.clone());
                (Source::Call([function.as_str().into(), real], arguments.clone()), binder.law_of_call(law, arguments))
            }
        };
        draws.push(Draw { source, law, span: *span });
    }
    let own = annotation.loops.iter().map(|it| (&it.value, it.span));
    let is_overridden = |name: String| annotation.loops.iter().any(|own| own.value.name() == name);
    let shared = unit.build.facts.loops.iter().filter(|fact| !is_overridden(fact.name()));
    let mut loops = Vec::new();
    for (fact, span) in own.chain(shared.map(|fact| (fact, annotation.function.span))) {
        fact.formulas().into_iter().for_each(|formula| binder.add_constants(formula, span, checker));
        let rounds = match &fact.rounds {
            Rounds::AtMost(limit) => Rounds::AtMost(crate::flow::build::folded(binder.resolved(limit))),
            Rounds::Total(limit) => Rounds::Total(crate::flow::build::folded(binder.resolved(limit))),
            Rounds::Drawn(law) => Rounds::Drawn(binder.law(law)),
        };
        loops.push((LoopFact { rounds, ..fact.clone() }, span));
    }
    let inputs = annotation.inputs.iter().flat_map(|input| &input.names).map(|name| name.value.clone()).collect();
    let arrays = annotation.inputs.iter().filter(|input| input.length.is_some());
    let laws = arrays.map(|input| (input.names[0].value.clone(), binder.law(&input.law))).collect();
    Ok(Question {
        function,
        arguments,
        with,
        loops,
        draws,
        inputs,
        laws,
        measures_return: false,
        wants_leads: unit.is_draft,
        inside: None,
        tallies_loops: false,
        confined: Default::default(),
    })
}

/// It must name one place in memory.
fn check_path(path: &typed::Expr, span: Span, checker: &Checker) -> Result<(), Refusal> {
    let is_place = matches!(path.kind, ExprKind::Variable(_) | ExprKind::Member(..) | ExprKind::Deref(_));
    match &path.ty.kind {
        Kind::Opaque(name) => {
            Err(Refusal::error(span, format!("`{name}` is not declared{}", checker.missing_headers())))
        }
        _ if !is_place || path.has_effects() => Err(Refusal::error(
            span,
            "the left side of `with:` is a global, or a field such as `s->len`; a macro has its own value",
        )),
        _ => Ok(()),
    }
}

/// Gives a note for each `loop:` fact that is used. One of the annotation's own that is not gets a warning or an error.
pub fn check_facts(
    unit: &Unit,
    annotation: &Annotation,
    question: &Question,
    lowered: &mut Lowered,
    binder: &mut Binder,
    checker: &Checker,
) -> Result<Vec<String>, Refusal> {
    let mut notes = Vec::new();
    for (at, (fact, span)) in question.loops.iter().enumerate() {
        let (is_own, function) = (at < annotation.loops.len(), &fact.function);
        if lowered.findings.trusted.contains(&at) {
            fact.formulas().into_iter().try_for_each(|formula| binder.add_names(formula, *span, checker))?;
            let homonyms = homonyms(annotation, fact, lowered, checker).into_iter().filter(|_| is_own);
            lowered.findings.ignored.extend(homonyms.map(|message| (*span, message)));
            notes.push(match is_own {
                true => format!("`loop: {}` is trusted", one_line(unit.sources.text(*span))),
                false => format!("what costdist.toml says of the loop `{}` is trusted", fact.name()),
            });
            continue;
        }
        match lowered.bodies.iter().find(|(id, _)| *checker.function(**id).name == **function) {
            Some((_, body)) => {
                let count = body.loops().len();
                let loops = if count == 1 { "1 loop".into() } else { format!("{count} loops") };
                return Err(Refusal::error(
                    *span,
                    format!("there is no loop `{}`: `{function}` has {loops}", fact.name()),
                ));
            }
            None if is_own => {
                let message = format!("`{function}` is not reached from here, so this has no effect");
                lowered.findings.ignored.push((*span, message));
            }
            None => {}
        }
    }
    Ok(notes)
}

/// A warning for each name that only facts mention, and that looks like an argument of the loop's function.
fn homonyms(annotation: &Annotation, fact: &LoopFact, lowered: &Lowered, checker: &Checker) -> Vec<String> {
    let is_fact = |span: Span| annotation.loops.iter().any(|it| it.span.contains(span));
    let elsewhere = annotation.formulas().into_iter().filter(|it| !is_fact(it.1));
    let used = Vec::from_iter(elsewhere.flat_map(|it| it.0.free_variables()));
    let bodies = lowered.bodies.iter().filter(|(id, _)| *checker.function(**id).name == *fact.function);
    let names = bodies.flat_map(|(_, body)| &body.parameters).map(|&id| Name::from(&*checker.variable(id).name));
    names
        .filter(|name| !used.contains(name) && fact.formulas().iter().any(|it| it.free_variables().contains(name)))
        .map(|name| format!("`{name}` here is a new parameter, and does not follow the C argument `{name}`; use the name that the call gives that argument"))
        .collect()
}

/// A name that stands for an object or a function is no parameter, and must not be used as a number.
pub fn drop_objects(annotation: &Annotation, objects: &[(Name, Span)], binder: &mut Binder) -> Result<(), Refusal> {
    let is_object = |name: &Name| objects.iter().any(|it| it.0 == *name);
    for (formula, span) in annotation.all_formulas() {
        let names =
            anchored(&formula).filter(|(name, _)| objects.contains(&(name.clone(), span))).map_or(formula, |it| it.1);
        if let Some(name) = names.free_variables().iter().find(|name| is_object(name) && !binder.is_input(name)) {
            return Err(Refusal::error(
                span,
                format!("`{name}` stands for what a pointer points to, so it is no number"),
            ));
        }
    }
    binder.parameters.retain(|name| !is_object(name));
    Ok(())
}
