//! Values that are sums of guarded polynomials.

use crate::{Atom, Guard, Poly, Rat, Region, Stop, Symbol, Work};
use std::ops::{Add, Neg, Sub};

/// `weight` where `guard` holds, and 0 elsewhere.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Term {
    pub guard: Guard,
    pub weight: Poly,
}

/// The sum of its terms, whose guards differ but may overlap. Sums of many independent parts stay short this way.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Piecewise(Vec<Term>);

impl Term {
    /// None where the guard becomes false.
    pub fn at(&self, symbol: &Symbol, value: &Poly) -> Option<Term> {
        Some(Term { guard: self.guard.at(symbol, value)?, weight: self.weight.at(symbol, value) })
    }

    pub fn rewritten(&self, rule: &dyn Fn(&Atom) -> Option<Poly>) -> Option<Term> {
        Some(Term { guard: self.guard.rewritten(rule)?, weight: self.weight.rewritten(rule) })
    }

    pub fn within(&self, guard: &Guard) -> Option<Term> {
        Some(Term { guard: self.guard.and(guard)?, weight: self.weight.clone() })
    }

    pub fn mentions(&self, symbol: &Symbol) -> bool {
        self.weight.mentions(symbol) || self.guard.mentions(symbol)
    }

    pub fn polys(&self) -> impl Iterator<Item = &Poly> {
        self.guard.forms().chain([&self.weight])
    }
}

impl Piecewise {
    pub const ZERO: Piecewise = Piecewise(Vec::new());

    pub fn guarded(guard: Guard, weight: Poly) -> Piecewise {
        [Term { guard, weight }].into_iter().collect()
    }

    pub fn indicator(region: &Region) -> Piecewise {
        region.0.iter().map(|guard| Term { guard: guard.clone(), weight: 1.into() }).collect()
    }

