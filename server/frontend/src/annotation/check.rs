//! What must hold between the clauses of an annotation.

use super::cursor::fix;
use super::{Annotation, InputClause};
use crate::Diagnostic;
use crate::suggest::closest;
use costdist_analysis::Law;
use costdist_analysis::lang::{Expr, Name};
use rustc_hash::FxHashSet;

/// Also puts each input after those that it depends on.
pub fn check(annotation: &mut Annotation) {
    let Annotation { inputs, at, assumptions, errors, .. } = annotation;
    let mut random = FxHashSet::default();
    for name in inputs.iter().flat_map(|input| &input.names) {
        if !random.insert(name.value.clone()) {
            errors.push(Diagnostic::error(name.span, format!("`{}` has a distribution already", name.value)));
        }
    }
    let mut valued = FxHashSet::default();
    for (name, _) in at.iter() {
        if random.contains(&name.value) {
            errors.push(Diagnostic::error(
                name.span,
                format!("`{}` is random, and `at:` sets only parameters", name.value),
            ));
        } else if !valued.insert(&name.value) {
            errors.push(Diagnostic::error(name.span, format!("`{}` has a value already", name.value)));
        }
    }
    for assumption in assumptions.iter() {
        if let Some(name) = assumption.value.free_variables().iter().find(|name| random.contains(*name)) {
            let message = format!("`{name}` is random, and `where:` speaks only of parameters; use `given:`");
            errors.push(Diagnostic::error(assumption.span, message));
        }
    }
    if errors.is_empty() {
        errors.extend(order(inputs, random).err());
        check_use(annotation);
    }
}

fn order(inputs: &mut Vec<InputClause>, mut undrawn: FxHashSet<Name>) -> Result<(), Diagnostic> {
    let mut waiting: Vec<(Vec<Name>, InputClause)> = inputs.drain(..).map(|input| (needs(&input), input)).collect();
    while !waiting.is_empty() {
        let Some(ready) = waiting.iter().position(|(needs, _)| !needs.iter().any(|name| undrawn.contains(name))) else {
            let message = "this distribution depends on itself; give the inputs one joint `P(X, Y) = ...`";
            return Err(Diagnostic::error(waiting[0].1.span, message));
        };
        let (_, input) = waiting.remove(ready);
        for name in &input.names {
            undrawn.remove(&name.value);
        }
        inputs.push(input);
    }
    Ok(())
}

/// The names that the input's law and length mention.
fn needs(input: &InputClause) -> Vec<Name> {
    let parts = crate::parts_of(&input.law);
    let is_own = |name: &Name| matches!(input.law, Law::Joint(_)) && input.names.iter().any(|own| own.value == *name);
    parts.into_iter().chain(&input.length).flat_map(Expr::free_variables).filter(|name| !is_own(name)).collect()
}

/// A distribution for a misspelt name would leave the name that was meant a parameter.
fn check_use(annotation: &mut Annotation) {
    let facts = annotation.fact_formulas();
    let Annotation { arguments, with, inputs, fields, errors, warnings, .. } = annotation;
    let values =
        arguments.iter().flat_map(|argument| &argument.value).chain(with.iter().map(|(_, value)| &value.value));
    let mut passed: FxHashSet<Name> =
        values.chain(facts.iter().map(|it| &it.0)).flat_map(Expr::free_variables).collect();
    passed.extend(Vec::from_iter(fields.iter().filter(|it| passed.contains(&it.array)).map(|it| it.input.clone())));
    let needed: FxHashSet<Name> = inputs.iter().flat_map(needs).collect();
    let random: FxHashSet<&Name> = inputs.iter().flat_map(|input| &input.names).map(|name| &name.value).collect();
    for input in inputs.iter() {
        if input.names.iter().any(|name| passed.contains(&name.value) || needed.contains(&name.value)) {
            continue;
        }
        let (name, span) = (&input.names[0].value, input.names[0].span);
        let message = format!("`{name}` has a distribution but is not passed to the function");
        match closest(name, passed.iter().filter(|name| !random.contains(name)).map(|name| &**name)) {
            Some(meant) => errors.push(fix(span, format!("{message}; did you mean `{meant}`?"), meant)),
            None => warnings.push(Diagnostic::warning(span, message)),
        }
    }
}
