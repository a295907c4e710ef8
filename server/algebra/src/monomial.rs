//! Products of atoms.

use crate::{Atom, Operation, Poly, Rat};
use smallvec::{SmallVec, smallvec};
use std::cmp::Ordering;

/// Atoms in rising order with positive exponents. Monomials are ordered lexicographically, greatest atom first.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Monomial(SmallVec<[(Atom, u32); 2]>);

impl Monomial {
    pub fn factors(&self) -> &[(Atom, u32)] {
        &self.0
    }

    pub fn is_one(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_integer(&self) -> bool {
        self.0.iter().all(|factor| factor.0.is_integer())
    }

    pub fn as_atom(&self) -> Option<&Atom> {
        match self.factors() {
            [(atom, 1)] => Some(atom),
            _ => None,
        }
    }

    pub fn degree(&self) -> u32 {
        self.0.iter().map(|factor| factor.1).sum()
    }

    pub fn exponent(&self, atom: &Atom) -> u32 {
        self.0.iter().find(|factor| factor.0 == *atom).map_or(0, |factor| factor.1)
    }

    pub fn filtered(&self, keep: impl Fn(&Atom) -> bool) -> Monomial {
        let mut kept = SmallVec::new();
        self.factors().iter().filter(|factor| keep(&factor.0)).for_each(|factor| kept.push(factor.clone()));
        Monomial(kept)
    }

    pub fn poly(&self) -> Poly {
        Poly::term(self.clone(), Rat::ONE)
    }

    pub(crate) fn divided(&self, divisor: &Monomial) -> Option<Monomial> {
        divisor.0.iter().all(|(atom, power)| self.exponent(atom) >= *power).then(|| {
            let lowered = self.0.iter().map(|(atom, power)| (atom.clone(), power - divisor.exponent(atom)));
            Monomial(lowered.filter(|factor| factor.1 > 0).collect())
        })
    }

    pub(crate) fn times(&self, other: &Monomial) -> Monomial {
        let (mut product, mut mine) = (SmallVec::new(), self.factors().iter().peekable());
        for (atom, power) in other.factors() {
            while let Some(factor) = mine.next_if(|factor| factor.0 < *atom) {
                product.push(factor.clone());
            }
            product.push((atom.clone(), power + mine.next_if(|factor| factor.0 == *atom).map_or(0, |factor| factor.1)));
        }
        mine.for_each(|factor| product.push(factor.clone()));
        Monomial(product)
    }

    /// Joins `b^x * b^y` into `b^(x + y)`, and `2^x * 3^x` into `6^x`; None where there is nothing to join.
    pub(crate) fn with_powers_joined(&self) -> Option<Poly> {
        let same_base = |atom: &Atom, base: &Poly| matches!(atom.operation(), Some(Operation::Pow(b, _)) if b == base);
        self.0.iter().find_map(|(atom, _)| {
            let Operation::Pow(base, exponent) = atom.operation()? else { return None };
            let twin = |other: &Atom| matches!(other.operation(), Some(Operation::Pow(b, e)) if e == exponent && b.as_constant().is_some_and(|b| !b.is_zero()));
            let twins = self.filtered(twin);
            if twins.0.len() > 1 {
                let bases = twins.0.iter().filter_map(|(atom, times)| Some(atom.arguments().next()?.pow(*times)));
                return Some(self.filtered(|other| !twin(other)).poly() * bases.product::<Poly>().raised(exponent));
            }
            let powers = self.filtered(|other| same_base(other, base));
            (powers.degree() > 1).then(|| {
                let exponents =
                    powers.0.iter().filter_map(|(atom, times)| Some(atom.arguments().nth(1)? * i64::from(*times)));
                self.filtered(|other| !same_base(other, base)).poly() * base.raised(&exponents.sum())
            })
        })
    }
}

/// Much faster than the derived one, which goes through an iterator.
impl Clone for Monomial {
    fn clone(&self) -> Monomial {
        match self.factors() {
            [] => Monomial::default(),
            [a, b] => Monomial(SmallVec::from_buf([a.clone(), b.clone()])),
            _ => self.filtered(|_| true),
        }
    }
}

impl From<Atom> for Monomial {
    fn from(atom: Atom) -> Monomial {
        Monomial(smallvec![(atom, 1)])
    }
}

impl Ord for Monomial {
    fn cmp(&self, other: &Monomial) -> Ordering {
        self.0.iter().rev().cmp(other.0.iter().rev())
    }
}

impl PartialOrd for Monomial {
    fn partial_cmp(&self, other: &Monomial) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