    pub fn terms(&self) -> &[Term] {
        &self.0
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn as_poly(&self) -> Option<Poly> {
        match self.terms() {
            [] => Some(Poly::zero()),
            [only] if only.guard.is_true() => Some(only.weight.clone()),
            _ => None,
        }
    }

    pub fn as_constant(&self) -> Option<Rat> {
        self.as_poly()?.as_constant()
    }

    pub fn mentions(&self, symbol: &Symbol) -> bool {
        self.0.iter().any(|term| term.mentions(symbol))
    }

    pub fn is_infinite(&self) -> bool {
        self.mentions(Symbol::infinity())
    }

    /// In rising order.
    pub fn symbols(&self) -> Vec<Symbol> {
        let mut symbols: Vec<Symbol> = self.0.iter().flat_map(Term::polys).flat_map(Poly::symbols).collect();
        symbols.sort();
        symbols.dedup();
        symbols
    }

    pub fn size(&self) -> usize {
        self.0.iter().flat_map(Term::polys).map(Poly::size).sum()
    }

    pub fn map_weights(&self, change: impl Fn(&Poly) -> Poly) -> Piecewise {
        self.0.iter().map(|term| Term { guard: term.guard.clone(), weight: change(&term.weight) }).collect()
    }

    pub fn scaled(&self, factor: &Poly) -> Piecewise {
        self.map_weights(|weight| weight * factor)
    }

    pub fn times(&self, other: &Piecewise, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
        let mut terms = Vec::new();
        for (a, b) in self.0.iter().flat_map(|a| other.0.iter().map(move |b| (a, b))) {
            work.check()?;
            let trivial = a.guard.is_true() || b.guard.is_true();
            if let Some(guard) = a.guard.and(&b.guard).filter(|guard| trivial || context.meet(guard).is_some()) {
                terms.push(Term { guard, weight: a.weight.times_within(&b.weight, work)? });
            }
        }
        Ok(terms.into_iter().collect())
    }

    /// This value in the region, and 0 outside it.
    pub fn only_in(&self, region: &Region, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
        self.times(&Piecewise::indicator(region), context, work)
    }

    /// Without the terms and constraints that the context decides.
    pub fn given(&self, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
        let mut terms = Vec::with_capacity(self.0.len());
        for Term { guard, weight } in self.terms() {
            work.check()?;
            let guard = if guard.is_true() { Some(Guard::TRUE) } else { guard.given(context) };
            terms.extend(guard.map(|guard| Term { guard, weight: weight.clone() }));
        }
        Ok(terms.into_iter().collect())
    }

    pub fn at(&self, symbol: &Symbol, value: &Poly) -> Piecewise {
        self.0.iter().filter_map(|term| term.at(symbol, value)).collect()
    }

    pub fn rewritten(&self, rule: &dyn Fn(&Atom) -> Option<Poly>) -> Piecewise {
        self.0.iter().filter_map(|term| term.rewritten(rule)).collect()
    }

    /// The terms that mention the symbol, and the rest.
    pub fn partition(&self, symbol: &Symbol) -> (Piecewise, Piecewise) {
        let (with, without) = self.0.iter().cloned().partition(|term| term.mentions(symbol));
        (Piecewise(with), Piecewise(without))
    }

    /// Puts a piecewise value in for a symbol, splitting into its cases only where a term is not linear in it.
    pub fn substituted(
        &self,
        symbol: &Symbol,
        value: &Piecewise,
        context: &Guard,
        work: &Work,
    ) -> Result<Piecewise, Stop> {
        let (with, mut result) = self.partition(symbol);
        if with.is_zero() {
            return Ok(result);
        }
        work.check()?;
        if let Some(poly) = value.as_poly() {
            return Ok(result + &with.at(symbol, &poly).given(context, work)?);
        }
        let mut cases = None;
        let mut changed = Vec::new();
        for term in with.terms() {
            match term.weight.coefficients(&Atom::Var(symbol.clone())).as_slice() {
                [rest, slope] if !term.guard.mentions(symbol) && !term.weight.nests(symbol) => {
                    result = result + &Piecewise::guarded(term.guard.clone(), rest.clone());
                    changed
                        .extend(Piecewise::guarded(term.guard.clone(), slope.clone()).times(value, context, work)?.0);
                }
                _ => {
                    if cases.is_none() {
                        cases = Some(value.cases(context, work)?);
                    }
                    let each = cases.iter().flatten();
                    changed.extend(each.filter_map(|case| term.at(symbol, &case.weight)?.within(&case.guard)));
                }
            }
        }
        Ok(result + &changed.into_iter().collect::<Piecewise>().given(context, work)?)
    }
}

impl FromIterator<Term> for Piecewise {
    fn from_iter<I: IntoIterator<Item = Term>>(terms: I) -> Piecewise {
        let mut terms: Vec<Term> = terms.into_iter().collect();
        terms.sort_by(|a, b| a.guard.cmp(&b.guard));
        terms.dedup_by(|later, kept| {
            let same = later.guard == kept.guard;
            if same {
                kept.weight = &kept.weight + &later.weight;
            }
            same
        });
        terms.retain(|term| !term.weight.is_zero());
        Piecewise(terms)
    }
}

impl<T: Into<Poly>> From<T> for Piecewise {
    fn from(value: T) -> Piecewise {
        Piecewise::guarded(Guard::TRUE, value.into())
    }
}

impl Add<&Piecewise> for Piecewise {
    type Output = Piecewise;
    fn add(self, other: &Piecewise) -> Piecewise {
        self.0.into_iter().chain(other.0.iter().cloned()).collect()
    }
}

impl Add for &Piecewise {
    type Output = Piecewise;
    fn add(self, other: &Piecewise) -> Piecewise {
        self.clone() + other
    }
}

impl Sub<&Piecewise> for Piecewise {
    type Output = Piecewise;
    fn sub(self, other: &Piecewise) -> Piecewise {
        self.0.into_iter().chain((-other).0).collect()
    }
}

impl Sub for &Piecewise {
    type Output = Piecewise;
    fn sub(self, other: &Piecewise) -> Piecewise {
        self.clone() - other
    }
}

impl Neg for &Piecewise {
    type Output = Piecewise;
    fn neg(self) -> Piecewise {
        self.map_weights(|weight| -weight)
    }
}

impl std::iter::Sum for Piecewise {
    fn sum<I: Iterator<Item = Piecewise>>(parts: I) -> Piecewise {
        parts.flat_map(|part| part.0).collect()
    }
}
