//! Polynomials with rational coefficients over symbols and atoms, kept canonical.

use crate::number::{self, as_integer};
use crate::work::tick;
use crate::{Atom, Int, Monomial, Rat, Stop, Symbol, Work};
use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::{Arc, LazyLock};

/// Terms in rising order, none of them zero. Cheap to clone.
#[derive(Clone, PartialEq, Eq)]
pub struct Poly(Arc<Vec<(Monomial, Rat)>>);

impl Poly {
    pub fn zero() -> Poly {
        static ZERO: LazyLock<Poly> = LazyLock::new(|| Poly(Arc::default()));
        ZERO.clone()
    }

    pub fn from_terms(mut terms: Vec<(Monomial, Rat)>) -> Poly {
        tick(2 * terms.len() + 2);
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 = number::plus(&kept.1, &later.1, false);
            }
            same
        });
        terms.retain(|term| !term.1.is_zero());
        Poly(Arc::new(terms))
    }

    pub fn terms(&self) -> &[(Monomial, Rat)] {
        &self.0
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_constant(&self) -> bool {
        self.0.last().is_none_or(|term| term.0.is_one())
    }

    pub fn as_constant(&self) -> Option<Rat> {
        self.is_constant().then(|| self.constant_term())
    }

    pub fn as_integer(&self) -> Option<Int> {
        as_integer(&self.as_constant()?).cloned()
    }

    pub fn as_atom(&self) -> Option<&Atom> {
        match self.terms() {
            [(monomial, coefficient)] if coefficient.is_one() => monomial.as_atom(),
            _ => None,
        }
    }

    pub fn constant_term(&self) -> Rat {
        self.0.first().filter(|term| term.0.is_one()).map_or(Rat::ZERO, |term| term.1.clone())
    }

    pub fn without_constant(&self) -> Poly {
        match self.terms() {
            [(first, _), rest @ ..] if first.is_one() => Poly(Arc::new(rest.to_vec())),
            _ => self.clone(),
        }
    }

    pub fn scaled(&self, factor: &Rat) -> Poly {
        if factor.is_zero() {
            Poly::zero()
        } else if factor.is_one() {
            self.clone()
        } else {
            tick(self.0.len() * (1 + number::bits(factor.numerator()) / 256));
            Poly(Arc::new(self.0.iter().map(|(monomial, c)| (monomial.clone(), number::times(c, factor))).collect()))
        }
    }

    /// The product, unless the budget would not cover it. Once begun, a product cannot be stopped.
    pub fn times_within(&self, other: &Poly, work: &Work) -> Result<Poly, Stop> {
        work.foresee(2 * self.0.len() * other.0.len())?;
        Ok(self * other)
    }

    pub fn pow(&self, exponent: u32) -> Poly {
        match exponent {
            0 => Poly::from(1),
            1 => self.clone(),
            _ if exponent.is_multiple_of(2) => {
                let half = self.pow(exponent / 2);
                &half * &half
            }
            _ => self * self.pow(exponent - 1),
        }
    }

    /// The least positive integer that clears the denominators of the coefficients.
    pub fn common_denominator(&self) -> Int {
        let fractions = self.0.iter().filter(|term| !term.1.denominator().is_one());
        fractions.fold(Int::ONE, |all, term| number::lcm(&all, &number::denominator(&term.1)))
    }

    /// What is left of a non-zero polynomial after dividing by this has coprime integer coefficients, the leading
    /// one positive.
    pub fn content(&self) -> Rat {
        let top = self
            .0
            .iter()
            .fold(Int::ZERO, |all, term| if all.is_one() { all } else { number::gcd(&all, term.1.numerator()) });
        let negative = self.0.last().is_some_and(|term| number::is_negative(&term.1));
        number::ratio(if negative { -top } else { top }, self.common_denominator())
    }

    pub fn is_linear(&self) -> bool {
        self.0.iter().all(|(monomial, _)| monomial.is_one() || monomial.as_atom().is_some_and(Atom::is_linear))
    }

    /// Whether every atom takes only integer values. The coefficients may be fractions.
    pub fn has_integer_atoms(&self) -> bool {
        self.0.iter().all(|term| term.0.is_integer())
    }

    /// The atoms outside other atoms, with repeats.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.0.iter().flat_map(|term| term.0.factors().iter().map(|factor| &factor.0))
    }

    /// The atoms at any depth, inner ones first, each once.
    pub fn all_atoms(&self) -> Vec<Atom> {
        fn collect(poly: &Poly, found: &mut Vec<Atom>) {
            for atom in poly.atoms() {
                if !found.contains(atom) {
                    atom.arguments().for_each(|argument| collect(argument, found));
                    found.push(atom.clone());
                }
            }
        }
        let mut found = Vec::new();
        collect(self, &mut found);
        found
    }

    pub fn symbols(&self) -> Vec<Symbol> {
        self.all_atoms().iter().filter_map(Atom::as_symbol).cloned().collect()
    }

    pub fn mentions(&self, symbol: &Symbol) -> bool {
        self.atoms().any(|atom| atom.mentions(symbol))
    }

    pub fn is_infinite(&self) -> bool {
        self.mentions(Symbol::infinity())
    }

    /// Whether `symbol` occurs inside an operation.
    pub fn nests(&self, symbol: &Symbol) -> bool {
        self.atoms().any(|atom| atom.as_symbol().is_none() && atom.mentions(symbol))
    }

    /// The coefficients of `atom^0`, `atom^1` and so on; never empty. Occurrences inside operations are not seen.
    pub fn coefficients(&self, atom: &Atom) -> Vec<Poly> {
        let mut by_power = vec![Vec::new()];
        for (monomial, c) in self.terms() {
            let power = monomial.exponent(atom) as usize;
            if by_power.len() <= power {
                by_power.resize(power + 1, Vec::new());
            }
            by_power[power].push((monomial.filtered(|other| other != atom), c.clone()));
        }
        by_power.into_iter().map(|terms| Poly(Arc::new(terms))).collect()
    }

    /// `(a, rest)` where this is `a * symbol + rest` and `rest` is free of `symbol`.
    pub fn as_linear_in(&self, symbol: &Symbol) -> Option<(Rat, Poly)> {
        let mut slope = Rat::ZERO;
        let mut rest = Vec::with_capacity(self.0.len());
        for term in self.terms() {
            if term.0.as_atom().and_then(Atom::as_symbol) == Some(symbol) {
                slope = term.1.clone();
            } else if term.0.factors().iter().any(|factor| factor.0.mentions(symbol)) {
                return None;
            } else {
                rest.push(term.clone());
            }
        }
        Some((slope, Poly(Arc::new(rest))))
    }

    /// `coefficients[0] + coefficients[1] * x + ...`
    pub fn horner(coefficients: &[Poly], x: &Poly) -> Poly {
        coefficients.iter().rev().fold(Poly::zero(), |value, coefficient| value * x + coefficient)
    }

    pub fn at(&self, symbol: &Symbol, value: &Poly) -> Poly {
        let atom = Atom::Var(symbol.clone());
        if self.nests(symbol) {
            self.replaced(&atom, value)
        } else if self.mentions(symbol) {
            Poly::horner(&self.coefficients(&atom), value)
        } else {
            self.clone()
        }
    }

    pub fn replaced(&self, atom: &Atom, value: &Poly) -> Poly {
        self.rewritten(&|other| (other == atom).then(|| value.clone()))
    }

    /// Replaces, all at once and at any depth, the atoms for which `rule` gives a value.
    pub fn rewritten(&self, rule: &dyn Fn(&Atom) -> Option<Poly>) -> Poly {
        self.try_rewrite(rule).unwrap_or_else(|| self.clone())
    }

    /// None where nothing changes.
    pub(crate) fn try_rewrite(&self, rule: &dyn Fn(&Atom) -> Option<Poly>) -> Option<Poly> {
        let mut images: Vec<(&Atom, Option<Poly>)> = Vec::new();
        for atom in self.atoms() {
            if images.iter().all(|image| image.0 != atom) {
                images.push((atom, rule(atom).or_else(|| atom.rewrite_arguments(rule))));
            }
        }
        let changed: Vec<(&Atom, Poly)> = images.into_iter().filter_map(|(atom, new)| Some((atom, new?))).collect();
        if changed.is_empty() {
            return None;
        }
        let mut terms = Vec::new();
        for (monomial, c) in self.terms() {
            let kept = Poly::term(monomial.filtered(|atom| changed.iter().all(|image| image.0 != atom)), c.clone());
            let product = changed.iter().fold(kept, |product, (atom, new)| match monomial.exponent(atom) {
                0 => product,
                power => product * new.pow(power),
            });
            terms.extend_from_slice(product.terms());
        }
        Some(Poly::from_terms(terms))
    }

    pub fn term(monomial: Monomial, coefficient: Rat) -> Poly {
        if coefficient.is_zero() { Poly::zero() } else { Poly(Arc::new(vec![(monomial, coefficient)])) }
    }

    /// A measure of how much work the polynomial is, and how long it is to read.
    pub fn size(&self) -> usize {
        self.0.len() + self.atoms().flat_map(Atom::arguments).map(Poly::size).sum::<usize>()
    }

    fn combined(&self, other: &Poly, negate: bool) -> Poly {
        if other.is_zero() {
            return self.clone();
        }
        if self.is_zero() && !negate {
            return other.clone();
        }
        tick(self.0.len() + other.0.len());
        let signed = |c: &Rat| if negate { -c } else { c.clone() };
        let mut terms = Vec::with_capacity(self.0.len() + other.0.len());
        let mut mine = self.0.iter().peekable();
        for (monomial, c) in other.terms() {
            while let Some(term) = mine.next_if(|term| term.0 < *monomial) {
                terms.push(term.clone());
            }
            let sum = match mine.next_if(|term| term.0 == *monomial) {
                Some(term) => number::plus(&term.1, c, negate),
                None => signed(c),
            };
            if !sum.is_zero() {
                terms.push((monomial.clone(), sum));
            }
        }
        terms.extend(mine.cloned());
        Poly(Arc::new(terms))
    }

    fn times(&self, other: &Poly) -> Poly {
        if let Some(factor) = other.as_constant() {
            return self.scaled(&factor);
        }
        if let Some(factor) = self.as_constant() {
            return other.scaled(&factor);
        }
        let mut terms = Vec::with_capacity(self.0.len() * other.0.len());
        for (b, d) in other.terms() {
            for (a, c) in self.terms() {
                let product = a.times(b);
                match product.with_powers_joined() {
                    Some(joined) => terms.extend_from_slice(joined.scaled(&(c * d)).terms()),
                    None => terms.push((product, number::times(c, d))),
                }
            }
        }
        Poly::from_terms(terms)
    }
}

