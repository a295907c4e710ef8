//! Solves a constraint for a variable that is not linear in it: `2^k <= n` becomes `k <= ilog(2, n)`.

use crate::number::{self, ratio};
use crate::{Atom, Constraint, Guard, Int, Operation, Poly, Rat, Region, Symbol};

/// Disjoint guards that together mean `constraint`, with `x` one step nearer the surface in each.
///
/// The context may hold the constraint itself, so whatever a rule takes from it is stated in the guards too.
pub(crate) fn isolate(constraint: &Constraint, x: &Symbol, context: &Guard) -> Option<Vec<Guard>> {
    if let Some(solved) = constraint.as_equation().and_then(|zero| solve_equation(&zero, x, context)) {
        return Some(solved);
    }
    let mut guards = vec![Guard::TRUE];
    for inequality in constraint.inequalities() {
        guards = both(&guards, &solve(&inequality, x, context)?);
    }
    Some(guards)
}

/// `slope * x + rest = 0` with a symbolic slope stays an equation.
fn solve_equation(zero: &Poly, x: &Symbol, context: &Guard) -> Option<Vec<Guard>> {
    let [rest, slope] = &zero.coefficients(&Atom::Var(x.clone()))[..] else { return None };
    if zero.nests(x) || !zero.has_integer_atoms() {
        return None;
    }
    let solved = |rest: &Poly, slope: &Poly| {
        let value = (-rest).quotient(slope);
        Guard::TRUE.with_positive(slope)?.with_zero(&(rest + slope * &value))?.with_zero(&(x.poly() - value))
    };
    let flat = Guard::TRUE.with_zero(slope).and_then(|guard| guard.with_zero(rest));
    Some(Region([solved(rest, slope), solved(&-rest, &-slope), flat].into_iter().flatten().collect()).within(context).0)
}

fn solve(nonnegative: &Poly, x: &Symbol, context: &Guard) -> Option<Vec<Guard>> {
    let mut holders: Vec<&Atom> = nonnegative.atoms().filter(|atom| atom.mentions(x)).collect();
    holders.sort();
    holders.dedup();
    let atom = match holders[..] {
        [only] => only,
        // x <= n / x, the way that people avoid an overflow in x * x.
        [Atom::Var(_), quotient] if matches!(quotient.operation(), Some(Operation::Quot(..))) => quotient,
        _ => return None,
    };
    let coefficients = nonnegative.coefficients(atom);
    match &coefficients[..] {
        [rest, slope] if holders.len() == 1 || slope.as_integer().is_some_and(|slope| number::bits(&slope) == 1) => {
            let mut guards = where_all([slope.clone(), -slope, rest.clone()]);
            for (sign, positive) in [(slope.clone(), true), (-slope, false)] {
                let Some(case) = Guard::TRUE.with_positive(&sign).filter(|case| context.meet(case).is_some()) else {
                    continue;
                };
                if !sign.has_integer_atoms() {
                    return None;
                }
                let limit = rest.quotient(&sign);
                let side = if positive {
                    reaches(atom, &-limit, true, context)
                } else {
                    reaches(atom, &(limit + 1), false, context)
                };
                guards.extend(both(&[case], &side?));
            }
            Some(guards)
        }
        _ if holders.len() > 1 || !atom.is_integer() => None,
        _ if coefficients.iter().all(Poly::is_constant) => Some(Region::nonnegative(nonnegative).0),
        _ => solve_power(&coefficients, &atom.clone().into()),
    }
}

/// Where `atom >= limit` is `wanted`.
fn reaches(atom: &Atom, limit: &Poly, wanted: bool, context: &Guard) -> Option<Vec<Guard>> {
    let mut premise = Poly::zero();
    // The atom always reaches a limit below `least`, and otherwise does where `test >= 0`.
    let (least, test) = match atom.operation() {
        None => (None, Poly::from(atom.clone()) - limit),
        Some(Operation::Floor(a, m)) => (None, a - limit.scaled(&m.clone().into())),
        Some(Operation::Quot(a, d)) if context.proves_positive(d) => {
            premise = d - 1;
            (None, a - limit * d)
        }
        Some(Operation::Log(base, a)) => (Some(1), a - Poly::from(base.clone()).raised(limit)),
        Some(Operation::Root(degree, a)) => (Some(1), a - limit.pow(*degree)),
        Some(Operation::Pow(base, exponent)) if context.proves_nonnegative(exponent) => {
            let base = base.as_integer().filter(|base| *base > Int::ONE)?;
            premise = exponent.clone();
            (Some(2), exponent - (limit - 1).ilog(&base) - 1)
        }
        Some(_) => return None,
    };
    let test = if wanted { test } else { -test - 1 };
    let Some(least) = least else { return Some(where_all([test, premise])) };
    let mut guards = where_all([limit - least, test, premise.clone()]);
    if wanted {
        guards.extend(where_all([Poly::from(least - 1) - limit, premise]));
    }
    Some(guards)
}

/// For `a * (y + s)^degree + rest >= 0` with constant `a` and `s`, which covers every quadratic in `y` alone.
fn solve_power(coefficients: &[Poly], y: &Poly) -> Option<Vec<Guard>> {
    let degree = coefficients.len() - 1;
    let lead = coefficients[degree].as_constant()?;
    let shift = coefficients[degree - 1].as_constant()? / (&lead * Rat::from(degree));
    let base = (y + Poly::from(shift.clone())).scaled(&number::denominator(&shift).into());
    let scale = lead * ratio(1, number::denominator(&shift).pow(degree));
    let rest = Poly::horner(coefficients, y) - base.pow(degree as u32).scaled(&scale);
    if rest.coefficients(y.as_atom()?).len() > 1 || !rest.has_integer_atoms() {
        return None;
    }
    let limit = rest.scaled(&(Rat::NEG_ONE / &scale));
    let degree = degree as u32;
    // base^degree <= most, or its opposite.
    let at_most = number::is_negative(&scale);
    let most = if at_most { limit.floor_div(&Int::ONE) } else { limit.ceil_div(&Int::ONE) - 1 };
    let (root, below) = (most.iroot(degree), -&most - 1);
    let cases = match (at_most, degree.is_multiple_of(2)) {
        (true, true) => vec![where_all([most, &root - &base, root + base])],
        (false, true) => {
            vec![where_all([below]), where_all([most.clone(), &base - &root - 1]), where_all([most, -base - root - 1])]
        }
        (true, false) => {
            vec![where_all([most, root - &base]), where_all([below.clone(), -base - below.iroot(degree) - 1])]
        }
        (false, false) => {
            vec![where_all([most, &base - root - 1]), where_all([below.clone(), base + below.iroot(degree)])]
        }
    };
    Some(cases.concat())
}

fn where_all<const N: usize>(nonnegative: [Poly; N]) -> Vec<Guard> {
    nonnegative.iter().try_fold(Guard::TRUE, Guard::with_nonnegative).into_iter().collect()
}

fn both(a: &[Guard], b: &[Guard]) -> Vec<Guard> {
    a.iter().flat_map(|a| b.iter().filter_map(|b| a.and(b))).collect()
}
