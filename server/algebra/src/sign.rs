//! Proofs that a polynomial keeps its sign, or moves one way, wherever a guard holds.

use crate::number::is_negative;
use crate::{Atom, Guard, Int, Operation, Poly, Symbol};
use std::cell::Cell;
use std::cmp::Ordering;

/// How many polynomials one proof may look at.
const PROOF_STEPS: u32 = 60;

impl Guard {
    /// False means "not shown".
    pub fn proves_nonnegative(&self, poly: &Poly) -> bool {
        self.prove(poly, &Cell::new(PROOF_STEPS))
    }

    /// Takes a probability to lie strictly between 0 and 1.
    pub fn proves_positive(&self, poly: &Poly) -> bool {
        if let Some(value) = poly.as_constant() {
            return !value.is_zero() && !is_negative(&value);
        }
        if poly.has_integer_atoms() && self.proves_nonnegative(&(poly.scaled(&poly.common_denominator().into()) - 1)) {
            return true;
        }
        let (numerator, denominators) = poly.as_fraction();
        let factors = numerator.factors();
        if denominators.is_empty() && factors.factors.len() == 1 && factors.factors[0].1 == 1 {
            return self.proves_factor_positive(&numerator);
        }
        let mut positive = !is_negative(&factors.constant);
        for (factor, power) in factors.factors.iter().chain(&denominators) {
            if !self.proves_positive(factor) {
                if !self.proves_positive(&-factor) {
                    return false;
                }
                positive ^= power % 2 == 1;
            }
        }
        positive && !factors.constant.is_zero()
    }

    /// Which way `poly` moves as `x` rises through the guard: `Greater` if it never falls, `Less` if it never rises.
    pub fn trend(&self, poly: &Poly, x: &Symbol) -> Option<Ordering> {
        if !poly.mentions(x) {
            return Some(Ordering::Equal);
        }
        let next = x.poly() + 1;
        let Some(both) = self.at(x, &next).and_then(|later| later.and(self)) else { return Some(Ordering::Equal) };
        let by_difference = |part: &Poly| both.sign(&(part.at(x, &next) - part).simplified());
        if let Some(trend) = by_difference(poly) {
            return Some(trend);
        }
        let (nested, plain): (Vec<_>, Vec<_>) = poly.terms().iter().cloned().partition(|term| term.0.poly().nests(x));
        if nested.is_empty() {
            return None;
        }
        // The terms are grouped by all that moves, and failing that by their operations, as in `(x - 2) * ilog(2, x)`.
        let of_plain = by_difference(&Poly::from_terms(plain))?;
        [true, false].into_iter().find_map(|with_x| {
            let is_part = |atom: &Atom| atom.mentions(x) && (with_x || atom.as_symbol().is_none());
            let mut parts: Vec<_> = nested.iter().map(|term| term.0.filtered(is_part)).collect();
            parts.sort();
            parts.dedup();
            parts.iter().try_fold(of_plain, |so_far, part| {
                let alike = nested.iter().filter(|term| term.0.filtered(is_part) == *part);
                let cofactor = Poly::from_terms(
                    alike.map(|(monomial, c)| (monomial.filtered(|atom| !is_part(atom)), c.clone())).collect(),
                );
                let own = part.factors().iter().try_fold(Ordering::Equal, |own, (atom, _)| {
                    let usable =
                        (part.degree() == 1 && !cofactor.mentions(x)) || self.proves_nonnegative(&atom.clone().into());
                    agree(own, self.atom_trend(atom, x).filter(|_| usable)?)
                })?;
                let own = if self.sign(&cofactor)?.is_lt() { own.reverse() } else { own };
                agree(so_far, agree(own, by_difference(&cofactor)?)?)
            })
        })
    }

    /// `Greater` for never negative, `Less` for never positive, `Equal` for the zero polynomial.
    pub fn sign(&self, poly: &Poly) -> Option<Ordering> {
        if poly.is_zero() {
            Some(Ordering::Equal)
        } else if self.proves_nonnegative(poly) {
            Some(Ordering::Greater)
        } else {
            self.proves_nonnegative(&-poly).then_some(Ordering::Less)
        }
    }

    fn atom_trend(&self, atom: &Atom, x: &Symbol) -> Option<Ordering> {
        use Operation::*;
        match atom.operation() {
            None => Some(Ordering::Greater),
            Some(Floor(a, _) | Log(_, a) | Root(_, a) | Harmonic(a)) => self.trend(a, x),
            Some(Pow(base, a)) if !base.mentions(x) && self.proves_nonnegative(&(base - 1)) => self.trend(a, x),
            Some(Quot(a, d)) if !d.mentions(x) && self.proves_positive(d) => self.trend(a, x),
            Some(Quot(a, d)) if !a.mentions(x) && self.proves_positive(d) => {
                let trend = self.trend(d, x)?;
                Some(if self.sign(a)?.is_lt() { trend } else { trend.reverse() })
            }
            Some(_) => None,
        }
    }

    fn proves_factor_positive(&self, poly: &Poly) -> bool {
        if let [(monomial, c)] = poly.terms() {
            return !is_negative(c)
                && match monomial.as_atom().and_then(Atom::operation) {
                    Some(Operation::Pow(base, _)) => self.proves_positive(base),
                    Some(Operation::Binom(n, k)) => self.proves_nonnegative(k) && self.proves_nonnegative(&(n - k)),
                    Some(Operation::Harmonic(n)) => self.proves_positive(n),
                    _ => monomial.as_atom().and_then(Atom::as_symbol).is_some_and(Symbol::is_probability),
                };
        }
        if let Some(parts) = bernstein(poly) {
            return parts.iter().all(|part| self.proves_nonnegative(part))
                && parts.iter().any(|part| self.proves_positive(part));
        }
        match poly.terms().last().and_then(|term| term.0.as_atom()?.operation()) {
            // harmonic(a) - harmonic(b), as a sum of reciprocals leaves it.
            Some(Operation::Harmonic(_)) => {
                harmonic_gap(poly).is_some_and(|(a, b)| self.proves_positive(&(&a - b)) && self.proves_positive(&a))
            }
            _ => false,
        }
    }

