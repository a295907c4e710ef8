//! Writes a value that is given by cases with `min` and `max`, where that is what it is.

use super::{added, formula, length, polynomial, product};
use crate::lang::{Builtin, Expr, Op};
use costdist_algebra::number::denominator;
use costdist_algebra::{Cancel, Guard, Piecewise, Poly, Rat, Term, Work};

const FOR_CASES: u64 = 5_000;
const MOST_TERMS: usize = 8;
const MOST_CHOICES: usize = 4;

/// The shortest way to write it.
pub(crate) fn readable(value: &Piecewise, context: &Guard) -> Expr {
    let plain = formula(value, context);
    if value.terms().len() > MOST_TERMS || value.terms().iter().all(|term| term.guard.is_true()) || value.is_infinite()
    {
        return plain;
    }
    let others = [as_choice(value, context), with_positive_parts(value, context)];
    others.into_iter().flatten().chain([plain]).min_by_key(length).expect("the plain formula is among them")
}

/// `min(a, b)`, `max(a, b)` or `max(c, min(a, b))`, with what all have in common taken out.
fn as_choice(value: &Piecewise, context: &Guard) -> Option<Expr> {
    let work = Work::new(FOR_CASES, &Cancel::default());
    let cases = Term::tidied(value.cases(context, &work).ok()?, context, &work, false).ok()?;
    let mut choices: Vec<Poly> = cases.iter().map(|case| case.weight.clone()).collect();
    choices.sort_by_key(|choice| (!choice.is_constant(), choice.clone()));
    choices.dedup();
    // Each choice is evaluated everywhere, so it must be defined there.
    let is_total = |choice: &Poly| choice.has_integer_atoms() && choice.all_atoms().iter().all(|atom| atom.is_linear());
    if !(2..=MOST_CHOICES).contains(&choices.len()) || !choices.iter().all(is_total) {
        return None;
    }
    let at_least = |case: &Term, a: &Poly, b: &Poly| {
        context.and(&case.guard).is_none_or(|known| known.proves_nonnegative(&(a - b)))
    };
    let is_above = |case: &Term, others: &[Poly]| others.iter().all(|other| at_least(case, &case.weight, other));
    let is_below = |case: &Term, others: &[Poly]| others.iter().all(|other| at_least(case, other, &case.weight));
    let (floor, rest) = choices.split_first()?;
    let is_clamped = |case: &Term| match case.weight == *floor {
        true => rest.iter().any(|other| at_least(case, floor, other)),
        false => is_below(case, rest) && at_least(case, &case.weight, floor),
    };
    let shared = floor.terms().iter().filter(|term| rest.iter().all(|other| other.terms().contains(term)));
    let common = Poly::from_terms(shared.cloned().collect());
    let parts: Vec<Poly> = choices.iter().map(|choice| choice - &common).collect();
    let size = |part: &Poly| if part.content() < Rat::ZERO { -part.content() } else { part.content() };
    let sizes: Vec<Rat> = parts.iter().filter(|part| !part.is_zero()).map(size).collect();
    let factor = sizes
        .iter()
        .find(|it| sizes.iter().all(|other| (other / *it).denominator().is_one()))
        .cloned()
        .unwrap_or(Rat::ONE);
    let mut written: Vec<Expr> =
        parts.iter().map(|part| polynomial(&part.scaled(&(Rat::ONE / &factor)), context)).collect();
    let choice = if cases.iter().all(|case| is_above(case, &choices)) {
        Expr::Builtin(Builtin::Max, written)
    } else if cases.iter().all(|case| is_below(case, &choices)) {
        Expr::Builtin(Builtin::Min, written)
    } else if rest.len() > 1 && cases.iter().all(is_clamped) {
        let least = Expr::Builtin(Builtin::Min, written.split_off(1));
        Expr::Builtin(Builtin::Max, vec![written.remove(0), least])
    } else {
        return None;
    };
    let scaled = product([Expr::Number(factor), choice]);
    Some(if common.is_zero() { scaled } else { added(scaled, polynomial(&common, context)) })
}

/// `max(0, n)` for each `c(0 <= n) * n`.
fn with_positive_parts(value: &Piecewise, context: &Guard) -> Option<Expr> {
    let written = |term: &Term| {
        let (mut weight, mut parts) = (term.weight.clone(), Vec::new());
        for half in term.guard.inequalities() {
            let divides = |part: Poly| Some((weight.divided_exactly(&part)?, part));
            let (rest, part) = divides(&half + 1).or_else(|| divides(half))?;
            parts.push(Expr::Builtin(Builtin::Max, vec![Expr::integer(0), polynomial(&part, context)]));
            weight = rest;
        }
        // What is left is evaluated where the guard fails too.
        let is_total = term.guard.is_true() || weight.all_atoms().iter().all(|atom| atom.is_linear());
        let factor = weight.content();
        let rest = polynomial(&weight.scaled(&(Rat::ONE / &factor)), context);
        is_total.then(|| match parts.is_empty() {
            true => polynomial(&weight, context),
            false => {
                let (top, bottom) = (factor.numerator().clone(), denominator(&factor));
                let whole = product([Expr::integer(top)].into_iter().chain(parts).chain([rest]));
                if bottom.is_one() { whole } else { Expr::binary(Op::Div, whole, Expr::integer(bottom)) }
            }
        })
    };
    let mut terms: Vec<&Term> = value.terms().iter().collect();
    terms.sort_by_key(|term| term.guard.is_true());
    terms.into_iter().map(written).collect::<Option<Vec<Expr>>>()?.into_iter().reduce(added)
}
