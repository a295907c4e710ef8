//! Brings a value to the few disjoint pieces that a person would write.

use crate::fraction::base_and_exponent;
use crate::{Atom, Constraint, Guard, Int, Operation, Piecewise, Poly, Stop, Symbol, Term, Work};

/// Two formulas are compared point by point across a strip up to this wide.
const THIN: i64 = 17;

impl Piecewise {
    /// Disjoint non-zero pieces, with neighbours joined where one formula serves both.
    pub fn pieces(&self, context: &Guard, work: &Work) -> Result<Vec<Term>, Stop> {
        let mut cases = self.without_powers_of_zero().cases(context, work)?;
        cases.retain(|case| !case.weight.is_zero());
        Term::tidied(cases, context, work, true)
    }

    /// Like [`Piecewise::pieces`], but a formula may also take over a neighbour on which it is 0.
    pub fn tidy(&self, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
        if let Some(weight) = self.as_poly() {
            return Ok(context.reduce(&weight).into());
        }
        let cases = self.without_powers_of_zero().cases(context, work)?;
        Ok(Term::tidied(cases, context, work, false)?.into_iter().collect())
    }
}

impl Term {
    /// Joins disjoint cases where one formula serves both, and simplifies what is left.
    pub fn tidied(cases: Vec<Term>, context: &Guard, work: &Work, drop_zeros: bool) -> Result<Vec<Term>, Stop> {
        let mut done: Vec<Term> = Vec::new();
        for case in cases {
            work.check()?;
            let Some(guard) = case.guard.given(context) else { continue };
            let mut case = Term { guard, weight: case.weight.simplified() };
            let mut index = 0;
            while index < done.len() {
                work.check()?;
                match merged(&done[index], &case, context, work)? {
                    Some(both) => {
                        done.remove(index);
                        (case, index) = (both, 0);
                    }
                    None => index += 1,
                }
            }
            done.push(case);
        }
        let mut result = Vec::new();
        for Term { guard, weight } in done {
            let (Some(known), Some(guard)) = (context.and(&guard), guard.given(context)) else { continue };
            if !(drop_zeros && known.vanishes(&weight, work)?) {
                result.push(Term { weight: known.reduce(&weight), guard });
            }
        }
        Ok(result)
    }
}

impl Guard {
    /// A polynomial with the same value wherever the guard holds, and no longer.
    pub fn reduce(&self, poly: &Poly) -> Poly {
        let mut poly = self.with_atoms_identified(poly);
        for zero in self.constraints().iter().filter_map(Constraint::as_equation) {
            for atom in zero.atoms() {
                if let [rest, slope] = &zero.coefficients(atom)[..]
                    && let Some(slope) = slope.as_constant()
                    && poly.all_atoms().contains(atom)
                {
                    let value = rest.scaled(&(-crate::Rat::ONE / slope));
                    let nested =
                        poly.atoms().any(|outer| outer.arguments().any(|inner| inner.all_atoms().contains(atom)));
                    let other = poly.replaced(atom, &value).simplified();
                    let shorter = other.size() < poly.size() || (value.is_constant() && other.size() == poly.size());
                    if shorter && (!nested || value.common_denominator().is_one()) && self.is_defined(&other) {
                        poly = other;
                    }
                }
            }
        }
        poly
    }

    /// Whether the polynomial is shown to be 0 wherever the guard holds.
    pub fn vanishes(&self, poly: &Poly, work: &Work) -> Result<bool, Stop> {
        self.vanishes_within(poly, 3, work)
    }

    /// Whether no divisor in the polynomial can be 0, taking a probability to lie strictly between 0 and 1.
    pub fn is_defined(&self, poly: &Poly) -> bool {
        poly.all_atoms().iter().all(|atom| match atom.operation() {
            Some(Operation::Inv(d)) => self.proves_positive(d) || self.proves_positive(&-d),
            Some(Operation::Quot(_, d)) => self.proves_positive(d),
            Some(Operation::Binom(n, _)) => self.proves_nonnegative(n),
            _ => base_and_exponent(atom).is_none_or(|(base, exponent)| {
                base.as_constant().is_some_and(|base| !base.is_zero()) || self.proves_nonnegative(exponent)
            }),
        })
    }