    fn prove(&self, poly: &Poly, steps: &Cell<u32>) -> bool {
        if let Some(value) = poly.as_constant() {
            return !is_negative(&value);
        }
        if steps.get() == 0 {
            return false;
        }
        steps.set(steps.get() - 1);
        if !poly.has_integer_atoms() {
            return self.prove_fractional(poly, steps);
        }
        if self.clone().with_negative(poly).is_none_or(|below| below.is_empty()) {
            return true;
        }
        // Measured from a limit of one of its atoms, the polynomial may have only non-negative coefficients.
        let products = poly.terms().iter().rev().filter(|term| term.0.degree() > 1);
        let mut atoms: Vec<&Atom> = products.flat_map(|term| term.0.factors().iter().map(|factor| &factor.0)).collect();
        atoms.sort();
        atoms.dedup();
        atoms.into_iter().rev().take(2).any(|atom| {
            let distance = Symbol::natural("distance");
            let coefficients = poly.coefficients(atom);
            self.limits_of(atom).into_iter().any(|(limit, direction)| {
                let shifted = Poly::horner(&coefficients, &(limit + distance.poly() * direction));
                shifted.coefficients(&Atom::Var(distance.clone())).iter().rev().all(|c| self.prove(c, steps))
            })
        })
    }

    fn prove_fractional(&self, poly: &Poly, steps: &Cell<u32>) -> bool {
        let (numerator, denominators) = poly.as_fraction();
        if !denominators.is_empty() || numerator != *poly {
            let odd = denominators.iter().filter(|denominator| denominator.1 % 2 == 1);
            let signs: Option<Vec<Ordering>> = odd.map(|denominator| self.sign(&denominator.0)).collect();
            return signs.is_some_and(|signs| {
                let flips = signs.iter().filter(|sign| sign.is_lt()).count();
                self.prove(&if flips % 2 == 0 { numerator } else { -numerator }, steps)
            });
        }
        if let Some(parts) = bernstein(poly) {
            return parts.iter().all(|part| self.prove(part, steps));
        }
        let Some(atom) = poly.atoms().find(|atom| !atom.is_integer()) else { return false };
        let coefficients = poly.coefficients(atom);
        let from = |least: i64| {
            let at_least = Poly::horner(&coefficients, &Poly::from(least));
            coefficients[1..].iter().all(|c| self.prove(c, steps)) && self.prove(&at_least, steps)
        };
        match atom.operation() {
            Some(Operation::Harmonic(_)) => from(0),
            Some(Operation::Pow(base, exponent)) if self.prove(base, steps) => {
                let natural = self.prove(exponent, steps);
                let below_one = natural && coefficients.len() == 2 && self.prove(&(Poly::from(1) - base), steps);
                from(i64::from(natural && self.prove(&(base - 1), steps)))
                    || (below_one
                        && self.prove(&coefficients[0], steps)
                        && self.prove(&(&coefficients[0] + &coefficients[1]), steps))
            }
            _ => false,
        }
    }

    /// Polynomials that bound `atom`: from below with direction 1, from above with -1.
    fn limits_of(&self, atom: &Atom) -> Vec<(Poly, i64)> {
        let (low, high) = self.range(&atom.clone().into());
        let constant = |limit: Option<Int>, direction| limit.map(|limit| (Poly::from(limit), direction));
        let mut limits: Vec<(Poly, i64)> = constant(low, 1).into_iter().chain(constant(high, -1)).collect();
        for inequality in self.inequalities() {
            if let [rest, slope] = inequality.coefficients(atom).as_slice()
                && let Some(direction @ (1 | -1)) = slope.as_integer().and_then(|slope| i64::try_from(slope).ok())
                && !rest.is_constant()
            {
                limits.push((rest * -direction, direction));
            }
        }
        limits
    }
}

fn agree(a: Ordering, b: Ordering) -> Option<Ordering> {
    (a.is_eq() || b.is_eq() || a == b).then_some(a.then(b))
}

/// The coefficients of `p^j * (1 - p)^(degree - j)`, for a probability `p` that is outside every operation.
fn bernstein(poly: &Poly) -> Option<Vec<Poly>> {
    let p = poly.atoms().find(|atom| atom.as_symbol().is_some_and(Symbol::is_probability))?;
    let coefficients = poly.coefficients(p);
    let degree = coefficients.len() as i64 - 1;
    let part =
        |j: i64| (0..=j).map(|i| &coefficients[i as usize] * Poly::from(degree - i).choose(&(j - i).into())).sum();
    Some((0..=degree).map(part).collect())
}

/// `(a, b)` where the polynomial is a positive multiple of `harmonic(a) - harmonic(b)`.
fn harmonic_gap(poly: &Poly) -> Option<(Poly, Poly)> {
    let [first, second] = poly.terms() else { return None };
    let argument = |term: &(crate::Monomial, crate::Rat)| match term.0.as_atom()?.operation()? {
        Operation::Harmonic(n) => Some(n.clone()),
        _ => None,
    };
    let (plus, minus) = if is_negative(&first.1) { (second, first) } else { (first, second) };
    (plus.1 == -&minus.1).then_some((argument(plus)?, argument(minus)?))
}
