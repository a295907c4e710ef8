//! The conditions on the parameters under which an answer holds.

use crate::lang::{Expr, Relation};
use crate::present;
use costdist_algebra::number::magnitude;
use costdist_algebra::{Atom, Constraint, Guard, Operation, Poly, Rat, Symbol};

const LARGEST_ORDINARY: i64 = 100;

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Assumptions {
    /// Those on integer parameters, which the algebra can use.
    pub guard: Guard,
    /// Those on rational parameters: each polynomial is `>= 0`, or `> 0` if marked.
    pub weights: Vec<(Poly, bool)>,
    /// The rest, which are only stated.
    pub stated: Vec<Expr>,
}

impl Assumptions {
    pub fn conditions(&self) -> Vec<Expr> {
        let guard = self.guard.given(&Guard::TRUE).unwrap_or_else(|| self.guard.clone());
        let weights = self.weights.iter().map(|(poly, strict)| present::sign_condition(poly, *strict));
        present::conditions(&guard, &Guard::TRUE, None)
            .into_iter()
            .chain(weights)
            .chain(self.stated.iter().cloned())
            .fold(Vec::new(), |all, it| if all.contains(&it) { all } else { [all, vec![it]].concat() })
    }

    pub fn assume_weight(&mut self, poly: &Poly, strict: bool) {
        let content = poly.content();
        let poly = poly.scaled(&(Rat::ONE / if content < Rat::ZERO { -content } else { content }));
        match self.weights.iter_mut().find(|known| known.0 == poly) {
            Some(known) => known.1 |= strict,
            None => self.weights.push((poly, strict)),
        }
    }

    /// Assumes that a divisor is not 0, unless that is known already.
    pub fn assume_nonzero(&mut self, poly: &Poly, known: &Guard) {
        let (numerator, _) = poly.as_fraction();
        for (factor, _) in numerator.factors().factors {
            if self.weights.iter().any(|(known, strict)| *strict && (*known == factor || *known == -&factor)) {
                continue;
            }
            if is_power_minus_one(&factor, known) {
                continue;
            }
            let positive = [factor.clone(), -&factor].into_iter().find(|signed| known.proves_positive(signed));
            let chances: Vec<Symbol> = factor.symbols().into_iter().filter(Symbol::is_probability).collect();
            match positive {
                // It was proved for probabilities strictly between 0 and 1, so the ends are still to be looked at.
                Some(positive) => {
                    for (p, end) in chances.iter().flat_map(|p| [(p, 0), (p, 1)]) {
                        if chances.len() > 1 || !known.proves_positive(&positive.at(p, &end.into())) {
                            self.assume_weight(&if end == 0 { p.poly() } else { Poly::from(1) - p.poly() }, true);
                        }
                    }
                }
                None => {
                    let sides = [factor.without_constant(), (-factor.constant_term()).into()];
                    let [left, right] = sides.map(|side| present::polynomial(&side, &Guard::TRUE));
                    let condition = Expr::compare(Relation::Ne, left, right);
                    self.stated.extend(Some(condition).filter(|condition| !self.stated.contains(condition)));
                }
            }
        }
    }

    /// As [`Assumptions::exclude`] with room, unless that makes two parameters equal, which leaves only a special case.
    pub fn exclude_untied(&mut self, hazard: &Guard, parameters: &[Symbol]) -> bool {
        let before = self.guard.clone();
        let is_excluded = self.exclude(hazard, parameters, true);
        if self.guard != before && ties(&self.guard, parameters) > ties(&before, parameters) {
            self.guard = before;
            return false;
        }
        is_excluded
    }

    /// How many of them relate parameters in a way that rules out some ordinary values.
    pub fn restrictions(&self, parameters: &[Symbol]) -> usize {
        let ordinary = ordinary_points(parameters);
        let alone =
            self.guard.halves().filter(|half| half.form.symbols().len() > 1).filter_map(|half| Guard::TRUE.with(half));
        alone.filter(|half| ordinary.iter().any(|point| half.holds(point) == Ok(false))).count()
    }