    /// Replaces each rounding atom that the guard fixes, or ties to an earlier one.
    fn with_atoms_identified(&self, poly: &Poly) -> Poly {
        let mut atoms: Vec<Atom> = poly.all_atoms().into_iter().filter(Atom::is_rounding).collect();
        atoms.sort_by_key(|atom| Poly::from(atom.clone()).size());
        let mut result = poly.clone();
        for (index, atom) in atoms.iter().enumerate().rev() {
            let earlier = atoms[..index].iter().map(|other| Poly::from(other.clone()));
            let tied = std::iter::once(Poly::zero()).chain(earlier).find_map(|other| {
                match self.range(&(Poly::from(atom.clone()) - &other)) {
                    (Some(low), Some(high)) if low == high => Some(other + Poly::from(low)),
                    _ => None,
                }
            });
            if let Some(value) = tied {
                result = result.replaced(atom, &value);
            }
        }
        result.simplified()
    }

    fn vanishes_within(&self, poly: &Poly, depth: u32, work: &Work) -> Result<bool, Stop> {
        work.check()?;
        if self.is_empty() {
            return Ok(true);
        }
        let poly = self.with_harmonics_aligned(&self.with_atoms_identified(poly)).simplified();
        if poly.is_constant() || depth == 0 {
            return Ok(poly.is_zero());
        }
        let Some((x, values)) = self.strip(&poly).or_else(|| self.residues(&poly)) else { return Ok(false) };
        for value in values {
            let Some(guard) = self.clone().with_limits_of(&x).and_then(|guard| guard.at(&x, &value)) else { continue };
            if !guard.vanishes_within(&poly.at(&x, &value), depth - 1, work)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A variable of the polynomial and its few values, in terms of the others.
    fn strip(&self, poly: &Poly) -> Option<(Symbol, Vec<Poly>)> {
        let symbols = poly.symbols();
        let singles: Vec<Poly> = symbols.iter().filter(|x| x.is_integer()).map(Symbol::poly).collect();
        let strips = self.forms().chain(&singles).filter_map(|form| {
            let unit = |x: &Symbol| {
                let (slope, rest) =
                    form.as_linear_in(x).filter(|linear| crate::number::bits(linear.0.numerator()) == 1)?;
                Some((x.clone(), slope, rest))
            };
            let (x, slope, rest) = symbols.iter().rev().find_map(unit)?;
            let (Some(low), Some(high)) = self.range(form) else { return None };
            let width = i64::try_from(high - &low).ok().filter(|width| *width < THIN)?;
            Some((width, x, slope, rest, low))
        });
        let (width, x, slope, rest, low) = strips.min_by_key(|strip| strip.0)?;
        Some((x, (0..=width).map(|offset| (Poly::from(&low + offset) - &rest).scaled(&slope)).collect()))
    }

    /// A variable inside a `floor`, written out by its possible residues.
    fn residues(&self, poly: &Poly) -> Option<(Symbol, Vec<Poly>)> {
        self.forms().chain([poly]).flat_map(Poly::all_atoms).find_map(|atom| {
            let Operation::Floor(argument, m) = atom.operation()? else { return None };
            let unit = |x: &Symbol| argument.as_linear_in(x).filter(|linear| linear.0.is_one() && poly.mentions(x));
            let (x, rest) = argument.symbols().into_iter().find_map(|x| unit(&x).map(|linear| (x, linear.1)))?;
            let (Some(low), Some(high)) = self.range(&argument.modulo(m)) else { return None };
            let width = i64::try_from(high - &low).ok().filter(|width| *width < THIN)?;
            let multiple = Symbol::integer("q").poly().scaled(&m.clone().into()) - rest;
            Some((x, (0..=width).map(|offset| &multiple + Poly::from(&low + Int::from(offset))).collect()))
        })
    }
}

fn merged(a: &Term, b: &Term, context: &Guard, work: &Work) -> Result<Option<Term>, Stop> {
    let Some(guard) = a.guard.union(&b.guard, context) else { return Ok(None) };
    if a.weight == b.weight {
        return Ok(Some(Term { guard, weight: a.weight.clone() }));
    }
    if a.weight.is_infinite() || b.weight.is_infinite() {
        return Ok(None);
    }
    let difference = &a.weight - &b.weight;
    let mut orders = [(a, b), (b, a)];
    orders.sort_by_key(|order| order.0.weight.size());
    for (serving, served) in orders {
        let Some(there) = context.and(&served.guard) else { continue };
        if there.vanishes(&difference, work)? && there.is_defined(&serving.weight) {
            return Ok(Some(Term { guard, weight: serving.weight.clone() }));
        }
    }
    Ok(None)
}
