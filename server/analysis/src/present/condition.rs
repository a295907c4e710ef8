//! Writes guards as comparisons.

use super::polynomial::{Writer, constant_of};
use crate::lang::{Expr, Relation};
use costdist_algebra::number::{self, is_negative};
use costdist_algebra::{Atom, Constraint, Guard, Int, Operation, Poly, Rat, Symbol};

const LONGEST_PERIOD: i64 = 24;

/// Linear conditions come first, since they make the others defined.
pub(crate) fn conditions(guard: &Guard, context: &Guard, subject: Option<&Symbol>) -> Vec<Expr> {
    let writer = Writer::new(&context.and(guard).unwrap_or_default());
    let mut written: Vec<(_, Expr)> = Vec::new();
    for constraint in guard.constraints() {
        let on_subject = subject.filter(|subject| constraint.form.mentions(subject));
        let atoms = constraint.form.all_atoms();
        let divides = atoms.iter().any(|atom| matches!(atom.operation(), Some(Operation::Quot(..))));
        let rounds = atoms.iter().any(Atom::is_rounding);
        let rank = |side: u8| (divides, !constraint.form.is_linear(), rounds, on_subject.is_some(), side);
        if let Some(congruence) = congruence(constraint, &writer) {
            written.push((rank(0), congruence));
            continue;
        }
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
/// The limits that the indices carry are written out.
pub(crate) fn ranges(guard: &Guard, context: &Guard, indices: &[Symbol]) -> Vec<Expr> {
    let last = |constraint: &Constraint| indices.iter().rev().find(|index| constraint.form.mentions(index));
    let guard = indices.iter().try_fold(guard.clone(), Guard::with_limits_of).unwrap_or_else(|| guard.clone());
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

/// A constraint that only picks a run of remainders of one linear form.
fn congruence(constraint: &Constraint, writer: &Writer) -> Option<Expr> {
    let floors: Vec<(&Poly, &Int)> = (constraint.form.atoms())
        .filter_map(|atom| match atom.operation()? {
            Operation::Floor(argument, m) => Some((argument, m)),
            _ => None,
        })
        .collect();
    let (form, period) =
        (floors.first()?.0.without_constant(), floors.iter().fold(Int::ONE, |all, floor| number::lcm(&all, floor.1)));
    let alone = Guard::TRUE.with(constraint.clone())?;
    let (start, count) = match floors[..] {
        [(argument, m)] => {
            let remainder = argument.modulo(m);
            let sign = [1, -1].into_iter().find(|&sign| (&remainder * sign - &constraint.form).is_constant());
            let (low, high) = sign.map(|_| alone.range(&remainder))?;
            (low.clone()? - argument.constant_term().floor(), high? - low? + 1)
        }
        _ => {
            let x =
                form.symbols().into_iter().find(|x| form.as_linear_in(x).is_some_and(|linear| linear.0.is_one()))?;
            let length = i64::try_from(&period).ok().filter(|length| *length <= LONGEST_PERIOD)?;
            let base = Symbol::integer("q").poly() * length + x.poly() - &form;
            let holds = (0..length)
                .map(|r| alone.at(&x, &(&base + r)).map_or(Some(false), |left| left.is_true().then_some(true)));
            let holds: Vec<bool> = holds.collect::<Option<_>>()?;
            let mut starts = (0..holds.len()).filter(|&r| holds[r] && !holds[(r + holds.len() - 1) % holds.len()]);
            let (Some(start), None) = (starts.next(), starts.next()) else { return None };
            (Int::from(start), Int::from(holds.iter().filter(|holds| **holds).count()))
        }
    };
    let wrapped = |value: Int| &value - number::floor_div(&value, &period) * &period;
    let (start, remainder) = (wrapped(start), writer.remainder(&form, &period));
    Some(if count.is_one() {
        Expr::compare(Relation::Eq, remainder, Expr::integer(start))
    } else if count == &period - 1 {
        Expr::compare(Relation::Ne, remainder, Expr::integer(wrapped(start - 1)))
    } else if &start + &count == period {
        Expr::compare(Relation::Le, Expr::integer(start), remainder)
    } else {
        Expr::compare(Relation::Lt, writer.remainder(&(form - Poly::from(start)), &period), Expr::integer(count))
    })
}

fn rises_with(half: &Constraint, subject: &Symbol) -> bool {
    let lead = half.form.terms().iter().rev().find(|term| term.0.poly().mentions(subject));
    lead.is_some_and(|term| is_negative(&term.1) == half.low.is_none())
}

/// `poly = 0` or `0 <= poly`, with terms moved so that few are negative.
fn comparison(writer: &Writer, poly: &Poly, relation: Relation, subject: Option<&Symbol>) -> Expr {
    // Simplifying it by what is known may have left only a number.
    if let Some(number) = poly.as_constant() {
        return Expr::compare(relation, Expr::integer(0), constant_of(number));
    }
    let content = poly.without_constant().content();
    let poly = poly.scaled(&(Rat::ONE / if is_negative(&content) { -content } else { content }));
    let poly = poly.scaled(&poly.common_denominator().into());
    let own = poly.terms().iter().filter(|term| subject.is_some_and(|subject| term.0.poly().mentions(subject)));
    let own = Poly::from_terms(own.cloned().collect());
    // A value in fractions of a unit is solved for.
    let unit = match own.terms() {
        [(monomial, c)] if monomial.as_atom().and_then(Atom::as_symbol).is_some_and(|symbol| !symbol.is_integer()) => {
            Rat::ONE / if is_negative(c) { -c } else { c.clone() }
        }
        _ => Rat::ONE,
    };
    let (poly, own) = (poly.scaled(&unit), own.scaled(&unit));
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
    let side = |poly: &Poly| poly.as_constant().map_or_else(|| writer.sum(poly), constant_of);
    Expr::compare(relation, side(&left), side(&right))
}

/// The positive terms, and the negative ones with their signs turned.
fn by_sign(poly: &Poly) -> (Poly, Poly) {
    let (minus, plus) = poly.terms().iter().cloned().partition(|term| is_negative(&term.1));
    (Poly::from_terms(plus), -Poly::from_terms(minus))
}
