//! Polynomials read as fractions: division, common denominators and cancelling.

use crate::work::tick;
use crate::{Atom, Monomial, Operation, Poly, Rat, number};
use std::collections::BTreeMap;

impl Poly {
    /// `(q, r)` with `self = q * divisor + r`. The divisor is not zero.
    pub fn divided_with_remainder(&self, divisor: &Poly) -> (Poly, Poly) {
        let mut remainder = Vec::new();
        let whole = self.long_division(divisor, |left_over| {
            remainder.push(left_over);
            Some(())
        });
        (whole.unwrap_or_else(Poly::zero), Poly::from_terms(remainder))
    }

    /// The quotient. Each term of the remainder goes to `keep`, which can give the division up.
    fn long_division(&self, divisor: &Poly, mut keep: impl FnMut((Monomial, Rat)) -> Option<()>) -> Option<Poly> {
        let mut whole = Vec::new();
        let mut rest: BTreeMap<Monomial, Rat> = self.terms().iter().cloned().collect();
        while let (Some(top), Some((lead, d))) = (rest.pop_last(), divisor.terms().last()) {
            let step = top.0.divided(lead).map(|factor| Poly::term(factor, &top.1 / d));
            // Joining powers can upset the order of monomials, and a step that does so might never end.
            let taken = step.map(|step| (&step * divisor, step)).filter(|taken| taken.0.terms().last() == Some(&top));
            let Some((taken, step)) = taken else {
                keep(top)?;
                continue;
            };
            whole.extend_from_slice(step.terms());
            tick(2 * taken.terms().len());
            for (monomial, c) in taken.terms().iter().rev().skip(1) {
                let left = number::plus(&rest.remove(monomial).unwrap_or_default(), c, true);
                if !left.is_zero() {
                    rest.insert(monomial.clone(), left);
                }
            }
        }
        Some(Poly::from_terms(whole))
    }

    pub fn divided_exactly(&self, divisor: &Poly) -> Option<Poly> {
        if let [(lead, d)] = divisor.terms() {
            let terms = self.terms().iter().map(|(monomial, c)| Some((monomial.divided(lead)?, c / d)));
            return terms.collect::<Option<_>>().map(Poly::from_terms);
        }
        // The lowest terms must divide too, which rules out most candidates cheaply.
        if let (Some(mine), Some(theirs)) = (self.terms().first(), divisor.terms().first()) {
            mine.0.divided(&theirs.0)?;
        }
        if self.misses_root_of(divisor) == Some(true) {
            return None;
        }
        self.long_division(divisor, |_| None)
    }

    /// The numerator and the factors of the denominator, with common factors cancelled.
    pub fn as_fraction(&self) -> (Poly, Vec<(Poly, u32)>) {
        let mut inverses: Vec<Atom> = self.atoms().filter(|atom| inverted(atom).is_some()).cloned().collect();
        inverses.sort();
        inverses.dedup();
        let mut numerator = self.clone();
        let mut denominators = Vec::new();
        for (atom, d) in inverses.iter().filter_map(|atom| Some((atom, inverted(atom)?))) {
            let mut coefficients = numerator.coefficients(atom);
            coefficients.reverse();
            numerator = Poly::horner(&coefficients, d);
            denominators.push((d.clone(), coefficients.len() as u32 - 1));
        }
        for (d, power) in &mut denominators {
            while let Some(smaller) = (*power > 0).then(|| numerator.divided_exactly(d)).flatten() {
                numerator = smaller;
                *power -= 1;
            }
        }
        denominators.retain(|denominator| denominator.1 > 0);
        (numerator, denominators)
    }

    /// The same value over one denominator and with like powers aligned, so that zero is seen to be zero.
    pub fn simplified(&self) -> Poly {
        if self.atoms().all(|atom| atom.as_symbol().is_some()) {
            return self.clone();
        }
        let (numerator, denominators) = self.with_powers_aligned().as_fraction();
        denominators.into_iter().fold(numerator, |all, (d, power)| all * Poly::from(Operation::Inv(d)).pow(power))
    }

    /// Whether this is not 0 at some point at which a divisor `x + ...` is, which rules out most divisions cheaply.
    fn misses_root_of(&self, divisor: &Poly) -> Option<bool> {
        let (lead, rest) = divisor.terms().split_last()?;
        let x = lead.0.as_atom().filter(|_| lead.1.is_one())?;
        // Powers are no free variables, since they join when multiplied.
        if self.atoms().chain(divisor.atoms()).any(|atom| base_and_exponent(atom).is_some()) {
            return None;
        }
        let value = |terms: &[(Monomial, Rat)], at: i64| {
            terms.iter().try_fold(Rat::ZERO, |sum, (monomial, c)| {
                let power = monomial.exponent(x);
                let term = at.checked_pow(power)?.checked_mul(3i64.checked_pow(monomial.degree() - power)?)?;
                Some(number::plus(&sum, &number::times(c, &term.into()), false))
            })
        };
        let root = -i64::try_from(number::as_integer(&value(rest, 0)?)?).ok()?.max(-i64::MAX);
        Some(!value(self.terms(), root)?.is_zero())
    }

    /// Writes `b^(x + 2)` as `b^2 * b^x` where `b^x` occurs too, or any base to that power if it is a huge constant.
    fn with_powers_aligned(&self) -> Poly {
        let powers: Vec<(&Poly, &Poly)> = self.atoms().filter_map(base_and_exponent).collect();
        if powers.len() < 2 {
            return self.clone();
        }
        self.rewritten(&|atom| {
            let (base, exponent) = base_and_exponent(atom)?;
            let gaps = powers
                .iter()
                .filter(|other| other.0 == base || exponent.is_constant())
                .filter_map(|other| (exponent - other.1).as_integer());
            let gap = u8::try_from(gaps.max()?).ok().filter(|gap| (1..=16).contains(gap))?;
            Some(base.pow(gap.into()) * base.raised(&(exponent - i64::from(gap))))
        })
    }
}

fn inverted(atom: &Atom) -> Option<&Poly> {
    match atom.operation()? {
        Operation::Inv(d) if !d.is_zero() => Some(d),
        _ => None,
    }
}

pub(crate) fn base_and_exponent(atom: &Atom) -> Option<(&Poly, &Poly)> {
    match atom.operation()? {
        Operation::Pow(base, exponent) => Some((base, exponent)),
        _ => None,
    }
}