    /// How many parameters they keep below the largest ordinary value.
    pub fn small_caps(&self, parameters: &[Symbol]) -> usize {
        let is_capped =
            |it: &&Symbol| self.guard.range(&it.poly()).1.is_some_and(|high| high < LARGEST_ORDINARY.into());
        parameters.iter().filter(|it| it.is_integer()).filter(is_capped).count()
    }

    /// Assumes enough of the parameters that `hazard` cannot hold, and says whether that was possible.
    /// With `only_roomy`, an assumption must leave room for ordinary values.
    pub fn exclude(&mut self, hazard: &Guard, parameters: &[Symbol], only_roomy: bool) -> bool {
        let mut others: Vec<Symbol> =
            hazard.forms().flat_map(Poly::symbols).filter(|symbol| !parameters.contains(symbol)).collect();
        others.sort();
        others.dedup();
        let shadow = others.iter().rev().try_fold(hazard.clone(), |guard, symbol| guard.shadow(symbol, &self.guard));
        let Some(hazard) = shadow.and_then(|shadow| shadow.given(&self.guard)) else { return true };
        // What has been assumed so far may settle a wide mask, as in `n & ~7`.
        let settled = |guard: Guard, side: &Poly| guard.with_nonnegative(&self.guard.without_fixed_floors(side));
        let Some(hazard) = hazard.inequalities().iter().try_fold(Guard::TRUE, settled) else { return true };
        let ordinary = ordinary_points(parameters);
        let room = |half: &Constraint| {
            let alone = Guard::TRUE.with(half.clone()).unwrap_or_default();
            ordinary.iter().filter(|point| alone.holds(point) == Ok(true)).count()
        };
        let periodic = |half: &Constraint| half.form.atoms().any(Atom::is_rounding) && half.form.is_linear();
        let options = hazard.halves().filter(|half| !periodic(half)).map(|half| half.negated());
        let size = |half: &Constraint| half.low.iter().chain(&half.high).map(magnitude).max();
        let best = options
            .filter(|half| !only_roomy || room(half) > 0)
            .max_by_key(|half| (room(half), size(half), half.low.is_some()));
        match best.and_then(|half| self.guard.clone().with(half)).filter(|guard| !guard.is_empty()) {
            Some(guard) => {
                self.guard = guard;
                true
            }
            None => false,
        }
    }
}

/// `b^e - 1`, for a positive number `b` and an exponent that is not 0.
fn is_power_minus_one(poly: &Poly, known: &Guard) -> bool {
    let Some(Operation::Pow(base, exponent)) = (poly + 1).as_atom().and_then(Atom::operation).cloned() else {
        return false;
    };
    base.as_constant().is_some_and(|base| base > Rat::ZERO) && known.proves_positive(&exponent)
}

/// How many pairs of parameters the guard makes equal.
fn ties(guard: &Guard, parameters: &[Symbol]) -> usize {
    let pairs = parameters.iter().enumerate().flat_map(|(place, a)| parameters[..place].iter().map(move |b| (a, b)));
    let differences = pairs.filter(|(a, b)| a.is_integer() && b.is_integer()).map(|(a, b)| a.poly() - b.poly());
    differences.filter(|gap| guard.range(gap) == (Some(0.into()), Some(0.into()))).count()
}

/// Small and middling values, rising and falling along the parameters.
fn ordinary_points(parameters: &[Symbol]) -> Vec<Vec<(Symbol, Rat)>> {
    let point = |(first, step): (i64, i64)| {
        parameters.iter().zip(0..).map(|(symbol, i)| (symbol.clone(), Rat::from(first + i * step))).collect()
    };
    [(12, 0), (12, 5), (40, -5), (LARGEST_ORDINARY, 0)].into_iter().map(point).collect()
}
