//! Writes guards as comparisons.

use super::polynomial::Writer;
use crate::lang::{Expr, Relation};
use costdist_algebra::number::is_negative;
use costdist_algebra::{Atom, Constraint, Guard, Operation, Poly, Rat, Symbol};

/// Linear conditions come first, since they make the others defined.
pub(crate) fn conditions(guard: &Guard, context: &Guard, subject: Option<&Symbol>) -> Vec<Expr> {
    let writer = Writer::new(&context.and(guard).unwrap_or_default());
    let mut written: Vec<(_, Expr)> = Vec::new();
    for constraint in guard.constraints() {
        let on_subject = subject.filter(|subject| constraint.form.mentions(subject));
        let divides =
            constraint.form.all_atoms().iter().any(|atom| matches!(atom.operation(), Some(Operation::Quot(..))));
        let rank = |side: u8| {
            (
                divides,
                !constraint.form.is_linear(),
                constraint.form.atoms().any(Atom::is_rounding),
                on_subject.is_some(),
                side,
            )
        };
        match constraint.as_equation() {
            Some(zero) => written.push((
                rank(1),
                writer.shortest(&zero, |writer, zero| comparison(writer, zero, Relation::Eq, on_subject)),
            )),
            None => {
                for half in Guard::TRUE.with(constraint.clone()).iter().flat_map(Guard::halves) {
                    let write = |poly: Poly| {
                        writer.shortest(&poly, |writer, poly| comparison(writer, poly, Relation::Le, on_subject))
                    };
                    let side = on_subject.map_or(1, |subject| if rises_with(&half, subject) { 0 } else { 2 });
                    written.extend(half.inequalities().map(|poly| (rank(side), write(poly))));
                }
            }
        }
    }
    written.sort_by_key(|condition| condition.0);
    written.into_iter().map(|condition| condition.1).collect()
}

/// Conditions in the order of the indices, each written as a limit on the last one that it mentions.
pub(crate) fn ranges(guard: &Guard, context: &Guard, indices: &[Symbol]) -> Vec<Expr> {
    let last = |constraint: &Constraint| indices.iter().rev().find(|index| constraint.form.mentions(index));
    let subjects = std::iter::once(None).chain(indices.iter().map(Some));
    subjects
        .flat_map(|subject| conditions(&guard.filtered(|constraint| last(constraint) == subject), context, subject))
        .collect()
}

/// `poly >= 0` or `poly > 0`, for rational values.
pub(crate) fn sign_condition(poly: &Poly, strict: bool) -> Expr {
    let (writer, (plus, minus)) = (Writer::new(&Guard::TRUE), by_sign(poly));
    Expr::compare(if strict { Relation::Lt } else { Relation::Le }, writer.fraction(&minus), writer.fraction(&plus))
}

fn rises_with(half: &Constraint, subject: &Symbol) -> bool {
    let lead = half.form.terms().iter().rev().find(|term| term.0.poly().mentions(subject));
    lead.is_some_and(|term| is_negative(&term.1) == half.low.is_none())
}

/// `poly = 0` or `0 <= poly`, with terms moved so that few are negative.
fn comparison(writer: &Writer, poly: &Poly, relation: Relation, subject: Option<&Symbol>) -> Expr {
    let content = poly.without_constant().content();
    let poly = poly.scaled(&(Rat::ONE / if is_negative(&content) { -content } else { content }));
    let poly = poly.scaled(&poly.common_denominator().into());
    let own = poly.terms().iter().filter(|term| subject.is_some_and(|subject| term.0.poly().mentions(subject)));
    let own = Poly::from_terms(own.cloned().collect());
    let (plus, minus) = by_sign(&poly.without_constant());
    let constant = Poly::from(poly.constant_term());
    let (small, large, relation) = match own.terms() {
        [(_, c)] if is_negative(c) => (-&own, &poly - &own, relation),
        [_] => (&own - &poly, own.clone(), relation),
        _ if minus.is_zero() => (-constant, plus, relation),
        _ if plus.is_zero() => (minus, constant, relation),
        _ if relation == Relation::Le && constant == Poly::from(-1) => (minus, plus, Relation::Lt),
        _ if is_negative(&poly.constant_term()) => (minus - constant, plus, relation),
        _ => (minus, plus + constant, relation),
    };
    let turned = relation == Relation::Eq && (small.is_constant() || large == own);
    let (left, right) = if turned { (large, small) } else { (small, large) };
    Expr::compare(relation, writer.sum(&left), writer.sum(&right))
}

/// The positive terms, and the negative ones with their signs turned.
fn by_sign(poly: &Poly) -> (Poly, Poly) {
    let (minus, plus) = poly.terms().iter().cloned().partition(|term| is_negative(&term.1));
    (Poly::from_terms(plus), -Poly::from_terms(minus))
}