impl Ord for Poly {
    fn cmp(&self, other: &Poly) -> Ordering {
        if Arc::ptr_eq(&self.0, &other.0) {
            return Ordering::Equal;
        }
        // Any fixed order serves, and comparing the parts of a fraction needs no multiplication.
        fn key((monomial, c): &(Monomial, Rat)) -> (&Monomial, &Int, &dashu_int::UBig) {
            (monomial, c.numerator(), c.denominator())
        }
        self.0.iter().map(key).cmp(other.0.iter().map(key))
    }
}

impl PartialOrd for Poly {
    fn partial_cmp(&self, other: &Poly) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<Atom> for Poly {
    fn from(atom: Atom) -> Poly {
        Monomial::from(atom).poly()
    }
}

impl From<Rat> for Poly {
    fn from(value: Rat) -> Poly {
        Poly::term(Monomial::default(), value)
    }
}

impl From<Int> for Poly {
    fn from(value: Int) -> Poly {
        Rat::from(value).into()
    }
}

impl From<i64> for Poly {
    fn from(value: i64) -> Poly {
        Rat::from(value).into()
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $apply:expr) => {
        operator!(@for Poly, $name, $method, $apply);
        operator!(@for &Poly, $name, $method, $apply);
    };
    (@for $left:ty, $name:ident, $method:ident, $apply:expr) => {
        impl $name<&Poly> for $left {
            type Output = Poly;
            fn $method(self, other: &Poly) -> Poly {
                $apply(&self, other)
            }
        }
        impl $name<Poly> for $left {
            type Output = Poly;
            fn $method(self, other: Poly) -> Poly {
                $apply(&self, &other)
            }
        }
        impl $name<i64> for $left {
            type Output = Poly;
            fn $method(self, other: i64) -> Poly {
                $apply(&self, &Poly::from(other))
            }
        }
    };
}

operator!(Add, add, |a: &Poly, b| a.combined(b, false));
operator!(Sub, sub, |a: &Poly, b| a.combined(b, true));
operator!(Mul, mul, Poly::times);

impl Neg for &Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        Poly::zero() - self
    }
}

impl Neg for Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        -&self
    }
}

impl std::iter::Sum for Poly {
    fn sum<I: Iterator<Item = Poly>>(parts: I) -> Poly {
        parts.fold(Poly::zero(), |all, part| all + part)
    }
}

impl std::iter::Product for Poly {
    fn product<I: Iterator<Item = Poly>>(parts: I) -> Poly {
        parts.fold(Poly::from(1), |all, part| all * part)
    }
}

impl fmt::Debug for Poly {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_zero() {
            return f.write_str("0");
        }
        for (index, (monomial, c)) in self.0.iter().rev().enumerate() {
            write!(f, "{}{c}", if index > 0 { " + " } else { "" })?;
            monomial
                .factors()
                .iter()
                .try_for_each(|(atom, power)| (0..*power).try_for_each(|_| write!(f, "*{atom:?}")))?;
        }
        Ok(())
    }
}
